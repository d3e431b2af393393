"""Input checks shared by the whole package, so that every error names its cause."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import typing as npt
from typing_extensions import TypeAliasType

# Aliases with names of their own, which help() shows in place of a long union.
ArrayLike = TypeAliasType("ArrayLike", npt.ArrayLike)
Array = TypeAliasType("Array", npt.NDArray[Any])
Counts = TypeAliasType("Counts", npt.NDArray[np.integer])
Seed = TypeAliasType("Seed", int | list[int] | np.random.Generator | None)

TIE = 1e-13  # y and a threshold that differ by less than this, relatively, are equal


def array(name: str, value: Any, *, ndim: int | None = None, signed: bool = False) -> Array:
    """`value` as an array of finite floats, none negative unless `signed`."""
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError
        result = np.asarray(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be real numbers in rows of equal length") from None
    if ndim is not None and result.ndim != ndim:
        wanted = ["a single number", "a flat list", "a table (2 dimensions)"][ndim]
        raise ValueError(f"{name} must be {wanted}, not of shape {result.shape}")
    if not np.isfinite(result).all():
        raise ValueError(f"{name} must be finite: remove NaN and infinity")
    if not signed and (result < 0).any():
        raise ValueError(f"{name} must not be negative, got {result.min():g}")
    return result


def number(name: str, value: Any, *, signed: bool = False, positive: bool = False) -> float:
    """`value` as one finite float."""
    if isinstance(value, bool):
        raise ValueError(f"{name} must be a number, not {value}")
    result = float(array(name, value, ndim=0, signed=signed))
    if positive and result == 0:
        raise ValueError(f"{name} must be greater than 0")
    return result


def whole(name: str, value: Any, low: int, high: float) -> int:
    """`value` as an integer in [low, high]. A float such as 1e6 counts as one."""
    result = number(name, value, signed=True)
    if not result.is_integer() or not low <= result <= high:
        raise ValueError(f"{name} must be a whole number from {low} to {high:g}, got {value}")
    return int(result)


def table(name: str, value: Any, rows: int, columns: int) -> Array:
    """A read-only copy of `value`, with at most so many `rows` and `columns`."""
    result = array(name, value, ndim=2).copy()
    whole(f"the number of {name} (rows)", result.shape[0], 1, rows)
    whole("the number of samples (columns)", result.shape[1], 1, columns)
    result.flags.writeable = False
    return result


def store(record: Any, check: Callable[..., Any], *names: str, **limits: Any) -> None:
    """Put the named fields of a frozen dataclass through `check`, and keep what it returns."""
    for name in names:
        object.__setattr__(record, name, check(name, getattr(record, name), **limits))


def kind(name: str, value: Any, expected: type, example: str) -> None:
    """Refuse a `value` that is not of the `expected` class."""
    if not isinstance(value, expected):
        raise ValueError(
            f"{name} must be a {expected.__name__}, such as {example}, "
            f"but it is of type {type(value).__name__}"
        )


def bits(value: Any) -> Counts:
    """`value` as a flat array of 0 and 1."""
    result = array("bits", value, ndim=1)
    if not result.size or ((result != 0) & (result != 1)).any():
        raise ValueError("bits must be a list of 0 and 1, with at least one entry")
    return result.astype(np.int64)


def weights(value: Any, n_samples: int, each: str = "sample") -> Array:
    """`value` as a filter for `n_samples` samples a symbol."""
    result = array("weights", value, ndim=1, signed=True)
    if len(result) != n_samples:
        raise ValueError(f"weights needs one entry a {each}: {n_samples}, not {len(result)}")
    if not result.any():
        raise ValueError("weights are all zero: give at least one sample a weight")
    return result


def generator(seed: Seed) -> np.random.Generator:
    """The random generator for `seed`."""
    try:
        whole_float = isinstance(seed, float) and seed.is_integer()
        return np.random.default_rng(int(seed) if whole_float else seed)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise ValueError(f"seed must be a whole number, 0 or more, got {seed!r}") from None


def tie_level(threshold: float, size: Any) -> Any:
    """The threshold less a rounding margin, for a sum whose terms' magnitudes add up to `size`."""
    threshold = number("threshold", threshold, signed=True)
    return threshold - TIE * np.maximum(abs(threshold), size)


def decision_level(weights: Array, threshold: float) -> float:
    """One `tie_level` for all whole counts. Counting nothing stays below a positive threshold."""
    level = float(tie_level(threshold, np.abs(weights).max()))
    return max(level, float(threshold) / 2) if float(threshold) > 0 else level
