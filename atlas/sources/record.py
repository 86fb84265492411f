"""A record: all the files that a user names, as one mesh, one time axis and a set of channels."""

import hashlib
import re
import uuid
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from dataclasses import field as dataclass_field
from functools import cache, cached_property
from typing import IO, Annotated

import numpy as np

from windatlas.core.arrays import spans
from windatlas.core.errors import InputError
from windatlas.core.options import option, spelled_as_settings, table_option
from windatlas.core.progress import Progress
from windatlas.core.timeaxis import DAY, TimeAxis
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.settings import Invalidates, PlacedSettings, RecordSettings, Settings
from windatlas.settings.objects import ObjectAddress, has_table
from windatlas.sources.axes import common_mesh, even_axis
from windatlas.sources.cf.fields import Channel, Field, FileHoldings, distinct_parents, distinct_stamps
from windatlas.sources.cf.parents import ParentAtlas
from windatlas.sources.cf.products import LIKE_WIND, WIND
from windatlas.sources.cf.recognise import recognise
from windatlas.sources.cf.times import valid_seconds
from windatlas.sources.formats.files import DATA_SUFFIXES, SourceFile, find_files, with_version
from windatlas.sources.formats.opening import is_gridded_format, members, open_bytes, opened
from windatlas.sources.headers import header_bundles, read_cached_headers
from windatlas.sources.reading import ReadPlanner, read_channels
from windatlas.storage.location import Location
from windatlas.storage.servers import server_of

_CONCURRENT_OPENINGS = 32
_HOLDINGS_NAMED = 30
HOLDINGS_LEAD = "It holds:"
TABLE_SETTINGS = [key for key in PlacedSettings.model_fields if key not in RecordSettings.model_fields]
_GRID_SETTINGS = ("group", "variables", "north", "crs", "select", "level_heights")
_FAILED_DOWNLOAD = (b"<", b"{", b"version https://git-lfs")

_PROBES = 64  # steps at which a padded axis is searched for values

_WINDOW = 32  # nodes a side, which are read at each


@dataclass(frozen=True)
class Inventory:
    """What was found in an input's files, before anything is asked of it. `role` is its section of the settings."""

    role: str
    settings: RecordSettings
    files: list[SourceFile]
    findings: FileHoldings
    new_headers: dict[str, bytes]  # by key: written under the folder of headers, they spare the next opening
    opening: str = dataclass_field(default_factory=lambda: uuid.uuid4().hex)  # tells this look at the files from others

    @property
    def origin(self) -> str:
        """The files, as a message names them."""
        first, *others = self.files
        if not others:
            return str(first)
        return f"{first} (and {len(others)} more {'file' if len(others) == 1 else 'files'})"

    @cached_property
    def servers(self) -> str:
        """A digest of the servers that hold the files, where their addresses do not name them. Else it is empty."""
        by_protocol = {file.location.url.partition("://")[0]: file for file in self.files if not file.location.is_local}
        names = {server_of(file.location) for file in by_protocol.values() if not file.is_in_memory} - {""}
        return hashlib.sha256(" ".join(sorted(names)).encode()).hexdigest()[:16] if names else ""

    @cached_property
    def channels(self) -> set[Channel]:
        """Every channel that any file holds."""
        return {channel for field in self.findings.fields for channel in field.channels}

    def refusal(self, wanted: str, quantities: Iterable[str], remedy: str = "") -> InputError:
        """Make an error that says why what looked like `wanted` will not do, and what is there instead."""
        quantities = set(quantities)
        if quantities & WIND:
            quantities.add(LIKE_WIND)
        problems = dict.fromkeys(problem.text for problem in self.findings.problems if problem.quantity in quantities)
        holdings = [
            f"{name} ({' '.join(text.split())})" if text else name for name, text in self.findings.holdings.items()
        ]
        held = ", ".join(holdings[:_HOLDINGS_NAMED]) or "no data"
        if len(holdings) > _HOLDINGS_NAMED:
            held += f", and {len(holdings) - _HOLDINGS_NAMED} more"
        lines = [f"No usable {wanted} in {self.origin}.", *(f"  {text}." for text in problems)]
        return InputError("\n".join([*lines, f"{HOLDINGS_LEAD} {held}.", remedy]).strip())


