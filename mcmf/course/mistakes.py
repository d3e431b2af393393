"""For an exercise, its common mistakes: a function that makes one, and a question to ask then."""

from collections.abc import Callable
from itertools import product

import numpy as np

from mcmf.course import exercises as right
from mcmf.support.checks import Array

HALVES = "How often is each bit sent? A blind guess must be wrong half of the time."
SQUARES = "A count has the weight f. By what does that multiply its variance?"
VARIANCE = "A fair bit has the mean 1/2. What is its variance?"


def _unsquared(weights: Array, sizes: Array, taps: Array, background: float, xi: float) -> float:
    zero = np.array(list(product([0, 1], repeat=len(taps) - 1))) @ taps[1:] + background
    one = zero + taps[0]
    sigma0, sigma1 = np.sqrt([zero @ sizes, one @ sizes])
    return right.gaussian_error(zero @ weights, sigma0, one @ weights, sigma1, xi)


def _without_background(counts: Array, bits: Array, n_taps: int) -> tuple:
    return np.linalg.lstsq(right.expected_counts(bits, np.eye(n_taps), 0), counts)[0], ...


MISTAKES: dict[str, list[tuple[Callable, str]]] = {
    "best_weights": [
        (lambda c, b: c / b, "Did you divide entry by entry? B is a matrix, and has an inverse."),
        (lambda c, b: c / b.diagonal(), "What became of B's entries beside the diagonal?"),
    ],
    "gaussian_error": [(lambda *given: 2 * right.gaussian_error(*given), HALVES)],
    "average_error": [
        (lambda *given: 2 * right.average_error(*given), HALVES),
        (lambda f, *given: _unsquared(f, f, *given), SQUARES),
        (lambda f, *given: _unsquared(f, abs(f), *given), SQUARES),
    ],
    "tap_covariance": [(lambda tap: (np.diag(tap) + np.outer(tap, tap)) / 2, VARIANCE)],
    "total_covariance": [(lambda c, b: right.covariance(c, b) + c[1:].T @ c[1:] / 4, VARIANCE)],
    "matched_weights": [
        (lambda c, b: c[0] / (c[0] / 2 + b), "Is that Corollary 1? This channel has ISI."),
    ],
    "learn_taps": [(_without_background, "Which column of X stands for the background?")],
}
# Asked when the function raises an error.
ON_ERROR = {"expected_counts": "Where does the pulse of a 1 near the end go? Is there room for it?"}
