"""The commands that look at a user's files."""

import shlex
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from windatlas.cli.options import JsonOption
from windatlas.cli.printing import print_json
from windatlas.cli.table_options import with_table_options
from windatlas.tables.measurements.options import TableOptions

Files = Annotated[
    list[str], typer.Argument(metavar="FILE...", help="Files, folders, globs or Zarr stores; paths or URLs.")
]
Anonymous = Annotated[bool, typer.Option("--anon", help="Read a public bucket without credentials.")]
Group = Annotated[str | None, typer.Option(metavar="NAME", help="The group to read in a Zarr store.")]
_VARIABLES_SHOWN = 25


class North(StrEnum):
    true = "true"
    grid = "grid"


def _record(files: list[str], anon: bool, **settings: Any) -> dict[str, Any]:
    public = {"token": "anon"} if files[0].startswith(("gs://", "gcs://")) else {"anon": True}
    table = {"url": files, "storage_options": public if anon else None, **settings}
    return {key: value for key, value in table.items() if value}


@with_table_options(without=("exclude",))
def inspect(
    files: Files, as_json: JsonOption = False, anon: Anonymous = False, group: Group = None, *, table: TableOptions
) -> None:
    """Say what is understood of gridded data or of a table of measurements."""
    from windatlas.studies.inspection import inspect_files

    found = inspect_files(_record(files, anon, group=group), table)
    if as_json:
        print_json(found)
    else:
        print(_grid_text(found) if found["kind"] == "grid" else _table_text(found))


def _table_text(found: dict[str, Any]) -> str:
    from windatlas.core.timeaxis import describe_step

    meaning = "instants" if found["instants"] else "starts of intervals"
    lines = [
        f"Measurements in {found['files']} file{'s' * (found['files'] > 1)}",
        f"  Time     {found['start']} to {found['end']}, every {describe_step(found['step_seconds'])} ({meaning})",
    ]
    if found["latitude"] is not None:
        lines.append(f"  Place    latitude {found['latitude']:g}, longitude {found['longitude']:g}")
    if found["waves"]:
        lines.append(f"  Waves    {', '.join(found['waves']).replace('_', ' ')}")
    if found["dropped"]:
        lines.append(f"  Dropped  {', '.join(f'{reason}: {rows:,} rows' for reason, rows in found['dropped'].items())}")
    if found["heights"]:
        lines.append("Wind, before quality filters\n    Height      Mean     Values  Coverage")
    for height, mean, count in zip(found["heights"], found["mean_wind_speed"], found["count"], strict=True):
        level = f"{height:g} m" if height else "unknown"
        lines.append(f"  {level:>8} {mean:5.2f} m/s {count:10,} {100 * count / found['steps']:7.1f} %")
    columns = sorted(found["columns"], key=lambda column: column["is"] not in ("wind_speed", "wind_direction"))
    width = max(len(column["name"]) for column in columns[:_VARIABLES_SHOWN])
    lines.append("Columns")
    for column in columns[:_VARIABLES_SHOWN]:
        level = f" at {column['height']:g} m" if column["height"] else ""
        lines.append(f"  {column['name']:<{width}}  {column['is']}{level}")
    if others := len(columns[_VARIABLES_SHOWN:]) + len(found["unused"]):
        lines.append(f"  and {others} more, of which {len(found['unused'])} not used; --json lists all")
    return "\n".join([*lines, *found["assumptions"]])


def _grid_text(found: dict[str, Any]) -> str:
    from windatlas.core.timeaxis import REAL_CALENDAR, describe_step
    from windatlas.geo.crs import describe_box

    lines = [f"Gridded data in {found['files']} file{'s' * (found['files'] > 1)}"]
    if found["start"]:
        step = f", every {describe_step(found['step_seconds'])}" if found["step_seconds"] else ""
        calendar = f" ({found['calendar']} calendar)" * (found["calendar"] != REAL_CALENDAR)
        lines.append(f"  Time     {found['start']} to {found['end']}{step}{calendar}")
    if grid := found["grid"]:
        units = "°" if grid["spacing_units"] == "degree" else " m"
        spacing = f", {grid['spacing'][0]:g}{units} by {grid['spacing'][1]:g}{units} apart" if grid["spacing"] else ""
        lines.append(f"  Grid     {grid['columns']} x {grid['rows']} nodes{spacing}; {grid['projection']}")
        lines.append(f"  Area     {describe_box(*grid['bounds'])}")
    if found["heights"]:
        heights = ", ".join(f"{height:g}" for height in found["heights"])
        lines.append(f"  Wind     at {heights} m, {'with' if found['has_direction'] else 'without'} direction")
    variables = sorted(found["variables"], key=lambda variable: not variable["is"])
    width = max((len(variable["name"]) for variable in variables[:_VARIABLES_SHOWN]), default=0)
    lines.append("Variables")
    for variable in variables[:_VARIABLES_SHOWN]:
        meaning = f"{variable['is']} at {', '.join(variable['levels'])}" if variable["is"] else "not used"
        described = f" ({variable['description']})" * bool(variable["description"] and not variable["is"])
        lines.append(f"  {variable['name']:<{width}}  {meaning}{described}")
    if len(variables) > _VARIABLES_SHOWN:
        lines.append(f"  and {len(variables) - _VARIABLES_SHOWN} more; --json lists all")
    verdict = found["problem"] or "An atlas can be built from this: `windatlas init` writes the settings."
    return "\n".join([*lines, *found["notes"], verdict])


def init(
    files: Files,
    config: Annotated[Path, typer.Option("-o", "--output", metavar="CONFIG", help="The file to write.")] = Path(
        "atlas.toml"
    ),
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

    source = _record(files, anon, kind=pressure and "pressure", north=north and north.value, group=group)
    plan = write_starter(config, source, {"url": reference} if reference else None)
    heights = ", ".join(f"{height:g}" for height in plan.heights)
    print(f"Wrote {config}: {plan.grid.nx} x {plan.grid.ny} cells at {heights} m, {plan.source.axis}.")
    print(f"Next: windatlas build {shlex.quote(str(config))}")
