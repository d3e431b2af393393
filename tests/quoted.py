"""Find the numbers in a text, so that tests can check them without depending on the wording.

Numbers are compared by value, so "100,000", "1e5" and "$10^{5}$" are equal, and so are "4" and
"four". Their order does not count, because an editor may turn a sentence around. Instead, a test
can tie a number to the term for its quantity, as in "<matched>22.9 <correlator>14.2".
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
TIE = re.compile(r"<(.*?)>(\S+)")  # a pattern for a term, and the number that belongs to this term
CLAUSE_END = re.compile(r"[.?!;:,]\s| (?:and|but|while) ")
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


def plain(text):
    """Return `text` in lower case, without references, and with powers of ten written as 1e5."""
    text = re.sub(r"10\^\{?(-?\d+)\}?", r"1e\1", text.lower().replace("−", "-"))
    return " ".join(re.sub("|".join(REFERENCES), " ", text).split())


def value_of(found):
    number, million = found.groups()
    return (WORDS.get(number) or float(number.replace(",", ""))) * (1e6 if million else 1)


def numbers_in(text, words=True):
    """Return the values of the numbers in `text`. With `words=False`, read only digits."""
    found = NUMBER.finditer(plain(text))
    return [value_of(number) for number in found if words or number[1] not in WORDS]


def term_of(number, terms):
    """Return the term nearest to `number` in its clause, or else the last term before it."""
    text, (start, end) = number.string, number.span()
    cuts = [0, *(cut.start() for cut in CLAUSE_END.finditer(text)), len(text)]
    low, high = max(cut for cut in cuts if cut <= start), min(cut for cut in cuts if cut >= end)
    found = [
        (m.span(), term) for term in terms for m in re.finditer(rf"(?<!\w)(?:{term})(?!\w)", text)
    ]
    near = [(max(start - b, a - end), a, term) for (a, b), term in found if low <= a < high]
    earlier = [(start - b, a, term) for (a, b), term in found if b <= start]
    return min(near or earlier or [(0, 0, None)])[-1]


def misplaced(statement, text):
    """Return the tied numbers of `statement` that `text` does not give for their terms."""
    ties = [(term, numbers_in(number)[0]) for term, number in TIE.findall(statement)]
    terms = {term for term, _ in ties}
    quoted = (
        {(term_of(n, terms), value_of(n)) for n in NUMBER.finditer(plain(text))} if ties else ()
    )
    return [value for term, value in ties if (term, value) not in quoted]


def missing(results, text):
    """Return the numbers in the string `results` that `text` omits or misplaces.

    A semicolon in `results` separates statements, which may be anywhere in the text.
    """
    quoted, lacking = numbers_in(text), []
    for statement in results.split(";"):
        expected = numbers_in(TIE.sub(r"\2", statement))
        length = len(expected) + MAX_OTHER_NUMBERS
        passages = [quoted[start : start + length] for start in range(len(quoted) + 1)]
        lacking += min(([n for n in expected if n not in p] for p in passages), key=len)
        lacking += misplaced(statement, text)
    return lacking


def unexplained(results, text):
    """Return the numbers that `text` gives in digits and `results` lacks, except 0 and 1."""
    allowed = [*numbers_in(TIE.sub(r"\2", results)), 0, 1]
    return [number for number in numbers_in(text, words=False) if number not in allowed]
