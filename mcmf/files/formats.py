"""Telling a file's format from its first bytes, and loading it as text or as an array."""

import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from mcmf.files import matlab, printed, text, workbook
from mcmf.files.limits import refusing_failures
from mcmf.support.checks import Array

MAX_BYTES = 600_000_000
SIGNATURES = {b"\x93NUMPY": "npy", b"PK\3\4": "xlsx", b"MATLAB": "mat", b"\x89HDF": "mat"}
TEXTS = ("text", "xlsx")
ARRAYS = ("npy", "mat")
PLAIN = {"\r\n": "\n", "\r": "\n", "\ufeff": "", "\x1a": "", "−": "-"}


def kind(path: Path) -> str:
    """One of TEXTS or ARRAYS."""
    if not path.is_file():
        raise ValueError("there is no such file")
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"the limit is {MAX_BYTES // 10**6} MB: cut the file or thin it out")
    with path.open("rb") as file:
        head = file.read(8)
    return next((name for mark, name in SIGNATURES.items() if head.startswith(mark)), "text")


def load_text(path: Path, sheet: str | None) -> str:
    """The file's text, with \\n line ends. A worksheet comes as tab-separated lines."""
    content = workbook.as_text(path, sheet) if kind(path) == "xlsx" else text.decode(path)
    for odd, plain in PLAIN.items():
        content = content.replace(odd, plain)
    content = unicodedata.normalize("NFKC", content)  # full-width digits, no-break spaces
    return printed.without_brackets(content)


def load_arrays(path: Path) -> dict[str, Array]:
    """The file's variables, by name."""
    if kind(path) == "mat":
        return matlab.variables(path)
    with refusing_failures("this is damaged or holds Python objects: save a plain array"):
        return {"": np.load(path, mmap_mode="r", allow_pickle=False)}


@contextmanager
def naming(path: str | Path, options: dict[str, str] | None = None) -> Iterator[None]:
    """Put the file's name into any error, and its own `options` in place of the usual ones."""
    try:
        yield
    except ValueError as error:
        message = str(error)
        for usual, own in (options or {}).items():
            message = message.replace(usual, own)
        raise ValueError(f"{path}: {message}") from None
