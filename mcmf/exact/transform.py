"""Tail probabilities P(y ≥ threshold) of the filter output y = fᵀr, by Fourier inversion.

The method has five steps.

1. Compute the moment generating function (MGF) of y, E[exp(s y)], which has a closed form.
2. Multiply the distribution of y by exp(s y), and normalise it. This operation is called
   exponential tilting, and s > 0 is called the tilt. The result is the tilted distribution.
3. Choose s so that the mean of the tilted distribution is close to the threshold. This value of s
   is called the saddlepoint. After tilting, values of y near the threshold are no longer rare, so
   even a tiny tail probability can be computed with a small relative error.
4. Write the tail probability as a product of two factors. The first factor is the Chernoff bound,
   E[exp(s y)] exp(-s threshold). The second factor is the mean of g(y - threshold) under the
   tilted distribution. Here g(x) is exp(-s x) for x ≥ 0, and 0 otherwise.
5. Bound the second factor. The function g lies between two band-limited functions, which are known
   as extremal functions. The mean of each of these functions is a finite Fourier sum. The two sums
   give an upper and a lower bound on the second factor, and therefore on the tail probability.

A Fourier sum is periodic in y, so it cannot distinguish values of y that differ by a whole number
of periods. The resulting error is called aliasing.

The extremal functions come from S. W. Graham and J. D. Vaaler, "A class of extremal functions for
the Fourier transform", Trans. Amer. Math. Soc. 265, 1981.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from mcmf.paper.model import CSI
from mcmf.support.checks import Array

Tail = tuple[float, float]  # A tail probability, and a bound on its absolute error.

# The aliasing error that is allowed, as a fraction of the Chernoff bound. The fraction is far below
# the 0.1 % tolerance of the BER, because a tail probability can be far below its Chernoff bound.
MAX_ALIASING = 1e-9
# To save time, a Fourier sum omits each frequency at which the magnitude of the characteristic
# function is below this value.
MIN_TERM = 1e-9
# Arguments of exp() are clipped to this value. It is well below 709, where exp() overflows, so that
# the results can still be added and multiplied without overflow.
MAX_EXPONENT = 600
# A probability whose logarithm is below this value is treated as 0. Floats underflow at exp(-745).
LOG_ZERO = -740
# The saddlepoint is chosen from a grid of tilts, each about 4 % larger than the one before. This
# coarse grid is enough, because the error bound is valid for any tilt.
LOG_TILT_STEP = 0.04
# The number of tilts at the top of the grid that are never chosen as the saddlepoint. To bound the
# aliasing error, we need the Chernoff bound at some tilts that are larger than the saddlepoint.
# Reserving the largest tilts ensures that the grid always has such tilts.
RESERVED_TILTS = 20
# The Fourier sum can only separate values of y that are at least one "step" apart. If the receiver
# often counts no molecule, y = 0 is very likely, and the sum is inaccurate for a threshold close
# to 0. So for a threshold within this number of steps from 0, we remove the case of no
# molecules from the sum, and add its exact probability afterwards.
NEAR_ZERO_STEPS = 100
# The number of complex values that are computed at a time, which limits the memory use.
BLOCK_SIZE = 2**18


@dataclass(frozen=True)
class Distribution:
    """The distribution of the filter output y = fᵀr when the current bit is known.

    Given all bits, the counts r are independent Poisson variables. Their means are `base` plus
    some rows of `isi`. Each row is included with probability ½, independently of the others.

    Attributes
    ----------
    f : array of shape (M,)
        The weights of the filter.
    base : array of shape (M,)
        The expected counts from the background and the current bit.
    isi : array of shape (L - 1, M)
        The expected counts that each interfering bit adds if it is 1.
    """

    f: Array
    base: Array
    isi: Array

    def log_mgf(self, s: Array | float) -> Array:
        """Return log E[exp(s y)] for real s. Each interfering bit adds one term to the result."""
        growth = np.expm1(np.minimum(np.multiply.outer(s, self.f), MAX_EXPONENT))
        return growth @ self.base + (np.logaddexp(0, growth @ self.isi.T) - np.log(2)).sum(axis=-1)

    @property
    def p_no_molecules(self) -> float:
        """The probability that all samples with a nonzero weight count zero molecules."""
        used = self.f != 0
        return np.exp(-self.base @ used) * np.prod((1 + np.exp(-self.isi @ used)) / 2)

    def tilts(self, threshold: float) -> Array:
        """Return a geometric grid of tilts whose range includes the saddlepoint for `threshold`."""
        rates = self.base + self.isi.sum(axis=0)
        extent = np.abs(self.f) @ rates + abs(threshold) + 1
        positive = self.f[(self.f > 0) & (rates > 0)]
        # Limit the tilt so that tilt × weight is at most 500, safely below MAX_EXPONENT.
        highest = min(500 / positive.max(), 1e16) if len(positive) else 1e16
        return np.exp(np.arange(np.log(0.1 / extent), np.log(highest), LOG_TILT_STEP))


def error_distributions(csi: CSI, f: Array) -> tuple[Distribution, Distribution]:
    """Return the distribution of y when a 0 is sent, and the distribution of -y when a 1 is sent.

    A 1 is detected wrongly when y is small, which means that -y is large. After the change of sign,
    both error probabilities are upper tail probabilities, so the same code can compute both.
    """
    base = np.full(csi.n_samples, csi.background)
    return Distribution(f, base, csi.taps[1:]), Distribution(-f, base + csi.signal, csi.taps[1:])


@dataclass(frozen=True)
class Contour:
    """The settings for computing one tail probability by Fourier inversion.

    The inversion evaluates the MGF at the complex points s + iω, where s is the tilt and ω is the
    frequency. These points lie on a vertical line, the integration contour.

    Attributes
    ----------
    dist : Distribution
        The distribution of y.
    threshold : float
        The threshold in the tail probability P(y ≥ threshold).
    tilt : float
        The tilt s, which is positive.
    log_chernoff : float
        The logarithm of the Chernoff bound, an upper bound on the tail probability.
    period : float
        The shortest period of the Fourier sum, in units of y, that keeps the aliasing small.
    log_aliasing : float
        The logarithm of an upper bound on the aliasing error.
    """

    dist: Distribution
    threshold: float
    tilt: float
    log_chernoff: float
    period: float
    log_aliasing: float


def contour(
    dist: Distribution, threshold: float, noise_std: float = 0, max_tilt: float = np.inf
) -> Contour:
    """Set the tilt to the saddlepoint, and choose a period that makes aliasing negligible.

    `noise_std` is the standard deviation of Gaussian noise that is added to y. If the saddlepoint
    is above `max_tilt`, the tilt is `max_tilt`, rounded up to the next value in `dist.tilts`.
    """
    s = dist.tilts(threshold)
    chernoff = dist.log_mgf(s) + (noise_std * s) ** 2 / 2 - s * threshold
    i = int(np.argmin((chernoff - np.log(s))[:-RESERVED_TILTS]))
    i = min(i, int(np.count_nonzero(s < max_tilt)))
    # Aliasing adds contributions from one period below the threshold and from one period above it.
    # The period must be long enough to make both contributions negligible.
    log_aliasing = max(min(chernoff[i], 0), LOG_ZERO - 20) + np.log(MAX_ALIASING)
    above = np.min((chernoff[i + 1 :] - log_aliasing) / (s[i + 1 :] - s[i]))
    period = max(-log_aliasing / s[i], above)
    return Contour(dist, threshold, s[i], chernoff[i], period, log_aliasing + np.log(2))


def fourier_terms(line: Contour, step: float, n: int, p_zero: float = 0) -> tuple[Array, ...]:
    """Return the terms of the Fourier sums for a tail probability and for its error bound.

    The sums use the extremal functions of Graham and Vaaler (1981) with bandwidth 1 / `step`.
    Multiplying term k by exp(-2πi k j / n) raises the threshold by j steps, so an FFT of the terms
    gives the sums for many thresholds.

    Parameters
    ----------
    line : Contour
        The distribution, the threshold and the tilt.
    step : float
        The resolution in y.
    n : int
        The number of frequencies. The period of the sums is n × `step`.
    p_zero : float
        The probability of counting no molecule (y = 0). This probability is left out of both sums.
        Pass 0 to leave nothing out.

    Returns
    -------
    k : array
        The indices of the frequencies whose terms are not negligible.
    tail_terms, error_terms : complex arrays with the shape of k
        To get the tail probability, add up the real parts of `tail_terms` and multiply the sum by
        the Chernoff bound. `error_terms` gives the error bound in the same way.
    """
    dt = 2 * np.pi / (n * step)
    k, phi = _characteristic(line.dist, line.tilt, dt, n)
    if p_zero:
        rest = np.full(n, -np.exp(np.log(p_zero) - line.dist.log_mgf(line.tilt)), complex)
        rest[k] += phi
        k, phi = np.arange(n), rest
    u = k / n
    damping = line.tilt * step
    series = 1 / np.expm1(min(damping, MAX_EXPONENT) + 2j * np.pi * u)
    slope = damping * (1 / np.expm1(min(damping, MAX_EXPONENT)) - series) / (2j * np.pi)
    terms = np.where(k > 0, 2, 1) / n * phi * np.exp(-1j * k * dt * line.threshold)
    return k, terms * ((1 - u) * (0.5 + series) + slope), terms * (1 - u) / 2


def tail(line: Contour, step: float) -> Tail:
    """Return P(y ≥ threshold) and its error bound. A smaller `step` gives a tighter bound."""
    if line.log_chernoff < LOG_ZERO:
        return 0.0, 0.0
    # Without background, the receiver often counts no molecule, so y = 0 has a large probability.
    # If the threshold is near 0, this probability is left out of the Fourier sum and handled
    # exactly.
    p_zero = line.dist.p_no_molecules if abs(line.threshold) < NEAR_ZERO_STEPS * step else 0.0
    _, value, bound = fourier_terms(line, step, int(np.ceil(line.period / step)), p_zero)
    scale = np.exp(line.log_chernoff)
    error = scale * (abs(bound.real.sum()) + 10 * MIN_TERM) + np.exp(line.log_aliasing)
    return float(scale * value.real.sum() + p_zero * (line.threshold <= 0)), float(error)


def _characteristic(dist: Distribution, tilt: float, dt: float, n: int) -> tuple[Array, Array]:
    """Evaluate the characteristic function of the tilted distribution at n frequencies.

    At the frequency k × dt, for k < n, the value is E[exp((tilt + i k dt) y)] / E[exp(tilt y)].
    Return the indices k at which the value is not negligible, and the values at those indices.
    """
    gain = np.exp(np.minimum(tilt * dist.f, MAX_EXPONENT))
    rates = np.vstack([dist.base, dist.isi]) * gain
    totals = rates.sum(axis=1)
    # For each interfering bit, `on` is the probability of a 1 after tilting. `off` is 1 - `on`.
    logit = (totals[1:] - dist.isi.sum(axis=1))[:, None]
    on, off = special.expit(logit), special.expit(-logit)

    # For speed, split k into a multiple of `width` and a remainder. The factor exp(i k dt f) then
    # splits into two factors, which are stored in the small tables `coarse` and `fine`. The sum
    # over the samples becomes a matrix product of these tables.
    width = min(n, 256)
    fine = np.exp(1j * dt * np.outer(dist.f, np.arange(width)))
    rows = max(1, BLOCK_SIZE // (width * len(rates)))
    found = []
    for start in range(0, n, rows * width):
        first = np.arange(start, min(start + rows * width, n), width)
        coarse = rates[:, None, :] * np.exp(1j * dt * np.outer(first, dist.f))
        exponent = (coarse.reshape(-1, len(dist.f)) @ fine).reshape(len(rates), -1)[:, : n - start]
        exponent -= totals[:, None]
        # Complex exponentials are expensive, so first discard the negligible terms by using a
        # real upper bound on their magnitude.
        size = np.exp(np.maximum(exponent.real, -60))
        keep = np.flatnonzero(size[0] * np.prod(off + on * size[1:], axis=0) > MIN_TERM)
        factor = np.exp(exponent[:, keep])
        found.append((start + keep, factor[0] * np.prod(off + on * factor[1:], axis=0)))
    k, phi = map(np.concatenate, zip(*found))
    return k, phi
