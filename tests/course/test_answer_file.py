"""Test the last cell of the problem set, which checks the answers' form and saves them."""

import json

import nbformat
import pytest

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("problems")]


@pytest.fixture
def save(ran, root, tmp_path, monkeypatch, capsys):
    """Return a function that runs the set-up cell and the last cell, and returns their message."""
    monkeypatch.chdir(tmp_path)
    cells = nbformat.read(root / "notebooks/course/problems.ipynb", 4).cells
    set_up = next(cell for cell in cells if "key" in cell.metadata.get("tags", []))

    def run(answers, seed=7, student="Student A", **later):
        variables = {"seed": seed, "student": student}
        exec(set_up.source, variables)
        capsys.readouterr()
        exec(cells[-1].source, variables | {"answers": answers} | later)
        return capsys.readouterr().out

    return run


@pytest.fixture
def complete(ran):
    return dict.fromkeys(ran("problems")["key"], 0.5)


def test_complete_answers_give_no_warning_even_if_they_are_wrong(save, complete):
    message = save(complete)
    assert "Warning" not in message and "Saved 20 of the 20" in message


@pytest.mark.parametrize("earlier", ["complete", "damaged"])
def test_a_fuller_file_is_kept(earlier, save, complete, tmp_path):
    save(complete)
    file = tmp_path / "answers_seed7.json"
    if earlier == "damaged":
        file.write_text(file.read_text()[:-5])
    before = file.read_bytes()
    message = save({"p1_time": 2})
    assert "no answer was entered for p2_crossing, " in message and "backup1.json" in message
    assert "backup2.json" in save({"p1_time": "2"})  # Text must not replace a number either.
    assert "backup" not in save(complete)
    assert (tmp_path / "answers_seed7_backup1.json").read_bytes() == before
    assert json.loads(file.read_text())["answers"] == complete


def test_correcting_a_misspelt_name_needs_no_backup(save, complete):
    save(complete | {"p3_b21": 1})
    assert "Warning" not in save(complete)


@pytest.mark.parametrize(
    "changes, options, warning",
    [
        ({"p3_b21": 1}, {}, "Did you mean p3_b"),
        ({"p8_sum": ...}, {}, "entered for p8_sum"),
        ({"p1_time": "1.5"}, {}, "quotation marks"),
        ({"p1_time": (1, 5)}, {}, "Write 1.5"),
        ({"p1_time": float("nan")}, {}, "not one finite number"),
        ({"p7_after": 5.6}, {}, "between 0 and 1"),
        ({"p7_before": -0.1}, {}, "between 0 and 1"),
        ({}, {"seed": 1}, "seed 1 is only an example"),
        ({}, {"student": " "}, "name is missing"),
        ({}, {"seed_at_set_up": 8}, "`seed` is now 7"),
    ],
)
def test_each_fault_gives_one_warning(changes, options, warning, save, complete):
    message = save(complete | changes, **options)
    assert message.count("Warning") == 1 and warning in message