def take_inventory(role: str, settings: RecordSettings, headers: Location | None = None) -> Inventory:
    """Recognise the variables of every file that the settings name. Nothing is written.

    A file is not opened if the folder `headers` has what an earlier inventory found in it.
    """
    if settings.product:
        return _product_inventory(role, settings, headers)
    if isinstance(settings, PlacedSettings) and has_table(settings.url):
        return _table_inventory(role, settings, settings.url)
    try:
        files = find_files(settings.url, settings.storage_options, settings.group)
    except InputError:
        if isinstance(settings, PlacedSettings) and (urls := _tables_at(settings)):
            return _table_inventory(role, settings, urls)
        raise
    if not isinstance(settings, PlacedSettings):
        return _gridded_inventory(role, settings, files, headers)
    objects: dict[str, str] = {url: url for url in settings.url if isinstance(url, ObjectAddress)}
    urls = [objects.get(file.location.url, file.location.url) for file in files]
    if _are_tables(files):
        return _table_inventory(role, settings, urls)
    inventory = _gridded_inventory(role, settings, files, headers)
    if _given(settings, TABLE_SETTINGS) and _may_be_a_sensors_netcdf(inventory):
        return _table_inventory(role, settings, urls)
    _refuse_table_settings(role, settings, inventory.origin)
    return inventory


@contextmanager
def copies_for_workers(settings: Settings, folder: Location, progress: Progress) -> Iterator[None]:
    """Copy the Datasets among a planned build's inputs to `folder`, where workers can read them, and remove them after.

    Nothing is written if all inputs are files.
    """
    urls = [url for record in settings.records().values() for url in record.url]
    datasets = [url for url in urls if isinstance(url, ObjectAddress) and url.opened]
    with ExitStack() as stack:
        if datasets:
            stack.callback(folder.remove_if_empty)
        for number, address in enumerate(datasets):
            progress.note(f"Copying {address} for the workers.")
            stack.enter_context(address.opened.copied_to(folder / str(number)))
        yield


def _product_inventory(role: str, settings: RecordSettings, headers: Location | None) -> Inventory:
    """Take the inventory of a product's store, in place of files."""
    if isinstance(settings, PlacedSettings):
        _refuse_table_settings(role, settings, "ERA5")
    if settings.product == "era5":
        from windatlas.sources.era5 import era5_store  # loads zarr

        return _gridded_inventory(role, settings, [era5_store(waves=role == "waves")], headers)
    raise InputError(f'{role}.product = "era5-cds" has no files of its own. `windatlas fetch` downloads them.')


def _may_be_a_sensors_netcdf(inventory: Inventory) -> bool:
    """Tell whether files have neither an area nor gridded wind, and so may be an instrument's."""
    findings = inventory.findings
    has_area = any(not frame.plane.is_one_node for frame in findings.frames)
    has_wind = any(field.quantity in WIND for field in findings.fields)
    return not (has_area or has_wind) and all(file.kind in ("file", "dataset") for file in inventory.files)


def _table_inventory(role: str, settings: PlacedSettings, urls: Sequence[str]) -> Inventory:
    from windatlas.sources.table import read_table  # loads pandas, which most builds do without

    _refuse_grid_settings(role, settings)
    files, findings = read_table(role, settings, urls)
    return Inventory(role, settings, files, findings, new_headers={})


def _are_tables(files: Sequence[SourceFile]) -> bool:
    """Tell tables from gridded files by their first bytes. Files that are named as grids cost no request."""
    if any(file.kind != "file" or _is_named_as_grid(file.location.name) for file in files) or not files[0].size:
        return False
    from windatlas.tables.parsing.files import is_zipped_table  # most builds do without the table reader

    head = files[0].read_head()
    return is_zipped_table(head) or not (is_gridded_format(head) or head.lstrip().startswith(_FAILED_DOWNLOAD))


def _tables_at(settings: PlacedSettings) -> list[str]:
    """List the addresses of the tables where no gridded file was found, as in a folder of CSV files."""
    from windatlas.tables.parsing.files import TABLE_SUFFIXES, find_tables

    with suppress(InputError):
        tables = find_tables(settings.url, settings.storage_options)
        if all(TABLE_SUFFIXES.search(file.name) and not _is_named_as_grid(file.name) for file in tables):
            return [file.url for file in tables]
    return []


