"""The bits that were sent: written out as 0110..., or as one column of a table."""

import re
from itertools import takewhile
from pathlib import Path

import numpy as np

from mcmf.files import cells, formats
from mcmf.files.footer import without_footer
from mcmf.files.table import Table, read_table
from mcmf.support.checks import Counts

START = 10_000  # characters that are examined to learn the layout
RUN = re.compile("[01]{12}")  # too long for a number, so these are bits
TRUTH = re.compile(r"(?im)^(true|false)$")  # one a line, as a spreadsheet saves them
LETTER = re.compile(r"[^\W\d]")
STRAY = re.compile(r"""[^01\s,;|"'\[\]]""")  # neither a bit nor something between bits
COMMA_ZERO = re.compile(r"(?:[01],0+\n){8}")  # one bit a line, with a decimal comma
BYTE = 8  # fewer single digits than this in a line suggest columns, such as sent and received
TABLE_LINES = 4  # more such lines than this make a table


def read_bits(path: str | Path, *, sheet: str | None = None, column: str | None = None) -> Counts:
    """Bits written as 0110..., one a line, separated, or as one column of a table."""
    with formats.naming(path, {"--sheet": "--bits-sheet", "--columns": "--bits-column"}):
        if column is None and formats.kind(Path(path)) in formats.TEXTS:
            bits = _written_out(formats.load_text(Path(path), sheet))
            if bits is not None:
                return bits
        wanted = None if column is None else [column]
        return _from_table(read_table(Path(path), "pairs", wanted, sheet), wanted)


def _written_out(text: str) -> Counts | None:
    """The bits, if below its title `text` holds only 0, 1 and separators, and is no table."""
    text = TRUTH.sub(lambda word: "1" if word[0].lower() == "true" else "0", text)
    title = "".join(takewhile(_is_title, re.findall(".*\n", text[:START])))
    if _ends_in_a_failed_value(title):
        return None
    body = text[len(title) :]
    if RUN.search(body[:START].replace(" ", "")):  # a table loses its closing words later
        body = without_footer(body, title.count("\n") + 1)
    if COMMA_ZERO.match(body):
        body = re.sub(r"(?m)^([01]),0+$", r"\1", body)
    if stray := STRAY.search(body):
        if RUN.search(body[:START]) and "." not in body[:START]:
            line = title.count("\n") + body.count("\n", 0, stray.start()) + 1
            raise ValueError(f"line {line}: {stray[0]!r} is not a bit: write 0 or 1")
        return None
    if _is_table(title, body[:START]) or not re.search("[01]", body[:START]):
        return None
    digits = np.frombuffer(body.encode(), np.uint8)
    return (digits[(digits == ord("0")) | (digits == ord("1"))] - ord("0")).astype(np.int64)


def _is_title(line: str) -> bool:
    is_empty = not line.strip(" \t\n,;")
    return is_empty or bool(LETTER.search(line) and not RUN.search(line))


def _ends_in_a_failed_value(title: str) -> bool:
    """Whether the title's last word, such as NaN, is really a first bit gone wrong."""
    words = re.findall(r"[^\s,;]+", title)
    return bool(words and (cells.is_missing(words[-1]) or re.fullmatch(cells.FAILED, words[-1])))


def _is_table(title: str, text: str) -> bool:
    named = len(re.split(r"[,;|\t]", title.strip().rpartition("\n")[2]))
    widths = {*range(2, BYTE), named} - {1}
    rows = [re.findall("[01]+", line) for line in text.splitlines()]
    short = [row for row in rows if len(row) in widths and len("".join(row)) == len(row)]
    return len(short) > TABLE_LINES


def _from_table(table: Table, wanted: list[str] | None) -> Counts:
    chosen = table.choose(wanted)
    chosen = [c for c in chosen if not table.counts_rows(c)] or chosen
    if len(chosen) > 1:
        raise ValueError(f"choose one of the columns {table.describe(chosen)} with --bits-column")
    values = table.numbers(chosen[0])[table.filled]
    cells.refuse(table.cells[chosen[0]], ~values.isin([0, 1]), "is not a bit: write 0 or 1")
    return values.to_numpy(np.int64)
