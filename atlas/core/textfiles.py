"""Text as editors and spreadsheets save it."""

import codecs
from typing import NamedTuple

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Decoded(NamedTuple):
    text: str  # with plain line ends
    guessed: bool  # it was no Unicode, and so was read as Windows-1252


def decode(data: bytes) -> Decoded:
    try:
        text, guessed = data.decode(_unicode_encoding(data)), False
    except UnicodeDecodeError:
        text, guessed = data.decode("cp1252", errors="replace"), True
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text.rstrip("\x1a\x00"), guessed)  # loggers end a file with Ctrl-Z, or pad it with zeros


def _unicode_encoding(data: bytes) -> str:
    """The one that a byte-order mark, or the zero bytes of UTF-16, point to; else UTF-8."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:512]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"
