"""Decide to which student each file belongs, and which of their files counts."""

import re

from mcmf.course.marking.marks import Cohort, has_other_name, mark
from mcmf.course.marking.names import named_seeds
from mcmf.course.marking.submissions import Submission, plain

Owned = list[tuple[Submission, int | None]]  # each file, with the seed of its owner


def owner(submission: Submission, cohort: Cohort) -> int | None:
    """Return the seed of the student to whom a file belongs."""
    if submission.answers is not None:
        named = (
            []
            if submission.seed in cohort.expected
            else named_seeds(submission.student, cohort.row_words)
        )
        return named[0] if len(named) == 1 else submission.seed
    # For a damaged file, use the seed in its name, or the other answer files in its subfolder.
    if number := re.search(r"seed(\d+)", submission.path.name):
        return int(number[1])
    subfolder = submission.path.parents[:-1][:1]
    seeds_beside = {s.seed for s in cohort.handed_in if set(subfolder) & set(s.path.parents)} - {
        None
    }
    return seeds_beside.pop() if len(seeds_beside) == 1 else None


def listing(files: list[Submission], cohort: Cohort) -> str:
    rows = [mark(file, cohort) for file in files]
    return ", ".join(f"{row['file']} ({row['total']:g} points, {row['student']})" for row in rows)


def choose(seed: int, owned: Owned, cohort: Cohort) -> tuple[Submission | None, dict]:
    """Return the file that counts for a student, if there is exactly one, and its marks."""
    own = [s for s, seed_of_owner in owned if seed_of_owner == seed]
    readable = [s for s in own if s.answers is not None]
    notes = [f"damaged: {plain(str(s.path))} cannot be read" for s in own if s.answers is None]
    others = [
        s
        for s, seed_of_owner in owned
        if seed_of_owner != seed and seed in named_seeds(s.student, cohort.row_words)
    ]
    if others and not readable:
        notes += [f"wrong seed: this student's name is in {listing(others, cohort)}"]
    if not readable:
        return None, {"status": ". ".join(notes) or "missing: no readable file is this student's"}
    if not (matching := [s for s in readable if not has_other_name(s, cohort)]):
        return None, {
            "status": ". ".join([f"other name: check {listing(readable, cohort)}", *notes])
        }
    first = matching[0]
    if any((s.seed, s.answers) != (first.seed, first.answers) for s in matching):
        return None, {
            "status": ". ".join([f"duplicate: choose from {listing(matching, cohort)}", *notes])
        }
    row = mark(first, cohort)
    faults = [status for status in [row["status"], *notes] if status != "ok"]
    return first, row | {"status": ". ".join(faults) or "ok"}
