"""From the training bits to four filters, each with its start and its threshold."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from mcmf.exact.threshold import exact_threshold
from mcmf.paper.filters import all_filters
from mcmf.paper.model import CSI
from mcmf.receiver.estimation import fit_csi, training_matrix
from mcmf.receiver.start import starts_near
from mcmf.receiver.trace import Timing, Trace
from mcmf.support.checks import Array, Counts

WHOLE_BONUS = 2  # a start that leaves the last symbol whole is worth this factor in SINR
RIDGE = 1e-9  # of the total power, so that a trace with no noise still has a filter
FLAT = 1e-30  # stands in for the signal and the noise of a flat stretch
MOSTLY_WHOLE = 0.9  # the share of samples that must be whole counts; gaps make the others
MAX_COUNT = 1e8  # a CSI holds ten times this
SIGNIFICANCE = 1e-3  # how often true Poisson counts fail the test for them


@dataclass(frozen=True)
class Model:
    """What the training gave, in the unit of the readings."""

    noise: str  # "poisson" or "measured"
    taps: Array
    background: Array
    designs: dict[str, tuple[float, Array, float]]  # each filter's start, weights and threshold


def learn_model(trace: Trace, timing: Timing, known: Counts, n_taps: int, n_bits: int) -> Model:
    """The paper's model if the readings bear it out, and else (8) with a measured covariance."""
    history, starts = training_matrix(known, n_taps), starts_near(trace, timing)
    samples = trace.samples(starts, timing.period, np.arange(len(known)), timing.n_samples)
    taps, background, covariance = least_squares(samples[:, n_taps - 1 :], history)
    signal = np.where(taps[:, 0].any(axis=1, keepdims=True), taps[:, 0], FLAT)
    whole = starts + n_bits * timing.period <= trace.duration + trace.step / 2
    designs, merits = {}, {}
    for name, weights in measured_filters(signal, covariance).items():
        noise = np.einsum("sm,smn,sn->s", weights, covariance, weights)
        merits[name] = np.where(whole, WHOLE_BONUS, 1) * (weights * signal).sum(axis=1) ** 2 / noise
        best = merits[name].argmax()
        f = weights[best] / np.abs(weights[best]).max()
        y = trace.restore(samples[best]) @ f
        designs[name] = starts[best], f, (y[known == 0].mean() + y[known == 1].mean()) / 2

    merit, per_sample = merits["matched"], timing.period / timing.n_samples / trace.step
    ranked = np.argsort(-merit, kind="stable")[: np.sum(merit >= merit.max() / WHOLE_BONUS)]
    for i in ranked if trace.could_be_counts and not timing.drifts else []:
        if csi := _poisson_csi(trace.restore(samples[i, n_taps - 1 :]) * per_sample, history):
            return _poisson_model(csi, starts[i], per_sample)
    best = ranked[0]
    return Model("measured", taps[best] * trace.unit, trace.restore(background[best]), designs)


def least_squares(samples: Array, history: Array) -> tuple[Array, Array, Array]:
    """Taps, background, and the matrix of (5) with the residuals' covariance as the noise.

    `samples` has a row for each of the `history`, and may be a stack of such tables.
    """
    design = np.c_[history, np.ones(len(history))]
    solution = np.linalg.pinv(design) @ samples
    residual, taps = samples - design @ solution, solution[..., :-1, :]
    noise = residual.mT @ residual / (len(design) - design.shape[1])
    matrix = noise + 0.25 * taps[..., 1:, :].mT @ taps[..., 1:, :]
    return taps, solution[..., -1, :], with_ridge(matrix, taps[..., 0, :])


def with_ridge(covariance: Array, signal: Array) -> Array:
    power = np.trace(covariance, axis1=-2, axis2=-1) + (signal**2).sum(axis=-1)
    return covariance + np.eye(signal.shape[-1]) * (RIDGE * power + FLAT)[..., None, None]


def measured_filters(signal: Array, covariance: Array) -> dict[str, Array]:
    """The paper's four filters, for a signal of either sign, or for a stack of signals."""
    is_peak = np.arange(signal.shape[-1]) == np.abs(signal).argmax(axis=-1, keepdims=True)
    return {
        "matched": np.linalg.solve(covariance, signal[..., None])[..., 0],
        "sum": np.copysign(np.ones_like(signal), signal.sum(axis=-1, keepdims=True)),
        "correlator": signal,
        "peak": np.where(is_peak, np.sign(signal), 0),
    }


def _poisson_model(csi: CSI, start: float, per_sample: float) -> Model:
    """`per_sample` is the number of readings that a count of `csi` adds up."""
    designs = {}
    for name, f in all_filters(csi).items():
        f = f / np.abs(f).max()
        designs[name] = start, f, exact_threshold(csi, f) / per_sample
    background = np.full(csi.n_samples, csi.background / per_sample)
    return Model("poisson", csi.taps / per_sample, background, designs)


def _poisson_csi(counts: Array, history: Array) -> CSI | None:
    """The estimated CSI, unless a test rejects independent Poisson counts."""
    if np.mean(np.abs(counts - counts.round()) < 1e-3) < MOSTLY_WHOLE or counts.max() > MAX_COUNT:
        return None
    counts, (n, m) = np.maximum(counts, 0), counts.shape
    csi = fit_csi(history, counts, "ml")
    rates = history @ csi.taps + csi.background + 1e-12
    z = (counts - rates) / np.sqrt(rates)
    # The residuals' covariance against what (1) expects of it, in standard errors.
    live = (rates > 1e-6).astype(float)  # a count whose mean is 0 has no noise to compare
    pairs = live.T @ live
    excess = z.T @ z * n / (n - csi.n_taps - 1) - np.diag(pairs.diagonal())
    variance = pairs + np.diag((live * (1 + 1 / np.maximum(rates, 0.1))).sum(axis=0)) + 1e-9
    statistic = np.triu(excess**2 / variance).sum()
    return csi if special.chdtrc(m * (m + 1) / 2, statistic) > SIGNIFICANCE else None
