"""Where the values lie among a file's first rows, and what their columns are called."""

import re
from typing import NamedTuple

import numpy as np

from mcmf.files import cells
from mcmf.files.units import without_units
from mcmf.support.checks import Array

Rows = list[list[str]]  # all of one length


class Layout(NamedTuple):
    top: int  # the first row of values
    names: dict[int, str]  # by column, from 1
    value_columns: list[int]


def find_layout(rows: Rows, top_is_given: bool) -> Layout:
    rows = _without_units(rows)
    value = np.array([[cells.is_value(cell) for cell in row] for row in rows], bool)
    missing = np.array([[cells.is_missing(cell) for cell in row] for row in rows], bool)
    text = ~value & ~missing
    if not value.any():
        raise ValueError("it holds no numbers")
    columns = _value_columns(value, text)
    top = 0
    if not top_is_given:
        top = _first_row(rows, columns[0], value[:, columns], text[:, columns])
        if _numbers_the_columns(rows[top], columns[0]) and value[top + 1 :].any():
            top += 1
    return Layout(top, _names(rows[:top], columns), [int(c) + 1 for c in columns])


def _without_units(rows: Rows) -> Rows:
    """Only in columns that have units far down. A header may read `0.1 s` too."""
    filled = [row for row in rows if any(row)]
    later = zip(*filled[len(filled) // 2 :])
    strip = [cells.have_units([cell for cell in column if cell]) for column in later]
    if not any(strip):
        return rows
    return [[without_units(cell) if has else cell for cell, has in zip(row, strip)] for row in rows]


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


def _numbers_the_columns(row: list[str], first_column: int) -> bool:
    """Whether `row` is a header such as `tap,1,2,3`, or pandas' `,0`."""
    corner, *heads = row[max(first_column - 1, 0) :]
    if _has_digit(corner) or not cells.is_sequence(heads):
        return False
    return len(heads) > 1 or (corner, heads) == ("", ["0"])


def _names(above: Rows, columns: Array) -> dict[int, str]:
    header = next((row for row in reversed(above) if any(row)), None)
    if header is None or not all(header[c] for c in columns[1:]):
        return {}
    return {c: name.lstrip("# ") for c, name in enumerate(header, 1)}


def _has_digit(cell: str) -> bool:
    return bool(re.search(r"\d", cell))
