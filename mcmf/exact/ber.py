"""The true error rate of a linear filter under the Poisson model."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from math import lcm

import numpy as np

from mcmf.exact.summation import summed_tail
from mcmf.exact.transform import Contour, Law, Tail, contour, error_laws, tail
from mcmf.paper.filters import normalised
from mcmf.paper.model import CSI
from mcmf.support import checks
from mcmf.support.checks import Array, ArrayLike

TOLERANCE = 1e-3  # the relative error that every call proves
STEP = 1.4e-3  # times 1/tilt: the resolution in y at which a smooth tail meets TOLERANCE
MAX_TERMS = 2**23  # of one inversion sum: about a second
MAX_DENOMINATOR = 10**5  # weights in finer ratios than this count as having no lattice
FAR = 1e15  # a level beyond any value of y, within the limits of a CSI
TINY = 1e-305  # an error that counts as none, since floats end soon after


class AccuracyError(ValueError):
    """`exact_ber` could not prove its accuracy. The message gives bounds on the BER."""


def exact_ber(csi: CSI, weights: ArrayLike, threshold: float) -> float:
    """The BER of detector (11) under the Poisson model (1), with no approximation of its law.

    The weights may have any sign and scale, and the cost is linear in L. The relative error is
    proved to be below 1e-3 in each call; if it cannot be, the call raises `AccuracyError`.
    A BER below 1e-300 may come out as 0.

    >>> print(f"{exact_ber(CSI([[30]], background=0), [1], threshold=1):.4e}")  # exp(-30) / 2
    4.6788e-14
    """
    f, scale = normalised(csi, weights)
    level = checks.decision_level(f, checks.number("threshold", threshold, signed=True) / scale)
    f, unit = lattice(csi, f)
    level = between_atoms(float(np.clip(level, -FAR, FAR)), unit)
    return _refine(*first_pass(*error_laws(csi, f), level, unit), unit)


def _refine(lines: list[Contour], tails: Array, unit: float) -> float:
    """The BER, after improving the less certain of its two tails until TOLERANCE is met."""
    attempts = [_harder(line, unit, lambda: abs(tails[:, 0].sum())) for line in lines]
    while True:
        value, error = tails.sum(axis=0) / 2
        if error <= TOLERANCE * (value - error) + TINY:
            return float(np.clip(value, 0, 1))
        worst = int(tails[:, 1].argmax())
        for attempt in attempts[worst]:
            if attempt and attempt[1] < tails[worst, 1]:
                tails[worst] = attempt
                break
        else:
            raise AccuracyError(
                f"the BER lies between {max(value - error, 0):.4g} and {min(value + error, 1):.4g}"
                ", but likely values of y are too near the threshold to narrow that to 0.1 %: "
                "move the threshold slightly, or round the weights"
            )


def lattice(csi: CSI, f: Array) -> tuple[Array, float]:
    """`f` without its idle samples, and the spacing of y's values if they have one, else 0."""
    f = np.where(csi.taps.any(axis=0) | (csi.background > 0), f, 0)
    denominator = 1
    for weight in np.unique(np.abs(f)):
        ratio = Fraction(weight).limit_denominator(MAX_DENOMINATOR)
        denominator = lcm(denominator, ratio.denominator)
        if abs(float(ratio) - weight) > 1e-14 * weight or denominator > MAX_DENOMINATOR:
            return f, 0.0
    return f, 1 / denominator


def between_atoms(level: float, unit: float) -> float:
    """The level that decides as `level` does and is farthest from every value of y."""
    return (np.ceil(level / unit) - 0.5) * unit if unit else level


def first_pass(zero: Law, one: Law, level: float, unit: float) -> tuple[list[Contour], Array]:
    """For both kinds of error: the contour, and a row (tail, error bound)."""
    lines = [contour(zero, level), contour(one, -level)]
    tails = [_inverted(line, unit, 1) or _chernoff_tail(line) for line in lines]
    return lines, np.array(tails)


def _chernoff_tail(line: Contour) -> Tail:
    """All that is known without inverting: the tail lies between 0 and its Chernoff bound."""
    half = np.exp(min(line.log_chernoff, 0)) / 2
    return half, half


def _inverted(line: Contour, unit: float, refinement: int) -> Tail | None:
    step = max(STEP / line.tilt / refinement, unit / 2)
    return tail(line, step) if line.period / step <= MAX_TERMS else None


def _harder(line: Contour, unit: float, size: Callable[[], float]) -> Iterator[Tail | None]:
    """Ever dearer ways to a tail that the first pass left too uncertain, against a BER's `size`."""
    yield _inverted(line, unit, 4)
    # Near the edge of y's range, the opposite tail has the steeper tilt and so the finer step.
    opposite = _inverted(contour(replace(line.law, f=-line.law.f), -line.level), unit, 1)
    yield opposite and (1 - opposite[0], opposite[1] + 1e-15)
    yield _inverted(line, unit, 16)
    yield summed_tail(line, 1e-5 * size(), max_cells=1e6)
    yield _inverted(line, unit, 64)
    yield summed_tail(line, 1e-5 * size(), max_cells=3e7)
    for refinement in (128, 256, 512):
        yield _inverted(line, unit, refinement)
