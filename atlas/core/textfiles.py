"""Text as editors and spreadsheets save it."""

import codecs
from typing import NamedTuple

from windatlas.core.code_pages import likely_code_page, words_in_doubt

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Decoded(NamedTuple):
    text: str  # with plain line ends
    guessed: bool  # it was no Unicode, and so was read in a Windows code page


def decode(data: bytes, *, any_code_page: bool = False) -> Decoded:
    """What is no Unicode is read as Windows-1252, or with `any_code_page` in the one that its words suggest."""
    try:
        text, guessed = data.decode(_unicode_encoding(data)), False
    except UnicodeDecodeError:
        text, guessed = data.decode(likely_code_page(data) if any_code_page else "cp1252", errors="replace"), True
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text.rstrip("\x1a\x00"), guessed)  # loggers end a file with Ctrl-Z, or pad it with zeros


def encoding_doubt(data: bytes) -> str | None:
    """What to tell the user, after the file's name, if the guess of a code page decides how a word is spelled."""
    if data.isascii() or b"\x00" in data[:4096] or not (words := words_in_doubt(data)) or not decode(data).guessed:
        return None
    page = likely_code_page(data)
    example = words[0].decode(page, errors="replace")[:40]
    return (
        f"is not UTF-8, so its encoding is taken to be Windows-{page.removeprefix('cp')}, which gives {example!r}. "
        "If that is wrong, save it as UTF-8."
    )


def _unicode_encoding(data: bytes) -> str:
    """The one that a byte-order mark, or the zero bytes of UTF-16, point to; else UTF-8."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:512]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"
