"""Read a trace: a recording of a sensor's readings over time."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mcmf.files import formats
from mcmf.files.cells import present, reject
from mcmf.files.columns import Column, listed
from mcmf.files.table import Table, read_table
from mcmf.files.times import (
    CHOOSE_COLUMNS,
    GIVE_RATE,
    TIME_UNIT,
    check_seconds,
    find_unit,
    read_times,
)
from mcmf.files.units import ONLY_TIME
from mcmf.support import checks
from mcmf.support.checks import Array

# The relative difference allowed between a given sample rate and the rate of the time column.
# The margin allows for rounded times.
RATE_TOLERANCE = 0.01
# The times count as unevenly spaced if the longest and the shortest step differ by more than this
# fraction of the mean step. The margin allows for rounded times, such as 0.033, 0.067 and 0.1.
UNEVEN = 0.1
# A double-spaced file has an empty line after every reading, and these lines are ignored. A file is
# taken as double-spaced only if it has more readings than this. In a shorter file, missing readings
# could give the same pattern by chance.
MAX_CHANCE_SPACED = 4


def read_trace(
    path: str | Path,
    sample_rate: float | None = None,
    *,
    sheet: str | None = None,
    columns: list[str] | str | None = None,
    decimal: str | None = None,
    skip_rows: int | None = None,
    blank_rows: str | None = None,
    time_unit: str | None = None,
    skip_text: bool = False,
    say: Callable[[str], object] | None = None,
) -> tuple[Array, Array]:
    """Read a recording of sensor readings over time from a text, xlsx, npy or MATLAB file.

    The file contains either times and readings, or only readings taken at `sample_rate`. The values
    may be saved as columns or as rows. Titles and headers above the values are skipped.

    Parameters
    ----------
    path : str or Path
        The file, of at most 600 MB and 20 million rows. Its format is detected from its content.
    sample_rate : float, optional
        The number of readings per second (Hz), above 0. It is required if the file has no times.
        The times are also computed from this rate in two other cases. In the first case, the first
        column only counts in steps of 1, and its header does not name it as a time. In the second
        case, the unit of the time column is unknown, as in "time (ticks)". Any other time column
        must agree with the rate to within 1 %.
    sheet : str, optional
        The worksheet of an xlsx file, by name or by number from 1. It is needed if several
        worksheets contain numbers. For a MATLAB file, the name of the variable to read.
    columns : list of str, or str, optional
        The columns to read, as [time, reading] or [reading]. Give each by header name, by number
        from 1 or by letter, for example ["time", "3"] or "time,3". For a MATLAB file, you may also
        give variable names. `columns` is needed if more than one column could hold the readings.
    decimal : {"point", "comma"}, optional
        The decimal mark. By default it is detected.
    skip_rows : int, optional
        The number of lines above the first values, including the header. By default it is detected.
        A skipped header is not read, so its column names and its unit of time are not used.
    blank_rows : {"skip", "missing"}, optional
        What an empty row between readings means in a file without times: "skip" ignores the row,
        and "missing" makes it a missing reading. By default, such a row is an error in a text file
        and a missing reading in a worksheet. If the file has an empty row after every reading,
        these rows are skipped by default.
    time_unit : {"ns", "us", "ms", "s", "min", "h", "d"}, optional
        The unit of the time column. The default is the unit in its header, as in "time (ms)", or
        seconds if the header has no unit. Give `time_unit` if the header's unit is not recognised,
        or if the times are milliseconds since 1970 and the header has no unit. Do not give it for
        clock times or for cells such as "0.5 s".
    skip_text : bool
        If True, lines of text among the values, such as a data logger's messages, are skipped with
        a warning. If False, such a line is an error.
    say : callable, optional
        A function that receives one sentence as its argument. The sentence says which columns and
        which unit of time were used. Pass `print` to check that the file was read correctly.

    Returns
    -------
    times : array of shape (n_readings,)
        The time of each reading in seconds, in non-decreasing order. Times that the file gives as
        numbers are not shifted. Clock times, such as 12:30:05, and times computed from
        `sample_rate` start at 0. A missing time is filled in from the times around it.
    readings : array of shape (n_readings,)
        The readings in the file's own unit, with NaN for a missing reading. If the cells have
        different units, such as mV and V, all are converted to the unit of the first reading.
        `mcmf.decode` takes `times` and `readings` as its first two arguments.

    Raises
    ------
    ValueError
        If the file cannot be read or is ambiguous.

    Warns
    -----
    UserWarning
        If lines of text were skipped. There is also a warning if a column is read as times in
        seconds, although it may have another unit or may only number the readings.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trace.csv")
    ...     _ = path.write_text("t_ms,level\\n0,1.5\\n500,NaN\\n1000,2.5\\n")
    ...     times, readings = read_trace(path, say=print)
    Read 3 readings from column 2 (level), 0.5 s apart, with times in ms from column 1 (t_ms)
    >>> times.tolist(), readings.tolist()
    ([0.0, 0.5, 1.0], [1.5, nan, 2.5])
    """
    if isinstance(columns, str):
        columns = columns.split(",")
    if sample_rate is not None:
        sample_rate = checks.number("sample_rate", sample_rate, positive=True)
    with formats.errors_with_path(path):
        shape = "values" if sample_rate else "pairs"
        table = read_table(Path(path), shape, columns, sheet, decimal, skip_rows, skip_text)
        table = _without_text(table, table.choose(columns)) if skip_text else table
        time, reading = _find_columns(table, columns, sample_rate, time_unit)
        unit = find_unit(time, time_unit) if time else ""
        if time and not (sample_rate and unit == "?"):
            rows = time.cells.notna() | reading.cells.notna()
            times = read_times(time, unit, rows)
            _require_rate(times, sample_rate, reading.number)
            if not unit and not sample_rate:
                check_seconds(time, times, table.above[time.number - 1] if table.above else "")
            clock = f"times in {unit or 's'} from column {time}"
        elif sample_rate:
            in_lines = formats.kind(Path(path)) == "text" and table.cells.index.name == "line"
            rows = _rows_of_readings(table, blank_rows, in_lines=in_lines)
            times = np.arange(rows.sum()) / sample_rate
            clock = "times from the sample rate"
        else:
            raise ValueError(
                "the readings have no times, because only one column was found or chosen. "
                f"If the file has no times, {GIVE_RATE}. If it has a column of times, "
                f"{CHOOSE_COLUMNS}"
            )
        readings = reading.values[rows].to_numpy()
        if np.isnan(readings).all():
            raise ValueError(f"column {reading} should hold the readings, but it is empty")
    if say and len(times) > 1:
        steps = np.diff(times)
        apart = f"{steps.mean():.6g} s apart"
        if np.ptp(steps) > UNEVEN * steps.mean():
            apart = f"unevenly spaced, {steps.min():.6g} to {steps.max():.6g} s apart"
        say(f"Read {len(times)} readings from column {reading}, {apart}, with {clock}")
    return times, readings


def _without_text(table: Table, columns: list[Column]) -> Table:
    """Remove the rows that have text instead of values in `columns`, with a warning."""
    text = table.filled & table.cells[[c.number for c in columns]].isna().all(axis=1)
    for column in columns:
        text |= column.is_text
    if text.any():
        first = f"{text.index.name} {text.idxmax()}"
        skipped = f"lines of text among the values were skipped ({text.sum()} in total)"
        warnings.warn(f"{skipped}, starting with {first}", stacklevel=3)
    return replace(table, cells=table.cells[~text])


def _find_columns(
    table: Table, wanted: list | None, rate: float | None, unit: str | None
) -> tuple[Column | None, Column]:
    """Return the column of times (None if there is none) and the column of readings.

    A counter is a column that counts in steps of 1 and has no name that indicates time. If the file
    has a counter as well as times and readings, the counter is left out.
    """
    chosen = table.choose(wanted)
    fix = (
        f"If the file has times, {CHOOSE_COLUMNS}. If it has no times, set `columns` to READING, "
        f"and {GIVE_RATE}. "
        f"You can choose from these columns: {listed(chosen)}"
    )
    by_header = table.names and not wanted
    counter = next((c for c in chosen if by_header and len(chosen) == 3 and c.is_counter), None)
    chosen = [c for c in chosen if c is not counter]
    first, last = chosen[0], chosen[-1]
    if len(chosen) > 2:
        raise ValueError(f"the trace has more than two columns. {fix}")
    if first is last:
        # In a file with rows such as "0.5,", the readings are missing. Return the empty column as
        # the readings, so that the times are not mistaken for them.
        others = [c for c in table.columns.values() if c is not first and not wanted]
        empty = [c for c in others if present(c.cells).empty]
        return (first, empty[0]) if empty and (first.is_time or first.rises) else (None, last)
    # The times usually come first. In a file with the header "level,time", they come last. If both
    # columns rise, we believe this only for clock times, or for a name that can only mean time.
    stalls = not wanted and (not first.rises or first.cells.nunique() == 1)
    is_clear = not first.is_time and (last.is_clock or ONLY_TIME.match(last.name))
    if not wanted and last.is_time and (stalls or is_clear) and last.rises:
        return last, first
    if rate and first.is_counter:
        # A counter such as 100, 101, 102 can be real times: seconds if the rate is 1 Hz, or the
        # unit that the user gave. Such times are kept, so that the trace starts at 100 and not at
        # 0. But a counter that starts at 0 or 1, under a header, only numbers the rows.
        is_index = by_header and first.is_row_index
        return (first if (rate == 1 or unit) and not is_index else None), last
    if stalls and (rate or counter) and not first.is_time:
        raise ValueError(f"it is unclear which column holds the readings. {fix}")
    return first, last


def _require_rate(times: Array, rate: float | None, column: int) -> None:
    """Raise a ValueError if `rate` disagrees with the times. `column` holds the readings."""
    if rate and not np.isclose((times[-1] - times[0]) * rate, len(times) - 1, rtol=RATE_TOLERANCE):
        raise ValueError(
            "the time column disagrees with the sample rate. To use the times, remove "
            "`sample_rate` (--sample-rate). If the times were read in the wrong unit, give the "
            f"right unit with {TIME_UNIT}. To ignore the times, set `columns` (--columns) to "
            f"{column}"
        )


def _rows_of_readings(table: Table, blank_rows: str | None, in_lines: bool) -> pd.Series:
    """In a file without times, mark each row that holds a reading or stands for a missing one.

    `in_lines` is True if the rows are lines of a text file. An empty line between the readings is
    then an error, unless `blank_rows` says what it means or the file is double-spaced.
    """
    if blank_rows not in (None, "skip", "missing"):
        raise ValueError(f"`blank_rows` must be 'skip' or 'missing', not {blank_rows!r}")
    filled = table.filled
    adjacent = filled & filled.shift(fill_value=False)
    double_spaced = filled.sum() > MAX_CHANCE_SPACED and not adjacent.any()
    if blank_rows == "skip" or (blank_rows is None and double_spaced):
        return filled
    gap = ~filled & filled.cumsum().between(1, filled.sum() - 1)
    if blank_rows is None and in_lines:
        problem = (
            "the line is empty. If empty lines stand for lost readings, set `blank_rows` "
            "(--blank-rows) to missing. To ignore empty lines, set it to skip"
        )
        reject(table.cells[1], gap, problem)
    return filled | gap
