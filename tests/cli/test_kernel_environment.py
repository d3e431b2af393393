"""Test which of the user's settings and files a notebook's kernel can see."""

import json
import os
import subprocess
import sys
from unittest import mock

import pytest
from click.testing import CliRunner
from small_notebooks import SAVE, notebook

from mcmf.cli.catalogue import load
from mcmf.cli.job import Job
from mcmf.cli.main import main
from mcmf.cli.staging import Stage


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


def test_the_number_of_kernels_follows_the_usable_cores(monkeypatch, tmp_path):
    monkeypatch.setattr("os.cpu_count", lambda: 128)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # one of the limits that joblib knows
    monkeypatch.setattr("mcmf.cli.main._unwind_on_signals", lambda: None)
    with mock.patch("mcmf.cli.runner.run", return_value=[]) as run:
        CliRunner().invoke(main, ["reproduce", "--out", str(tmp_path)])
    assert run.call_args.args[3] == 2


def test_a_kernel_may_take_as_long_to_start_as_a_cell_to_run(tmp_path):
    job = Job(load(notebook(tmp_path / "a.ipynb")), {}, Stage(tmp_path / "home/0", tmp_path))
    patch = mock.patch("papermill.engines.PapermillNotebookClient", side_effect=KeyError)
    with patch as client, pytest.raises(KeyError):
        job.run(timeout=500, cwd=None)
    assert client.call_args.kwargs["startup_timeout"] == 500
