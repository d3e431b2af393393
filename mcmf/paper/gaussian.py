"""The paper's Gaussian approximation of the BER: equations (12) to (14)."""

from functools import partial

import numpy as np
from scipy import special

from mcmf.paper.filters import normalised
from mcmf.paper.model import CSI, pattern_rates
from mcmf.support import checks, mixture, search
from mcmf.support.checks import Array, ArrayLike

MAX_SUMMED_TAPS = 16  # (13) has 2^L terms. Beyond this, an integral takes the sum's place
REACH = 8  # standard deviations beyond the outermost mean, past which no threshold can gain


def _moments(csi: CSI, f: Array) -> tuple[Array, Array]:
    """Equation (12): μ and σ of y for every bit pattern. Odd entries send a 1."""
    rates = pattern_rates(csi)
    return rates @ f, np.sqrt(rates @ f**2)


def _log_errors(mean: Array, deviation: Array, threshold: Array) -> Array:
    """The two terms of (14), averaged as in (13): false alarms and misses, as logarithms."""
    above = mean - threshold[..., None]
    certain = np.where(above >= 0, np.inf, -np.inf)  # with no molecules y is 0, and a tie is a 1
    z = np.divide(above, deviation, out=certain, where=deviation > 0)
    terms = special.log_ndtr([z[..., 0::2], -z[..., 1::2]])  # log Q(-z)
    return np.logaddexp.reduce(terms, axis=-1) - np.log(mean.size)


def gaussian_ber(csi: CSI, weights: ArrayLike, threshold: float) -> float:
    """Equations (13) and (14), with the priors of ½.

    >>> print(f"{gaussian_ber(CSI([[12]], background=4), [1], threshold=8):.5f}")  # Q(2)
    0.02275
    """
    f, scale = normalised(csi, weights)
    level = np.array(checks.number("threshold", threshold, signed=True) / scale)
    errors, _ = _error_function(csi, f, mixture.FINE)
    return float(np.exp(np.logaddexp(*errors(level))))


def gaussian_threshold(csi: CSI, weights: ArrayLike) -> float:
    """The threshold that minimises `gaussian_ber`, over all of its local minima.

    >>> csi = CSI([[12]], background=4)
    >>> print(f"{gaussian_threshold(csi, [1]):.2f}")
    8.45
    """
    f, scale = normalised(csi, weights)
    errors, (mean, deviation) = _error_function(csi, f, mixture.COARSE)
    low, high = (mean - REACH * deviation).min() - 1, (mean + REACH * deviation).max() + 1
    return search.best_threshold(errors, low, high) * scale


def _error_function(csi: CSI, f: Array, floor: float) -> tuple[search.LogErrors, tuple]:
    """`_log_errors` as a function of the threshold, and values of μ and σ that span all others."""
    if csi.n_taps <= MAX_SUMMED_TAPS:
        moments = _moments(csi, f)
        return partial(_log_errors, *moments), moments
    parts = np.vstack([np.full(csi.n_samples, csi.background), csi.taps])
    means, variances = parts @ f, parts @ f**2
    return partial(mixture.log_errors, means, variances, floor), mixture.extremes(means, variances)
