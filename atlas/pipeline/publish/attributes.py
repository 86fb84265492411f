"""What describes an atlas: the root attributes of both stores, and the coast that its maps are drawn with."""

import json
import math
from datetime import UTC, datetime
from typing import Any

import shapely

from windatlas.catalog.names import COASTLINE
from windatlas.core.timeaxis import TimeAxis, describe_step
from windatlas.core.version import ATLAS_FORMAT, __version__
from windatlas.geo import coastline
from windatlas.geo import crs as crs_
from windatlas.pipeline.planning.plan import Plan

_FILES_NAMED = 200  # the metadata is read at every opening, so it must stay small


def coastline_file(plan: Plan) -> dict[str, bytes]:
    """For the viewer, which knows no map projection."""
    digits = max(2 - math.floor(math.log10(plan.grid.dx)), 0) + 1
    rings = coastline.Rings.of(shapely.from_wkb(plan.land)) if plan.land else None
    credit = "Coastline: the atlas's own polygons" if rings else coastline.CREDIT
    lines = [line.round(digits).tolist() for line in coastline.lines_around(plan.grid, rings=rings)]
    return {COASTLINE: json.dumps({"credit": credit, "lines": lines}, separators=(",", ":")).encode()}


def root_attributes(plan: Plan, axis: TimeAxis, notes: list[str]) -> dict[str, Any]:
    """Nested values are JSON text, so that a dataset can be saved as NetCDF as it is."""
    settings = plan.settings
    calibrated = "calibrated against a reference by Weibull transformation" if plan.pairing else "not calibrated"
    from_pressure = settings.source.kind == "pressure"
    method = "derived from sea-level pressure" if from_pressure else "interpolated in height and place"
    lineage = f"Wind every {describe_step(axis.step)} from {axis}, {method}, and {calibrated}."
    inputs = {
        role: own | {"file_count": len(own["files"]), "files": own["files"][:_FILES_NAMED]}
        for role, own in plan.provenance["inputs"].items()
    }
    recorded = {
        key: own | {"url": own["url"][:_FILES_NAMED]} if isinstance(own, dict) and "url" in own else own
        for key, own in plan.provenance["settings"].items()
    }
    window = plan.source.record.mean_window
    west, south, east, north = (round(edge, 6) for edge in plan.grid.extent())
    outline = zip(
        *(own.round(6).tolist() for own in plan.grid.outline(crs_.LONLAT, 1 if plan.grid.is_lonlat else 8)),
        strict=True,
    )
    attributes = {
        "Conventions": "CF-1.11",
        "atlas_format": ATLAS_FORMAT,
        "name": settings.name,
        "title": settings.title or settings.name,
        "summary": settings.description or lineage,
        "license": settings.license,
        "attribution": settings.attribution,
        "source": f"windatlas {__version__}",
        "software_version": __version__,
        "history": lineage,
        "date_created": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        "build_id": plan.build_id,
        "time_coverage_start": axis.stamp(0),
        "time_coverage_end": axis.stamp(axis.count - 1),
        "time_step_seconds": axis.step,
        "time_mean_window_seconds": window and list(window),
        "calendar": axis.calendar,
        "geospatial_lon_min": west,
        "geospatial_lon_max": east,
        "geospatial_lat_min": south,
        "geospatial_lat_max": north,
        "outline": json.dumps(list(outline)),
        "settings": json.dumps(recorded),
        "inputs": json.dumps(inputs),
        "warnings": json.dumps(notes),
    }
    return {key: value for key, value in attributes.items() if value is not None}