def _is_named_as_grid(name: str) -> bool:
    return bool(DATA_SUFFIXES.search(re.sub(r"\.(gz|bz2)$", "", name)))


def _refuse_table_settings(role: str, settings: RecordSettings, origin: str) -> None:
    if given := _given(settings, TABLE_SETTINGS):
        with spelled_as_settings(role):
            named = ", ".join(map(option, given))
        raise InputError(
            f"{origin} holds gridded data, and only a table takes {named}. Leave that out. To use one "
            "place of a grid, set grid.bounds around it."
        )


def _refuse_grid_settings(role: str, settings: RecordSettings) -> None:
    if given := _given(settings, _GRID_SETTINGS):
        named = ", ".join(f"{role}.{key}" for key in given)
        with spelled_as_settings(role):
            mapping = table_option("mapping")
        raise InputError(
            f"The {role} is a table, and only gridded files take {named}. Leave that out. "
            f"A table's columns are described in a {mapping} file."
        )


def _given(settings: RecordSettings, keys: Collection[str]) -> list[str]:
    """List those of `keys` that the user has set."""
    return [key for key, value in settings if key in keys and value not in (None, [], {})]


def _gridded_inventory(
    role: str, settings: RecordSettings, files: list[SourceFile], headers: Location | None
) -> Inventory:
    """Take the inventory of gridded files, opening only those that are not in the cache of headers."""
    cached = read_cached_headers(headers, files, settings) if headers else {}
    new = _open_and_recognise([file for file in files if file not in cached], settings)
    findings = FileHoldings()
    for file in files:
        findings.add(cached[file] if file in cached else new[file])
    if settings.group and not findings.fields and all(file.kind == "file" for file in files):
        raise InputError(
            f"{role}.group is for Zarr stores and Icechunk repositories, and {files[0]} is neither. Leave it out. "
            "A group of a NetCDF file must first be written to a file of its own."
        )

    # What the user has named takes the place of what was recognised as the same.
    named = {channel for field in findings.fields if field.named_by_user for channel in field.channels}
    findings.fields = [field for field in findings.fields if field.named_by_user or not named >= set(field.channels)]
    inventory = Inventory(role, settings, files, findings, new_headers=header_bundles(new, settings) if headers else {})
    for entry in settings.variables:
        if entry.name not in findings.holdings:
            raise inventory.refusal(f"variable {entry.name!r}", quantities=(), remedy=f"Correct {role}.variables.")
    return inventory


def _open_and_recognise(files: Sequence[SourceFile], settings: RecordSettings) -> dict[SourceFile, FileHoldings]:
    """Open each file, or each member of a zip file, and recognise its variables."""
    holdings = {file: FileHoldings() for file in files}
    this_opening = uuid.uuid4().hex  # under which workers remember the metadata of a store
    for file, stream in _with_streams(files):
        for member in members(file, stream) if stream else [replace(file, index=file.index or this_opening)]:
            with opened(member, stream) as contents:
                holdings[file].add(recognise(member, contents, settings))
    return holdings


def _with_streams(files: Sequence[SourceFile]) -> Iterator[tuple[SourceFile, IO[bytes] | None]]:
    """Yield each file with its stream. HDF5 parses one file at a time, but their starts are fetched together."""
    with ThreadPoolExecutor(_CONCURRENT_OPENINGS) as pool:
        for batch in spans(len(files), _CONCURRENT_OPENINGS):
            group = files[batch.start : batch.stop]
            streams = list(pool.map(lambda file: open_bytes(file) if file.kind == "file" else None, group))
            try:
                yield from zip(group, streams, strict=True)
            finally:
                for stream in filter(None, streams):
                    stream.close()


