"""Compare a typed name, or the name of a file, with the rows of the class list."""

import re
from functools import cache
from unicodedata import combining, normalize

from anyascii import anyascii

from mcmf.course.marking.class_list import ClassList
from mcmf.course.marking.submissions import Submission

# Matches a student number, such as 5002. A number with four or more digits cannot be a grade, so it
# identifies a student even without a name.
STUDENT_NUMBER = re.compile(r"\d{4,}")


class Names:
    """Finds students in the class list `roster`."""

    def __init__(self, roster: ClassList) -> None:
        self.rows = {
            seed: words(" ".join(cell for _, cell in roster.details(seed))) for seed in roster.rows
        }
        self.best = cache(self._best)  # Each name is looked up many times.

    @property
    def has_names(self) -> bool:
        """Tell whether the students differ in any word. They do not in a list of numbers."""
        return len({frozenset(filter(str.isalpha, row)) for row in self.rows.values()}) > 1

    def matching(self, name: str) -> list[int]:
        """Return the seeds of the students who best match `name`. One word can be enough."""
        seeds, shared = self.best(name)
        typed = words(name)
        numbers = set(filter(STUDENT_NUMBER.fullmatch, typed))
        return [
            seed
            for seed in seeds
            if shared >= min(2, len(typed), len(self.rows[seed])) or numbers & self.rows[seed]
        ]

    def named(self, name: str) -> list[int]:
        """Return the seeds of the students who best match `name`, in at least two words."""
        seeds, shared = self.best(name)
        return seeds if shared >= 2 else []

    def in_path(self, file: Submission) -> list[int]:
        """Return the seeds of the students to whom the path of a file points."""
        # Short numbers, as in "Oct 1" or "week 2", could equal somebody's grades.
        path = re.sub(r"seed\d+|\b\d{1,3}\b", " ", str(file.path))
        return self.named(path) if file.student else self.matching(path)

    def _best(self, name: str) -> tuple[list[int], int]:
        """Return the seeds whose rows share the most words with `name`, and that number."""
        typed = words(name)
        shared = {s: max(_found(typed, row), _found(row, typed)) for s, row in self.rows.items()}
        most = max(shared.values(), default=0)
        return [seed for seed in shared if shared[seed] == most], most


def words(text: str) -> set[str]:
    """Return the words and numbers of a text, without capitals, accents and leading zeros."""
    letters = normalize("NFKD", text.casefold())
    # The characters below U+0370 are Latin letters, such as ł, and accents. Other alphabets stay as
    # they are, because people spell them in Latin letters in many ways.
    bare = "".join(anyascii(c) if c < "\u0370" else c for c in letters if not combining(c))
    bare = re.sub("(?<=[aou])e", "", bare)  # Mueller is another spelling of Müller.
    return {word.lstrip("0") for word in re.findall(r"\d+|[^\W\d_]+", bare)} - {""}


def _found(wanted: set[str], among: set[str]) -> int:
    """Count the `wanted` words that occur in `among`, also if they are joined as in "annali"."""
    found = wanted & among
    for rest in filter(str.isalpha, among):
        parts = set()
        for word in sorted(wanted, key=lambda word: (-len(word), word)):
            if word in rest:
                parts.add(word)
                rest = rest.replace(word, " ")
        if rest.isspace():
            found |= parts
    return len(found)
