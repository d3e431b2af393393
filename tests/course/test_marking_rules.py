"""Test the rules of the marking directly, with a problem set that has only one answer."""

import csv
import io
import json
import re
import zipfile

import pytest

from mcmf.course.marking import feedback, gradebook, students, summary
from mcmf.course.marking.class_list import read_class_list
from mcmf.course.marking.marks import Cohort
from mcmf.course.marking.submissions import read_all

SOLUTIONS = "given, key = [seed], {'x': dict(value=seed, tolerance=0, points=1.5)}"
GIVEN = ["Anna", "Bo", "Chloé", "Dan", "Eli", "Fay", "Gus", "Hal"]
NAMES = [(given, family) for given in GIVEN for family in ["Li", "Wu", "Berg", "Roy", "O'Neil"]]
# For each platform: the header, the rows below it, a student's row, the column to fill, and the
# path of a student's file in the download. The teacher has added the column of seeds.
PLATFORMS = {
    "Canvas": (
        "Student,ID,SIS Login ID,Section,Problem set (4711),Current Score,seed",
        [",,,,Manual Posting,,", "    Points Possible,,,,13.50,(read only),"],
        '"{family}, {given}",{id},u{id},S1,,-0.50,{seed}',
        "Problem set (4711)",
        "{joined}_{id}_987654_{file}",
    ),
    "Moodle": (
        'seed,"First name","Last name","ID number",Institution,"Assignment: Problems (Real)"',
        [],
        "{seed},{given},{family},00{id},-,-",
        "Assignment: Problems (Real)",
        "{given} {family}_88{id}_assignsubmission_file/{file}",
    ),
    "Brightspace": (
        "OrgDefinedId,Username,Seed,Problems Points Grade <Numeric>,End-of-Line Indicator",
        [],
        "#{id},#u{id},{seed},,#",
        "Problems Points Grade <Numeric>",
        "7{id}-4711 - {given} {family} - Oct 1, 2026 1200 PM/{file}",
    ),
}
TWO = "Name,Grade,seed\nAnna Li,old,101\nBo Wu,old,102\n"


def answers(student, seed, x=None):
    return json.dumps({"student": student, "seed": seed, "answers": {"x": x or seed}})


def cells(text):
    return list(csv.reader(io.StringIO(text)))


class Marked:
    def __init__(self, folder, class_list, files, encoding="utf-8"):
        (folder / "class.csv").write_bytes(class_list.encode(encoding))
        for name, content in files.items():
            (folder / "in" / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / "in" / name).write_text(content, "utf-8")
        self.roster = read_class_list(folder / "class.csv")
        self.cohort = Cohort(
            self.roster, list(self.roster.rows), read_all(folder / "in"), SOLUTIONS
        )
        self.results = students.by_student(self.cohort)
        self.totals = [result.row.get("total") for result in self.results.values()]
        self.statuses = [result.row["status"].split(":")[0] for result in self.results.values()]

    def summary(self, column=""):
        return summary.summary(self.cohort, self.results, column)

    def upload(self, column="Grade"):
        return gradebook.upload(self.roster, self.results, column).decode()


@pytest.mark.parametrize("platform", PLATFORMS)
def test_a_class_of_40_goes_from_the_export_to_the_upload(platform, tmp_path):
    header, extra, row, column, path = PLATFORMS[platform]
    lines, files = [header, *extra], {}
    for seed, (given, family) in enumerate(NAMES, 101):
        fields = {"given": given, "family": family, "id": 5000 + seed, "seed": seed}
        fields["joined"] = (family + given).lower().replace("'", "")
        lines.append(row.format(**fields))
        if seed != 140:
            files[path.format(file="problems.ipynb", **fields)] = "{}"
        if seed < 139:
            content = answers(f"{given} {family}", seed, x=7 if seed == 101 else seed)
            files[path.format(file=f"answers_seed{seed}.json", **fields)] = content
    marked = Marked(tmp_path, "\r\n".join(lines), files)

    expected = cells("\n".join(lines))
    place, seeds = expected[0].index(column), [c.lower() for c in expected[0]].index("seed")
    for line, total in zip(expected[1 + len(extra) :], ["0"] + ["1.5"] * 37):
        line[place] = total
    assert cells(marked.upload(column)) == [line[:seeds] + line[seeds + 1 :] for line in expected]
    text = marked.summary()
    assert "38 of 40" in text and f"{1.5 * 37 / 38:.2f}" in text
    assert "Hal Roy" in text or "royhal" in text  # the student whose only file is a notebook
    assert ("Points Possible" in text) == bool(extra)
    assert ("could not be checked" in text) == (platform == "Brightspace")
    assert marked.statuses[-2:] == ["missing" if "Org" in header else "no answer file", "missing"]


