"""The commands that lead to an atlas: `inspect`, `init`, `fetch`, `plan` and `build`."""

import os
import time
from collections.abc import Iterable
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from windatlas.cli.options import (
    Anonymous,
    ConfigArgument,
    Group,
    InputFiles,
    JsonOption,
    MeasuredLatitude,
    MeasuredLongitude,
    OverwriteOption,
    record_settings,
    table_settings,
    with_table_options,
)
from windatlas.cli.printing import command_line, describe_bytes, for_this_terminal, list_numbers, print_json
from windatlas.cluster import startup
from windatlas.core.errors import InputError
from windatlas.core.wording import describe_seconds, plural
from windatlas.tables.measurements.options import TableOptions

if TYPE_CHECKING:
    from windatlas.pipeline.build import BuildResult
    from windatlas.pipeline.cache import CacheSummary
    from windatlas.pipeline.download import DownloadSummary
    from windatlas.pipeline.estimate import Estimate


_NAMES_SHOWN = 25

ConfigOption = Annotated[Path, typer.Option("-o", "--output", metavar="CONFIG", help="The settings file to write.")]


@with_table_options(without=("exclude",))
def inspect(
    files: InputFiles, as_json: JsonOption = False, anon: Anonymous = False, group: Group = None, *, table: TableOptions
) -> None:
    """Show what windatlas finds in gridded files or in measurements."""
    from windatlas.studies.inspection import inspect_files

    description = inspect_files(record_settings(files, anon, group), table)
    if as_json:
        print_json(description)
    else:
        print(_grid_text(description) if description["kind"] == "grid" else _table_text(description))


def _table_text(description: dict[str, Any]) -> str:
    """Write the description of measurements for the terminal."""
    from windatlas.core.timeaxis import describe_step

    meaning = "instants" if description["instants"] else "starts of intervals"
    step = describe_step(description["step_seconds"])
    lines = [
        f"Measurements in {plural(description['files'], 'file')}",
        f"  Time     {description['start']} to {description['end']}, every {step} ({meaning})",
    ]
    if description["latitude"] is not None:
        lines.append(f"  Place    latitude {description['latitude']:g}, longitude {description['longitude']:g}")
    if description["waves"]:
        lines.append(f"  Waves    {', '.join(description['waves']).replace('_', ' ')}")
    if description["dropped"]:
        reasons = [f"{reason}: {rows:,} rows" for reason, rows in description["dropped"].items()]
        lines.append(f"  Dropped  {', '.join(reasons)}")
    if description["heights"]:
        lines.append("Wind, before quality filters\n    Height      Mean     Values  Coverage")
    for height, mean, count in zip(
        description["heights"], description["mean_wind_speed"], description["count"], strict=True
    ):
        level = f"{height:g} m" if height else "unknown"
        lines.append(f"  {level:>8} {mean:5.2f} m/s {count:10,} {100 * count / description['steps']:7.1f} %")
    return "\n".join(
        [*lines, *_column_lines(description["columns"], len(description["unused"])), *description["assumptions"]]
    )


def _column_lines(columns: list[dict[str, Any]], unused: int) -> list[str]:
    """List the columns that are used, with the wind first."""
    wind_first = sorted(columns, key=lambda column: column["is"] not in ("wind_speed", "wind_direction"))
    shown = wind_first[:_NAMES_SHOWN]
    width = max(len(column["name"]) for column in shown)
    lines = ["Columns"]
    for column in shown:
        level = f" at {column['height']:g} m" if column["height"] else ""
        lines.append(f"  {column['name']:<{width}}  {column['is']}{level}")
    others = len(columns) - len(shown) + unused
    if others:
        lines.append(f"  and {others} more, of which {unused} not used; --json lists all")
    return lines


