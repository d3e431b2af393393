"""Convert columns of text to numbers.

Each column is a pandas Series. Its row labels give the position of each cell in the file, usually
as a line number. Error messages use these labels to say where the problem is.
"""

import re

import numpy as np
import pandas as pd

from mcmf.files.units import UNIT_SUFFIX, base_and_scale

# The ways in which programs write a missing value, in lower case.
MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"}
# A number, with any decimal mark or thousands separator. Examples: -12.5, 1 234,5 and .5e3.
NUMBER = r"[-+]?(?:\d{1,3}(?:[ ']\d{3})+|\d|[.,]\d)[\d.,]*(?:[eE][-+]?\d+)?"
# A clock time, such as 30:05.2 or 1:30:05 PM. A microcontroller may also print 14:0:5:30.
CLOCK = r"\d+:(?:\d\d?:\d\d?(?:[.,:]\d+)?|\d\d(?:[.,]\d+)?)(?: ?[aApP][mM])?"
# A clock time with an optional date and time zone. Example: 2024-03-01T12:30:05Z.
TIMESTAMP = rf"(?:\S*\d.*[ T])?{CLOCK} ?(?:Z|UTC|[-+][\d:]+)?"
# The result of a failed calculation, such as inf or #DIV/0!. Such a cell is treated as a value, so
# that it causes an error. If it were treated as text, its row could be skipped as a header.
INVALID = r"[-+]?(?i:inf|infinity)|#[A-Z/0]+[!?]"
VALUE = re.compile(f"{NUMBER}|{TIMESTAMP}|{INVALID}")  # Anything that a cell of data may hold.
# A date such as 1.3.2024. NUMBER also matches such a date, so `is_value` has to exclude dates.
DATE = re.compile(r"\d{1,2}\.\d{1,2}\.(?:\d\d|\d{4})")
DIGIT = re.compile(r"\d")
MAX_VALUE_LENGTH = 400  # A cell this long counts as text, to keep pattern matching fast.
BAD_LINE_FIX = (
    "correct the file. If the file is a trace, you can leave a cell empty to mark a missing "
    "reading, or skip lines of text with `skip_text` (--skip-text)"
)


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_value(cell: str) -> bool:
    return len(cell) < MAX_VALUE_LENGTH and bool(VALUE.fullmatch(cell)) and not DATE.fullmatch(cell)


def have_units(column: list) -> bool:
    """Return whether most cells hold numbers with the same base unit, such as 5 mV and 2 V."""
    parts = [UNIT_SUFFIX.split(cell[:MAX_VALUE_LENGTH].strip()) for cell in map(str, column)]
    bases = [base_and_scale(p[1])[0] for p in parts if len(p) > 1 and re.fullmatch(NUMBER, p[0])]
    return 2 * max(map(bases.count, set(bases)), default=0) > len(column)


def is_sequence(cells: list) -> bool:
    """Return whether the cells count in steps of 1, starting from 0 or from 1."""
    values = pd.to_numeric(pd.Series(cells, dtype=object), errors="coerce").to_numpy(float)
    return len(values) > 0 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def reject(column: pd.Series, bad: pd.Series, problem: str) -> None:
    """Raise a ValueError that gives the position and content of the first `bad` cell, if any."""
    if bad.any():
        place = bad.idxmax()
        cell = "" if pd.isna(column[place]) else f" {str(column[place])[:40]!r}"
        raise ValueError(f"{column.index.name} {place}:{cell} {problem}")


def numbers(column: pd.Series, decimal: str | None = None, semicolons: bool = False) -> pd.Series:
    """Convert a column to floats, with NaN for each missing cell.

    `decimal` is "point", "comma", or None to detect the decimal mark. `semicolons` says whether
    the file separates its cells with semicolons, which suggests decimal commas.
    """
    if column.dtype.kind in "fiu":
        values = column.astype(float)
    else:
        text = present(column)
        reject(column, ~text.str.fullmatch(NUMBER), f"is not a number: {BAD_LINE_FIX}")
        text = text.str.replace(r"[ ']", "", regex=True)  # 1 234 and 1'234 both become 1234.
        comma = decimal == "comma" if decimal else _uses_decimal_comma(text, semicolons)
        values = _floats(column, text, point="," if comma else ".", thousands="." if comma else ",")
    reject(column, np.isinf(values), f"is not finite: {BAD_LINE_FIX}")
    return values


def _floats(column: pd.Series, text: pd.Series, point: str, thousands: str) -> pd.Series:
    """Convert `text` to floats, given its decimal mark and its thousands separator."""
    grouped = text[text.str.contains(thousands, regex=False)]
    # A thousands separator must be followed by exactly three digits, as in 1,234,567.8.
    groups_of_three = rf"[-+]?[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+(?:[{point}]\d*)?"
    other = "comma" if point == "." else "point"
    fix = f"correct this cell, or set `decimal` (--decimal) to {other} if the file uses that mark"
    problem = f"is not a number when {point!r} is read as the decimal mark: {fix}"
    reject(column, ~grouped.str.fullmatch(groups_of_three), problem)
    text = text.str.replace(thousands, "", regex=False).str.replace(",", ".", regex=False)
    reject(column, text.str.count(r"\.") > 1, f"has more than one decimal mark: {fix}")
    return text.astype(float).reindex(column.index)


def present(column: pd.Series) -> pd.Series:
    """Return the cells that are not missing, as text without surrounding spaces."""
    text = column.dropna().astype(str).str.strip()
    return text[~text.str.lower().isin(MISSING)]


def _uses_decimal_comma(text: pd.Series, semicolons: bool) -> bool:
    """Return whether the numbers use a decimal comma. Raise a ValueError if that is unclear."""
    marked = text[text.str.contains("[.,]")]
    ambiguous = marked.str.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # Examples: 1,234 and 1.234.
    if not ambiguous.all():
        cell = marked[~ambiguous].iloc[0]
        last = max(",.", key=cell.rfind)
        # The last point or comma is the decimal mark, unless it occurs twice or more (1,234,567).
        return (last == ",") == (cell.count(last) == 1)
    commas = marked.str.contains(",", regex=False)
    # Every cell is now like 1,234 or 1.234. If semicolons separate the cells, we expect a decimal
    # comma, and otherwise a decimal point. If the cells have the other mark, ask the user. The
    # exception is a column such as 1.234, 2.500, in which every cell has a point.
    if commas.any() != semicolons and (commas.any() or len(marked) < len(text)):
        problem = "may contain either a decimal mark or a thousands separator"
        fix = "Set `decimal` (--decimal) to point or comma, to say which decimal mark the file uses"
        reject(text, ambiguous, f"{problem}. {fix}")
    return bool(commas.any())
