"""A column of times as seconds: plain numbers in some unit, or readings of a clock."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from mcmf.files.cells import CLOCK, have_units, present, refuse
from mcmf.files.table import Table
from mcmf.files.units import SECONDS, UNITS, measure, time_units
from mcmf.support.checks import Array

TIME_NAME = re.compile(r"t\b|t_|time|elapsed|zeit|sekunde|temps|ti?empo")
CLOCK_PARTS = r"^(?:(?P<h>\d+):)?(?P<m>\d+):(?P<s>\d\d?(?:\.\d+)?) ?(?P<half>[aApP][mM])?$"
FRACTION = r"(:\d\d?)\.(\d+)"
SAMPLE = 5000  # times that are examined to learn how their fractions are written
WRAP = 0.9  # a clock that falls by this share of its cycle has started again


def is_time(table: Table, column: int) -> bool:
    name = table.names.get(column, "")
    has_unit = len(name) > 1 and time_units(name) and UNITS.get(name, "s")[0] == "s"  # not h or uS
    return is_clock(table.cells[column]) or bool(has_unit or TIME_NAME.match(name.lower()))


def read_times(table: Table, column: int, rows: pd.Series, unit: str | None) -> tuple[Array, str]:
    """The times of `rows` in seconds, checked and with none missing, and the unit they were in."""
    times, unit = _seconds(table, column, unit)
    if times[rows].count() < 2:
        raise ValueError("it has fewer than two times")
    problem = "makes time run backwards: correct it, or choose --columns TIME,READING"
    refuse(table.cells[column], times[rows].dropna().diff() < 0, problem)
    return _filled_in(times[rows].to_numpy()), unit


def _seconds(table: Table, column: int, unit: str | None) -> tuple[pd.Series, str]:
    if unit is not None and unit not in SECONDS:
        raise ValueError(f"time_unit must be ns, us, ms, s, min, h or d, not {unit!r}")
    cells, written = table.cells[column], table.units(column)
    own = "h:m:s" if is_clock(cells) else "" if written is None else written.dropna().iloc[0]
    found = time_units(table.names.get(column, "")) or ["s"]
    if own in ("d", "h") and not have_units(list(cells[:SAMPLE])):  # the next cell: a label?
        table, own, found = replace(table, cells=table.cells[[column]]), "", [own, *found]
    if own and unit:
        raise ValueError("its times show their own unit: leave --time-unit out")
    if own:
        return _clock_seconds(cells) if is_clock(cells) else table.numbers(column, "s"), own
    if not unit and len(set(map(measure, found))) > 1:
        raise ValueError(f"its times may be in {' or '.join(found)}: give --time-unit")
    return table.numbers(column) * measure(unit or found[0])[1], unit or found[0]


def _filled_in(times: Array) -> Array:
    """Missing times lie evenly between their neighbours, and at the usual step beyond them."""
    places, known = np.arange(len(times)), np.flatnonzero(~np.isnan(times))
    if len(known) == len(times):
        return times
    step = np.median(np.diff(times[known]) / np.diff(known))
    beyond = places - np.clip(places, known[0], known[-1])
    return np.interp(places, known, times[known]) + step * beyond


def is_clock(column: pd.Series) -> bool:
    return column.dtype.kind not in "fiu" and ":" in str(next(iter(column.dropna()), ""))


def _clock_seconds(column: pd.Series) -> pd.Series:
    """Clock times, with or without a date, as seconds since the first."""
    text = present(column).str.replace(r"(:\d\d?),|(\d:\d\d?:\d\d?):", r"\1\2.", regex=True)
    convert = _time_of_day if re.fullmatch(CLOCK, text.iloc[0]) else _dated
    seconds = _with_padding(partial(convert, column), text)
    return (seconds - seconds.iloc[0]).reindex(column.index)


def _with_padding(convert: Callable[[pd.Series], pd.Series], text: pd.Series) -> pd.Series:
    """Some loggers print 30 ms as .30. The fractions then vary in width, and never begin with 0."""
    seconds, digits = convert(text), text.head(SAMPLE).str.extract(FRACTION)[1].dropna()
    widths = digits.str.len()
    if widths.nunique() < 2 or widths.max() not in (3, 6) or digits.str.match(r"0\d").any():
        return seconds
    # One that only drops trailing zeros keeps time rising, and never prints .30 beside .155.
    if seconds.is_monotonic_increasing and not digits.str.fullmatch(r"\d+0").any():
        return seconds
    padded = convert(
        text.str.replace(FRACTION, lambda m: f"{m[1]}.{m[2].zfill(widths.max())}", regex=True)
    )
    if not padded.is_monotonic_increasing:
        return seconds
    short, unit = digits[widths.idxmin()], "milliseconds" if widths.max() == 3 else "microseconds"
    warnings.warn(
        f"the times' fractions lack their leading zeros: .{short} is read as {short} {unit}",
        stacklevel=2,
    )
    return padded


def _time_of_day(column: pd.Series, text: pd.Series) -> pd.Series:
    parts = text.str.extract(CLOCK_PARTS)
    refuse(column, parts.m.isna(), "is not a time such as 12:30:05.2")
    has_hours = parts.h.notna().any()
    if not has_hours and not text.str.contains(".", regex=False).any():
        refuse(column, text.notna(), "may be hours:minutes or minutes:seconds: write h:mm:ss")
    hours = parts.h.astype(float).fillna(0)
    hours = hours.where(parts.half.isna(), hours % 12 + 12 * parts.half.isin(["PM", "pm"]))
    seconds = 3600 * hours + 60 * parts.m.astype(float) + parts.s.astype(float)
    cycle = 86_400 if has_hours else 3600
    return seconds + cycle * (seconds.diff() < -WRAP * cycle).cumsum()


def _dated(column: pd.Series, text: pd.Series) -> pd.Series:
    styles: list[dict] = [{"dayfirst": False}, {"dayfirst": True}]
    if re.match(r"\d{4}-", text.iloc[0]):
        styles = [{"format": "ISO8601"}]
    with warnings.catch_warnings(action="ignore"):
        parsed = [pd.to_datetime(text, utc=True, errors="coerce", **style) for style in styles]
    # Day and month matter only if the date changes, and then a day has passed, not a month.
    stamps = min(parsed, key=lambda s: (s.isna().sum(), s.max() - s.min()))
    refuse(column, stamps.isna(), "is not a time such as 2024-03-01 12:30:05.2")
    return (stamps - stamps.iloc[0]).dt.total_seconds()