@pytest.mark.parametrize(
    "class_list, names",
    [
        ("ID,seed\n5001,101\n5002,102\n", ["Anna Li", "Bo Wu"]),
        ("ID,Section,seed\n5001,S1,101\n5002,S1,102\n", ["Anna Li", "5002"]),
        ("ID,Section,seed\n5001,Mon,101\n5002,Tue,102\n", ["Anna Li", "Bo Wu 5002"]),
        ("Login,seed\nali,101\nbwu,102\n", ["Anna Li", "Bo Wu"]),
        ("First name,Last name,seed\n小明,王,101\n华,李,102\n", ["王小明", "华李"]),
        ("Name,seed\n王小明,101\n李华,102\n", ["王 小明", "李华 (5002)"]),
        ("Mail,ID,seed\nanna.li@u.edu,5001,101\nbwu2@u.edu,5002,102\n", ["Anna Li", "Bo Wu 5002"]),
        (TWO, ["annali", "Bobby"]),
    ],
)
def test_a_name_check_that_cannot_work_withholds_nothing(class_list, names, tmp_path):
    files = {f"{seed}.json": answers(name, seed) for seed, name in enumerate(names, 101)}
    assert Marked(tmp_path, class_list, files).totals == [1.5, 1.5]


@pytest.mark.parametrize(
    "class_list, name",
    [
        ("ID,seed\n5001,101\n5002,102\n", "Bo Wu 5002"),
        ("First name,Last name,seed\n小明,王,101\n华,李,102\n", "李华"),
        ("ID,Section,seed\n5001,Mon,101\n5002,Tue,102\n", "Bo Wu 5002"),
        ("ID,Quiz,seed\n5001,7,101\n5002,8,102\n", "Bo Wu 5002"),
        (TWO, "WuBo"),
        (TWO, "Joe Vale"),
    ],
)
def test_a_file_that_names_somebody_else_is_held_back(class_list, name, tmp_path):
    marked = Marked(tmp_path, class_list, {"a.json": answers(name, 101)})
    assert marked.totals == [None, None] and marked.statuses[0] == "other name"


def test_the_seed_may_be_the_student_number(tmp_path):
    files = {"a.json": answers("Bo Wu 5002", 5001), "b.json": answers("Anna Li 5001", 5002)}
    files["c.json"] = answers("Cy Roy 5003", 5003)
    marked = Marked(tmp_path, "ID,seed\n5001,5001\n5002,5002\n5003,5003\n", files)
    assert marked.statuses == ["other name", "other name", "ok"]


def test_a_file_without_a_name_and_with_the_default_seed_is_found_by_its_path(tmp_path):
    marked = Marked(tmp_path, TWO, {"lianna_5001_771_answers_seed1.json": answers("", 1)})
    assert marked.statuses == ["wrong seed", "missing"]


def test_numbers_in_a_path_give_nobody_points(tmp_path):
    class_list = "Name,Group,Quiz,seed\nAnna Li,2,9,101\nBo Wu,1,7,102"
    marked = Marked(tmp_path, class_list, {"week 2/answers_seed9.json": answers("", 9)})
    assert marked.totals == [None, None]


@pytest.mark.parametrize("seed", [1, 101])
def test_published_answers_wait_for_the_teacher(seed, tmp_path):
    marked = Marked(tmp_path, TWO, {"a.json": answers("Anna Li", seed, x=1)})
    assert marked.statuses[0] == "published answers" and "Anna Li,old" in marked.upload()
    assert "a.json" in marked.summary()


def test_a_forgotten_file_for_seed_1_does_not_block_the_real_file(tmp_path):
    files = {"a.json": answers("Anna Li", 1), "b.json": answers("Anna Li", 101)}
    assert Marked(tmp_path, TWO, files).totals == [1.5, None]


def test_an_unanswered_problem_does_not_hide_a_damaged_file(tmp_path):
    empty = json.dumps({"student": "Anna Li", "seed": 101, "answers": {}})
    assert "Anna Li" not in Marked(tmp_path, TWO, {"a/a.json": empty}).summary()
    assert "final.zip" in Marked(tmp_path, TWO, {"a/final.zip": "cut short"}).summary()


