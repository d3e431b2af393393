"""Decode a text file in any of the encodings that editors and instruments commonly write."""

import re
from pathlib import Path

from mcmf.support import encoding

# NUL characters at the start or end of a line. A data logger may leave them there after a reset
# or a loss of power.
NULS_AT_LINE_EDGE = r"(?<![^\r\n])\0+|(?<!\0)\0++(?![^\r\n])"


def decode(path: Path) -> str:
    """Return the text of the file, detecting its encoding."""
    text, _ = encoding.decode(path.read_bytes())
    if "\0" in text:
        text = re.sub(NULS_AT_LINE_EDGE, "", text)
    if "\0" in text:
        raise ValueError(
            "this is not a text file, and its format is unknown: save it as CSV, xlsx, npy or mat"
        )
    return text
