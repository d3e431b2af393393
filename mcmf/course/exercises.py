"""The reference solution and the test inputs of each exercise.

The dictionary EXERCISES at the end of this file gives the reference solution and an example input
for each exercise. The example is tested first, and is small enough to follow by hand. The other
test inputs come from `random_link`, or from a function whose name ends in `_cases`.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy import special

from mcmf.course import project
from mcmf.course.randomness import diffuse, noisy_counts, try_counts, try_diffuse
from mcmf.paper.filters import detect, interference_covariance, matched_filter
from mcmf.paper.gaussian import gaussian_ber
from mcmf.paper.model import CSI
from mcmf.receiver.training import least_squares
from mcmf.support.checks import Array

Rng = np.random.Generator
# The pairs (number of taps, number of samples) for `random_link`, with the small sizes first. The
# two numbers usually differ, so that the tests detect a function that confuses rows with columns.
LINK_SIZES = [(2, 2), (1, 2), (3, 2), (2, 3), (1, 4), (4, 3), (5, 6), (6, 4)]
# These bit sequences reveal indexing mistakes. Each one ends in a 1, or is shorter than the
# channel's memory.
EDGE_CASE_BITS = [[1, 0], [0, 1], [1], [0], [1, 1, 0, 1]]


@dataclass(frozen=True)
class Exercise:
    """An exercise, in which a student's results are compared with those of a reference solution.

    Attributes
    ----------
    answer : function
        The reference solution.
    example : tuple
        The arguments of the first test. Each list among them is converted to an array. If the
        exercise has a random result, a random generator is added as the last argument.
    cases : function or None
        A function that takes a random generator, and returns the other test inputs as a list of
        argument tuples. If `cases` is None, each argument is looked up by name in the dictionary
        that `random_link` returns.
    tolerance : float
        The largest relative error that is accepted.
    any_scale : bool
        Whether every positive multiple of the reference result is also correct.
    statistics : function or None
        The statistical test from randomness.py, or None if the result is not random. If the result
        is random, only its shape is compared with that of the reference result.
    """

    answer: Callable
    example: tuple
    cases: Callable[[Rng], list[tuple]] | None = None
    tolerance: float = 1e-4
    any_scale: bool = False
    statistics: Callable | None = None

    def inputs(self, rng: Rng) -> list[tuple]:
        """Return the arguments of every test, starting with the example."""
        example = tuple(np.array(a) if isinstance(a, list) else a for a in self.example)
        if self.statistics:
            return [(*example, rng)]
        if self.cases:
            return [example, *self.cases(rng)]
        names = inspect.signature(self.answer).parameters
        links = [random_link(rng, *size) for size in LINK_SIZES]
        return [example, *(tuple(link[name] for name in names) for link in links)]


def some(rng: Rng, *shape: int) -> Array:
    """Return an array of distinct small positive integers in random order, as floats."""
    size = int(np.prod(shape))
    return 1.0 + rng.permutation(size + 8)[:size].reshape(shape)


def random_link(rng: Rng, n_taps: int, n_samples: int) -> dict[str, Any]:
    """Return a random channel with its bits, counts and filter, keyed by argument name."""
    taps = some(rng, n_taps, n_samples)
    # The background is not an integer, so that the tests detect a function that rounds its result.
    background = n_taps + 0.5
    # As on a real channel, the matched filter's last weight is positive. A student may then scale
    # the weights f as f / f[-1], without changing their signs.
    taps = np.roll(taps, -1 - matched_weights(taps, background).argmax(), axis=1)
    weights = some(rng, n_samples) * np.where(np.arange(n_samples) == 1, -1, 1)
    # With these bits, the taps can be estimated uniquely, even if an estimator leaves out the first
    # symbols. The counts have no noise, so every correct estimator finds the same taps.
    bits = np.r_[[1] * n_taps, [0] * (2 * n_taps), 1, [0] * n_taps, rng.integers(2, size=n_taps), 1]
    counts = expected_counts(bits, taps, background)
    y = counts @ weights
    link = dict(taps=taps, n_taps=n_taps, signal=taps[0], tap=taps[-1], isi=taps[-1, :2])
    link |= dict(background=background, covariance=covariance(taps, background), weights=weights)
    return link | dict(bits=bits, counts=counts, y=y, threshold=round(y.mean()) + 0.25)


def covariance(taps: Array, background: float) -> Array:
    """Return the covariance matrix B. It includes the signal's noise, the background and ISI."""
    return np.diag(taps[0]) / 2 + interference_covariance(CSI(taps, background))


def count_inside(positions: Array, centre: Array, radius: float) -> int:
    return int(np.count_nonzero(((positions - centre) ** 2).sum(axis=1) < radius**2))


def count_inside_cases(rng: Rng) -> list[tuple]:
    centre = np.array([5.0, 0, 0])
    sizes = product((1, 3, 8, 200), (0.7, 3.0))
    return [(rng.normal(centre, r, (n, 3)).round(2), centre, r) for n, r in sizes]


def expected_counts(bits: Array, taps: Array, background: float) -> Array:
    return np.transpose([np.convolve(bits, column)[: len(bits)] for column in taps.T]) + background


def expected_counts_cases(rng: Rng) -> list[tuple]:
    streams = [*map(np.array, EDGE_CASE_BITS), *(rng.integers(2, size=n) for n in (6, 9, 30))]
    return [(bits, some(rng, n, 2) / 2, 0.25 * n) for n in (2, 1, 3, 5) for bits in streams]


def three_filters(signal: Array) -> tuple[Array, Array, Array]:
    return np.ones(len(signal)), 1.0 * (signal == signal.max()), signal


def filter_sinr(weights: Array, signal: Array, covariance: Array) -> float:
    return (weights @ signal) ** 2 / (2 * weights @ covariance @ weights)


