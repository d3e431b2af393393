"""A file's variables as the columns of one table."""

import numpy as np
import pandas as pd

from mcmf.files.limits import require_size
from mcmf.support.checks import Array


def as_columns(
    variables: dict[str, Array], wanted: list[str] | None, shape: str
) -> tuple[pd.DataFrame, dict[int, str]]:
    """The cells and the columns' names: of one array, or of several vectors of one length."""
    chosen = _choose(variables, wanted)
    if len(chosen) == 1:
        ((name, values),) = chosen.items()
        grid = _grid(values, shape)
        return grid, {1: name} if name and grid.shape[1] == 1 else {}
    if not all(map(_is_vector, chosen.values())) or len({v.size for v in chosen.values()}) > 1:
        listed = [f"{name} ({'×'.join(map(str, v.shape))})" for name, v in variables.items()]
        raise ValueError(f"it has the variables {', '.join(listed)}: choose with --columns")
    columns = np.column_stack([v.ravel() for v in chosen.values()])
    return _grid(columns, "matrix"), dict(enumerate(chosen, 1))


def _choose(variables: dict[str, Array], wanted: list[str] | None) -> dict[str, Array]:
    if not variables:
        raise ValueError("it holds no array of real numbers: save one, not a table or a cell array")
    if wanted and all(name in variables for name in wanted):
        return {name: variables[name] for name in wanted}
    return {name: v for name, v in variables.items() if v.size > 1} or variables  # not settings


def _is_vector(values: Array) -> bool:
    return values.size == max(values.shape, default=1)


def _grid(values: Array, shape: str) -> pd.DataFrame:
    if values.dtype.kind not in "fiub" or values.ndim not in (1, 2) or not values.size:
        raise ValueError(
            f"it holds {values.dtype} of shape {values.shape}: save a row or a table of numbers"
        )
    require_size(len(values), values.size)
    values = np.atleast_2d(values)
    if shape != "matrix" and values.shape[1] > len(values):
        values = values.T
    places = pd.RangeIndex(1, len(values) + 1, name="row")
    return pd.DataFrame(values.astype(float), places, range(1, values.shape[1] + 1))
