"""What describes an atlas: the root attributes of both stores, and the coast that its maps are drawn with."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
import shapely

from windatlas.core.timeaxis import describe_step
from windatlas.core.version import ATLAS_FORMAT, __version__
from windatlas.geo import coast
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid
from windatlas.store.layout import Layout
from windatlas.store.manifest import Origin


@dataclass(frozen=True, kw_only=True)
class Description:
    """What the owner says of an atlas, and where it comes from."""

    name: str
    title: str
    summary: str | None
    license: str | None
    attribution: str | None
    method: str  # ends the sentence "Wind every hour from 1991 to 2020,"
    build_id: str
    mean_window: tuple[int, int] | None
    settings_json: str
    inputs_json: str
    origin: Origin


def root_attributes(description: Description, layout: Layout, notes: Sequence[str]) -> dict[str, Any]:
    """Nested values are JSON text, so that a dataset can be saved as NetCDF as it is."""
    grid, axis = layout.grid, layout.scope.wind.axis
    west, south, east, north = (round(edge, 6) for edge in grid.extent())
    outline = np.column_stack(grid.outline(crs_.LONLAT, 1 if grid.is_lonlat else 8))
    attributes = {
        "Conventions": "CF-1.11",
        "atlas_format": ATLAS_FORMAT,
        "source": f"windatlas {__version__}",
        "software_version": __version__,
        "history": f"Wind every {describe_step(axis.step)} from {axis}, {description.method}.",
        "time_coverage_start": axis.stamp(0),
        "time_coverage_end": axis.stamp(axis.count - 1),
        "time_step_seconds": axis.step,
        "time_mean_window_seconds": list(description.mean_window) if description.mean_window else None,
        "calendar": axis.calendar,
        "extrapolated_heights": list(map(float, layout.scope.extrapolated_heights)),
        "geospatial_lon_min": west,
        "geospatial_lon_max": east,
        "geospatial_lat_min": south,
        "geospatial_lat_max": north,
        "outline": json.dumps(outline.round(6).tolist()),
        "warnings": json.dumps(list(notes)),
    }
    return labelled(attributes, description)


def labelled(attributes: Mapping[str, Any], description: Description) -> dict[str, Any]:
    """Root attributes, with all that can change while the values stay the same taken from `description`."""
    labels = {
        "name": description.name,
        "title": description.title,
        "summary": description.summary or attributes["history"],
        "license": description.license,
        "attribution": description.attribution,
        "date_created": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        "build_id": description.build_id,
        "settings": description.settings_json,
        "inputs": description.inputs_json,
    }
    return {key: value for key, value in {**attributes, **labels}.items() if value is not None}


def coastline_file(grid: Grid, land: bytes | None) -> bytes:
    """The coast, land and borders in the grid's coordinates, for the viewer, which knows no map projection."""
    digits = max(2 - math.floor(math.log10(grid.dx)), 0) + 1
    rings = coast.Rings.of(shapely.from_wkb(land)) if land else None
    credit = "Coastline: the atlas's own polygons" if rings else coast.CREDIT
    lines = [line.round(digits).tolist() for line in coast.lines_around(grid, rings=rings)]
    document: dict[str, Any] = {"credit": credit, "lines": lines}
    if backdrop := coast.backdrop_around(grid, rings=rings):
        document |= {
            "surroundings": backdrop.surroundings.round(digits).tolist(),
            "land": [ring.round(digits).tolist() for ring in backdrop.land],
            "borders": [line.round(digits).tolist() for line in backdrop.borders],
            "borders_credit": coast.BORDERS_CREDIT,
        }
    return json.dumps(document, separators=(",", ":")).encode()
