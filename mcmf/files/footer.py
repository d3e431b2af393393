"""Closing words below the values, such as a logger's DONE."""

import re
import warnings
from itertools import takewhile

from mcmf.files import cells

MAX_LINES = 50
TAIL = 20_000  # characters that are examined
FIRST_CELL = re.compile(r"""[\s,;|"'\[]*([^\s,;|"']*)""")
BEGINS_A_NUMBER = re.compile(r"[-+]?[.,]?\d")
NUMBER_CELL = re.compile(r"(?:^|[\s,;|])[-+]?\.?\d")


def without_footer(text: str, first_line: int = 1, keep_rows: bool = False) -> str:
    """`text` less its closing lines, with a warning that names them.

    With `keep_rows`, a last line that has numbers is a flawed row of values, and stays.
    """
    body = text.rstrip()
    lines = body[-TAIL:].split("\n")[::-1]
    footer = list(takewhile(lambda line: not _is_data(line), lines))
    data = [line for line in lines[len(footer) :] if _is_data(line)]
    words = [line for line in footer if line.strip(" \t,;")]
    # Worded lines with many numbers are rows that begin with a label, not closing words.
    in_words, in_data = (len(re.findall(r"\d", "".join(part))) for part in (words, data))
    is_footer = 0 < len(words) <= MAX_LINES and in_words < in_data / 2
    if not is_footer or (keep_rows and any(map(NUMBER_CELL.search, words))):
        return text
    last = first_line + body.count("\n")
    first = last - max(i for i, line in enumerate(footer) if line in words)
    where = f"line {last}" if first == last else f"lines {first} to {last}"
    warnings.warn(f"left out closing words in {where}: {words[-1].strip()[:40]!r}", stacklevel=2)
    return body[: -len("\n".join(footer))]


def _is_data(line: str) -> bool:
    first = FIRST_CELL.match(line)[1]  # type: ignore[index]
    is_gap = bool(first) and cells.is_missing(first)
    return is_gap or cells.is_value(first) or bool(BEGINS_A_NUMBER.match(first))
