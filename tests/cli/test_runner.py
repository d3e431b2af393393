"""Test `mcmf reproduce`, `list` and `init`, mostly on small notebooks that the tests create."""

import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import click
import nbformat
import pandas as pd
import psutil
import pytest
from click.testing import CliRunner

from mcmf.cli.main import main
from mcmf.cli.parameters import parse_value

DEFAULTS = (
    'n = 1  # where a = b\nx = 1.0\nxs = [1.0]\nflag = True\ntext = ""\nd = {}\nout_dir = "."'
)
SAVE = (
    "import json, pathlib, sys\n"
    "pathlib.Path(out_dir, 'a.pdf').write_text(json.dumps([n, x, xs, flag, text, sys.prefix]))"
)
CHILD = "import subprocess; subprocess.Popen(['sleep', '600'], start_new_session=True)"


def notebook(path, *sources, defaults=DEFAULTS, tags=("parameters",)):
    first = nbformat.v4.new_code_cell(defaults, metadata={"tags": list(tags)})
    cells = [first, *map(nbformat.v4.new_code_cell, sources)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
    return path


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


@pytest.mark.parametrize(
    "args, message",
    [
        (["-p", "n_symbol", "1"], "Did you mean 'n_symbols'"),
        (["fig3"], "Did you mean 'fig3_ber'"),
        (["-p", "distance", "__import__('os')"], "must be a number"),
        (["-p", "distance", "nan"], "must be a number"),
        (["-p", "n_symbols", "1.5"], "whole number"),
        (["-p", "out_dir", "x"], "--out"),
        (["untagged.ipynb", "-p", "n", "2"], "Tag the cell"),
        (["derived.ipynb", "-p", "n", "2"], "would ignore -p n"),
        (["-p", "distance", "1e-400"], "must be a number"),
        (["broken.ipynb"], "not a notebook"),
        (["brok*.ipynb"], "not a notebook"),
    ],
)
def test_refused_before_anything_runs(args, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook("untagged.ipynb", defaults="n = 1", tags=())
    notebook("derived.ipynb", defaults="n = 1\nm = 2 * n")
    (tmp_path / "broken.ipynb").write_text("{")
    result = CliRunner().invoke(main, ["reproduce", *args])
    assert result.exit_code == 1 and message in result.output
    assert len(list(tmp_path.iterdir())) == 3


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


@pytest.mark.parametrize(
    "flags, folder",
    [([], "figures"), (["--quick"], "runs/quick"), (["-p", "n_taps", "1"], "runs/custom")],
)
def test_other_runs_leave_the_figures_alone(flags, folder, monkeypatch):
    seen = []
    monkeypatch.setattr("mcmf.cli.runner.run", lambda *given, **_: seen.append(given[2]))
    monkeypatch.setattr("mcmf.cli.main._unwind_on_signals", lambda: None)
    assert CliRunner().invoke(main, ["reproduce", "fig4_filter", *flags]).exit_code == 0
    assert [out.as_posix() for out in seen] == [folder]


def test_the_default_run_reports_on_one_screen(root, tmp_path, monkeypatch):
    """This test uses the committed results in figures/, so that it need not run any notebook."""
    shutil.copytree(root / "figures", tmp_path / "figures")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mcmf.cli.job.Job.run", lambda *_, **__: 1.0)
    monkeypatch.setattr("mcmf.cli.results.publish", lambda *_: None)
    monkeypatch.setattr("mcmf.cli.main._unwind_on_signals", lambda: None)
    result = CliRunner().invoke(main, ["reproduce"])
    lines = result.output.splitlines()
    assert result.exit_code == 0 and len(lines) <= 40 and max(map(len, lines)) <= 100

    text = " ".join(result.output.split())
    stems = tuple(path.stem for path in root.glob("notebooks/paper/*.ipynb"))
    assert all(f"] {stem}: " in text for stem in stems)
    for pdf in root.glob("figures/*.pdf"):
        assert (pdf.name in text) == pdf.name.startswith(stems)
    claims = pd.read_csv("figures/claims.csv")
    claims = claims[claims.notebook.isin(stems)]
    for (_, verdict), count in claims.value_counts(["source", "verdict"]).items():
        assert re.search(f"{verdict}: {count}[,)]", text)
    for row in claims.itertuples():
        assert (f": {row.claim} [" in text) == (row.verdict != "holds")
    assert os.path.join("figures", "claims.csv") in text


def test_a_skipped_cell_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("mcmf.cli.main._unwind_on_signals", lambda: None)
    source = notebook(tmp_path / "a.ipynb", tags=["skip-execution"])
    result = CliRunner().invoke(main, ["reproduce", str(source), "--out", str(tmp_path / "out")])
    assert result.exit_code == 1 and "'n = 1  # where" in result.stderr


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


@pytest.mark.parametrize(
    "cell, message",
    [
        ("1 / 0", "cell [3]: ZeroDivisionError"),
        ("import sys; sys.exit(0)", "exits early"),
        ("import os; os._exit(1)", "cell [3]: the kernel died"),
        ("import time; time.sleep(600)", "--timeout"),
    ],
)
@pytest.mark.slow
def test_a_failure_changes_nothing(cell, message, command, tmp_path):
    (tmp_path / "a.pdf").write_text("old")
    source = notebook(tmp_path / "a.ipynb", SAVE, cell, "never = 1")
    result = command("reproduce", source, "--out", ".", "--timeout", 3, cwd=tmp_path)
    assert result.returncode == 1 and message in result.stderr
    copy = nbformat.read(tmp_path / result.stderr.split("Executed copy: ")[1].splitlines()[0], 4)
    assert [c.metadata.papermill.status for c in copy.cells][-2:] == ["failed", "pending"]
    assert (tmp_path / "a.pdf").read_text() == "old"


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGTERM", "SIGHUP"])
@pytest.mark.slow
def test_an_interrupt_leaves_no_kernel(how, tmp_path):
    (tmp_path / "a.pdf").write_text("old")
    notebook(
        tmp_path / "a.ipynb", SAVE, CHILD, "open('up', 'w').close(); import time; time.sleep(600)"
    )
    run = psutil.Popen(
        [sys.executable, "-m", "mcmf", "reproduce", "a.ipynb", "--out", "."],
        cwd=tmp_path,
        stdout=subprocess.DEVNULL,
        # Restore the default action of SIGHUP, in case pytest runs under nohup.
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    )
    while not (tmp_path / "up").exists() and run.poll() is None:
        time.sleep(0.1)
    kernels = run.children(recursive=True)
    run.send_signal(signal.Signals[how])
    assert run.wait(60) != 0
    alive = psutil.wait_procs(kernels, timeout=3)[1]
    assert len(kernels) == 2 and all(p.status() == psutil.STATUS_ZOMBIE for p in alive)
    assert (tmp_path / "a.pdf").read_text() == "old"
    assert not list(tmp_path.glob(".running*"))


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


@pytest.fixture
def odd_machine(tmp_path):
    """Return environment variables that imitate a computer with unusual settings.

    They select an IPython start-up file, matplotlib's pgf backend, a long path for temporary files
    and an ASCII locale.
    """
    startup, long = tmp_path / "ipython/profile_default/startup", tmp_path / ("t" * 90)
    startup.mkdir(parents=True)
    long.mkdir()
    (startup / "mine.py").write_text("from numpy import *; sorted = None")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    return {
        "IPYTHONDIR": str(tmp_path / "ipython"),
        "MPLBACKEND": "pgf",
        "TMPDIR": str(long),
    } | ascii_only


@pytest.mark.slow
def test_shipped_notebooks_ignore_the_users_set_up(odd_machine, tmp_path):
    (tmp_path / "mcmf").mkdir()
    (tmp_path / "mcmf/__init__.py").write_text("raise ImportError('the wrong one')")
    run = [
        sys.executable,
        "-P",
        "-m",
        "mcmf",
        "reproduce",
        "fig4_filter",
        "lesson5_covariance",
        "--out",
        "ü",
    ]
    subprocess.run(run, cwd=tmp_path, env=os.environ | odd_machine, check=True)
    assert (tmp_path / "ü/fig4_filter.pdf").exists()
    assert "image/png" in (tmp_path / "ü/notebooks/lesson5_covariance.ipynb").read_text("utf-8")


@pytest.mark.slow
def test_a_users_notebook_keeps_the_set_up_and_finds_its_neighbours(odd_machine, command, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/helper.py").write_text("VALUE = 7")
    (tmp_path / "mine/data.txt").write_text("beside")
    cell = "import helper; n, x, text = helper.VALUE, pi, text + open('data.txt').read()"
    args = [
        "reproduce",
        notebook(tmp_path / "mine/a.ipynb", cell, SAVE),
        "-p",
        "text",
        "ü",
        "--out",
        "o",
    ]
    assert f"--cwd '{tmp_path / 'mine'}'" in command(*args, cwd=tmp_path, env=odd_machine).stderr
    assert command(*args, "--cwd", "mine", cwd=tmp_path, env=odd_machine).returncode == 0
    n, x, *_, text, _ = json.loads((tmp_path / "o/a.pdf").read_text())
    assert (n, round(x, 2), text) == (7, 3.14, "übeside")


@pytest.mark.slow
def test_a_terminal_shows_progress(tmp_path):
    slow = "import sys, time; print(' 40%|##', file=sys.stderr, flush=True); time.sleep(3)"
    pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
    reading, writing = pty.openpty()
    termios.tcsetwinsize(writing, (24, 100))
    run = [sys.executable, "-m", "mcmf", "reproduce", notebook(tmp_path / "a.ipynb", slow)]
    with subprocess.Popen(run, cwd=tmp_path, stderr=writing), contextlib.suppress(OSError):
        os.close(writing)
        shown = b""
        while part := os.read(reading, 4096):
            shown += part
    assert b"a: 1/2 cells" in shown and b"this cell 40%" in shown


def test_list_and_init(tmp_path):
    cli = CliRunner()
    listed = cli.invoke(main, ["list", str(notebook(tmp_path / "a.ipynb"))]).output
    assert "n = 1 " in listed and "where a = b" in listed
    assert "n_symbols = 1000000" in cli.invoke(main, ["list"]).output

    assert cli.invoke(main, ["init", str(tmp_path)]).exit_code == 0
    mine = tmp_path / "paper/fig3_ber.ipynb"
    mine.write_text("edited")
    assert "Copied 0" in cli.invoke(main, ["init", str(tmp_path)]).output
    assert mine.read_text() == "edited"


@pytest.mark.slow
def test_a_notebooks_warnings_reach_the_terminal_once(command, tmp_path):
    source = "import mcmf\nmcmf.DiffusionChannel(enzyme_concentration=0).csi(1e5)"
    result = command("reproduce", notebook(tmp_path / "nb.ipynb", source, source), cwd=tmp_path)
    assert result.returncode == 0
    assert result.stderr.count("Warning: too few taps") == 1
