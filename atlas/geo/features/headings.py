"""What a CSV's column holds, by its heading."""

import re

_LONGEST = 100
# Patterns for a heading's letters, without any units in brackets.
_OF_DEGREES = "(dd|dec|decimal|deg|degrees|wgs|etrs)*"
_OF_A_MAP = "(utm[ns]?|wgs|etrs|coord|coordinate|point|m)*"
_HEADINGS = {
    "shape": "wkt|wktgeom|geometry|geom|thegeom",
    "latitude": f"{_OF_DEGREES}(lat|latitude|breitengrad){_OF_DEGREES}(n|s|north|south)?",
    "longitude": f"{_OF_DEGREES}(lon|lng|long|longitude|längengrad){_OF_DEGREES}(e|w|east|west)?",
    "x": f"{_OF_A_MAP}(x|easting|rechtswert){_OF_A_MAP}",
    "y": f"{_OF_A_MAP}(y|northing|hochwert){_OF_A_MAP}",
    "crs": "crs|epsg|srid",
}


def column_key(heading: str) -> str | None:
    """One of shape, latitude, longitude, x, y and crs; None for any other column."""
    letters = re.sub(r"[(\[].*|[^a-zä]", "", heading[:_LONGEST].lower())
    return next((key for key, pattern in _HEADINGS.items() if re.fullmatch(pattern, letters)), None)
