"""Tails of a Gaussian y whose mean and variance are sums over random bits, in linear time.

The moment generating function of y has one factor a bit, and a tail of y is one integral of it:
P(y ≥ ξ) = ∫ E[exp(z (y - ξ))] / (2πi z) dz.
"""

import numpy as np

from mcmf.support.checks import Array

DIGITS = 20  # the integral's step and length each cause a relative error of about exp(-DIGITS)
# A variance can be 0, and the integral would have no end. So no variance is less than
# this share of the tail's largest. A search for a threshold can afford the coarser, quicker value.
FINE, COARSE = 1e-7, 1e-3
SHARP = 1e-40  # far above the least σ, so that a y of exactly 0 reaches a level of 0
N_TILTS = 120  # real parts of z that are tried
BLOCK = 2**16  # terms times bits in memory at a time


def log_errors(means: Array, variances: Array, floor: float, levels: Array) -> Array:
    """The logs of false alarms and of misses, with priors of ½.

    Entry 0 is always a part of y, entry 1 is the wanted bit's, and the others are random bits'.
    """
    zero = np.r_[means[0], means[2:]], np.r_[variances[0], variances[2:]]
    one = -np.r_[means[:2].sum(), means[2:]], np.r_[variances[:2].sum(), variances[2:]]
    alarms = [_log_tail(*zero, floor, level - SHARP) for level in levels.flat]
    misses = [_log_tail(*one, floor, SHARP - level) for level in levels.flat]
    return np.reshape([alarms, misses], (2, *levels.shape)) - np.log(2)


def extremes(means: Array, variances: Array) -> tuple[Array, Array]:
    """The lowest and the highest mean of any pattern, and the highest standard deviation."""
    bits = means[1:]
    return means[0] + np.array([bits[bits < 0].sum(), bits[bits > 0].sum()]), variances.sum() ** 0.5


def _log_tail(means: Array, variances: Array, floor: float, level: float) -> float:
    """log P(y ≥ level). Entry 0 is always a part of y, and each other one half of the time."""
    if level < means[0] + means[1:].sum() / 2:  # the integral is short only for the lesser tail
        return float(np.log1p(-np.exp(_log_upper_tail(-means, variances, floor, -level))))
    return _log_upper_tail(means, variances, floor, level)


def _log_upper_tail(means: Array, variances: Array, floor: float, level: float) -> float:
    variances = np.r_[max(variances[0], floor * variances.sum(), 1e-100), variances[1:]]

    def log_transform(z: Array) -> Array:
        parts = np.outer(z, means) + np.outer(z**2 / 2, variances)
        top = np.maximum(parts[:, 1:].real, 0)  # taken out, so that exp() cannot overflow
        either = top + np.log((np.exp(-top) + np.exp(parts[:, 1:] - top)) / 2 + 1e-300)
        return parts[:, 0] + either.sum(axis=1) - z * level

    # The path runs through the saddlepoint, where the integrand is about as small as the tail.
    width = np.abs(means).sum() + np.sqrt(variances.sum()) + abs(level)
    tilts = np.geomspace(0.1 / width, 10 * width / variances[0], N_TILTS)
    tilt = tilts[np.argmin(log_transform(tilts) - np.log(tilts))]
    height, doubled = log_transform(np.array([tilt, 2 * tilt]))
    if height < -1000:  # far below the smallest float, where the bound serves as well
        return float(height)
    step = 2 * np.pi * tilt / (max(doubled, 0) - height + DIGITS)
    t = np.arange(0, np.sqrt(2 * DIGITS / variances[0]), step)
    total = -0.5 / tilt  # the trapezoid rule halves the first term
    for z in np.array_split(tilt + 1j * t, 1 + len(t) * len(means) // BLOCK):
        total += (np.exp(log_transform(z) - height) / z).real.sum()
    return float(height + np.log(max(total * step / np.pi, 1e-300)))
