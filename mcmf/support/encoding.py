"""Guess the encoding of a text file that an editor, a spreadsheet or an instrument has saved."""

import codecs


def decode(data: bytes) -> tuple[str, str]:
    """Return the text, without any byte-order mark, and the name of its encoding.

    If the bytes are not Unicode, the encoding is taken to be "cp1252", the Western European code
    page of Windows. Digits are the same in all Windows code pages, so a wrong guess can change the
    words but not the numbers.
    """
    encoding = _wide_encoding(data[:1000])
    if encoding is None:
        encoding = "utf-8-sig" if data.startswith(codecs.BOM_UTF8) else "utf-8"
        try:
            return data.decode(encoding), encoding
        except UnicodeDecodeError:
            encoding = "cp1252"
    return data.decode(encoding, errors="replace"), encoding


def _wide_encoding(head: bytes) -> str | None:
    """Return the encoding if the first bytes indicate UTF-16 or UTF-32, and None otherwise."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # UTF-16 without a byte-order mark is recognised by its zero bytes. Each ASCII character has
    # one zero byte. Its position is odd in little-endian order and even in big-endian order.
    surplus = head[1::2].count(0) - head[::2].count(0)
    if abs(surplus) > len(head) / 4:
        return "utf-16-le" if surplus > 0 else "utf-16-be"
    return None
