"""Learning the CSI from the counts of known training bits (the paper's Remark 2)."""

import warnings

import numpy as np
import scipy

from mcmf.paper.model import CSI, MAX_SAMPLES, MAX_TAPS
from mcmf.receiver.detectors import require_time_order
from mcmf.support import checks
from mcmf.support.checks import Array, ArrayLike

MAX_UNKNOWNS = 2000  # the fit factorises a square matrix of this size
# Counts plainly do not fit if they scatter this many times too much, and chance is no excuse.
DISPERSED, NO_CHANCE = 1.3, 1e-9


def estimate_csi(counts: ArrayLike, bits: ArrayLike, n_taps: int, method: str = "ml") -> CSI:
    """Fit taps and background, none negative, to `counts` (symbols, M) for the known `bits`.

    `method` is "ml" (Poisson maximum likelihood) or "ls" (least squares). The first L - 1
    rows are not used, since the bits before them are unknown. L·M is at most 2000. It warns if the
    counts scatter far more than (1) allows.

    >>> bits = [0, 1, 1, 0, 0]
    >>> csi = estimate_csi([[2], [12], [15], [5], [2]], bits, n_taps=2)
    >>> csi.taps.round(3).tolist(), round(csi.background, 3)
    ([[10.0], [3.0]], 2.0)
    """
    if method not in ("ml", "ls"):
        raise ValueError(f"method must be 'ml' or 'ls', not {method!r}")
    r, bits = checks.array("counts", counts, ndim=2), checks.bits(bits)
    if len(r) != len(bits):
        raise ValueError(f"counts needs a row for each of the {len(bits)} bits, not {len(r)}")
    checks.whole("the number of samples (columns)", r.shape[1], 1, MAX_SAMPLES)
    history = training_matrix(bits, n_taps)
    r = r[len(r) - len(history) :]
    csi = fit_csi(history, r, method)
    _warn_if_dispersed(r, history @ csi.taps + csi.background)
    return csi


def cramer_rao_bound(csi: CSI, bits: ArrayLike) -> tuple[Array, float]:
    """The least variance of an unbiased estimate from `bits`: of each tap, and of the background.

    >>> taps, background = cramer_rao_bound(CSI([[6]], background=2), [0, 1, 0, 1])
    >>> print(taps.round(3), round(background, 3))
    [[5.]] 1.0
    """
    require_time_order(csi, "cramer_rao_bound")
    history = training_matrix(bits, csi.n_taps)
    rates = history @ csi.taps + csi.background
    if not rates.all():
        raise ValueError("the bound needs every expected count above 0: give a background")
    variances = np.linalg.inv(_information(history, 1 / rates)).diagonal()
    return variances[:-1].reshape(csi.taps.shape), float(variances[-1])


def training_matrix(bits: ArrayLike, n_taps: int) -> Array:
    """Rows [s[k], ..., s[k-L+1]] for every k with a known past, if they identify the taps."""
    bits, n_taps = checks.bits(bits), checks.whole("n_taps", n_taps, 1, MAX_TAPS)
    if len(bits) < 2 * n_taps:
        raise ValueError(f"{n_taps} taps need at least {2 * n_taps} training bits, not {len(bits)}")
    history = np.lib.stride_tricks.sliding_window_view(bits, n_taps)[:, ::-1].astype(float)
    centred = history - history.mean(axis=0)
    if np.linalg.matrix_rank(centred.T @ centred, rtol=1e-10) < n_taps:
        raise ValueError(
            f"these training bits are too regular to tell {n_taps} taps and the background "
            "apart: use random bits, more bits or fewer taps"
        )
    return history


def fit_csi(history: Array, r: Array, method: str) -> CSI:
    """The estimate itself, from a `training_matrix` and the counts of its rows."""
    root = np.linalg.cholesky(_information(history, np.ones_like(r)))
    estimate = scipy.optimize.nnls(root.T, np.linalg.solve(root, _project(history, r)))[0]
    if method == "ml" and r.any():
        estimate = _maximise_likelihood(history, r, estimate)
    return CSI(estimate[:-1].reshape(-1, r.shape[1]), estimate[-1])


def _warn_if_dispersed(r: Array, rates: Array) -> None:
    """A Poisson count's variance is its mean. The ratio of their sums is about chi-square."""
    expected = rates.sum(axis=0) + 1  # one more, so that a rate of 0 is not taken literally
    ratio = ((r - rates) ** 2).sum(axis=0) / expected
    freedom = 2 * expected**2 / ((2 * rates**2).sum(axis=0) + expected)
    plain = (ratio > DISPERSED) & (scipy.special.chdtrc(freedom, freedom * ratio) < NO_CHANCE)
    if plain.any():
        m = int((ratio * plain).argmax())
        warnings.warn(
            f"sample {m + 1} varies {ratio[m]:.1f} times as much as a Poisson count, so this CSI "
            "promises too few errors. Try more taps, and check that the values are counts and "
            "that no sample catches the next release.",
            stacklevel=3,
        )


def _project(history: Array, values: Array) -> Array:
    """The sums of `values` over the counts that each unknown feeds: taps, then background."""
    return np.r_[(history.T @ values).ravel(), values.sum()]


def _information(history: Array, weights: Array) -> Array:
    """Xᵀ diag(weights) X, where X maps the unknowns to the expected counts."""
    n_samples = weights.shape[1]
    size = checks.whole("n_taps times samples", history.shape[1] * n_samples, 1, MAX_UNKNOWNS)
    matrix = np.zeros((size + 1, size + 1))
    for m, column in enumerate(weights.T):
        matrix[m:size:n_samples, m:size:n_samples] = history.T * column @ history
    matrix[-1] = matrix[:, -1] = _project(history, weights)
    return matrix


def _maximise_likelihood(history: Array, r: Array, start: Array) -> Array:
    def rates(estimate: Array) -> Array:
        return history @ estimate[:-1].reshape(-1, r.shape[1]) + estimate[-1]

    def deviance(x: Array) -> tuple[float, Array]:
        mean = rates(x * unit)
        return scipy.special.kl_div(r, mean).sum(), _project(history, 1 - r / mean) * unit

    start = start + 1e-2 * min(r.mean(), 1)
    unit = _project(history, 1 / rates(start)) ** -0.5  # about one standard error
    bounds = scipy.optimize.Bounds(1e-9 * min(r.mean(), 1) / unit, np.inf)
    options = {"ftol": 1e-14, "gtol": 1e-7}
    fit = scipy.optimize.minimize(deviance, start / unit, jac=True, bounds=bounds, options=options)
    return fit.x * unit
