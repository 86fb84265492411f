"""What tells one atlas from another, and one build's work from another's."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from windatlas.calibration.calibrator import ReferenceFiles
from windatlas.core.version import code_digest
from windatlas.pipeline.assemble.attributes import Description
from windatlas.pipeline.compute.context import Design
from windatlas.pipeline.extract.extraction import Edition, Extraction
from windatlas.settings import Settings
from windatlas.sources.quantities.wind import describe_heights
from windatlas.store.manifest import Origin

_FILES_NAMED = 200  # the metadata is read at every opening, so it must stay small
# Every setting is taken to shape every value, unless it is named here.
_LABELS = {"title", "description", "license", "attribution"}
_NOT_IN_SERIES = {
    "running_years", "percentiles", "return_periods", "extreme_fit", "year_start_month", "turbines", "air_density",
    "gusts",
}  # fmt: skip


def describe(settings: Settings, design: Design, extractions: Mapping[str, Extraction]) -> Description:
    recorded = settings.recorded()
    for section in recorded.values():
        if isinstance(section, dict) and "url" in section:
            section["url"] = section["url"][:_FILES_NAMED]
    probes = design.calibrator.probes() if design.calibrator else {}  # which only repeat the source's files
    inputs = {role: _provenance(extraction) for role, extraction in extractions.items() if role not in probes}
    if reference := _reference_files(design):
        inputs["reference"] = _provenance_of_files(reference)
    return Description(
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
