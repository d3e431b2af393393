"""Test a student's function. If it is wrong, print the reason and let the notebook continue."""

import contextlib
import copy
import inspect
import io
import sys
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mcmf.course.exercises import EXERCISES, Exercise
from mcmf.course.mistakes import BOUNDS_HINTS, CHECKPOINTS, MISTAKES
from mcmf.support.checks import Array

# The seed of the test inputs. It is fixed so that a student can reproduce a failure.
SEED = 1
# The packages whose lines are left out of a traceback, so that only the student's lines remain.
LIBRARIES = {"mcmf", "numpy", "scipy", "pandas", *sys.stdlib_module_names}
# The exercises of the graded project.
GRADED = {"learn_taps", "matched_weights", "halfway_threshold", "receive"}


class _Unsolved(Exception):
    """The student's function is not yet correct. The message says why."""


def check(answer: Callable[..., Any]) -> None:
    """Test a student's function, and print whether it is correct.

    If the function is wrong, `check` shows a test input, the function's result and the expected
    result. The first test input is small enough to follow by hand. `check` also points out a wrong
    length or shape, and gives a hint if it recognises a common mistake. If the wrong function
    printed any text, `check` shows the start of that text.

    If the function raises an exception, `check` catches the exception and shows the lines of the
    student's code that caused it.

    Parameters
    ----------
    answer : function
        The student's function. It must keep the name that it has in the exercise.

    Examples
    --------
    >>> def cancelling_weight(isi):
    ...     return -isi[1] / isi[0]
    >>> check(cancelling_weight)
    Correct!
    """
    print(_problem(answer) or "Correct!")


def solved(answer: Callable[..., Any]) -> bool:
    """Return whether a student's function is correct, and print a note if it is not.

    A notebook calls `solved` to decide whether to run a cell that needs the student's function.

    Parameters
    ----------
    answer : function
        The student's function. It must keep the name that it has in the exercise.

    Returns
    -------
    bool
        True if the function passes the tests of `check`.
    """
    right = _problem(answer) is None
    if not right:
        print(f"This cell is skipped until your function {answer.__name__} is correct.")
    return right


def yours(answer: Callable[..., Any]) -> Callable[..., Any]:
    """Return the student's function if it is correct, and the reference solution otherwise.

    This lets a student continue with the lesson after an unsolved exercise. A note is printed when
    the reference solution is used. The project is graded, so for its exercises `yours` raises a
    ValueError instead of returning a solution.

    Parameters
    ----------
    answer : function
        The student's function. It must keep the name that it has in the exercise.

    Returns
    -------
    function
        Either `answer` itself, or a reference solution that takes the same positional arguments.
    """
    if _problem(answer) is None:
        return answer
    name = answer.__name__
    if name in GRADED:
        raise ValueError("the project has no built-in solutions. Use `check` to find your mistake.")
    print(f"The built-in solution is used until your function {name} is correct.")
    return EXERCISES[name].answer


def _problem(answer: Callable[..., Any]) -> str | None:
    """Return a message that says what is wrong with the function, or None if it is correct."""
    name = getattr(answer, "__name__", "")
    if name not in EXERCISES:
        raise ValueError(
            "the argument must be a function that you wrote for an exercise, with its name "
            f"unchanged. The accepted names are {[*EXERCISES]}"
        )
    exercise = EXERCISES[name]
    rng = np.random.default_rng(SEED)
    try:
        with np.errstate(all="ignore"):
            for arguments in exercise.inputs(rng):
                _attempt(answer, *arguments)
            failure = exercise.statistics and exercise.statistics(partial(_attempt, answer), rng)
    except _Unsolved as unsolved:
        return str(unsolved)
    return failure and f"Not yet. {failure}"


