"""Test the answer key of the problem set against correct methods and typical mistakes."""

import re
from functools import partial
from itertools import combinations, product

import nbformat
import numpy as np
import pytest
from other_solutions import correct, covariance, formula_13, four_digits, taps_of, weights_of
from scipy import optimize

import mcmf
from mcmf.course.marking.key import is_right, key_code, solve

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("problems")]
CLASS = range(101, 141)


def half_variance(taps, background=2):
    return covariance(taps, background) + taps[1:].T @ taps[1:] / 4


def without_isi(taps, background=2):
    return covariance(taps[:1], background)


# The mistakes of lessons 3 and 5 in the guide for teachers. Each one gives wrong matched weights.
WRONG_WEIGHTS = {
    "a bit's variance is 1/2": lambda taps, b=2: np.linalg.solve(half_variance(taps, b), taps[0]),
    "Corollary 1": lambda taps, b=2: np.linalg.solve(without_isi(taps, b), taps[0]),
    "divides by the diagonal": lambda taps, b=2: taps[0] / covariance(taps, b).diagonal(),
    "inverts each entry": lambda taps, b=2: covariance(taps, b) ** -1 @ taps[0],
}
# Each function takes the taps and the background, and returns a wrong matrix B.
WRONG_MATRICES = {
    "a bit's variance is 1/2": half_variance,
    "Corollary 1": without_isi,
    "no background": lambda taps, b: covariance(taps, 0),
    "no signal noise": lambda taps, b: covariance(taps, b) - np.diag(taps[0]) / 2,
}


def toy_answers(c, B, f):
    """Return the answers of problems 3 and 5 that follow from a signal, a matrix B and weights."""
    sinr = (f @ c) ** 2 / 2 / (f @ B @ f)
    entries = {"p3_b11": B[0, 0], "p3_b12": B[0, 1], "p3_b22": B[1, 1]}
    sinrs = {"p3_sinr_matched": sinr, "p3_sinr_sum": c.sum() ** 2 / 2 / B.sum()}
    return entries | sinrs | {"p3_weight": f[0] / f[1], "p5_constant": 1 / (4 + 2 * sinr)}


def toy_mistakes(taps, b):
    """Yield (name of the answer, mistake, wrong value) for a wrong matrix B or wrong weights."""
    c, B = taps[0], covariance(taps, b)
    right = toy_answers(c, B, np.linalg.solve(B, c))
    for mistake in WRONG_MATRICES | WRONG_WEIGHTS:
        if mistake in WRONG_MATRICES:
            used = WRONG_MATRICES[mistake](taps, b)
            f = np.linalg.solve(used, c)
        else:
            used, f = B, WRONG_WEIGHTS[mistake](taps, b)
        for name, value in toy_answers(c, used, f).items():
            if value != right[name]:  # Otherwise the mistake does not affect this answer.
                yield name, mistake, value


def searches(v, name, design, factor=1, square=np.square):
    """Return a filter's answers to problems 6 and 8, if its weights are `design(taps)`.

    `factor` multiplies the BER, and `square` is passed to `formula_13`. An answer is left out if
    the BER does not cross the target in the range that is searched.
    """
    d, peak = v["distance"], v["channel"].peak_time

    def ber(taps):
        return factor * formula_13(taps, design(taps), square)[1]

    def excess_6(x):
        return ber(taps_of(d, 10**x, peak)) - 1e-4

    def excess_8(x):
        return ber(taps_of(d, v["budget"], peak, x, 10)) - 1e-3

    answers = {}
    if excess_6(4) * excess_6(6.5) < 0:
        answers[f"p6_{name}"] = 10 ** optimize.brentq(excess_6, 4, 6.5, xtol=1e-5)
    if excess_8(0.6) * excess_8(2) < 0:
        answers[f"p8_{name}"] = 1 / (peak * optimize.brentq(excess_8, 0.6, 2, xtol=1e-5))
    return answers


def computer_mistakes(v):
    """Yield (name of the answer, mistake, wrong value) for wrong weights or a wrong formula (13).

    Problem 7 prescribes mcmf's function for the threshold, so a wrong formula does not affect it.
    """
    near, far = v["near"], v["far"]
    for mistake, design in WRONG_WEIGHTS.items():
        answers = searches(v, "matched", design)
        f = design(near.taps)
        old, new = (mcmf.gaussian_threshold(csi, f) for csi in (near, far))
        for name, csi, x in [("before", near, old), ("after", far, old), ("updated", far, new)]:
            answers[f"p7_{name}"] = mcmf.exact_ber(csi, f, x)
        yield from ((name, mistake, value) for name, value in answers.items())
    for mistake, name, factor, square in [
        ("no factor 1/2 in the BER", "matched", 2, np.square),
        ("no factor 1/2 in the BER", "sum", 2, np.square),
        ("weights not squared", "matched", 1, np.abs),
    ]:
        answers = searches(v, name, partial(weights_of, name), factor, square)
        yield from ((answer, mistake, value) for answer, value in answers.items())


