"""Find the numbers in a text, so that tests can check them without depending on the wording.

Numbers are compared by value, so "100,000", "1e5" and "$10^{5}$" are equal, and so are "4" and
"four". Their order does not count, because an editor may turn a sentence around.
"""

import re

import nbformat

from mcmf.cli.catalogue import select

COUNTING_WORDS = ["one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]
WORDS = {word: value for value, word in enumerate(COUNTING_WORDS, start=1)}
WORDS |= {"twice": 2, "half": 1 / 2, "third": 1 / 3, "quarter": 1 / 4, "fifth": 1 / 5}
WORDS |= {"eighth": 1 / 8, "tenth": 1 / 10, "million": 1e6}
DIGITS = r"(?:(?<!\w)-)?(?<![a-z_\d])\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
NUMBER = re.compile(rf"({DIGITS}|\b(?:{'|'.join(WORDS)})\b)(\s+million)?")
# These patterns match text whose digits are not results.
REFERENCES = [
    r"\]\(.*?\)",  # the target of a link
    r"\(\d+\)",  # the number of an equation
    r"\b(theorem|corollary|remark|lesson|step|figure|fig\.|figs\.)s?\s+\d[\d–]*(\s+and\s+\d\b)?",
    r"\^\{-1\}",  # the inverse of a matrix
    r"21\(8\)|1711[–-]+1714|\b2017\b|10\.1109/\S+|1705\.01733",  # the citation of the paper
    r"\d+\s+(minutes?|hours?)",  # the time that a reader needs
]
# The numbers of one statement must be close together: at most this many other numbers may lie
# among them. Otherwise, a long page would contain almost any small number by chance.
MAX_OTHER_NUMBERS = 10


def prose(stem):
    """Return the text of all Markdown cells of the notebook `stem`."""
    (notebook,) = select([stem], everything=False)
    cells = nbformat.read(notebook.path, 4).cells
    return "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def code_block(text, pattern):
    """Return the one Python example in the Markdown `text` that matches `pattern`."""
    blocks = re.findall(r"(?s)```python\n(.*?)```", text)
    (block,) = [block for block in blocks if re.search(pattern, block)]
    return block


def numbers_in(text, words=True):
    """Return the values of the numbers in `text`. With `words=False`, read only digits."""
    text = re.sub(r"10\^\{?(-?\d+)\}?", r"1e\1", text.lower().replace("−", "-"))
    values = []
    for number, million in NUMBER.findall(re.sub("|".join(REFERENCES), " ", text)):
        if words or number not in WORDS:
            value = WORDS.get(number) or float(number.replace(",", ""))
            values.append(value * 1e6 if million else value)
    return values


def missing(results, text):
    """Return the numbers in the string `results` that `text` does not quote.

    A semicolon in `results` separates statements, which may be anywhere in the text.
    """
    quoted, lacking = numbers_in(text), []
    for statement in results.split(";"):
        expected = numbers_in(statement)
        length = len(expected) + MAX_OTHER_NUMBERS
        passages = [quoted[start : start + length] for start in range(len(quoted) + 1)]
        lacking += min(([n for n in expected if n not in p] for p in passages), key=len)
    return lacking


def unexplained(results, text):
    """Return the numbers that `text` gives in digits and `results` lacks, except 0 and 1."""
    allowed = [*numbers_in(results), 0, 1]
    return [number for number in numbers_in(text, words=False) if number not in allowed]
