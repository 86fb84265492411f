"""Decide which records a build reads, downloads and caches, and what it takes from each.

The cache takes enough of a record for any other atlas of the same area: every level, and whole years.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from windatlas.calibration.calibrator import Calibrator
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, REAL_CALENDAR, TimeAxis, now
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box, Grid
from windatlas.geo.mesh import surrounding_box
from windatlas.pipeline import download_orders as cds
from windatlas.pipeline.cache_index import HEADERS, CacheRequest, find_folder
from windatlas.pipeline.download_orders import DownloadCache, outline
from windatlas.pipeline.extract import Window
from windatlas.pipeline.plan_grid import Bounds, checked_bounds, explicit_grid, widened
from windatlas.science import atmosphere
from windatlas.settings import GridSettings, RecordSettings, Settings
from windatlas.sources.cf import products
from windatlas.sources.cf.fields import Channel, Field
from windatlas.sources.describe import WIND_OR_LIKE_IT, check_settings, refuse_settings_of_other_kinds, variable_notes
from windatlas.sources.quantities import surface
from windatlas.sources.quantities.levels import LevelHeights
from windatlas.sources.quantities.recipe import Input, InputSpec
from windatlas.sources.quantities.surface import PRESSURE, WaveRecipe, gust_recipe, pressure_recipe, wave_recipe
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
from windatlas.sources.reading import ReadPlanner
from windatlas.sources.record import Inventory, Record, make_record, take_inventory, without_padding
from windatlas.sources.versions import step_versions
from windatlas.storage.concurrency import thread_map
from windatlas.storage.location import Location, is_remote

_DEFAULT_FOLDER = "_extracts"


MAX_BYTES = 10**12  # of one record: about 70 by 70 degrees for 35 years
_PRODUCT = 'product = "era5-cds"'


DEFAULT_HEIGHT = 100.0
FARTHEST_REACH = 2  # times the top level of a record, beyond which a height draws a warning


def input_specs(settings: Settings, method: type[Calibrator] | None) -> list[InputSpec]:
    """List what the settings and the calibration method ask of each record."""
    if settings.reference:
        refuse_settings_of_other_kinds(settings.reference)
    source = InputSpec(role="source", settings=settings.source, quantity=settings.source.kind, period=settings.period)
    specs = [source, *(method.inputs(settings) if method else [])]
    if settings.layers.gusts:
        specs.append(replace(source, role="gusts", quantity="gusts", may_be_partial=True, is_optional=True))
    if settings.waves:
        specs.append(replace(source, role="waves", quantity="waves", settings=settings.waves, may_be_partial=True))
    return specs


class ChosenInputs(NamedTuple):
    """The atlas's heights, the inputs that give them, and warnings about those."""

    heights: tuple[float, ...]
    inputs: dict[str, Input]  # by role
    notes: list[str]


def choose_inputs(
    specs: Sequence[InputSpec], settings: Settings, method: type[Calibrator] | None = None
) -> ChosenInputs:
    """Open the records, and find in each what its spec asks for."""
    inventories = _inventories(specs, settings)
    levels = {
        spec.role: without_crowded_levels(wind_levels(inventories[spec.role]))
        for spec in specs
        if spec.quantity == "wind"
    }
    only_level = next((heights.typical for heights in reversed(levels.values()) if len(heights.typical) == 1), None)
    heights = settings.heights or (method and method.default_heights(settings)) or only_level or [DEFAULT_HEIGHT]
    chosen = ChosenInputs(tuple(heights), {}, [])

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


def requests_for(
    inputs: Mapping[str, Input], windows: Mapping[str, Window], grid: Grid, settings: Settings
) -> dict[str, CacheRequest]:
    """Make the requests for the records that are to be cached, by role."""
    roots = {role: root for role, input in inputs.items() if (root := cache_root(input.spec.settings, settings))}
    requests = thread_map(lambda role: request_for(roots[role], inputs[role], windows[role], grid), roots)
    return dict(zip(roots, requests, strict=True))


def orders_for(settings: Settings) -> list[cds.Order]:
    """List what to order from the Climate Data Store (CDS) for the records with `product = "era5-cds"`."""
    return [_order(role, settings) for role, record in settings.records().items() if record.product == "era5-cds"]


def _inventories(specs: Sequence[InputSpec], settings: Settings) -> dict[str, Inventory]:
    """Take each record's inventory, by role. Roles that share files, as source and gusts do, open them once."""
    first_roles = {id(spec.settings): spec for spec in reversed(specs)}
    openers = [spec for spec in specs if first_roles[id(spec.settings)] is spec]
    results = thread_map(lambda spec: _inventory(spec, settings), openers)
    opened = {id(spec.settings): inventory for spec, inventory in zip(openers, results, strict=True)}
    inventories: dict[str, Inventory] = {}
    for spec in specs:
        shared = opened[id(spec.settings)]
        is_opener = shared.role == spec.role
        inventories[spec.role] = shared if is_opener else replace(shared, role=spec.role, new_headers={})
    return inventories


