"""The two exercises whose results are random. Each test returns what is amiss, or None."""

from collections.abc import Callable

import numpy as np

from mcmf.support.checks import Array

N = 20_000  # draws
MARGIN = 8 / np.sqrt(N)  # in standard units: over five standard errors of a variance


def diffuse(positions: Array, D: float, dt: float, rng: np.random.Generator) -> Array:
    return positions + np.sqrt(2 * D * dt) * rng.standard_normal(positions.shape)


def noisy_counts(bits: Array, pulse: Array, background: float, rng: np.random.Generator) -> Array:
    return rng.poisson(bits[:, None] * pulse + background)


def try_diffuse(attempt: Callable, rng: np.random.Generator) -> str | None:
    for start, D, dt in [([5.0, -2.0, 0.0], 3.0, 0.7), ([0.0, 0.0, 0.0], 0.2, 0.05)]:
        end = np.asarray(attempt(np.tile(start, (N, 1)), D, dt, rng), float)
        given = f"For {N:,} molecules at {start}, D = {D} and dt = {dt}"
        if end.shape != (N, 3):
            return f"{given}, it returned shape {end.shape}. Expected: {(N, 3)}."
        if problem := _compare(end, np.array(start), np.full(3, 2 * D * dt), "coordinates"):
            squared = np.allclose(end.std(axis=0), 2 * D * dt, rtol=MARGIN)
            return f"{given}, {problem}" + squared * "\nIs 2 D dt a standard deviation?"
    return None


def try_noisy_counts(attempt: Callable, rng: np.random.Generator) -> str | None:
    for bits, pulse, background in [([0, 1], [4.0, 22.0], 3.0), ([1, 1, 0], [7.5], 1.5)]:
        counts = np.asarray(attempt(np.tile(bits, N), np.array(pulse), background, rng), float)
        given = f"For {N:,} times the bits {bits}, pulse = {pulse} and background = {background}"
        shape, means = (N * len(bits), len(pulse)), (np.outer(bits, pulse) + background).ravel()
        if counts.shape != shape:
            return f"{given}, it returned shape {counts.shape}. Expected: {shape}."
        if problem := _compare(counts.reshape(N, -1), means, means, "counts"):
            steady = bool(np.all(counts[np.tile(bits, N) == 0] == background))
            return f"{given}, {problem}" + steady * "\nDo stray molecules not arrive at random too?"
        if (counts % 1).any():
            return f"{given}, it returned {counts[counts % 1 != 0][0]:.3g}. Expected: whole counts."
    return None


def _compare(draws: Array, means: Array, variances: Array, what: str) -> str | None:
    z = (draws - means) / np.sqrt(variances)
    if not np.allclose(z.mean(axis=0), 0, atol=MARGIN):
        return f"the {what} have the means {draws.mean(axis=0).round(2)}. Expected: {means}."
    if not np.allclose(z.var(axis=0), 1, atol=MARGIN):
        found = draws.var(axis=0).round(3)
        return f"the {what} have the variances {found}. Expected: {variances.round(3)}."
    if not np.allclose(np.corrcoef(z.T), np.eye(len(means)), atol=MARGIN):
        return f"the {what} rise and fall together. Expected: each is drawn on its own."
    return None


# For each: a right answer, and its test.
TESTS: dict[str, tuple[Callable, Callable]] = {
    "diffuse": (diffuse, try_diffuse),
    "noisy_counts": (noisy_counts, try_noisy_counts),
}
