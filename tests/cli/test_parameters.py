"""Test how the values of -p are parsed, and how they reach a notebook."""

import json
import os
import sys
from types import SimpleNamespace

import click
import nbformat
import pytest
from small_notebooks import SAVE, notebook

from mcmf.cli.main import main
from mcmf.cli.parameters import parse_value


@pytest.mark.parametrize(
    "text, default, value",
    [
        ("1e6", 1, 1_000_000),
        ("4e-7", 1.0, 4e-7),
        ("123456789012345678901", 1, 123456789012345678901),
        ("[1.5, 3e0]", [1.0], [1.5, 3.0]),
        ("1.5,3", [1], [1.5, 3]),
        ("2", [1.0], [2]),
        ("[-1, 2.0]", [1], [-1, 2.0]),
        ("false", True, False),
        ("None", None, None),
        ("1.76e-4", None, 1.76e-4),
        ("007", "", "007"),
        ('["New York","b"]', ["a"], ["New York", "b"]),
        ('["a, b", "7"]', None, ["a, b", "7"]),
        ("[New York, b]", ["a"], ["New York", "b"]),
        ("[1.10, 1e3]", ["a"], ["1.10", "1e3"]),
        (' ["é", 1.10,\n1e400, -0.50]', ["a"], ["é", "1.10", "1e400", "-0.50"]),
        ('[["a", 1.10]]', [["a"]], [["a", "1.10"]]),
        (" {'1e400': [0.0, 0e-400, 5e-324, 2j]}", {}, {"1e400": [0.0, 0.0, 5e-324, 2j]}),
        ("[[1, 2], [3]]", [[0]], [[1, 2], [3]]),
        ("{'a': 1}", {}, {"a": 1}),
        ("data.csv", None, "data.csv"),
        ("1e23", 1, 10**23),
        ("{1: (2, 3.0)}", None, {1: (2, 3.0)}),
        ("(1, 2)", None, (1, 2)),
        ("3, -4", (1, 2), (3, -4)),
        ("['b', 2]", ["a", 1], ["b", 2]),
    ],
)
def test_values_mean_what_they_look_like(text, default, value):
    parsed = parse_value("p", text, default)
    assert repr(parsed) == repr(value)


@pytest.mark.parametrize("number", ["1e400", "-1e400", "1e-400", "1e400j"])
@pytest.mark.parametrize(
    "text, default",
    [
        ("[1, X]", [1.0]),
        ("[1, X]", None),
        ("[1, X]", []),
        ("['a', X]", ["a", 1]),
        ("[[X]]", [[1.0]]),
        ("(1, [X])", None),
        ("{'a': [X]}", {}),
        ("{X: 1}", None),
        ("[{'a': X}]", [{}]),
    ],
)
def test_a_number_beyond_the_range_of_floats_is_refused(number, text, default):
    with pytest.raises(ValueError, match="`p` must be a number .*400"):
        parse_value("p", text.replace("X", number), default)


@pytest.mark.slow
def test_values_arrive_on_this_python(command, tmp_path):
    shadow = tmp_path / "jupyter/kernels/python3"
    shadow.mkdir(parents=True)
    (shadow / "kernel.json").write_text('{"argv": ["false"], "display_name": "", "language": "R"}')
    source = notebook(tmp_path / "a.ipynb", SAVE, "assert d == {1: 3.0, 'a': {(2, 3): None}}")
    before, text = source.read_bytes(), '"; raise SystemExit #\n{x} \\ é'
    values = {"n": "1e6", "x": "-4e-7", "xs": "[1,2.5]", "flag": "false", "text": text}
    values["d"] = "{1: 3.0, 'a': {(2, 3): None}}"
    flags = [word for pair in values.items() for word in ("-p", *pair)]
    out = tmp_path / "new {folder}/deep"
    env = {"JUPYTER_PATH": str(tmp_path / "jupyter")}
    result = command("reproduce", source, "--out", out, *flags, cwd=tmp_path, env=env)
    assert (result.returncode, result.stderr) == (0, "")
    arrived = json.loads((out / "a.pdf").read_text())
    assert arrived == [1_000_000, -4e-7, [1, 2.5], False, text, sys.prefix]
    assert json.loads((out / "run.json").read_text())["a"]["parameters"]["n"] == 1_000_000
    assert source.read_bytes() == before


def test_windows_expands_no_value(monkeypatch):
    monkeypatch.setattr("click.core.os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr("sys.argv", ["mcmf", "reproduce", "-p", "n_taps", "[dm]*"])
    with pytest.raises(click.ClickException, match=r"not '\[dm\]\*'"):
        main(standalone_mode=False)


@pytest.mark.slow
def test_a_notebook_that_lost_its_tags_and_metadata(command, tmp_path):
    notebook(tmp_path / "a.ipynb", "# Parameters\nn = 7", SAVE, tags=())
    result = command("reproduce", "a.ipynb", "--out", "o", "--quick", "-p", "n", 2, cwd=tmp_path)
    assert result.returncode == 0 and "--quick does nothing for a" in result.stderr
    assert json.loads((tmp_path / "o/a.pdf").read_text())[0] == 2
    assert not (tmp_path / "a.pdf").exists()


@pytest.mark.slow
def test_values_survive_two_cells_and_a_rerun(command, tmp_path):
    source = notebook(tmp_path / "a.ipynb", "%precision 3\nn = 5", SAVE)
    document = nbformat.read(source, 4)
    document.cells[1].metadata.tags = ["parameters"]
    document.cells.append(
        nbformat.v4.new_code_cell("1 / 0", metadata={"tags": ["raises-exception"]})
    )
    source.write_text(nbformat.writes(document), encoding="utf-8-sig")
    runs = [(source, "one", ["-p", "n", 2]), ("one/notebooks/a.ipynb", "two", ["-p", "x", 3])]
    for (path, out, flags), expected in zip(runs, [[2, 1], [2, 3]]):
        result = command("reproduce", path, "--out", out, *flags, cwd=tmp_path)
        assert result.returncode == 0, result.stderr
        recorded = json.loads((tmp_path / out / "run.json").read_text())["a"]["parameters"]
        assert json.loads((tmp_path / out / "a.pdf").read_text())[:2] == expected
        assert [recorded["n"], recorded["x"]] == expected
