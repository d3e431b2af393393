"""Read the taps of a channel: a table of the expected molecule counts."""

import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mcmf.files.cells import is_sequence, reject
from mcmf.files.columns import Column, listed
from mcmf.files.formats import errors_with_path
from mcmf.files.table import Table, read_table
from mcmf.files.times import as_numbers
from mcmf.files.units import TIME_NAME
from mcmf.paper.model import MAX_SAMPLES
from mcmf.support import checks
from mcmf.support.checks import Array

# A table of taps has far fewer columns than this. A wider table is rejected before its cells are
# converted to numbers, because the conversion is slow.
MAX_COLUMNS = 1000
# By chance, a very short list of counts can look like row numbers or times, or its last value can
# equal the sum of the others. So mcmf looks for these patterns only in lists longer than this.
MAX_CHANCE_LENGTH = 2
# In a table with two rows, the first row probably holds times if its values increase in equal steps
# and it has more than MAX_CHANCE_RAMP values. A shorter row could have equal steps by chance.
MAX_CHANCE_RAMP = 8
# Times count as evenly spaced if their steps vary by less than this fraction of the mean step.
# The margin allows for times that were rounded when they were saved.
STEP_TOLERANCE = 0.2
# A numerical solver may return slightly negative counts. They are set to 0 if their magnitude is
# at most this fraction of the largest count.
NEGATIVE_TOLERANCE = 1e-9
# The relative difference allowed between a total and the sum of its parts, which may be rounded.
TOTAL_TOLERANCE = 2e-3
# A row with such a label is not a tap. A column with such a name may hold totals.
SUMMARY_LABEL = r"(?i)(total|sum|mean|average|all\b)"
# The pulse counts as late if the first tap has less than this share of the molecules in the
# strongest tap. Such a weak first tap usually means that the file starts with a delay.
MIN_FIRST_TAP = 0.25
# The usual names of a column that numbers the taps. The values alone do not identify such a
# column, because a short column of counts may also hold consecutive numbers, such as 1 and 2.
TAP_NUMBER = r"(?i)(|#|index|no|nr|taps?|l|lag)\.*"
_CHOOSE_SAMPLES = "choose the columns that hold molecule counts with `columns` (--columns)"
_SKIP_ROWS = "`skip_rows` (--skip-rows)"
_GIVE_SAMPLES = (
    "If the file holds an impulse response, set `samples` (--samples) to the number of samples "
    "per symbol"
)


class NamedTaps(NamedTuple):
    """The taps of a file, with a description of the columns that they came from."""

    taps: Array  # The expected counts, of shape (L, M).
    names: list[str] | None  # The name of each sample, if the file has a header.
    source: str  # The columns that were read, as in "2 (early), 3 (late)".


def read_taps(
    path: str | Path,
    *,
    sheet: str | None = None,
    columns: list[str] | None = None,
    decimal: str | None = None,
    skip_rows: int | None = None,
    samples: int | None = None,
) -> Array:
    """Read the taps of a channel from a text, xlsx, npy or MATLAB file.

    The file has one row per tap and one column per sample. If you give `samples`, the file must
    hold one impulse response instead: counts at equal time steps, with or without their times.

    Parameters
    ----------
    path : str or Path
        The file, of at most 600 MB. Its format is detected from its content.
    sheet : str, optional
        The worksheet of an xlsx file, by name or by number from 1. It is needed if several
        worksheets contain numbers. For a MATLAB file, the name of the variable to read.
    columns : list of str, optional
        The columns to read, each by header name, by number from 1 or by letter. For a MATLAB file,
        you may also give variable names. By default, all columns of numbers are read. But a first
        column is left out if it numbers the rows and has a name such as "tap" or "index".
    decimal : {"point", "comma"}, optional
        The decimal mark. By default it is detected.
    skip_rows : int, optional
        The number of lines above the first values, including the header. By default it is detected.
    samples : int, optional
        M, the number of samples per symbol, from 1 to 256. The impulse response is cut into
        consecutive taps of M samples. If the last tap is incomplete, it is filled with zeros and a
        warning is given.

    Returns
    -------
    array of shape (L, M)
        The expected molecule counts, all at least 0. Pass them to `mcmf.CSI(taps, background)`.
        Entry [l, m] is the count in sample m caused by a bit 1 that was sent l symbols earlier.

    Raises
    ------
    ValueError
        If the file cannot be read or is ambiguous, or if a count is missing or negative.
    """
    options = {"sheet": sheet, "decimal": decimal, "skip_rows": skip_rows}
    return read_named_taps(path, columns, samples, **options).taps