def _grid_text(description: dict[str, Any]) -> str:
    """Write the description of gridded data for the terminal."""
    from windatlas.core.timeaxis import REAL_CALENDAR, describe_step
    from windatlas.geo.crs import describe_box

    lines = [f"Gridded data in {plural(description['files'], 'file')}"]
    if description["start"]:
        step = f", every {describe_step(description['step_seconds'])}" if description["step_seconds"] else ""
        calendar = "" if description["calendar"] == REAL_CALENDAR else f" ({description['calendar']} calendar)"
        lines.append(f"  Time     {description['start']} to {description['end']}{step}{calendar}")
    if description["grid"]:
        grid = description["grid"]
        units = "°" if grid["spacing_units"] == "degree" else " m"
        spacing = f", {grid['spacing'][0]:g}{units} by {grid['spacing'][1]:g}{units} apart" if grid["spacing"] else ""
        lines.append(f"  Grid     {grid['columns']} x {grid['rows']} nodes{spacing}; {grid['projection']}")
        lines.append(f"  Area     {describe_box(*grid['bounds'])}")
    if description["heights"]:
        direction = "with" if description["has_direction"] else "without"
        lines.append(f"  Wind     at {list_numbers(description['heights'])} m, {direction} direction")
    verdict = description["problem"] or "An atlas can be built from this: `windatlas init` writes the settings."
    return "\n".join([*lines, *_variable_lines(description["variables"]), *description["notes"], verdict])


def _variable_lines(variables: list[dict[str, Any]]) -> list[str]:
    """List the variables, with those in use first, and every one that has a reason for not being used."""
    used_first = sorted(variables, key=lambda variable: not variable["is"])
    shown = used_first[:_NAMES_SHOWN] + [variable for variable in used_first[_NAMES_SHOWN:] if variable["reason"]]
    width = max((len(variable["name"]) for variable in shown), default=0)
    lines = ["Variables"]
    for variable in shown:
        if variable["is"]:
            meaning = f"{variable['is']} at {', '.join(variable['levels'])}"
            if variable["reason"]:
                meaning += f"; but {variable['reason']}"
        elif variable["reason"]:
            meaning = f"not used: {variable['reason'].removeprefix(variable['name']).strip()}"
        elif variable["description"]:
            meaning = f"not used ({variable['description']})"
        else:
            meaning = "not used"
        lines.append(f"  {variable['name']:<{width}}  {meaning}")
    if len(variables) > len(shown):
        lines.append(f"  and {len(variables) - len(shown)} more; --json lists all")
    return lines


class North(StrEnum):
    true = "true"
    grid = "grid"


@with_table_options()
def init(
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="FILE...", help="Paths or URLs of files, folders, globs or Zarr stores."),
    ] = None,
    config: ConfigOption = Path("atlas.toml"),
    area: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="W S E N", help="Build this box from ERA5, in place of files. Its edges are in degrees."),
    ] = None,
    period: Annotated[
        tuple[int, int] | None,
        typer.Option(metavar="FIRST LAST", help="The years to build with --area. The default is all since 1940."),
    ] = None,
    reference: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="Calibrate on this record of a finer model.")
    ] = None,
    north: Annotated[
        North | None, typer.Option(help="Say which north the winds of a projected grid refer to, if you are asked.")
    ] = None,
    pressure: Annotated[bool, typer.Option("--pressure", help="Derive the wind from sea-level pressure.")] = False,
    anon: Anonymous = False,
    group: Group = None,
    latitude: MeasuredLatitude = None,
    longitude: MeasuredLongitude = None,
    *,
    table: TableOptions,
) -> None:
    """Write the settings for an atlas, from files or an area of ERA5.

    The settings build as they stand, at the usual hub heights that the source can give and with a reference turbine.
    Their comments show how to calibrate on a model, a map or measurements.
    """
    if area:
        if any([files, reference, north, pressure, anon, group, table_settings(table, latitude, longitude)]):
            raise InputError("--area takes no files, and only --period and -o. Add the rest to the file it writes.")
        _init_area(config, area, period)
        return
    if not files:
        raise InputError("Name the files to build from, or a box to build from ERA5: --area W S E N.")
    if period:
        raise InputError("--period goes with --area. For files, set period in the file that is written.")
    from windatlas.cli.starter import write_starter

    source = record_settings(files, anon, group)
    source |= table_settings(table, latitude, longitude)
    if pressure:
        source["kind"] = "pressure"
    if north:
        source["north"] = north.value
    starter, plan = write_starter(config, source, {"url": reference} if reference else None)
    grid, heights = plan.grid, starter.describe_heights()
    print(f"Wrote {config}: {grid.nx} x {grid.ny} cells at {heights}, {plan.source.axis}.")
    print("Next: " + command_line("build", config))


