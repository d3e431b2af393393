"""Test what `mcmf reproduce` prints, and which results folder it chooses."""

import contextlib
import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner
from small_notebooks import notebook

from mcmf.cli.main import main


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


@pytest.mark.slow
def test_a_notebooks_warnings_reach_the_terminal_once(command, tmp_path):
    source = "import mcmf\nmcmf.DiffusionChannel(enzyme_concentration=0).csi(1e5)"
    result = command("reproduce", notebook(tmp_path / "nb.ipynb", source, source), cwd=tmp_path)
    assert result.returncode == 0
    assert result.stderr.count("Warning: too few taps") == 1
