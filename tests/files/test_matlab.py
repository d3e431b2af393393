"""Test that numeric variables are read from MATLAB files of versions 5 and 7.3."""

import re
import struct
import sys

import numpy as np
import pytest
import scipy
from pytest import approx

from mcmf import files

T = np.arange(24) * 0.5
V = np.round(np.random.default_rng(0).normal(3, 4, 24), 2)
TAPS = [[0.5, 12.25, 7], [3, 1.5, 0.25]]
BITS = [0, 1, 1, 0, 1, 0, 0, 0, 1, 1, 1, 0, 1]

pytestmark = pytest.mark.parametrize("version", [5, 7.3])


def hdf5_file(*args, **options):
    reason = "MATLAB 7.3 files need the optional package h5py"
    return pytest.importorskip("h5py", reason=reason).File(*args, **options)


@pytest.fixture
def saved(version, tmp_path):
    """A function that saves its keyword arguments as MATLAB variables, and returns the path."""

    def saved(**variables):
        if version == 5:
            scipy.io.savemat(tmp_path / "a.mat", variables)
        else:
            with hdf5_file(tmp_path / "a.mat", "w", userblock_size=512) as file:
                file.update({name: np.atleast_2d(value).T for name, value in variables.items()})
            with (tmp_path / "a.mat").open("r+b") as file:
                file.write(b"MATLAB 7.3 MAT-file")
        return tmp_path / "a.mat"

    return saved


def add_object(path, version, name, kind):
    """Add a MATLAB object to the file. `kind` is the class of the object, such as "table".

    MATLAB stores an object as six integers, which point to the object's data elsewhere in the file.
    """
    reference = np.array([0xDD000000, 2, 1, 1, 1, 1], "<u4")
    if version == 7.3:
        with hdf5_file(path, "a") as file:
            file[name] = reference[None]
            file[name].attrs.update(MATLAB_class=np.bytes_(kind), MATLAB_object_decode=3)
        return

    # `code` is MATLAB's data type: 1 for text, 5 or 6 for integers, and 14 for an array.
    def element(code, *parts):
        data = b"".join(parts)
        return struct.pack("<II", code, len(data)) + data + bytes(-len(data) % 8)

    uint32, opaque = (element(6, struct.pack("<II", code, 0)) for code in (13, 17))
    shape = element(5, struct.pack("<ii", 6, 1))
    array = element(14, uint32, shape, element(1), element(6, reference.tobytes()))
    texts = [element(1, text.encode()) for text in (name, "MCOS", kind)]
    path.write_bytes(path.read_bytes() + element(14, opaque, *texts, array))


def test_variables(version, saved, monkeypatch):
    expected = approx(np.array([T, V]))
    assert np.array(files.read_trace(saved(level=V, t=T, rate=2))) == expected
    assert files.read_taps(saved(c=TAPS)).tolist() == TAPS
    path = saved(a=T, b=V, both=np.c_[T, V], sent=BITS)
    with pytest.raises(ValueError, match=r"both \(24×2\).*--columns"):
        files.read_trace(path)
    for columns in (["a", "b"], ["both"]):
        assert np.array(files.read_trace(path, columns=columns)) == expected
    with pytest.raises(ValueError, match="--bits-column"):
        files.read_bits(path)
    assert files.read_bits(path, column="sent").tolist() == BITS
    path.write_bytes(path.read_bytes()[:600])
    with pytest.raises(ValueError, match="cannot be read"):
        files.read_trace(path)
    if version == 7.3:
        monkeypatch.setitem(sys.modules, "h5py", None)
        with pytest.raises(ValueError, match="pip install h5py"):
            files.read_trace(path)


@pytest.mark.filterwarnings("error")
def test_objects_do_not_hide_the_arrays(version, saved):
    path = saved(t=T, level=V)
    for name, kind in [("started", "datetime"), ("notes", "table")]:
        add_object(path, version, name, kind)
        assert np.array(files.read_trace(path)) == approx(np.array([T, V]))


def test_a_table_must_be_exported(version, saved):
    path = saved()
    add_object(path, version, "data", "table")
    with pytest.raises(ValueError, match=r"Tables .* not supported.*writetable"):
        files.read_trace(path, 2)


@pytest.mark.parametrize("columns", [None, ["t", "y"]])
@pytest.mark.parametrize("matrix", [np.c_[V, -V], np.array([V, -V, V])], ids=["tall", "wide"])
def test_times_beside_a_matrix(columns, matrix, saved):
    path = saved(t=T, y=matrix)
    with pytest.raises(ValueError) as error:
        files.read_trace(path, columns=columns)
    sheet, column = re.search(
        r"--sheet. to (\w+) and `columns` to (\d).*--sample-rate", str(error.value)
    ).groups()
    found = files.read_trace(path, 2, sheet=sheet, columns=[column])
    assert np.array(found) == approx(np.array([T, V]))
