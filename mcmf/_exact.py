"""The true error rate of a linear filter under the Poisson model."""

from fractions import Fraction
from math import lcm

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Array
from ._csi import CSI
from ._filters import decision_level, normalised
from ._summation import summed_tail
from ._transform import Contour, Law, contour, error_laws, tail

TOLERANCE = 1e-3
STEP = 1.4e-3  # times 1/tilt: the resolution in y at which a smooth tail meets TOLERANCE
CHEAP_TERMS = 2**19  # from here on, adding up count vectors is worth a try
MAX_TERMS = 2**23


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
    level = decision_level(f, _checks.number("threshold", threshold, signed=True) / scale)
    f, unit = lattice(csi, f)
    level = between_atoms(float(np.clip(level, -1e15, 1e15)), unit)
    lines, steps, tails = first_pass(*error_laws(csi, f), level, unit)

    summed = [False, False]
    while tails[:, 1].sum() > TOLERANCE * (tails[:, 0].sum() - tails[:, 1].sum()) + 1e-305:
        i = int(tails[:, 1].argmax())
        finer = max(steps[i] / 4, unit / 2)
        terms = lines[i].period / finer if finer < steps[i] else np.inf
        if terms > CHEAP_TERMS and not summed[i]:
            summed[i] = True
            tails[i] = summed_tail(lines[i], 1e-5 * abs(tails[:, 0].sum())) or tails[i]
        elif terms <= MAX_TERMS:
            steps[i], tails[i] = finer, tail(lines[i], finer)
        else:
            value, error = tails.sum(axis=0) / 2
            raise AccuracyError(
                f"the BER lies between {max(value - error, 0):.4g} and {min(value + error, 1):.4g}"
                ", but likely values of y are too near the threshold to narrow that to 0.1 %: "
                "move the threshold slightly, or round the weights"
            )
    return float(np.clip(tails[:, 0].sum() / 2, 0, 1))


def lattice(csi: CSI, f: Array) -> tuple[Array, float]:
    """`f` without its idle samples, and the spacing of y's values if they have one, else 0."""
    f = np.where(csi.taps.any(axis=0) | (csi.background > 0), f, 0)
    denominator = 1
    for weight in np.unique(np.abs(f)):
        ratio = Fraction(weight).limit_denominator(10**5)
        denominator = lcm(denominator, ratio.denominator)
        if abs(float(ratio) - weight) > 1e-14 * weight or denominator > 10**5:
            return f, 0.0
    return f, 1 / denominator


def between_atoms(level: float, unit: float) -> float:
    """The level that decides as `level` does and is farthest from every value of y."""
    return (np.ceil(level / unit) - 0.5) * unit if unit else level


def first_pass(
    zero: Law, one: Law, level: float, unit: float
) -> tuple[list[Contour], list[float], Array]:
    """For both kinds of error: the contour, the resolution, and a row (tail, error bound)."""
    lines = [contour(zero, level), contour(one, -level)]
    steps = [max(STEP / line.tilt, unit / 2) for line in lines]
    return lines, steps, np.array([_first_tail(line, step) for line, step in zip(lines, steps)])


def _first_tail(line: Contour, step: float) -> tuple[float, float]:
    if line.period / step <= MAX_TERMS:
        return tail(line, step)
    half = np.exp(min(line.log_chernoff, 0)) / 2
    return half, half
