"""The threshold that minimises the exact BER."""

import numpy as np
import scipy

from mcmf.exact.ber import STEP, TINY, TOLERANCE, between_atoms, first_pass, lattice
from mcmf.exact.summation import atoms
from mcmf.exact.transform import LOG_ZERO, NEGLIGIBLE, Contour, Law, contour, error_laws, spectrum
from mcmf.paper.filters import normalised
from mcmf.paper.model import CSI
from mcmf.support.checks import TIE, Array, ArrayLike

MAX_LISTED = 5e5  # count vectors: beyond this, inversion is the quicker way
UNLISTED = 1e-25  # the probability that the list may leave out
TRUSTED = 1e-20  # a listed BER above this is not disturbed by what was left out
GAP = 10 * TIE  # the least room between two values of y that a threshold can use
COMMON = 0.01  # an error rate above which the Chernoff guess may be far out
FLAT = 1e-4  # levels within this share of the lowest bound form the valley's floor
MAX_LEVELS = 2**17  # in one period of the FFT
MAX_MAGNIFICATION = 14  # its exp() times NEGLIGIBLE is about TOLERANCE


def exact_threshold(csi: CSI, weights: ArrayLike) -> float:
    """The threshold that minimises `exact_ber`, over all of its local minima.

    For whole-number weights it lies halfway between two possible values of y.

    >>> exact_threshold(CSI([[12]], background=4), [1])
    8.5
    """
    f, scale = normalised(csi, weights)
    f, unit = lattice(csi, f)
    zero, one = error_laws(csi, f)
    level = _by_summation(zero, one)
    if level is None:
        level, errors = _by_inversion(zero, one, unit)
        if zero.empty > TOLERANCE and f.any():
            # A 0 often counts nothing, so the best place may be just above y = 0.
            above = _just_above_zero(f)
            _, tails = first_pass(zero, one, between_atoms(above, unit), unit)
            if tails.sum() < errors or abs(level) < GAP:
                level = above
    return float(between_atoms(level, unit) * scale)


def _just_above_zero(f: Array) -> float:
    smallest = np.abs(f[f != 0]).min()
    # Weights of both signs can nearly cancel, and leave values of y far below the smallest.
    share = 0.5 if (f >= 0).all() else 1e-9
    return max(smallest * share, GAP)


def _by_summation(zero: Law, one: Law) -> float | None:
    """The middle of the best gap between values of y, if they are few enough to list."""
    given_one = atoms(one, 0, UNLISTED, MAX_LISTED)
    given_zero = given_one and atoms(zero, 0, UNLISTED, MAX_LISTED)
    if given_one is None or given_zero is None:
        return None
    y, place = np.unique(np.r_[given_zero[0], -given_one[0]], return_inverse=True)
    p0 = np.bincount(place[: len(given_zero[0])], given_zero[1], len(y))
    p1 = np.bincount(place[len(given_zero[0]) :], given_one[1], len(y))
    errors = np.r_[np.cumsum(p0[::-1])[::-1], 0] + np.r_[0, np.cumsum(p1)]
    y = np.r_[y[0] - 1, y, y[-1] + 1]
    errors[np.diff(y) < GAP * np.maximum(np.abs(y[1:]), 1)] = np.inf  # no room in between
    i = errors.argmin()
    return (y[i] + y[i + 1]) / 2 if errors[i] > TRUSTED else None


def _by_inversion(zero: Law, one: Law, unit: float) -> tuple[float, float]:
    """The level with the lowest upper bound on the two error rates' sum, and that bound.

    One FFT bounds an error rate at all levels near a first guess.
    """
    level, lowest = _chernoff_crossing(zero, one), np.inf
    for refinement, max_tilt in _passes(zero, one, level):
        level = between_atoms(level, unit)
        lines = contour(zero, level, 0, max_tilt), contour(one, -level, 0, max_tilt)
        alarms, misses = (_tail_curve(line, refinement, unit) for line in lines)
        x = np.union1d(alarms[0], -misses[0])
        low, high = _bounds(*alarms, x) + _bounds(*misses, -x)
        if high.min() < lowest:
            level, lowest = _valley_middle(x, high), high.min()
        if lowest <= low.min() * (1 + 4 * TOLERANCE) + TINY:
            break
    return level, lowest