def test_a_list_of_numbers_is_not_taken_for_a_decimal_comma(tmp_path):
    class_list = 'Groups,Quiz,Grade,seed\n"1,2",7.50,,101\n'
    marked = Marked(tmp_path, class_list, {"a.json": answers("", 101)})
    assert cells(marked.upload())[1] == ["1,2", "7.50", "1.5"]


def test_a_notebook_is_noticed_if_the_class_has_only_one_answer_file(tmp_path):
    files = {"all/Anna Li/a.json": answers("Anna Li", 101), "all/Bo Wu/problems.ipynb": "{}"}
    assert Marked(tmp_path, TWO, files).statuses == ["ok", "no answer file"]


@pytest.mark.parametrize("row", ["Total,3,203", " total:,,", "All,Totals,sum", "Cy Roy,old,"])
def test_a_row_that_is_no_student_is_kept_and_listed(row, tmp_path):
    marked = Marked(tmp_path, TWO + row, {"a.json": answers("Anna Li", 101)})
    assert list(marked.results) == [101, 102] and row.split(",")[0].strip() in marked.summary()
    assert cells(marked.upload())[-1] == row.split(",")[:2]


def test_manual_points_join_the_upload_and_leave_its_columns(tmp_path):
    class_list = "Name;Manual_Points;Grade;seed\nAnna Li;20,25;;101\nBo Wu;;;102\nCy Roy;9;4;103"
    files = {"a.json": answers("Anna Li", 101), "b.json": answers("Bo Wu", 102)}
    marked = Marked(tmp_path, class_list, files)
    assert marked.upload().splitlines() == ["Name;Grade", "Anna Li;21,75", "Bo Wu;1,5", "Cy Roy;4"]
    text = marked.summary("Grade")
    assert " 9 " in text and " 9 " not in marked.summary()
    assert "Bo Wu" in text and "Anna Li" not in text
    with pytest.raises(ValueError, match="seed 101 .* 'many'"):
        Marked(tmp_path, class_list.replace("20,25", "many"), files).upload()


@pytest.mark.parametrize(
    "columns", ["manual points,manual points", "Manual points (16.5),Manual-Point project"]
)
def test_all_columns_of_manual_points_are_added(columns, tmp_path):
    class_list = f"Name,{columns},Grade,seed\nAnna Li,15,18,,101\nBo Wu,,7,,102"
    files = {"a.json": answers("Anna Li", 101), "b.json": answers("Bo Wu", 102)}
    marked = Marked(tmp_path, class_list, files)
    assert marked.upload().splitlines() == ["Name,Grade", "Anna Li,34.5", "Bo Wu,8.5"]
    assert all(part in marked.summary("Grade") for part in ["34.5", "8.5", "Bo Wu"])


@pytest.mark.parametrize(
    "manual, old, is_listed",
    [(0, old, False) for old in ["", "-", "1.5", "1,50", "1.50000"]]
    + [(0, old, True) for old in ["EX", "28", "15", "-1.5", "0"]]
    + [(8.5, "10", False), (8.5, "10.00", False), (8.5, "100", True), (8.5, "1", True)],
)
def test_a_grade_that_the_upload_changes_is_listed(manual, old, is_listed, tmp_path):
    class_list = f"Name;manual points;Grade;seed\nAnna Li;{manual};{old};101"
    marked = Marked(tmp_path, class_list, {"a.json": answers("Anna Li", 101)})
    assert ("Anna Li" in marked.summary("Grade")) == is_listed


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1250"])
def test_a_guess_of_the_encoding_is_listed(encoding, tmp_path):
    files = {"a.json": answers("5002", 101)}
    marked = Marked(tmp_path, "Name,ID,Grade,seed\nJan Dvořák,5002,,101", files, encoding)
    assert ("Dvořák" in marked.upload()) != ("UTF-8" in marked.summary())


@pytest.mark.parametrize("quiz, total", [("7.50000", "1.5"), ("1.250", "1,5")])
def test_the_decimal_mark_comes_from_a_number_that_shows_it(quiz, total, tmp_path):
    marked = Marked(tmp_path, f"Quiz;Grade;seed\n{quiz};;101", {"a.json": answers("", 101)})
    assert marked.upload().split()[1] == f"{quiz};{total}"


