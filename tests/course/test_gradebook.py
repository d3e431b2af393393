"""Test the class list, zip files, the gradebook and the feedback pages of the marking notebook."""

import csv
import io
import json
import re
import shutil
import zipfile

import pytest
from click.testing import CliRunner

from mcmf.cli.folder import changing
from mcmf.cli.main import main
from mcmf.course.marking.key import solve
from mcmf.course.marking.summary import summary

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("marking")]

NAMES = {101: "Zoë Müller", 102: "Anna Li", 103: "Anna Wu", 104: "=cmd()"}
LIST = "Name;ID;SEED\r\n" + "".join(
    f"{name};00{seed + 400};{seed}\r\n" for seed, name in NAMES.items()
)


@pytest.fixture(scope="module")
def answer_file(ran):
    """Return a function that makes an answer file whose answers are right for the seed `key`."""
    solutions = ran("marking")["cohort"].solutions
    keys = {seed: solve(solutions, seed)["key"] for seed in (1, *NAMES)}

    def make(seed, student=None, key=None, **changes):
        answers = {name: float(answer["value"]) for name, answer in keys[key or seed].items()}
        student = NAMES[seed] if student is None else student
        return json.dumps({"student": student, "seed": seed, "answers": answers | changes})

    return make


def zipped(files, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.fixture
def mark(execute, tmp_path):
    """Return a function that marks {file name: content}, and returns {seed: gradebook row}."""

    def run(files, class_list=LIST, encoding="cp1252", submissions="in", **values):
        (tmp_path / "class.csv").write_bytes(class_list.encode(encoding))
        for name, content in files.items():
            (path := tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        paths = {"class_list": tmp_path / "class.csv", "submissions": tmp_path / submissions}
        variables = execute("marking", **paths, **values)
        run.summary = summary(variables["cohort"], variables["results"])
        data = (tmp_path / "data/gradebook.csv").read_bytes()
        assert data.startswith(b"\xef\xbb\xbf")  # Without this mark, Excel garbles the accents.
        text = data.decode("utf-8-sig")
        rows = list(csv.DictReader(io.StringIO(text), delimiter=re.search("[,;\t]", text)[0]))
        assert len(rows) == len(NAMES)
        return dict(zip(NAMES, rows))

    return run


def faults(rows):
    return {seed: re.findall(r"(?:^|\. )([a-z ]+)(?::|$)", r["status"]) for seed, r in rows.items()}


def test_one_row_per_student_whatever_else_was_handed_in(mark, answer_file):
    files = {"a.json": answer_file(101, "MULLER, zoe (501)", p1_time=1), "a.pdf": "%PDF"}
    files |= {"b.json": answer_file(102, "Anna Maria Li"), "b.ipynb": "{}", "c.docx": b"PK"}
    rows = mark(files | {"d.json": answer_file(104)})
    assert list(rows[101])[:6] == ["Name", "ID", "SEED", "status", "total", "p1_time"]
    assert list(rows[101].values())[:6] == ["Zoë Müller", "00501", "101", "ok", "12,5", "0"]
    assert faults(rows) == {101: ["ok"], 102: ["ok"], 103: ["missing"], 104: ["ok"]}
    assert (rows[103]["total"], rows[104]["Name"]) == ("", "'=cmd()")


@pytest.mark.parametrize(
    "text, encoding",
    [
        (LIST.replace(";", ",").replace("SEED", " Seed "), "utf-8-sig"),
        (LIST.replace(";", "\t"), "utf-16"),
        (
            "sep=;\nCourse 7, autumn;;\n;;\n" + LIST.replace("\r\n", ",0;\n").replace("D,0", "D"),
            "utf-8",
        ),
        (LIST.replace("\r\n", "\r") + ";;\r", "cp1252"),
    ],
)
def test_class_lists_as_spreadsheets_save_them(text, encoding, mark, answer_file):
    row = mark({"a.json": answer_file(101)}, text, encoding)[101]
    assert (row["Name"], row["ID"], row["status"]) == ("Zoë Müller", "00501", "ok")
    assert row["total"] == ("13,5" if ";" in text else "13.5")


@pytest.mark.parametrize(
    "text, message",
    [
        (LIST.replace("SEED", "Number"), "no column named seed"),
        ("PK\3\4\0\0", "not a CSV file"),
        (LIST.replace(";103", ";x"), "line 4: the seed 'x' must be"),
        (LIST.replace(";103", ";102"), "line 4: another student also has the seed 102"),
        (LIST.replace(";103", ";103;late"), "line 4: this row has more cells"),
        ("Name;Seed\n", "no students"),
    ],
)
def test_a_bad_class_list_is_refused(text, message, mark):
    with pytest.raises(ValueError, match=message):
        mark({"a.json": "{}"}, text)


@pytest.mark.parametrize(
    "changes, fault",
    [
        ({"student": " "}, "no name"),
        ({"student": "Anna Schmidt"}, "other name"),
        ({"student": "Somebody Else 102"}, "other name"),
        ({"student": "?"}, "no name"),
        ({"key": 1}, "published answers"),
    ],
)
def test_a_doubtful_file_is_not_ok(changes, fault, mark, answer_file):
    assert faults(mark({"a.json": answer_file(102, **changes)}))[102] == [fault]


@pytest.mark.parametrize("name", ["Anna Wu", "Wu", "Anna Li (with Anna Wu, 503)", "Joe Vale"])
def test_nobody_gets_a_file_whose_name_and_seed_disagree(name, mark, answer_file, tmp_path):
    rows = mark({"a.json": answer_file(102, name)}, show_correct=True)
    assert rows[102]["status"].startswith(f"other name: check a.json (13.5 points, {name})")
    assert faults(rows)[103] == ["wrong seed" if "Anna Wu" in name else "missing"]
    assert not any(row["total"] for row in rows.values())
    assert not any("<table" in page.read_text("utf-8") for page in tmp_path.glob("feedback/*"))


def test_a_student_keeps_their_marks_if_another_uses_their_seed(mark, answer_file, tmp_path):
    files = {"a.json": answer_file(102, "Anna Wu", p1_time=0), "b.json": answer_file(102)}
    rows = mark(files | {"c.json": answer_file(1, "Zoe Mueller")}, show_correct=True)
    assert (rows[102]["total"], faults(rows)[102]) == ("13,5", ["ok"])
    assert "duplicate" not in (tmp_path / "feedback/seed102.html").read_text("utf-8")
    assert (rows[101]["total"], faults(rows)[101]) == ("", ["published answers"])
    assert "Correct value" not in (tmp_path / "feedback/seed101.html").read_text("utf-8")


@pytest.mark.parametrize("submissions", ["in", "in/class.ZIP"])
def test_a_zip_file_of_the_class_with_zip_files_of_students(
    submissions, mark, answer_file, tmp_path
):
    files = {"x/a.json": answer_file(101), "../y/a.zip": zipped({"a.json": answer_file(102)})}
    files |= {"__MACOSX/x/._a.json": "junk", "x/working.pdf": b"\0" * 10**6}
    rows = mark({"class.ZIP": zipped(files)}, submissions=submissions)
    assert [row["total"] for row in rows.values()] == ["13,5", "13,5", "", ""]
    assert [path.name for path in (tmp_path / "in").rglob("*")] == ["class.ZIP"]


def test_a_corrected_file_is_not_dropped(mark, answer_file):
    files = {"zoe/a.json": answer_file(101, p1_time=0), "li/a.json": answer_file(102)}
    files |= {"zoe/corrected.zip": zipped({"a.json": answer_file(101)}), "Anna Li/new.7z": "7z"}
    rows = mark(files | {"answers_seed103.json.txt": "{"})
    assert re.search(r"a.json \(12.5 .*corrected.zip/a.json \(13.5 ", rows[101]["status"])
    assert faults(rows) == {
        101: ["duplicate"],
        102: ["damaged"],
        103: ["damaged"],
        104: ["missing"],
    }
    assert [row["total"] for row in rows.values()] == ["", "13,5", "", ""]


def test_a_backup_counts_only_if_it_has_more_than_the_current_file(mark, answer_file):
    files = {"a.json": answer_file(101), "a_backup1.json": answer_file(101, p1_time=0)}
    files["c.json"] = json.dumps({"student": "Anna Wu", "seed": 103, "answers": {"p1_time": 1}})
    rows = mark(files | {"b_backup2.json": answer_file(102), "c_backup1.json": answer_file(103)})
    assert "c_backup1.json (13.5 points" in rows[103]["status"]
    assert [(row["status"], row["total"]) for row in rows.values()][:2] == [("ok", "13,5")] * 2


def test_bad_zip_files_are_reported_and_do_not_stop_the_others(mark, answer_file, tmp_path):
    good = zipped({"a.json": answer_file(102)})
    huge = bytearray(zipped({"inner.zip": b""}))
    size = huge.rindex(b"PK\1\2") + 24  # where the zip file states the size of its member
    huge[size : size + 4] = (2**31).to_bytes(4, "little")
    bad = {"huge.zip": bytes(huge), "many.zip": zipped(dict.fromkeys(map(str, range(5001)), ""))}
    bad |= {"cut.zip": good[:-30], "empty.zip": zipped({})}
    bad |= {"lzma.zip": zipped({"a.json": answer_file(103)}, zipfile.ZIP_LZMA)}
    bad |= {"deep.zip": zipped({"b.zip": zipped({"c.zip": zipped({"d.zip": good})})})}
    rows = mark(bad | {"a.json": answer_file(101)})
    assert [row["total"] for row in rows.values()] == ["13,5", "", "", ""]
    assert all(name in mark.summary for name in bad)
    assert (tmp_path / "data/marking.csv").read_text("utf-8").count("too large when") == 2


@pytest.mark.parametrize("show", [False, "false", True])
def test_the_feedback_page(show, mark, answer_file, browser, tmp_path):
    attack = "<img src=x onerror=document.title=1></td><script>document.title=1</script>"
    right = json.loads(answer_file(101))["answers"]["p1_time"]
    content = answer_file(101, f"Zoë Müller {attack}", p1_time=7, p2_count=attack)
    mark({"a.json": content}, show_correct=show)
    assert len(list(tmp_path.glob("feedback/*.html"))) == len(NAMES)
    page = browser.new_page(viewport={"width": 390, "height": 800})
    page.goto((tmp_path / "feedback/seed101.html").as_uri())
    rows = [row.split("\t") for row in page.locator("tbody tr").all_inner_texts()]
    assert len(rows) == 20 and rows[0][:3] == ["p1_time", "7", "0 of 1"] and rows[2][1] == attack
    assert (f"{right:.6g}" in page.content()) == (show is True)
    assert "Anna Wu" in (tmp_path / "feedback/seed103.html").read_text("utf-8")
    assert "12 of 13.5 points" in page.inner_text("body")
    assert page.locator("img, script, link").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_an_answer_file_of_release_af56a76(mark, root):
    content = (root / "tests/released/af56a76/answers_seed101.json").read_bytes()
    row = mark({"a.json": content}, LIST.replace("Zoë Müller", "Student A"))[101]
    # The file has one wrong answer (0.5 points), one missing answer (1) and one text (1.5).
    assert row["total"] == "10,5" and faults({101: row})[101] == ["not a number", "not answered"]


def test_the_site_publishes_no_marks(answer_file, command, root, tmp_path, monkeypatch):
    shutil.copy(root / "notebooks/course/marking.ipynb", tmp_path / "autumn.ipynb")
    (tmp_path / "class.csv").write_text(LIST, "utf-8")
    (tmp_path / "in.zip").write_bytes(zipped({"a.json": answer_file(102)}))
    values = ["-p", "class_list", "class.csv", "-p", "submissions", "in.zip", "--out", "run"]
    result = command("reproduce", "autumn.ipynb", *values, "-p", "grade_column", "ID", cwd=tmp_path)
    assert "1 of 4" in result.stdout and "Anna Wu" in result.stdout
    assert "Anna Li;13,5" in (tmp_path / "run/data/upload.csv").read_text("utf-8")
    assert len(list(tmp_path.glob("run/feedback/*"))) == len(NAMES)

    monkeypatch.setattr("mcmf.cli.site.pages.shipped", list)  # skip mcmf's notebooks, for speed
    monkeypatch.chdir(tmp_path)
    with changing(tmp_path / "site") as site:  # An earlier release published this file.
        site.put("figures/data/marking.csv", tmp_path / "run/data/marking.csv")
    assert CliRunner().invoke(main, ["site", "--out", "site", "--run", "run"]).exit_code == 0
    files = [path for path in tmp_path.glob("site/**/*") if path.is_file()]
    assert [
        path for path in files if re.search("marking|gradebook|upload|seed|autumn", path.name)
    ] == []
    assert [path for path in files if b"Anna Li" in path.read_bytes()] == []
