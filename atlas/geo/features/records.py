"""What the reader of every format gives."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pyproj
import shapely

from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_

Beside = Callable[[str], bytes | None]  # gives the file of the same name with another suffix, if there is one
_PATH_IN_CRS = re.compile(r"(?:(?:grids|init|file)\s*=\s*\S*|PARAMETERFILE\[[^\]]*)[/\\]", re.IGNORECASE)


class Record(NamedTuple):
    """A feature as its file has it."""

    attributes: Mapping[str, object]
    geometry: shapely.Geometry | None
    crs: str = crs_.LONLAT


class Layer(NamedTuple):
    origin: str  # what messages call it
    records: list[Record]
    name: str | None = None  # where a file may hold several


def quoted(remark: object) -> str:
    """A library's words, which may repeat a file's, without control characters."""
    return repr(str(remark)[:200])


def stated_crs(definition: str, origin: str) -> str:
    """The CRS that a file states, as a code or as WKT."""
    refuse_linked_grids(definition, origin)
    try:
        crs = crs_.checked(definition.strip(), "crs")
        crs_.convert(np.zeros(1), np.zeros(1), crs, crs_.LONLAT)  # a definition may parse and yet be of no use
    except (InputError, pyproj.exceptions.ProjError):
        raise InputError(
            f"{origin} states {definition[:60]!r}, which is not a known geographic or projected CRS. Give it a code "
            "such as EPSG:25831."
        ) from None
    return crs


def refuse_linked_grids(definition: str, origin: str) -> None:
    if _PATH_IN_CRS.search(definition):
        raise InputError(f"The CRS of {origin} names another file, which is not opened. Save it in EPSG:4326.")
