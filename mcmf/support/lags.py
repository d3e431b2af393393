"""Rows that each belong to one symbol of a stream. Lag 0 is the present, and 1 the one before."""

import numpy as np

from mcmf.support.checks import Array

ROUNDING = 1e-12  # of a symbol: a time this near its end is at its end


def row_lags(n_causal: int, n_later: int) -> list[int]:
    """The present, the earlier ones, and then the later ones: 0, 1, 2, ..., -1, -2, ..."""
    return [*range(n_causal), *range(-1, -n_later - 1, -1)]


def symbols_ahead(time: float) -> int:
    """How many later symbols have begun before `time`, in symbols since the present one began."""
    return max(int(np.ceil(time - ROUNDING)) - 1, 0)


def side_by_side(rows: Array, n_later: int, before: int, after: int) -> Array:
    """For each lag that reaches them, what it adds to `before` + 1 + `after` symbols in a row."""
    n_causal, silence = len(rows) - n_later, np.zeros(rows.shape[1])
    row = dict(zip(row_lags(n_causal, n_later), rows))
    symbols, lags = range(-before, after + 1), row_lags(n_causal + before, n_later + after)
    return np.array([np.concatenate([row.get(lag + k, silence) for k in symbols]) for lag in lags])
