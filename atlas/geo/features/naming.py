"""Which of a layer's attributes holds the names of its features."""

import math
import re
from collections.abc import Mapping, Sequence

# Patterns for an attribute's letters, the likeliest first.
_NAME_KEYS = (
    "name",
    "naam|navn|namn|nom|nombre|nome|nimi|nazwa|title|label",
    "(site|area|lease|zone|project|farm|windfarm)name",
    "name.*|.*name",
    "(site|station|area|lease|zone|project|farm|windfarm|turbine|wtg|wea|mast|point)(id|no|nr|numb|number|code)?",
    "id|code",
)
_ROW_NUMBERS = "fid|objectid"


def names_of(attributes: Sequence[Mapping[str, object]], layer: str) -> list[str]:
    """A name for each feature. One that has none takes the layer's, with its number if there are several."""
    texts = [{key: text for key, value in each.items() if (text := _text(value))} for each in attributes]
    keys = list(dict.fromkeys(key for each in texts for key in each))
    worded = {key for each in attributes for key, value in each.items() if _is_worded(value)}
    telling = [key for key in keys if key in worded and len({each.get(key) for each in texts}) == len(texts)]
    likely = [key for pattern in _NAME_KEYS for key in _matching(pattern, keys)]
    # A STATE_NAME that all features share tells none of them apart.
    shared = [key for key in likely if len(texts) > 1 and len({each.get(key) for each in texts}) == 1]
    likely = [key for key in likely if key not in shared or _matching(_NAME_KEYS[0], [key])]
    likely += telling[:1] + shared + _matching(_ROW_NUMBERS, keys)
    return [
        next((each[key] for key in likely if key in each), f"{layer} {number}" if len(texts) > 1 else layer)
        for number, each in enumerate(texts, 1)
    ]


def _matching(pattern: str, keys: Sequence[str]) -> list[str]:
    return [key for key in keys if re.fullmatch(pattern, re.sub(r"[^a-z]", "", key.lower()))]


def _is_worded(value: object) -> bool:
    """Not a number, a date or a colour such as #ff0000."""
    return isinstance(value, str) and not value.startswith("#") and any(map(str.isalpha, value))


def _text(value: object) -> str:
    """Empty for what cannot be a name."""
    if isinstance(value, float):
        return f"{value:.15g}" if math.isfinite(value) else ""
    if isinstance(value, bool) or not isinstance(value, str | int):
        return ""
    return str(value).replace("\x00", "").strip().encode(errors="replace").decode()  # JSON can spell half a character
