"""Test that the students' copy and the students' site contain no material for teachers."""

import html
import json
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path
from urllib.parse import unquote

import nbformat
import pytest
from click.testing import CliRunner
from nbformat import v4

from mcmf.cli.catalogue import shipped
from mcmf.cli.main import main
from mcmf.course import hidden_message

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("handout")]

COMMANDS = {"copy": ["init"], "site": ["site", "--out"]}
# Matches the start of a cell for teachers. mcmf recognises these cells by their metadata. The tests
# use the text instead, as an independent check.
TEACHERS_CELL = re.compile(r"<details><summary>Show the (answer|solution)|# The answer|\*Notes\.\*")
TEACHERS_WORDS = r"Show the (answer|solution)|teaching\.(md|html)|marking(\.ipynb|\.html|_key)"
TEACHERS_WORDS += r"|reproduce (problems|marking|--all)|mcmf (init|site)|hidden_message\("


def mcmf(*args):
    return CliRunner().invoke(main, list(map(str, args)))


@pytest.fixture(scope="module", params=COMMANDS)
def folders(request, tmp_path_factory):
    """Run `mcmf init` or `mcmf site` with and without solutions, and return the two folders."""
    full, students = tmp_path_factory.mktemp("full"), tmp_path_factory.mktemp("students")
    for args in [full], [students, "--no-solutions"]:
        result = mcmf(*COMMANDS[request.param], *args)
        assert (result.exit_code, result.stderr) == (0, "")
    return full, students


def cell_texts(cell):
    """Return a cell's source and the text of its outputs."""
    outputs = cell.get("outputs", [])
    return [cell.source, *(o.get("text") or o.data.get("text/plain", "") for o in outputs)]


