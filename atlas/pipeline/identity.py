"""What describes an atlas, what tells it from another, and what tells one build's work from another's."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
import shapely

from windatlas.calibration.calibrator import ReferenceFiles
from windatlas.core.timeaxis import describe_step
from windatlas.core.version import ATLAS_FORMAT, __version__, code_digest
from windatlas.geo import coast
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid
from windatlas.pipeline.context import Design
from windatlas.pipeline.extract import Edition, Extraction
from windatlas.published.layout import Layout, Origin
from windatlas.settings import Settings
from windatlas.sources.quantities.wind import describe_heights

# --- What describes an atlas: the root attributes of both stores, and the coast that its maps are drawn with.


@dataclass(frozen=True, kw_only=True)
class AtlasDescription:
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


def root_attributes(description: AtlasDescription, layout: Layout, notes: Sequence[str]) -> dict[str, Any]:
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


def labelled(attributes: Mapping[str, Any], description: AtlasDescription) -> dict[str, Any]:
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


# --- What tells one atlas from another, and one build's work from another's.

_FILES_NAMED = 200  # the metadata is read at every opening, so it must stay small
# Every setting is taken to shape every value, unless it is named here.
_LABELS = {"title", "description", "license", "attribution"}
_NOT_IN_SERIES = {
    "running_years", "percentiles", "return_periods", "extreme_fit", "year_start_month", "turbines", "air_density",
    "gusts",
}  # fmt: skip


def describe(settings: Settings, design: Design, extractions: Mapping[str, Extraction]) -> AtlasDescription:
    recorded = settings.recorded()
    for section in recorded.values():
        if isinstance(section, dict) and "url" in section:
            section["url"] = section["url"][:_FILES_NAMED]
    probes = design.calibrator.probes() if design.calibrator else {}  # which only repeat the source's files
    inputs = {role: _provenance(extraction) for role, extraction in extractions.items() if role not in probes}
    if reference := _reference_files(design):
        inputs["reference"] = _provenance_of_files(reference)
    return AtlasDescription(
        name=settings.name,
        title=settings.title or settings.name,
        summary=settings.description,
        license=settings.license,
        attribution=settings.attribution,
        method=_lineage(design),
        build_id=_build_id(settings, design, extractions),
        mean_window=extractions["source"].input.record.mean_window,
        settings_json=json.dumps(recorded),
        inputs_json=json.dumps(inputs),
        origin=_origin(settings, design, extractions),
    )


def _lineage(design: Design) -> str:
    extrapolated = design.extrapolated_heights
    if design.pressure:
        steps = ["derived from sea-level pressure"]
    else:
        steps = ["interpolated in place" if extrapolated == design.heights else "interpolated in height and place"]
    if extrapolated:
        steps.append(f"extrapolated to {describe_heights(extrapolated)}")
    return f"{', '.join(steps)}, and {design.calibrator.lineage if design.calibrator else 'not calibrated'}"


def fingerprint(build_id: str, design: Design, extractions: Mapping[str, Extraction]) -> str:
    """The same only where one build's checkpoints serve the other. They hold bare numbers, in the code's order."""
    pieces = [asdict(extraction.pieces) for extraction in extractions.values()]
    editions = [asdict(edition) for edition in _editions(design, extractions).values()]
    return _digest([build_id, code_digest(), design.tile, pieces, _layer_list(design), editions])


def _reference_files(design: Design) -> ReferenceFiles | None:
    return design.calibrator.reference_files() if design.calibrator else None


def _editions(design: Design, extractions: Mapping[str, Extraction]) -> dict[str, Edition]:
    editions = {role: extraction.edition for role, extraction in extractions.items()}
    if reference := _reference_files(design):
        digest = _digest(_states(reference))
        editions["reference"] = Edition(digest, digest if all(file.version for file in reference.files) else None)
    return editions


def _states(reference: ReferenceFiles) -> list[list[object]]:
    return [[file.address, file.size, file.version] for file in reference.files]


def _origin(settings: Settings, design: Design, extractions: Mapping[str, Extraction]) -> Origin:
    editions = _editions(design, extractions)
    digests = {role: edition.digest for role, edition in editions.items()}
    if any(edition.proof is None for edition in editions.values()):
        return Origin(series=None, layers=None, editions=digests)

    steps = {role: _steps(extraction) for role, extraction in extractions.items()}
    inputs = {role: [edition.proof, steps.get(role)] for role, edition in editions.items()}
    shaping = {key: value for key, value in settings.recorded().items() if key not in _LABELS}
    land = hashlib.sha256(design.land.polygons or b"").hexdigest()
    common = [code_digest(), asdict(design.grid), design.tile, design.heights, land]
    layers = _digest([common, inputs, shaping, _layer_list(design), *map(asdict, design.turbines)])

    left_out = set(_NOT_IN_SERIES)
    if not design.calibrator:
        left_out.add("weibull_fit")
    if not settings.pressure.coastal_discontinuity:  # which takes the fetch by sector
        left_out.add("sectors")
    shaping["layers"] = {key: value for key, value in shaping["layers"].items() if key not in left_out}
    inputs.pop("gusts", None)
    inputs["source"] = [extractions["source"].edition_of_series.proof, _steps(extractions["source"])]
    return Origin(series=_digest([common, inputs, shaping]), layers=layers, editions=digests)


def _steps(extraction: Extraction) -> list[object]:
    axis = extraction.input.axis
    return [axis.stamp(0), axis.step, axis.count, axis.calendar]


def _layer_list(design: Design) -> list[list[str]]:
    return [[layer.name, *(dimension.name for dimension in layer.dimensions)] for layer in design.layers]


def _build_id(settings: Settings, design: Design, extractions: Mapping[str, Extraction]) -> str:
    """The same for the same settings and inputs, in every release: defaults are left out, so new keys change no id."""
    parts: list[object] = [
        settings.recorded(defaults=False),
        [extraction.input.record.inputs for extraction in extractions.values()],
        str(extractions["source"].input.axis),
        *map(asdict, design.turbines),
    ]
    if design.land.polygons:
        parts.append(hashlib.sha256(design.land.polygons).hexdigest())
    if reference := _reference_files(design):
        parts.append(_states(reference))
    return _digest(parts)


def _provenance(extraction: Extraction) -> dict[str, Any]:
    record, axis = extraction.input.record, extraction.input.axis
    return {
        "files": record.inputs[:_FILES_NAMED],
        "variables": sorted({field.name for field in record.fields}),
        "levels": list(extraction.input.levels),
        "start": axis.stamp(0),
        "end": axis.stamp(axis.count - 1),
        "step_seconds": axis.step,
        "nodes": list(extraction.window.box.shape),
        "file_count": len(record.inputs),
    }


def _provenance_of_files(reference: ReferenceFiles) -> dict[str, Any]:
    named = reference.files[:_FILES_NAMED]
    return {
        "files": [{"url": str(file), "size": file.size, "version": file.version} for file in named],
        "variables": list(reference.variables),
        "levels": list(reference.levels),
        "period": reference.period,
        "file_count": len(reference.files),
    }


def _digest(document: object) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()[:16]
