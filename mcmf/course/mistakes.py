"""Common mistakes in the exercises, and the hint that `check` gives for each of them."""

from collections.abc import Callable

import numpy as np

from mcmf.course import exercises as reference
from mcmf.paper.model import CSI, pattern_rates
from mcmf.support.checks import Array

PRIOR_HINT = "How often is each bit sent? A receiver that guesses must have an error rate of 1/2."
WEIGHT_HINT = "If you multiply a count by a weight f, what happens to its variance?"
INVERSE_HINT = "Did you divide entry by entry? B**-1 does that too. You need the matrix inverse."
BIT_HINT = "A bit is 0 or 1 with equal probability, so its mean is 1/2. What is its variance?"


def _unsquared(weights: Array, sizes: Array, taps: Array, background: float, xi: float) -> float:
    """Return the wrong BER that results if `sizes` replaces weights**2 in the variance formula."""
    zero = pattern_rates(CSI(taps, background))[::2]  # the patterns whose current bit is 0
    one = zero + taps[0]
    sigma0, sigma1 = np.sqrt([zero @ sizes, one @ sizes])
    return reference.gaussian_error(zero @ weights, sigma0, one @ weights, sigma1, xi)


def _without_background(counts: Array, bits: Array, n_taps: int) -> tuple:
    """Return the wrong taps that result if the least-squares fit leaves out the background."""
    # Return only the taps, so that the hint is shown whatever background the student returns.
    return np.linalg.lstsq(reference.expected_counts(bits, np.eye(n_taps), 0), counts)[:1]


def _half_variance(taps: Array, background: float) -> Array:
    """Return the wrong matrix B that results if the variance of a bit is taken as 1/2."""
    return reference.covariance(taps, background) + taps[1:].T @ taps[1:] / 4


# Each exercise has a list of pairs (wrong solution, hint). A wrong solution is a function that
# makes a common mistake. Its hint is shown if the student's function gives the same result.
MISTAKES: dict[str, list[tuple[Callable, str]]] = {
    "filter_sinr": [
        (lambda f, c, b: f @ c / (2 * f @ b @ f), "Did you square the numerator?"),
        (lambda *given: 2 * reference.filter_sinr(*given), "Did you leave out the factor 0.5?"),
    ],
    "best_weights": [
        (lambda c, b: c / b, INVERSE_HINT),
        (lambda c, b: b**-1 @ c, INVERSE_HINT),
        (lambda c, b: c / b.diagonal(), "Did you leave out the entries of B off the diagonal?"),
    ],
    "gaussian_error": [(lambda *given: 2 * reference.gaussian_error(*given), PRIOR_HINT)],
    "average_error": [
        (lambda *given: 2 * reference.average_error(*given), PRIOR_HINT),
        (lambda f, *given: _unsquared(f, f, *given), WEIGHT_HINT),
        (lambda f, *given: _unsquared(f, abs(f), *given), WEIGHT_HINT),
    ],
    "tap_covariance": [(lambda tap: (np.diag(tap) + np.outer(tap, tap)) / 2, BIT_HINT)],
    "total_covariance": [(_half_variance, BIT_HINT)],
    "matched_weights": [
        (lambda c, b: c[0] / (c[0] / 2 + b), "Did you leave out the ISI?"),
        (lambda c, b: np.linalg.solve(_half_variance(c, b), c[0]), BIT_HINT),
    ],
    "learn_taps": [(_without_background, "Does your matrix X have a column for the background?")],
}
# The hint that is shown when the student's function raises an IndexError or a broadcasting error.
BOUNDS_HINTS = {"expected_counts": "Is your array long enough for the taps of the last bit?"}
