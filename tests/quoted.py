"""Find the numbers in a text, so that tests can check them without depending on the wording."""

import re

COUNTING_WORDS = "one|two|three|four|five|six|seven|eight|nine|ten|twice"
OTHER_WORDS = "half|third|quarter|fifth|eighth|tenth|dozen|hundred|thousand|million"
DIGITS = r"(?:(?<!\w)[-−])?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
NUMBER = re.compile(rf"{DIGITS}|\b(?:{COUNTING_WORDS}|{OTHER_WORDS})\b")
# This pattern matches text whose digits are not results: link targets, notebook names, the numbers
# of equations, theorems and figures, and the exponent -1 of a matrix inverse.
REFERENCE = re.compile(r"\]\(.*?\)|\[\w+_\w+|\(\d+\)|(Theorem|Corollary|Figs?\.) [\d–]+|\^\{-1\}")


def numbers_in(text):
    """Return the numbers in `text` as strings. A LaTeX power such as 10^{-4} becomes "1e-4"."""
    text = re.sub(r"10\^\{(-?\d+)\}", r"1e\1", REFERENCE.sub("", text))
    return [number.replace("−", "-") for number in NUMBER.findall(text.lower())]


def missing(results, text):
    """Return the expected numbers that `text` omits or quotes in the wrong order.

    The string `results` holds the expected numbers, separated by spaces.
    """
    remaining = iter(numbers_in(text))
    return [result for result in results.split() if result not in remaining]


def unexplained(results, text):
    """Return the numbers in `text` that are not in `results`. Ignore 0, 1 and COUNTING_WORDS."""
    allowed = [*results.split(), "0", "1", *COUNTING_WORDS.split("|")]
    return [number for number in numbers_in(text) if number not in allowed]
