"""Trying a student's function. A slip is explained, and never stops the lesson."""

import contextlib
import copy
import inspect
import io
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mcmf.course.exercises import EXERCISES, Exercise
from mcmf.course.mistakes import MISTAKES, ON_ERROR
from mcmf.course.randomness import TESTS

SEED = 1  # the same inputs every time, so that a miss can be chased


class _NotTried(Exception):
    pass


def check(answer: Callable[..., Any]) -> None:
    """Try a student's function, and say that it is right, or show an input on which it is not.

    The function's name says which exercise it answers. A common mistake also earns a question.

    >>> def cancelling_weight(isi):
    ...     return -isi[1] / isi[0]
    >>> check(cancelling_weight)
    Correct!
    """
    print(_problem(answer) or "Correct!")


def solved(answer: Callable[..., Any]) -> bool:
    """Whether `answer` is right. If not, it says what the cell is waiting for."""
    right = _problem(answer) is None
    if not right:
        print(f"This cell waits until your {answer.__name__} is right.")
    return right


def yours(answer: Callable[..., Any]) -> Callable[..., Any]:
    """`answer` if it is right, and else a stand-in, so that the lesson can go on."""
    if _problem(answer) is None:
        return answer
    name = answer.__name__
    print(f"mcmf stands in until your {name} is right.")
    return TESTS[name][0] if name in TESTS else EXERCISES[name].answer


def _problem(answer: Callable[..., Any]) -> str | None:
    name = getattr(answer, "__name__", "")
    if name not in TESTS | EXERCISES:
        raise ValueError(f"pass the function itself, under one of the names {[*TESTS, *EXERCISES]}")
    rng = np.random.default_rng(SEED)
    try:
        with contextlib.redirect_stdout(io.StringIO()), np.errstate(all="ignore"):
            if name in TESTS:
                miss = TESTS[name][1](partial(_attempt, answer), rng)
            else:
                miss = _first_miss(answer, name, rng)
    except _NotTried:
        return f"Your turn: make {name} return its result, then run this cell again."
    except Exception as error:
        miss = f"Your function raised {type(error).__name__}: {error}"
    return miss and f"Not yet. {miss}"


def _attempt(answer: Callable[..., Any], *arguments: Any) -> Any:
    result = answer(*copy.deepcopy(arguments))
    if result is None or result is Ellipsis:
        raise _NotTried
    return result


def _first_miss(answer: Callable[..., Any], name: str, rng: np.random.Generator) -> str | None:
    exercise = EXERCISES[name]
    for arguments in exercise.cases(rng):
        expected = exercise.answer(*arguments)
        try:
            result = _attempt(answer, *arguments)
            if _same(result, expected, exercise):
                continue
            outcome = _shown("it returned", result)
            known = MISTAKES.get(name, [])
            questions = [ask for slip, ask in known if _same(result, slip(*arguments), exercise)]
        except _NotTried:
            raise
        except Exception as error:
            outcome = f"it raised {type(error).__name__}: {error}"
            overruns = isinstance(error, IndexError) or "broadcast" in str(error)
            questions = [ON_ERROR[name]] if overruns and name in ON_ERROR else []
        names = inspect.signature(exercise.answer).parameters
        given = [_shown(f"  {name} =", value) for name, value in zip(names, arguments)]
        wanted = "Expected, or any positive multiple:" if exercise.any_scale else "Expected:"
        return "\n".join(["For", *given, outcome, _shown(wanted, expected), *questions[:1]])
    return None


def _same(result: Any, expected: Any, exercise: Exercise) -> bool:
    if expected is Ellipsis:  # the part of a mistake's result that could be anything
        return True
    if isinstance(expected, tuple):
        fits = isinstance(result, tuple | list | np.ndarray) and len(result) == len(expected)
        return fits and all(_same(a, b, exercise) for a, b in zip(result, expected))
    a, b = np.asarray(result, float), np.asarray(expected, float)
    if exercise.any_scale:
        a, b = a / np.abs(a).max(), b / np.abs(b).max()
    return a.shape == b.shape and np.allclose(a, b, exercise.tolerance, 1e-9, equal_nan=True)


def _shown(label: str, value: Any) -> str:
    if isinstance(value, tuple):
        return "\n".join([label, *(_shown(" ", part) for part in value)])
    array = np.asarray(value)
    array = array.astype(int) if array.dtype == bool else array
    return f"{label} " + np.array2string(array, precision=4, threshold=40, prefix=f"{label} ")
