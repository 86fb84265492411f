"""Which records a build reads, what it takes from each, and what a user should know about them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from windatlas.calibration.calibrator import Calibrator
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, REAL_CALENDAR, TimeAxis, now
from windatlas.pipeline.compute.context import require_period
from windatlas.pipeline.keep.request import HEADERS
from windatlas.pipeline.planning.keeping import root_for
from windatlas.pipeline.planning.ordering import inventory_of_downloads
from windatlas.settings import Settings
from windatlas.sources.cf import products
from windatlas.sources.cf.fields import Channel
from windatlas.sources.describe import WIND_OR_LIKE_IT, check_settings, refuse_settings_of_other_kinds, variable_notes
from windatlas.sources.quantities import surface
from windatlas.sources.quantities.levels import LevelHeights
from windatlas.sources.quantities.recipe import Input, InputSpec
from windatlas.sources.quantities.surface import PRESSURE, gust_recipe, pressure_recipe, wave_recipe
from windatlas.sources.quantities.wind import (
    DIRECTION,
    NORTHWARD,
    SPEED,
    WindRecipe,
    describe_heights,
    wind_levels,
    wind_recipe,
    without_crowded_levels,
)
from windatlas.sources.record import Inventory, Record, make_record, take_inventory, without_padding
from windatlas.storage.concurrency import each

DEFAULT_HEIGHT = 100.0
FARTHEST_REACH = 2  # times the top level of a record, beyond which a height draws a warning


class Chosen(NamedTuple):
    heights: tuple[float, ...]
    inputs: dict[str, Input]  # by role
    notes: list[str]


def input_specs(settings: Settings, method: type[Calibrator] | None) -> list[InputSpec]:
    if settings.reference:
        refuse_settings_of_other_kinds(settings.reference)
    source = InputSpec(role="source", settings=settings.source, quantity=settings.source.kind, period=settings.period)
    specs = [source, *(method.inputs(settings) if method else [])]
    if settings.layers.gusts:
        specs.append(replace(source, role="gusts", quantity="gusts", may_be_partial=True, is_optional=True))
    if settings.waves:
        specs.append(replace(source, role="waves", quantity="waves", settings=settings.waves, may_be_partial=True))
    return specs


def choose_inputs(specs: Sequence[InputSpec], settings: Settings, method: type[Calibrator] | None = None) -> Chosen:
    """Open the records, and find in each what its spec asks for."""
    inventories = _inventories(specs, settings)
    levels = {
        spec.role: without_crowded_levels(wind_levels(inventories[spec.role]))
        for spec in specs
        if spec.quantity == "wind"
    }
    only_level = next((found.typical for found in reversed(levels.values()) if len(found.typical) == 1), None)
    heights = settings.heights or (method and method.default_heights(settings)) or only_level or [DEFAULT_HEIGHT]
    chosen = Chosen(tuple(heights), {}, [])

    for spec in specs:
        inventory = inventories[spec.role]
        match spec.quantity:
            case "wind":
                input, notes = _wind(spec, inventory, levels[spec.role], spec.heights or chosen.heights, settings)
            case "pressure":
                input, notes = _pressure(
                    spec, inventory, with_temperatures=settings.pressure.stability == "temperature"
                )
            case "waves":
                input, notes = _waves(spec, inventory)
            case "gusts":
                input, notes = _gusts(spec, inventory)
        chosen.notes.extend(notes)
        if input and (spec.role == "source" or spec.settings is not settings.source):
            chosen.notes.extend(check_settings(inventory, input.record, levels.get(spec.role)))
        if input and (axis := _axis_in_period(spec, input.axis)):
            chosen.inputs[spec.role] = replace(input, axis=axis)
    return chosen


def require_waves_for_roughness(waves: Input, source: Input) -> None:
    has_measures = {Channel("wave_height"), Channel("wave_peak_period")}.issubset(waves.recipe.channels)
    if not has_measures or not source.record.axis.steps_between(waves.record.axis.start, waves.record.axis.end):
        raise InputError(
            "pressure.sea_roughness = \"waves\" needs the total sea's height and peak period within the source's "
            f'period ({source.record.axis}). Add them, or choose "charnock".'
        )


def _inventories(specs: Sequence[InputSpec], settings: Settings) -> dict[str, Inventory]:
    """By role. Roles that share their files, as the source and its gusts do, open them once."""
    first_roles = {id(spec.settings): spec for spec in reversed(specs)}
    openers = [spec for spec in specs if first_roles[id(spec.settings)] is spec]
    opened = each(lambda spec: _inventory(spec, settings), openers)
    inventories: dict[str, Inventory] = {}
    for spec in specs:
        found = next(found for opener, found in zip(openers, opened, strict=True) if opener.settings is spec.settings)
        inventories[spec.role] = found if found.role == spec.role else replace(found, role=spec.role, new_headers={})
    return inventories


def _inventory(spec: InputSpec, settings: Settings) -> Inventory:
    if spec.settings.product == "era5-cds":
        return inventory_of_downloads(spec.role, spec.settings, settings)
    root = root_for(spec.settings, settings)
    return take_inventory(spec.role, spec.settings, root / HEADERS if root else None)


def _axis_in_period(spec: InputSpec, axis: TimeAxis) -> TimeAxis | None:
    if spec.period is None:
        return axis
    if not spec.may_be_partial:
        require_period(axis, spec.period, spec.period_key, spec.role)
    if steps := axis.steps_in_years(*spec.period):
        return axis.part(steps)
    if spec.is_optional:
        return None
    raise InputError(
        f"The {spec.role} ({axis}) have no values within {spec.period_key} = {list(spec.period)}. Change that period, "
        "or give files that cover it."
    )


def _record(inventory: Inventory, channels: list[Channel], timed_by: Sequence[Channel]) -> Record:
    record = make_record(inventory, channels, timed_by)
    # Other padding is found while extracting, which costs no read. Stamps in the future are worth a look first.
    if record.axis.calendar == REAL_CALENDAR and record.axis.start < now() < record.axis.end:
        return without_padding(record, timed_by)
    return record


def _wind(
    spec: InputSpec, inventory: Inventory, levels: LevelHeights, heights: tuple[float, ...], settings: Settings
) -> tuple[Input | None, list[str]]:
    is_source = spec.role == "source"
    is_source_again = spec.settings is settings.source and not is_source
    is_calibrated = spec.settings is settings.source and settings.reference is not None  # which brings it to any height
    notes = [] if is_calibrated else _check_reach(inventory, levels.typical, heights)
    recipe = wind_recipe(inventory, levels, heights, with_direction=is_source or spec.wants_direction)
    record = _record(inventory, recipe.channels, recipe.winds)
    notes += record.notes + variable_notes(inventory, WIND_OR_LIKE_IT) + _daily_cautions(spec, record, recipe)
    if is_source and not recipe.with_direction and inventory.channels & _direction_channels(levels):
        notes.append(
            "The source's wind direction is not used, because it is missing at a level that the atlas's heights need."
        )
    if is_source and settings.layers.air_density:
        has_density, remarks = surface.offers_density(inventory, record)
        notes += remarks
        if has_density:
            recipe = replace(recipe, with_density=True)
            record = replace(record, fields=make_record(inventory, recipe.channels, recipe.winds).fields)
    input = Input(
        spec=spec,
        inventory=inventory,
        record=record,
        recipe=recipe,
        axis=record.axis,
        levels=levels.typical,
        has_direction=recipe.with_direction,
    )
    return input, [] if is_source_again else notes


def _direction_channels(levels: LevelHeights) -> set[Channel]:
    return {Channel(quantity, level) for quantity in (DIRECTION, NORTHWARD) for level in levels.levels}


def _check_reach(inventory: Inventory, levels: tuple[float, ...], heights: tuple[float, ...]) -> list[str]:
    """Refuse heights that a record says nothing of, and warn of those far above it."""
    role, top = inventory.role, levels[-1]
    others = [height for height in heights if not np.isclose(height, top)]
    if len(levels) == 1 and others and inventory.settings.shear_exponent is None:
        raise InputError(
            f"The {role} has wind at {top:g} m only, so it cannot give the wind at {describe_heights(others)}. Set "
            f"heights = [{top:g}], or set {role}.shear_exponent (about 0.11 at sea)"
            + (", or add a [reference]." if role == "source" else ".")
            + "".join(f"\n{note}" for note in variable_notes(inventory, WIND_OR_LIKE_IT))
        )
    if far := [height for height in heights if height > FARTHEST_REACH * top]:
        return [
            f"{describe_heights(far)} is extrapolated from the {role}'s top level of {top:g} m, over twice as high."
        ]
    return []


def _daily_cautions(spec: InputSpec, record: Record, recipe: WindRecipe) -> list[str]:
    if record.mean_window:
        has_speed = any(channel.quantity == SPEED for channel in recipe.winds)
        means = "daily means" if has_speed else "daily means of u and v, which understate even the mean speed"
        return [
            f"The {spec.role} holds {means}. They cannot give a reliable distribution, power density or extremes, so "
            "use hourly or 6-hourly values for those."
        ]
    if record.axis.step == DAY and spec.settings.time_mean is None:
        return [
            f"The {spec.role} has one value a day, and does not say whether these are means; they are taken as "
            f"instants. Daily means understate the wind and its extremes. Set {spec.role}.time_mean to true or false."
        ]
    return []


def _pressure(spec: InputSpec, inventory: Inventory, with_temperatures: bool) -> tuple[Input | None, list[str]]:
    recipe = pressure_recipe(inventory, with_temperatures)
    record = _record(inventory, recipe.channels, [PRESSURE])
    if any(surface.share_of_steps(inventory, record, temperature) < 0.9 for temperature in recipe.channels[1:]):
        raise InputError(
            f"The temperatures in {record.origin} are not on the same grid and time steps as the pressure. Regrid them "
            "to match, or choose another pressure.stability."
        )
    notes = record.notes + variable_notes(inventory, frozenset({PRESSURE.quantity}))
    if record.axis.step >= DAY:
        notes.append(
            "Daily pressure smooths the gradients: the mean wind comes out some 5 % low without a reference, "
            "and the extremes far too low, with or without one."
        )
    return Input(
        spec=spec, inventory=inventory, record=record, recipe=recipe, axis=record.axis, has_direction=True
    ), notes


def _waves(spec: InputSpec, inventory: Inventory) -> tuple[Input | None, list[str]]:
    recipe = wave_recipe(inventory)
    record = _record(inventory, recipe.channels, recipe.channels)
    notes = record.notes + variable_notes(inventory, products.WAVES)
    return Input(spec=spec, inventory=inventory, record=record, recipe=recipe, axis=record.axis), notes


def _gusts(spec: InputSpec, inventory: Inventory) -> tuple[Input | None, list[str]]:
    notes, recipe = variable_notes(inventory, products.GUSTS), gust_recipe(inventory)
    if recipe is None:
        return None, notes
    try:
        record = _record(inventory, recipe.channels, recipe.channels)
    except InputError as error:
        return None, [*notes, f"The source's gusts are not used. {error}"]
    notes += record.notes + recipe.cautions(record.axis.step)
    return Input(spec=spec, inventory=inventory, record=record, recipe=recipe, axis=record.axis), notes
