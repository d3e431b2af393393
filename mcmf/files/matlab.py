"""Load the numeric variables of a MATLAB file. Version 7.3 files use HDF5, and need h5py."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from mcmf.files.limits import FileError, library_errors_as, require_size
from mcmf.support.checks import Array

DAMAGED = "this MATLAB file cannot be read: save it again with save(..., '-v7'), or as CSV"


def variables(path: Path) -> dict[str, Array]:
    """Return the numeric arrays by name. A field of a struct gets the name "struct.field"."""
    with path.open("rb") as file, library_errors_as(DAMAGED):
        if file.read(10).startswith((b"MATLAB 7.3", b"\x89HDF")):
            return _hdf5_variables(path)
        shapes = {}
        for _, part in scipy.io.matlab.varmats_from_mat(file):
            with suppress(TypeError):  # Skip MATLAB objects, such as tables, which have no shape.
                shapes[part] = scipy.io.whosmat(part)[0][1]
        _require_sizes(list(shapes.values()))
        loaded = [scipy.io.loadmat(part, struct_as_record=False) for part in shapes]
        return _flattened({name: value for part in loaded for name, value in part.items()})


def _flattened(content: dict[str, Any], prefix: str = "") -> dict[str, Array]:
    """Collect the numeric arrays in `content`, including those inside nested structs."""
    found = {}
    for name, value in content.items():
        if not isinstance(value, np.ndarray) or name.startswith("_"):
            continue
        if value.dtype.kind in "fiub":
            found[prefix + name] = value
        elif value.size == 1 and hasattr(value.item(), "_fieldnames"):
            found |= _flattened(vars(value.item()), f"{prefix}{name}.")
    return found


def _hdf5_variables(path: Path) -> dict[str, Array]:
    try:
        import h5py
    except ImportError:
        raise FileError("MATLAB 7.3 files need h5py: run `pip install h5py`") from None
    found = {}

    def collect(name: str, item: Any) -> None:
        numeric = isinstance(item, h5py.Dataset) and item.dtype.kind in "fiub"
        # MATLAB also stores text and objects as numbers, and marks them with an attribute.
        encoded = item.attrs.get("MATLAB_class") == b"char" or "MATLAB_object_decode" in item.attrs
        if numeric and not encoded and not name.startswith("#"):
            found[name.replace("/", ".")] = item

    with h5py.File(path) as file:
        file.visititems(collect)
        _require_sizes([item.shape for item in found.values()])
        # MATLAB stores arrays in column-major order, so h5py returns them transposed.
        return {name: np.transpose(item[()]) for name, item in found.items()}


def _require_sizes(shapes: list[tuple]) -> None:
    longest = max((max(shape, default=0) for shape in shapes), default=0)
    require_size(longest, sum(int(np.prod(shape, dtype=float)) for shape in shapes))
