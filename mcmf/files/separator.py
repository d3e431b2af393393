"""Detect the character that separates the cells of a text file."""

import csv
import re
import warnings

from mcmf.files.cells import DIGIT
from mcmf.files.units import BRACKETED

HEAD_LENGTH = 2000  # Only the start of a long line is examined, to save time.
WORD = re.compile(r"[^\W\d]{2}")  # A word needs two letters, so the e in 1e5 is not a word.
LETTERS_IN_VALUE = re.compile("(?i)nan|[ap]m")  # NaN, AM and PM belong to values and are not words.
QUOTED = re.compile(r'"[^"]*"')  # A quoted cell, such as "1,5". A comma in it is not a separator.
# One value that may have a decimal comma. Examples: 12,5 and -3,1e4 and 10:30:05,2.
COMMA_VALUE = re.compile(r"[-+]?(?:\d+:)*\d+(?:,\d+)?(?:[eE][-+]?\d+)?|[nN]a[nN]")
ONE_COLUMN = "\t"  # A file with one column is split at tabs, which leaves each line whole.


def find_separator(lines: list[str], decimal: str | None, shape: str) -> str:
    """Return the separator: a tab, semicolon, vertical bar, comma or space.

    The arguments `decimal` and `shape` are those of `table.read_table`.
    """
    filled = [line.strip(" ") for line in lines if line.strip()]
    # A quoted cell is one value, whatever it contains. Replace it by a value without any marks.
    data = [QUOTED.sub("nan", line) for line in _data_lines(filled)]
    for mark in "\t;|":
        if _in_most(mark, data):
            return mark
    with_commas = [line for line in data if "," in line]
    if _in_most(" ", data) and all(_is_spaced_values(line) for line in with_commas):
        return " "
    if not with_commas:
        return ONE_COLUMN
    if decimal == "point" or not all(_may_be_one_number(line) for line in with_commas):
        return ","
    header = next((line for line in reversed(filled) if not _may_be_one_number(line)), "")
    return _comma_or_decimal(data, QUOTED.sub("", header), decimal, shape)


def names_two_columns(header: str) -> bool:
    """Return whether a comma separates two names, as in "early,late".

    The commas in "Level, in volts", "step 0,1 s" and "c(x,t)" do not.
    """
    return bool(re.search(r",[^\d\s]", BRACKETED.sub("", header)))


def split(line: str, separator: str) -> list[str]:
    """Split a line into cells, and remove the spaces and quotes around each cell."""
    if separator == " ":
        line = line.strip().lstrip("#% ").replace("\t", " ")
        line = line.replace(" (", "(").replace(" [", "[")  # Keep "Time (ms)" in one cell.
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        problem = f"the line that starts with {line[:20]!r} cannot be split into columns"
        raise ValueError(f"{problem}: check its quotes and separators") from None
    return [cell.strip() for cell in cells]


def _data_lines(filled: list[str]) -> list[str]:
    """Return the lines that have digits but no words.

    If there are too few such lines, return the second half of all the lines in `filled` instead.
    """
    plain = [line[:HEAD_LENGTH] for line in filled if not _has_words(line) and DIGIT.search(line)]
    enough = plain and len(plain) >= min(3, len(filled) / 4)
    return plain if enough else filled[len(filled) // 2 :]


def _comma_or_decimal(data: list[str], header: str, decimal: str | None, shape: str) -> str:
    """Choose the separator for lines such as 12,5, which may hold two integers or one number."""
    if decimal == "comma":
        return ONE_COLUMN
    if names_two_columns(header):
        return ","
    # The line 12,05 is one number with a decimal comma, because an integer would be written as 5,
    # not 05. But a line such as 08,40 shows that the file pads its integers with zeros, and so has
    # two columns. We warn unless a line such as 8,40, or a header of one word, settles the
    # question.
    text = "\n".join(data)
    if re.search(r",0\d", text) and not re.search(r"(?m)^0\d", text):
        if not header.isalpha() and not re.search(r"(?m)^-?\d\b", text):
            doubt = f"each line, such as {data[0]!r}, is read as one number with a decimal comma"
            fix = "To read two numbers, set `decimal` (--decimal) to point"
            warnings.warn(f"{doubt}. {fix}", stacklevel=2)
        return ONE_COLUMN
    if "," in header or shape == "pairs":
        return ","
    if shape == "values" and any(line.lstrip("-").isdigit() for line in data):
        return ONE_COLUMN
    example = next(line for line in data if "," in line)
    doubt = f"the line {example!r} may hold two numbers, or one number with a decimal comma"
    if shape == "values":
        fix = "Set `decimal` (--decimal) to point for two numbers, or to comma for one"
        raise ValueError(f"{doubt}. {fix}")
    fix = "To read it as one number, set `decimal` (--decimal) to comma"
    warnings.warn(f"{doubt}. The line is read as two numbers. {fix}", stacklevel=2)
    return ","


def _has_words(line: str) -> bool:
    return bool(WORD.search(LETTERS_IN_VALUE.sub("", line[:HEAD_LENGTH])))


def _in_most(mark: str, lines: list[str]) -> bool:
    return 2 * sum(mark in line for line in lines) > len(lines)


def _is_spaced_values(line: str) -> bool:
    return all(COMMA_VALUE.fullmatch(cell) for cell in line.split()[:20])


def _may_be_one_number(line: str) -> bool:
    return bool(COMMA_VALUE.fullmatch(line)) and ":" not in line
