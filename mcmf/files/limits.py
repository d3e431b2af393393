"""What is refused: a table that would take over a few GB or about a minute, and a damaged file."""

from collections.abc import Iterator
from contextlib import contextmanager

MAX_ROWS = 20_000_000
MAX_CELLS = 100_000_000
MAX_COLUMNS = 10_000
HEAD = 400  # lines that are examined to learn the layout


class Refusal(ValueError):
    """One of ours, as against a library's many kinds of error."""


@contextmanager
def refusing_failures(message: str) -> Iterator[None]:
    """No library has one class for a damaged file."""
    try:
        yield
    except Exception as error:
        raise error if isinstance(error, Refusal) else Refusal(message) from None


def require_size(rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise Refusal("the limit is 20 million rows and 100 million cells: cut or thin the file")
