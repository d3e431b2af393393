"""The linear filter of lowest BER, which the paper's Remark 3 leaves open."""

from typing import NamedTuple

import numpy as np
import scipy

from mcmf.exact.ber import exact_ber
from mcmf.exact.threshold import exact_threshold
from mcmf.exact.transform import MAX_EXPONENT, Law, contour, error_laws
from mcmf.paper.filters import all_filters
from mcmf.paper.model import CSI
from mcmf.support.checks import Array

BLURS = (0.3, 0.1, 0.03)  # standard deviations of the blur, times the tilt
UNBEATABLE = 1e-290  # floats leave no room to improve on this BER
MAX_STEEPNESS = 40  # tilt times the width of y: a steeper tail would leave too little blur
MAX_BLURRED_TERMS = 4000  # the search needs a direction, not an accurate value
SEARCH = {"maxfun": 60, "ftol": 1e-7}


class _Rated(NamedTuple):
    ber: float
    weights: Array
    threshold: float


def min_ber_filter(csi: CSI) -> tuple[Array, float]:
    """Weights and threshold at a local minimum of `exact_ber`. The largest weight is ±1.

    The result is never worse than any of `all_filters` at its `exact_threshold`. The exact BER
    is a staircase, so the search follows its gradient under a blur that shrinks step by step.

    >>> from mcmf import DiffusionChannel
    >>> csi = DiffusionChannel().csi(1e5)
    >>> weights, threshold = min_ber_filter(csi)
    >>> print(f"{exact_ber(csi, weights, threshold):.2e}")
    2.69e-04
    """
    found = [_rate(csi, f) for f in all_filters(csi).values()]
    matched, best = found[0], min(found, key=lambda rated: rated.ber)
    if best.ber > UNBEATABLE:
        starts = [matched] if best is matched else [matched, best]
        for _, f, threshold in starts:
            for blur in BLURS:
                f, threshold = _descend(csi, f, threshold, blur)
            found.append(_rate(csi, f))
    best = min(found, key=lambda rated: rated.ber)
    return best.weights, best.threshold


def _rate(csi: CSI, f: Array) -> _Rated:
    f = f / np.abs(f).max()
    threshold = exact_threshold(csi, f)
    return _Rated(exact_ber(csi, f, threshold), f, threshold)


def _descend(csi: CSI, f: Array, threshold: float, blur: float) -> tuple[Array, float]:
    """Minimise the log of the blurred BER from the given start."""
    zero, one = error_laws(csi, f)
    mean = csi.background + csi.taps.sum(axis=0) / 2
    spread = np.sqrt(mean + 1e-3 * mean.max())
    width = np.linalg.norm(f * spread)
    tilt = min(contour(zero, threshold).tilt, contour(one, -threshold).tilt, MAX_STEEPNESS / width)
    deviation = blur / max(tilt, 1 / width) / width

    # Search in units of each sample's noise, and around the mean of y, where the problem is
    # well scaled. Only the direction of the weights counts.
    def unpack(x: Array) -> tuple[Array, float]:
        weights = x[:-1] / np.linalg.norm(x[:-1]) / spread
        return weights, x[-1] + weights @ mean

    def objective(x: Array) -> tuple[float, Array]:
        weights, level = unpack(x)
        total, slope = _blurred_ber(csi, weights, level, deviation)
        along = (slope[:-1] + slope[-1] * mean) / spread
        direction = weights * spread
        across = (along - direction * (direction @ along)) / np.linalg.norm(x[:-1])
        return total, np.r_[across, slope[-1]]

    start = np.r_[f * spread, threshold - f @ mean] / width
    fit = scipy.optimize.minimize(objective, start, jac=True, method="L-BFGS-B", options=SEARCH)
    weights, level = unpack(fit.x)
    return weights / np.abs(weights).max(), level / np.abs(weights).max()


def _blurred_ber(csi: CSI, f: Array, level: float, deviation: float) -> tuple[float, Array]:
    """The log of both blurred tails' sum, and its gradient in the weights and then the level."""
    scale = np.abs(f).max()
    zero, one = error_laws(csi, f / scale)
    log0, slope0 = _blurred_tail(zero, level / scale, deviation / scale)
    log1, slope1 = _blurred_tail(one, -level / scale, deviation / scale)
    total = np.logaddexp(log0, log1)
    return total, (np.exp(log0 - total) * slope0 - np.exp(log1 - total) * slope1) / scale


def _blurred_tail(law: Law, level: float, deviation: float) -> tuple[float, Array]:
    """log P(y + Gaussian blur ≥ level), and its gradient in the weights and then the level."""
    line = contour(law, level, deviation)
    dt = 2 * np.pi / line.period
    z = line.tilt + 1j * dt * np.arange(min(int(6 / deviation / dt) + 2, MAX_BLURRED_TERMS))
    gain = np.exp(np.minimum(line.tilt * law.f, MAX_EXPONENT) + 1j * np.outer(z.imag, law.f))
    taps = (gain - 1) @ law.isi.T
    top = np.maximum(taps.real, 0)
    on, off = np.exp(taps - top), np.exp(-top)
    log_terms = (gain - 1) @ law.base + (top + np.log((on + off) / 2)).sum(axis=1)
    log_terms += (deviation * z) ** 2 / 2 - z * level
    terms = np.exp(log_terms - log_terms[0].real) * dt / np.pi
    terms[0] /= 2
    value = max((terms / z).real.sum(), 1e-300)
    by_weight = terms @ (gain * (law.base + (on / (on + off)) @ law.isi))
    gradient = np.r_[by_weight.real, -terms.real.sum()] / max(value, 1e-30)
    return log_terms[0].real + np.log(value), gradient
