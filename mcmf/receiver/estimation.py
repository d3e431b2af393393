"""Estimate the channel state information (CSI) from known bits, as in the paper's Remark 2.

The expected counts are linear in the unknown taps and background. The unknowns are fitted by
non-negative least squares, or by Poisson maximum likelihood with the least-squares fit as the
starting point. The Cramér-Rao bound, which is the inverse of the Fisher information, shows how
accurate an estimate can be.
"""

import warnings

import numpy as np
import scipy

from mcmf.paper.model import CSI, MAX_SAMPLES, MAX_TAPS
from mcmf.receiver.detectors import require_time_order
from mcmf.support import checks
from mcmf.support.checks import Array, ArrayLike, Counts

# The limit on L * M, for L taps and M samples per symbol. The limit is needed because the fit
# factorises a square matrix with about L * M rows.
MAX_UNKNOWNS = 2000
# `estimate_csi` warns only if the variance of the counts is higher or lower than the Poisson
# variance by more than this factor. A small mismatch in a long recording therefore causes no
# warning.
MAX_DISPERSION = 1.3
# `estimate_csi` warns only if the difference between the measured variance and the Poisson variance
# has a p-value below this level. Random fluctuations in a short recording therefore cause no
# warning.
DISPERSION_P_VALUE = 1e-9
# Values are treated as counts only if at least this fraction of them are integers. The fraction is
# less than 1 because a missing reading is often interpolated, and may then not be an integer.
MIN_INTEGER_FRACTION = 0.9


def estimate_csi(counts: ArrayLike, bits: ArrayLike, n_taps: int, method: str = "ml") -> CSI:
    """Estimate the taps and the background from counts whose bits are known.

    Parameters
    ----------
    counts : array of shape (n_symbols, M)
        The molecules counted in each of the M samples of each symbol. M is at most 256.
    bits : array of shape (n_symbols,)
        The bits that were sent, 0 or 1. At least 2 * `n_taps` bits are needed. A very regular
        pattern raises an error, because different taps would then give the same expected counts. An
        example is 0101... with 2 or more taps.
    n_taps : int
        L, the channel's memory in symbols. L is at most 1000, and L * M is at most 2000. The counts
        of the first L - 1 symbols are not used, because they depend on unknown earlier bits.
    method : {"ml", "ls"}
        Poisson maximum likelihood, or least squares.

    Returns
    -------
    CSI
        The estimated taps, of shape (L, M), and background, in the unit of `counts`. A finite
        number of counts cannot prove that an expected count is exactly 0. So each estimate has the
        lower limit 0.5 / n. Here n is the effective number of samples: with equal noise in all
        samples, the least-squares estimate is as precise as a mean of n samples. The limit matters
        only for weak taps or a weak background. It is applied only if the values look like counts:
        at least 90 % of them, and at least half of those above 0, must be whole numbers.

    Warns
    -----
    UserWarning
        If the variance of the counts is much higher or lower than the paper's Poisson model (1)
        predicts. For example, the variance is too low if the counts were averaged over several runs
        or scaled down. The warning may not appear if there are few training bits or if the counts
        are far below 1.

    Examples
    --------
    >>> bits = [0, 1, 1, 0, 0]
    >>> csi = estimate_csi([[2], [12], [15], [5], [2]], bits, n_taps=2)
    >>> csi.taps.round(3).tolist(), round(csi.background, 3)
    ([[10.0], [3.0]], 2.0)
    """
    if method not in ("ml", "ls"):
        raise ValueError(f"`method` must be 'ml' or 'ls', not {method!r}")
    counts = checks.array("counts", counts, ndim=2)
    bits = checks.bits(bits)
    if len(counts) != len(bits):
        raise ValueError(
            "the array `counts` must have one row for each entry of `bits`: "
            f"expected {len(bits)}, got {len(counts)}"
        )
    checks.whole("the number of samples (columns)", counts.shape[1], 1, MAX_SAMPLES)
    history = training_matrix(bits, n_taps)
    counts = counts[len(counts) - len(history) :]
    csi = fit_csi(history, counts, method)
    rates = history @ csi.taps + csi.background
    _warn_if_overdispersed(counts, rates)
    _warn_if_underdispersed(counts, rates, n_unknowns=csi.taps.size + 1)
    is_whole = counts % 1 == 0
    # Zeros are whole in every unit, so the other values must be mostly whole too.
    others_are_whole = is_whole[counts > 0].sum() >= (~is_whole).sum()
    are_counts = is_whole.mean() >= MIN_INTEGER_FRACTION and others_are_whole
    return away_from_zero(csi, history) if are_counts else csi


