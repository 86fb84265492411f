"""What tells one atlas from another, and one build's work from another's."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from windatlas.core.version import code_digest
from windatlas.pipeline.assemble.attributes import Description
from windatlas.pipeline.compute.context import Design
from windatlas.pipeline.extract.extraction import Extraction
from windatlas.settings import Settings

_FILES_NAMED = 200  # the metadata is read at every opening, so it must stay small


def describe(settings: Settings, design: Design, extractions: Mapping[str, Extraction]) -> Description:
    origin = "derived from sea-level pressure" if design.pressure else "interpolated in height and place"
    recorded = settings.recorded()
    for section in recorded.values():
        if isinstance(section, dict) and "url" in section:
            section["url"] = section["url"][:_FILES_NAMED]
    return Description(
        name=settings.name,
        title=settings.title or settings.name,
        summary=settings.description,
        license=settings.license,
        attribution=settings.attribution,
        method=f"{origin}, and {design.calibrator.lineage if design.calibrator else 'not calibrated'}",
        build_id=_build_id(settings, design, extractions),
        mean_window=extractions["source"].input.record.mean_window,
        settings_json=json.dumps(recorded),
        inputs_json=json.dumps({role: _provenance(extraction) for role, extraction in extractions.items()}),
    )


def fingerprint(build_id: str, design: Design, extractions: Mapping[str, Extraction]) -> str:
    """The same only where one build's checkpoints serve the other. They hold bare numbers, in the code's order."""
    pieces = [asdict(extraction.pieces) for extraction in extractions.values()]
    layers = [[layer.name, *(dimension.name for dimension in layer.dimensions)] for layer in design.layers]
    return _digest([build_id, code_digest(), design.tile, pieces, layers])


def _build_id(settings: Settings, design: Design, extractions: Mapping[str, Extraction]) -> str:
    """The same for the same settings and inputs, in every release: defaults are left out, so new keys change no id."""
    parts = [
        settings.recorded(defaults=False),
        [extraction.input.record.inputs for extraction in extractions.values()],
        str(extractions["source"].input.axis),
        *map(asdict, design.turbines),
    ]
    if design.land.polygons:
        parts.append(hashlib.sha256(design.land.polygons).hexdigest())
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


def _digest(document: object) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()[:16]
