"""A numerical search for the linear filter with the lowest bit error rate (BER).

The paper does not derive this filter. Its Remark 3 notes that minimising the approximate BER is
intractable in general.

The counts are whole numbers, so the exact BER is a piecewise constant function of the weights and
has no useful gradient. The search therefore uses graduated optimisation. It smooths the BER by
adding Gaussian noise to the filter output y, minimises the smoothed BER with L-BFGS, and repeats
this with less noise.

A tail probability of y falls by a factor of about e when the threshold rises by 1/s. The rate s is
called the tilt (see transform.py). The search uses the tilt to choose the amount of noise.
"""

from typing import NamedTuple

import numpy as np
import scipy

from mcmf.exact.ber import error_contours, estimate_ber
from mcmf.exact.chernoff import chernoff_filter
from mcmf.exact.threshold import exact_threshold
from mcmf.exact.transform import MAX_EXPONENT, Distribution, contour, error_distributions
from mcmf.paper.filters import all_filters
from mcmf.paper.model import CSI
from mcmf.support.checks import Array

# The standard deviation of the added noise in each stage of the search, in units of 1 / tilt. The
# values are below 1, so that the smoothed BER stays close to the exact BER.
SMOOTHING_STAGES = (0.1, 0.03)
# The search is skipped if one of the known filters already has a BER below this value,
# because floats underflow near 1e-308.
MIN_BER_TO_SEARCH = 1e-290
# A very large tilt would give too little noise to smooth the BER. The tilt that sets the noise is
# therefore limited to MAX_TILT / (standard deviation of y).
MAX_TILT = 40
# The largest number of terms in the Fourier inversion of a smoothed tail probability. The number
# can be small, because the search needs only a direction of descent and not an accurate BER.
MAX_SMOOTHED_TERMS = 4000
# L-BFGS stops after about `maxfun` evaluations, which limits the run time, or when the relative
# change of the log BER falls below `ftol`.
STOPPING = {"maxfun": 60, "ftol": 1e-7}


class _Candidate(NamedTuple):
    """A filter with its best threshold and its exact BER at that threshold."""

    ber: float
    weights: Array
    threshold: float


def min_ber_filter(csi: CSI) -> tuple[Array, float]:
    """Search for the weights and the threshold with the lowest exact bit error rate (BER).

    The search starts from `chernoff_filter`, or from one of `all_filters` if that has a lower BER
    at its `exact_threshold`. The result is never worse than the start. The search is local, so a
    better filter may exist. When the counts are very small, it may simply return its start.

    Parameters
    ----------
    csi : CSI
        The expected counts of the channel, with M samples per symbol. The first tap must not be
        all zeros.

    Returns
    -------
    weights : array of shape (M,)
        The filter, scaled so that the largest magnitude of a weight is 1.
    threshold : float
        The `exact_threshold` of these weights.

    Examples
    --------
    >>> from mcmf import DiffusionChannel, exact_ber
    >>> csi = DiffusionChannel().csi(1e5)
    >>> weights, threshold = min_ber_filter(csi)
    >>> print(f"{exact_ber(csi, weights, threshold):.2e}")
    2.69e-04
    """
    starts = [chernoff_filter(csi).weights, *all_filters(csi).values()]
    best = min((_evaluate(csi, f) for f in starts), key=lambda candidate: candidate.ber)
    if best.ber > MIN_BER_TO_SEARCH:
        _, f, threshold = best
        for smoothing in SMOOTHING_STAGES:
            f, threshold = _descend(csi, f, threshold, smoothing)
        best = min(best, _evaluate(csi, f), key=lambda candidate: candidate.ber)
    return best.weights, best.threshold


def _evaluate(csi: CSI, f: Array) -> _Candidate:
    f = f / np.abs(f).max()
    threshold = exact_threshold(csi, f)
    ber = estimate_ber(csi, f, threshold)
    return _Candidate(ber.value or ber.high, f, threshold)


