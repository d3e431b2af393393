"""Common mistakes in the exercises, and the hint that `check` gives for each of them."""

from collections.abc import Callable

import numpy as np

from mcmf.course import exercises as reference
from mcmf.course.exercises import average_error as _average
from mcmf.course.exercises import gaussian_error as _tails
from mcmf.paper.model import CSI, pattern_rates
from mcmf.support.checks import Array

PRIOR_HINT = "How often is each bit sent? A receiver that guesses must have an error rate of 1/2."
WEIGHT_HINT = "If you multiply a count by a weight f, what happens to its variance?"
INVERSE_HINT = "Did you divide entry by entry? B**-1 does that too. You need the matrix inverse."
TAIL_HINT = "Which tail did you take? A 0 is wrong above the threshold, and a 1 is wrong below it."
SIGMA_HINT = "Does each tail use the standard deviation of its own bit?"
SUM_HINT = "Did you add up the patterns' error probabilities, instead of taking their mean?"
ROOT_HINT = "Did you use the variance where the formula needs the standard deviation?"
BIT_HINT = "A bit is 0 or 1 with equal probability, so its mean is 1/2. What is its variance?"


def _wrong_sigma(sigma: Callable[[Array, Array], Array]) -> Callable:
    """Return a wrong `average_error`, which computes σ as sigma(expected counts, weights)."""

    def average_error(f: Array, taps: Array, background: float, threshold: float) -> float:
        zero = pattern_rates(CSI(taps, background))[::2]  # the patterns whose current bit is 0
        one = zero + taps[0]
        return _tails(zero @ f, sigma(zero, f), one @ f, sigma(one, f), threshold)

    return average_error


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
    # In the next list, a and s are the mean and the standard deviation for a 0, b and t are those
    # for a 1, and x is the threshold. Mirroring a mean at x selects the wrong tail.
    "gaussian_error": [
        (lambda *given: 2 * _tails(*given), PRIOR_HINT),
        (lambda *given: 1 - _tails(*given), TAIL_HINT),
        (lambda a, s, b, t, x: _tails(a, s, 2 * x - b, t, x), TAIL_HINT),
        (lambda a, s, b, t, x: _tails(2 * x - a, s, b, t, x), TAIL_HINT),
        (lambda a, s, b, t, x: _tails(a, s, b, s, x), SIGMA_HINT),
        (lambda a, s, b, t, x: _tails(a, t, b, s, x), SIGMA_HINT),
        (lambda a, s, b, t, x: _tails(a, s**2, b, t**2, x), ROOT_HINT),
    ],
    "average_error": [
        (lambda *given: 2 * _average(*given), PRIOR_HINT),
        (lambda f, c, *rest: 2 ** len(c[1:]) * _average(f, c, *rest), SUM_HINT),
        (lambda f, c, _, x: _average(f, c, 0, x), "Did you leave out the background?"),
        (lambda f, c, *rest: _average(f, c[:1], *rest), "Did you leave out the ISI?"),
        (_wrong_sigma(lambda r, f: np.sqrt(r @ f)), WEIGHT_HINT),
        (_wrong_sigma(lambda r, f: np.sqrt(r @ abs(f))), WEIGHT_HINT),
        (_wrong_sigma(lambda r, f: r @ f**2), ROOT_HINT),
    ],
    "bits_needed": [
        (
            lambda p, a: 1 / (p * a),
            "What is the standard deviation of a Poisson count with mean n?",
        ),
        (
            lambda p, a: 1 / a**2,
            "That is the number of errors. How many bits give that many errors?",
        ),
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
# The hint that is shown for any other wrong result. It gives intermediate results for the first
# test input, so that the student can find the step that goes wrong.
CHECKPOINTS = {
    "gaussian_error": (
        "Print your two tails. For the input (1, 3, 12, 5, 7), the probability of a false alarm is "
        "0.0228, and the probability of a miss is 0.159."
    ),
    "average_error": (
        "Print your values for each pattern. With the weights [-1, 2], the taps [[6, 10], [4, 2], "
        "[2, 4]] and the background 2, there are 4 patterns. If only the latest earlier bit is a "
        "1, then mu0 = 2, sigma0 = 4.69, mu1 = 16 and sigma1 = 8.25."
    ),
    "bits_needed": (
        "First find the number of errors that you need. For the accuracy 0.2 this number is 25, "
        "because a Poisson count with the mean 25 has the standard deviation 5."
    ),
}