def _attempt(answer: Callable[..., Any], *arguments: Any) -> Array:
    """Return the function's result for one input, or raise _Unsolved if the result is wrong."""
    name = answer.__name__
    exercise = EXERCISES[name]
    reference = exercise.answer(*arguments)
    expected = _parts(reference, reference)
    try:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            # Pass copies, because the student's function may change its arguments.
            result = answer(*copy.deepcopy(arguments))
    except Exception as error:
        outcome = [f"it raised {type(error).__name__}: {error}", *_student_lines(error)]
        out_of_bounds = isinstance(error, IndexError) or "broadcast" in str(error)
        hints = [BOUNDS_HINTS[name]] if out_of_bounds and name in BOUNDS_HINTS else []
    else:
        if result is Ellipsis:
            raise _Unsolved(f"Your turn: make {name} return its result, then run this cell again.")
        found = _parts(result, reference)
        right_shape = _form(found) == _form(expected)
        if right_shape and (exercise.statistics or _same(found, expected, exercise)):
            return found[0]
        outcome = [_shown("it returned", *found)]
        known = [(wrong(*arguments), hint) for wrong, hint in MISTAKES.get(name, [])]
        hints = [hint for wrong, hint in known if _same(found, _parts(wrong, wrong), exercise)]
        hints += [CHECKPOINTS[name]] if name in CHECKPOINTS and right_shape else []
        if _same([-part for part in found], expected, exercise):
            hints = ["Is the sign right? Your result is the negative of a correct result."]
        if not found:
            outcome = [f"it returned {result!r:.200}"]
            hints = [f"Your function must return {_form(expected)}."]
        elif not right_shape:
            outcome += [f"The shape is wrong: expected {_form(expected)}, got {_form(found)}."]
    named = zip(inspect.signature(exercise.answer).parameters, arguments)
    given = [_shown(f"  {key} =", value) for key, value in named if key != "rng"]
    if printed.getvalue():
        outcome.insert(0, f"it printed\n{printed.getvalue().rstrip():.500}")
    wanted = "Expected (any positive multiple is correct):" if exercise.any_scale else "Expected:"
    wanted = "Expected random numbers, for example:" if exercise.statistics else wanted
    lines = ["Not yet. For the input", *given, *outcome, _shown(wanted, *expected), *hints[:1]]
    raise _Unsolved("\n".join(lines))


def _student_lines(error: Exception) -> list[str]:
    """Return the lines of the student's code that led to the exception, the outermost first."""
    frames = traceback.StackSummary.extract(
        (frame, number)
        for frame, number in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").split(".")[0] not in LIBRARIES
    )
    # Show each line only once, because endless recursion repeats the same line many times.
    return [*dict.fromkeys(f"  in {f.name}, line {f.lineno}: {f.line}" for f in frames)]


def _parts(result: Any, reference: Any) -> list[Array]:
    """Return one array for each returned value, or an empty list if the result is not numeric."""
    if isinstance(reference, tuple) and isinstance(result, np.ndarray):
        # Instead of a tuple, a student may return one array that has one row per value.
        result = [*result] if result.shape == (len(reference), *reference[-1].shape) else result
    several = isinstance(reference, tuple) and isinstance(result, tuple | list)
    values = result if several else [result]
    try:
        return [] if any(v is None for v in values) else [np.asarray(v, float) for v in values]
    except (TypeError, ValueError):
        return []


def _same(found: list[Array], expected: list[Array], exercise: Exercise) -> bool:
    """Return whether the arrays in `found` match those in `expected`, within the tolerance."""
    if exercise.any_scale:
        found, expected = ([a / np.linalg.norm(a) for a in parts] for parts in (found, expected))
    close = partial(np.allclose, rtol=exercise.tolerance, atol=1e-9, equal_nan=True)
    return all(a.shape == b.shape and close(a, b) for a, b in zip(found, expected))


def _form(parts: list[Array]) -> str:
    """Return a phrase that says how many values were returned, and what shape each one has."""
    words = {0: "a single number", 1: "a vector of length {0[0]}"}
    forms = [words.get(a.ndim, "an array of shape {0}").format(a.shape) for a in parts]
    return forms[0] if len(forms) == 1 else f"{len(forms)} values ({', '.join(forms)})"


def _shown(label: str, *values: Any) -> str:
    """Return the label followed by the values, one below the other. Long arrays are abbreviated."""
    with np.printoptions(threshold=40, formatter={"all": "{:.5g}".format}):
        text = "\n".join(np.array2string(np.asarray(value), separator=", ") for value in values)
    return f"{label} " + text.replace("\n", "\n " + " " * len(label))
