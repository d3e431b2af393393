"""Test that `check` accepts every worked solution, and rejects solutions with common mistakes."""

import itertools
import re
import runpy

import nbformat
import numpy as np
import pytest
from quoted import missing
from scipy import stats

from mcmf import course
from mcmf.cli.catalogue import shipped
from mcmf.course.exercises import EXERCISES

SOLVE = "np.linalg.solve(covariance, signal)"
# Each exercise has a list of pairs (correct code, wrong code). The tests put a mistake into the
# exercise's solution by replacing the correct code with the wrong code.
MISTAKES = {
    "diffuse": [
        ("np.sqrt(2 * D * dt)", "2 * D * dt"),
        ("2 * D", "D"),
        ("positions + ", ""),
        ("positions.shape", "(len(positions), 1)"),
        ("positions.shape", "3"),
    ],
    "count_inside": [
        (" - centre", ""),
        ("< radius", "< radius**2"),
        ("axis=1", "axis=0"),
        ("axis=1", "np.inf, axis=1"),
        ("< radius", "> radius"),
        (" < radius", " ** 2 < radius"),
        ("(positions - centre,", "((positions - centre)[:, :2],"),
    ],
    "noisy_counts": [
        (" + background)", ") + background"),
        ("rng.poisson", ""),
        ("bits, pulse) +", "pulse, bits) +"),
    ],
    "expected_counts": [
        (" + background", ""),
        ("bit * taps", "bit * taps[::-1]"),
        ("len(bits) + len(taps)", "len(bits)"),
        ("enumerate(bits)", "enumerate(bits[:-1])"),
        ("+= bit", "= bit"),
        ("means[: len(bits)]", "means"),
        ("means[: len(bits)]", "means[: len(bits)].astype(int)"),
    ],
    "decide": [
        (">=", ">"),
        ("counts @ weights", "counts.sum(axis=1)"),
        ("@ weights", "@ abs(weights)"),
        (">=", "<="),
    ],
    "three_filters": [
        ("argmax", "argmin"),
        ("peak, signal", "signal, peak"),
        ("np.argmax(signal)", "1"),
        ("] = 1", "] = max(signal)"),
    ],
    "cancelling_weight": [("-isi", "isi"), ("isi[1] / isi[0]", "isi[0] / isi[1]")],
    "filter_sinr": [
        ("0.5 * ", ""),
        (" ** 2", ""),
        ("0.5 * (weights", "(0.5 * weights"),
        ("/ (weights @ c", "/ np.sqrt(weights @ c"),
        ("@ covariance @", "@"),
        ("weights @ covariance @ weights", "weights**2 @ covariance.diagonal()"),
    ],
    "best_weights": [
        (SOLVE, wrong)
        for wrong in (
            "signal",
            "signal / covariance.diagonal()",
            "signal / covariance",
            f"-{SOLVE}",
            "covariance @ signal",
            "oops",
        )
    ],
    "gaussian_error": [
        ("miss) / 2", "miss)"),
        ("mu1 - threshold", "threshold - mu1"),
        ("/ sigma1", "/ sigma0"),
        ("/ sigma0", "/ sigma0**2"),
    ],
    "average_error": [
        ("weights**2", "abs(weights)"),
        ("weights**2", "weights"),
        ("np.mean", "np.sum"),
        ("np.mean", "2 * np.mean"),
        (" + background", ""),
        ("[0, 1]", "[1]"),
        ("np.sqrt", ""),
    ],
    "bits_needed": [("**2", ""), ("1 / (ber * accuracy**2)", "100 / ber")],
    "noise_covariance": [
        ("signal / 2", "signal"),
        ("np.diag", ""),
        (" + background)", ") + background"),
    ],
    "tap_covariance": [
        ("/ 4", "/ 2"),
        ("np.diag(tap) / 2 + ", ""),
        ("np.outer(tap, tap)", "np.diag(tap**2)"),
    ],
    "total_covariance": [
        ("taps[1:]", "taps"),
        ("taps[1:]", "taps[1:2]"),
        ("B + tap_", "tap_"),
        ("tap_covariance(tap)", "(np.diag(tap) + np.outer(tap, tap)) / 2"),
    ],
    "isi_free_weights": [("signal / 2", "signal"), (" + background", "")],
    "learn_taps": [
        ("X[:, -1] = 1", "pass"),
        ("solution[:-1]", "solution[-2::-1]"),
        ("X[lag:, lag] = bits[: len(bits) - lag]", "X[:, lag] = np.roll(bits, lag)"),
    ],
    "matched_weights": [
        (" + taps[1:].T @ taps[1:] / 4", ""),
        ("/ 4", "/ 2"),
        (" + background", ""),
        ("taps[1:].T @ taps[1:]", "taps[1:2].T @ taps[1:2]"),
    ],
    "halfway_threshold": [
        ("(y[bits == 0].mean() + y[bits == 1].mean()) / 2", wrong)
        for wrong in ("y.mean()", "(y.min() + y.max()) / 2", "np.median(y)")
    ],
    "receive": [
        ("y[k:] >=", "y >="),
        ("matched_weights(taps, background)", "taps[0]"),
        ("training, n_taps)\n    y", "training, 1)\n    y"),
    ],
}
# Pairs of solutions that give the same result for an exercise's first input. A wrong solution is
# given by its entry in MISTAKES, and ("", "") stands for the correct solution.
ALIKE = {
    # The first input has only integers, so only the second input reveals a rounded result.
    "expected_counts": [(("", ""), MISTAKES["expected_counts"][-1])],
    # Both mistakes leave the ISI in the filter's output.
    "receive": [tuple(MISTAKES["receive"][1:])],
}
LESSONS = shipped(["course"])
CELLS = [c for n in LESSONS for c in nbformat.read(n.path, 4).cells]
(PROJECT,) = (n.path.read_text("utf-8") for n in LESSONS if n.stem == "project_hidden_message")
# For each exercise, the source of its unsolved cell and the source of its worked solution.
PAIRS = {
    re.search(r"def (\w+)", task.source)[1]: (
        task.source,
        re.search(r"```python\n(.*?)```", solution.source, re.DOTALL)[1],
    )
    for task, solution in zip(CELLS, CELLS[1:])
    if "exercise" in task.metadata.get("tags", [])
}


