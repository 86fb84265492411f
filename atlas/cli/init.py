"""`windatlas init`."""

import shlex
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from windatlas.cli.options import (
    Anonymous,
    Group,
    MeasuredLatitude,
    MeasuredLongitude,
    record_settings,
)
from windatlas.cli.printing import list_numbers
from windatlas.cli.table_options import table_settings, with_table_options
from windatlas.core.errors import InputError
from windatlas.tables.measurements.options import TableOptions

ConfigOption = Annotated[Path, typer.Option("-o", "--output", metavar="CONFIG", help="The file to write.")]


class North(StrEnum):
    true = "true"
    grid = "grid"


@with_table_options()
def init(
    files: Annotated[
        list[str] | None, typer.Argument(metavar="FILE...", help="Files, folders, globs or Zarr stores; paths or URLs.")
    ] = None,
    config: ConfigOption = Path("atlas.toml"),
    area: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="W S E N", help="In place of files: build this box, in degrees, from ERA5."),
    ] = None,
    period: Annotated[
        tuple[int, int] | None, typer.Option(metavar="FIRST LAST", help="The years of --area. Default: all of ERA5.")
    ] = None,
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
    """Write a commented settings file that builds an atlas from these files, or of an area from ERA5."""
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
    plan = write_starter(config, source, {"url": reference} if reference else None)
    grid, heights = plan.design.grid, list_numbers(plan.design.heights)
    print(f"Wrote {config}: {grid.nx} x {grid.ny} cells at {heights} m, {plan.source.axis}.")
    print(f"Next: windatlas build {shlex.quote(str(config))}")


def _init_area(config: Path, area: tuple[float, float, float, float], period: tuple[int, int] | None) -> None:
    from windatlas.cli.area_starter import write_area_starter

    bounds = write_area_starter(config, area, period)
    widened = "" if bounds == area else " (widened to hold nodes of ERA5)"
    years = f"{period[0]} to {period[1]}" if period else "all years since 1940"
    print(f"Wrote {config}: ERA5 at 100 m within {list_numbers(bounds)}{widened}, {years}.")
    print("It needs a key to the Climate Data Store, in CDSAPI_KEY or ~/.cdsapirc.")
    print(f"Next: windatlas build {shlex.quote(str(config))}")
