"""Users' text files: their encodings, how deeply they may nest, and what a file given by mistake really is."""

import codecs
import re
import string
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from enum import Enum
from typing import Any, NamedTuple

from windatlas.core.errors import InputError

_SAMPLE_BYTES = 200_000
# The letters beyond ASCII of the languages that each page serves. Of pages that fit equally, the first is taken.
_LATIN_ALPHABETS = {
    "cp1252": ("äöüßé", "æøåéü", "åäöéšž", "äöõüšž", "àâæçéèêëîïôœùûüÿ", "áéíóúüñ", "áàâãçéêíóôõú", "àèéìíïòóùúç",
               "áðéíóúýþæöø"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğ\u0131\u0307öşüâ",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
}  # fmt: skip
_OTHER_SCRIPTS = {"cp1251": "[\u0400-\u04ff]+", "cp1253": "[\u0386-\u03ce]+"}  # Cyrillic and Greek
# Signs that are no part of a name: degrees, quotes, dashes, and the powers and prefixes of units.
_SIGNS = re.compile(rb"[\x80\x85\x91-\x97\xa0\xa9\xab\xae\xb0\xb1\xb2\xb5\xb7\xbb]|(?<![a-z])k?m\xb3|\xba[CF]?\b")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

MAX_DEPTH = 32

_HEAD_BYTES = 4096  # enough to tell the kinds apart


class Decoded(NamedTuple):
    text: str  # with plain line ends
    guessed: bool  # it was no Unicode, and so was read in a Windows code page


def decode(data: bytes, *, any_code_page: bool = False) -> Decoded:
    """Decode text. What is no Unicode is read as Windows-1252, or with `any_code_page` as its words suggest."""
    try:
        text, guessed = data.decode(_unicode_encoding(data)), False
    except UnicodeDecodeError:
        text, guessed = data.decode(_likely_code_page(data) if any_code_page else "cp1252", errors="replace"), True
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text.rstrip("\x1a\x00"), guessed)  # loggers end a file with Ctrl-Z, or pad it with zeros


def encoding_warning(data: bytes) -> str | None:
    """Write what follows the file's name in a warning, if a guessed code page decides how a word is spelled."""
    if data.isascii() or b"\x00" in data[:4096] or not (words := _non_ascii_words(data)) or not decode(data).guessed:
        return None
    page = _likely_code_page(data)
    example = words[0].decode(page, errors="replace")[:40]
    return (
        f"is not UTF-8, so its encoding is taken to be Windows-{page.removeprefix('cp')}, which gives {example!r}. "
        "If that is wrong, save it as UTF-8."
    )


