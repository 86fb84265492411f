"""What was understood of gridded files, and what a build leaves unused."""

from collections.abc import Collection
from typing import Any

import numpy as np

from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, iso
from windatlas.geo import crs as crs_
from windatlas.geo.mesh import Mesh
from windatlas.settings.model import ReferenceSettings
from windatlas.sources.axes import merged_mesh
from windatlas.sources.cf import products
from windatlas.sources.cf.fields import FileCoverage
from windatlas.sources.cf.times import valid_seconds
from windatlas.sources.quantities.levels import LevelHeights, sample_heights
from windatlas.sources.quantities.surface import PRESSURE
from windatlas.sources.quantities.wind import DIRECTION, EASTWARD, NORTHWARD, SPEED, wind_levels, wind_recipe
from windatlas.sources.record import HOLDINGS_LEAD, TABLE_SETTINGS, Inventory, Record, make_record, without_padding

WIND_OR_LIKE_IT = products.WIND | {products.LIKE_WIND}
_OF_SERIES = ["shear_exponent", "north", "level_heights", "time_mean", "time_shift"]
_NOT_FOR_KIND = {
    "map": [*_OF_SERIES, *TABLE_SETTINGS],
    "measurements": ["group", "levels", "variables", "crs", "select", *_OF_SERIES],
}

_HEIGHT_SAMPLES = 24


def _reasons_by_variable(inventory: Inventory, quantities: Collection[str] | None = None) -> dict[str, str]:
    """Say why variables of these `quantities`, or of any, are not used. Each reason begins with the name."""
    reasons = {
        problem.variable: problem.text
        for problem in inventory.findings.problems
        if quantities is None or problem.quantity in quantities
    }
    return reasons | _lone_winds(inventory) if quantities is None or SPEED in quantities else reasons


def _lone_winds(inventory: Inventory) -> dict[str, str]:
    """Find the directions and components that lack their speed or other component at all their levels."""
    levels_of = {
        quantity: {channel.level for channel in inventory.channels if channel.quantity == quantity}
        for quantity in (SPEED, EASTWARD, NORTHWARD)
    }
    with_vector = levels_of[EASTWARD] & levels_of[NORTHWARD]
    needs = {
        DIRECTION: (levels_of[SPEED] | with_vector, "speed"),
        EASTWARD: (with_vector, "northward component"),
        NORTHWARD: (with_vector, "eastward component"),
    }
    reasons = {}
    for field in inventory.findings.fields:
        if field.quantity in needs:
            levels, partner = needs[field.quantity]
            if levels.isdisjoint(field.levels):
                reasons[field.name] = f"{field.name} has no {partner} beside it at {field.levels[0]}"
    return reasons


def variable_notes(inventory: Inventory, quantities: Collection[str]) -> list[str]:
    """Make a warning for each variable of these `quantities` that a build does not use."""
    if inventory.settings.product:  # the user did not choose its variables, and cannot change them
        return []
    return [
        f"Not used from the {inventory.role}: {reason}."
        for reason in _reasons_by_variable(inventory, quantities).values()
    ]


def refuse_settings_of_other_kinds(reference: ReferenceSettings) -> None:
    """Refuse settings that a reference of this kind cannot use."""
    if given := [key for key in _NOT_FOR_KIND.get(reference.kind, []) if getattr(reference, key) not in (None, [], {})]:
        named = ", ".join(f"reference.{key}" for key in given)
        raise InputError(f'reference.kind = "{reference.kind}" takes no {named}. Leave that out.')


def check_settings(inventory: Inventory, record: Record, levels: LevelHeights | None) -> list[str]:
    """Name each setting that has no effect. None is refused, since settings that built an atlas must keep doing so.

    `levels` are those of the wind, and None for a record of pressure or waves.
    """
    settings, role, fields = inventory.settings, inventory.role, inventory.findings.fields
    needless = {}
    further = {dimension for field in fields for dimension in field.positions}
    if absent := sorted(settings.select.keys() - further):
        needless[f"select.{absent[0]}"] = "it is no further dimension; period and grid.bounds choose times and places"
    if settings.group and all(file.kind == "file" for file in inventory.files):
        needless["group"] = "it serves only Zarr stores and Icechunk repositories"
    if settings.levels and levels is None:
        needless["levels"] = f"no wind is read from the {role}"
    for entry in settings.variables:
        has_heights = any(level.kind == "height" for f in fields if f.name == entry.name for level in f.levels)
        is_read = any(field.name == entry.name for field in record.fields)
        if entry.height and entry.heights:
            needless[f"variables.height or heights of {entry.name}"] = "only one of them can count"
        elif entry.height and is_read and not has_heights:
            needless[f"variables.height of {entry.name}"] = "its quantity has no height"
    if settings.shear_exponent is not None and (levels is None or len(levels.levels) > 1):
        needless["shear_exponent"] = "it serves only a record with wind at one height"
    if settings.level_heights and not (levels and any(level.kind == "model" for level in levels.levels)):
        needless["level_heights"] = "no wind is read on model levels"
    elif settings.level_heights and levels and levels.method == "height":
        needless["level_heights"] = "the files give the heights of their levels"
    if settings.time_mean and record.axis.step != DAY:
        needless["time_mean"] = "it serves only a record with one value a day"
    if settings.north == "grid" and record.mesh.is_lonlat:
        needless["north"] = "the north of a grid of latitudes and longitudes is true north"
    return [f"{role}.{key} has no effect: {why}." for key, why in needless.items()]


def describe_grid(inventory: Inventory) -> dict[str, Any]:
    """Make the JSON of `windatlas inspect`. `problem` says why the files are no source of wind, or is None."""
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
    """Describe each data variable: what it was recognised as, or why it is not used."""
    findings, reasons = inventory.findings, _reasons_by_variable(inventory)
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
    """Add the wind to a description step by step, so that what is known before a refusal is still shown."""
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


def _period(frames: list[FileCoverage]) -> dict[str, Any]:
    """Describe the period of files that may have no wind."""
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
    """Describe a mesh's size, CRS, spacing and bounds."""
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