def _init_area(config: Path, area: tuple[float, float, float, float], period: tuple[int, int] | None) -> None:
    from windatlas.cli.starter import write_area_starter

    starter, bounds = write_area_starter(config, area, period)
    widened = "" if bounds == area else " (widened to hold nodes of ERA5)"
    years = f"{period[0]} to {period[1]}" if period else "all years since 1940"
    print(f"Wrote {config}: ERA5 at {starter.describe_heights()} within {list_numbers(bounds)}{widened}, {years}.")
    print("It needs a key to the Climate Data Store, in CDSAPI_KEY or ~/.cdsapirc.")
    print("Next: " + command_line("build", config))


def fetch(
    config: ConfigArgument,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this dask scheduler's cluster.")] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=5000, help="The number of workers to start. The default is one a core."),
    ] = None,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Read everything again, even where the archive shows no change.")
    ] = False,
) -> None:
    """Download and keep the data that an atlas needs, and stop there.

    A build does this by itself. Use fetch to download ahead of it.
    """
    from windatlas.pipeline.build import fetch
    from windatlas.pipeline.download import DownloadSummary
    from windatlas.settings import load_settings

    summaries = fetch(load_settings(config, workers=workers), scheduler, refresh, for_this_terminal())
    for summary in summaries:
        print(
            "\n".join(_download_lines([summary]) if isinstance(summary, DownloadSummary) else _extract_lines([summary]))
        )
    if refresh and summaries:
        print("Atlases that were built before keep their values until they are built with --overwrite.")


def _download_lines(downloads: Iterable["DownloadSummary"]) -> list[str]:
    """Say where the downloads from the CDS are cached, how large they are and how to remove them."""
    lines = []
    for download in downloads:
        size = describe_bytes(download.bytes)
        if download.bytes_to_download:
            more, requests = describe_bytes(download.bytes_to_download), plural(download.requests, "request")
            size += f" now; about {more} to download in {requests}"
        lines += [
            f"Downloads of the {download.role} from the CDS, kept for later builds ({size}):",
            f"  Folder     {download.url}",
            f"  To remove  {download.remove_with}",
        ]
    return lines


def _extract_lines(summaries: Iterable["CacheSummary"]) -> list[str]:
    """Say where the extracts are cached, what they hold and how to remove them."""
    lines = []
    for summary in summaries:
        size = describe_bytes(summary.bytes)
        if summary.years_to_write:
            years, more = plural(len(summary.years_to_write), "year"), describe_bytes(summary.bytes_to_write)
            size += f" now; {years} to write, about {more}"
        lines += [
            f"Extract of the {summary.role}, kept for later builds ({size}):",
            f"  Holds      {'; '.join(summary.variables)}",
            f"             {summary.columns} x {summary.rows} nodes, {summary.start[:10]} to {summary.end[:10]}",
            f"  Folder     {summary.url}",
            f"  To remove  {summary.remove_with}",
        ]
        if summary.is_assumed_unchanged:
            lines.append(
                "  This archive cannot be searched for changes, so only its last three months and its preliminary data "
                "are kept up to date. `windatlas fetch --refresh` reads all."
            )
    return lines


