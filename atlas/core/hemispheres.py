"""The hemisphere that the heading of a column of latitudes or longitudes names, as in "Longitude (°W)"."""

import re
from collections.abc import Iterable

from windatlas.core.errors import InputError

_LONGEST_HEADING = 100
_SIDE = re.compile(r"(?:lat|latitude|lon|lng|long|longitude)?(?:dd|deg|degrees)?(n|s|e|w|north|south|east|west)")
_SIGN_IS_EXPLAINED = {"negative", "neg", "minus"}
_MINUS = ("-", "\u2212", "\uff0d")


def bare_sign(heading: str, cells: Iterable[str], origin: object) -> int:
    """That of the column's numbers which have no sign or letter of their own: -1 under south or west, and else 1."""
    if not _names_south_or_west(heading):
        return 1
    cells = [cell for cell in cells if re.search("[1-9]", cell)]
    if any(cell.startswith(_MINUS) for cell in cells) and any(re.fullmatch(r"\d[^NSEWnsew]*", cell) for cell in cells):
        raise InputError(
            f"Under {heading[:60]!r}, {origin} has numbers with and without a minus, so their hemisphere is unclear. "
            "Head the columns latitude and longitude, with south and west negative."
        )
    return -1


def _names_south_or_west(heading: str) -> bool:
    words = set(re.findall(r"[a-z]+", heading[:_LONGEST_HEADING].lower()))
    if words & _SIGN_IS_EXPLAINED or {"m", "s"} <= words:  # the s of "d m s" is for seconds
        return False
    return {match[1][0] for word in words if (match := _SIDE.fullmatch(word))} in ({"s"}, {"w"})