def _passes(zero: Law, one: Law, guess: float) -> list[tuple[int, float]]:
    """The refinement and the steepest tilt of each pass: coarse, then fine."""
    passes = [(1, np.inf), (8, np.inf)]
    if contour(one, -guess).log_chernoff <= np.log(COMMON):
        return passes
    # A gentle tilt first surveys all levels.
    rates = one.base + one.isi.sum(axis=0)
    span = np.abs(one.f) @ (rates - zero.base) + 3 * np.sqrt(one.f**2 @ rates)
    return [(2, 4 / max(span, 1)), *passes]


def _valley_middle(levels: Array, errors: Array) -> float:
    """The middle of the deepest valley's floor, away from the values of y at its ends."""
    low = errors <= errors.min() * (1 + FLAT)
    valley = np.cumsum(~low)  # the same number along each stretch of low levels
    floor = levels[low & (valley == valley[errors.argmin()])]
    return floor[len(floor) // 2]


def _chernoff_crossing(zero: Law, one: Law) -> float:
    """The level at which the Chernoff bounds on the two kinds of error are equal."""
    s0, s1 = zero.tilts(0), one.tilts(0)
    k0, k1 = zero.log_mgf(s0), one.log_mgf(s1)

    def excess(level: float) -> float:
        log_alarm = min(0, (k0 - s0 * level).min())
        log_miss = min(0, (k1 + s1 * level).min())
        return log_alarm - log_miss

    start, end = (law.f @ (law.base + law.isi.sum(axis=0) / 2) for law in (zero, one))
    if start >= -end or excess(start) * excess(-end) >= 0:
        return (start - end) / 2
    return scipy.optimize.brentq(excess, start, -end, xtol=1e-9)


def _tail_curve(line: Contour, refinement: float, unit: float) -> tuple[Array, Array, Array]:
    """Levels, with a lower and an upper bound on the tail at each."""
    if line.log_chernoff < LOG_ZERO:
        return np.array([line.level]), np.zeros(1), np.zeros(1)
    step = _grid_step(line, refinement, unit)
    n = scipy.fft.next_fast_len(int(np.ceil(2 * line.period / step)))
    k, *terms = spectrum(line, step, n)
    padded = np.zeros((2, n), complex)
    padded[:, k] = terms
    value, bound = np.fft.fftshift(np.fft.fft(padded).real, axes=1)
    shift = (np.arange(n) - n // 2) * step
    # Far below the level, the tilt magnifies the skipped terms until they drown the tail.
    usable = (line.tilt * shift > -MAX_MAGNIFICATION) & (shift < line.period / 2)
    if step == unit / 2:
        usable &= (np.arange(n) - n // 2) % 2 == 0  # the other levels sit on atoms
    scale = np.exp(line.log_chernoff - line.tilt * shift[usable])
    value, error = scale * value[usable], scale * (np.abs(bound[usable]) + 10 * NEGLIGIBLE)
    low = np.maximum.accumulate(np.maximum(value - error, 0)[::-1])[::-1]
    high = np.minimum.accumulate(np.minimum(value + error, 1))
    return line.level + shift[usable], low, high


def _grid_step(line: Contour, refinement: float, unit: float) -> float:
    step = max(STEP / line.tilt / refinement, line.period / MAX_LEVELS)
    if step < unit:
        return unit / 2
    # Powers of two make the grids of the two kinds of error share their levels.
    base = unit or 1
    return base * 2 ** np.floor(np.log2(step / base))


def _bounds(levels: Array, low: Array, high: Array, x: Array) -> Array:
    """A tail falls with the level, so between two levels its bounds are those of the neighbours."""
    lower = np.r_[low, 0][np.searchsorted(levels, x, side="left")]
    return np.array([lower, np.r_[1, high][np.searchsorted(levels, x, side="right")]])
