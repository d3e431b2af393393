"""Text as bits, and back."""

import numpy as np

from mcmf.support.checks import ArrayLike, Counts


def as_bits(text: str) -> Counts:
    """Eight bits for each byte of `text`.

    >>> as_bits("A")
    array([0, 1, 0, 0, 0, 0, 0, 1])
    """
    if not text:
        raise ValueError("the word is empty: give it at least one letter")
    return np.unpackbits(np.frombuffer(str(text).encode(), np.uint8)).astype(np.int64)


def as_text(bits: ArrayLike) -> str:
    """The text of `bits`, with ? for what cannot be printed.

    >>> as_text(as_bits("Grüße\\n"))
    'Grüße?'
    """
    text = np.packbits(np.asarray(bits) != 0).tobytes().decode(errors="replace")
    return "".join(c if c.isprintable() and c != "\ufffd" else "?" for c in text)
