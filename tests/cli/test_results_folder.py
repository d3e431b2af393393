"""Test how a run updates the results folder, and that a failed update changes no files."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from uuid import uuid4

import pandas as pd
import pytest

from mcmf.cli import ledger, results
from mcmf.cli.folder import CHECKSUMS, changing, workspace
from mcmf.cli.record import current_results, read_record
from mcmf.cli.site.pages import _executed
from mcmf.cli.staging import Stage
from mcmf.report import Claim, Report

pytestmark = pytest.mark.slow

CLAIMS = "claim,where,evidence,verdict\nit works,here,1,holds\n"
RUN = {"versions": {}, "parameters": {}}


def fake_job(stem, home, out, files, **defaults):
    """Return a finished job. `files` maps the name of each file that it wrote to the content."""
    name = f"notebooks/{stem}.ipynb"
    notebook = SimpleNamespace(stem=stem, defaults=defaults, is_shipped=True, executed_name=name)
    notebook.ignored = set()
    job = SimpleNamespace(notebook=notebook, values={}, written=list(files), deleted=set())
    job.stage, job.copy = Stage(home / stem, out), home / f"{stem}.ipynb"
    job.copy.write_text(uuid4().hex)
    for name, text in files.items():
        Report(stem, job.stage.path).file(name, text.encode())
    return job


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out/notebooks").mkdir(parents=True)
    return tmp_path / "out"


@pytest.fixture
def publish(out, tmp_path_factory):
    """Return a function that saves the results of a fake run in the results folder.

    For example, `publish(a=["a.pdf"])` acts as if the notebook a.ipynb had made the file a.pdf.
    As in a real run, the executed copy of a notebook is different every time.
    """

    def run(text="new", out=out, **files):
        home, jobs = tmp_path_factory.mktemp("home"), []
        for stem, names in files.items():
            made = {name: CLAIMS if "claims" in name else f"{text}\n" for name in names}
            jobs.append(fake_job(stem, home, out, made, text=text))
        results.publish(jobs, home, out)
        return json.loads((out / "run.json").read_text())

    return run


def contents(folder):
    return {p: p.read_bytes() for p in folder.rglob("[!.]*") if p.is_file()}


def test_results_that_a_notebook_stops_making_are_set_aside(publish, out):
    publish("old", a=["a.pdf", "a_more.pdf", "data/a_claims.csv"], b=["b.pdf"])
    (out / "a_mine.pdf").write_text("saved by hand")
    record = publish(a=["data/a.csv"])
    assert {p.name for p in out.glob("*.pdf")} == {"b.pdf", "a_mine.pdf"}
    assert record["a"]["files"] == ["data/a.csv", "notebooks/a.ipynb"]
    assert ledger.collect(out) == [] and (out / "earlier/a_more.pdf").read_text() == "old\n"


def test_a_run_replaces_all_stored_results_of_its_notebook_on_the_site(publish, out, root):
    publish(fig4_filter=["fig4_filter.pdf"])
    shown = current_results(root / "figures", out)
    assert [name for name in shown if "fig4" in name] == ["fig4_filter.pdf"]
    assert shown["fig4_filter.pdf"][1].parent == out and "fig3_ber.pdf" in shown
    assert "fig4_filter" not in {row["notebook"] for row in ledger.collect(root / "figures", out)}


def test_files_that_a_release_did_not_list_are_set_aside(publish, out, root):
    shutil.copytree(root / "tests/released/b934eef/results", out, dirs_exist_ok=True)
    old = (out / "fig4_filter.pdf").read_bytes()
    publish(fig4_filter=["data/fig4_filter.csv"])
    assert not (out / "fig4_filter.pdf").exists() and ledger.collect(out) == []
    assert (out / "earlier/fig4_filter.pdf").read_bytes() == old


@pytest.mark.parametrize(
    "name", ["notebooks/a.ipynb", "notebooks/a.failed.ipynb", "a.pdf", "run.json", "claims.csv"]
)
@pytest.mark.parametrize("ran_before", [False, True])
def test_a_users_file_is_set_aside(name, ran_before, publish, out, capsys):
    if ran_before:
        publish("old", a=["a.pdf"])
    for mine in ('{"a": {"mine": 1}}', "mine again"):
        (out / name).write_text(mine)
        publish(a=["a.pdf"])
        assert name in capsys.readouterr().out
    publish("newer", a=["a.pdf"])
    kept = sorted(content for content in contents(out / "earlier").values())
    assert kept == [b"mine again", b'{"a": {"mine": 1}}'] and not capsys.readouterr().out


@pytest.mark.parametrize(
    "release", ["b934eef", "440c936", "5732845", "af56a76", "b49cf43", "e944614"]
)
@pytest.mark.parametrize("edited", [False, True])
def test_a_released_folder_is_updated_in_place(release, edited, publish, out, root):
    """Update a results folder twice, after an older release of mcmf has written it.

    The first two releases wrote no checksums. For their folders, mcmf cannot tell whether a file
    was edited, so the first update moves the old files to earlier/. The second must move nothing.
    """
    old = root / f"tests/released/{release}/results"
    shutil.copytree(old, out, dirs_exist_ok=True)
    expected = list(contents(old).values()) if release in ("b934eef", "440c936") else []
    if edited:
        copy = out / "notebooks/fig4_filter.ipynb"
        expected = [b"mine", *(content for content in expected if content != copy.read_bytes())]
        copy.write_text("mine")
        os.utime(copy, (1e9, 1e9))
    files = ["fig4_filter.pdf", "data/fig4_filter.csv", "data/fig4_filter_claims.csv"]
    files += ["data/fig4_filter_timing.csv"]
    for text in "new", "newer":
        publish(text, other=["other.pdf"])
        publish(text, fig4_filter=files)
        assert (out / "fig4_filter.pdf").read_text() == f"{text}\n"
        assert sorted(contents(out / "earlier").values()) == sorted(expected)


@pytest.mark.parametrize("name", ["a.tex", "notebooks/a.ipynb", "run.json", "claims.csv"])
def test_a_copy_without_hidden_files_sets_aside_only_the_edit(name, publish, out, tmp_path):
    publish("old", a=["a.tex", "a.pdf"])
    copy = shutil.copytree(out, tmp_path / "copy", ignore=shutil.ignore_patterns(".*"))
    mine = (copy / name).read_bytes() + b" "
    (copy / name).write_bytes(mine)
    os.utime(copy / name, (1e9, 1e9))  # The edit must be found despite this old timestamp.
    publish(out=copy, a=["a.tex", "a.pdf"])
    assert contents(copy / "earlier") == {copy / "earlier" / name: mine}


@pytest.mark.parametrize("damage", ["<<<<<<< HEAD", "[1]", '{"a.tex": [1]}'])
def test_damaged_checksums_lose_nothing(damage, publish, out):
    publish("old", a=["a.tex"])
    for path in out.rglob(CHECKSUMS):
        path.write_text(damage)
    publish(a=["a.tex"])
    assert (out / "earlier/a.tex").read_text() == "old\n"


@pytest.mark.parametrize("edit", [{"files": None}, {"files": 3}, {"parameters": None}])
def test_a_damaged_record_is_set_aside(edit, publish, out):
    record = publish("old", a=["data/a_claims.csv"])
    mine = json.dumps({"a": record["a"] | edit})
    (out / "run.json").write_text(mine)
    publish(b=["b.pdf"])
    assert (out / "earlier/run.json").read_text() == mine
    assert pd.read_csv(out / "claims.csv").changed_parameters.tolist() == ["unknown"]


def git(folder, *args):
    settings = ["-c", "user.name=a", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=false"]
    return subprocess.check_output(["git", *settings, *args], cwd=folder, text=True)


@pytest.fixture(params=["false", "true"], ids=["lf", "crlf"])
def clone(request, publish, root, tmp_path):
    """Clone a test repository that has this project's git settings. Return the clone's figures/."""
    if not shutil.which("git"):
        pytest.skip("this needs git")
    origin = tmp_path / "origin"
    publish(out=origin / "figures", a=["a.tex", "data/a_claims.csv"], b=["b.tex"])
    for name in ".gitignore", ".gitattributes":
        shutil.copy(root / name, origin)
    for command in ["init"], ["add", "."], ["commit", "-m", "Add results"]:
        git(origin, *command)
    git(tmp_path, "clone", "-c", f"core.autocrlf={request.param}", "origin", "clone")
    return tmp_path / "clone/figures"


def test_runs_in_a_fresh_clone_leave_git_clean(clone, publish):
    for _ in range(2):
        publish(out=clone, b=["b.tex"])
        assert not git(clone, "status", "--porcelain") and not (clone / "earlier").exists()


def test_an_edit_survives_a_pull(clone, publish, tmp_path):
    (clone / "a.tex").write_text("mine")
    os.utime(clone / "a.tex", (1e9, 1e9))
    publish("pulled", out=tmp_path / "origin/figures", b=["b.tex"])
    git(tmp_path / "origin", "commit", "-am", "Change b")
    git(clone, "pull", "--ff-only")
    publish(out=clone, a=["a.tex", "data/a_claims.csv"], b=["b.tex"])
    assert list(contents(clone / "earlier").values()) == [b"mine"]


def test_the_site_omits_an_executed_notebook_that_is_older_than_a_pull(clone, publish, tmp_path):
    publish(out=clone, a=["a.tex", "data/a_claims.csv"])
    publish(out=clone, b=["b.tex"])
    assert [path.stem for path in _executed(clone)] == ["a", "b"]
    publish("pulled", out=tmp_path / "origin/figures", b=["b.tex"])
    git(tmp_path / "origin", "commit", "-am", "Change b")
    git(clone, "pull", "--ff-only")
    publish(out=clone, a=["a.tex", "data/a_claims.csv"])
    with pytest.warns(UserWarning, match="copies of b are not shown"):
        assert [path.stem for path in _executed(clone)] == ["a"]


@pytest.mark.skipif(os.name != "posix", reason="a link needs special rights on Windows")
def test_a_linked_result_is_set_aside_with_a_message(publish, out, tmp_path, capsys):
    publish("old", a=["a.pdf"])
    (out / "a.pdf").rename(tmp_path / "thesis.pdf")
    (out / "a.pdf").symlink_to(tmp_path / "thesis.pdf")
    publish(a=["a.pdf"])
    assert "a.pdf was a symbolic link" in capsys.readouterr().out
    assert (out / "earlier/a.pdf").is_symlink() and (tmp_path / "thesis.pdf").read_text() == "old\n"


def test_rounds_of_checkout_and_rerun_pile_up_nothing(clone, publish):
    """Repeated runs, each followed by `git checkout`, must not fill earlier/ with copies.

    Each run uses different parameters. The runs also differ from the commit in two files: they do
    not make data/a_claims.csv, and they add a_more.tex.
    """
    for i in range(3):
        publish(f"round {i}", out=clone, a=["a.tex", "a_more.tex"])
        git(clone, "checkout", ".")
    assert list(contents(clone / "earlier")) == [clone / "earlier/data/a_claims.csv"]
    publish(out=clone, a=["a.tex", "data/a_claims.csv"])
    assert git(clone, "status", "--porcelain") == "?? figures/a_more.tex\n"


def test_the_committed_checksums_cover_the_committed_results(root):
    """If this fails, run `make refresh` and commit all of figures/."""
    figures = root / "figures"
    names = [name for entry in read_record(figures).values() for name in entry["files"]]
    names = [name for name in [*names, "run.json", "claims.csv"] if not name.endswith(".ipynb")]
    expected = {name: hashlib.sha256((figures / name).read_bytes()).hexdigest() for name in names}
    assert json.loads((figures / CHECKSUMS).read_text()) == expected


def test_only_the_temporary_folders_of_killed_runs_are_removed(publish, out):
    code = (
        "import pathlib, sys; from mcmf.cli.folder import workspace\n"
        "with workspace(pathlib.Path(sys.argv[1])) as path: print(path.name, flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    (out / ".running-of5732845/0").mkdir(parents=True)
    with subprocess.Popen([sys.executable, "-c", code, out], **pipes) as other:
        live = out / other.stdout.readline().strip()
        (live / "a.pdf").write_text("half done")
        with workspace(out) as own:
            publish(a=["a.pdf"])
            assert set(out.glob(".running-*")) == {live, own} and (live / "a.pdf").exists()
        other.kill()
        other.wait()
    publish(a=["a.pdf"])
    assert not list(out.glob(".running-*"))


def test_results_do_not_come_from_a_private_folder(out, tmp_path):
    """On Windows, a file that was created in a private folder stays private after it is moved."""
    (tmp_path / "new").write_text("new")
    created_elsewhere = (tmp_path / "new").stat().st_ino
    with changing(out) as folder:
        folder.put("a.pdf", tmp_path / "new")
        assert folder.trash.stat().st_mode == out.stat().st_mode
    assert (out / "a.pdf").stat().st_ino != created_elsewhere


def test_the_record_names_the_run_that_made_each_file(publish, out, capsys):
    publish("old", fig=["fig.pdf", "data/fig_claims.csv"])
    record = publish(copy=["fig.pdf"])
    assert "fig.pdf" in record["copy"]["files"] and "fig.pdf" not in record["fig"]["files"]
    assert list(publish(copy=["fig.pdf", "data/fig_claims.csv"])) == ["copy"]
    assert pd.read_csv(out / "claims.csv").notebook.tolist() == ["copy"]
    record = publish(a=["same.pdf"], b=["same.pdf"])
    assert "same.pdf" in record["b"]["files"] and "same.pdf" not in record["a"]["files"]
    assert "same.pdf" in capsys.readouterr().out


@pytest.mark.parametrize("obstacle", ["data", "data/a.csv/mine", "claims.csv/mine"])
def test_a_folder_that_cannot_be_written_stays_as_it_was(obstacle, publish, out):
    publish("old", a=["a.pdf", "a_more.pdf"])
    (out / "claims.csv").unlink()
    (out / obstacle).parent.mkdir(parents=True, exist_ok=True)
    (out / obstacle).write_text("in the way")
    before = contents(out)
    with pytest.raises(OSError, match="unchanged"):
        publish(a=["a.pdf", "data/a.csv"])
    assert contents(out) == before


def test_runs_that_finish_together_lose_nothing(out, tmp_path):
    def finish(i):
        job = fake_job(f"n{i}", tmp_path / str(i), out, {f"n{i}.pdf": ""})
        results.publish([job], tmp_path / str(i), out)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(finish, range(8)))
    assert len(json.loads((out / "run.json").read_text())) == 8


def test_an_edited_record_cannot_delete_other_files(publish, out):
    (out.parent / "mine").write_text("mine")
    (out / "run.json").write_text(
        json.dumps({"a": {"files": ["../mine", str(out.parent / "mine")]} | RUN})
    )
    publish(a=["a.pdf"])
    assert (out.parent / "mine").exists()


def test_text_stays_text_in_a_spreadsheet(out):
    texts, report = ["=1+1", "+a", "@b", "-c", "plain"], Report("a", out)
    report.table(pd.DataFrame({"=x": texts, "kind": pd.Categorical(texts), "n": [-1.5] * 5}))
    lines = (out / "data/a.csv").read_text().splitlines()
    assert lines[:3] == ["'=x,kind,n", "'=1+1,'=1+1,-1.5", "'+a,'+a,-1.5"]
    report.claims([Claim(text, text, text, True) for text in texts])
    assert [row["claim"] for row in ledger.collect(out)] == texts
    ledger.write(out / "claims.csv", ledger.collect(out))
    assert pd.read_csv(out / "claims.csv").evidence.str[0].tolist() == ["'"] * 4 + ["p"]
