"""Which records are kept apart from the atlas, and how much of each: enough for any other atlas of the same area."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from windatlas.core.errors import InputError
from windatlas.core.timeaxis import TimeAxis
from windatlas.geo.grid import Box, Grid
from windatlas.geo.mesh import surrounding_box
from windatlas.pipeline.extract.extraction import Window
from windatlas.pipeline.keep.request import Request, find_folder
from windatlas.pipeline.planning.grid import widened
from windatlas.settings import RecordSettings, Settings
from windatlas.sources.cf.fields import Channel, Field
from windatlas.sources.quantities.recipe import Input
from windatlas.sources.quantities.surface import WaveRecipe
from windatlas.sources.quantities.wind import wind_levels, wind_recipe, without_crowded_levels
from windatlas.sources.reading import ReadPlanner
from windatlas.sources.record import make_record
from windatlas.storage.concurrency import each
from windatlas.storage.location import Location, is_remote

_DEFAULT_FOLDER = "_extracts"


def extracts_folder(settings: Settings) -> Location:
    root = Location(settings.extract.url or f"{settings.output}/{_DEFAULT_FOLDER}", settings.storage_options)
    if f"{root.url}/".startswith(f"{settings.output}/{settings.name}/"):
        raise InputError(
            f"extract.url ({root}) lies inside the atlas's folder, where it would be lost when the atlas is replaced. "
            "Choose another folder."
        )
    return root


def root_for(record: RecordSettings, settings: Settings) -> Location | None:
    """The folder of the extracts, if this record is to be kept."""
    root = extracts_folder(settings)
    if settings.extract.keep is not None:
        return root if settings.extract.keep else None
    is_archive = any(is_remote(url) and not url.startswith(f"{root.url}/") for url in record.url)
    return root if is_archive or record.product == "era5" else None


def requests_for(
    inputs: Mapping[str, Input], windows: Mapping[str, Window], grid: Grid, settings: Settings
) -> dict[str, Request]:
    """By role, for the records that are to be kept."""
    roots = {role: root for role, input in inputs.items() if (root := root_for(input.spec.settings, settings))}
    requests = each(lambda role: request_for(roots[role], inputs[role], windows[role], grid), roots)
    return dict(zip(roots, requests, strict=True))


def request_for(root: Location, input: Input, window: Window, grid: Grid) -> Request:
    folder, index = find_folder(root, input)
    channels, fields = _at_every_level(input)
    north_unstated = _north_unstated(fields) & channels
    return Request(
        role=input.spec.role,
        root=root,
        folder=folder,
        index=index,
        fields=fields,
        planner=ReadPlanner(fields, channels, window.mesh, _whole_years(input)),
        on_grid=_on_grid(input, fields) - north_unstated,
        north_unstated=north_unstated,
        mean_window=input.record.mean_window,
        needed=window.box,
        ample=_ample_box(window, grid),
        new_headers=input.inventory.new_headers,
    )


def _at_every_level(input: Input) -> tuple[set[Channel], list[Field]]:
    """The input's channels, and those that other heights would need, unless these cannot be part of one record."""
    channels, inventory = set(input.recipe.channels), input.inventory
    if input.spec.quantity == "wind":
        with suppress(InputError):
            levels = without_crowded_levels(wind_levels(inventory))
            recipe = wind_recipe(inventory, levels, levels.typical, with_direction=input.has_direction)
            every = channels | set(recipe.channels)
            return every, make_record(inventory, every, timed_by=recipe.winds).fields
    return channels, input.record.fields


def _on_grid(input: Input, fields: list[Field]) -> frozenset[Channel]:
    if isinstance(input.recipe, WaveRecipe) and input.recipe.on_grid:
        return frozenset(channel for channel in input.recipe.channels if channel.quantity.endswith("direction"))
    return frozenset(channel for field in fields if field.north == "grid" for channel in field.channels)


def _north_unstated(fields: list[Field]) -> frozenset[Channel]:
    """The channels whose files do not say which north they have, or disagree. A speed alone can be read from them."""
    norths: dict[Channel, set[str | None]] = defaultdict(set)
    for field in fields:
        for channel in field.channels:
            norths[channel].add(field.north)
    return frozenset(channel for channel, stated in norths.items() if None in stated or len(stated) > 1)


def _whole_years(input: Input) -> TimeAxis:
    """All that the record has of the input's years, at the input's step."""
    record, axis = input.record.axis, input.axis
    stride, first = axis.step // record.step, (axis.start - record.start) // record.step
    at_that_step = record.part(range(first % stride, record.count, stride))
    return at_that_step.part(at_that_step.steps_in_years(axis.years[0], axis.years[-1]))


def _ample_box(window: Window, grid: Grid) -> Box:
    """The nodes around the grid's outer edges, and one more, which the bounds of a cropped grid may reach."""
    row, column = window.mesh.positions(*grid.outline(grid.crs), grid.crs, reach=np.inf)
    row = np.concatenate([row, [window.box.rows[0], window.box.rows[-1]]])
    column = np.concatenate([column, [window.box.columns[0], window.box.columns[-1]]])
    return widened(surrounding_box(row, column) or window.box, window.mesh, 1)