@pytest.fixture
def solutions():
    variables = {"np": np, "itertools": itertools, "check": course.check, "Q": stats.norm.sf}
    for _, solution in PAIRS.values():
        exec(solution, variables)
    return variables


@pytest.mark.parametrize("name", sorted({*PAIRS, *MISTAKES}))
def test_exercise(name, solutions, capsys):
    def verdict(source):
        exec(source, solutions)
        return capsys.readouterr().out

    task, solution = PAIRS[name]
    assert verdict(task).startswith("Your turn")
    if f"def {name}(" in PROJECT:
        with pytest.raises(ValueError, match="project"):
            course.yours(solutions[name])
    else:
        assert course.yours(solutions[name]) is not solutions[name]
        assert "built-in solution" in capsys.readouterr().out
    assert verdict(f"{solution}check({name})") == "Correct!\n"
    assert course.yours(solutions[name]) is solutions[name]
    for right, wrong in MISTAKES[name]:
        said = verdict(f"{solution.replace(right, wrong)}check({name})")
        assert said.startswith("Not yet. For") and "Expected" in said, wrong
        assert len(said) < 1000


def test_a_failure_shows_input_result_and_expectation(capsys):
    def cancelling_weight(isi):
        print("early:", isi[0])
        return 123

    course.check(cancelling_weight)
    assert capsys.readouterr().out.splitlines() == [
        "Not yet. For the input",
        "  isi = [8, 2]",
        "it printed",
        "early: 8.0",
        "it returned 123",
        "Expected: -0.25",
    ]


