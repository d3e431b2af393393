"""Read the bits that were sent, written either as digits (0110...) or as a column of a table."""

import re
from itertools import takewhile
from pathlib import Path

import numpy as np

from mcmf.files import cells, formats
from mcmf.files.arrays import BITS_COLUMN
from mcmf.files.columns import listed
from mcmf.files.footer import without_footer
from mcmf.files.separator import names_two_columns
from mcmf.files.table import Table, read_table
from mcmf.support.checks import Counts

HEAD_CHARACTERS = 10_000  # Only the start of a file is examined for its layout, to save time.
BIT_STRING = re.compile("[01]{12}")  # A run of twelve 0s and 1s is read as bits, not as a number.
TRUE_OR_FALSE = re.compile(r"(?im)^(true|false)$")  # A spreadsheet saves Boolean cells as words.
LETTER = re.compile(r"[^\W\d]")  # Matches an underscore or a letter of any alphabet.
NOT_BIT_OR_SEPARATOR = re.compile(r"""[^01\s,;|"'\[\]]""")  # Example: the x in 0110x.
DECIMAL_COMMA_BIT = re.compile(r"(?m)^([01]),0+$")  # Example: a line "1,00", which is the bit 1.
# If the first eight lines look like "1,00", the comma is taken as a decimal mark. The lines could
# also be two columns of bits, but the second column is unlikely to begin with eight 0s.
DECIMAL_COMMA_LINES = re.compile(r"(?:[01],0+\n){8}")
# Lines of eight or more separated bits are read as one sequence, since bits are often written in
# bytes. Shorter lines suggest a table with several columns, such as "sent" and "received".
BITS_PER_BYTE = 8
# A few lines such as "0,1" are read as one sequence of bits. A file with more such lines than this
# is read as a table with several columns.
MAX_SHORT_LINES = 4


def read_bits(path: str | Path, *, sheet: str | None = None, column: str | None = None) -> Counts:
    """Read a sequence of bits from a text, xlsx, npy or MATLAB file.

    The bits may be written together (0110...), or with separators such as commas or line breaks.
    They may also be one column of a table. A title or header above the bits is skipped.

    Parameters
    ----------
    path : str or Path
        The file, of at most 600 MB. Its format is detected from its content.
    sheet : str, optional
        The worksheet of an xlsx file, by name or by number from 1. It is needed if several
        worksheets contain numbers. For a MATLAB file, the name of the variable to read.
    column : str, optional
        The column that holds the bits, by header name, by number from 1 or by letter. It is needed
        if several columns could hold bits. For a MATLAB file, it may also name a variable.

    Returns
    -------
    integer array of shape (n_bits,)
        The bits, each 0 or 1, in the order of the file.

    Raises
    ------
    ValueError
        If the file cannot be read, is ambiguous, or has a value other than 0 or 1.
    """
    with formats.errors_with_path(path):
        if column is None and formats.kind(Path(path)) not in formats.ARRAY_FORMATS:
            bits = _from_digits(formats.load_text(Path(path), sheet))
            if bits is not None:
                return bits
        wanted = None if column is None else [column]
        return _from_table(read_table(Path(path), "pairs", wanted, sheet), wanted)


def _from_digits(text: str) -> Counts | None:
    """Return the bits if `text` is a plain sequence of 0s and 1s, with or without a title.

    Return None if the text has to be read as a table instead.
    """
    text = TRUE_OR_FALSE.sub(lambda word: "1" if word[0].lower() == "true" else "0", text)
    title = "".join(takewhile(_is_title, re.findall(".*\n", text[:HEAD_CHARACTERS])))
    if _ends_in_invalid_value(title):
        return None
    body = text[len(title) :]
    # If the bits are written as 0110..., remove the footer now. For a table, `read_table` does it.
    if BIT_STRING.search(body[:HEAD_CHARACTERS].replace(" ", "")):
        body = without_footer(body, first_line=title.count("\n") + 1)
    header = title.strip().rpartition("\n")[2]
    if DECIMAL_COMMA_LINES.match(body) and not names_two_columns(header):
        body = DECIMAL_COMMA_BIT.sub(r"\1", body)
    if stray := NOT_BIT_OR_SEPARATOR.search(body):
        if BIT_STRING.search(body[:HEAD_CHARACTERS]) and "." not in body[:HEAD_CHARACTERS]:
            line = title.count("\n") + body.count("\n", 0, stray.start()) + 1
            raise ValueError(f"line {line}: {stray[0]!r} is not a bit: write 0 or 1")
        return None
    if _is_table(header, body[:HEAD_CHARACTERS]) or not re.search("[01]", body[:HEAD_CHARACTERS]):
        return None
    digits = np.frombuffer(body.encode(), np.uint8)
    return (digits[(digits == ord("0")) | (digits == ord("1"))] - ord("0")).astype(np.int64)


def _is_title(line: str) -> bool:
    is_empty = not line.strip(" \t\n,;")
    return is_empty or bool(LETTER.search(line) and not BIT_STRING.search(line))


def _ends_in_invalid_value(title: str) -> bool:
    """Return whether the title ends in a word such as NaN, which is really an invalid first bit."""
    words = re.findall(r"[^\s,;]+", title)  # Split at white space, commas and semicolons.
    return bool(words and (cells.is_missing(words[-1]) or re.fullmatch(cells.INVALID, words[-1])))


def _is_table(header: str, text: str) -> bool:
    """Return whether the lines look like rows of a table that has one bit in each cell."""
    # Two words are taken as two names, as in "sent received". More words are probably a title.
    n_names = 2 if re.fullmatch(r"\w+ +\w+", header) else len(re.split(r"[,;|\t]", header))
    widths = {*range(2, BITS_PER_BYTE), n_names} - {1}
    rows = [re.findall("[01]+", line) for line in text.splitlines()]
    short = [row for row in rows if len(row) in widths and len("".join(row)) == len(row)]
    fits_header = len(short) > 1 and {*map(len, rows)} - {0} == {n_names}
    return fits_header or len(short) > MAX_SHORT_LINES


def _from_table(table: Table, wanted: list[str] | None) -> Counts:
    chosen = table.choose(wanted)
    chosen = [c for c in chosen if not (c.is_row_index and c.values.max() > 1)] or chosen[-1:]
    if len(chosen) > 1:
        problem = f"several columns could hold the bits: {listed(chosen)}"
        raise ValueError(f"{problem}. Choose one with {BITS_COLUMN}")
    values = chosen[0].values[table.filled]
    written = chosen[0].cells[table.filled]
    cells.reject(written, written.isna(), "the cell is empty: write 0 or 1")
    cells.reject(written, ~values.isin([0, 1]), "is not a bit: write 0 or 1")
    return values.to_numpy(np.int64)
