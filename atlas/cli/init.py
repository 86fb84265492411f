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
    record_settings,
)
from windatlas.cli.printing import list_numbers

ConfigOption = Annotated[Path, typer.Option("-o", "--output", metavar="CONFIG", help="The file to write.")]


class North(StrEnum):
    true = "true"
    grid = "grid"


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
) -> None:
    """Write a commented settings file that builds an atlas from these files."""
    from windatlas.cli.starter import write_starter

    source = record_settings(files, anon, group)
    if pressure:
        source["kind"] = "pressure"
    if north:
        source["north"] = north.value
    plan = write_starter(config, source, {"url": reference} if reference else None)
    grid, heights = plan.design.grid, list_numbers(plan.design.heights)
    print(f"Wrote {config}: {grid.nx} x {grid.ny} cells at {heights} m, {plan.source.axis}.")
    print(f"Next: windatlas build {shlex.quote(str(config))}")
