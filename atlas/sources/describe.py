"""What was understood of gridded files, whether or not an atlas can be built from them."""

from typing import Any

import numpy as np

from windatlas.core.errors import InputError
from windatlas.core.timeaxis import iso
from windatlas.geo import crs as crs_
from windatlas.geo.mesh import Mesh
from windatlas.sources.cf import products
from windatlas.sources.cf.times import NO_STAMP
from windatlas.sources.padding import without_padding
from windatlas.sources.quantities.levels import sample_heights
from windatlas.sources.quantities.pressure import PRESSURE
from windatlas.sources.quantities.wind import wind_levels, wind_recipe
from windatlas.sources.record import Inventory, assemble, mesh_of

_HEIGHT_SAMPLES = 24


def describe_grid(inventory: Inventory) -> dict[str, Any]:
    """`problem` says why the files cannot serve as a wind source as they are, and is None if they can."""
    findings = inventory.findings
    known: dict[str, dict[str, Any]] = {}
    for field in findings.fields:
        levels = known.setdefault(field.name, {"is": field.stored_quantity, "levels": []})["levels"]
        levels += [str(level) for level in field.levels if str(level) not in levels and level.kind != "unused"]
    description: dict[str, Any] = {
        "kind": "grid",
        "files": len(inventory.files),
        **dict.fromkeys(("start", "end", "step_seconds", "calendar", "grid")),
        "heights": [],
        "has_direction": False,
        "variables": [
            {"name": name, "description": text, **known.get(name, {"is": None, "levels": []})}
            for name, text in findings.holdings.items()
        ],
        "problem": None,
        "notes": [],
    }
    if findings.frames:
        description |= _stamps(inventory) | {"grid": _mesh(mesh_of(findings.frames[0][1]))}
    try:
        _add_wind(inventory, description)
    except InputError as error:
        description["problem"] = str(error).split("\nIt holds:")[0]
        if PRESSURE in inventory.channels and not description["heights"]:
            description["notes"].append("Wind can be derived from its pressure: `windatlas init --pressure`.")
    return description


def _add_wind(inventory: Inventory, description: dict[str, Any]) -> None:
    levels = wind_levels(inventory)
    description["heights"] = sorted(set(sample_heights(inventory, levels, _HEIGHT_SAMPLES)))
    speeds = wind_recipe(inventory, levels, levels.typical, with_direction=False)
    record = assemble(inventory, speeds.winds)
    record = without_padding(record, speeds.winds)
    axis = record.axis
    description |= {
        "start": axis.stamp(0),
        "end": axis.stamp(axis.count - 1),
        "step_seconds": axis.step if axis.count > 1 else None,
        "calendar": axis.calendar,
        "grid": _mesh(record.mesh),
        "has_direction": any(channel.quantity in products.WIND - {"wind_speed"} for channel in inventory.channels),
        "notes": record.notes + ["Values are daily means."] * bool(record.mean_window),
    }
    wind_recipe(inventory, levels, levels.typical, with_direction=True)  # refuses an unknown north


def _stamps(inventory: Inventory) -> dict[str, Any]:
    seconds = np.unique(np.concatenate([stamps.seconds for stamps, _ in inventory.findings.frames]))
    seconds, calendar = seconds[seconds != NO_STAMP], inventory.findings.frames[0][0].calendar
    if not seconds.size:
        return {}
    step = int(np.median(np.diff(seconds))) if seconds.size > 1 else None
    return {
        "start": iso(seconds[0], calendar),
        "end": iso(seconds[-1], calendar),
        "step_seconds": step,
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
