"""Mark one file, and name its faults."""

import math
import re
import reprlib
from dataclasses import dataclass
from functools import cached_property
from unicodedata import normalize

import pandas as pd

from mcmf.course.marking.class_list import ClassList, column_names
from mcmf.course.marking.key import is_right, solve
from mcmf.course.marking.names import Names, words
from mcmf.course.marking.submissions import Submission, plain, without_backups, without_working

# A file has the published answers if this many of its answers are right only for seed 1. One or two
# such answers can be chance.
MIN_COPIED = 3


@dataclass(frozen=True)
class Cohort:
    """Everything that the marks of a class depend on."""

    roster: ClassList
    expected: list[int]  # the seeds that were given out
    handed_in: list[Submission]
    solutions: str  # the code that computes the answer key for one seed

    @cached_property
    def chosen(self) -> dict[int, Submission]:
        """Map a student's seed to the file that their row of the class list names."""
        found: dict[int, Submission] = {}
        for seed, cells in self.roster.rows.items():
            row_cells = dict(zip(column_names(self.roster.header), cells))
            if written := row_cells.get("answer file", "").strip():
                row = f"the class list's row for seed {seed} names the answer file {written!r}"
                files = [file for file in self.handed_in if _has_path(file, written)]
                if len(files) != 1:
                    raise ValueError(
                        f"{row}, but {len(files)} files have this path. Give the file's whole path "
                        "within `submissions`, as in the column 'file' of marking.csv."
                    )
                if files[0] in found.values():
                    raise ValueError(f"{row}, but so does another row. Name each file only once.")
                found[seed] = files[0]
        return found

    @cached_property
    def free(self) -> list[Submission]:
        """List the files whose owner the class list does not state, without old backups."""
        return [f for f in without_backups(self.handed_in) if f not in self.chosen.values()]

    @cached_property
    def used(self) -> list[int]:
        return sorted({file.seed for file in self.handed_in if file.seed is not None})

    @cached_property
    def solved(self) -> dict:
        """Map each seed that was given out or used to the variables of its solutions."""
        seeds = sorted({*self.expected, *self.used}) or [1]
        return {seed: solve(self.solutions, seed) for seed in seeds}

    @cached_property
    def published(self) -> dict[str, dict]:
        return (self.solved.get(1) or solve(self.solutions, 1))["key"]

    @cached_property
    def points(self) -> dict[str, float]:
        return {name: answer["points"] for name, answer in self.published.items()}

    @cached_property
    def names(self) -> Names:
        return Names(self.roster)

    @cached_property
    def knows_names(self) -> bool:
        """Tell whether the class list has the names that the students typed.

        If most names are unknown, the list probably has only user names, or another alphabet.
        Numbers are ignored, because a matching number does not show that the list has names.
        """
        typed = {re.sub(r"\d", " ", file.student) for file in self.handed_in}
        typed = set(filter(words, typed))
        n_unknown = sum(not self.names.matching(name) for name in typed)
        return self.names.has_names and n_unknown <= max(len(typed) / 2, 1)


def _has_path(file: Submission, written: str) -> bool:
    """Tell whether `written` is the file's path. The name of the outer zip file may be left out."""
    # macOS stores the letter ë in a path as two characters, and Windows writes a backslash.
    path, wanted = (normalize("NFC", t) for t in (str(file.path), written))
    return wanted.replace("\\", "/") in (path, path.partition(".zip/")[2])


def has_other_name(submission: Submission, cohort: Cohort) -> bool:
    """Tell whether the name in a file is clearly not that of the student who has its seed."""
    if submission.seed not in cohort.roster.rows:
        return False
    if matching := cohort.names.matching(submission.student):
        return submission.seed not in matching
    return cohort.knows_names and len(words(submission.student)) > 1


def uses_published_answers(submission: Submission, cohort: Cohort) -> bool:
    own, entered = cohort.solved[submission.seed]["key"], submission.answers
    copied = [
        name for name in cohort.published if is_right(entered.get(name), cohort.published[name])
    ]
    copied = [name for name in copied if not is_right(entered[name], own[name])]
    return submission.seed == 1 or 0 < len(copied) >= min(MIN_COPIED, len(entered))


def is_duplicate(submission: Submission, cohort: Cohort) -> bool:
    name = submission.student.casefold()
    others = [other for other in cohort.free if other is not submission]
    return any(o.seed == submission.seed or (name and o.student.casefold() == name) for o in others)


def faults_of(submission: Submission, cohort: Cohort) -> list[str]:
    """Return the faults of a readable submission, apart from faults in individual answers."""
    faults = []
    if is_duplicate(submission, cohort):
        faults.append("duplicate: another file has the same seed or student")
    if not words(submission.student):
        faults.append("no name: the student's name is empty")
    elif has_other_name(submission, cohort):
        faults.append(f"other name: seed {submission.seed} was not given to {submission.student}")
    if uses_published_answers(submission, cohort):
        faults.append("published answers: these answers are for seed 1")
    if cohort.expected and submission.seed not in cohort.expected:
        faults.append("wrong seed: this seed is not among the seeds that you listed")
    if submission.given not in (None, cohort.solved[submission.seed]["given"]):
        faults.append("other parameters: your problem set gives different values for this seed")
    return faults


def mark(submission: Submission, cohort: Cohort, ignored: tuple[str, ...] = ()) -> dict:
    """Return the submission's row of marking.csv, without the faults that `ignored` names."""
    file = plain(str(submission.path)) if submission.path.name else ""
    row = {"student": submission.student, "seed": submission.seed, "file": file}
    if submission.answers is None:
        return row | {"status": ". ".join(submission.faults)}
    earned = dict.fromkeys(cohort.points, 0.0)
    faults = [fault for fault in faults_of(submission, cohort) if not fault.startswith(ignored)]
    wrong, unanswered = [], []
    for name, answer in cohort.solved[submission.seed]["key"].items():
        entered = submission.answers.get(name)
        if entered is None:
            unanswered.append(name)
        elif not (isinstance(entered, float) and math.isfinite(entered)):
            faults.append(f"not a number: {name} is {plain(reprlib.repr(entered))}")
        elif is_right(entered, answer):
            earned[name] = answer["points"]
        else:
            wrong.append(f"{name} is {entered:.6g} instead of {answer['value']:.6g}")
    if unanswered:
        faults.append(f"not answered: {', '.join(unanswered)}")
    summary = {"total": sum(earned.values()), "status": ". ".join(faults) or "ok"}
    return row | earned | summary | {"wrong": ", ".join(wrong)}


def by_file(cohort: Cohort) -> pd.DataFrame:
    """Return marking.csv: a row for each file, and a row for each seed without a file."""
    absent = [seed for seed in cohort.expected if seed not in cohort.used]
    missing = [
        Submission(seed=s, faults=["missing: no readable file has this seed"]) for s in absent
    ]
    files = without_working([*cohort.free, *cohort.chosen.values()])
    rows = [mark(file, cohort) for file in [*files, *missing]]
    columns = ["student", "seed", "file", "status", "total", *cohort.points, "wrong"]
    table = pd.DataFrame(rows, columns=columns).astype({"seed": "Int64"})
    return table.sort_values("seed", kind="stable")
