"""Mark one file, and name its faults."""

import math
import reprlib
from dataclasses import dataclass
from functools import cached_property

from mcmf.course.marking.class_list import ClassList
from mcmf.course.marking.key import is_right
from mcmf.course.marking.names import matching_seeds, words
from mcmf.course.marking.submissions import Submission, plain


@dataclass(frozen=True)
class Cohort:
    """Everything that the marks of a class depend on."""

    roster: ClassList
    expected: list[int]  # the seeds that were given out
    handed_in: list[Submission]
    solved: dict  # the variables of the solutions, for each seed
    published: dict[str, dict]  # the key for seed 1

    @cached_property
    def points(self) -> dict[str, float]:
        return {name: a["points"] for name, a in self.solved[min(self.solved)]["key"].items()}

    @cached_property
    def row_words(self) -> dict[int, set[str]]:
        return {seed: words(" ".join(row)) - {str(seed)} for seed, row in self.roster.rows.items()}


def has_other_name(submission: Submission, cohort: Cohort) -> bool:
    return submission.seed in set(cohort.roster.rows) - set(
        matching_seeds(submission.student, cohort.row_words)
    )


def uses_published_answers(submission: Submission, cohort: Cohort) -> bool:
    own, entered = cohort.solved[submission.seed]["key"], submission.answers
    copied = [
        name for name in cohort.published if is_right(entered.get(name), cohort.published[name])
    ]
    copied = [name for name in copied if not is_right(entered[name], own[name])]
    return submission.seed == 1 or 0 < len(copied) >= min(3, len(entered))


def is_duplicate(submission: Submission, cohort: Cohort) -> bool:
    name = submission.student.casefold()
    others = [other for other in cohort.handed_in if other is not submission]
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


def mark(submission: Submission, cohort: Cohort) -> dict:
    """Return the submission's row of marking.csv."""
    file = plain(str(submission.path)) if submission.path.name else ""
    row = {"student": submission.student, "seed": submission.seed, "file": file}
    if submission.answers is None:
        return row | {"status": ". ".join(submission.faults)}
    earned = dict.fromkeys(cohort.points, 0.0)
    faults, wrong, unanswered = faults_of(submission, cohort), [], []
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
