"""Where the values lie among a file's first rows, and what their columns are called."""

import re

import numpy as np

from mcmf.files import cells
from mcmf.files.units import BRACKETED, SUFFIX, UNITS
from mcmf.support.checks import Array

Rows = list[list[str]]  # all of one length


def find_layout(rows: Rows, top_is_given: bool) -> tuple[int, dict[int, str], list[int]]:
    """The first row of values, and, counted from 1, the columns' names and those with values."""
    rows = _without_units(rows)
    value = np.array([[cells.is_value(cell) for cell in row] for row in rows], bool)
    missing = np.array([[cells.is_missing(cell) for cell in row] for row in rows], bool)
    text = ~value & ~missing
    if not value.any():
        raise ValueError("it holds no numbers")
    columns = _value_columns(value, text)
    top = 0
    if not top_is_given:
        # Where the values have no labels before them, a row that has one is a setting.
        labelled = text[:, : columns[0]].any(axis=1)
        settings = labelled[:, None] & (not labelled[value.any(axis=1)][-1])
        value, text = value & ~settings, text | settings
        top = _first_row(rows, columns[0], value[:, columns], text[:, columns])
        headed = top > 0 and all(rows[top - 1])
        if _numbers_the_columns(rows[top], columns[0], headed) and value[top + 1 :].any():
            top += 1
    return top, _names(rows[:top], columns), [int(c) + 1 for c in columns]


def _without_units(rows: Rows) -> Rows:
    """Only in columns that have units far down. A header may read `0.1 s` too."""
    filled = [row for row in rows if any(row)]
    later = zip(*filled[len(filled) // 2 :])
    strip = [cells.have_units([cell for cell in column if cell]) for column in later]
    if not any(strip):
        return rows
    return [[SUFFIX.sub("", c) if has else c for c, has in zip(row, strip)] for row in rows]


def _value_columns(value: Array, text: Array) -> Array:
    """A column of labels has text all the way down; one of values has it by accident."""
    used = np.flatnonzero(value.any(axis=1))
    later = used[len(used) // 2 :]
    values_below = 2 * value[later].sum(axis=0) > text[later].sum(axis=0)
    values_overall = 2 * value[used].sum(axis=0) >= len(used)
    return np.flatnonzero(values_below | values_overall)


def _first_row(rows: Rows, first_column: int, value: Array, text: Array) -> int:
    """The first complete row of values, or a flawed one above it, whose flaw is then reported."""

    def is_flawed_data(i: int) -> bool:
        if not text[i, 0]:
            return value[i, 0] or not text[i].any()
        mostly_values = 2 * value[i].sum() > value.shape[1]
        under_header = i > 0 and text[i - 1].all() and value[i].any()
        return mostly_values or (under_header and _has_digit(rows[i][first_column]))

    top = int(value.sum(axis=1).argmax())
    while top and is_flawed_data(top - 1):
        top -= 1
    while not any(rows[top]):
        top += 1
    return top


def _numbers_the_columns(row: list[str], first_column: int, headed: bool) -> bool:
    """Whether `row` is a header such as `tap,1,2,3`, or with none above it, pandas' `,0`."""
    corner, *heads = row[max(first_column - 1, 0) :]
    if _has_digit(corner) or not cells.is_sequence(heads):
        return False
    return len(heads) > 1 or (not headed and (corner, heads) == ("", ["0"]))


def _names(above: Rows, columns: Array) -> dict[int, str]:
    """A row of units under a row of names gives such names as `Time (ms)`."""
    upper, header = [[], [], *filter(any, above)][-2:]
    units = header and any(header[c] in UNITS or BRACKETED.fullmatch(header[c]) for c in columns)
    if units and upper and all(upper[c] and not cells.is_value(upper[c]) for c in columns):
        header = [f"{a} ({b.strip('()[]')})" if b else a for a, b in zip(upper, header)]
    if not header or not all(header[c] for c in columns[1:]):
        return {}
    return {c: name.lstrip("# ") for c, name in enumerate(header, 1)}


def _has_digit(cell: str) -> bool:
    return bool(re.search(r"\d", cell))
