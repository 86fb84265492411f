"""The commands that make an atlas."""

import os
import shlex
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from windatlas.cli.app import AtlasArgument, ConfigArgument, JsonOption, app, describe_bytes, print_json
from windatlas.cli.progress import describe_seconds, for_this_terminal
from windatlas.cluster import forkserver

if TYPE_CHECKING:
    from windatlas.pipeline.build import Built


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path("windatlas-demo"),
) -> None:
    """Make synthetic weather, and build an atlas from it."""
    for_this_terminal().note("Making 34 years of synthetic North Sea weather, and one synthetic fine year.")
    forkserver.start()
    from windatlas.demo.inputs import write_inputs

    build(str(write_inputs(folder)))


@app.command()
def build(
    config: ConfigArgument,
    output: Annotated[
        str | None, typer.Option(metavar="URL", help="Write here instead of to the settings' output.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this dask scheduler's cluster.")] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=5000, help="Workers to start. Default: one a core.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a published atlas of the same name.")] = False,
) -> None:
    """Build and publish an atlas, or resume an interrupted build."""
    started = time.monotonic()
    if not (scheduler or os.environ.get("DASK_SCHEDULER_ADDRESS")):
        forkserver.start()
    from windatlas.settings import load_settings

    settings = load_settings(config, output, workers)
    from windatlas.pipeline.build import build

    built = build(settings, scheduler, overwrite, for_this_terminal())
    print(_summary(built, time.monotonic() - started))


def _summary(built: "Built", seconds: float) -> str:
    plan = built.plan
    settings, grid = plan.settings, plan.grid
    title, (longitude, latitude) = settings.title or settings.name, grid.middle
    headline = f"{title} is published already, from the same settings and inputs; nothing was changed."
    if built.is_new:
        headline = f"Published {title} in {describe_seconds(seconds)} ({describe_bytes(built.stored_bytes)})."
    lines = [
        headline,
        f"  {grid.nx} x {grid.ny} cells at {', '.join(f'{height:g}' for height in plan.heights)} m, {built.period}",
        "",
        f"  Catalogue  {plan.output}/catalog.json",
        f"  Layers     {plan.folder}/layers.zarr",
        *[f"  Series     {plan.folder}/series.zarr"] * settings.series.store,
        f"  COGs       {plan.folder}/cog",
        "",
        "Next:",
        f"  windatlas serve {shlex.quote(str(plan.output))}",
        f"  windatlas site {shlex.quote(str(plan.folder))} --lat {latitude:.2f} --lon {longitude:.2f} -o site.html",
        "  or drag a COG into QGIS, or in Python:",
        f"  xarray.open_zarr({f'{plan.folder}/layers.zarr'!r}).mean_wind_speed",
    ]
    return "\n".join(lines)


@app.command()
def plan(
    config: ConfigArgument,
    as_json: JsonOption = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Plan to replace a published atlas.")] = False,
) -> None:
    """Check the settings and inputs, and estimate what a build costs. Writes nothing."""
    from windatlas.core.errors import warn
    from windatlas.pipeline.planning.estimate import estimate
    from windatlas.settings import load_settings

    found = estimate(load_settings(config), overwrite)
    for warning in found["warnings"]:
        warn(warning)
    if as_json:
        return print_json(found)
    grid, heights = found["grid"], ", ".join(f"{height:g}" for height in found["heights"])
    parts = ", ".join(f"{part} {describe_bytes(size)}" for part, size in found["bytes_written_by_part"].items())
    print(f"{found['name']}: {grid['columns']} x {grid['rows']} cells at {heights} m, {len(found['layers'])} layers")
    print(f"  Period    {found['start'][:10]} to {found['end'][:10]}: {found['steps']:,} steps")
    print(f"  Reads     {describe_bytes(found['bytes_read'])} of input")
    print(f"  Writes    {describe_bytes(found['bytes_written'])} ({parts})")
    print(f"            and {describe_bytes(found['work_bytes_written'])} of work files, removed at the end")
    print(f"  Requests  {found['requests']:,} on object storage, {found['requests_by_kind']['write']:,} of them writes")
    print(f"  Tasks     {found['tasks']:,}, of which {found['tiles']:,} are tiles")
    print(f"  Memory    {describe_bytes(found['worker_memory_bytes'])} a worker")
    print("This atlas is published already." if found["published"] else "No fault was found.")
    return None


@app.command()
def verify(
    atlas: AtlasArgument,
    quick: Annotated[bool, typer.Option("--quick", help="Check sizes only, without reading every byte.")] = False,
) -> None:
    """Check that a published atlas is whole and consistent."""
    from windatlas.store.atlas import Atlas
    from windatlas.store.verify import verify

    found = verify(Atlas(atlas), quick)
    for key, problem in found.problems.items():
        print(f"{key}: {problem}")
    if not found.ok:
        print("error: The atlas is not whole. Restore those files, or build it with --overwrite.", file=sys.stderr)
        raise typer.Exit(1)
    empty = f" {found.empty_shards:,} shards are empty, as they were written." * bool(found.empty_shards)
    check = "size" if quick else "checksum"
    print(f"Whole: {found.files:,} files, {describe_bytes(found.bytes)}, checked by {check}.{empty}")