def _inventory(spec: InputSpec, settings: Settings) -> Inventory:
    if spec.settings.product == "era5-cds":
        return _inventory_of_downloads(spec.role, spec.settings, settings)
    root = cache_root(spec.settings, settings)
    return take_inventory(spec.role, spec.settings, root / HEADERS if root else None)


def _inventory_of_downloads(role: str, record: RecordSettings, settings: Settings) -> Inventory:
    """Take the inventory of a record's downloads. While any is missing, the order's outline stands in."""
    order = _order(next(key for key, section in settings.records().items() if section is record), settings)
    downloads = DownloadCache(order)
    files = [outline(order)] if downloads.missing_days() else downloads.files()
    as_files = {"product": None, "url": [file.url for file in files], "storage_options": dict(files[0].options)}
    return replace(take_inventory(role, record.model_copy(update=as_files)), settings=record)


def _order(role: str, settings: Settings) -> cds.Order:
    west, south, east, north = _extent(settings.grid)
    selection = cds.WAVES if role == "waves" else cds.WIND
    if role == "source" and settings.source.kind == "pressure":
        selection = cds.PRESSURE
        reach = atmosphere.SPLINE_REACH * selection.spacing
        across, along = atmosphere.HALF_SPAN_LONGITUDE + reach, atmosphere.HALF_SPAN_LATITUDE + reach
        west, south, east, north = west - across, south - along, east + across, north + along
    reference = settings.reference
    order = cds.Order(
        role=role,
        folder=_extracts_folder(settings) / "era5-cds" / selection.name,
        selection=selection,
        area=cds.RequestBounds.around(west, south, east, north, selection.spacing),
        days=_days(settings.period, reference.period if reference and role == "source" else None),
    )
    if (size := order.bytes_of(len(order.days))) > MAX_BYTES:
        raise InputError(
            f"{_PRODUCT} would download about {size / 1e12:.1f} TB for the {role}; the limit is "
            f"{MAX_BYTES / 1e12:g} TB. Choose smaller grid.bounds or a shorter period."
        )
    return order


def _extent(settings: GridSettings) -> Bounds:
    """Return the grid's bounds in longitude and latitude."""
    if settings.bounds is None:
        raise InputError(f"{_PRODUCT} must know the area to ask for. Set grid.bounds = [west, south, east, north].")
    crs = crs_.check_crs(settings.crs, "grid.crs")
    west, south, east, north = checked_bounds(settings.bounds, crs)
    one_cell = Grid(crs, (west + east) / 2, (south + north) / 2, east - west, north - south, 1, 1)
    extent = (explicit_grid(settings) or one_cell).extent()
    if not np.isfinite(extent).all():
        raise InputError(f"grid.bounds = {list(settings.bounds)} are not on the globe. Give them in grid.crs's units.")
    return extent


def _extracts_folder(settings: Settings) -> Location:
    root = Location(settings.extract.url or f"{settings.output}/{_DEFAULT_FOLDER}", settings.storage_options)
    if f"{root.url}/".startswith(f"{settings.output}/{settings.name}/"):
        raise InputError(
            f"extract.url ({root}) lies inside the atlas's folder, where it would be lost when the atlas is replaced. "
            "Choose another folder."
        )
    return root


def _days(period: tuple[int, int] | None, calibrated_on: tuple[int, int] | None) -> list[date]:
    """List the days to order: those of the atlas's period and of the calibration's, and all between them."""
    if period is None:
        raise InputError(f"{_PRODUCT} must know the years to ask for. Set them, such as period = [1991, 2020].")
    last = cds.last_day()
    if period[0] < cds.FIRST_DAY.year or period[1] > last.year:
        raise InputError(
            f"period = {list(period)} reaches outside ERA5, whose whole months run from {cds.FIRST_DAY} to {last}. "
            "Choose years within that."
        )
    years = [*period, *(calibrated_on or ())]
    return cds.days_between(max(date(min(years), 1, 1), cds.FIRST_DAY), min(date(max(years), 12, 31), last))


def cache_root(record: RecordSettings, settings: Settings) -> Location | None:
    """Return the folder of the extracts if this record is to be cached, which by default only a remote one is."""
    root = _extracts_folder(settings)
    if settings.extract.keep is not None:
        return root if settings.extract.keep else None
    is_archive = any(is_remote(url) and not url.startswith(f"{root.url}/") for url in record.url)
    return root if is_archive or record.product == "era5" else None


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


