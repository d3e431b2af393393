"""Text in any of the encodings that editors and instruments write."""

import codecs
import re
from pathlib import Path


def decode(path: Path) -> str:
    data = path.read_bytes()
    encoding = _wide_encoding(data[:1000])
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:  # digits are the same in every code page; only headings differ
        text = data.decode(encoding or "cp1252", errors="replace")
    if "\0" in text:  # loggers leave these between lines, on a reset or a loss of power
        text = re.sub(r"(?<![^\r\n])\0+|(?<!\0)\0++(?![^\r\n])", "", text)
    if "\0" in text:
        raise ValueError("this is not a text file: save it as CSV, xlsx, npy or mat")
    return text


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    surplus = head[1::2].count(0) - head[::2].count(0)
    if abs(surplus) > len(head) / 4:  # UTF-16 with no mark: every digit has a zero byte
        return "utf-16-le" if surplus > 0 else "utf-16-be"
    return None