def mistaken(v):
    """Yield (name of the answer, mistake, wrong value) for each typical mistake.

    `v` holds the variables that the problem set's solutions compute for one seed.
    """
    c, h, b, B, channel = v["signal"], v["isi"], v["background"], v["B"], v["channel"]
    yield from toy_mistakes(np.array([c, h]), b)
    yield from computer_mistakes(v)
    yield "p1_time", "one dimension", 3e6 * v["peak_time"]
    yield "p1_time", "flow and enzymes", 1e6 * channel.peak_time
    yield "p2_crossing", "halfway", b + c[1] / 2
    yield "p2_count", "rounded down", np.floor(v["crossing"])
    yield "p3_weight", "cancels all ISI", v["w"]
    yield "p3_sinr_matched", "no factor 1/2", 2 * v["best"]
    yield "p3_sinr_sum", "diagonal only", c.sum() ** 2 / 2 / np.trace(B)
    yield "p4_limit", "n = 1", v["plain"]
    yield "p4_limit", "a bit's variance is 1/2", (c.sum() / h.sum()) ** 2
    yield "p4_weight", "matched weight", v["f"][0] / v["f"][1]
    yield "p5_constant", "R = B", 1 / 4
    yield "p5_constant", "no 4", 1 / (2 * v["best"])
    wrong = half_variance(np.array([c, h]), b)
    g = np.linalg.solve(wrong + np.outer(c, c) / 2, c / 2)
    yield "p5_constant", "a bit's variance is 1/2 in R and p", g[1] / np.linalg.solve(wrong, c)[1]
    yield "p6_matched", "correlator", v["molecules"]("correlator")
    f, far = v["weights"], v["far"]
    other = mcmf.exact_ber(far, f, mcmf.exact_threshold(v["near"], f))
    yield "p7_after", "the other threshold", other
    yield "p7_simulated", "the other threshold", other
    moved = mcmf.DiffusionChannel(distance=1.1 * v["distance"]).csi(1e5)
    yield "p7_after", "no reference time", mcmf.exact_ber(moved, f, v["old"])
    g = mcmf.matched_filter(far)
    yield "p7_updated", "new weights", mcmf.exact_ber(far, g, mcmf.gaussian_threshold(far, g))
    for name in ("matched", "sum"):
        yield f"p8_{name}", "peak time of problem 1", 1 / (v["shortest"][name] * v["peak_time"])


@pytest.fixture(scope="module")
def solved(root):
    solutions = key_code(root / "notebooks/course/problems.ipynb", None)
    return {seed: solve(solutions, seed) for seed in CLASS}


def test_other_correct_methods_earn_all_points(solved):
    for seed, v in solved.items():
        answers = correct(v["given"], seed)
        assert set(answers) == set(v["key"])
        assert [n for n in answers if not is_right(answers[n], v["key"][n])] == [], seed


def test_typical_mistakes_earn_no_points(solved):
    accepted = [
        (seed, name, mistake)
        for seed, v in solved.items()
        for name, mistake, number in mistaken(v)
        if is_right(four_digits(number), v["key"][name])
    ]
    assert accepted == []


def test_the_tolerances_also_hold_for_the_most_extreme_toy_channels(solved):
    for *counts, b in product((2, 8), (24, 40), (24, 40), (10, 20), (2, 6)):
        taps = np.reshape(counts, (2, 2))
        B = covariance(taps, b)
        right = toy_answers(taps[0], B, np.linalg.solve(B, taps[0]))
        key = {name: solved[101]["key"][name] | {"value": right[name]} for name in right}
        assert all(is_right(four_digits(right[name]), key[name]) for name in right)
        for name, mistake, value in toy_mistakes(taps, b):
            assert not is_right(four_digits(value), key[name]), (name, mistake, counts, b)


def test_a_number_copied_from_another_seed_seldom_earns_points(solved):
    pairs = list(combinations((v["key"] for v in solved.values()), 2))
    for name in solved[101]["key"]:
        share = np.mean([is_right(a[name]["value"], b[name]) for a, b in pairs])
        assert share <= 0.1, name


def test_the_simulation_of_problem_7_has_the_planned_accuracy(solved):
    deviations = [v["examples"]["p7_example_ber"] / v["after"] - 1 for v in solved.values()]
    assert 0.007 < np.sqrt(np.mean(np.square(deviations))) < 0.013


def test_the_text_states_the_tolerances_and_points_of_the_key(solved, ran, root):
    cells = nbformat.read(root / "notebooks/course/problems.ipynb", 4).cells
    stated, total = {}, 0
    for task, entry in zip(cells, cells[1:]):
        if entry.id.startswith("answers"):
            # The heading ends with the problem's points. The table's last column adds up to them.
            points = int(re.findall(r"\d+", task.source.splitlines()[0])[-1])
            column = re.findall(r"(?m)\| *([\d.]+) *\|$", task.source)
            assert sum(map(float, column)) == points
            rows = re.findall(r"(?m)^\| `(\w+)` \|.*\| (\S+)(?: %)? \| (\S+) \|$", task.source)
            assert re.findall(r'"(\w+)"', entry.source) == [row[0] for row in rows]
            stated |= {n: (float(t.replace("exact", "0")) / 100, float(p)) for n, t, p in rows}
            total += points
    key = solved[101]["key"]
    assert stated == {n: pytest.approx((a["tolerance"], a["points"])) for n, a in key.items()}
    assert total == 30 and list(key) == ran("problems")["EXPECTED"]
