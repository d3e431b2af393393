"""Test the file that a student hands in, and the marking notebook."""

import csv
import json
import re
import shutil
import sys
from fractions import Fraction
from itertools import product

import nbformat
import numpy as np
import pytest
from click.testing import CliRunner
from other_solutions import correct

from mcmf import course
from mcmf.cli.main import main
from mcmf.course.marking.key import is_right, solve

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("marking")]


@pytest.fixture(scope="module")
def marking(ran):
    return ran("marking")


@pytest.fixture(scope="module")
def solved(marking):
    return {seed: solve(marking["cohort"].solutions, seed) for seed in [101]}


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def fill_in(path, answers):
    """Replace each `...` in a notebook's answer cells with the matching code from `answers`."""
    notebook = nbformat.read(path, 4)
    for cell, (name, source) in product(notebook.cells, answers.items()):
        cell.source = cell.source.replace(f'["{name}"] = ...', f'["{name}"] = {source}')
    nbformat.write(notebook, path)


def init(folder, *options):
    assert CliRunner().invoke(main, ["init", str(folder), *options]).exit_code == 0
    return folder / "course/problems.ipynb"


def test_from_the_hand_out_to_the_gradebook(solved, command, tmp_path):
    problems = init(tmp_path / "handout", "--no-solutions")
    assert not re.search(r"key\[|brentq|ber_of", problems.read_text("utf-8"))
    answers = correct(solved[101]["given"], 101)
    fill_in(problems, answers | {"p3_b11": 1, "p8_sum": "..."})
    own = tmp_path / "download/Zoë Li_123_assignsubmission_file"
    own.mkdir(parents=True)
    student = ["-p", "seed", 101, "-p", "student", "Zoë Li", "--out", tmp_path / "run"]
    assert command("reproduce", problems, *student, cwd=own).returncode == 0
    shutil.copy(problems, own)

    teacher = ["-p", "seeds", "[101, 102]", "-p", "submissions", "download", "--out", "marks"]
    assert command("reproduce", "marking", *teacher, cwd=tmp_path).returncode == 0
    marked, absent = rows_of(tmp_path / "marks/data/marking.csv")
    assert (marked["student"], marked["seed"], marked["total"]) == ("Zoë Li", "101", "11.75")
    assert (marked["p3_b11"], marked["p8_sum"], marked["p8_matched"]) == ("0", "0", "1.5")
    assert marked["status"] == "not answered: p8_sum"
    assert marked["wrong"].startswith("p3_b11 is 1 instead of")
    assert (absent["seed"], absent["total"], absent["status"][:7]) == ("102", "", "missing")
    key, _ = rows_of(tmp_path / "marks/data/marking_key.csv")
    assert key["message"] == course.hidden_message(101) and int(key["p7_example_errors"]) > 9000
    for name, value in answers.items():
        assert abs(value - float(key[name])) <= float(key[f"{name}_tolerance"])


def test_a_teachers_edit_reaches_the_key_from_any_folder(command, tmp_path):
    problems = init(tmp_path / "mine")
    problems.write_text(problems.read_text("utf-8").replace("6 * 4.3e-10", "6e-9"), "utf-8")
    # The working folder holds an unedited problem set, which the marking notebook must not use.
    elsewhere = init(tmp_path / "other").parent
    notebook = problems.with_name("marking.ipynb")
    assert command("reproduce", notebook, "--out", tmp_path, cwd=elsewhere).returncode == 0
    (key,) = rows_of(tmp_path / "data/marking_key.csv")
    assert float(key["p1_time"]) == pytest.approx(1e6 * 464e-9**2 / 6e-9)


def test_the_last_cell_saves_whatever_was_entered(execute, tmp_path, monkeypatch):
    problems = init(tmp_path, "--no-solutions")
    monkeypatch.chdir(tmp_path)
    execute(problems)
    assert not list(tmp_path.glob("*.json"))
    numbers = {"p1_time": "np.float32(0.5)", "p2_count": "np.int64(12)", "p3_b11": "np.eye(1)"}
    numbers |= {"p3_b12": "Fraction(1, 4)", "p3_b22": "np.array(3)"}
    others = {"p2_crossing": "np.eye(2)", "p3_weight": "0,5", "p4_limit": "np.nan"}
    others |= {"p4_weight": "'1.5'", "p5_constant": "1j", "p6_sum": "10**400", "p7_after": "True"}
    others |= {"p7_before": "[1, [2]]", "p7_updated": "print", "p8_sum": "None"}
    fill_in(problems, numbers | others | {"p6_matched": "seed = 9"})
    execute(problems, variables={"Fraction": Fraction}, seed=7)
    saved = json.loads((tmp_path / "answers_seed7.json").read_text())
    assert saved["seed"] == 7 and "p8_matched" not in saved["answers"]
    assert [saved["answers"][name] for name in numbers] == [0.5, 12, 1, 0.25, 3]
    assert all(isinstance(saved["answers"][name], str) for name in others)


@pytest.fixture
def mark(execute, tmp_path):
    """Return a function that marks files, which are given as {file name: content}.

    The function returns {file name: row of the gradebook}.
    """

    def run(files, **values):
        for name, content in files.items():
            path = tmp_path / "in" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        execute("marking", submissions=str(tmp_path / "in"), **values)
        return {row["file"]: row for row in rows_of(tmp_path / "data/marking.csv")}

    return run


