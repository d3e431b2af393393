"""Tell the teacher how the marking went, and what needs their attention."""

import re
from collections.abc import Iterator
from statistics import mean

from mcmf.course.marking import gradebook
from mcmf.course.marking.class_list import ClassList
from mcmf.course.marking.marks import Cohort
from mcmf.course.marking.students import ADVICE, Result, owner
from mcmf.course.marking.submissions import plain, without_working

# The most points that can be given by hand: 16.5 for the problem set, and 20 for the project.
MAX_MANUAL = 36.5


def summary(cohort: Cohort, results: dict[int, Result], grade_column: str = "") -> str:
    """Return one line about the class, and an indented line for each thing to check."""
    totals = [result.row["total"] for result in results.values() if result.counted]
    lines = [f"Marking: {len(totals)} of {len(results)} students have points."]
    if totals:
        available = sum(cohort.points.values())
        lines[0] += f" Their mean for the numerical answers is {mean(totals):.2f} of {available:g}."
    lines += _about_students(cohort.roster, results)
    if grade_column:
        lines += _about_the_upload(cohort.roster, results, grade_column)
    lines += _about_the_input(cohort, results)
    return "\n  ".join(lines)


def _about_students(roster: ClassList, results: dict[int, Result]) -> Iterator[str]:
    for seed, result in results.items():
        # Unanswered problems are usual, and leave nothing for the teacher to decide.
        if not re.fullmatch(r"ok|not answered: [\w, ]+", result.row["status"]):
            outcome = "has points" if result.counted else "has no points"
            yield f"{_student(seed, roster)} {outcome}. Status: {result.row['status']}"


def _about_the_upload(
    roster: ClassList, results: dict[int, Result], grade_column: str
) -> Iterator[str]:
    """Say what the totals include, and which earlier grades they replace."""
    totals, place = gradebook.totals(roster, results), gradebook.place_of(grade_column, roster)
    if totals:
        n_columns = len(roster.manual_points(min(totals)))
        yield (
            f"The totals in upload.csv run from {min(totals.values()):g} to "
            f"{max(totals.values()):g}. They include {n_columns} column(s) of manual points."
        )
    for seed, cells in roster.rows.items():
        student, manual = _student(seed, roster), roster.manual_points(seed)
        old = cells[place].strip()
        if seed not in totals:
            if any(manual):
                yield (
                    f"{student} has {sum(filter(None, manual)):g} manual points, but gets no total "
                    "without numerical answers. To give a grade, type it into your class list."
                )
            continue
        if not 0 <= (points := sum(filter(None, manual))) <= MAX_MANUAL:
            yield f"{student} has {points:g} manual points, which is not from 0 to {MAX_MANUAL}."
        if None in manual:
            yield f"{student} has an empty cell of manual points, which counts as 0."
        # Compare the old grade with the total as text. A platform may export an uploaded 13.5 as
        # 13,50, and writes "-" for no grade.
        digits = re.sub(r"\.0*$|(\.\d+?)0+$", r"\1", old.replace(",", "."))
        if digits not in ("", "-", total := f"{totals[seed]:g}"):
            yield f"{student} had the grade {plain(old)}, which the upload replaces with {total}."


def _about_the_input(cohort: Cohort, results: dict[int, Result]) -> Iterator[str]:
    """List the names, rows and files that could not be used."""
    roster = cohort.roster
    if roster.encoding == "cp1252":
        yield "The class list is not in UTF-8, so names may be garbled. Save it as CSV UTF-8."
    names = {seed: r.counted.student for seed, r in results.items() if r.counted and roster.rows}
    unchecked = [s for s in names if not (s in cohort.chosen or cohort.names.matching(names[s]))]
    if unchecked:
        yield f"The names could not be checked for these seeds: {', '.join(map(str, unchecked))}"
    for cells in roster.lines:
        if any(cells) and cells not in roster.rows.values():
            yield f"This row is not treated as a student: {plain(' '.join(cells))}"
    first_with: dict[str, str] = {}  # the first file with each seed and set of answers
    for file in without_working(cohort.free):
        path = plain(str(file.path))
        if owner(file, cohort) not in results:
            yield f"This file belongs to no student: {path}. {ADVICE}."
        first = first_with.setdefault(f"{file.seed}{file.answers}", path)
        if file.answers and first != path:
            yield f"These two files have the same seed and answers: {first} and {path}"


def _student(seed: int, roster: ClassList) -> str:
    label = plain(roster.label(seed))
    return f"Seed {seed} ({label})" if label else f"Seed {seed}"
