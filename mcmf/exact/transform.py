"""The moment generating function of y = fᵀr, and tail probabilities from it.

docs/exact-ber.md derives the method and its error bound.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from mcmf.paper.model import CSI
from mcmf.support.checks import Array

Tail = tuple[float, float]  # a probability and a bound on its error

ALIASING = 1e-9  # what a finite period may add to a tail, relative to its Chernoff bound
NEGLIGIBLE = 1e-9  # terms of the inversion sum below this are skipped
MAX_EXPONENT = 600  # exp() of this still leaves a float room for sums and products
LOG_ZERO = -740  # exp() of anything less is 0 as a float
TILT_RATIO = 0.04  # the log of the ratio of neighbouring tilts that are tried
SPARE_TILTS = 20  # kept above the saddlepoint, to bound what a finite period adds
NEAR_ZERO = 100  # steps within which a level feels the chance that y is exactly 0
BLOCK = 2**18  # complex terms in memory at a time


@dataclass(frozen=True)
class Law:
    """The distribution of fᵀr, where r is Poisson around `base` plus a random half of `isi`."""

    f: Array
    base: Array
    isi: Array

    def log_mgf(self, s: Array | float) -> Array:
        """log E[exp(s y)] at real s: one term a tap, since the bits are independent."""
        growth = np.expm1(np.minimum(np.multiply.outer(s, self.f), MAX_EXPONENT))
        return growth @ self.base + (np.logaddexp(0, growth @ self.isi.T) - np.log(2)).sum(axis=-1)

    @property
    def empty(self) -> float:
        """The probability that no weighted sample counts a molecule."""
        used = self.f != 0
        return np.exp(-self.base @ used) * np.prod((1 + np.exp(-self.isi @ used)) / 2)

    def tilts(self, level: float) -> Array:
        """Values of s among which the saddlepoint for `level` lies."""
        rates = self.base + self.isi.sum(axis=0)
        reach = np.abs(self.f) @ rates + abs(level) + 1
        rising = self.f[(self.f > 0) & (rates > 0)]
        # The steepest tilt keeps exp(s f) below MAX_EXPONENT with room to spare.
        highest = min(500 / rising.max(), 1e16) if len(rising) else 1e16
        return np.exp(np.arange(np.log(0.1 / reach), np.log(highest), TILT_RATIO))


def error_laws(csi: CSI, f: Array) -> tuple[Law, Law]:
    """y given a 0, and -y given a 1, so that both kinds of error are upper tails."""
    background = np.full(csi.n_samples, csi.background)
    return Law(f, background, csi.taps[1:]), Law(-f, background + csi.signal, csi.taps[1:])


@dataclass(frozen=True)
class Contour:
    """The line Re z = `tilt` along which P(y ≥ level) is inverted."""

    law: Law
    level: float
    tilt: float
    log_chernoff: float  # the tail is at most this
    period: float  # of the inversion sum, in y
    log_aliasing: float  # the error from that period is at most this


def contour(law: Law, level: float, blur: float = 0, max_tilt: float = np.inf) -> Contour:
    """The line through the saddlepoint, and a period long enough for it.

    `blur` is the standard deviation of Gaussian noise added to y.
    """
    s = law.tilts(level)
    chernoff = law.log_mgf(s) + (blur * s) ** 2 / 2 - s * level
    i = int(np.argmin((chernoff - np.log(s))[:-SPARE_TILTS]))
    i = min(i, int(np.count_nonzero(s < max_tilt)))
    # The copies of the tail one period below and above must both vanish beside the tail.
    log_aliasing = max(min(chernoff[i], 0), LOG_ZERO - 20) + np.log(ALIASING)
    above = np.min((chernoff[i + 1 :] - log_aliasing) / (s[i + 1 :] - s[i]))
    period = max(-log_aliasing / s[i], above)
    return Contour(law, level, s[i], chernoff[i], period, log_aliasing + np.log(2))


def spectrum(line: Contour, step: float, n: int, atom: float = 0) -> tuple[Array, Array, Array]:
    """Indices k, and the terms whose real parts sum to the tail and to its error bound.

    The step function is enclosed between two functions of bandwidth 1/`step` (Graham and
    Vaaler, 1981), whose expectations are finite sums of n terms. Multiplying the terms by
    exp(-2πi k j / n) raises the level by j steps. Both sums are in units of the Chernoff bound.
    A probability `atom` at y = 0 is left out of them.
    """
    dt = 2 * np.pi / (n * step)
    k, phi = _characteristic(line.law, line.tilt, dt, n)
    if atom:
        rest = np.full(n, -np.exp(np.log(atom) - line.law.log_mgf(line.tilt)), complex)
        rest[k] += phi
        k, phi = np.arange(n), rest
    u, damping = k / n, line.tilt * step
    series = 1 / np.expm1(min(damping, MAX_EXPONENT) + 2j * np.pi * u)
    slope = damping * (1 / np.expm1(min(damping, MAX_EXPONENT)) - series) / (2j * np.pi)
    terms = np.where(k > 0, 2, 1) / n * phi * np.exp(-1j * k * dt * line.level)
    return k, terms * ((1 - u) * (0.5 + series) + slope), terms * (1 - u) / 2


def tail(line: Contour, step: float) -> Tail:
    """P(y ≥ level), and a bound on its error that shrinks with `step`."""
    if line.log_chernoff < LOG_ZERO:
        return 0.0, 0.0
    # With no background, counting nothing is likely. A level at 0 needs that case set apart.
    atom = line.law.empty if abs(line.level) < NEAR_ZERO * step else 0.0
    _, value, bound = spectrum(line, step, int(np.ceil(line.period / step)), atom)
    scale = np.exp(line.log_chernoff)
    error = scale * (abs(bound.real.sum()) + 10 * NEGLIGIBLE) + np.exp(line.log_aliasing)
    return float(scale * value.real.sum() + atom * (line.level <= 0)), float(error)


def _characteristic(law: Law, tilt: float, dt: float, n: int) -> tuple[Array, Array]:
    """Those k < n at which E[exp((tilt + i k dt) y)] / E[exp(tilt y)] matters, and its values."""
    gain = np.exp(np.minimum(tilt * law.f, MAX_EXPONENT))
    rates = np.vstack([law.base, law.isi]) * gain
    totals = rates.sum(axis=1)
    logit = totals[1:] - law.isi.sum(axis=1)  # of each earlier bit being 1, under the tilt
    on, off = special.expit(logit), special.expit(-logit)

    # exp(i k dt f) is a product of two short tables, so sums over f are matrix products.
    width = min(n, 256)
    fine = np.exp(1j * dt * np.outer(law.f, np.arange(width)))
    rows = max(1, BLOCK // (width * len(rates)))
    found = []
    for start in range(0, n, rows * width):
        first = np.arange(start, min(start + rows * width, n), width)
        coarse = rates[:, None, :] * np.exp(1j * dt * np.outer(first, law.f))
        exponent = (coarse.reshape(-1, len(law.f)) @ fine).reshape(len(rates), -1)[:, : n - start]
        exponent -= totals[:, None]
        # Complex exponentials are dear, so first rule terms out by a ceiling on their magnitude.
        size = np.exp(np.maximum(exponent.real, -60))
        ceiling = size[0] * np.prod(off[:, None] + on[:, None] * size[1:], axis=0)
        keep = np.flatnonzero(ceiling > NEGLIGIBLE)
        factor = np.exp(exponent[:, keep])
        found.append(
            (start + keep, factor[0] * np.prod(off[:, None] + on[:, None] * factor[1:], axis=0))
        )
    k, phi = map(np.concatenate, zip(*found))
    return k, phi