def handed_in(seed=1, **changes):
    """Return the text of an answer file whose only answer earns one point for seed 1."""
    return json.dumps(
        {"student": f"Student {seed}", "seed": seed, "answers": {"p1_time": 83.4}} | changes
    )


def test_a_damaged_file_gets_a_row_and_does_not_stop_the_others(mark, root):
    notebook = (root / "notebooks/course/problems.ipynb").read_bytes()
    contents = ["", handed_in()[:-9], "[1]", "null", b"\x80\x04\x95", "[" * 50_000, notebook]
    contents += [handed_in(answers=[1]), handed_in(student="a" * 10**6)]
    contents += [handed_in(seed) for seed in (-1, 1.5, "1", None, True, [1], np.nan, 10**400)]
    damaged = {f"{i}.json": content for i, content in enumerate(contents)}
    damaged |= {"bo/problems.ipynb": notebook, "cy.zip": b"PK\x03\x04"}
    rows = mark(damaged | {"good.json": handed_in()}, seeds=[1])
    assert rows.pop("good.json")["total"] == "1" and set(rows) == set(damaged)
    assert all(row["status"].startswith("damaged") and not row["total"] for row in rows.values())
    assert "notebook" in rows["bo/problems.ipynb"]["status"]


def test_encodings_names_and_folders_do_not_matter(mark):
    files = {f"all/{e}/a.json": handed_in().encode(e) for e in ("utf-8-sig", "utf-16", "utf-32")}
    files["all/renamed/answers.txt"] = handed_in()
    others = ["all/utf-16/working/p.pdf", "all/renamed/p.ipynb", "__MACOSX/a.json", ".DS_Store"]
    rows = mark(files | dict.fromkeys(others, "x"))
    assert {name: row["total"] for name, row in rows.items()} == dict.fromkeys(files, "1")


def test_each_fault_is_named(mark):
    files = {"a": handed_in(1), "b": handed_in(1), "c": handed_in(2, given=[1])}
    files |= {"d": handed_in(3, student="Al"), "e": handed_in(10**14, student="AL")}
    rows = mark(files, seeds=[1, 2, 3, 4])
    faults = {name: re.findall(r"([a-z][a-z ]+):", row["status"]) for name, row in rows.items()}
    usual = "not answered", "published answers"
    assert {name: [f for f in found if f not in usual] for name, found in faults.items()} == {
        "a": ["duplicate"],
        "b": ["duplicate"],
        "c": ["other parameters"],
        "d": ["duplicate"],
        "e": ["duplicate", "wrong seed"],
        "": ["missing"],
    }
    assert (rows["e"]["seed"], rows[""]["seed"], rows["b"]["total"]) == (str(10**14), "4", "1")


def test_only_a_finite_number_is_an_answer(mark, tmp_path):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    values = ["83.4", code, np.nan, np.inf, 10**400, True, [83.4], {"a": 1}]
    files = {f"{i}": handed_in(answers={"p1_time": value}) for i, value in enumerate(values)}
    files["deep"] = handed_in().replace("83.4", "[" * 500 + "]" * 500)
    rows = mark(files).values()
    assert all("not a number: p1_time" in row["status"] and row["total"] == "0" for row in rows)
    assert len(rows) == len(files) and not (tmp_path / "ran").exists()


def test_the_limits_of_a_tolerance_are_included(marking):
    answer = {"value": -0.3, "tolerance": 0.01}
    verdicts = [is_right(x, answer) for x in (-0.3031, -0.303, -0.297, -0.2969, 0.3)]
    assert verdicts == [False, True, True, False, False]


def test_a_students_text_stays_text(mark, monkeypatch):
    shown = []
    monkeypatch.setattr("mcmf.report.export.display", lambda data, **_: shown.append(data))
    names = ["=1+1", "+A1", "-A1", "@A1", "\t=A1", "a;=A1", "a\r=A1", "<script>", "a\ud800"]
    rows = mark({f"={i}.json": handed_in(student=name) for i, name in enumerate(names)})
    assert list(rows) == [f"'={i}.json" for i in range(len(names))]
    safe = ["'=1+1", "'+A1", "'-A1", "'@A1", "'=A1", "a =A1", "a =A1", "<script>", "a"]
    assert [row["student"] for row in rows.values()] == safe
    mark({"0.json": handed_in(2, student="<script>")})
    assert "&lt;script&gt;" in shown[-1]["text/html"] and "<script" not in shown[-1]["text/html"]


def test_a_students_problem_set_is_not_run(execute, root, tmp_path, monkeypatch):
    problems = init(tmp_path / "in")
    monkeypatch.setattr(sys, "path", [*sys.path, str(problems.parent)])
    with pytest.raises(ValueError, match="among the submissions"):
        execute("marking", submissions=str(tmp_path / "in"))
    shutil.copy(init(tmp_path / "handout", "--no-solutions"), problems)
    with pytest.raises(ValueError, match="has no solutions"):
        execute("marking")


@pytest.mark.parametrize(
    "values, message",
    [
        ({"submissions": "nowhere"}, "there is no folder"),
        ({"submissions": "."}, "there are no files"),
        *(({"seeds": seeds}, "whole numbers") for seeds in ([-1], [1.5], ["a"], 3, [10**15])),
    ],
)
def test_a_wrong_parameter_gets_a_short_error(values, message, execute, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=message):
        execute("marking", **values)
