"""Say what a user's files hold."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from windatlas.core.errors import InputError, warn
from windatlas.core.options import table_option
from windatlas.settings import RecordSettings
from windatlas.settings.loading import validate
from windatlas.settings.objects import absolute_addresses, has_table
from windatlas.sources.describe import describe_grid
from windatlas.sources.formats.files import DATA_SUFFIXES, find_files
from windatlas.sources.formats.opening import is_gridded_format
from windatlas.sources.record import take_inventory
from windatlas.tables.measurements.channels import UNKNOWN_HEIGHT
from windatlas.tables.measurements.netcdf import NETCDF_MARKS
from windatlas.tables.measurements.normal_form import Measurements
from windatlas.tables.measurements.options import TableOptions
from windatlas.tables.measurements.read import read_measurements
from windatlas.tables.parsing.files import find_tables, is_zipped_table

_LARGEST_POINT_BYTES = 200_000_000  # beyond this, NetCDF is not fetched whole just to see whether it is a table


def inspect_files(source: Mapping[str, Any], options: TableOptions | None = None) -> dict[str, Any]:
    """Describe the files as a grid or as measurements, whichever they are.

    `source` is as [source] in the settings; `options` apply to measurements.
    """
    urls, storage = absolute_addresses(source["url"]), source.get("storage_options") or {}
    settings = validate(RecordSettings, {**source, "url": urls}, "the options").model_copy(update={"url": urls})
    options = replace(options or TableOptions(), storage_options=storage)

    def as_table() -> dict[str, Any]:
        return _describe_table(read_measurements(urls, options, need_height=False))

    if has_table(urls):
        return as_table()
    try:
        files = find_files(urls, storage, source.get("group"))
    except InputError as no_grid:
        try:
            find_tables(urls, storage)
        except InputError:
            raise no_grid from None
        return as_table()
    head = files[0].read_head()
    if files[0].kind == "file" and (not is_gridded_format(head) or is_zipped_table(head)):
        try:
            return as_table()
        except InputError:
            if not DATA_SUFFIXES.search(files[0].location.name):  # else a failed download, which is told below
                raise

    # NetCDF that makes no atlas may be the series of one place. If it is not that either, the grid's fault is told.
    is_netcdf = head.startswith(NETCDF_MARKS) or files[0].kind == "dataset"
    may_be_point = is_netcdf and sum(file.size for file in files) < _LARGEST_POINT_BYTES
    try:
        described = describe_grid(take_inventory("source", settings))
    except InputError:
        if may_be_point:
            with suppress(InputError):
                return as_table()
        raise
    grid = described["grid"]
    has_area = grid and grid["rows"] * grid["columns"] != 1
    if may_be_point and described["problem"] and not has_area:
        with suppress(InputError):
            return as_table()
    if unused := _options_given(options):
        warn(f"These files are gridded, so the options for a table of measurements are not used: {', '.join(unused)}.")
    return described


def _options_given(options: TableOptions) -> list[str]:
    """Spell the options for tables that the user has set."""
    given = {name: value for name, value in vars(options).items() if value is not None and name != "storage_options"}
    return [table_option(name, value if isinstance(value, bool) else None) for name, value in given.items()]


def _describe_table(measurements: Measurements) -> dict[str, Any]:
    """Make the JSON for measurements. Times end in Z only if the zone is known, and an unknown height is None."""
    if UNKNOWN_HEIGHT in measurements.heights:
        remedy = f"Give it with {table_option('height')}."
        warn(f"{measurements.name} does not say at what height the wind was measured. {remedy}")
    zone_mark = "Z" if measurements.zone_known else ""
    return {
        "kind": "table",
        "files": len(measurements.files),
        "start": measurements.time[0].isoformat() + zone_mark,
        "end": measurements.time[-1].isoformat() + zone_mark,
        "step_seconds": measurements.step,
        "steps": len(measurements.time),
        "time_zone": str(measurements.zone) if measurements.zone_known else None,
        "instants": measurements.instants,
        "heights": [height or None for height in measurements.heights],
        "count": measurements.speed.count().tolist(),
        "mean_wind_speed": measurements.speed.mean().tolist(),
        "direction_heights": [height or None for height in measurements.direction],
        "waves": list(measurements.waves.columns.unique("component")),
        "latitude": measurements.latitude,
        "longitude": measurements.longitude,
        "columns": [
            {"name": channel.name, "is": channel.quantity, "height": channel.height or None, "units": channel.units}
            for channel in measurements.channels
        ],
        "unused": list(measurements.unused),
        "dropped": dict(measurements.dropped),
        "assumptions": list(measurements.assumptions),
    }
