"""What was understood of gridded files, whether or not an atlas can be built from them."""

from typing import Any

import numpy as np

from windatlas.core.errors import InputError
from windatlas.core.timeaxis import iso
from windatlas.geo import crs as crs_
from windatlas.geo.mesh import Mesh
from windatlas.sources.cf import products
from windatlas.sources.cf.fields import Frame
from windatlas.sources.cf.times import valid_seconds
from windatlas.sources.nodes import merged_mesh
from windatlas.sources.padding import without_padding
from windatlas.sources.quantities.levels import sample_heights
from windatlas.sources.quantities.pressure import PRESSURE
from windatlas.sources.quantities.wind import wind_levels, wind_recipe
from windatlas.sources.record import HOLDINGS_LEAD, Inventory, make_record
from windatlas.sources.unused import check_settings, reasons_by_variable

_HEIGHT_SAMPLES = 24


def describe_grid(inventory: Inventory) -> dict[str, Any]:
    """The JSON of `windatlas inspect`. `problem` says why the files cannot serve as a wind source, or is None."""
    description: dict[str, Any] = {
        "kind": "grid",
        "files": len(inventory.files),
        **dict.fromkeys(("start", "end", "step_seconds", "calendar", "grid")),
        "heights": [],
        "has_direction": False,
        "variables": _variables(inventory),
        "problem": None,
        "notes": [],
    }
    if frames := inventory.findings.frames:
        description |= _period(frames)
        description["grid"] = _mesh(merged_mesh([frames[0].plane]))
    try:
        _add_wind(inventory, description)
    except InputError as error:
        description["problem"] = "\n".join(
            line for line in str(error).splitlines() if not line.startswith(HOLDINGS_LEAD)
        )
        if PRESSURE in inventory.channels and not description["heights"]:
            description["notes"].append("Wind can be derived from its pressure: `windatlas init --pressure`.")
    return description


def _variables(inventory: Inventory) -> list[dict[str, Any]]:
    findings, reasons = inventory.findings, reasons_by_variable(inventory)
    variables: dict[str, dict[str, Any]] = {
        name: {"name": name, "description": text, "is": None, "levels": [], "reason": reasons.get(name)}
        for name, text in findings.holdings.items()
    }
    for field in findings.fields:
        entry = variables[field.name]
        entry["is"] = entry["is"] or field.stored_quantity
        levels = [str(level) for level in field.levels if level.kind != "unused"]
        entry["levels"] += [level for level in levels if level not in entry["levels"]]
    return list(variables.values())


def _add_wind(inventory: Inventory, description: dict[str, Any]) -> None:
    """Step by step, so that what is known before a refusal is still shown."""
    levels = wind_levels(inventory)
    description["heights"] = sorted(set(sample_heights(inventory, levels, _HEIGHT_SAMPLES)))
    winds = wind_recipe(inventory, levels, levels.typical, with_direction=False).winds
    record = without_padding(make_record(inventory, winds), winds)
    axis = record.axis
    description |= {
        "start": axis.stamp(0),
        "end": axis.stamp(axis.count - 1),
        "step_seconds": axis.step if axis.count > 1 else None,
        "calendar": axis.calendar,
        "grid": _mesh(record.mesh),
        "has_direction": any(channel.quantity in products.WIND - {"wind_speed"} for channel in inventory.channels),
        "notes": [*record.notes, "Values are daily means."] if record.mean_window else record.notes,
    }
    description["notes"] = [*description["notes"], *check_settings(inventory, record, levels)]
    wind_recipe(inventory, levels, levels.typical, with_direction=True)  # refuses an unknown north


def _period(frames: list[Frame]) -> dict[str, Any]:
    seconds, calendar = valid_seconds(frame.stamps for frame in frames), frames[0].stamps.calendar
    if not seconds.size:
        return {}
    return {
        "start": iso(seconds[0], calendar),
        "end": iso(seconds[-1], calendar),
        "step_seconds": int(np.median(np.diff(seconds))) if seconds.size > 1 else None,
        "calendar": calendar,
    }


def _mesh(mesh: Mesh) -> dict[str, Any]:
    regular = mesh.curvilinear is None
    return {
        "rows": mesh.shape[0],
        "columns": mesh.shape[1],
        "crs": mesh.crs if regular else None,
        "projection": crs_.describe(mesh.crs) if regular else "curvilinear",
        "spacing": [float(f"{size:.6g}") for size in mesh.spacing] if regular and mesh.shape != (1, 1) else None,
        "spacing_units": "degree" if mesh.in_degrees else "m",
        "bounds": [round(edge, 4) for edge in mesh.as_grid().extent()],
    }