@pytest.mark.parametrize("name", sorted(PAIRS.keys() - {"diffuse", "noisy_counts"}))
def test_the_first_input_is_small_and_tells_the_mistakes_apart(name, solutions):
    arguments = EXERCISES[name].inputs(np.random.default_rng(0))[0]
    numbers = np.concatenate([np.ravel(argument) for argument in arguments])
    assert len(numbers) < 30 and abs(numbers).max() < 20
    # The input must consist of integers, except for `bits_needed`, whose input includes a BER.
    assert name == "bits_needed" or not (numbers % 1).any()
    results = {}
    for right, wrong in [("", ""), *MISTAKES[name]]:
        exec(PAIRS[name][1].replace(right, wrong), solutions)
        try:
            with np.errstate(all="ignore"):
                result = solutions[name](*arguments)
        except (NameError, ValueError):
            continue  # A wrong solution that raises an exception has no result to compare.
        parts = result if isinstance(result, tuple) else [result]
        result = np.hstack([np.ravel(part) for part in parts])
        scale = np.linalg.norm(result) if EXERCISES[name].any_scale else 1.0
        results[right, wrong] = result / scale
    alike = [
        (first, second)
        for (first, a), (second, b) in itertools.combinations(results.items(), 2)
        if a.shape == b.shape and np.allclose(a, b, rtol=0.03)
    ]
    assert alike == ALIKE.get(name, [])
    # If a wrong result is -1, 0.5 or 2 times the correct result, a student will search the code for
    # that factor. So the factor must not be a coincidence: it must also appear for another input.
    # `count_inside` is exempt, because its results are small integers that often have such ratios.
    other = EXERCISES[name].inputs(np.random.default_rng(0))[3]
    for (right, wrong), factor in itertools.product(results, (-1, 0.5, 2)):
        result, correct = results[right, wrong], factor * results["", ""]
        if name != "count_inside" and result.size == 1 and np.allclose(result, correct, rtol=0.05):
            exec(PAIRS[name][1].replace(right, wrong), solutions)
            expected = factor * EXERCISES[name].answer(*other)
            assert solutions[name](*other) == pytest.approx(expected), wrong


def run_file(source, name, tmp_path, capsys):
    """Run a student's script, and return what `check` says about the function `name`."""
    path = tmp_path / "student.py"
    path.write_text(source)
    course.check(runpy.run_path(str(path), {"np": np}, "__main__")[name])
    return capsys.readouterr().out


@pytest.mark.parametrize("name", PAIRS)
def test_an_exception_shows_the_students_lines_and_not_numpys(name, tmp_path, capsys):
    helper = "def invert(x):\n    return np.linalg.inv(x)\n"
    said = run_file(f"{helper}def {name}(*given):\n    invert([[0]])\n", name, tmp_path, capsys)
    assert said.startswith("Not yet. For the input")
    assert re.search(r"(?s)it raised (.*)\nExpected", said)[1].splitlines() == [
        "LinAlgError: Singular matrix",
        f"  in {name}, line 4: invert([[0]])",
        "  in invert, line 2: return np.linalg.inv(x)",
    ]


@pytest.mark.parametrize("name", PAIRS)
@pytest.mark.parametrize(
    "result, words",
    [
        ("None", "it returned None\n"),
        ("'text'", "Your function must return "),
        ("{'a': 1}", "Your function must return "),
        ("np.ones(9)", "got a vector of length 9."),
        ("np.ones((9, 1))", "got an array of shape (9, 1)."),
        ("[[1], [1, 2], 3, 4]", "it returned"),
    ],
)
def test_a_result_of_the_wrong_form_is_named(name, result, words, tmp_path, capsys):
    said = run_file(f"def {name}(*given):\n    return {result}\n", name, tmp_path, capsys)
    assert said.startswith("Not yet. For the input") and words in said and len(said) < 600


@pytest.mark.parametrize(
    "name, right, wrong, words",
    [
        ("decide", "counts @", "counts[0] @", "a vector of length 4, got a single number"),
        ("receive", "y[k:] >=", "y >=", "a vector of length 4, got a vector of length 10"),
        ("noise_covariance", "np.diag", "", "an array of shape (2, 2), got a vector of length 2"),
        ("learn_taps", ", solution[-1].mean()", "", "number), got an array of shape (2, 2)"),
        ("three_filters", ", peak, signal", ", peak", "got 2 values"),
        (
            "three_filters",
            "np.ones(len(signal)), peak, signal",
            "np.array([signal**0, peak, signal])",
            "Correct!",
        ),
        (
            "decide",
            "counts @ weights >= threshold",
            "[int(r @ weights >= threshold) for r in counts]",
            "Correct!",
        ),
    ],
)
def test_shapes(name, right, wrong, words, solutions, capsys):
    exec(f"{PAIRS[name][1].replace(right, wrong)}check({name})", solutions)
    assert words in capsys.readouterr().out


