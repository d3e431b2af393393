"""Remove a footer: lines of text below the values, such as a data logger's final "DONE"."""

import re
import warnings
from itertools import takewhile

from mcmf.files import cells

MAX_FOOTER_LINES = 50  # A longer block of text is not treated as a footer.
TAIL_CHARACTERS = 20_000  # Only the end of the file is examined, to save time.
FIRST_CELL = re.compile(r"""[\s,;|"'\[]*([^\s,;|"']*)""")  # Captures 0.5 in the line ["0.5", 7].
NUMBER_START = re.compile(r"[-+]?[.,]?\d")  # The start of a number. Examples: 3, -3 and .3.
NUMBER_CELL = re.compile(r"(?:^|[\s,;|])[-+]?\.?\d")  # Finds the 3 in "tap,3", but not in "tap3".


def without_footer(text: str, first_line: int, *, keep_rows: bool = False) -> str:
    """Return `text` without its footer, and warn about the lines that were removed.

    `first_line` is the line number at which `text` starts in the file. If `keep_rows` is True, a
    footer that contains a number is kept, because it may be a mistyped row of values.
    """
    body = text.rstrip()
    lines = body[-TAIL_CHARACTERS:].split("\n")[::-1]
    footer = list(takewhile(lambda line: not _is_data(line), lines))
    data = [line for line in lines[len(footer) :] if _is_data(line)]
    words = [line for line in footer if line.strip(" \t,;")]
    # The last lines may be a footer, such as "End of run 2". But they may also be rows of data that
    # begin with a label, such as "tap,3.5". So they count as a footer only if they have fewer than
    # half as many digits as the data above them.
    text_digits, data_digits = (len(cells.DIGIT.findall("".join(part))) for part in (words, data))
    is_footer = 0 < len(words) <= MAX_FOOTER_LINES and text_digits < data_digits / 2
    if not is_footer or (keep_rows and any(map(NUMBER_CELL.search, words))):
        return text
    last = first_line + body.count("\n")
    first = last - max(i for i, line in enumerate(footer) if line in words)
    where = f"line {last}" if first == last else f"lines {first} to {last}"
    ignored = f"the text in {where}, below the values, was ignored"
    warnings.warn(f"{ignored}. It starts with {words[-1].strip()[:40]!r}", stacklevel=2)
    return body[: -len("\n".join(footer))]


def _is_data(line: str) -> bool:
    """Return whether the line starts with a value, or with a word for a missing value (NaN)."""
    first = FIRST_CELL.match(line)[1]  # type: ignore[index]
    is_gap = bool(first) and cells.is_missing(first)
    return is_gap or cells.is_value(first) or bool(NUMBER_START.match(first))
