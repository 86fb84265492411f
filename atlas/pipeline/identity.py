"""Describe an atlas in its attributes, and make the digests that tell it from another.

The build id says whether this atlas is published already. The fingerprint says whether checkpoints can be resumed. The
origin says which published values an overwrite can reuse. All three are made from what the settings and the facts of
the plan and the records declare that they invalidate (`settings.invalidation`).
"""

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
from windatlas.layers import Layer
from windatlas.pipeline.extract import Edition, Extraction
from windatlas.pipeline.plan import Plan
from windatlas.published.layout import Layout, Origin
from windatlas.settings.invalidation import Invalidates, facts_reaching
from windatlas.sources.cf.parents import (
    FROM_PRESSURE,
    NOT_CALIBRATED,
    Parents,
    describe_parents,
    inherits_calibration,
    parents_attribute,
)
from windatlas.sources.quantities.wind import describe_heights

_FILES_NAMED = 200  # the metadata is read at every opening, so it must stay small


@dataclass(frozen=True, kw_only=True)
class AtlasDescription:
    """What the owner says of an atlas, what it is made from, and the digests that identify it."""

    name: str
    title: str
    summary: str | None
    license: str | None
    attribution: str | None
    method: str  # ends the sentence "Wind every hour from 1991 to 2020,"
    parents: Parents
    build_id: str  # the same for the same settings and inputs, in every release
    fingerprint: str  # the same only where one build's checkpoints serve the other
    mean_window: tuple[int, int] | None
    settings_json: str
    inputs_json: str
    origin: Origin


def describe(plan: Plan) -> AtlasDescription:
    """Describe the atlas that a plan will make, with the digests that tell it from any other."""
    settings = plan.settings
    recorded = settings.recorded()
    for section in recorded.values():
        if isinstance(section, dict) and "url" in section:
            section["url"] = section["url"][:_FILES_NAMED]
    probes = plan.calibrator.probes() if plan.calibrator else {}  # which only repeat the source's files
    inputs = {role: _provenance(extraction) for role, extraction in plan.extractions.items() if role not in probes}
    if reference := _reference_files(plan):
        inputs["reference"] = _provenance_of_files(reference)
    build_id, editions = _build_id(plan), _editions(plan)
    pieces = [extraction.pieces for extraction in plan.extractions.values()]
    return AtlasDescription(
        name=settings.name,
        title=plan.title,
        summary=settings.description,
        license=settings.license,
        attribution=settings.attribution,
        method=_lineage(plan),
        parents=plan.parents,
        build_id=build_id,
        fingerprint=_digest([build_id, _causes(plan, Invalidates.LAYERS, editions), pieces]),
        mean_window=plan.source.record.mean_window,
        settings_json=json.dumps(recorded),
        inputs_json=json.dumps(inputs),
        origin=_origin(plan, editions),
    )


def root_attributes(description: AtlasDescription, layout: Layout, notes: Sequence[str]) -> dict[str, Any]:
    """Make the root attributes of both stores. Nested values are JSON text, so that they can be saved as NetCDF."""
    grid, axis = layout.grid, layout.scope.wind.axis
    west, south, east, north = (round(edge, 6) for edge in grid.extent())
    outline = np.column_stack(grid.outline(crs_.LONLAT, 1 if grid.is_lonlat else 8))
    history = f"Wind every {describe_step(axis.step)} from {axis}, {description.method}."
    attributes = {
        "Conventions": "CF-1.11",
        "atlas_format": ATLAS_FORMAT,
        "history": " ".join([history, *describe_parents(description.parents)]),
        **parents_attribute(description.parents),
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
    """Return root attributes in which all that can change while the values stay the same is brought up to date."""
    labels = {
        "source": f"windatlas {__version__}",
        "software_version": __version__,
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
    """Encode the coast, land and borders in the grid's coordinates, for the viewer, which knows no projection."""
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


def _reference_files(plan: Plan) -> ReferenceFiles | None:
    return plan.calibrator.reference_files() if plan.calibrator else None


def _provenance_of_files(reference: ReferenceFiles) -> dict[str, Any]:
    named = reference.files[:_FILES_NAMED]
    return {
        "files": [{"url": str(file), "size": file.size, "version": file.version} for file in named],
        "variables": list(reference.variables),
        "levels": list(reference.levels),
        "period": reference.period,
        "file_count": len(reference.files),
    }


def _build_id(plan: Plan) -> str:
    """Hash the settings and inputs in a way that no release may change. Defaults are left out, so new keys do not."""
    parts: list[object] = [
        plan.settings.recorded(defaults=False),
        [extraction.input.record.inputs for extraction in plan.extractions.values()],
        str(plan.source.axis),
        *(turbine.curve for turbine in plan.turbines),
    ]
    if plan.land.polygons:
        parts.append(plan.land.polygons)
    if reference := _reference_files(plan):
        parts.append(_states(reference))
    return _digest(parts)


def _states(reference: ReferenceFiles) -> list[list[object]]:
    return [[file.address, file.size, file.version] for file in reference.files]


def _digest(document: object) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True, default=_as_json).encode()).hexdigest()[:16]