def texts(folder):
    """Map each file to its text, as a reader would see it. Images and PDFs are left out."""
    found = {}
    for path in folder.rglob("*.*"):
        if path.suffix == ".ipynb":
            cells = nbformat.read(path, 4).cells
            found[path] = "\n".join(text for cell in cells for text in cell_texts(cell))
        elif path.suffix == ".html":
            found[path] = html.unescape(re.sub("<[^>]*>", "", path.read_text("utf-8")))
        elif path.suffix not in (".png", ".pdf"):
            found[path] = path.read_text("utf-8")
    return found


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_no_link_is_broken(folders):
    _, students = folders
    links = []
    for path, text in texts(students).items():
        if path.suffix == ".html":
            found = re.findall(r'(?:href|src)="([^"]*)"', path.read_text("utf-8"))
        elif path.suffix in (".md", ".ipynb"):
            found = re.findall(r'(?:\]\(|src=")([^)"\s]+)', text)
        else:
            continue
        links += [(path, link) for link in found if not re.match("https:|data:", link)]
    assert len(links) > 100
    for path, link in links:
        name, _, section = unquote(link).partition("#")
        target = path.parent / (name or path.name)
        assert target.is_file() and target.resolve().is_relative_to(students), (path, link)
        if section and target.suffix == ".html":
            assert f'id="{section}"' in target.read_text("utf-8"), (path, link)
        elif section:
            headings = re.findall("(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert section in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def secret_lines():
    """Return the lines that occur only in cells for teachers."""
    secret, public = set(), []
    for notebook in shipped():
        for cell in nbformat.read(notebook.path, 4).cells:
            text = "\n".join(cell_texts(cell))
            if TEACHERS_CELL.match(cell.source):
                secret |= {line.strip() for line in text.splitlines() if len(line.strip()) > 20}
            elif notebook.stem != "marking":
                public.append(text)
    everyones = "\n".join(public)
    return {line for line in secret if line not in everyones}


def test_no_line_of_a_solution_answer_or_note_is_left(folders):
    secret = secret_lines()
    assert len(secret) > 200
    full, students = ("\n".join(texts(folder).values()) for folder in folders)
    # First check the test itself: the teachers' version must contain every line in `secret`.
    assert [line for line in secret if line not in full] == []
    assert [line for line in secret if line in students] == []
    assert re.search(TEACHERS_WORDS, full) and not re.search(TEACHERS_WORDS, students)
    assert hidden_message(1) not in students
    assert [p for p in folders[1].rglob("*") if re.search("teaching|marking", p.name)] == []


def test_every_other_cell_is_kept(folders):
    for notebook in shipped():
        if notebook.stem != "marking":
            (path,) = folders[1].rglob(notebook.path.name)
            whole, handed = (nbformat.read(p, 4).cells for p in (notebook.path, path))
            assert [c.id for c in handed] == [
                c.id for c in whole if not TEACHERS_CELL.match(c.source)
            ]


def test_a_folder_with_solutions_is_not_passed_off_as_the_students(folders, tmp_path):
    out = Path(shutil.copytree(folders[0], tmp_path / "out"))
    if not (out / "index.html").exists():
        assert "may contain solutions" in mcmf("init", out, "--no-solutions").stderr
        return
    # Try twice, the second time without the manual and the marking files. `mcmf site` must still
    # refuse to write into the folder, because the lessons there contain solutions.
    for teachers_files in [], [*out.glob("docs_*"), *out.rglob("marking*")]:
        for path in teachers_files:
            path.unlink()
        before = contents(out)
        result = mcmf("site", "--out", out, "--no-solutions")
        assert result.exit_code == 1 and "Choose a new folder" in result.stderr
        assert contents(out) == before


def test_the_students_version_can_be_written_again(folders, tmp_path):
    out = Path(shutil.copytree(folders[1], tmp_path / "out"))
    (out / "timetable.html").write_text("Monday")
    before = contents(out)
    command = COMMANDS["site" if (out / "index.html").exists() else "copy"]
    assert mcmf(*command, out, "--no-solutions").exit_code == 0
    assert contents(out) == before


def test_the_students_site_of_a_run_omits_the_marks(tmp_path, monkeypatch):
    monkeypatch.setattr("mcmf.cli.site.pages.shipped", list)  # skip mcmf's notebooks, for speed
    run = tmp_path / "run"
    for folder in "notebooks", "data":
        (run / folder).mkdir(parents=True)
    for name in "marking.csv", "marking_key.csv":
        (run / "data" / name).write_text("secret\n")
    answer = v4.new_markdown_cell("secret", metadata={"tags": ["answer"]})
    question = v4.new_markdown_cell("My question, and [the key](marking.ipynb#the-key).")
    key = v4.new_code_cell("rate = 'secret'", metadata={"tags": ["key"]})
    set_up = v4.new_code_cell("# Set-up: my values", metadata={"tags": ["key"]})
    quiz = [set_up, question, answer, key, v4.new_markdown_cell("*Notes.* A secret.")]
    for stem, cells in ("marking", [v4.new_markdown_cell("secret")]), ("quiz", quiz):
        nbformat.write(v4.new_notebook(cells=cells), run / f"notebooks/{stem}.ipynb")
    assert mcmf("site", "--out", tmp_path / "site", "--run", run, "--no-solutions").exit_code == 0
    shown = texts(tmp_path / "site")
    assert "My question, and the key." in shown[tmp_path / "site/quiz.html"]
    assert "my values" in shown[tmp_path / "site/quiz.html"]
    assert [path for path, text in shown.items() if "secret" in text] == []


@pytest.mark.xdist_group("students_package")
def test_the_students_package_has_no_solutions_and_runs_every_notebook(root, tmp_path):
    handout, environment = tmp_path / "handout", tmp_path / "environment"
    make = [sys.executable, root / "tools/handout.py", handout]
    subprocess.run(make, check=True)
    assert "already exists" in subprocess.run(make, capture_output=True, text=True).stderr
    assert "-r requirements.txt" in (handout / "README.md").read_text("utf-8")

    # The new environment borrows only the dependencies, so that the test needs no network.
    venv.create(environment)
    paths = sysconfig.get_paths("venv", {"base": environment, "platbase": environment})
    python, installed = Path(paths["scripts"], "python"), Path(paths["purelib"])
    pip = [sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index"]
    subprocess.run([*pip, "--no-compile", "-r", "requirements.txt"], cwd=handout, check=True)

    found = texts(installed / "mcmf") | texts(next(installed.glob("mcmf-*")))
    everything = "\n".join(found.values())
    assert len(found) > 100 and "def matched_filter" in everything
    assert [path for path in found if re.search("teaching|marking", path.name)] == []
    readable = "\n".join(text for path, text in found.items() if path.suffix != ".py")
    assert [line for line in secret_lines() if line in readable] == []
    assert 'key["p' not in everything and hidden_message(1) not in everything
    assert "The 20 numerical answers" not in everything  # a phrase of the guide for teachers

    (installed / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    where = subprocess.check_output([python, "-c", "import mcmf; print(mcmf)"], cwd=handout)
    assert environment.name in where.decode()
    notebooks = sorted(handout.glob("*/*.ipynb"))
    assert len(notebooks) == len(shipped()) - 1
    run = [python, "-m", "mcmf", "reproduce", "--jobs", "2", "--out", "out"]
    subprocess.run([*run, *notebooks, "--quick"], cwd=handout, check=True)
    subprocess.run([*run, "problems", "-p", "seed", "107"], cwd=handout, check=True)
    assert "The peak is at" not in (handout / "out/notebooks/problems.ipynb").read_text("utf-8")


def test_a_student_can_follow_the_readme(execute, tmp_path, monkeypatch):
    assert mcmf("init", tmp_path, "--no-solutions").exit_code == 0
    readme = (tmp_path / "README.md").read_text("utf-8")
    assert not re.search(r"mcmf-\d", readme)  # The instructions must not depend on the version.
    assert [path for path, text in texts(tmp_path).items() if "requirements.txt" in text] == []

    path = tmp_path / "course/problems.ipynb"
    path.write_bytes(path.read_bytes().replace(b'p1_time\\"] = ...', b'p1_time\\"] = 80'))
    monkeypatch.chdir(path.parent)
    execute(path, seed=17, student="Ada")
    (name,) = re.findall(r"`(\w+\.json)`", readme)
    assert json.loads(Path(name).read_text("utf-8"))["answers"] == {"p1_time": 80}


def test_no_value_of_seed_1_is_handed_out(folders):
    cells = [c for n in shipped(["course"]) for c in nbformat.read(n.path, 4).cells]
    (values,) = [c.outputs[0].text for c in cells if "given = [" in c.source]
    full, students = ("\n".join(texts(folder).values()) for folder in folders)
    assert all(line in full and line not in students for line in values.splitlines())
