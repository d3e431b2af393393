"""The paper's Gaussian approximation of the bit error rate (BER): equations (12) to (14).

A false alarm is a 0 that is decided as 1. A miss is a 1 that is decided as 0.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from mcmf.paper.filters import normalised
from mcmf.paper.model import CSI, pattern_rates
from mcmf.support import checks, mixture, search
from mcmf.support.checks import Array, ArrayLike

# Up to this number of taps L, the BER (13) is summed term by term. The sum has 2^L terms, so longer
# channels use an integral from mcmf/support/mixture.py instead.
MAX_SUMMED_TAPS = 16
# The threshold search needs the BER at about a hundred thresholds, for which the integral shares
# its work. So the search sums only this many taps, unless the integral would be very long.
MAX_SEARCHED_TAPS = 9
# The sum leaves out each tap that is smaller than this fraction of the signal, because every tap
# doubles the work. A pulse that arrives many symbols after its release has many such taps.
NEGLIGIBLE = 1e-15
# The threshold search extends this many standard deviations beyond the lowest and the highest mean
# output. Further out, the Gaussian tails are below 1e-15, and the BER is practically ½.
SEARCH_DEVIATIONS = 8


class _Approximation(NamedTuple):
    """The Gaussian approximation for one channel and one filter.

    `mean` and `deviation` hold the mean and the standard deviation of the output for each bit
    pattern. For the integral, they hold only the lowest mean, the highest mean and the largest
    standard deviation.
    """

    log_errors: search.LogErrors
    mean: Array
    deviation: Array


def _moments(csi: CSI, f: Array) -> tuple[Array, Array]:
    """Return the mean and the standard deviation (12) of the output for every bit pattern.

    The current bit is 1 in the entries with an odd index, and 0 in the others.
    """
    rates = pattern_rates(csi)
    return rates @ f, np.sqrt(rates @ f**2)


def _log_errors(mean: Array, deviation: Array, threshold: Array) -> Array:
    """Return the log probabilities of a false alarm and of a miss, from (13) and (14)."""
    above = mean - threshold[..., None]
    # Without molecules, the output is exactly 0 and the decision is certain. An output that
    # equals the threshold is decided as 1.
    certain = np.where(above >= 0, np.inf, -np.inf)
    z = np.divide(above, deviation, out=certain, where=deviation > 0)
    terms = special.log_ndtr([z[..., 0::2], -z[..., 1::2]])  # log_ndtr(z) is log Q(-z).
    return np.logaddexp.reduce(terms, axis=-1) - np.log(mean.size)


def gaussian_ber(csi: CSI, weights: ArrayLike, threshold: float) -> float:
    """Return the bit error rate (BER) under the paper's Gaussian approximation.

    Equations (12) to (14): for each pattern of bits, the filter's output is assumed to be Gaussian
    with mean μ and standard deviation σ. The error probability is Q((threshold - μ) / σ) if a 0 is
    sent, and Q((μ - threshold) / σ) if a 1 is sent, where Q is the standard Gaussian tail
    probability. The BER is the average over all patterns, with 0 and 1 equally likely.
    `exact_ber` gives the BER without this approximation.

    With more than 16 taps, the average is computed by an integral, which needs σ > 0. The function
    therefore sets a lower limit on σ, separately for a sent 0 and for a sent 1. The limit is 0.03 %
    of the largest σ that any pattern gives for that bit. For speed, `gaussian_threshold` may use
    the integral from 10 taps on, with a limit of 1 %.

    >>> print(f"{gaussian_ber(CSI([[12]], background=4), [1], threshold=8):.5f}")  # Q(2)
    0.02275
    """
    f, scale = normalised(csi, weights)
    level = np.array(checks.number("threshold", threshold, signed=True) / scale)
    is_short = csi.n_taps <= MAX_SUMMED_TAPS
    errors = (_by_sum(csi, f) if is_short else _by_integral(csi, f, mixture.FINE_FLOOR)).log_errors
    return float(np.exp(np.logaddexp(*errors(level))))


def gaussian_threshold(csi: CSI, weights: ArrayLike) -> float:
    """Return the threshold that minimises `gaussian_ber` for these weights.

    The BER can have several local minima. The search looks for the lowest of them.

    >>> csi = CSI([[12]], background=4)
    >>> print(f"{gaussian_threshold(csi, [1]):.2f}")
    8.45
    """
    f, scale = normalised(csi, weights)
    # The number of points in the integral grows with the spread of the ISI relative to the noise.
    spread = np.abs(csi.taps[1:] @ f).sum() / np.sqrt((1 + csi.background) * f @ f)
    is_short = csi.n_taps <= min(max(MAX_SEARCHED_TAPS, np.log2(1 + 16 * spread)), MAX_SUMMED_TAPS)
    approximation = _by_sum(csi, f) if is_short else _by_integral(csi, f, mixture.COARSE_FLOOR)
    errors, mean, deviation = approximation
    margin = SEARCH_DEVIATIONS * deviation
    low, high = (mean - margin).min() - 1, (mean + margin).max() + 1
    return search.best_threshold(errors, low, high) * scale


def _by_sum(csi: CSI, f: Array) -> _Approximation:
    """Set up the BER (13) as a sum over all bit patterns."""
    matters = csi.taps.max(axis=1) >= NEGLIGIBLE * csi.signal.max()
    moments = _moments(CSI(csi.taps[matters], csi.background), f)
    return _Approximation(partial(_log_errors, *moments), *moments)


def _by_integral(csi: CSI, f: Array, floor: float) -> _Approximation:
    """Set up the BER (13) as an integral. `floor` sets the minimum of σ (see `gaussian_ber`)."""
    parts = np.vstack([np.full(csi.n_samples, csi.background), csi.taps])
    means, variances = parts @ f, parts @ f**2
    errors = mixture.log_errors(means, variances, floor)
    return _Approximation(errors, *mixture.extremes(means, variances))