@dataclass(frozen=True)
class Record:
    """Some channels of an input, as fields on their common mesh and time axis.

    `mean_window` is set where values are means over a day: its start and end in seconds, relative to the stamp.
    """

    role: Annotated[str, Invalidates.NOTHING]
    origin: Annotated[str, Invalidates.NOTHING]
    fields: Annotated[list[Field], Invalidates.EXTRACT]  # step by step, through `versions.step_versions`
    mesh: Annotated[Mesh, Invalidates.EXTRACT]
    axis: Annotated[TimeAxis, Invalidates.NOTHING]  # only the steps that a build takes count, with their calendar
    mean_window: Annotated[tuple[int, int] | None, Invalidates.SERIES]
    notes: Annotated[list[str], Invalidates.LAYERS]
    parents: Annotated[tuple[ParentAtlas, ...], Invalidates.LAYERS]  # the atlases whose series it is

    @cached_property
    def inputs(self) -> list[dict[str, str | int]]:
        """The address, size and version of each file in use, in which a change of any of them shows."""
        by_file: dict[SourceFile, dict[str, Field]] = {}
        for field in self.fields:
            by_file.setdefault(replace(field.file, member=None), {})[field.name] = field
        return [
            {"url": str(file), "size": file.size, "version": with_version(file, fields).version}
            for file, fields in by_file.items()
        ]


def make_record(inventory: Inventory, channels: Iterable[Channel], timed_by: Iterable[Channel] = ()) -> Record:
    """Make the record of these channels, on all stamps that any file has for them, or for `timed_by` if given."""
    wanted, origin = set(channels), inventory.origin
    fields = [field for field in inventory.findings.fields if wanted.intersection(field.channels)]
    leading = set(timed_by) or wanted
    timed = [field for field in fields if leading.intersection(field.channels)]
    stamps = distinct_stamps(timed)
    calendars = {entry.calendar for entry in stamps}
    if len(calendars) > 1:
        raise InputError(f"{origin} mixes the calendars {', '.join(sorted(calendars))}. Keep the files of one model.")
    seconds = valid_seconds(stamps)
    if not seconds.size:
        raise InputError(f"{origin} has no valid time stamp. Download it again.")
    axis, notes = even_axis(seconds, calendars.pop(), origin)
    notes += dict.fromkeys(field.caution for field in timed if field.caution)

    parents = distinct_parents(timed)
    inherited_window = next((parent.mean_window for parent in parents if parent.mean_window), None)
    is_mean = inventory.settings.time_mean
    if is_mean is None:
        is_mean = inherited_window is not None or any(field.is_mean for field in timed)
    mean_window = None
    if is_mean and axis.step == DAY:
        since_midnight = axis.start % DAY
        mean_window = stamps[0].window or inherited_window or (-since_midnight, DAY - since_midnight)
    return Record(inventory.role, origin, fields, common_mesh(fields), axis, mean_window, notes, parents)


def without_padding(record: Record, channels: Sequence[Channel]) -> Record:
    """Trim the empty steps with which a record's axis is padded at either end.

    The search is by bisection, so that only a few dozen steps are read. A gap in the record is not taken for its end.
    Where no probe finds a value, the axis stays as it is.
    """
    planner = ReadPlanner(record.fields, channels, record.mesh, record.axis)
    rows, columns = record.mesh.shape
    box = Box(_middle(rows), _middle(columns))

    @cache
    def has_values(step: int) -> bool:
        span = range(step, step + 1)
        values = read_channels(planner.reads(span, box), record.axis.part(span), box.shape)
        return any(np.isfinite(block).any() for block in values.values())

    last = _last_with_values(range(record.axis.count), has_values)
    first = _last_with_values(range(last, -1, -1), has_values)
    return replace(record, axis=record.axis.part(range(first, last + 1)))


def _middle(size: int) -> range:
    start = max(size - _WINDOW, 0) // 2
    return range(start, min(start + _WINDOW, size))


def _last_with_values(steps: range, has_values: Callable[[int], bool]) -> int:
    """Find the last of `steps` that has values, or the very last if no probe finds any."""
    count = len(steps)
    if has_values(steps[-1]):
        return steps[-1]
    # A short record on a long axis lies near its start, so the probes are closer there.
    probes = np.union1d(np.linspace(1, count, _PROBES).astype(int), np.geomspace(1, count, _PROBES).astype(int)) - 1
    filled = next((i for i in reversed(probes.tolist()) if has_values(steps[i])), None)
    first_empty = count
    while filled is not None:
        next_probe = min(filled + count // (_PROBES - 1) + 2, count)
        first_empty = bisect_left(steps, True, filled, next_probe, key=lambda step: not has_values(step))
        # That may be only a gap, so look 1, 2, 4, ... steps further.
        further = (first_empty + 2**power for power in range((next_probe - first_empty).bit_length()))
        filled = next((i for i in further if i < count and has_values(steps[i])), None)
    return steps[first_empty - 1]
