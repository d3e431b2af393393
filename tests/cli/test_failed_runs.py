"""Test that a refused, failed or interrupted run explains itself and changes nothing."""

import os
import signal
import subprocess
import sys
import time

import nbformat
import psutil
import pytest
from click.testing import CliRunner
from small_notebooks import SAVE, notebook

from mcmf.cli.main import main

CHILD = "import subprocess; subprocess.Popen(['sleep', '600'], start_new_session=True)"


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


def test_a_skipped_cell_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("mcmf.cli.main._unwind_on_signals", lambda: None)
    source = notebook(tmp_path / "a.ipynb", tags=["skip-execution"])
    result = CliRunner().invoke(main, ["reproduce", str(source), "--out", str(tmp_path / "out")])
    assert result.exit_code == 1 and "'n = 1  # where" in result.stderr


@pytest.mark.parametrize(
    "cell, message",
    [
        ("1 / 0", "cell [3]: ZeroDivisionError"),
        ("import sys; sys.exit(0)", "exits early"),
        ("exit()", "cell [3]: the notebook exits early"),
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


def test_importing_the_package_changes_no_signal_handler(tmp_path):
    code = "import signal as s; s.signal(s.SIGINT, print)\nimport mcmf\n"
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/mcmf").write_text(code + "assert s.getsignal(s.SIGINT) is print")
    subprocess.run([sys.executable, "bin/mcmf"], cwd=tmp_path, check=True)


@pytest.mark.slow
def test_a_failure_stops_the_later_notebooks_and_undoes_the_earlier_ones(command, tmp_path):
    (tmp_path / "a.pdf").write_text("old")
    for stem, cell in {"a": SAVE, "b": "1 / 0", "c": "open('ran', 'w')"}.items():
        notebook(tmp_path / f"{stem}.ipynb", cell)
    result = command("reproduce", "a.ipynb", "b.ipynb", "c.ipynb", "--out", ".", cwd=tmp_path)
    assert result.returncode == 1 and "c was not run" in result.stderr
    assert (tmp_path / "a.pdf").read_text() == "old" and not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "paths, message",
    [(["out/notebooks/a.ipynb"], "would overwrite"), (["a.ipynb", "out/a.ipynb"], "two notebooks")],
)
def test_notebooks_that_would_be_lost_or_skipped_are_refused(paths, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mcmf.cli.main._unwind_on_signals", lambda: None)
    (tmp_path / "out/notebooks").mkdir(parents=True)
    result = CliRunner().invoke(main, ["reproduce", *map(notebook, paths), "--out", "out"])
    assert result.exit_code == 1 and message in result.stderr
