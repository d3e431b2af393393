"""The paper's Gaussian approximation of the BER: equations (12) to (14)."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mcmf.paper import many_taps
from mcmf.paper.filters import TIE, normalised
from mcmf.paper.model import CSI, pattern_rates
from mcmf.support import checks
from mcmf.support.checks import Array

MAX_TAPS = 16  # (13) has a term for each of the 2^L bit patterns; beyond this, see many_taps.py
REACH = 8  # standard deviations beyond the outermost mean, past which no threshold can gain
CLOSE = 2e-3  # in log BER: an interval that can gain less than this is not split again
MAX_SPLITS = 30
POLISHED = 4  # local minima that get a fine search
BLOCK = 2**20  # thresholds times patterns in memory at a time

LogErrors = Callable[[ArrayLike], Array]  # thresholds -> logs of false alarms and of misses


def gaussian_ber(csi: CSI, weights: ArrayLike, threshold: float) -> float:
    """Equations (13) and (14), with the priors of ½.

    >>> print(f"{gaussian_ber(CSI([[12]], background=4), [1], threshold=8):.5f}")  # Q(2)
    0.02275
    """
    f, scale = normalised(csi, weights)
    threshold = checks.number("threshold", threshold, signed=True) / scale
    return float(np.exp(np.logaddexp(*_error_function(csi, f, many_taps.FINE)(threshold))))


def gaussian_threshold(csi: CSI, weights: ArrayLike) -> float:
    """The threshold that minimises `gaussian_ber`, over all of its local minima.

    >>> csi = CSI([[12]], background=4)
    >>> print(f"{gaussian_threshold(csi, [1]):.2f}")
    8.45
    """
    f, scale = normalised(csi, weights)
    errors = _error_function(csi, f, many_taps.COARSE)
    return _polish(errors, *_survey(errors, *_range(csi, f))) * scale


def _error_function(csi: CSI, f: Array, floor: float) -> LogErrors:
    if csi.n_taps > MAX_TAPS:
        return partial(many_taps.log_errors, csi, f, floor)
    return partial(_log_errors, _moments(csi, f))


def _range(csi: CSI, f: Array) -> tuple[float, float]:
    """The lowest and the highest threshold worth trying."""
    mean, deviation = _moments(csi, f) if csi.n_taps <= MAX_TAPS else many_taps.extremes(csi, f)
    return (mean - REACH * deviation).min() - 1, (mean + REACH * deviation).max() + 1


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
        logs = np.hstack([logs, errors(middle)])[:, order]
    return grid, np.logaddexp(*logs)


def _polish(errors: LogErrors, grid: Array, log_ber: Array) -> float:
    """The best threshold within the deepest dips of the survey."""
    found = [(log_ber.min(), grid[log_ber.argmin()])]
    dips = 1 + np.flatnonzero((log_ber[1:-1] < log_ber[:-2]) & (log_ber[1:-1] <= log_ber[2:]))
    for i in dips[np.argsort(log_ber[dips])[:POLISHED]]:
        fit = scipy.optimize.minimize_scalar(
            lambda x: np.logaddexp(*errors(x)),
            bounds=(grid[i - 1], grid[i + 1]),
            options={"xatol": 1e-7 * (grid[i + 1] - grid[i - 1])},
        )
        found.append((fit.fun, fit.x))
    return float(min(found)[1])


def _moments(csi: CSI, f: Array) -> tuple[Array, Array]:
    """μ and σ of (12) for every bit pattern; odd entries send a 1."""
    rates = pattern_rates(csi, MAX_TAPS)
    return rates @ f, np.sqrt(rates @ f**2)


def _log_errors(moments: tuple[Array, Array], threshold: ArrayLike) -> Array:
    """The two terms of (14), averaged as in (13): false alarms and misses, as logarithms."""
    mean, deviation = moments
    level = np.asarray(threshold, dtype=float)[..., None]
    if level.size > 1 and level.size * mean.size > BLOCK:
        return np.hstack([_log_errors(moments, half) for half in np.array_split(level[:, 0], 2)])
    # A pattern that brings no molecule has y = 0 for certain, and a tie is a 1.
    certain = np.where(level <= TIE, np.inf, -np.inf)
    z = np.where(deviation > 0, (mean - level) / np.where(deviation > 0, deviation, 1), certain)
    terms = scipy.special.log_ndtr([z[..., 0::2], -z[..., 1::2]])
    return np.logaddexp.reduce(terms, axis=-1) - np.log(mean.size)