@pytest.mark.parametrize(
    "cell, written",
    [(c, c) for c in ["-", "-1.5", "-1,5", "+3", "-2%", "'-", " a ", "007", "a\nb", "Zoë"]]
    + [(c, c) for c in ["-5.00 %", "-1E-05", "+49 170 1234"]]
    + [(c, f"'{c}") for c in ["=A1", "-A1", "-E5", "@a", " +1+cmd()", "-1+A1"]],
)
def test_only_a_formula_gets_an_apostrophe(cell, written, tmp_path):
    marked = Marked(tmp_path, f'Note,Grade,seed\n"{cell}",,101\n', {"a.json": answers("", 101)})
    assert cells(marked.upload())[1][0] == written


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_upload_keeps_the_form_of_the_export(encoding, tmp_path):
    class_list = "Course 7\r\nName;seed;Quiz;Grade\r\nZoë Li;101;2.50\r\n"
    marked = Marked(tmp_path, class_list, {"a.json": answers("Zoe Li", 101)}, encoding)
    expected = "Course 7\r\nName;Quiz;Grade\r\nZoë Li;2.50;1.5\r\n"
    assert marked.upload() == "\ufeff" * (encoding == "utf-8-sig") + expected


@pytest.mark.parametrize("column", ["Grades", "seed"])
def test_an_unknown_column_gets_the_list_of_columns(column, tmp_path):
    with pytest.raises(ValueError, match="'Name', 'Grade'"):
        Marked(tmp_path, TWO, {"a.json": "{}"}).upload(column)


def test_the_class_lists_text_stays_text(tmp_path):
    marked = Marked(tmp_path, 'Name,seed\n"<b>{x}\x1b[2J\nTiming:",101\n', {"a.pdf": ""})
    assert "&lt;b&gt;{x}" in feedback.feedback(101, marked.results[101], marked.cohort, False)
    assert "\x1b" not in marked.summary() and "\nTiming" not in marked.summary()


THREE = "Name,Grade,Answer file,seed\nAnna Li,,{},101\nBo Wu,,{},102\nCy Roy,,{},103\n"


@pytest.mark.parametrize(
    "content",
    [answers("Bo Wu", 102), answers("", 102), answers("Joe Vale", 101), answers("Anna Li", 999)],
)
@pytest.mark.parametrize("written", ["Bo Wu/zoë.json", " Bo Wu\\zoe\u0308.json "])
def test_a_named_file_counts_for_its_row_and_for_nobody_else(content, written, tmp_path):
    files = {"Bo Wu/zoë.json": content, "old.json": answers("Anna Li", 101, x=5)}
    marked = Marked(tmp_path, THREE.format(written, "", ""), files)
    assert marked.totals == [1.5, None, None] and marked.statuses == ["ok", "missing", "missing"]
    assert cells(marked.upload())[:2] == [["Name", "Grade"], ["Anna Li", "1.5"]]
    assert "101" not in marked.summary()


@pytest.mark.parametrize("written", ["a_backup1.json", "all.zip/x/b.json", "x/b.json"])
def test_a_backup_or_a_file_in_a_zip_file_can_be_named(written, tmp_path):
    (tmp_path / "in").mkdir()
    with zipfile.ZipFile(tmp_path / "in/all.zip", "w") as archive:
        archive.writestr("x/b.json", answers("Anna Li", 101))
    files = {"a.json": answers("Anna Li", 101, x=5), "a_backup1.json": answers("Anna Li", 101)}
    assert Marked(tmp_path, THREE.format(written, "", ""), files).totals[0] == 1.5


@pytest.mark.parametrize("named", [("", "typo.json", ""), ("a.json", "a.json", "")])
def test_a_path_that_is_missing_or_named_twice_gives_the_row(named, tmp_path):
    with pytest.raises(ValueError, match="seed 102"):
        Marked(tmp_path, THREE.format(*named), {"a.json": answers("Anna Li", 101)})


def test_a_named_file_with_seed_1_or_without_answers_is_listed(tmp_path):
    files = {"a.json": answers("", 1), "b.pdf": "%PDF"}
    marked = Marked(tmp_path, THREE.format("a.json", "b.pdf", ""), files)
    assert marked.totals == [1.5, None, None]
    assert marked.statuses[:2] == ["published answers", "damaged"]
    assert "Anna Li" in marked.summary() and "Bo Wu" in marked.summary()