@pytest.mark.parametrize(
    "name, right, wrong, question",
    [
        ("diffuse", "np.sqrt(2 * D * dt)", "2 * D * dt", "a standard deviation?"),
        ("noisy_counts", " + background)", ") + background", "random too?"),
        ("expected_counts", "len(bits) + len(taps)", "len(bits)", "the last bit?"),
        ("best_weights", SOLVE, "signal / covariance", "entry by entry?"),
        ("best_weights", SOLVE, "signal / covariance.diagonal()", "off the diagonal?"),
        ("best_weights", SOLVE, "covariance**-1 @ signal", "entry by entry?"),
        ("best_weights", SOLVE, "signal @ (1 / covariance)", "entry by entry?"),
        ("best_weights", SOLVE, "covariance**-1 * signal", "entry by entry?"),
        ("best_weights", SOLVE, f"-3 * {SOLVE}", "sign right?"),
        ("cancelling_weight", "-isi", "isi", "sign right?"),
        ("filter_sinr", "0.5 * ", "", "factor 0.5?"),
        ("cancelling_weight", "isi[1] / isi[0]", "isi[0] / isi[1]", ""),
        ("gaussian_error", "miss) / 2", "miss)", "each bit sent?"),
        ("average_error", "np.mean(errors)", "2 * np.mean(errors)", "each bit sent?"),
        ("average_error", "weights**2", "weights", "its variance?"),
        ("average_error", "weights**2", "abs(weights)", "its variance?"),
        ("tap_covariance", "/ 4", "/ 2", "its variance?"),
        ("matched_weights", "/ 4", "/ 2", "its variance?"),
        ("filter_sinr", " ** 2", "", "square the numerator?"),
        (
            "matched_weights",
            "np.linalg.solve(B,",
            "(taps[0] / 2 + background) ** -1 * (",
            "leave out the ISI?",
        ),
        ("learn_taps", "X[:, -1] = 1", "pass", "for the background?"),
        ("gaussian_error", "/ sigma1", "/ sigma0", "its own bit?"),
        ("gaussian_error", "sigma0, mu1, sigma1", "sigma1, mu1, sigma0", "its own bit?"),
        ("gaussian_error", "mu1 - threshold", "threshold - mu1", "Which tail"),
        ("gaussian_error", "threshold - mu0", "mu0 - threshold", "Which tail"),
        ("gaussian_error", "= Q(", "= 1 - Q(", "Which tail"),
        ("average_error", "np.mean", "np.sum", "their mean?"),
        ("average_error", " + background", "", "the background"),
        ("average_error", "[0, 1]", "[0]", "the ISI?"),
        ("average_error", "np.sqrt", "", "standard deviation?"),
        ("bits_needed", "**2", "", "Poisson count"),
        ("bits_needed", "ber * ", "", "How many bits"),
        ("diffuse", "2 * D", "D", ""),
    ],
)
def test_a_common_mistake_gets_its_hint(name, right, wrong, question, solutions, capsys):
    exec(f"{PAIRS[name][1].replace(right, wrong)}check({name})", solutions)
    said = capsys.readouterr().out
    assert said.startswith("Not yet") and question in said and ("?" in said) == bool(question)


def test_a_function_that_changes_its_input_is_shown_the_original_input(capsys):
    def cancelling_weight(isi):
        isi *= 0
        return 7

    course.check(cancelling_weight)
    assert "isi = [8, 2]" in capsys.readouterr().out


@pytest.mark.parametrize(
    "name, right, wrong, steps",
    [
        ("gaussian_error", " + miss", "", f"{stats.norm.sf(2):.3} {stats.norm.sf(1):.3}"),
        ("average_error", "np.mean", "np.max", f"4 2 {22**0.5:.3} 16 {68**0.5:.3}"),
        ("bits_needed", "1 / (ber * accuracy**2)", "100 / ber", f"0.2 {0.2**-2:.0f} 5"),
    ],
)
def test_any_other_mistake_in_lesson_4_gets_intermediate_results(
    name, right, wrong, steps, solutions, capsys
):
    exec(f"{PAIRS[name][1].replace(right, wrong)}check({name})", solutions)
    assert missing(steps, capsys.readouterr().out.splitlines()[-1]) == []


@pytest.mark.slow
def test_lesson_4_imports_what_its_solutions_need(execute, capsys):
    variables = execute("lesson4_error_rates", "Q")
    for name in "gaussian_error", "average_error":
        exec(f"{PAIRS[name][1]}check({name})", variables)
    assert capsys.readouterr().out == "Correct!\n" * 2


@pytest.mark.parametrize("name", ["best_weights", "matched_weights", "isi_free_weights"])
@pytest.mark.parametrize("scale", [lambda f: f[-1], np.sum, np.max, np.linalg.norm])
def test_weights_may_be_scaled_in_the_usual_ways(name, scale, solutions, capsys):
    def scaled(*arguments):
        return (f := solutions[name](*arguments)) / scale(f)

    scaled.__name__ = name
    course.check(scaled)
    assert capsys.readouterr().out == "Correct!\n"
