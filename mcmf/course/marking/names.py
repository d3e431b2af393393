"""Compare the name that a student typed with the rows of the class list."""

import re
import unicodedata


def words(text: str) -> set[str]:
    """Return the words and numbers of a text, without capitals, accents and leading zeros."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    bare = "".join(c for c in letters if not unicodedata.combining(c))
    bare = re.sub("(?<=[aou])e", "", bare)  # Mueller is another spelling of Müller.
    return {word.lstrip("0") for word in re.findall(r"\d+|[^\W\d_]+", bare)} - {""}


def matching_seeds(name: str, row_words: dict[int, set[str]]) -> list[int]:
    """Return the seeds of the students in the class list who best match `name`."""
    typed = words(name)
    shared = {seed: len(typed & row) for seed, row in row_words.items()}
    best = [seed for seed in shared if shared[seed] == max(shared.values())]
    return [seed for seed in best if shared[seed] >= min(2, len(typed), len(row_words[seed]))]


def named_seeds(name: str, row_words: dict[int, set[str]]) -> list[int]:
    """Return the seeds of the students who match a file's name in at least two words."""
    return [
        seed for seed in matching_seeds(name, row_words) if len(words(name) & row_words[seed]) >= 2
    ]