@pytest.mark.parametrize("name, seed", [("", 102), ("Bo Wu", 102), ("Bo", 102), ("Bo Wu", 7)])
@pytest.mark.parametrize("platform", PLATFORMS)
def test_a_file_in_another_students_path_gives_no_points(platform, name, seed, tmp_path):
    path = PLATFORMS[platform][-1].replace("{file}", "{}").format
    fields = {"given": "Anna", "family": "Li", "joined": "lianna", "id": 5101}
    files = {path(f"answers_seed{seed}.json", **fields): answers(name, seed)}
    marked = Marked(tmp_path, TWO, files | {path("problems.ipynb", **fields): "{}"})
    assert marked.totals == [None, None] and marked.statuses == ["wrong seed", "other name"]
    assert "no answer file" not in marked.summary()


@pytest.mark.parametrize(
    "files",
    [
        {"a.json": answers("Joe Vale", 101)},
        {"a.json": answers("Anna Li", 1)},
        {"a.json": answers("Anna Li", 102)},
        {"a.json": answers("Anna Li", 101), "b.json": answers("Anna Li", 101, x=5)},
    ],
)
def test_the_advice_of_a_status_releases_the_mark_and_stays_off_the_feedback(files, tmp_path):
    held = Marked(tmp_path, THREE.format("", "", ""), files)
    column = re.search("'(.*)'", held.results[101].row["status"].split(". ")[-1])[1]
    assert held.totals[0] is None
    assert column not in feedback.feedback(101, held.results[101], held.cohort, False)
    assert Marked(tmp_path, f"Name,seed,{column}\nAnna Li,101,a.json", files).totals == [1.5]


def test_the_feedback_does_not_repeat_a_status_for_the_teacher(tmp_path):
    content = json.dumps({"student": "Anna Li", "seed": 7, "given": [0], "answers": {"x": 7}})
    marked = Marked(tmp_path, TWO, {"a.json": content})
    page = feedback.feedback(101, marked.results[101], marked.cohort, False)
    statuses = marked.results[101].row["status"].split(". ")
    assert len(statuses) == 2 and not any(status.split(": ")[1] in page for status in statuses)


@pytest.mark.parametrize("name", ["Anna Li", "Bo Wu", ""])
def test_a_copy_does_not_flag_the_original(name, tmp_path):
    files = {"Anna Li/a.json": answers("Anna Li", 101), "Bo Wu/b.json": answers(name, 101)}
    marked = Marked(tmp_path, TWO, files)
    assert marked.totals == [1.5, None] and marked.statuses == ["ok", "wrong seed"]
    assert re.search("Anna Li/a.json.*Bo Wu/b.json", marked.summary())


@pytest.mark.parametrize(
    "listed, typed",
    [
        ("Paweł Wałęsa", "Pawel Walesa"),
        ("Søren Møller", "Soeren Moller"),
        ("Işıl Aydın", "ISIL AYDIN"),
    ],
)
def test_a_name_matches_its_plain_spelling(listed, typed, tmp_path):
    for in_list, in_file in (listed, typed), (typed, listed):
        marked = Marked(
            tmp_path, TWO.replace("Anna Li", in_list), {"a.json": answers(in_file, 101)}
        )
        assert marked.statuses[0] == "ok" and "could not be checked" not in marked.summary()


@pytest.mark.parametrize(
    "manual, total, is_listed",
    [("16.5,20", 38, False), ("145,0", 146.5, True), ("20,17", 38.5, True), ("-3,0", -1.5, True)]
    + [("-,7", 8.5, True)],
)
def test_manual_points_that_are_implausible_or_absent_are_listed(
    manual, total, is_listed, tmp_path
):
    class_list = f"Name,manual points 1,manual points 2,Grade,seed\nAnna Li,{manual},,101"
    marked = Marked(tmp_path, class_list, {"a.json": answers("Anna Li", 101)})
    assert float(cells(marked.upload())[1][1]) == total
    assert ("Anna Li" in marked.summary("Grade")) == is_listed


@pytest.mark.parametrize("n_copied, total", [(1, 4), (2, 3), (3, None), (5, None)])
def test_three_published_answers_hold_a_mark_back(n_copied, total, tmp_path, monkeypatch):
    key = "{name: dict(value=seed, tolerance=0, points=1) for name in 'abcde'}"
    monkeypatch.setitem(globals(), "SOLUTIONS", f"given, key = [seed], {key}")
    entered = {name: 1 if i < n_copied else 101 for i, name in enumerate("abcde")}
    content = json.dumps({"student": "Anna Li", "seed": 101, "answers": entered})
    assert Marked(tmp_path, TWO, {"a.json": content}).totals[0] == total
