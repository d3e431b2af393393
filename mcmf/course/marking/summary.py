"""Tell the teacher how the marking went, and what needs their attention."""

import re
from statistics import mean

from mcmf.course.marking.class_list import MANUAL
from mcmf.course.marking.marks import Cohort
from mcmf.course.marking.students import Result, owner
from mcmf.course.marking.submissions import plain


def summary(cohort: Cohort, results: dict[int, Result]) -> str:
    """Return one line about the class, and an indented line for each thing to check."""
    roster = cohort.roster
    totals = [result.row["total"] for result in results.values() if result.counted]
    lines = [f"Marking: {len(totals)} of {len(results)} students have points."]
    if totals:
        lines[0] += f" Their mean is {mean(totals):.2f} of {sum(cohort.points.values()):g}."
    for seed, result in results.items():
        student = f"Seed {seed} {plain(roster.label(seed))}".strip()
        # Unanswered problems are usual, and leave nothing for the teacher to decide.
        if not re.fullmatch(r"ok|not answered: [\w, ]+", result.row["status"]):
            lines.append(f"{student}: {result.row['status']}")
        if (manual := roster.manual_points(seed)) is None:
            lines.append(f"{student}: the column {MANUAL} is empty, which counts as 0")
        elif manual and not result.counted:
            lines.append(f"{student}: the {manual:g} {MANUAL} are not in the upload")

    names = {seed: r.counted.student for seed, r in results.items() if r.counted and roster.rows}
    if unchecked := [str(seed) for seed, name in names.items() if not cohort.names.matching(name)]:
        lines.append(f"The names could not be checked for these seeds: {', '.join(unchecked)}")
    for cells in roster.lines:
        if any(cells) and cells not in roster.rows.values():
            lines.append(f"This row is not marked as a student: {plain(' '.join(cells))}")
    # A file of working without an owner matters only if it may be all that a student handed in.
    is_anyone_missing = any(r.row["status"].startswith("missing") for r in results.values())
    for file in cohort.handed_in:
        if owner(file, cohort) not in results and (is_anyone_missing or not file.is_working):
            lines.append(f"This file belongs to no student: {plain(str(file.path))}")
    return "\n  ".join(lines)
