"""Columns of text as numbers. A column's index holds each cell's place in the file."""

import re

import numpy as np
import pandas as pd

from mcmf.files.limits import HEAD
from mcmf.files.units import SUFFIX, measure

MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"}
NUMBER = r"[-+]?(?:\d{1,3}(?:[ ']\d{3})+|\d|[.,]\d)[\d.,]*(?:[eE][-+]?\d+)?"  # 1 234,5 or .5e3
# 30:05.2, 1:30:05 PM, or a microcontroller's 14:0:5:30
CLOCK = r"\d+:(?:\d\d?:\d\d?(?:[.,:]\d+)?|\d\d(?:[.,]\d+)?)(?: ?[aApP][mM])?"
STAMP = rf"(?:\S*\d.*[ T])?{CLOCK} ?(?:Z|UTC|[-+][\d:]+)?"  # with a date before, a zone after
FAILED = r"[-+]?(?i:inf|infinity)|#[A-Z/0]+[!?]"  # stands where a value does, and is refused
VALUE = re.compile(f"{NUMBER}|{STAMP}|{FAILED}")
DATE = re.compile(r"\d{1,2}\.\d{1,2}\.(?:\d\d|\d{4})")  # would pass for a number
MAX_LENGTH = 400  # of a value; it also keeps the patterns quick


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_value(cell: str) -> bool:
    return len(cell) < MAX_LENGTH and bool(VALUE.fullmatch(cell)) and not DATE.fullmatch(cell)


def have_units(column: list) -> bool:
    """Whether most of these cells are a number with a unit, all for the same quantity."""
    parts = [SUFFIX.split(cell[:MAX_LENGTH].strip()) for cell in map(str, column)]
    kinds = [measure(p[1])[0] for p in parts if len(p) > 1 and re.fullmatch(NUMBER, p[0])]
    return 2 * max(map(kinds.count, set(kinds)), default=0) > len(column)


def is_text(column: pd.Series) -> pd.Series:
    """Which cells are neither missing nor a value, with or without a unit."""
    text = present(column)
    bare = text.str.replace(SUFFIX, "", regex=True) if have_units(list(text[:HEAD])) else text
    return ~bare.str.fullmatch(f"{NUMBER}|{STAMP}").reindex(column.index, fill_value=True)


def is_sequence(cells: list) -> bool:
    """Whether `cells` read 0, 1, 2, ... or 1, 2, 3, ..."""
    values = pd.to_numeric(pd.Series(cells, dtype=object), errors="coerce").to_numpy(float)
    return len(values) > 0 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def refuse(column: pd.Series, bad: pd.Series, problem: str) -> None:
    """Raise for the first cell that is `bad`, if there is one."""
    if bad.any():
        place = bad.idxmax()
        cell = "" if pd.isna(column[place]) else f" {str(column[place])[:40]!r}"
        raise ValueError(f"{column.index.name} {place}:{cell} {problem}")


def numbers(column: pd.Series, decimal: str | None, semicolons: bool) -> pd.Series:
    """`column` as floats, with NaN where a cell is missing."""
    if column.dtype.kind in "fiu":
        values = column.astype(float)
    else:
        text = present(column)
        refuse(column, ~text.str.fullmatch(NUMBER), "is not a number: correct it or leave it empty")
        text = text.str.replace(r"[ ']", "", regex=True)
        comma = decimal == "comma" if decimal else _decimal_comma(text, semicolons)
        values = _floats(column, text, *(",." if comma else ".,"))
    refuse(column, np.isinf(values), "is not finite: correct it or leave it empty")
    return values


def _floats(column: pd.Series, text: pd.Series, point: str, thousands: str) -> pd.Series:
    grouped = text[text.str.contains(thousands, regex=False)]
    in_threes = rf"[-+]?[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+(?:[{point}]\d*)?"
    problem = f"does not go with {point!r} as the decimal mark: correct it, or set --decimal"
    refuse(column, ~grouped.str.fullmatch(in_threes), problem)
    text = text.str.replace(thousands, "", regex=False).str.replace(",", ".", regex=False)
    refuse(column, text.str.count(r"\.") > 1, "is not a number: correct it, or set --decimal")
    return text.astype(float).reindex(column.index)


def present(column: pd.Series) -> pd.Series:
    text = column.dropna().astype(str).str.strip()
    return text[~text.str.lower().isin(MISSING)]


def _decimal_comma(text: pd.Series, semicolons: bool) -> bool:
    marked = text[text.str.contains("[.,]")]
    unclear = marked.str.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 or 1.234
    if not unclear.all():
        cell = marked[~unclear].iloc[0]
        last = max(",.", key=cell.rfind)
        return (last == ",") == (cell.count(last) == 1)  # a repeated mark groups thousands
    commas = marked.str.contains(",", regex=False)
    # Semicolons go with decimal commas. Against that custom, or without it, we must ask.
    if commas.any() != semicolons and (commas.any() or len(marked) < len(text)):
        refuse(text, unclear, "may have a decimal mark or a thousands mark: set --decimal")
    return bool(commas.any())
