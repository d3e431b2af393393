"""A table of expected counts."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mcmf.files.cells import is_sequence, refuse
from mcmf.files.formats import naming
from mcmf.files.table import Table, read_table
from mcmf.files.times import TIME_NAME, is_time
from mcmf.paper.model import MAX_SAMPLES
from mcmf.support import checks
from mcmf.support.checks import Array

MAX_COLUMNS = 1000  # far more than a CSI takes, and converting each one takes time
CHANCE_RUN = 2  # taps may read 1, 2 by chance; a longer such run is probably a numbering
LONG_ROW = 8  # a first tap with more samples than this does not rise evenly by chance
UNEVEN = 0.2  # of a step: more than rounding can do to evenly spaced times
ROUND_OFF = 1e-9  # of the largest count: how far below 0 a solver's error may reach
ROUNDED = 2e-3  # by which a total may differ from the sum of rounded counts
CUT = "Give --samples M for a response over time"


def read_taps(
    path: str | Path,
    *,
    sheet: str | None = None,
    columns: list[str] | None = None,
    decimal: str | None = None,
    skip_rows: int | None = None,
    samples: int | None = None,
) -> Array:
    """Expected counts, a row for each tap and a column for each sample: shape (L, M).

    With `samples`, the file is one response over time, which is cut into taps of that many.
    """
    options = {"sheet": sheet, "decimal": decimal, "skip_rows": skip_rows}
    return read_named_taps(path, columns, samples, **options)[0]


def read_named_taps(
    path: str | Path, columns: list[str] | None, samples: int | None, **options: Any
) -> tuple[Array, list[str] | None, str]:
    """`read_taps`, the samples' names if the file has them, and which columns were read."""
    with naming(path):
        table = read_table(Path(path), "pairs" if samples else "matrix", columns, **options)
        if samples is not None:
            n_samples = checks.whole("samples", samples, 1, MAX_SAMPLES)
            *times, column = _time_first(table, table.choose(columns))
            return _from_response(table, times, column, n_samples), None, table.describe([column])
        chosen = table.choose(columns) if columns else _sample_columns(table)
        _refuse_response(table, chosen, named_only=bool(columns))
        taps = _counts(table, chosen)
        if not table.names:
            _refuse_axes(taps, str(table.cells.iloc[0, 0]), bool(columns), options["skip_rows"])
        _refuse_totals(table, taps, bool(columns))
        names = [table.names[c] for c in chosen] if table.names else None
        return taps.to_numpy(), names, table.describe(chosen)


def _from_response(table: Table, times: list[int], column: int, n_samples: int) -> Array:
    if len(times) > 1:
        raise ValueError("a response has one column of counts: choose with --columns TIME,COUNT")
    if is_time(table, column):
        raise ValueError("it has times, but no column of counts")
    if times and not _is_even(table.numbers(times[0])[table.filled]):
        raise ValueError("its times have a gap, or are not evenly spaced: resample the response")
    counts = _counts(table, [column])[column].to_numpy()
    if lacking := -len(counts) % n_samples:
        warnings.warn(f"the last tap's last {lacking} sample(s) are taken as 0", stacklevel=2)
    return np.r_[counts, np.zeros(lacking)].reshape(-1, n_samples)


def _time_first(table: Table, columns: list[int]) -> list[int]:
    return sorted(columns, key=lambda c: not is_time(table, c))


def _is_even(times: pd.Series) -> bool:
    steps = np.diff(times)
    return len(steps) > 0 and steps.min() > 0 and np.ptp(steps) < UNEVEN * steps.mean()


def _refuse_response(table: Table, columns: list[int], named_only: bool) -> None:
    """A simulator writes time and count. The time must not be taken for a sample."""
    first, *others = _time_first(table, columns)
    named = is_time(table, first) and not any(is_time(table, c) for c in others)
    times = table.numbers(first)[table.filled]
    unnamed = len(others) == 1 and len(times) > CHANCE_RUN and not named_only and _is_even(times)
    if others and (unnamed or (named and times.is_monotonic_increasing)):
        name = table.describe([first])
        raise ValueError(f"column {name} looks like time. {CUT}, or --columns for taps")


def _sample_columns(table: Table) -> list[int]:
    """The columns of values, and any named but empty one, which must not vanish unnoticed."""
    empty = [c for c, name in table.names.items() if name and table.cells[c].isna().all()]
    return sorted(table.choose(None) + empty)


def _counts(table: Table, columns: list[int]) -> pd.DataFrame:
    if len(columns) > MAX_COLUMNS:
        raise ValueError(f"it has {len(columns)} columns, too many for taps: is it a trace?")
    taps = pd.DataFrame({c: table.numbers(c) for c in columns})[table.filled]
    if taps.empty:
        raise ValueError("it holds no numbers")
    taps = taps.mask((taps < 0) & (taps >= -ROUND_OFF * taps.max(axis=None)), 0.0)
    for c in columns:
        refuse(taps[c], taps[c].isna(), f"column {c} has no value: write 0 if it is 0")
        refuse(taps[c], taps[c] < 0, "is negative, which no expected count can be")
    return taps


def _refuse_totals(table: Table, taps: pd.DataFrame, columns_given: bool) -> None:
    def ends_in_total(rows: Array) -> bool:
        enough = len(rows) > CHANCE_RUN and rows.shape[1] > 1 and rows[-1].any()
        return enough and np.allclose(rows[-1], rows[:-1].sum(axis=0), rtol=ROUNDED, atol=0)

    labels = table.cells.loc[taps.index, 1]
    total = labels.astype(str).str.match(r"(?i)(total|sum|mean|average)")
    total.iloc[-1] |= ends_in_total(taps.to_numpy())
    refuse(labels, total, "begins a row that sums up the others, and is no tap: delete it")
    if not columns_given and ends_in_total(taps.to_numpy().T):
        raise ValueError("the last column sums the others: name the samples with --columns")


def _refuse_axes(taps: pd.DataFrame, label: str, columns_given: bool, skipped: int | None) -> None:
    """With no header, the first column or row may hold numbers or times in place of counts."""
    row, line = taps.iloc[0], taps.index[0]
    if not columns_given and min(taps.shape) > CHANCE_RUN and is_sequence(list(taps.iloc[:, 0])):
        raise ValueError("the first column may number the taps: name the samples with --columns")
    if skipped is not None or len(taps) == 1:
        return
    if taps.index.name == "line" and len(row) > CHANCE_RUN and is_sequence(list(row)):
        fix = f"set --skip-rows {line} if so, and --skip-rows {line - 1} if it is a tap"
        raise ValueError(f"line {line} may number the samples: {fix}")
    if len(taps) == 2 and (len(row) > LONG_ROW or TIME_NAME.match(label.lower())) and _is_even(row):
        raise ValueError(f"its first row looks like time. {CUT}, or --skip-rows 0 if it is a tap")
