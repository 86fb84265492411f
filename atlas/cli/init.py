"""`windatlas init`."""

import shlex
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from windatlas.cli.options import (
    Anonymous,
    Group,
    InputFiles,
    MeasuredLatitude,
    MeasuredLongitude,
    record_settings,
)
from windatlas.cli.printing import list_numbers
from windatlas.cli.table_options import table_settings, with_table_options
from windatlas.tables.measurements.options import TableOptions

ConfigOption = Annotated[Path, typer.Option("-o", "--output", metavar="CONFIG", help="The file to write.")]


class North(StrEnum):
    true = "true"
    grid = "grid"


@with_table_options()
def init(
    files: InputFiles,
    config: ConfigOption = Path("atlas.toml"),
    reference: Annotated[list[str] | None, typer.Option(metavar="FILE", help="A fine record to calibrate on.")] = None,
    north: Annotated[
        North | None, typer.Option(help="The north of winds on a projected grid, if it is asked for.")
    ] = None,
    pressure: Annotated[bool, typer.Option("--pressure", help="Derive the wind from sea-level pressure.")] = False,
    anon: Anonymous = False,
    group: Group = None,
    latitude: MeasuredLatitude = None,
    longitude: MeasuredLongitude = None,
    *,
    table: TableOptions,
) -> None:
    """Write a commented settings file that builds an atlas from these files."""
    from windatlas.cli.starter import write_starter

    source = record_settings(files, anon, group)
    source |= table_settings(table, latitude, longitude)
    if pressure:
        source["kind"] = "pressure"
    if north:
        source["north"] = north.value
    plan = write_starter(config, source, {"url": reference} if reference else None)
    grid, heights = plan.design.grid, list_numbers(plan.design.heights)
    print(f"Wrote {config}: {grid.nx} x {grid.ny} cells at {heights} m, {plan.source.axis}.")
    print(f"Next: windatlas build {shlex.quote(str(config))}")
