"""Test that programs and results folders from earlier releases still work.

Each release has a subfolder here, named after its commit hash. The subfolder contains a small
results folder, and the file surface.json, which records the public interface of that release.
"""

import html
import io
import json
import shutil
import subprocess
import tarfile
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from surface import surface

import mcmf
from mcmf.cli.catalogue import select
from mcmf.cli.main import main


def version(text):
    return tuple(map(int, text.split(".")))


def place_in_history(release):
    """Return a key that sorts the releases from the oldest to the newest.

    The first releases share one version number. Among them, a later one has a longer surface.
    """
    run = json.loads((release / "results/run.json").read_text("utf-8"))["fig4_filter"]
    surface_lines = (release / "surface.json").read_text("utf-8").splitlines()
    return version(run["versions"]["mcmf"]), len(surface_lines)


FOLDERS = [path.parent for path in Path(__file__).parent.glob("*/surface.json")]
RELEASES = sorted(FOLDERS, key=place_in_history)
# These parameter values make a notebook run much faster than --quick does. Every line of the
# notebook is still executed.
SMALL = {"points_per_decade": 0.1, "n_symbols": 2000, "n_trials": 2, "n_releases": 200}
SMALL |= {"dense_symbols": 20, "long_taps": 8, "n_delays": 3, "n_distances": 1}
SMALL |= {"n_betas": 2, "max_samples": 12, "n_channels": 2}
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


@every_release
def test_the_version_is_higher_than_that_of_the_release(release):
    then, _ = place_in_history(release)
    assert version(mcmf.__version__) > then


@every_release
def test_the_surface_only_grows(release):
    then, now = json.loads((release / "surface.json").read_text("utf-8")), surface(main)
    for name, old in then["names"].items():
        new = now["names"][name]
        positional = [argument for argument in old if "POSITIONAL" in argument[1]]
        assert new[: len(positional)] == positional, name
        assert all(argument in new for argument in old), name
        assert all(argument in old for argument in new if argument[2] == "required"), name
    assert {flag: now["flags"][flag] for flag in then["flags"]} == then["flags"]
    assert all(flag in then["flags"] for flag, (_, required) in now["flags"].items() if required)
    assert set(then["json"]) <= set(now["json"])
    for stem, defaults in then["notebooks"].items():
        assert {name: now["notebooks"][stem][name] for name in defaults} == defaults, stem


@pytest.mark.slow
@every_release
def test_a_later_run_adds_to_its_results_folder(release, command, tmp_path, monkeypatch):
    old, out = release / "results", shutil.copytree(release / "results", tmp_path / "out")
    assert command("reproduce", "fig1_system", "--out", out, cwd=tmp_path).returncode == 0
    for path in [*old.glob("*.pdf"), *old.glob("data/*"), *old.glob("notebooks/*.ipynb")]:
        assert (out / path.relative_to(old)).read_bytes() == path.read_bytes()
    before, after = (json.loads((f / "run.json").read_text("utf-8")) for f in (old, out))
    assert after["fig4_filter"]["parameters"] == before["fig4_filter"]["parameters"]
    assert "fig1_system" in after
    before, after = (pd.read_csv(f / "claims.csv") for f in (old, out))
    kept = after[after.notebook == "fig4_filter"][before.columns]
    assert kept.to_numpy().tolist() == before.to_numpy().tolist() and len(after) > len(kept)

    # To save time, build pages only for the notebooks in the results folder.
    monkeypatch.setattr("mcmf.cli.site.pages.shipped", list)
    site = ["site", "--out", str(tmp_path / "site"), "--run", str(out)]
    assert CliRunner().invoke(main, site).exit_code == 0
    ledger = (tmp_path / "site/ledger.html").read_text("utf-8")
    assert all(evidence in html.unescape(ledger) for evidence in before.evidence)
    marks = [line for line in ledger.splitlines() if "differ from the defaults:" in line]
    assert len(marks) == len(before) and all("points_per_decade = 1" in line for line in marks)
    shown = tmp_path / "site/figures/fig4_filter.pdf"
    assert shown.read_bytes() == (old / "fig4_filter.pdf").read_bytes()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "release",
    [
        RELEASES[0],
        *(pytest.param(release, marks=pytest.mark.middle_release) for release in RELEASES[1:-1]),
        RELEASES[-1],
    ],
    ids=lambda path: path.name,
)
def test_copies_of_its_notebooks_still_run(release, root, execute, tmp_path):
    """`make test-more` runs only the oldest and the newest release. `make releases` runs all."""
    archive = ["git", "archive", release.name, "notebooks"]
    found = shutil.which("git") and subprocess.run(archive, cwd=root, capture_output=True)
    if not found or found.returncode:
        pytest.skip("this test needs a git clone whose history contains the release")
    with tarfile.open(fileobj=io.BytesIO(found.stdout)) as tar:
        tar.extractall(tmp_path, filter="data")
    copies = sorted(tmp_path.glob("notebooks/*/*.ipynb"))
    assert len(copies) > 10
    for path in copies:
        (notebook,) = select([str(path)], everything=False)
        quick = notebook.defaults | notebook.settings.get("quick", {})
        execute(path, **{name: min(SMALL[name], quick[name]) for name in SMALL if name in quick})
        result = "data/marking_key.csv" if path.stem == "marking" else f"{path.stem}.pdf"
        assert "out_dir" not in notebook.defaults or (tmp_path / result).exists()
