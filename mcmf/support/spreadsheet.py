"""Text in a CSV file that a spreadsheet must not run as a formula."""

import re
from typing import Any

FORMULA = re.compile(r"'*\s*[=+\-@]")
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def protect(cell: Any) -> Any:
    """Put an apostrophe before text that would run. Numbers stay as they are.

    >>> protect("=1+1"), protect("-1.5"), unprotect(protect("'@a"))
    ("'=1+1", '-1.5', "'@a")
    """
    runs = isinstance(cell, str) and FORMULA.match(cell) and not NUMBER.fullmatch(cell)
    return f"'{cell}" if runs else cell


def unprotect(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell
