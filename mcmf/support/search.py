"""The threshold of fewest errors, where false alarms fall with it and misses rise."""

from collections.abc import Callable

import numpy as np
import scipy

from mcmf.support.checks import Array

CLOSE = 2e-3  # in log BER: an interval that can gain less than this is not split again
MAX_SPLITS = 30
BATCH = 64  # thresholds at a time, to bound the memory
POLISHED = 4  # local minima that get a fine search

LogErrors = Callable[[Array], Array]  # thresholds -> logs of false alarms and of misses


def best_threshold(errors: LogErrors, low: float, high: float) -> float:
    """The lowest of all local minima of the two errors' sum, between `low` and `high`."""
    return _polish(errors, *_survey(errors, low, high))


def _survey(errors: LogErrors, low: float, high: float) -> tuple[Array, Array]:
    """Thresholds that miss no dip of the BER, and the log BER at each.

    False alarms fall with the threshold and misses rise, so on [a, b] the BER is at least
    alarms(b) + misses(a). Every interval that this cannot rule out is split.
    """
    grid = np.linspace(low, high, 33)
    logs = errors(grid)
    for _ in range(MAX_SPLITS):
        alarms, misses = logs
        floor = np.logaddexp(alarms[1:], misses[:-1])
        undecided = floor < np.logaddexp(alarms, misses).min() - CLOSE
        if not undecided.any():
            break
        middle = (grid[1:] + grid[:-1])[undecided] / 2
        grid, order = np.unique(np.r_[grid, middle], return_index=True)
        parts = np.array_split(middle, 1 + len(middle) // BATCH)
        logs = np.hstack([logs, *map(errors, parts)])[:, order]
    return grid, np.logaddexp(*logs)


def _polish(errors: LogErrors, grid: Array, log_ber: Array) -> float:
    """The best threshold within the deepest dips of the survey."""
    found = [(log_ber.min(), grid[log_ber.argmin()])]
    dips = 1 + np.flatnonzero((log_ber[1:-1] < log_ber[:-2]) & (log_ber[1:-1] <= log_ber[2:]))
    for i in dips[np.argsort(log_ber[dips])[:POLISHED]]:
        fit = scipy.optimize.minimize_scalar(
            lambda x: np.logaddexp(*errors(np.array(x))),
            bounds=(grid[i - 1], grid[i + 1]),
            options={"xatol": 1e-7 * (grid[i + 1] - grid[i - 1])},
        )
        found.append((fit.fun, fit.x))
    return float(min(found)[1])
