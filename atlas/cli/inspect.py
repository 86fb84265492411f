"""`windatlas inspect`."""

from typing import Any

from windatlas.cli.options import (
    Anonymous,
    Group,
    InputFiles,
    JsonOption,
    record_settings,
)
from windatlas.cli.printing import list_numbers, print_json
from windatlas.cli.table_options import with_table_options
from windatlas.tables.measurements.options import TableOptions

_NAMES_SHOWN = 25


@with_table_options(without=("exclude",))
def inspect(
    files: InputFiles, as_json: JsonOption = False, anon: Anonymous = False, group: Group = None, *, table: TableOptions
) -> None:
    """Show what windatlas finds in gridded files or in measurements."""
    from windatlas.studies.inspection import inspect_files

    found = inspect_files(record_settings(files, anon, group), table)
    if as_json:
        print_json(found)
    else:
        print(_grid_text(found) if found["kind"] == "grid" else _table_text(found))


def _count_files(count: int) -> str:
    return f"{count} files" if count > 1 else f"{count} file"


def _table_text(found: dict[str, Any]) -> str:
    from windatlas.core.timeaxis import describe_step

    meaning = "instants" if found["instants"] else "starts of intervals"
    lines = [
        f"Measurements in {_count_files(found['files'])}",
        f"  Time     {found['start']} to {found['end']}, every {describe_step(found['step_seconds'])} ({meaning})",
    ]
    if found["latitude"] is not None:
        lines.append(f"  Place    latitude {found['latitude']:g}, longitude {found['longitude']:g}")
    if found["waves"]:
        lines.append(f"  Waves    {', '.join(found['waves']).replace('_', ' ')}")
    if found["dropped"]:
        reasons = [f"{reason}: {rows:,} rows" for reason, rows in found["dropped"].items()]
        lines.append(f"  Dropped  {', '.join(reasons)}")
    if found["heights"]:
        lines.append("Wind, before quality filters\n    Height      Mean     Values  Coverage")
    for height, mean, count in zip(found["heights"], found["mean_wind_speed"], found["count"], strict=True):
        level = f"{height:g} m" if height else "unknown"
        lines.append(f"  {level:>8} {mean:5.2f} m/s {count:10,} {100 * count / found['steps']:7.1f} %")
    return "\n".join([*lines, *_column_lines(found["columns"], len(found["unused"])), *found["assumptions"]])


def _column_lines(columns: list[dict[str, Any]], unused: int) -> list[str]:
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


def _grid_text(found: dict[str, Any]) -> str:
    from windatlas.core.timeaxis import REAL_CALENDAR, describe_step
    from windatlas.geo.crs import describe_box

    lines = [f"Gridded data in {_count_files(found['files'])}"]
    if found["start"]:
        step = f", every {describe_step(found['step_seconds'])}" if found["step_seconds"] else ""
        calendar = "" if found["calendar"] == REAL_CALENDAR else f" ({found['calendar']} calendar)"
        lines.append(f"  Time     {found['start']} to {found['end']}{step}{calendar}")
    if found["grid"]:
        grid = found["grid"]
        units = "°" if grid["spacing_units"] == "degree" else " m"
        spacing = f", {grid['spacing'][0]:g}{units} by {grid['spacing'][1]:g}{units} apart" if grid["spacing"] else ""
        lines.append(f"  Grid     {grid['columns']} x {grid['rows']} nodes{spacing}; {grid['projection']}")
        lines.append(f"  Area     {describe_box(*grid['bounds'])}")
    if found["heights"]:
        direction = "with" if found["has_direction"] else "without"
        lines.append(f"  Wind     at {list_numbers(found['heights'])} m, {direction} direction")
    verdict = found["problem"] or "An atlas can be built from this: `windatlas init` writes the settings."
    return "\n".join([*lines, *_variable_lines(found["variables"]), *found["notes"], verdict])


def _variable_lines(variables: list[dict[str, Any]]) -> list[str]:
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
