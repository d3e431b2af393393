"""Test how the ledger (the table of claims) marks changed parameters, and which files it reads."""

import json
import shutil

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from mcmf.cli import ledger

CLAIMS = "claim,where,evidence,verdict\r\nit works,here,5 µm – 6 µm,holds\r\n"


@pytest.fixture
def folder(tmp_path):
    """Return a results folder that has the claims of a user's notebook, but no run.json."""
    (tmp_path / "data").mkdir()
    (tmp_path / "data/a_claims.csv").write_bytes(CLAIMS.encode())
    return tmp_path


def changed(*folders):
    return {(row["notebook"], row["changed_parameters"]) for row in ledger.collect(*folders)}


@pytest.mark.slow
def test_rows_from_changed_parameters_stay_marked(command, tmp_path):
    for args in ["fig4_filter", "-p", "distance", "4e-7", "-p", "n_taps", "3"], ["fig1_system"]:
        assert command("reproduce", *args, "--out", "mix", cwd=tmp_path).returncode == 0
    rows = pd.read_csv(tmp_path / "mix/claims.csv", keep_default_na=False)
    assert list(rows)[:6] == ["notebook", "claim", "where", "evidence", "verdict", "source"]
    marks = set(zip(rows.notebook, rows.changed_parameters))
    assert marks == {("fig4_filter", "distance = 4e-07"), ("fig1_system", "")}


def test_the_committed_results_use_the_defaults(root):
    assert {mark for _, mark in changed(root / "figures")} == {""}


@pytest.mark.parametrize(
    "release, mark",
    [
        ("b934eef", "n_taps = 1; points_per_decade = 1"),
        ("440c936", "points_per_decade = 1"),
        ("5732845", "points_per_decade = 1"),
    ],
)
def test_rows_of_a_released_folder_are_marked(release, mark, root):
    found = changed(root / "figures", root / f"tests/released/{release}/results")
    assert {row for row in found if row[1]} == {("fig4_filter", mark)}


def test_a_renamed_copy_is_compared_with_the_original(root, tmp_path):
    out = shutil.copytree(root / "tests/released/5732845/results", tmp_path / "out")
    record = json.loads((out / "run.json").read_text())
    (out / "run.json").write_text(json.dumps({"mine": record["fig4_filter"]}))
    assert changed(out) == {("mine", "points_per_decade = 1")}


def test_a_users_notebook_is_compared_with_its_own_defaults(folder):
    assert changed(folder) == {("a", "unknown")}
    used = {"=1+1": "<b>", "n": 2, "pair": [1, 2], "x": "2 * pi"}
    entry = {"versions": {}, "parameters": used, "files": ["data/a_claims.csv"]}
    (folder / "run.json").write_text(json.dumps({"a": entry}))
    assert changed(folder) == {("a", "unknown")}
    cells = [
        new_code_cell("n = 1\npair = (1, 2)\nx = 2 * pi", metadata={"tags": ["parameters"]}),
        new_code_cell("n = 2", metadata={"tags": ["injected-parameters"]}),
    ]
    (folder / "notebooks").mkdir()
    nbformat.write(new_notebook(cells=cells), folder / "notebooks/a.ipynb")
    ledger.write(folder / "claims.csv", ledger.collect(folder))
    assert pd.read_csv(folder / "claims.csv").changed_parameters[0] == "'=1+1 = '<b>'; n = 2"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_claims_that_a_spreadsheet_saved_are_read(encoding, folder):
    (folder / "data/a_claims.csv").write_bytes(CLAIMS.encode(encoding))
    assert [row["evidence"] for row in ledger.collect(folder)] == ["5 µm – 6 µm"]


@pytest.mark.parametrize(
    "content",
    [CLAIMS.replace(",", ";").encode(), b"PK\x03\x04\x81\0", b""],
)
def test_a_claims_file_that_cannot_be_read_is_named(content, folder):
    (folder / "data/a_claims.csv").write_bytes(content)
    with pytest.warns(UserWarning, match="a_claims.csv"):
        assert ledger.collect(folder) == []


def test_only_our_notebooks_have_claims_of_the_paper(folder):
    for stem in "a", "fig3_ber":
        (folder / f"data/{stem}_claims.csv").write_bytes(
            CLAIMS.replace(",here", ",Fig. 7").encode()
        )
    sources = {row["notebook"]: row["source"] for row in ledger.collect(folder)}
    assert sources == {"fig3_ber": "paper", "a": "ours"}
