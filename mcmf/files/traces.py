"""A recording: readings with their times, or readings at a known rate."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from mcmf.files import formats
from mcmf.files.cells import present, refuse
from mcmf.files.table import Table, read_table
from mcmf.files.times import is_time, read_times
from mcmf.support import checks
from mcmf.support.checks import Array

RATE_TOLERANCE = 0.01  # by which a time column may disagree with a given sample rate
DOUBLE_SPACED = 4  # more readings than this, each after an empty line, are only spaced out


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
) -> tuple[Array, Array]:
    """Times in seconds and readings, with NaN for a missing reading.

    The file has a column of times and one of readings, or readings alone at `sample_rate` Hz.
    `blank_rows` ("skip" or "missing") says what an empty line among such readings means.
    `time_unit`, such as "ms" or "d", is for times whose header does not give their unit.
    """
    if sample_rate is not None:
        sample_rate = checks.number("sample_rate", sample_rate, positive=True)
    with formats.naming(path):
        shape = "values" if sample_rate else "pairs"
        table = read_table(Path(path), sheet, decimal, skip_rows, shape, columns)
        chosen = _choose(table, columns, sample_rate)
        if len(chosen) == 2:
            return _with_times(table, chosen, sample_rate, time_unit)
        if not columns:
            _refuse_empty_readings(table, chosen[0])
        if not sample_rate:
            raise ValueError("it has no time column: give --sample-rate")
        in_lines = formats.kind(Path(path)) == "text" and table.cells.index.name == "line"
        readings = table.numbers(chosen[0])[_rows_in_time(table, blank_rows, in_lines)]
        return np.arange(len(readings)) / sample_rate, readings.to_numpy()


def _choose(table: Table, wanted: list[str] | None, rate: float | None) -> list[int]:
    """The column of readings, after that of times if there is one."""
    chosen = table.choose(wanted)
    if len(chosen) == 1 and not rate and not wanted:
        chosen = table.value_columns  # what looked like an index may be whole seconds
    if len(chosen) > 2:
        raise ValueError(
            f"it has the columns {table.describe(chosen)}: choose with --columns TIME,READING"
        )
    if not wanted and is_time(table, chosen[-1]) and not is_time(table, chosen[0]):
        return chosen[::-1]
    return chosen


def _refuse_empty_readings(table: Table, only: int) -> None:
    """The only column with values may be that of the times."""
    empty = [c for c in table.cells if c != only and present(table.cells[c]).empty]
    if empty and (is_time(table, only) or table.numbers(only).dropna().is_monotonic_increasing):
        raise ValueError(
            f"it has times, but the column of readings, {table.describe(empty[:1])}, is empty"
        )


def _with_times(
    table: Table, columns: list[int], rate: float | None, unit: str | None
) -> tuple[Array, Array]:
    rows = table.cells[columns].notna().any(axis=1)
    times, readings = read_times(table, columns[0], rows, unit), table.numbers(columns[1])[rows]
    if readings.isna().all():
        raise ValueError(f"the column of readings, {table.describe(columns[1:])}, is empty")
    if rate and not np.isclose((times[-1] - times[0]) * rate, len(times) - 1, rtol=RATE_TOLERANCE):
        raise ValueError(
            "its time column disagrees with --sample-rate: leave that out, give --time-unit, or "
            "choose the "
            ""
            f"readings alone with --columns {columns[1]}"
        )
    return times, readings.to_numpy()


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
        refuse(
            table.cells[1],
            gap,
            "an empty line may be a missing reading or just a gap: set --blank-rows missing or "
            "--blank-rows skip",
        )
    return filled | gap