def _as_json(value: Any) -> object:
    if isinstance(value, bytes):
        return hashlib.sha256(value).hexdigest()
    if isinstance(value, Layer):  # a checkpoint holds bare numbers, in the order of the layers and their dimensions
        return [value.name, *(dimension.name for dimension in value.dimensions)]
    return value.item() if isinstance(value, np.generic) else asdict(value)


def _editions(plan: Plan) -> dict[str, Edition]:
    editions = {role: extraction.edition for role, extraction in plan.extractions.items()}
    if reference := _reference_files(plan):
        digest = _digest(_states(reference))
        editions["reference"] = Edition(digest, digest if all(file.version for file in reference.files) else None)
    return editions


def _lineage(plan: Plan) -> str:
    extrapolated = plan.extrapolated_heights
    if plan.settings.source.kind == "pressure":
        steps = [FROM_PRESSURE]
    else:
        steps = ["interpolated in place" if extrapolated == plan.heights else "interpolated in height and place"]
    if extrapolated:
        steps.append(f"extrapolated to {describe_heights(extrapolated)}")
    as_it_came = "with the calibration of its source" if inherits_calibration(plan.parents) else NOT_CALIBRATED
    return f"{', '.join(steps)}, and {plan.calibrator.lineage if plan.calibrator else as_it_came}"


def _causes(plan: Plan, level: Invalidates, editions: Mapping[str, Edition]) -> list[object]:
    """Collect all that `level` is made from: the code, the settings, the plan's facts and the inputs in `editions`."""
    records = {
        role: [extraction.input.axis, facts_reaching(level, extraction.input.record)]
        for role, extraction in plan.extractions.items()
        if role in editions
    }
    return [code_digest(), plan.settings.recorded(level), facts_reaching(level, plan), editions, records]


def _origin(plan: Plan, editions: Mapping[str, Edition]) -> Origin:
    digests = {role: edition.digest for role, edition in editions.items()}
    facts = _facts(plan, editions)
    if any(edition.proof is None for edition in editions.values()):
        return Origin(series=None, layers=None, editions=digests, facts=facts)
    # Only layers are made from the gusts and from the air's density.
    of_series = {role: edition for role, edition in editions.items() if role != "gusts"}
    of_series["source"] = plan.extractions["source"].edition_of_series
    return Origin(
        series=_digest(_causes(plan, Invalidates.SERIES, of_series)),
        layers=_digest(_causes(plan, Invalidates.LAYERS, editions)),
        editions=digests,
        facts=facts,
    )


def _facts(plan: Plan, editions: Mapping[str, Edition]) -> dict[str, str]:
    """Hash what the inputs say besides all that is in the build id and the editions, which no release may change.

    A fact that changes its form needs a new name, or every published atlas would seem to be out of date.
    """
    facts: dict[str, object] = {"turbines": [turbine.rotor_diameter for turbine in plan.turbines]}
    for role, extraction in plan.extractions.items():
        axis = extraction.input.axis
        facts[f"{role}.steps"] = [axis.start, axis.step, axis.count, axis.calendar]
        facts[f"{role}.mean_window"] = extraction.input.record.mean_window
        facts[f"{role}.parents"] = [parent.history for parent in extraction.input.record.parents]
        facts[f"{role}.unlisted"] = editions[role].unlisted
    return {name: _digest(value) for name, value in facts.items()}
