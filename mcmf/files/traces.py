"""A recording: readings with their times, or readings at a known rate."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mcmf.files import formats
from mcmf.files.cells import is_text, present, refuse
from mcmf.files.table import Table, read_table
from mcmf.files.times import is_clock, is_time, read_times
from mcmf.files.units import time_units
from mcmf.support import checks
from mcmf.support.checks import Array

RATE_TOLERANCE = 0.01  # by which a time column may disagree with a given sample rate
DOUBLE_SPACED = 4  # more readings than this, each after an empty line, are only spaced out
COUNTER = re.compile(r"(?i)(sample|sequence|seq|frame|scan|record|point)s?[ _]?(no\.?|number|#)?")


def read_trace(
    path: str | Path,
    sample_rate: float | None = None,
    *,
    sheet: str | None = None,
    columns: list[str] | None = None,
    decimal: str | None = None,
    skip_rows: int | None = None,
    blank_rows: str | None = None,
    time_unit: str | None = None,
    skip_text: bool = False,
    say: Callable[[str], object] | None = None,
) -> tuple[Array, Array]:
    """Times in seconds and readings, with NaN for a missing reading.

    The file has a column of times and one of readings, or readings alone at `sample_rate` Hz.
    `blank_rows` ("skip" or "missing") says what an empty line among such readings means.
    `time_unit`, such as "ms" or "d", is for times whose header does not give their unit.
    `skip_text` leaves out lines with text among the values. `say=print` shows what was read.
    """
    if sample_rate is not None:
        sample_rate = checks.number("sample_rate", sample_rate, positive=True)
    with formats.naming(path, {"leave it empty": "leave it empty, or give --skip-text"}):
        shape = "values" if sample_rate else "pairs"
        table = read_table(Path(path), shape, columns, sheet, decimal, skip_rows, skip_text)
        table = _without_text(table, table.choose(columns)) if skip_text else table
        chosen = _choose(table, columns, sample_rate, time_unit)
        if len(chosen) == 2:
            times, readings, unit = _with_times(table, chosen, sample_rate, time_unit)
            clock = f"times in {unit} from column {table.describe(chosen[:1])}"
        else:
            if not columns:
                _refuse_empty_readings(table, chosen[0])
            if not sample_rate:
                raise ValueError("it has no time column: give --sample-rate")
            in_lines = formats.kind(Path(path)) == "text" and table.cells.index.name == "line"
            rows = _rows_in_time(table, blank_rows, in_lines)
            readings = table.numbers(chosen[0])[rows].to_numpy()
            times, clock = np.arange(len(readings)) / sample_rate, "times from --sample-rate"
    if say and len(times) > 1:
        step, source = np.ptp(times) / (len(times) - 1), table.describe(chosen[-1:])
        say(f"Read {len(times)} readings from column {source}, {step:.6g} s apart, with {clock}")
    return times, readings


def _without_text(table: Table, columns: list[int]) -> Table:
    text = table.filled & table.cells[columns].isna().all(axis=1)
    for column in columns:
        text |= is_text(table.cells[column])
    if text.any():
        first = f"{text.index.name} {text.idxmax()}"
        warnings.warn(f"left out {text.sum()} line(s) of text, from {first} on", stacklevel=3)
    return replace(table, cells=table.cells[~text])


def _choose(table: Table, wanted: list[str] | None, rate: float | None, unit: str | None) -> list:
    """The column of readings, after that of times if there is one."""
    chosen = table.choose(wanted) if wanted or rate else table.value_columns
    if len(chosen) > 2 and len(chosen := table.choose(wanted)) > 2:
        raise ValueError(f"choose --columns TIME,READING or READING from {table.describe(chosen)}")
    first, last = chosen[0], chosen[-1]
    if wanted or first == last:
        return chosen
    if is_time(table, last) and _rises(table, last) and not _rises(table, first):
        return [last, first]
    name = table.names.get(first, "")
    if unit or is_time(table, first) or time_units(name):
        return chosen
    is_counter = COUNTER.fullmatch(name) and (table.numbers(first).diff().dropna() == 1).all()
    if is_counter or (table.names and table.counts_rows(first)):
        if not rate:
            raise ValueError(f"column {first} numbers the rows: give --sample-rate or --time-unit")
        return [last]
    if rate and not _rises(table, first):
        raise ValueError(f"choose --columns READING from {table.describe(chosen)}")
    return chosen


def _rises(table: Table, column: int) -> bool:
    """A clock may pass midnight, so it rises by its nature."""
    return is_clock(table.cells[column]) or table.numbers(column).dropna().is_monotonic_increasing


def _refuse_empty_readings(table: Table, only: int) -> None:
    """The only column with values may be that of the times."""
    empty = [c for c in table.cells if c != only and present(table.cells[c]).empty]
    if empty and (is_time(table, only) or _rises(table, only)):
        raise ValueError(f"the column of readings, {table.describe(empty[:1])}, is empty")


def _with_times(
    table: Table, columns: list[int], rate: float | None, unit: str | None
) -> tuple[Array, Array, str]:
    rows = table.cells[columns].notna().any(axis=1)
    times, unit = read_times(table, columns[0], rows, unit)
    readings = table.numbers(columns[1])[rows]
    if readings.isna().all():
        raise ValueError(f"the column of readings, {table.describe(columns[1:])}, is empty")
    if rate and not np.isclose((times[-1] - times[0]) * rate, len(times) - 1, rtol=RATE_TOLERANCE):
        raise ValueError(
            "its time column disagrees with --sample-rate: leave that out, give --time-unit, or "
            f"choose the readings alone with --columns {columns[1]}"
        )
    return times, readings.to_numpy(), unit


def _rows_in_time(table: Table, blank_rows: str | None, in_lines: bool) -> pd.Series:
    """Which rows take a place in time, where there is no time column to say so."""
    if blank_rows not in (None, "skip", "missing"):
        raise ValueError(f"blank_rows must be 'skip' or 'missing', not {blank_rows!r}")
    filled = table.filled
    adjacent = filled & filled.shift(fill_value=False)
    double_spaced = filled.sum() > DOUBLE_SPACED and not adjacent.any()
    if blank_rows == "skip" or (blank_rows is None and double_spaced):
        return filled
    gap = ~filled & filled.cumsum().between(1, filled.sum() - 1)
    if blank_rows is None and in_lines:
        problem = "is an empty line. Is that a reading? Set --blank-rows missing or skip"
        refuse(table.cells[1], gap, problem)
    return filled | gap
