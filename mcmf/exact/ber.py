"""The exact bit error rate (BER) of a linear filter under the Poisson model (1).

The BER is the mean of two tail probabilities of the filter output y: the probability of a false
alarm (a 0 is detected as 1) and the probability of a miss (a 1 is detected as 0). Each probability
is computed with an error bound. The probability with the larger error bound is then recomputed more
accurately, and this is repeated until the BER is accurate enough.

A tail probability falls by a factor of about e when the threshold rises by 1/s. The rate s is
called the tilt. transform.py explains how it is chosen.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np

from mcmf.exact.summation import summed_tail
from mcmf.exact.transform import Contour, Distribution, Tail, contour, error_distributions, tail
from mcmf.paper.filters import normalised
from mcmf.paper.model import CSI
from mcmf.support import checks
from mcmf.support.checks import Array, ArrayLike

# The largest relative error that `exact_ber` allows in its result.
TOLERANCE = 1e-3
# The first Fourier inversion resolves y in steps of RELATIVE_STEP / tilt. If the distribution of y
# is smooth, the bound on the relative error is then about RELATIVE_STEP / 2, just below TOLERANCE.
RELATIVE_STEP = 1.4e-3
# The largest number of terms in one Fourier inversion. This many terms take about a second.
MAX_TERMS = 2**23
# If the weights are fractions with a common denominator n, y is a multiple of 1/n, which simplifies
# the computation. This constant is the largest n that is used. For a larger n, the multiples are
# too close together to help.
MAX_DENOMINATOR = 10**5
# Thresholds are clipped to this magnitude. The BER does not change, because the mean of y is below
# this limit for any CSI, once the weights are scaled to a magnitude of at most 1.
MAX_THRESHOLD = 1e15
# An absolute error below this value is always accepted, because floats underflow near 1e-308.
ABSOLUTE_TOLERANCE = 1e-305


class AccuracyError(ValueError):
    """The error that `exact_ber` raises when it cannot guarantee an accuracy of 0.1 %.

    This happens when likely values of the filter output are extremely close to the threshold.
    The message gives a lower and an upper bound on the BER. To avoid the error, move the threshold
    slightly or round the weights.
    """


class Estimate(NamedTuple):
    """A BER with a lower and an upper bound. `value` is None if it is not accurate to 0.1 %."""

    value: float | None
    low: float
    high: float


def exact_ber(csi: CSI, weights: ArrayLike, threshold: float) -> float:
    """Compute the bit error rate (BER) of a linear filter from the Poisson model (1).

    Unlike `gaussian_ber`, this function does not approximate the distribution of the counts.
    The bits are independent, and 0 and 1 are equally likely. The run time grows linearly with
    the number of taps L.

    Parameters
    ----------
    csi : CSI
        The expected counts of the channel, with M samples per symbol.
    weights : array of shape (M,)
        The filter f. The weights may have any sign and scale, but must not all be zero.
    threshold : float
        The detector (11) decides 1 when the weighted sum of the counts, y = fᵀr, is at least
        this value.

    Returns
    -------
    float
        The BER, with a relative error below 0.1 %. A BER below 1e-300 may be returned as 0.

    Raises
    ------
    AccuracyError
        If the function cannot guarantee a relative error below 0.1 %. It computes a bound on its
        own error in every call.

    Examples
    --------
    >>> print(f"{exact_ber(CSI([[30]], background=0), [1], threshold=1):.4e}")  # exp(-30) / 2
    4.6788e-14
    """
    found = estimate_ber(csi, weights, threshold)
    if found.value is None:
        raise AccuracyError(
            f"the BER lies between {found.low:.4g} and {found.high:.4g}. It cannot be computed "
            "with a relative error below 0.1 %, because the filter output can be extremely close "
            "to the threshold. Move the threshold slightly, or round the weights."
        )
    return found.value


def estimate_ber(csi: CSI, weights: ArrayLike, threshold: float) -> Estimate:
    """Compute the BER as `exact_ber` does, but return its bounds instead of raising an error."""
    f, scale = normalised(csi, weights)
    threshold = checks.decision_level(f, checks.number("threshold", threshold, signed=True) / scale)
    f = zero_empty_samples(csi, f)
    spacing = lattice_spacing(f)
    threshold = lattice_midpoint(float(np.clip(threshold, -MAX_THRESHOLD, MAX_THRESHOLD)), spacing)
    return _refine(error_contours(*error_distributions(csi, f), threshold), spacing)


def _refine(lines: list[Contour], spacing: float) -> Estimate:
    """Refine the two tail probabilities until the BER meets TOLERANCE, or no method is left."""
    tails = first_estimates(lines, spacing)
    attempts = [_better_estimates(line, spacing, tails) for line in lines]
    while True:
        value, error = tails.sum(axis=0) / 2
        found = Estimate(*np.clip([value, value - error, value + error], 0, 1).tolist())
        if error <= TOLERANCE * (value - error) + ABSOLUTE_TOLERANCE:
            return found
        worst = int(tails[:, 1].argmax())
        for attempt in attempts[worst]:
            if attempt and attempt[1] < tails[worst, 1]:
                tails[worst] = attempt
                break
        else:
            return found._replace(value=None)


def zero_empty_samples(csi: CSI, f: Array) -> Array:
    """Return a copy of `f` in which each sample whose count is always 0 has weight 0."""
    return np.where(csi.taps.any(axis=0) | (csi.background > 0), f, 0)


def lattice_spacing(f: Array) -> float:
    """Return 1/n if all weights are multiples of 1/n for a whole number n, and 0 otherwise.

    The counts are whole numbers, so y is then a multiple of 1/n too: y has a lattice distribution.
    """
    denominator = 1
    for weight in np.unique(np.abs(f)):
        ratio = Fraction(weight).limit_denominator(MAX_DENOMINATOR)
        denominator = lcm(denominator, ratio.denominator)
        if abs(float(ratio) - weight) > 1e-14 * weight or denominator > MAX_DENOMINATOR:
            return 0.0
    return 1 / denominator


def lattice_midpoint(threshold: float, spacing: float) -> float:
    """Move the threshold to the midpoint between the two nearest multiples of `spacing`.

    The filter output is always a multiple of `spacing`, so no decision of the detector changes. If
    `spacing` is 0, the threshold is returned unchanged.
    """
    return (np.ceil(threshold / spacing) - 0.5) * spacing if spacing else threshold


def error_contours(zero: Distribution, one: Distribution, threshold: float) -> list[Contour]:
    """Return one `Contour` for the probability of a false alarm, and one for that of a miss."""
    return [contour(zero, threshold), contour(one, -threshold)]


def first_estimates(lines: list[Contour], spacing: float) -> Array:
    """Estimate each tail probability quickly. Each row holds an estimate and its error bound."""
    return np.array([_invert(line, spacing) or _chernoff_tail(line) for line in lines])


def _chernoff_tail(line: Contour) -> Tail:
    """Estimate a tail probability as half its Chernoff bound, with an error of the same size."""
    half = np.exp(min(line.log_chernoff, 0)) / 2
    return half, half


def _invert(line: Contour, spacing: float, refinement: int = 1) -> Tail | None:
    """Estimate a tail probability by Fourier inversion. Return None if it needs too many terms."""
    step = max(RELATIVE_STEP / line.tilt / refinement, spacing / 2)
    return tail(line, step) if line.period / step <= MAX_TERMS else None


def _better_estimates(line: Contour, spacing: float, tails: Array) -> Iterator[Tail | None]:
    """Yield more accurate estimates of a tail probability, the cheapest first.

    Yield None for a method that would be too expensive. `tails` holds the caller's latest estimates
    of both tail probabilities. Their sum sets the error that `summed_tail` may make.
    """
    yield _invert(line, spacing, refinement=4)
    # Compute the lower tail P(y ≤ threshold), and subtract it from 1. This can be more accurate if
    # the threshold is near the smallest possible y, because the lower tail then has the larger tilt
    # and is computed with finer steps.
    opposite = _invert(contour(replace(line.dist, f=-line.dist.f), -line.threshold), spacing)
    yield opposite and (1 - opposite[0], opposite[1] + 1e-15)
    yield _invert(line, spacing, refinement=16)
    yield summed_tail(line, 1e-5 * abs(tails[:, 0].sum()), max_vectors=1e6)
    yield _invert(line, spacing, refinement=64)
    yield summed_tail(line, 1e-5 * abs(tails[:, 0].sum()), max_vectors=3e7)
    for refinement in (128, 256, 512):
        yield _invert(line, spacing, refinement)
