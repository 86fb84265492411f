"""`windatlas init`."""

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
from windatlas.cli.printing import command_line, list_numbers
from windatlas.cli.table_options import table_settings, with_table_options
from windatlas.core.errors import InputError
from windatlas.tables.measurements.options import TableOptions

ConfigOption = Annotated[Path, typer.Option("-o", "--output", metavar="CONFIG", help="The settings file to write.")]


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
    from windatlas.cli.starter.from_files import write_starter

    source = record_settings(files, anon, group)
    source |= table_settings(table, latitude, longitude)
    if pressure:
        source["kind"] = "pressure"
    if north:
        source["north"] = north.value
    starter, plan = write_starter(config, source, {"url": reference} if reference else None)
    grid, heights = plan.design.grid, starter.describe_heights()
    print(f"Wrote {config}: {grid.nx} x {grid.ny} cells at {heights}, {plan.source.axis}.")
    print("Next: " + command_line("build", config))


def _init_area(config: Path, area: tuple[float, float, float, float], period: tuple[int, int] | None) -> None:
    from windatlas.cli.starter.from_area import write_area_starter

    starter, bounds = write_area_starter(config, area, period)
    widened = "" if bounds == area else " (widened to hold nodes of ERA5)"
    years = f"{period[0]} to {period[1]}" if period else "all years since 1940"
    print(f"Wrote {config}: ERA5 at {starter.describe_heights()} within {list_numbers(bounds)}{widened}, {years}.")
    print("It needs a key to the Climate Data Store, in CDSAPI_KEY or ~/.cdsapirc.")
    print("Next: " + command_line("build", config))
