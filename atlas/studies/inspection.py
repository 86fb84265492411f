"""Say what a user's files hold."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from windatlas.core.errors import InputError
from windatlas.settings import RecordSettings
from windatlas.settings.documents import validate
from windatlas.sources.describe import describe_grid
from windatlas.sources.formats.files import DATA_SUFFIXES, SourceFile, find_files
from windatlas.sources.formats.opening import is_gridded_format
from windatlas.sources.record import take_inventory
from windatlas.storage.location import absolute
from windatlas.tables.measurements.campaign import read_measurements
from windatlas.tables.measurements.describe import describe_table
from windatlas.tables.measurements.netcdf import NETCDF_MARKS
from windatlas.tables.measurements.options import TableOptions
from windatlas.tables.parsing.files import find_tables

_HEAD_BYTES = 4096
_LARGEST_POINT_BYTES = 200_000_000  # beyond this, NetCDF is not fetched whole just to see whether it is a table


def inspect_files(table: Mapping[str, Any], options: TableOptions | None = None) -> dict[str, Any]:
    """`table` is as [source] in the settings; `options` apply if the files are measurements."""
    urls, storage = [absolute(url) for url in table["url"]], table.get("storage_options") or {}
    settings = validate(RecordSettings, {**table, "url": urls}, "the options")

    def as_table() -> dict[str, Any]:
        own = replace(options or TableOptions(), storage_options=storage)
        return describe_table(read_measurements(urls, own, need_height=False))

    try:
        files = find_files(urls, storage, table.get("group"))
    except InputError as error:
        try:
            find_tables(urls, storage)
        except InputError:
            raise error from None
        return as_table()
    head = _head(files[0])
    if files[0].kind == "file" and (not is_gridded_format(head) or _is_workbook(head)):
        try:
            return as_table()
        except InputError:
            if not DATA_SUFFIXES.search(files[0].location.name):  # else a failed download, which is told below
                raise
    may_be_point = head.startswith(NETCDF_MARKS) and sum(file.size for file in files) < _LARGEST_POINT_BYTES
    try:
        found = describe_grid(take_inventory("source", settings))
    except InputError:
        if may_be_point:
            with suppress(InputError):
                return as_table()
        raise
    if (
        may_be_point
        and found["problem"]
        and (not found["grid"] or found["grid"]["rows"] * found["grid"]["columns"] == 1)
    ):
        with suppress(InputError):
            return as_table()
    return found


def _head(file: SourceFile) -> bytes:
    return file.location.read(0, min(file.size, _HEAD_BYTES)) if file.kind == "file" and file.size else b""


def _is_workbook(head: bytes) -> bool:
    return head.startswith(b"PK") and any(
        part in head for part in (b"[Content_Types]", b"xl/", b"docProps/", b"_rels/")
    )
