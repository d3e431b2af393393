"""Estimate the channel from the training bits, and design the paper's four filters for it.

A least-squares fit gives the taps and the noise covariance at each candidate start time. Each
filter uses the start time at which its signal-to-interference-plus-noise ratio (SINR) is highest.

If the samples pass a chi-square test for independent Poisson counts, the taps are instead estimated
by maximum likelihood. The filters are then designed for the paper's Poisson model (1).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from mcmf.exact.threshold import exact_threshold
from mcmf.paper.filters import all_filters
from mcmf.paper.model import CSI
from mcmf.receiver.estimation import MIN_INTEGER_FRACTION, away_from_zero, fit_csi, training_matrix
from mcmf.receiver.start import starts_near
from mcmf.receiver.trace import Timing, Trace
from mcmf.support.checks import Array, Counts

# Two start times count as equally good if their SINRs differ by less than this factor. Among such
# times, the receiver prefers those that let all known symbols fit into the trace. It also prefers
# those at which the samples pass the Poisson test.
SINR_TOLERANCE = 2
# This fraction of the total power is added to the diagonal of a covariance matrix, so that the
# matrix can be inverted even if the trace has no noise.
RIDGE = 1e-9
# This value replaces a signal or a variance of 0, to avoid dividing by 0 where a trace is constant.
TINY = 1e-30
# The largest count for which the Poisson model is tried. This limit is only a tenth of the largest
# expected count that a CSI accepts, because an estimated tap can be larger than the counts.
MAX_COUNT = 1e8
# The significance level of the Poisson test. True Poisson counts fail with about this probability.
SIGNIFICANCE = 1e-3


class Design(NamedTuple):
    """One trained filter. `start` is in seconds since the first reading."""

    start: float
    weights: Array
    threshold: float


class Model(NamedTuple):
    """The estimated channel and the trained filters, in the unit of the readings."""

    noise: str  # "poisson" or "measured"
    taps: Array  # shape (L, M)
    background: Array  # shape (M,)
    designs: dict[str, Design]  # The keys are the names of the filters.


def learn_model(trace: Trace, timing: Timing, known: Counts, n_taps: int, n_bits: int) -> Model:
    """Estimate the channel from the training bits `known`, and design the four filters.

    If the readings pass the Poisson test, the filters are designed for Poisson noise. Otherwise the
    matched filter (8) uses the measured noise covariance. `n_bits` is the number of training and
    test bits together.
    """
    history = training_matrix(known, n_taps)
    starts = starts_near(trace, timing)
    samples = trace.samples(starts, timing.period, np.arange(len(known)), timing.n_samples)
    taps, background, covariance = least_squares(samples[:, n_taps - 1 :], history)
    signal = np.where(taps[:, 0].any(axis=1, keepdims=True), taps[:, 0], TINY)
    ends_inside = starts + n_bits * timing.period <= trace.duration + trace.step / 2
    bonus = np.where(ends_inside, SINR_TOLERANCE, 1)
    designs, scores = {}, {}
    for name, weights in measured_filters(signal, covariance).items():
        noise = np.einsum("sm,smn,sn->s", weights, covariance, weights)
        scores[name] = bonus * (weights * signal).sum(axis=1) ** 2 / noise  # one score per start
        best = scores[name].argmax()
        f = weights[best] / np.abs(weights[best]).max()
        y = trace.restore(samples[best]) @ f
        designs[name] = Design(starts[best], f, (y[known == 0].mean() + y[known == 1].mean()) / 2)

    score = scores["matched"]
    ranked = np.argsort(-score, kind="stable")[: np.sum(score >= score.max() / SINR_TOLERANCE)]
    if trace.could_be_counts and not timing.adapt:
        # A sample is the mean of `n_readings` readings, so multiply by `n_readings` to get a count.
        n_readings = timing.period / timing.n_samples / trace.step
        for i in ranked:
            if csi := _poisson_csi(trace.restore(samples[i, n_taps - 1 :]) * n_readings, history):
                return _poisson_model(csi, starts[i], n_readings)
    best = ranked[0]
    return Model("measured", taps[best] * trace.unit, trace.restore(background[best]), designs)


def least_squares(samples: Array, history: Array) -> tuple[Array, Array, Array]:
    """Fit the taps and the background to `samples` by ordinary least squares.

    Parameters
    ----------
    samples : array of shape (..., n_symbols, M)
        The samples of each symbol. If there are more than two axes, each (n_symbols, M) array is
        fitted separately.
    history : array of shape (n_symbols, L)
        Each symbol's bit and the L - 1 bits before it, as from `training_matrix`.

    Returns
    -------
    taps : array of shape (..., L, M)
    background : array of shape (..., M)
    covariance : array of shape (..., M, M)
        The covariance of noise plus inter-symbol interference, as in the denominator of equation
        (5) for the SINR. The noise covariance is estimated from the residuals of the fit.
    """
    design = np.c_[history, np.ones(len(history))]
    solution = np.linalg.pinv(design) @ samples
    residual = samples - design @ solution
    taps = solution[..., :-1, :]
    noise = residual.mT @ residual / (len(design) - design.shape[1])
    covariance = noise + 0.25 * taps[..., 1:, :].mT @ taps[..., 1:, :]  # A bit has variance 0.25.
    return taps, solution[..., -1, :], with_ridge(covariance, taps[..., 0, :])


def with_ridge(covariance: Array, signal: Array) -> Array:
    """Add a small value to the diagonal of `covariance`, so that it can be inverted."""
    power = np.trace(covariance, axis1=-2, axis2=-1) + (signal**2).sum(axis=-1)
    return covariance + np.eye(signal.shape[-1]) * (RIDGE * power + TINY)[..., None, None]


def measured_filters(signal: Array, covariance: Array) -> dict[str, Array]:
    """Return the weights of the paper's four filters for a measured signal.

    `signal` has shape (..., M), and may have negative entries. `covariance` has shape (..., M, M).
    """
    is_peak = np.arange(signal.shape[-1]) == np.abs(signal).argmax(axis=-1, keepdims=True)
    return {
        "matched": np.linalg.solve(covariance, signal[..., None])[..., 0],
        "sum": np.copysign(np.ones_like(signal), signal.sum(axis=-1, keepdims=True)),
        "correlator": signal,
        "peak": np.where(is_peak, np.sign(signal), 0),
    }


def _poisson_model(csi: CSI, start: float, n_readings: float) -> Model:
    """Design the filters for `csi`, in which each count is the sum of `n_readings` readings."""
    designs = {}
    for name, f in all_filters(csi).items():
        f = f / np.abs(f).max()
        designs[name] = Design(start, f, exact_threshold(csi, f) / n_readings)
    background = np.full(csi.n_samples, csi.background / n_readings)
    return Model("poisson", csi.taps / n_readings, background, designs)


def _poisson_csi(counts: Array, history: Array) -> CSI | None:
    """Return the maximum-likelihood CSI, or None if `counts` fail a test of the Poisson model."""
    is_integer = np.abs(counts - counts.round()) < 1e-3
    if is_integer.mean() < MIN_INTEGER_FRACTION or counts.max() > MAX_COUNT:
        return None
    counts = np.maximum(counts, 0)
    n, m = counts.shape
    csi = fit_csi(history, counts, method="ml")
    rates = history @ csi.taps + csi.background + 1e-12
    # Let z be the residuals divided by their Poisson standard deviations. Under the Poisson model,
    # the covariance matrix of z is the identity. The chi-square statistic measures how far the
    # sample covariance is from the identity: it sums the squared deviations of the entries, each
    # divided by the variance of that entry.
    z = (counts - rates) / np.sqrt(rates)
    noisy = (rates > 1e-6).astype(float)  # A count with a mean of 0 has no noise, and is left out.
    pairs = noisy.T @ noisy
    excess = z.T @ z * n / (n - csi.n_taps - 1) - np.diag(pairs.diagonal())
    variance = pairs + np.diag((noisy * (1 + 1 / np.maximum(rates, 0.1))).sum(axis=0)) + 1e-9
    statistic = np.triu(excess**2 / variance).sum()
    is_poisson = special.chdtrc(m * (m + 1) / 2, statistic) > SIGNIFICANCE
    return away_from_zero(csi, history) if is_poisson else None