def best_weights(signal: Array, covariance: Array) -> Array:
    return np.linalg.solve(covariance, signal)


def gaussian_error(mu0: Any, sigma0: Any, mu1: Any, sigma1: Any, threshold: float) -> float:
    return special.ndtr([(mu0 - threshold) / sigma0, (threshold - mu1) / sigma1]).mean()


def gaussian_error_cases(rng: Rng) -> list[tuple]:
    edges = [(0.0, 2.0, 10.0, 3.0, threshold) for threshold in (-50.0, 50.0)]
    return edges + [(n / 2, *(some(rng, 3) + [0, 10, 0]).tolist(), 9.0) for n in range(1, 9)]


def average_error(weights: Array, taps: Array, background: float, threshold: float) -> float:
    return gaussian_ber(CSI(taps, background), weights, threshold)


def bits_needed(ber: float, accuracy: float) -> float:
    return 1 / (ber * accuracy**2)


def bits_needed_cases(rng: Rng) -> list[tuple]:
    return list(product([1e-2, 1e-6, round(rng.uniform(1e-4, 1e-3), 5)], [0.1, 0.5, 0.03]))


def noise_covariance(signal: Array, background: float) -> Array:
    return covariance(signal[None], background)


def isi_free_weights(signal: Array, background: float) -> Array:
    return matched_filter(CSI([signal], background))


def matched_weights(taps: Array, background: float) -> Array:
    return matched_filter(CSI(taps, background))


def learn_taps(counts: Array, bits: Array, n_taps: int) -> tuple[Array, float]:
    taps, background, _ = least_squares(counts, expected_counts(bits, np.eye(n_taps), 0))
    return taps, background.mean()


def halfway_threshold(y: Array, bits: Array) -> float:
    return np.mean([y[bits == bit].mean() for bit in (0, 1)])


def receive(counts: Array, training: Array, n_taps: int) -> Array:
    taps, background = learn_taps(counts[: len(training)], training, n_taps)
    y = counts @ np.linalg.solve(covariance(np.abs(taps), abs(background)), taps[0])
    return y[len(training) :] >= halfway_threshold(y[: len(training)], training)


def receive_cases(rng: Rng) -> list[tuple]:
    messages = (rng.integers(2, size=n) for n in (12, 60, 200))
    return [(*project.transmit(message, rng), project.N_TAPS) for message in messages]


# The example inputs below are chosen so that different common mistakes give different results.
# This is not so for `receive`, where several filters that do not cancel the ISI make the same wrong
# decisions. Many lists start with a float, such as 2.0, so that NumPy makes an array of floats.
POSITIONS = [[2.0, 1, 1], [0, 1, 1], [4, 1, 1], [0, 3, 0], [0, 3, 2], [0, 1, 3], [0, 5, 2]]
TAPS = [[6.0, 10], [4, 2], [2, 4]]
# Counts without noise, for the taps [[1, 7], [8, 6]] and the background 1. The training bits are
# 110001, and the message is 1001.
COUNTS = [[2, 8], [10, 14], [9, 7], [1, 1], [1, 1], [2, 8], [10, 14], [9, 7], [1, 1], [2, 8]]

EXERCISES = {
    "diffuse": Exercise(diffuse, ([[5.0, -2, 0], [1, 3, 4]], 2.0, 9.0), statistics=try_diffuse),
    "count_inside": Exercise(count_inside, (POSITIONS, [2.0, 1, 0], 3.0), count_inside_cases),
    "noisy_counts": Exercise(noisy_counts, ([1, 0, 1], [4.0, 22], 3.0), statistics=try_counts),
    "expected_counts": Exercise(expected_counts, ([1, 1, 0, 1], TAPS, 10.0), expected_counts_cases),
    "decide": Exercise(detect, ([[1, 2], [4, 1], [0, 2], [1, 0]], [-1.0, 2], 3.0)),
    "three_filters": Exercise(three_filters, ([2.0, 4, 7, 5],)),
    "cancelling_weight": Exercise(lambda isi: -isi[1] / isi[0], ([8.0, 2],)),
    "filter_sinr": Exercise(filter_sinr, ([-1.0, 2], [2.0, 7], [[5.0, 3], [3, 4]])),
    "best_weights": Exercise(best_weights, ([2.0, 7], [[4.0, 3], [3, 5]]), any_scale=True),
    "gaussian_error": Exercise(gaussian_error, (1.0, 3.0, 12.0, 5.0, 7.0), gaussian_error_cases),
    "average_error": Exercise(average_error, ([-1.0, 2], TAPS, 2.0, 11.0)),
    # The wide tolerance lets a student round the result, or use the binomial variance instead of
    # the Poisson variance.
    "bits_needed": Exercise(bits_needed, (0.001, 0.2), bits_needed_cases, tolerance=0.02),
    "noise_covariance": Exercise(noise_covariance, ([4.0, 10], 3.0)),
    "tap_covariance": Exercise(lambda tap: covariance(np.array([0 * tap, tap]), 0), ([6.0, 10],)),
    "total_covariance": Exercise(covariance, (TAPS, 3.0)),
    "isi_free_weights": Exercise(isi_free_weights, ([4.0, 12], 2.0), any_scale=True),
    "learn_taps": Exercise(learn_taps, (COUNTS[:6], [1, 1, 0, 0, 0, 1], 2)),
    "matched_weights": Exercise(matched_weights, (TAPS, 5.0), any_scale=True),
    "halfway_threshold": Exercise(halfway_threshold, ([0.0, 9, 4, 5, 16], [0, 1, 0, 1, 1])),
    "receive": Exercise(receive, (COUNTS, [1, 1, 0, 0, 0, 1], 2), receive_cases),
}