def build(
    config: ConfigArgument,
    output: Annotated[
        str | None, typer.Option(metavar="URL", help="Write here instead of to the settings' output.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this dask scheduler's cluster.")] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=5000, help="The number of workers to start. The default is one a core."),
    ] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Build and publish an atlas, or resume an interrupted build."""
    started = time.monotonic()
    if not (scheduler or os.environ.get("DASK_SCHEDULER_ADDRESS")):
        startup.start()
    from windatlas.settings import load_settings

    # Before the slow import, so that a mistake in the settings is told at once.
    settings = load_settings(config, output=output, workers=workers)
    from windatlas.pipeline.build import build

    built = build(settings, scheduler, overwrite=overwrite, progress=for_this_terminal())
    print(_summary(built, time.monotonic() - started))


def _summary(built: "BuildResult", seconds: float) -> str:
    """Say what a build has published, where it is, and what to do next."""
    from windatlas.pipeline.download import summarise_download

    plan = built.plan
    grid, output = plan.grid, plan.folder.parent
    title = plan.title
    longitude, latitude = grid.middle
    layers = f"{plan.folder}/layers.zarr"
    if built.is_new:
        headline = f"Published {title} in {describe_seconds(seconds)} ({describe_bytes(built.stored_bytes)})."
    else:
        headline = f"{title} is published already, from the same settings and inputs; nothing was changed."
    lines = [
        headline,
        f"  {grid.nx} x {grid.ny} cells at {list_numbers(plan.heights)} m, {built.period}",
        "",
        f"  Catalogue  {output}/catalog.json",
        f"  Layers     {layers}",
    ]
    if plan.settings.series.store:
        lines.append(f"  Series     {plan.folder}/series.zarr")
    lines += [
        f"  COGs       {plan.folder}/cog",
        "",
        *([*sites.lines(), ""] if (sites := built.calibration_sites) else []),
        *_download_lines(map(summarise_download, plan.orders)),
        *_extract_lines(summary for summary in plan.summarise_extracts() if summary.bytes),
        "Next:",
        "  " + command_line("serve", output),
        "  "
        + command_line("site", plan.folder, "--lat", f"{latitude:.2f}", "--lon", f"{longitude:.2f}", "-o", "site.html"),
        "  or drag a COG into QGIS, or in Python:",
        f"  xarray.open_zarr({layers!r}).mean_wind_speed",
    ]
    return "\n".join(lines)


def plan(
    config: ConfigArgument,
    as_json: JsonOption = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Plan to replace a published atlas.")] = False,
) -> None:
    """Check the settings and inputs, and estimate what a build costs.

    It writes nothing.
    """
    from windatlas.core.errors import warn
    from windatlas.pipeline.estimate import estimate
    from windatlas.settings import load_settings

    cost = estimate(load_settings(config), overwrite)
    for warning in cost.warnings:
        warn(warning)
    if as_json:
        print_json(asdict(cost))
    else:
        _print_cost(cost)


def _print_cost(cost: "Estimate") -> None:
    grid, heights = cost.grid, list_numbers(cost.heights)
    parts = ", ".join(f"{part} {describe_bytes(size)}" for part, size in cost.bytes_written_by_part.items())
    print(f"{cost.name}: {grid.columns} x {grid.rows} cells at {heights} m, {len(cost.layers)} layers")
    print(f"  Period    {cost.start[:10]} to {cost.end[:10]}: {cost.steps:,} steps")
    print(f"  Reads     {describe_bytes(cost.bytes_read)} of input")
    print(f"  Writes    {describe_bytes(cost.bytes_written)} ({parts})")
    print(f"            and {describe_bytes(cost.work_bytes_written)} of work files, removed at the end")
    if cost.replaced_bytes:
        room, old = describe_bytes(cost.room_bytes), describe_bytes(cost.replaced_bytes)
        print(f"  Room      up to {room}, as the published atlas ({old}) stays until the new one is complete")
    print(f"  Requests  {cost.requests:,} on object storage, {cost.requests_by_kind['write']:,} of them writes")
    print(f"  Tasks     {cost.tasks:,}, including {plural(cost.tiles, 'tile')}")
    worker, client = describe_bytes(cost.worker_memory_bytes), describe_bytes(cost.client_memory_bytes)
    print(f"  Memory    {worker} a worker, and {client} for this command")
    for line in _download_lines(cost.downloads) + _extract_lines(cost.extracts):
        print(line)
    print("This atlas is published already." if cost.published else "No fault was found.")