def _record(inventory: Inventory, channels: list[Channel], timed_by: Sequence[Channel]) -> Record:
    record = make_record(inventory, channels, timed_by)
    # Other padding is found while extracting, which costs no read. Stamps in the future are worth a look first.
    if record.axis.calendar == REAL_CALENDAR and record.axis.start < now() < record.axis.end:
        return without_padding(record, timed_by)
    return record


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


def _direction_channels(levels: LevelHeights) -> set[Channel]:
    return {Channel(quantity, level) for quantity in (DIRECTION, NORTHWARD) for level in levels.levels}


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


def _axis_in_period(spec: InputSpec, axis: TimeAxis) -> TimeAxis | None:
    """Crop the axis to the input's period. Returns None for an optional input that has no step in it."""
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


def require_period(axis: TimeAxis, period: tuple[int, int], key: str, role: str) -> None:
    """Refuse a period, given by the setting `key`, that reaches outside a record's years."""
    if not all(year in axis.years for year in period):
        raise InputError(
            f"{key} = {list(period)} reaches outside the {role}, which has values from {axis}. "
            "Choose years within that, or add the missing files."
        )


def request_for(root: Location, input: Input, window: Window, grid: Grid) -> CacheRequest:
    """Make the request that has the cache hold an input's record around `grid`."""
    channels, fields = _at_every_level(input)
    planner = ReadPlanner(fields, channels, window.mesh, _whole_years(input))
    versions = step_versions(planner)
    folder, index = find_folder(root, input, versions.is_assumed)
    north_unstated = _north_unstated(fields) & channels
    return CacheRequest(
        role=input.spec.role,
        root=root,
        folder=folder,
        index=index,
        fields=fields,
        planner=planner,
        versions=versions,
        record_axis=input.record.axis,
        opening=input.inventory.opening,
        on_grid=_on_grid(input, fields) - north_unstated,
        north_unstated=north_unstated,
        mean_window=input.record.mean_window,
        parents=input.record.parents,
        needed=window.box,
        padded=_padded_box(window, grid),
        new_headers=input.inventory.new_headers,
    )


def _at_every_level(input: Input) -> tuple[set[Channel], list[Field]]:
    """Return the input's channels and fields, with those that other heights need if they fit in one record."""
    channels, inventory = set(input.recipe.channels), input.inventory
    if input.spec.quantity == "wind":
        with suppress(InputError):
            levels = without_crowded_levels(wind_levels(inventory))
            recipe = wind_recipe(inventory, levels, levels.typical, with_direction=input.has_direction)
            every = channels | set(recipe.channels)
            return every, make_record(inventory, every, timed_by=recipe.winds).fields
    return channels, input.record.fields


def _north_unstated(fields: list[Field]) -> frozenset[Channel]:
    """Return the channels whose files do not say which north they have, or disagree. They still give a speed."""
    norths: dict[Channel, set[str | None]] = defaultdict(set)
    for field in fields:
        for channel in field.channels:
            norths[channel].add(field.north)
    return frozenset(channel for channel, stated in norths.items() if None in stated or len(stated) > 1)


def _whole_years(input: Input) -> TimeAxis:
    """Return all the steps that the record has in the input's years, at the input's time step."""
    record, axis = input.record.axis, input.axis
    stride, first = axis.step // record.step, (axis.start - record.start) // record.step
    at_that_step = record.part(range(first % stride, record.count, stride))
    return at_that_step.part(at_that_step.steps_in_years(axis.years[0], axis.years[-1]))


def _on_grid(input: Input, fields: list[Field]) -> frozenset[Channel]:
    """Return the channels whose directions refer to the grid's north."""
    if isinstance(input.recipe, WaveRecipe) and input.recipe.on_grid:
        return frozenset(channel for channel in input.recipe.channels if channel.quantity.endswith("direction"))
    return frozenset(channel for field in fields if field.north == "grid" for channel in field.channels)


def _padded_box(window: Window, grid: Grid) -> Box:
    """Return the nodes around the grid's outer edges, and one more, which a cropped grid's bounds may reach."""
    row, column = window.mesh.positions(*grid.outline(grid.crs), grid.crs, reach=np.inf)
    row = np.concatenate([row, [window.box.rows[0], window.box.rows[-1]]])
    column = np.concatenate([column, [window.box.columns[0], window.box.columns[-1]]])
    return widened(surrounding_box(row, column) or window.box, window.mesh, 1)


def require_waves_for_roughness(waves: Input, source: Input) -> None:
    has_measures = {Channel("wave_height"), Channel("wave_peak_period")}.issubset(waves.recipe.channels)
    if not has_measures or not source.record.axis.steps_between(waves.record.axis.start, waves.record.axis.end):
        raise InputError(
            "pressure.sea_roughness = \"waves\" needs the total sea's height and peak period within the source's "
            f'period ({source.record.axis}). Add them, or choose "charnock".'
        )
