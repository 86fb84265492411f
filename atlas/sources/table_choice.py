"""Tell tables from gridded files, and refuse the settings of the one for the other."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress

from windatlas.core.errors import InputError
from windatlas.settings import PlacedSettings, RecordSettings
from windatlas.sources.formats.files import DATA_SUFFIXES, SourceFile
from windatlas.sources.formats.opening import is_gridded_format

_FOR_TABLES = [key for key in PlacedSettings.model_fields if key not in RecordSettings.model_fields]
_FOR_GRIDS = ("group", "variables", "north", "crs", "select", "level_heights")
_HEAD_BYTES = 4096
_FAILED_DOWNLOAD = (b"<", b"{", b"version https://git-lfs")


def are_tables(files: Sequence[SourceFile]) -> bool:
    """Files that are named as grids cost no request."""
    if any(file.kind != "file" or _is_named_as_grid(file.location.name) for file in files) or not files[0].size:
        return False
    from windatlas.tables.parsing.files import is_zipped_table  # most builds do without the table reader

    head = files[0].location.read(0, min(files[0].size, _HEAD_BYTES))
    return is_zipped_table(head) or not (is_gridded_format(head) or head.lstrip().startswith(_FAILED_DOWNLOAD))


def tables_at(settings: PlacedSettings) -> list[str]:
    """The addresses of the tables where no gridded file was found, as in a folder of CSV files."""
    from windatlas.tables.parsing.files import TABLE_SUFFIXES, find_tables

    with suppress(InputError):
        found = find_tables(settings.url, settings.storage_options)
        if all(TABLE_SUFFIXES.search(file.name) and not _is_named_as_grid(file.name) for file in found):
            return [file.url for file in found]
    return []


def _is_named_as_grid(name: str) -> bool:
    return bool(DATA_SUFFIXES.search(re.sub(r"\.(gz|bz2)$", "", name)))


def has_table_settings(settings: RecordSettings) -> bool:
    return bool(_given(settings, _FOR_TABLES))


def refuse_table_settings(role: str, settings: RecordSettings, origin: str) -> None:
    if given := _given(settings, _FOR_TABLES):
        raise InputError(
            f"{origin} holds gridded data, and only a table takes {_named(role, given)}. Leave that out. To use one "
            "place of a grid, set grid.bounds around it."
        )


def refuse_grid_settings(role: str, settings: RecordSettings) -> None:
    if given := _given(settings, _FOR_GRIDS):
        raise InputError(
            f"The {role} is a table, and only gridded files take {_named(role, given)}. Leave that out. "
            f"A table's columns are described in a {role}.mapping file."
        )


def _given(settings: RecordSettings, keys: Collection[str]) -> list[str]:
    return [key for key, value in settings if key in keys and value not in (None, [], {})]


def _named(role: str, keys: Sequence[str]) -> str:
    return ", ".join(f"{role}.{key}" for key in keys)
