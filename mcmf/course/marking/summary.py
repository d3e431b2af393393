"""Tell the teacher how the marking went, and what needs their attention."""

import re
from collections.abc import Iterator
from statistics import mean

from mcmf.course.marking import gradebook
from mcmf.course.marking.class_list import ClassList
from mcmf.course.marking.marks import Cohort
from mcmf.course.marking.students import Result, owner
from mcmf.course.marking.submissions import plain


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
        if None in manual:
            yield f"{student} has an empty cell of manual points, which counts as 0."
        # A platform may write a dash for no grade, and may export an uploaded 13.5 as 13,50.
        digits = re.sub(r"\.0*$|(\.\d+?)0+$", r"\1", old.replace(",", "."))
        if digits not in ("", "-", total := f"{totals[seed]:g}"):
            yield f"{student} had the grade {plain(old)}, which the upload replaces with {total}."


def _about_the_input(cohort: Cohort, results: dict[int, Result]) -> Iterator[str]:
    """List the names, rows and files that could not be used."""
    roster = cohort.roster
    if roster.encoding == "cp1252":
        yield "The class list is not in UTF-8, so names may be garbled. Save it as CSV UTF-8."
    names = {seed: r.counted.student for seed, r in results.items() if r.counted and roster.rows}
    if unchecked := [str(seed) for seed, name in names.items() if not cohort.names.matching(name)]:
        yield f"The names could not be checked for these seeds: {', '.join(unchecked)}"
    for cells in roster.lines:
        if any(cells) and cells not in roster.rows.values():
            yield f"This row is not treated as a student: {plain(' '.join(cells))}"
    # A file of working without an owner matters only if it may be all that a student handed in.
    is_anyone_missing = any(r.row["status"].startswith("missing") for r in results.values())
    for file in cohort.handed_in:
        if owner(file, cohort) not in results and (is_anyone_missing or not file.is_working):
            yield f"This file belongs to no student: {plain(str(file.path))}"


def _student(seed: int, roster: ClassList) -> str:
    label = plain(roster.label(seed))
    return f"Seed {seed} ({label})" if label else f"Seed {seed}"