def read_named_taps(
    path: str | Path, columns: list[str] | None, samples: int | None, **options: Any
) -> NamedTaps:
    """Read taps as `read_taps` does, and also report which columns they came from."""
    with errors_with_path(path):
        table = read_table(Path(path), "pairs" if samples else "matrix", columns, **options)
        chosen = table.choose(columns) if columns else _without_tap_numbers(table)
        if samples is None:
            taps = _from_matrix(table, chosen, options["skip_rows"], columns_given=bool(columns))
            names = [c.name for c in chosen] if table.names else None
            found = NamedTaps(taps, names, listed(chosen))
        else:
            n_samples = checks.whole("samples", samples, 1, MAX_SAMPLES)
            found = _from_response(table, chosen, n_samples, columns_given=bool(columns))
        _warn_if_late(table, found.taps, values_per_tap=int(samples or 1))
        return found


def _without_tap_numbers(table: Table) -> list[Column]:
    """Return the columns that hold values, except those that only number the taps."""
    columns = table.choose(None)
    # In a table with two rows, a column of counts such as 1, 2 looks like tap numbers. So in such a
    # short table, only the first column may be left out.
    places = columns[: None if len(table.cells) > MAX_CHANCE_LENGTH else 1]
    named = [c for c in places if table.names and re.fullmatch(TAP_NUMBER, c.name)]
    numbering = [c.number for c in named if c.is_row_index]
    return [c for c in columns if c.number not in numbering] or columns[-1:]


def _from_matrix(
    table: Table, chosen: list[Column], skip: int | None, columns_given: bool
) -> Array:
    """Return the taps of a table that has one row per tap. `skip` is the user's `skip_rows`."""
    if not columns_given:
        # Include any empty column that has a name, so that its missing values cause an error.
        chosen = chosen + [c for c in table.columns.values() if c.name and c.cells.isna().all()]
    first, *others = _time_first(chosen)
    fix = f"{_GIVE_SAMPLES}. If it holds a table of taps, {_CHOOSE_SAMPLES}"
    if others and first.is_time and not others[0].is_time and first.rises:
        _doubt(f"column {first} seems to hold times. {fix}", refuse=not columns_given)
    taps = _counts(table, chosen)
    left = chosen[0]
    is_axis = left.is_row_index or (len(others) == 1 and _is_evenly_spaced(taps[left.number]))
    if is_axis and len(taps) > MAX_CHANCE_LENGTH and not columns_given:
        _doubt(
            f"column {left} looks like row numbers or times. {fix}",
            refuse=bool(others) and not left.name,
        )
    if not table.names and skip is None and len(taps) > 1:
        _reject_first_row(table, taps)
    labels = table.cells.loc[taps.index, 1]
    is_total = labels.astype(str).str.match(SUMMARY_LABEL)
    reject(labels, is_total, "starts a row of totals or averages, which is not a tap: delete it")
    if _ends_in_total(taps.to_numpy()):
        _doubt("the last row is the sum of the others. If it holds totals, delete it", refuse=False)
    if not columns_given and _ends_in_total(taps.to_numpy().T):
        doubt = f"the last column is the sum of the others. If it holds totals, {_CHOOSE_SAMPLES}"
        _doubt(doubt, refuse=bool(re.match(SUMMARY_LABEL, chosen[-1].name)))
    return taps.to_numpy()


def _doubt(message: str, refuse: bool) -> None:
    """Raise a ValueError if `refuse` is True. Otherwise only warn, so that the file is read."""
    if refuse:
        raise ValueError(message)
    warnings.warn(message, stacklevel=5)