def cramer_rao_bound(csi: CSI, bits: ArrayLike) -> tuple[Array, float]:
    """Return the Cramér-Rao bound: the lowest variance that an unbiased CSI estimate can have.

    Parameters
    ----------
    csi : CSI
        The true channel, with L taps of M samples. L * M is at most 2000. The CSI must not come
        from `CSI.window`, and no sample may be taken after the next release. Every expected count
        must be positive, which is always true if the background is positive.
    bits : array of 0 and 1
        The training bits. At least 2L bits are needed. As in `estimate_csi`, the counts of the
        first L - 1 symbols are not used.

    Returns
    -------
    taps : array of shape (L, M)
        The bound on the variance of each entry of the taps, in molecules squared.
    background : float
        The bound on the variance of the background, in molecules squared.

    Examples
    --------
    >>> taps, background = cramer_rao_bound(CSI([[6]], background=2), [0, 1, 0, 1])
    >>> print(taps.round(3), round(background, 3))
    [[5.]] 1.0
    """
    require_time_order(csi, "cramer_rao_bound")
    history = training_matrix(checks.bits(bits), csi.n_taps)
    rates = history @ csi.taps + csi.background
    if not rates.all():
        raise ValueError("every expected count must be above 0: give the CSI a positive background")
    variances = np.linalg.inv(_information(history, 1 / rates)).diagonal()
    return variances[:-1].reshape(csi.taps.shape), float(variances[-1])


def training_matrix(bits: Counts, n_taps: int) -> Array:
    """Return a matrix with one row [s[k], ..., s[k-L+1]] for each k ≥ L - 1, where s is `bits`.

    Raise an error if the bits are too few or too regular to determine the taps.
    """
    n_taps = checks.whole("n_taps", n_taps, 1, MAX_TAPS)
    if len(bits) < 2 * n_taps:
        raise ValueError(
            f"with n_taps={n_taps}, the estimate needs at least {2 * n_taps} training bits, but "
            f"got {len(bits)}"
        )
    history = np.lib.stride_tricks.sliding_window_view(bits, n_taps)[:, ::-1].astype(float)
    centred = history - history.mean(axis=0)
    if np.linalg.matrix_rank(centred.T @ centred, rtol=1e-10) < n_taps:
        raise ValueError(
            f"the training bits are too regular to estimate the channel with n_taps={n_taps}. "
            "Use random bits, more bits or fewer taps"
        )
    return history


def fit_csi(history: Array, r: Array, method: str) -> CSI:
    """Fit a CSI to the counts `r`. `history` is the `training_matrix` of the same symbols."""
    # Let X be the matrix that maps the unknowns to the expected counts. Replace X with the Cholesky
    # factor of XᵀX. The new least-squares problem is much smaller, and has the same solution.
    root = np.linalg.cholesky(_information(history, np.ones_like(r)))
    estimate = scipy.optimize.nnls(root.T, np.linalg.solve(root, _project(history, r)))[0]
    if method == "ml" and r.any():
        # The optimiser's tolerances suit values of 1 or more, so smaller values are scaled up.
        scale = min(r.mean(), 1)
        estimate = scale * _maximise_likelihood(history, r / scale, estimate / scale)
    return CSI(estimate[:-1].reshape(-1, r.shape[1]), estimate[-1])


def away_from_zero(csi: CSI, history: Array) -> CSI:
    """Raise each estimate to at least 0.5 / n, where n samples measured it.

    A detector that assumes a mean of 0 would treat one stray molecule as proof of a 1. Let X be the
    matrix that maps the unknowns to the expected counts. For unknown j, we use the effective number
    of samples n = 1 / [(XᵀX)⁻¹]_jj, but at least 1.
    """
    products = _information(history, np.ones((len(history), csi.n_samples)))
    floors = 0.5 * np.minimum(np.linalg.inv(products).diagonal(), 1)
    taps = np.maximum(csi.taps, floors[:-1].reshape(csi.taps.shape))
    return CSI(taps, max(csi.background, floors[-1]))