def _descend(csi: CSI, f: Array, threshold: float, smoothing: float) -> tuple[Array, float]:
    """Minimise the log of the smoothed BER, starting from the given weights and threshold."""
    lines = error_contours(*error_distributions(csi, f), threshold)
    mean = csi.background + csi.taps.sum(axis=0) / 2
    # The small second term keeps `count_std` above 0, because later lines divide by it.
    count_std = np.sqrt(mean + 1e-3 * mean.max())
    y_std = np.linalg.norm(f * count_std)
    tilt = min(lines[0].tilt, lines[1].tilt, MAX_TILT / y_std)
    noise_std = smoothing / max(tilt, 1 / y_std) / y_std

    # The optimiser needs variables of similar size, so it works on a rescaled vector x:
    #   x[:-1] = weights * count_std
    #   x[-1] = threshold - (mean of y)
    # `unpack` converts x back to weights and a threshold. It also normalises the weights, because
    # their overall scale does not affect the lowest BER.
    def unpack(x: Array) -> tuple[Array, float]:
        weights = x[:-1] / np.linalg.norm(x[:-1]) / count_std
        return weights, x[-1] + weights @ mean

    def objective(x: Array) -> tuple[float, Array]:
        weights, threshold = unpack(x)
        total, slope = _smoothed_ber(csi, weights, threshold, noise_std)
        # The chain rule turns `slope` into the gradient with respect to x. The normalisation in
        # `unpack` removes the component of the gradient that is parallel to the weights.
        gradient = (slope[:-1] + slope[-1] * mean) / count_std
        direction = weights * count_std
        projected = (gradient - direction * (direction @ gradient)) / np.linalg.norm(x[:-1])
        return total, np.r_[projected, slope[-1]]

    start = np.r_[f * count_std, threshold - f @ mean] / y_std
    fit = scipy.optimize.minimize(objective, start, jac=True, method="L-BFGS-B", options=STOPPING)
    weights, threshold = unpack(fit.x)
    return weights / np.abs(weights).max(), threshold / np.abs(weights).max()


def _smoothed_ber(csi: CSI, f: Array, threshold: float, noise_std: float) -> tuple[float, Array]:
    """Return log(2 BER) with Gaussian noise added to y, and the gradient of that logarithm.

    The gradient has one entry per weight, followed by one entry for the threshold.
    """
    scale = np.abs(f).max()
    zero, one = error_distributions(csi, f / scale)
    log0, slope0 = _smoothed_tail(zero, threshold / scale, noise_std / scale)
    log1, slope1 = _smoothed_tail(one, -threshold / scale, noise_std / scale)
    total = np.logaddexp(log0, log1)
    return total, (np.exp(log0 - total) * slope0 - np.exp(log1 - total) * slope1) / scale


def _smoothed_tail(dist: Distribution, threshold: float, noise_std: float) -> tuple[float, Array]:
    """Return log P(y + Gaussian noise ≥ threshold), and the gradient of that logarithm.

    The probability is computed as the inverse Laplace transform of G(z) / z, where G is the moment
    generating function of y plus the noise. The integral is evaluated with the trapezoidal rule.
    """
    line = contour(dist, threshold, noise_std)
    dt = 2 * np.pi / line.period
    # Stop the integral at the frequency 6 / noise_std. At that frequency, the Gaussian noise has
    # reduced the integrand by a factor of exp(-18).
    z = line.tilt + 1j * dt * np.arange(min(int(6 / noise_std / dt) + 2, MAX_SMOOTHED_TERMS))
    gain = np.exp(np.minimum(line.tilt * dist.f, MAX_EXPONENT) + 1j * np.outer(z.imag, dist.f))
    taps = (gain - 1) @ dist.isi.T
    # Each interfering bit multiplies G(z) by (exp(taps) + 1) / 2. Dividing this factor by exp(top)
    # avoids overflow.
    top = np.maximum(taps.real, 0)
    on, off = np.exp(taps - top), np.exp(-top)
    log_terms = (gain - 1) @ dist.base + (top + np.log((on + off) / 2)).sum(axis=1)
    log_terms += (noise_std * z) ** 2 / 2 - z * threshold
    terms = np.exp(log_terms - log_terms[0].real) * dt / np.pi
    terms[0] /= 2
    value = max((terms / z).real.sum(), 1e-300)
    by_weight = terms @ (gain * (dist.base + (on / (on + off)) @ dist.isi))
    gradient = np.r_[by_weight.real, -terms.real.sum()] / max(value, 1e-30)
    return log_terms[0].real + np.log(value), gradient
