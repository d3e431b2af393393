"""The worst-case filter: a linear filter with a proven bound on its bit error rate (BER).

The expected counts λ₀ for a sent 0 and λ₁ for a sent 1 depend on the interfering bits. We let each
interfering bit take any value from 0 to 1, and find the λ₀ and λ₁ that are hardest to tell apart.
They minimise H = Σ (√λ₁ - √λ₀)², where the sum runs over the samples. The filter is the
likelihood-ratio test between these two vectors, and its BER is at most exp(-H/2).

This is the test for Poisson observations in A. Goldenshluger, A. Juditsky and A. Nemirovski,
"Hypothesis testing by convex optimization", Electron. J. Statist. 9:1645-1712, 2015.

The bound is Chernoff's, as in chernoff.py. If a 0 is sent and the expected counts are λ, the log
probability of an error is at most Σ λ a - threshold / 2, with a = exp(weights / 2) - 1. This sum is
largest for λ = λ₀, because a is minus the gradient of H with respect to λ₀, and H is at its
minimum. Inserting λ₀ gives -H/2. The same argument applies to a sent 1.
"""

import numpy as np
import scipy

from mcmf.exact.chernoff import design_background
from mcmf.paper.model import CSI
from mcmf.support.bounded import BoundedFilter
from mcmf.support.checks import Array

# L-BFGS-B stops only when H no longer falls, because the bound is sensitive to inexact weights.
STOPPING = {"ftol": 0, "gtol": 0}


def worst_case_filter(csi: CSI) -> BoundedFilter:
    """Design a linear filter for the worst pattern of interfering bits, and bound its error rate.

    Use this filter if the bits are not random, because its bound on the bit error rate (BER) holds
    for every sequence of bits. For random bits, `chernoff_filter` is usually better.

    Parameters
    ----------
    csi : CSI
        The expected counts of the channel, with M samples per symbol.

    Returns
    -------
    BoundedFilter
        An object with the fields `weights`, `threshold` and `ber_bound`. Let λ₀ and λ₁ be the M
        expected counts when a 0 and a 1 are sent. Both depend on the interfering bits. The design
        lets each interfering bit take any value from 0 to 1, and chooses the λ₀ and λ₁ that are
        hardest to tell apart. `weights` holds the M weights ln(λ₁/λ₀). `threshold` is the sum of
        λ₁ - λ₀ over the samples. With these weights and this threshold, the probability of an error
        is at most `ber_bound`, for every sequence of bits. A bound of 0.5 or more says nothing
        useful.

    Raises
    ------
    ValueError
        If no weights are found that separate the mean outputs for a 0 and for a 1. This happens if
        the interference can imitate the signal, so that λ₀ = λ₁, or can nearly do so.

    Examples
    --------
    >>> found = worst_case_filter(CSI([[20, 90], [30, 10]], background=2))
    >>> print(found.weights.round(2), f"{found.threshold:.0f} {found.ber_bound:.1e}")
    [-0.37  2.04] 70 4.4e-09
    """
    background = design_background(csi)
    zero, gap = _closest_counts(csi.taps, background)
    weights = np.log1p(gap / zero)
    # Compare the lowest mean output for a 1 with the highest mean output for a 0.
    if weights @ csi.signal <= np.abs(csi.taps[1:] @ weights).sum():
        raise ValueError(
            "no weights with a useful bound for every sequence of bits were found: the "
            "inter-symbol interference is too similar to the signal. For random bits, use "
            "chernoff_filter. Otherwise try longer symbols or other sampling times"
        )
    threshold = float(gap.sum())
    return BoundedFilter(weights, threshold, _chernoff_bound(csi, weights, threshold))


def _closest_counts(taps: Array, background: float) -> tuple[Array, Array]:
    """Return λ₀ and the gap λ₁ - λ₀ for the two patterns of bits that minimise H."""
    # The optimiser needs values of about 1, so we divide H by its rough size.
    scale = taps[0] @ (taps[0] / (background + taps.sum(axis=0)))

    def counts(bits: Array) -> tuple[Array, Array]:
        u, v = bits.reshape(2, -1)  # the patterns for a 0 and for a 1, with the current bit first
        return background + u @ taps, (v - u) @ taps

    def distance(bits: Array) -> tuple[float, Array]:
        zero, gap = counts(bits)
        root0, root1 = np.sqrt(zero), np.sqrt(zero + gap)
        difference = gap / (root1 + root0)  # √λ₁ - √λ₀, without a loss of digits
        gradient = np.r_[taps @ (-difference / root0), taps @ (difference / root1)]
        return difference @ difference / scale, gradient / scale

    free = [(0, 1)] * (len(taps) - 1)
    bounds = [(0, 0), *free, (1, 1), *free]
    # Often the worst case is a 0 among 1s, and a 1 among 0s. So the search starts there.
    bits = np.r_[0, np.ones(len(free)), 1, np.zeros(len(free))]
    for _ in range(2):  # L-BFGS-B sometimes stalls. A fresh start from its result cures that.
        bits = scipy.optimize.minimize(
            distance, bits, jac=True, method="L-BFGS-B", bounds=bounds, options=STOPPING
        ).x
    return counts(bits)


def _chernoff_bound(csi: CSI, f: Array, threshold: float) -> float:
    """Return Chernoff's bound on the error probability for the worst pattern of bits.

    The bound is true for any weights `f`, so it does not rely on the optimiser.
    """
    isi = csi.taps[1:]
    a, b = np.expm1(f / 2), np.expm1(-f / 2)
    sent0 = csi.background * a.sum() + np.maximum(isi @ a, 0).sum() - threshold / 2
    sent1 = (csi.background + csi.signal) @ b + np.maximum(isi @ b, 0).sum() + threshold / 2
    return float(np.exp(min(max(sent0, sent1), 0)))
