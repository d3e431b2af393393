"""A table of expected counts."""

from __future__ import annotations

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
CUT = "For a response over time give --samples, the samples in a symbol"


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
    options: dict[str, Any] = {
        "sheet": sheet,
        "columns": columns,
        "decimal": decimal,
        "skip_rows": skip_rows,
    }
    return read_named_taps(path, samples=samples, **options)[0]


def read_named_taps(
    path: str | Path,
    *,
    sheet: str | None,
    columns: list[str] | None,
    decimal: str | None,
    skip_rows: int | None,
    samples: int | None,
) -> tuple[Array, list[str] | None]:
    """`read_taps`, and the samples' names if the file has them."""
    with naming(path):
        table = read_table(
            Path(path), sheet, decimal, skip_rows, "pairs" if samples else "matrix", columns
        )
        if samples is not None:
            return _from_response(
                table, columns, checks.whole("samples", samples, 1, MAX_SAMPLES)
            ), None
        chosen = table.choose(columns) if columns else _sample_columns(table)
        _refuse_response(table, chosen, named_only=bool(columns))
        taps = _counts(table, chosen)
        if not table.names and not columns:
            _refuse_numbered_taps(taps)
        if not table.names and skip_rows is None:
            _refuse_numbered_samples(taps)
            _refuse_response_in_rows(taps, label=str(table.cells.iloc[0, 0]))
        return taps.to_numpy(), [table.names[c] for c in chosen] if table.names else None


def _from_response(table: Table, wanted: list[str] | None, n_samples: int) -> Array:
    *times, column = _time_first(table, table.choose(wanted))
    if len(times) > 1:
        raise ValueError(
            "a response has a column of counts, and at most one of times: choose with --columns "
            "TIME,COUNT"
        )
    if is_time(table, column):
        raise ValueError("it has times, but no column of counts")
    if times and not _is_even(table.numbers(times[0])[table.filled]):
        raise ValueError("its times have a gap, or are not evenly spaced: resample the response")
    counts = _counts(table, [column])[column].to_numpy()
    if lacking := -len(counts) % n_samples:
        warnings.warn(
            f"the response ends within a tap, whose last {lacking} sample(s) are taken as 0",
            stacklevel=2,
        )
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
        raise ValueError(
            f"column {table.describe([first])} looks like time. {CUT}, or name the samples with "
            "--columns"
        )


def _refuse_response_in_rows(taps: pd.DataFrame, label: str) -> None:
    suspect = taps.shape[1] > LONG_ROW or TIME_NAME.match(label.lower())
    if len(taps) == 2 and suspect and _is_even(taps.iloc[0]):
        raise ValueError(
            f"its first row looks like time. {CUT}, or set --skip-rows 0 if it is a tap"
        )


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


def _refuse_numbered_taps(taps: pd.DataFrame) -> None:
    if min(taps.shape) > CHANCE_RUN and is_sequence(taps.iloc[:, 0].tolist()):
        raise ValueError("the first column may number the taps: name the samples with --columns")


def _refuse_numbered_samples(taps: pd.DataFrame) -> None:
    may_have_header = taps.index.name == "line" and len(taps) > 1
    if may_have_header and taps.shape[1] > CHANCE_RUN and is_sequence(taps.iloc[0].tolist()):
        line = taps.index[0]
        raise ValueError(
            f"line {line} may number the samples: set --skip-rows {line} if so, "
            f"and --skip-rows {line - 1} if it is a tap"
        )
