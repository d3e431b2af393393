"""Find the header and the columns of values in the first rows of a file."""

import re
from typing import NamedTuple

import numpy as np

from mcmf.files import cells
from mcmf.files.units import BRACKETED, ORDINARY_WORDS, TIME_NAME, UNIT_SUFFIX, UNITS, names_time
from mcmf.support.checks import Array

Rows = list[list[str]]  # The cells of each row. All rows have the same length.
# A word for time that cannot be a unit. It does not match "T" (tesla) or "Sekunden".
NOT_A_UNIT = re.compile(r"t\b|t_|(?i:.*(time|zeit)|temps|ti?empo)")


class Layout(NamedTuple):
    """The position of the values in a table. Columns are numbered from 1."""

    top: int  # The number of rows above the first row of values.
    names: dict[int, str]  # The name of each column. Empty if the table has no header.
    value_columns: list[int]  # The columns that hold numbers or times, as opposed to labels.
    # The row above the names, such as "Minutes,Signal", if it has a word for each column of values.
    above: list[str]


def find_layout(rows: Rows, *, top_is_given: bool) -> Layout:
    """Find the layout of `rows`. If `top_is_given` is True, the values start in the first row."""
    rows = _without_units(rows)
    value = np.array([[cells.is_value(cell) for cell in row] for row in rows], bool)
    missing = np.array([[cells.is_missing(cell) for cell in row] for row in rows], bool)
    text = ~value & ~missing
    if not value.any():
        raise ValueError("the file contains no numbers")
    columns = _value_columns(value, text)
    top = 0
    if not top_is_given:
        # A row such as "Rate,2" above the values is a setting of the instrument, so treat it as
        # text. But in a table whose last row is also like "tap,2", such rows are the data.
        labelled = text[:, : columns[0]].any(axis=1)
        settings = labelled[:, None] & (not labelled[value.any(axis=1)][-1])
        value, text = value & ~settings, text | settings
        top = _first_row(rows, columns[0], value[:, columns], text[:, columns])
        has_header = top > 0 and all(rows[top - 1])
        if _is_numeric_header(rows[top], columns[0], has_header) and value[top + 1 :].any():
            top += 1
    # The last three rows above the values. A row that has only dashes is ignored.
    heads = [[], [], [], *(row for row in rows[:top] if "".join(row).strip("-–—"))][-3:]
    above = heads[1] if _has_words(heads[1], columns) else []
    return Layout(top, _column_names(heads, columns), [int(c) + 1 for c in columns], above)


def _without_units(rows: Rows) -> Rows:
    """Remove the units from the values, so that "5 mV" becomes "5".

    Only the second half of the rows is searched for units, because a header may also contain a
    number with a unit, such as "0.1 s".
    """
    filled = [row for row in rows if any(row)]
    later = zip(*filled[len(filled) // 2 :])
    strip = [cells.have_units([cell for cell in column if cell]) for column in later]
    return [[UNIT_SUFFIX.sub("", c) if has else c for c, has in zip(row, strip)] for row in rows]


def _value_columns(value: Array, text: Array) -> Array:
    """Return the indices (from 0) of the columns that hold values rather than text labels.

    `value` is True for each cell that holds a value, and `text` for each cell that holds text.
    A column need not have a value in every row, because it may contain some text by mistake.
    """
    used = np.flatnonzero(value.any(axis=1))
    later = used[len(used) // 2 :]
    values_below = 2 * value[later].sum(axis=0) > text[later].sum(axis=0)
    values_overall = 2 * value[used].sum(axis=0) >= len(used)
    return np.flatnonzero(values_below | values_overall)


def _first_row(rows: Rows, first_column: int, value: Array, text: Array) -> int:
    """Return the index of the row in which the data start.

    The search starts at the first row with the most values. It then moves up as long as the row
    above looks like data, even if that row contains a mistake. A row with a mistake therefore
    causes an error later, and is not skipped as a header.
    """

    def is_faulty_data(i: int) -> bool:
        if not text[i, 0]:
            return value[i, 0] or not text[i].any()
        mostly_values = 2 * value[i].sum() > value.shape[1]
        under_header = i > 0 and text[i - 1].all() and value[i].any()
        return mostly_values or (under_header and bool(cells.DIGIT.search(rows[i][first_column])))

    top = int(value.sum(axis=1).argmax())
    while top and is_faulty_data(top - 1):
        top -= 1
    while not any(rows[top]):
        top += 1
    return top


def _is_numeric_header(row: list[str], first_column: int, has_header: bool) -> bool:
    """Return whether `row` is a header that numbers the columns, such as "tap,1,2,3".

    The row ",0" is a special case. It is the header that pandas writes for one unnamed column, but
    it could also be data. So ",0" counts as a header only if no other header is above it.
    """
    corner, *heads = row[max(first_column - 1, 0) :]
    if cells.DIGIT.search(corner) or not cells.is_sequence(heads):
        return False
    return len(heads) > 1 or (not has_header and (corner, heads) == ("", ["0"]))


def _column_names(heads: Rows, columns: Array) -> dict[int, str]:
    """Return the column names found in `heads`, the three rows above the values.

    A header may have a row of names, a row of units and a row of comments. These rows are merged,
    so "Time", "ms" and "clock" become "Time (ms) (clock)".
    """
    first, upper, header = heads
    words = [header[c] for c in columns if header and header[c].strip("-–—")]
    # The row "Time,pH" holds names, although pH is a unit. It holds units only if the row above it
    # also names the time, as "Zeit,Wert" does.
    may_be_units = not any(map(NOT_A_UNIT.match, words)) or any(map(TIME_NAME.match, upper))
    if may_be_units and any(map(_is_unit, words)):
        header = _merged(upper, header, columns)
    elif upper and _is_row_of_units(upper, first, columns):
        header = _merged(_merged(first, upper, columns), header, columns)
    elif upper and len(words) > len(set(words)) == 1:
        # The row ",molecules,molecules" holds a unit, and the names are in the row above it. Its
        # first column has no unit, and may only number the rows, so that column gets no name.
        names = [unit and name for name, unit in zip(upper, header)]
        header = names if all(upper[c] for c in columns if header[c]) else header
    if not header or not all(header[c] for c in columns[1:]):
        return {}
    return {c: name.lstrip("# ") for c, name in enumerate(header, 1)}


def _is_unit(cell: str) -> bool:
    return cell in UNITS or cell.lower() in UNITS or bool(BRACKETED.fullmatch(cell))


def _is_row_of_units(row: list[str], above: list[str], columns: Array) -> bool:
    """Return whether `row` holds units, such as "ms,mV", and not a setting, such as "Unit,mV"."""
    cell = row[columns[0]]
    may_be_setting = cell.lower().removesuffix("s") in ORDINARY_WORDS
    is_below_name = above and names_time(above[columns[0]])
    all_known = all(row[c].strip("()[]") in UNITS for c in columns[1:])
    return _is_unit(cell) and bool(not may_be_setting or is_below_name or all_known)


def _merged(upper: list[str], lower: list[str], columns: Array) -> list[str]:
    """Join two header rows, so that "Time" above "ms" becomes "Time (ms)".

    If `upper` is not a row of names, return only `lower`.
    """
    if not _has_words(upper, columns):
        return lower
    return [f"{a} ({b.strip('()[]')})" if b else a for a, b in zip(upper, lower)]


def _has_words(row: list[str], columns: Array) -> bool:
    return bool(row) and all(row[c] and not cells.is_value(row[c]) for c in columns)
