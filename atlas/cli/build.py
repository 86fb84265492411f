"""`windatlas build` and `plan`."""

import os
import time
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from windatlas.cli.fetch import download_lines, extract_lines
from windatlas.cli.options import ConfigArgument, JsonOption, OverwriteOption
from windatlas.cli.printing import command_line, describe_bytes, list_numbers, print_json
from windatlas.cli.progress import for_this_terminal
from windatlas.cluster import startup
from windatlas.core.wording import describe_seconds, plural

if TYPE_CHECKING:
    from windatlas.pipeline.build import Built
    from windatlas.pipeline.estimate import Estimate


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


def _summary(built: "Built", seconds: float) -> str:
    from windatlas.pipeline.download import summarise

    plan = built.plan
    grid, output = plan.design.grid, plan.folder.parent
    title = plan.description.title
    longitude, latitude = grid.middle
    layers = f"{plan.folder}/layers.zarr"
    if built.is_new:
        headline = f"Published {title} in {describe_seconds(seconds)} ({describe_bytes(built.stored_bytes)})."
    else:
        headline = f"{title} is published already, from the same settings and inputs; nothing was changed."
    lines = [
        headline,
        f"  {grid.nx} x {grid.ny} cells at {list_numbers(plan.design.heights)} m, {built.period}",
        "",
        f"  Catalogue  {output}/catalog.json",
        f"  Layers     {layers}",
    ]
    if plan.design.stores_series:
        lines.append(f"  Series     {plan.folder}/series.zarr")
    lines += [
        f"  COGs       {plan.folder}/cog",
        "",
        *([*sites.lines(), ""] if (sites := built.calibration_sites) else []),
        *download_lines(map(summarise, plan.orders)),
        *extract_lines(summary for summary in plan.summarise_extracts() if summary.bytes),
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
    for line in download_lines(cost.downloads) + extract_lines(cost.extracts):
        print(line)
    print("This atlas is published already." if cost.published else "No fault was found.")
