"""Arrange the arrays of an npy or MATLAB file as the columns of one table."""

import numpy as np
import pandas as pd

from mcmf.files.limits import require_size
from mcmf.files.times import GIVE_RATE
from mcmf.support.checks import Array

BITS_COLUMN = "the option column (bits_column in decode_trace, --bits-column in `mcmf decode`)"


def as_columns(
    variables: dict[str, Array], wanted: list[str] | None, shape: str
) -> tuple[pd.DataFrame, dict[int, str]]:
    """Return the cells and column names of a table made from one array or from several vectors.

    The vectors must have equal lengths. If `wanted` lists variable names, only those variables are
    used. `table.read_table` describes the argument `shape`.
    """
    chosen = _choose_variables(variables, wanted)
    if len(chosen) == 1:
        ((name, values),) = chosen.items()
        grid = _as_frame(values, shape)
        return grid, {1: name} if name and grid.shape[1] == 1 else {}
    if not all(map(_is_vector, chosen.values())) or len({v.size for v in chosen.values()}) > 1:
        listed = [f"{name} ({'×'.join(map(str, v.shape))})" for name, v in variables.items()]
        problem = f"the variables {', '.join(listed)} cannot be combined into one table"
        fix = (
            "With `columns` (--columns), choose one array, or several vectors of equal length. "
            f"If the file holds bits, choose them with {BITS_COLUMN}"
        )
        if matrix := next((name for name, v in chosen.items() if not _is_vector(v)), None):
            fix += (
                f". To read only the first column of the matrix {matrix!r} as a trace, set "
                f"`sheet` (--sheet) to {matrix} and `columns` to 1. Also {GIVE_RATE}"
            )
        raise ValueError(f"{problem}. {fix}")
    columns = np.column_stack([v.ravel() for v in chosen.values()])
    return _as_frame(columns, shape="matrix"), dict(enumerate(chosen, 1))


def _choose_variables(variables: dict[str, Array], wanted: list[str] | None) -> dict[str, Array]:
    """Return the variables that `wanted` names.

    By default, return all variables except scalars, because a scalar is usually a setting.
    """
    if not variables:
        raise ValueError(
            "the file has no array of real numbers. Tables and other objects are not supported. "
            "To export a table T from MATLAB, use writetable(T, 'data.csv')"
        )
    if wanted and all(name in variables for name in wanted):
        return {name: variables[name] for name in wanted}
    return {name: v for name, v in variables.items() if v.size > 1} or variables


def _is_vector(values: Array) -> bool:
    return values.size == max(values.shape, default=1)


def _as_frame(values: Array, shape: str) -> pd.DataFrame:
    """Return the array as a data frame.

    An array with more columns than rows is transposed, unless `shape` is "matrix".
    """
    if values.dtype.kind not in "fiub" or values.ndim not in (1, 2) or not values.size:
        problem = f"an array of type {values.dtype} and shape {values.shape} cannot be used"
        raise ValueError(f"{problem}: save a vector or a matrix of real numbers")
    require_size(len(values), values.size)
    values = np.atleast_2d(values)
    if shape != "matrix" and values.shape[1] > len(values):
        values = values.T
    row_numbers = pd.RangeIndex(1, len(values) + 1, name="row")
    return pd.DataFrame(values.astype(float), row_numbers, range(1, values.shape[1] + 1))
