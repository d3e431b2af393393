"""Decide to which student each file belongs, and which of their files counts."""

import re
from dataclasses import dataclass

from mcmf.course.marking.marks import Cohort, has_other_name, mark, uses_published_answers
from mcmf.course.marking.submissions import Submission, plain

ADVICE = "To accept a file, put its path in the column 'answer file' of your class list"
# The faults that do not matter if the teacher has named the file.
OVERRULED = ("duplicate", "no name", "other name", "wrong seed")


@dataclass(frozen=True)
class Result:
    """One student's marks. `counted` is None if the student gets no points."""

    row: dict  # the status, and the points if there are any, as in marking.csv
    counted: Submission | None = None


def owner(submission: Submission, cohort: Cohort) -> int | None:
    """Return the seed of the student to whom a file belongs."""
    if submission.answers is not None:
        named = [] if submission.seed in cohort.expected else cohort.names.named(submission.student)
        return named[0] if len(named) == 1 else submission.seed
    # The file holds no readable answers. Use the seed in its name, as in answers_seed101.json.txt,
    # or the student in its path, as in "Anna Li/working.pdf".
    if number := re.search(r"seed(\d+)", submission.path.name):
        return int(number[1])
    named = cohort.names.in_path(submission)
    return named[0] if len(named) == 1 else None


def by_student(cohort: Cohort) -> dict[int, Result]:
    """Map each student's seed to their marks."""
    owned = [(submission, owner(submission, cohort)) for submission in cohort.free]
    return {seed: _choose(seed, owned, cohort) for seed in cohort.expected or cohort.used}


def _choose(seed: int, owned: list[tuple[Submission, int | None]], cohort: Cohort) -> Result:
    """Mark the file that counts for a student, if there is exactly one."""
    if chosen := cohort.chosen.get(seed):
        return Result(mark(chosen, cohort, OVERRULED), None if chosen.answers is None else chosen)
    own = [s for s, seed_of_owner in owned if seed_of_owner == seed]
    readable = [s for s in own if s.answers is not None]
    damaged = [s for s in own if s.answers is None and not s.is_working]
    notes = [f"damaged: {plain(str(s.path))} cannot be read" for s in damaged]

    def held_back(reason: str, files: list[Submission]) -> Result:
        status = ". ".join([f"{reason} {_listing(files, cohort)}", *notes, ADVICE])
        return Result({"status": status})

    names = cohort.names
    if not readable:
        answered = [s for s in cohort.free if s.answers is not None]
        if others := [s for s in answered if seed in names.named(s.student) + names.in_path(s)]:
            return held_back("wrong seed: this student's name is in", others)
        if working := [plain(str(s.path)) for s in own if s.is_working]:
            notes += [f"no answer file: found only {', '.join(working)}"]
        return Result({"status": ". ".join(notes) or "missing: no readable file is this student's"})
    in_own_path = [s for s in readable if seed in (names.in_path(s) or [seed])]
    if not (matching := [s for s in in_own_path if not has_other_name(s, cohort)]):
        return held_back("other name: check", readable)
    if not (accepted := [s for s in matching if not uses_published_answers(s, cohort)]):
        return held_back("published answers: check", matching)
    first = accepted[0]
    if any((s.seed, s.answers) != (first.seed, first.answers) for s in accepted):
        return held_back("duplicate: choose from", accepted)
    # Another file with this seed or name may be somebody else's copy, so it is no fault here.
    row = mark(first, cohort, ignored=("duplicate",) if cohort.roster.rows else ())
    faults = [status for status in [row["status"], *notes] if status != "ok"]
    return Result(row | {"status": ". ".join(faults) or "ok"}, first)


def _listing(files: list[Submission], cohort: Cohort) -> str:
    rows = [mark(file, cohort) for file in files]
    return ", ".join(f"{row['file']} ({row['total']:g} points, {row['student']})" for row in rows)