def _warn_if_overdispersed(counts: Array, rates: Array) -> None:
    """Warn if the variance of any sample is much higher than the Poisson model predicts.

    The variance of a Poisson count equals its mean, which is given in `rates`. The sum of squared
    residuals divided by the sum of the means should therefore be near 1. This ratio approximately
    follows a scaled chi-square distribution.
    """
    expected = rates.sum(axis=0) + 1  # Add 1, because a small mean may have been estimated as 0.
    ratio = ((counts - rates) ** 2).sum(axis=0) / expected
    degrees = 2 * expected**2 / ((2 * rates**2).sum(axis=0) + expected)  # degrees of freedom
    significant = scipy.special.chdtrc(degrees, degrees * ratio) < DISPERSION_P_VALUE
    if (too_large := significant & (ratio > MAX_DISPERSION)).any():
        m = int((ratio * too_large).argmax())
        warnings.warn(
            f"the variance of sample {m + 1} is {ratio[m]:.1f} times the variance of a Poisson "
            "count, so the estimated CSI will predict too few errors. Try a larger n_taps. Also "
            "check that the values are molecule counts, and that no sample is taken after the next "
            "release.",
            stacklevel=3,
        )


def _warn_if_underdispersed(counts: Array, rates: Array, n_unknowns: int) -> None:
    """Warn if the variance of the counts is much lower than the Poisson model predicts.

    This is Pearson's chi-square test over all samples together, with one change. Each squared
    residual is divided by (mean + 1) instead of by the mean, so that means near 0 have little
    influence. `rates` holds the fitted means.
    """
    # Add 1 to the sum, to prevent a false warning if a few small counts happen to equal their
    # fitted means.
    scatter = ((counts - rates) ** 2 / (rates + 1)).sum() + 1
    # The fitted means are closer to the counts than the true means are. Each fitted unknown
    # therefore lowers the expected value of `scatter`, by up to about 1.
    expected = (rates / (rates + 1)).sum() - n_unknowns
    too_small = scatter * MAX_DISPERSION < expected
    if too_small and scipy.special.chdtr(expected, scatter) < DISPERSION_P_VALUE:
        warnings.warn(
            f"the variance of the counts is only about {scatter / expected:.2g} times the variance "
            "of Poisson counts, so the estimated CSI will predict the wrong error rate. If the "
            "counts were averaged or scaled, pass the raw molecule counts of one run instead.",
            stacklevel=3,
        )


def _project(history: Array, values: Array) -> Array:
    """Multiply `values` by Xᵀ, where X maps the taps and the background to the expected counts."""
    return np.r_[(history.T @ values).ravel(), values.sum()]


def _information(history: Array, weights: Array) -> Array:
    """Return Xᵀ diag(weights) X, where X maps the unknowns to the expected counts.

    If the weights are 1 / expected counts, this is the Fisher information matrix.
    """
    n_samples = weights.shape[1]
    name = "the number of taps times the number of samples per symbol"
    size = checks.whole(name, history.shape[1] * n_samples, 1, MAX_UNKNOWNS)
    matrix = np.zeros((size + 1, size + 1))
    for m, column in enumerate(weights.T):
        matrix[m:size:n_samples, m:size:n_samples] = history.T * column @ history
    matrix[-1] = matrix[:, -1] = _project(history, weights)
    return matrix


def _maximise_likelihood(history: Array, r: Array, start: Array) -> Array:
    """Maximise the Poisson likelihood of the counts `r` by L-BFGS-B, from the estimate `start`."""

    def rates(estimate: Array) -> Array:
        return history @ estimate[:-1].reshape(-1, r.shape[1]) + estimate[-1]

    def cost(x: Array) -> tuple[float, Array]:
        """Return the negative log-likelihood, up to a constant, and its gradient."""
        mean = rates(x * unit)
        return scipy.special.kl_div(r, mean).sum(), _project(history, 1 - r / mean) * unit

    start = start + 1e-2  # Every expected count must start above 0.
    # Divide each unknown by its approximate standard error, so that all unknowns have a similar
    # scale in the optimiser.
    unit = _project(history, 1 / rates(start)) ** -0.5
    bounds = scipy.optimize.Bounds(1e-9 / unit, np.inf)
    options = {"ftol": 1e-14, "gtol": 1e-7}
    fit = scipy.optimize.minimize(cost, start / unit, jac=True, bounds=bounds, options=options)
    return fit.x * unit
