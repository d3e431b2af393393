"""Test the answer key of the problem set against correct methods and typical mistakes."""

import re
from itertools import combinations

import nbformat
import numpy as np
import pytest
from other_solutions import correct

import mcmf
from mcmf.course.marking.key import is_right, solve

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("marking")]
CLASS = range(101, 141)


def mistaken(v):
    """Yield (name of the answer, mistake, wrong value) for each typical mistake.

    `v` holds the variables that the problem set's solutions compute for one seed.
    """
    c, h, b, B, channel = v["signal"], v["isi"], v["background"], v["B"], v["channel"]
    yield "p1_time", "one dimension", 3e6 * v["peak_time"]
    yield "p1_time", "flow and enzymes", 1e6 * channel.peak_time
    yield "p2_crossing", "halfway", b + c[1] / 2
    yield "p2_count", "rounded down", np.floor(v["crossing"])
    yield "p3_b11", "no signal noise", B[0, 0] - c[0] / 2
    yield "p3_b22", "no background", B[1, 1] - b
    yield "p3_b12", "a bit's variance is 1/2", h[0] * h[1] / 2
    yield "p3_weight", "cancels all ISI", v["w"]
    yield "p3_sinr_matched", "no factor 1/2", 2 * v["best"]
    yield "p3_sinr_sum", "diagonal only", c.sum() ** 2 / 2 / np.trace(B)
    yield "p4_limit", "n = 1", v["plain"]
    yield "p4_weight", "matched weight", v["f"][0] / v["f"][1]
    yield "p5_constant", "R = B", 1 / 4
    yield "p5_constant", "no 4", 1 / (2 * v["best"])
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
def marking(ran):
    return ran("marking")


@pytest.fixture(scope="module")
def solved(marking):
    return {seed: solve(marking["solutions"], seed) for seed in CLASS}


def test_other_correct_methods_earn_all_points(marking, solved):
    for seed, v in solved.items():
        answers = correct(v["given"], seed)
        assert set(answers) == set(v["key"])
        assert [n for n in answers if not is_right(answers[n], v["key"][n])] == [], seed


def test_typical_mistakes_earn_no_points(marking, solved):
    accepted = [
        (seed, name, mistake)
        for seed, v in solved.items()
        for name, mistake, number in mistaken(v)
        if is_right(number, v["key"][name])
    ]
    assert accepted == []


def test_a_number_copied_from_another_seed_seldom_earns_points(marking, solved):
    pairs = list(combinations((v["key"] for v in solved.values()), 2))
    for name in marking["points"]:
        share = np.mean([is_right(a[name]["value"], b[name]) for a, b in pairs])
        assert share <= 0.1, name


def test_the_simulation_of_problem_7_has_the_planned_accuracy(solved):
    deviations = [v["examples"]["p7_example_ber"] / v["after"] - 1 for v in solved.values()]
    assert 0.007 < np.sqrt(np.mean(np.square(deviations))) < 0.013


def test_the_text_states_the_tolerances_and_points_of_the_key(marking, ran, root):
    cells = nbformat.read(root / "notebooks/course/problems.ipynb", 4).cells
    stated, total = {}, 0
    for task, entry in zip(cells, cells[1:]):
        if heading := re.match(r"## \d\..* (\d) points\)", task.source):
            rows = re.findall(r"(?m)^\| `(\w+)` \|.*\| (\S+)(?: %)? \| (\S+) \|$", task.source)
            working = float(re.search(r"Your working .* (\S+) \|$", task.source)[1])
            assert working + sum(float(row[2]) for row in rows) == int(heading[1])
            assert re.findall(r'"(\w+)"', entry.source) == [row[0] for row in rows]
            stated |= {n: (float(t.replace("exact", "0")) / 100, float(p)) for n, t, p in rows}
            total += int(heading[1])
    key = marking["solved"][1]["key"]
    assert stated == {name: (a["tolerance"], a["points"]) for name, a in key.items()}
    assert total == 30 and list(key) == ran("problems")["EXPECTED"]
