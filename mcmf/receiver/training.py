"""From the training bits to four filters, each with its start and its threshold."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from mcmf.exact.threshold import exact_threshold
from mcmf.paper.filters import all_filters
from mcmf.paper.model import CSI
from mcmf.receiver.estimation import fit_csi, training_matrix
from mcmf.receiver.trace import Trace
from mcmf.support.checks import Array, Counts

WHOLE_BONUS = 2  # a start that leaves the last symbol whole is worth this factor in SINR
RIDGE = 1e-9  # of the total power, so that a trace with no noise still has a filter
FLAT = 1e-30  # stands in for the signal and the noise of a flat stretch
MOSTLY_WHOLE = 0.9  # the share of samples that must be whole counts; gaps make the others
MAX_COUNT = 1e8  # a CSI holds ten times this
SIGNIFICANCE = 1e-3  # how often true Poisson counts fail the test for them


@dataclass(frozen=True)
class Timing:
    """How a trace is cut: M samples from each of the symbols, which begin at one of `starts`."""

    starts: Array
    period: float
    n_samples: int
    n_bits: int  # that the trace must hold


@dataclass(frozen=True)
class Design:
    """A filter for readings in their own unit. `start` counts from the first reading."""

    start: float
    weights: Array
    threshold: float


@dataclass(frozen=True)
class Model:
    noise: str  # "poisson" or "measured"
    taps: Array
    background: Array
    designs: dict[str, Design]


@dataclass(frozen=True)
class Fit:
    """What the training samples from one start give, in the trace's scaled unit."""

    start: float
    samples: Array
    taps: Array
    background: Array
    weights: dict[str, Array]
    merit: dict[str, float]


def fit_starts(trace: Trace, timing: Timing, known: Counts, n_taps: int) -> list[Fit]:
    """A fit for each possible start."""
    history, fits = training_matrix(known, n_taps), []
    for start in timing.starts:
        samples = trace.samples(start, timing.period, len(known), timing.n_samples)
        taps, background, covariance = least_squares(samples, history)
        signal = taps[0] if taps[0].any() else taps[0] + FLAT
        weights = measured_filters(signal, covariance)
        whole = start + timing.n_bits * timing.period <= trace.duration + trace.step / 2
        bonus = WHOLE_BONUS if whole else 1
        merit = {
            name: bonus * 0.5 * (f @ signal) ** 2 / (f @ covariance @ f)
            for name, f in weights.items()
        }
        fits.append(Fit(start, samples, taps, background, weights, merit))
    return fits


def best_fits(fits: list[Fit]) -> dict[str, Fit]:
    """For each filter, the start that suits it."""
    return {name: max(fits, key=lambda fit: fit.merit[name]) for name in fits[0].merit}


def least_squares(samples: Array, history: Array) -> tuple[Array, Array, Array]:
    """Taps, background, and the matrix of (5) with the residuals' covariance as the noise."""
    design, samples = np.c_[history, np.ones(len(history))], samples[-len(history) :]
    solution = np.linalg.lstsq(design, samples)[0]
    residual, signal, isi = samples - design @ solution, solution[0], solution[1:-1]
    matrix = residual.T @ residual / (len(design) - len(solution)) + 0.25 * isi.T @ isi
    return solution[:-1], solution[-1], with_ridge(matrix, signal)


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


def measured_model(trace: Trace, chosen: dict[str, Fit], known: Counts) -> Model:
    """Each filter from its `chosen` fit, with its threshold midway between the classes."""
    designs = {}
    for name, fit in chosen.items():
        f = fit.weights[name] / np.abs(fit.weights[name]).max()
        y = trace.restore(fit.samples) @ f
        designs[name] = Design(fit.start, f, (y[known == 0].mean() + y[known == 1].mean()) / 2)
    fit = chosen["matched"]
    return Model("measured", fit.taps * trace.unit, trace.restore(fit.background), designs)


def poisson_model(trace: Trace, timing: Timing, fits: list[Fit], known: Counts) -> Model | None:
    """The paper's model, if the readings are counts that bear it out from a good start."""
    if not trace.could_be_counts:
        return None
    per_sample = timing.period / timing.n_samples / trace.step  # readings
    ranked = sorted(fits, key=lambda fit: -fit.merit["matched"])
    for fit in ranked:
        if fit.merit["matched"] < ranked[0].merit["matched"] / WHOLE_BONUS:
            break
        if csi := _poisson_csi(trace.restore(fit.samples) * per_sample, known, len(fit.taps)):
            designs = {}
            for name, f in all_filters(csi).items():
                f = f / np.abs(f).max()
                designs[name] = Design(fit.start, f, exact_threshold(csi, f) / per_sample)
            background = np.full(csi.n_samples, csi.background / per_sample)
            return Model("poisson", csi.taps / per_sample, background, designs)
    return None


def _poisson_csi(counts: Array, bits: Counts, n_taps: int) -> CSI | None:
    """The estimated CSI, unless a test rejects independent Poisson counts."""
    if np.mean(np.abs(counts - counts.round()) < 1e-3) < MOSTLY_WHOLE or counts.max() > MAX_COUNT:
        return None
    counts, history = np.maximum(counts, 0), training_matrix(bits, n_taps)
    n, m = len(history), counts.shape[1]
    csi = fit_csi(history, counts[-n:], "ml")
    rates = history @ csi.taps + csi.background + 1e-12
    z = (counts[-n:] - rates) / np.sqrt(rates)
    # The residuals' covariance against what (1) expects of it, in standard errors.
    live = (rates > 1e-6).astype(float)  # a count whose mean is 0 has no noise to compare
    pairs = live.T @ live
    excess = z.T @ z * n / (n - n_taps - 1) - np.diag(pairs.diagonal())
    variance = pairs + np.diag((live * (1 + 1 / np.maximum(rates, 0.1))).sum(axis=0)) + 1e-9
    statistic = np.triu(excess**2 / variance).sum()
    return csi if special.chdtrc(m * (m + 1) / 2, statistic) > SIGNIFICANCE else None