def _from_response(
    table: Table, chosen: list[Column], n_samples: int, columns_given: bool
) -> NamedTaps:
    """Cut an impulse response into taps. `chosen` holds its counts, and possibly its times."""
    *times, column = _time_first(chosen)
    if len(times) > 1:
        fix = "Choose the column of times and the column of counts with `columns` (--columns)"
        raise ValueError(f"the impulse response has more than two columns. {fix}")
    if column.is_time and not times and not columns_given:
        fix = "Add the counts to the file, or choose their column with `columns` (--columns)"
        raise ValueError(f"the impulse response has times, but no column of counts. {fix}")
    if times and not _is_evenly_spaced(as_numbers(times[0])[table.filled]):
        fix = "resample the impulse response at equal time steps"
        raise ValueError(f"the times have a gap or are not evenly spaced: {fix}")
    counts = _counts(table, [column])[column.number].to_numpy()
    if lacking := -len(counts) % n_samples:
        warnings.warn(
            f"the impulse response fills only {n_samples - lacking} of the {n_samples} samples in "
            "the last tap, so the rest of that tap is set to 0",
            stacklevel=2,
        )
    taps = np.r_[counts, np.zeros(lacking)].reshape(-1, n_samples)
    return NamedTaps(taps, names=None, source=str(column))


def _warn_if_late(table: Table, taps: Array, values_per_tap: int) -> None:
    """Warn if the pulse misses the first tap, which is the signal for every filter."""
    sums = taps.sum(axis=1)
    if late := int(np.argmax(sums >= MIN_FIRST_TAP * sums.max())):
        rows = table.cells.index[table.filled]
        start = rows[late * values_per_tap]
        fix = f"set {_SKIP_ROWS} to {start - 1}, or " if rows.name == "line" else ""
        warnings.warn(
            f"the pulse arrives only in tap {late + 1}, but the filters take tap 1 as the signal. "
            f"To skip the delay, {fix}delete the values before {rows.name} {start}",
            stacklevel=4,
        )


def _time_first(columns: list[Column]) -> list[Column]:
    return sorted(columns, key=lambda column: not column.is_time)


def _is_evenly_spaced(times: pd.Series) -> bool:
    """Return whether the times increase in nearly equal steps."""
    steps = np.diff(times)
    return len(steps) > 0 and np.ptp(steps) < STEP_TOLERANCE * steps.mean()


def _counts(table: Table, columns: list[Column]) -> pd.DataFrame:
    """Convert the columns to expected counts, and check that none is missing or negative."""
    if len(columns) > MAX_COLUMNS:
        fix = "save one row per tap. If the file is a recorded trace, use `mcmf decode`"
        raise ValueError(f"{len(columns)} columns are too many for a table of taps: {fix}")
    taps = pd.DataFrame({c.number: c.values for c in columns})[table.filled]
    if taps.empty:
        raise ValueError("the file contains no numbers")
    taps = taps.mask((taps < 0) & (taps >= -NEGATIVE_TOLERANCE * taps.max(axis=None)), 0.0)
    for c in taps:
        fix = f"write a count, even if it is 0. To skip lines above the values, use {_SKIP_ROWS}"
        reject(taps[c], taps[c].isna(), f"column {c} has no value: {fix}")
        reject(taps[c], taps[c] < 0, "is negative: an expected count must be at least 0")
    return taps


def _ends_in_total(rows: Array) -> bool:
    """Return whether the last row is the sum of the other rows."""
    enough = len(rows) > MAX_CHANCE_LENGTH and rows.shape[1] > 1 and rows[-1].any()
    return enough and np.allclose(rows[-1], rows[:-1].sum(axis=0), rtol=TOTAL_TOLERANCE, atol=0)


def _reject_first_row(table: Table, taps: pd.DataFrame) -> None:
    """Raise a ValueError if the first row of a table without a header looks like an axis."""
    row = taps.iloc[0]
    if taps.index.name == "line" and len(row) > MAX_CHANCE_LENGTH and is_sequence(list(row)):
        raise ValueError(
            f"line {row.name} may be a header that numbers the samples. If it is a header, set "
            f"{_SKIP_ROWS} to {row.name}. If it is a tap, set that option to {row.name - 1}"
        )
    may_be_time = len(row) > MAX_CHANCE_RAMP or TIME_NAME.match(str(table.cells.iloc[0, 0]))
    if len(taps) == 2 and may_be_time and _is_evenly_spaced(row):
        fix = f"{_GIVE_SAMPLES}. If the first row is a tap, set {_SKIP_ROWS} to {row.name - 1}"
        raise ValueError(f"the first row seems to hold times. {fix}")