def _unicode_encoding(data: bytes) -> str:
    """Choose the encoding that a byte-order mark or the zero bytes of UTF-16 point to, or else UTF-8."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:512]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def _non_ascii_words(data: bytes) -> list[bytes]:
    """List the first words whose letters depend on the code page."""
    words = re.findall(rb"[A-Za-z\x80-\xff]{2,}", _SIGNS.sub(b" ", data[:_SAMPLE_BYTES]))
    return [word for word in dict.fromkeys(words) if not word.isascii()]


def _likely_code_page(data: bytes) -> str:
    """Choose the Windows code page under which most words are spelled with the letters of one language.

    charset-normalizer does not serve, since its statistics need more than the one or two names that a table has.
    """
    words = _non_ascii_words(data)
    return max(
        (*_LATIN_ALPHABETS, *_OTHER_SCRIPTS),
        key=lambda page: sum(_fits(word.decode(page, errors="replace"), page) for word in words),
    )


def _fits(word: str, page: str) -> bool:
    if page in _OTHER_SCRIPTS:
        return bool(re.fullmatch(_OTHER_SCRIPTS[page], word)) and (word[1:].islower() or word.isupper())
    letters = set(word.lower())
    if letters.isdisjoint(string.ascii_letters) and len(word) > 2:
        return False
    return any(letters <= set(string.ascii_letters + alphabet) for alphabet in _LATIN_ALPHABETS[page])


class NestingError(InputError):
    @classmethod
    def of(cls, origin: object) -> "NestingError":
        return cls(
            f"{origin} is nested more than {MAX_DEPTH} levels deep, which is the limit. Remove the extra levels."
        )


def parse_shallow(parse: Callable[[Any], Any], text: str | bytes, origin: object) -> Any:
    """Parse TOML or JSON with `parse`, and refuse a document that is nested too deeply. Other errors pass."""
    try:
        document = parse(text)
    except RecursionError:
        raise NestingError.of(origin) from None
    check_depth(document, origin)
    return document


def check_depth(document: object, origin: object) -> None:
    """Refuse a document whose lists and tables lie more than `MAX_DEPTH` levels within each other."""
    level = [document]
    for _ in range(MAX_DEPTH + 1):
        # By identity, since a caller's dict may hold itself.
        containers = {id(item): item for item in level if isinstance(item, list | tuple | dict)}
        if not containers:
            return
        level = []
        for container in containers.values():
            level.extend(container.values() if isinstance(container, Mapping) else container)
    raise NestingError.of(origin)


class FileKind(Enum):
    """What a file is that was given in place of another kind. Each value follows the file's name in a message."""

    EMPTY = "is empty. If it is a download or a copy, that failed, so fetch it again."
    WEB_PAGE = "is a web page, not data. Its download failed, often for want of a login, so download it again."
    LFS_POINTER = "is a Git LFS pointer, not data. Fetch the file itself with `git lfs pull`."
    GRID = "is a NetCDF or GRIB file. To build an atlas from it, start with `windatlas init` and that file."
    MAP = (
        "is a GeoTIFF, which holds a map and no time series. To calibrate an atlas on a map of mean wind speed, "
        'name it under [reference] in the settings, with kind = "map".'
    )
    AREAS = "holds polygons or points. For the wind in them, run `windatlas area` with an atlas and that file."
    SETTINGS = "holds the settings of an atlas. To build that atlas, run `windatlas build` with that file."


_BY_FIRST_BYTES = {
    FileKind.GRID: (b"\x89HDF", b"GRIB", b"CDF\x01", b"CDF\x02", b"CDF\x05"),
    FileKind.MAP: (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+"),
    FileKind.AREAS: (b"SQLite format 3\x00", b"\x00\x00\x27\x0a"),  # GeoPackage and Shapefile
    FileKind.LFS_POINTER: (b"version https://git-lfs",),
}
_BY_TEXT = {
    FileKind.WEB_PAGE: re.compile(rb"\A(<\?xml[^>]*>\s*)?<(!doctype html|html)\b", re.IGNORECASE),
    FileKind.AREAS: re.compile(rb'\A(\{.*"type"\s*:\s*"(Feature|Polygon|MultiPolygon)|<.*<kml\b)', re.DOTALL),
    FileKind.SETTINGS: re.compile(rb"^(\[source\]|source *= *\{)", re.MULTILINE),
}


def _file_kind(data: bytes) -> FileKind | None:
    """Tell a file's kind by its first bytes. All else gives None, tables too, since those have no mark."""
    head = data[:_HEAD_BYTES]
    for kind, marks in _BY_FIRST_BYTES.items():
        if head.startswith(marks):
            return kind
    if not data:
        return FileKind.EMPTY
    text = head.lstrip(b"\xef\xbb\xbf \r\n\t")
    return next((kind for kind, pattern in _BY_TEXT.items() if pattern.search(text)), None)


def wrong_file_type_message(origin: object, data: bytes, wanted: str, *, unless: FileKind | None = None) -> str | None:
    """Write the message for a file that is plainly not what is `wanted`, or return None."""
    kind = _file_kind(data)
    if kind is None or kind is unless:
        return None
    if kind in (FileKind.EMPTY, FileKind.WEB_PAGE, FileKind.LFS_POINTER):
        return f"{origin} {kind.value}"
    return f"{origin} is not {wanted}. It {kind.value}"


@contextmanager
def explain_wrong_file_type(
    origin: object, data: bytes, wanted: str, *, unless: FileKind | None = None
) -> Iterator[None]:
    """Replace a reader's error by one that says what the file really is, where that is plain.

    Only a file that the reader refuses is looked at, so none that it can read is turned away.
    """
    try:
        yield
    except InputError as error:
        if message := wrong_file_type_message(origin, data, wanted, unless=unless):
            raise InputError(message) from error
        raise
