"""Tail probabilities of a Gaussian mixture, with a run time that is linear in the number of bits.

Given the bits, the output y is Gaussian. Each bit that is 1 adds its own term to the mean and to
the variance of y. A direct sum over all bit patterns takes exponential time. However, the moment
generating function E[exp(z y)] is a product with one factor per bit, and a tail probability is its
inverse Laplace transform:

    P(y ≥ ξ) = ∫ E[exp(z (y - ξ))] / (2πi z) dz.

The integral runs along a vertical line in the complex plane, and is computed with the trapezoidal
rule. The real part of z on that line is called the tilt, as in exponential tilting.

The expensive part is E[exp(z y)], which does not depend on the threshold ξ. Neighbouring thresholds
use the same line, so a search over thresholds computes it only once for all of them.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from mcmf.support.checks import Array

# The numerical integral has a finite step and a finite length. Both are chosen so that the relative
# error from each is about exp(-ERROR_EXPONENT), which is 2e-9.
ERROR_EXPONENT = 20
# If y had a variance of 0 for some bit pattern, the integrand would not decay, and the integral
# could not be truncated. The term of y that does not depend on the interfering bits therefore gets
# a minimum variance, called the floor. The floor is this fraction of the largest variance of y.
FINE_FLOOR = 1e-7
# A higher variance floor for the threshold search. It is less accurate but shortens the integral.
COARSE_FLOOR = 1e-4
# Thresholds are lowered by this margin, so that an output of exactly 0 is decided as 1 when the
# threshold is 0. The margin must be far above 1e-50, which is the smallest standard deviation that
# `_upper_tail` uses.
TIE_MARGIN = 1e-40
# The best tilt is the saddle point, at which the integrand is smallest on the real axis. It is
# chosen from a grid in which each tilt is this many times the previous one. A coarse grid is
# enough, because every positive tilt gives the same integral. It affects only the numerical error.
TILT_RATIO = 1.15
# The number of array elements per block of the integral. It limits the memory used.
BLOCK_SIZE = 2**14
# The number of blocks that are kept for later thresholds.
CACHED_BLOCKS = 256


def log_errors(means: Array, variances: Array, floor: float) -> Callable[[Array], Array]:
    """Return a function that maps thresholds to the log probabilities of a false alarm and a miss.

    The filter output y is a sum of Gaussian terms with the given `means` and `variances`. The first
    term is always present. The second is present if the current bit is 1. Each further term belongs
    to an interfering bit, and is present with probability ½.

    `floor` is the smallest variance of y, as a fraction of the largest variance (see FINE_FLOOR).

    Both error probabilities include a factor of ½, because 0 and 1 are each sent half of the time.
    The two probabilities therefore add up to the bit error rate.
    """
    alarms = _tail(np.r_[means[0], means[2:]], np.r_[variances[0], variances[2:]], floor)
    # A miss happens when y is small, which means that -y is large. The means are therefore negated.
    one = -np.r_[means[:2].sum(), means[2:]], np.r_[variances[:2].sum(), variances[2:]]
    misses = _tail(*one, floor)

    def errors(thresholds: Array) -> Array:
        both = [(alarms(x - TIE_MARGIN), misses(TIE_MARGIN - x)) for x in thresholds.flat]
        return np.reshape(np.transpose(both), (2, *thresholds.shape)) - np.log(2)

    return errors


def extremes(means: Array, variances: Array) -> tuple[Array, Array]:
    """Return [lowest mean, highest mean] of y, and the largest standard deviation of y.

    The lowest and highest values are taken over all bit patterns.
    """
    bits = means[1:]
    return means[0] + np.array([bits[bits < 0].sum(), bits[bits > 0].sum()]), variances.sum() ** 0.5


def _tail(means: Array, variances: Array, floor: float) -> Callable[[float], float]:
    """Return a function that maps a threshold to log P(y ≥ threshold).

    Entry 0 of `means` and `variances` is always part of y. Each other entry is included with
    probability ½.
    """
    variances = np.r_[max(variances[0], floor * variances.sum(), 1e-100), variances[1:]]
    upper, lower = _upper_tail(means, variances), _upper_tail(-means, variances)
    mean = means[0] + means[1:].sum() / 2
    # If the threshold is below the mean of y, compute the lower tail and subtract it from 1. A
    # direct integral for the upper tail would need many more points in that case.
    return lambda x: upper(x) if x >= mean else np.log1p(-np.exp(lower(-x)))


def _upper_tail(means: Array, variances: Array) -> Callable[[float], float]:
    """Return a function that gives log P(y ≥ threshold), for a threshold at or above the mean."""

    def log_transform(z: Array) -> Array:
        """Return log E[exp(z y)] for each z."""
        parts = np.outer(z, means) + np.outer(z**2 / 2, variances)
        top = np.maximum(parts[:, 1:].real, 0)  # Subtracting `top` keeps exp() from overflowing.
        factors = (np.exp(-top) + np.exp(parts[:, 1:] - top)) / 2
        return parts[:, 0] + top.sum(axis=1) + np.log(factors.prod(axis=1) + 1e-320)

    width = np.abs(means).sum() + np.sqrt(variances.sum())
    lowest, highest = np.log([0.1 / width, 1e4 * width / variances[0]])
    tilts = np.exp(np.arange(lowest, highest, np.log(TILT_RATIO)))
    heights, doubled = log_transform(tilts), log_transform(2 * tilts)
    length = np.sqrt(2 * ERROR_EXPONENT / variances[0])  # where the integrand has died away
    size = max(BLOCK_SIZE // len(means), 16)

    @lru_cache(CACHED_BLOCKS)
    def block(i: int, step: float, start: float) -> tuple[Array, Array]:
        t = np.arange(start, min(start + (size - 0.5) * step, length), step)
        z = tilts[i] + 1j * t
        return t, np.exp(log_transform(z) - heights[i]) / z

    def log_tail(threshold: float) -> float:
        i = int(np.argmin(heights - tilts * threshold - np.log(tilts)))
        # exp(height) is the Chernoff bound on the tail. If the bound is far below the smallest
        # float, return the bound itself, because the exact value does not matter.
        height = heights[i] - tilts[i] * threshold
        if height < -1000:
            near = tilts[i] * TILT_RATIO ** np.linspace(-1, 1, 11)
            return (log_transform(near) - near * threshold).min()
        exponent = max(doubled[i] - 2 * tilts[i] * threshold, 0) - height + ERROR_EXPONENT
        # Round the exponent up, so that neighbouring thresholds get the same step.
        step = 2 * np.pi * tilts[i] / 2 ** (np.ceil(2 * np.log2(exponent)) / 2)
        total = -0.5 / tilts[i]  # The trapezoidal rule gives the first term half the weight.
        for start in np.arange(0, length, size * step):
            t, terms = block(i, step, start)
            total += (terms @ np.exp(-1j * t * threshold)).real
        return height + np.log(max(total * step / np.pi, 1e-300))

    return log_tail
