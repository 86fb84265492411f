"""Which Windows code page a text that is no Unicode was most likely saved in.

Not charset-normalizer, whose statistics need more than the one or two names that a table has.
"""

import re
import string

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


def words_in_doubt(data: bytes) -> list[bytes]:
    """The first words whose letters depend on the code page."""
    words = re.findall(rb"[A-Za-z\x80-\xff]{2,}", _SIGNS.sub(b" ", data[:_SAMPLE_BYTES]))
    return [word for word in dict.fromkeys(words) if not word.isascii()]


def likely_code_page(data: bytes) -> str:
    """The one under which most words are spelled with the letters of one language."""
    words = words_in_doubt(data)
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
