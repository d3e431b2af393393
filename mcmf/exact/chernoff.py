"""The Chernoff filter: the linear filter that minimises Chernoff's bound on the bit error rate.

Let r hold the counts, and let K₀(t) and K₁(t) be ln E[exp(tᵀr)] if a 0 and if a 1 is sent. These
are the cumulant generating functions of r. For any weights f, define

    J(f) = K₀(f/2) + K₁(-f/2),    threshold = K₀(f/2) - K₁(-f/2).

With this threshold, the bit error rate (BER) is at most exp(J/2). J is convex, so Newton's method
finds its minimum. The first Newton step from f = 0 is the paper's matched filter (8).

The method is that of A. Juditsky and A. Nemirovski, "Hypothesis testing via affine detectors",
Electron. J. Statist. 10:2204-2242, 2016. The notebook beyond/min_ber_filter.ipynb derives it.
"""

import numpy as np
from scipy import special

from mcmf.exact.transform import Distribution, error_distributions
from mcmf.paper.filters import correlator_filter, matched_filter
from mcmf.paper.model import CSI
from mcmf.support.bounded import BoundedFilter
from mcmf.support.checks import Array

# A design assumes a background of at least this share of the largest expected signal. This keeps
# the weights finite if there is no background. The bound still uses the true background.
MIN_BACKGROUND = 1e-9
# The search usually needs fewer than 10 steps. With counts in the millions, it can need hundreds.
MAX_STEPS = 200
# The search ends when a step lowers J by less than this share of J.
TOLERANCE = 1e-10
# The shares of a Newton step that are tried in turn, until one lowers J enough (backtracking).
SHARES = 0.5 ** np.arange(50)


def chernoff_filter(csi: CSI) -> BoundedFilter:
    """Design the linear filter with the lowest Chernoff bound on its bit error rate (BER).

    At its `exact_threshold`, this filter usually has nearly the BER of `min_ber_filter`, and it is
    much faster to compute. At low BERs it needs fewer molecules than the matched filter.

    Parameters
    ----------
    csi : CSI
        The expected counts of the channel, with M samples per symbol. The first tap must not be
        all zeros.

    Returns
    -------
    BoundedFilter
        An object with the fields `weights` (M numbers), `threshold` and `ber_bound`. With these
        weights and this threshold, the BER is at most `ber_bound`. The bound needs independent
        Poisson counts, independent and equally likely bits, and no interference beyond the taps.
        It is often about 10 times the true BER, and a bound of 0.5 or more says nothing useful.
        `exact_threshold` gives a lower BER than `threshold`, especially if errors are frequent.

    Examples
    --------
    >>> found = chernoff_filter(CSI([[20, 90], [30, 10]], background=2))
    >>> print(found.weights.round(2), f"{found.threshold:.0f} {found.ber_bound:.1e}")
    [-0.26  2.05] 73 2.4e-09
    """
    background = design_background(csi)
    assumed = CSI(csi.taps, background)
    f, lowest = np.zeros(csi.n_samples), 0.0
    for _ in range(MAX_STEPS):
        step, slope = newton_step(assumed, f)
        for share in SHARES:
            value = sum(cumulants(assumed, f + share * step))
            if value < lowest + share * slope / 4:
                f, lowest = f + share * step, value
                break
        if share * slope >= TOLERANCE * lowest:
            break
    if not f.any():  # The signal is so weak that rounding errors hide any change of J.
        f = matched_filter(csi)
    zero, one = cumulants(csi, f)
    return BoundedFilter(f, zero - one, float(np.exp(min(zero + one, 0) / 2)))


def design_background(csi: CSI) -> float:
    """Return the background that a design assumes. Raise ValueError if there is no signal."""
    return max(MIN_BACKGROUND * correlator_filter(csi).max(), csi.background)


def cumulants(csi: CSI, f: Array) -> list[float]:
    """Return K₀(f/2) and K₁(-f/2), whose sum is J(f)."""
    return [float(output.log_mgf(0.5)) for output in error_distributions(csi, f)]


def newton_step(csi: CSI, f: Array) -> tuple[Array, float]:
    """Return the Newton step for J at `f`, and the derivative of J along this step."""
    (mean0, covariance0), (mean1, covariance1) = map(_derivatives, error_distributions(csi, f))
    gradient = (mean0 - mean1) / 2
    step = -np.linalg.solve((covariance0 + covariance1) / 4, gradient)
    return step, gradient @ step


def _derivatives(output: Distribution) -> tuple[Array, Array]:
    """Return the gradient and the Hessian of K(t) at t = `output.f` / 2.

    They are the mean and the covariance of the counts in a changed channel. In this channel, the
    expected counts are multiplied by exp(t), and each interfering bit is 1 with a probability p.
    """
    t = output.f / 2
    p = special.expit(output.isi @ np.expm1(t))
    isi = output.isi * np.exp(t)
    mean = output.base * np.exp(t) + p @ isi
    return mean, np.diag(mean) + (p * (1 - p) * isi.T) @ isi
