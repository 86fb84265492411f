"""What the cache of extracts holds, what a build wants of it, and the stretches in which an archive is read.

`extract.json` is the index of one record's cache. docs/reference/format.md describes it.
"""

import hashlib
import json
import re
import uuid
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import count, pairwise
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import StringConstraints, TypeAdapter, ValidationError

from windatlas.core.arrays import Array, as_slice
from windatlas.core.errors import InputError, without_credentials
from windatlas.core.timeaxis import DAY, TimeAxis
from windatlas.core.version import EXTRACT_FORMAT
from windatlas.core.wording import UPGRADE
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.pipeline.pieces import PieceLayout, clean_cuts, partition
from windatlas.settings import Invalidates
from windatlas.settings.model import SourceSettings
from windatlas.sources.axes import match_axis
from windatlas.sources.cf.fields import Channel, Field
from windatlas.sources.cf.parents import ParentAtlas
from windatlas.sources.formats.files import SourceFile
from windatlas.sources.quantities.recipe import Input
from windatlas.sources.reading import ReadPlanner
from windatlas.sources.record import Inventory
from windatlas.sources.versions import RecentVersions, StepVersions, recent_versions
from windatlas.storage.location import Location

_INDEX = "extract.json"


HEADERS = "_headers"  # what was recognised in the archives' files, for all records
_ADDRESSES_NAMED = 50
_PATTERN = re.compile(r"[*?\[]")


PIECES = "pieces"
_STRIP = 16  # rows, as in a chunk of a year's store


def is_year_store(name: str) -> bool:
    return bool(re.fullmatch(r"\d+-[0-9a-f]{8}\.zarr", name))


@dataclass(frozen=True)
class CachedChannel:
    """One variable at one level in a cached year, with the versions of the archive that it was read from."""

    channel: Channel
    on_grid: bool
    versions: str  # in Base64, a 32-bit number for each day: it changes when the archive's values may have
    north_unstated: bool = False


@dataclass(frozen=True)
class CachedYear:
    """The index's entry for the store of one year."""

    store: Annotated[str, StringConstraints(pattern=r"^[\w-]+\.zarr$")]
    start: int  # seconds after 1970
    count: int
    channels: list[CachedChannel]
    labels: str = ""  # as `CacheRequest.labels` was when it was written


@dataclass(frozen=True, kw_only=True)
class CachedArea:
    """The years that are cached on one set of nodes, at one time step."""

    name: Annotated[str, StringConstraints(pattern=r"^[\w-]+$")]
    crs: str
    x: list[float]
    y: list[float]
    step: int
    phase: int  # of the stamps within a step, in seconds
    calendar: str
    years: dict[int, CachedYear] = field(default_factory=dict)
    leftovers: list[str] = field(default_factory=list)  # folders that are yet to be removed


@dataclass(frozen=True)
class CacheOwner:
    """The record that last wrote to a cache. All are digests, so that they hold no credential."""

    servers: str  # empty where the addresses say all
    urls: str  # of its addresses as the settings give them
    files: list[str]  # of each file's address, by which it is known again when its list of files has grown


@dataclass(frozen=True, kw_only=True)
class CacheIndex:
    """The content of `extract.json`."""

    extract_format: int = EXTRACT_FORMAT
    addresses: list[str]  # some of the first record's
    owner: CacheOwner | None = None  # the first releases noted none
    generation: str  # part of every version
    is_refreshed: bool = False
    areas: list[CachedArea] = field(default_factory=list)

    def with_area(self, area: CachedArea) -> "CacheIndex":
        return replace(self, areas=[*(other for other in self.areas if other.name != area.name), area])

    def refreshed(self) -> "CacheIndex":
        """Return the index with a new generation, in which every cached day is stale."""
        return replace(self, generation=_new_generation(), is_refreshed=True)


def _new_generation() -> str:
    return uuid.uuid4().hex[:16]


def read_index(folder: Location) -> CacheIndex | None:
    """Read the index in `folder`, if there is one. A damaged one, or one of a newer format, is refused."""
    file = folder / _INDEX
    remedy = f"Restore it, or remove {folder} to have the record read again."
    document = file.read_json()
    if document is None:
        return None
    number = document.get("extract_format") if isinstance(document, dict) else None
    if isinstance(number, int) and number > EXTRACT_FORMAT:
        raise InputError(
            f"{folder} is in extract format {number}, and this version of windatlas knows formats up to "
            f"{EXTRACT_FORMAT}. {UPGRADE}, or set extract.url to another folder."
        )
    try:
        return TypeAdapter(CacheIndex).validate_python(document)
    except ValidationError:
        raise InputError(f"{file} is damaged. {remedy}") from None


def write_index(folder: Location, index: CacheIndex) -> None:
    (folder / _INDEX).replace(json.dumps(asdict(index)).encode())


@dataclass(frozen=True, kw_only=True)
class CacheRequest:
    """What a build wants cached of one record."""

    role: str
    root: Location
    folder: Location
    index: CacheIndex  # as it was when the build was planned, or as it will begin
    fields: list[Field]
    planner: ReadPlanner  # of the archive: every channel to cache, over whole years
    versions: StepVersions  # of the planner's steps
    record_axis: TimeAxis  # all that the archive has
    opening: str  # as in the inventory
    on_grid: frozenset[Channel]
    north_unstated: frozenset[Channel]
    mean_window: tuple[int, int] | None
    parents: tuple[ParentAtlas, ...]
    needed: Box  # the nodes that this build reads
    padded: Box  # those that any grid over its area would read
    new_headers: Mapping[str, bytes]

    def recent_versions(self, placed: "PlacedArea") -> RecentVersions:
        return recent_versions(self.versions, self.record_axis, placed.mesh, placed.box)

    @property
    def labels(self) -> str:
        """A digest of what a year's store says of its values. It is empty for a record of which nothing can be said."""
        if self.planner.axis.step != DAY and not self.parents:
            return ""
        return _digest(json.dumps([self.mean_window, [asdict(parent) for parent in self.parents]]))[:16]


def find_folder(root: Location, input: Input, is_assumed_unchanged: bool) -> tuple[Location, CacheIndex]:
    """Find a record's cache: its own, or else that of a record that it has grown from, or else a free folder.

    The index that is returned names this record as its owner.
    """
    spec, inventory = input.spec, input.inventory
    urls = [without_credentials(url) for url in spec.settings.url] or [str(spec.settings.product)]
    owner = _owner(inventory)
    reading = spec.settings.cache_key(Invalidates.EXTRACT)
    options = spec.settings.storage_options
    endpoint = options.get("endpoint_url") or options.get("client_kwargs", {}).get("endpoint_url")
    reading += without_credentials(str(endpoint or ""))
    # A calibration may read the source's wind again, and must not download it again.
    role = "source" if isinstance(spec.settings, SourceSettings) and spec.quantity == "wind" else spec.role
    kind = f"-{role}-{_digest(spec.quantity + reading)[:4]}"
    first_name = f"{_slug(urls[0])}{kind}{_digest(' '.join(urls))[:6]}"  # as the first releases named it
    present = [name for name in root.children() if kind in name]
    indices = {name: index for name in present if (index := read_index(root / name))}
    addresses = list(dict.fromkeys([*urls, *(file.address for file in inventory.files)]))
    # The first releases noted only a server that the settings name. Another may have filled such a cache.
    may_trust_unowned = not is_assumed_unchanged or not owner.servers or bool(endpoint)

    def is_own(name: str, index: CacheIndex) -> bool:
        if index.owner is None:
            return may_trust_unowned and name == first_name
        return (index.owner.servers, index.owner.urls) == (owner.servers, owner.urls)

    def has_grown(_: str, index: CacheIndex) -> bool:
        if index.owner is None:
            return may_trust_unowned and _are_among(index.addresses, addresses)
        return index.owner.servers == owner.servers and set(index.owner.files) <= set(owner.files)

    for fits in (is_own, has_grown):
        for name, index in indices.items():
            if fits(name, index):
                return root / name, replace(index, owner=owner)
    names = (f"{_slug(urls[0])}{kind}{_digest(f'{owner.servers} {owner.urls} {number}')[:6]}" for number in count())
    spread = addresses[:: max(len(addresses) // _ADDRESSES_NAMED, 1)]
    index = CacheIndex(addresses=spread, owner=owner, generation=_new_generation())
    return root / next(name for name in names if name not in indices), index


def _owner(inventory: Inventory) -> CacheOwner:
    settings = inventory.settings
    urls = [SourceFile(Location(url), "file").address for url in settings.url]
    if settings.product == "era5":  # a mirror is another archive
        urls = [file.address for file in inventory.files]
    files = sorted(_digest(file.address)[:12] for file in inventory.files)
    return CacheOwner(inventory.servers, _digest(" ".join(sorted(urls)))[:16], files)


def _are_among(noted: Sequence[str], addresses: Sequence[str]) -> bool:
    """Tell whether a record has all the files among the `noted` addresses, which include patterns and folders."""
    known = {*addresses, *(address.rpartition("/")[0] for address in addresses)}
    files = {address for address in noted if not _PATTERN.search(address)}
    return files <= known and not files.isdisjoint(addresses)


def _slug(url: str) -> str:
    """Make a folder's name from the last part of the address that is no pattern."""
    parts = [part for part in url.split("/") if part and not _PATTERN.search(part)]
    return re.sub(r"[^a-z0-9]+", "-", parts[-1].split(".")[0].lower())[:40].strip("-") or "record"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


class PlacedArea(NamedTuple):
    """A cached area, whose nodes are `box` of `mesh`."""

    area: CachedArea
    mesh: Mesh
    box: Box


def candidates(request: CacheRequest, index: CacheIndex) -> Iterator[PlacedArea]:
    """Yield the cached areas that hold all the nodes that are needed, and last a new one."""
    mesh, axis = request.planner.mesh, request.planner.axis
    for area in index.areas:
        has_steps = (area.step, area.phase, area.calendar) == (axis.step, axis.start % axis.step, axis.calendar)
        if has_steps and area.crs == mesh.crs and _holds(area, mesh, request.needed):
            yield _placed(area, mesh)

    x, y = mesh.x[as_slice(request.padded.columns)].tolist(), mesh.y[as_slice(request.padded.rows)].tolist()
    phase = axis.start % axis.step
    digest = hashlib.sha256(repr([mesh.crs, x, y, axis.step, phase, axis.calendar]).encode()).hexdigest()
    name = f"{len(x)}x{len(y)}-{digest[:6]}"
    if all(area.name != name for area in index.areas):
        yield _placed(
            CachedArea(name=name, crs=mesh.crs, x=x, y=y, step=axis.step, phase=phase, calendar=axis.calendar), mesh
        )


def _holds(area: CachedArea, mesh: Mesh, box: Box) -> bool:
    if mesh.curvilinear is not None and (area.x[-1] > mesh.x[-1] or area.y[-1] > mesh.y[-1]):
        return False
    columns = match_axis(mesh.x[as_slice(box.columns)], np.array(area.x), cyclic=mesh.in_degrees)
    rows = match_axis(mesh.y[as_slice(box.rows)], np.array(area.y), cyclic=False)
    return bool((columns >= 0).all() and (rows >= 0).all())


def _placed(area: CachedArea, mesh: Mesh) -> PlacedArea:
    if mesh.curvilinear is not None:  # its x and y count the nodes
        rows, columns = (range(int(numbers[0]), int(numbers[-1]) + 1) for numbers in (area.y, area.x))
        return PlacedArea(area, mesh, Box(rows, columns))
    return PlacedArea(
        area, Mesh(area.crs, np.array(area.x), np.array(area.y)), Box(range(len(area.y)), range(len(area.x)))
    )


@dataclass(frozen=True)
class Stretch:
    """About a year that must be read from an archive, and that shares none of its chunks with another stretch.

    Its pieces have a slot for each of the planner's channels. They are named for what they hold, so an interrupted
    fetch resumes even if the archive has grown meanwhile.
    """

    steps: range  # of the request's axis
    planner: ReadPlanner
    pieces: PieceLayout


def stretches_of(
    request: CacheRequest, placed: PlacedArea, stale: Mapping[Channel, Array], generation: str
) -> list[Stretch]:
    """Cut the steps that `stale` marks into stretches. Channels that need the same steps are read together."""
    recent = request.recent_versions(placed).by_channel
    versions = {channel: numbers + recent[channel] for channel, numbers in request.versions.by_channel.items()}
    together = defaultdict(list)
    for channel, marks in stale.items():
        together[marks.tobytes()].append(channel)
    return [
        _stretch(request, placed, channels, steps, generation, versions)
        for channels in together.values()
        if stale[channels[0]].any()
        for steps in _cut(
            ReadPlanner(request.fields, channels, placed.mesh, request.planner.axis), placed, stale[channels[0]]
        )
    ]


def _cut(planner: ReadPlanner, placed: PlacedArea, stale: Array) -> Iterator[range]:
    """Yield each run of stale steps, cut at the first clean place in every year."""
    cuts = np.flatnonzero(clean_cuts(planner, placed.box)[0])
    new_years = np.unique(cuts[np.searchsorted(cuts, planner.axis.month_edges[::12].clip(0, planner.axis.count))])
    for start, stop in np.flatnonzero(np.diff(stale, prepend=False, append=False)).reshape(-1, 2).tolist():
        within = new_years[(new_years > start) & (new_years < stop)].tolist()
        yield from (range(*ends) for ends in pairwise([start, *within, stop]))


def _stretch(
    request: CacheRequest,
    placed: PlacedArea,
    channels: list[Channel],
    steps: range,
    generation: str,
    versions: Mapping[Channel, Array],
) -> Stretch:
    planner = ReadPlanner(request.fields, channels, placed.mesh, request.planner.axis.part(steps))
    edges = partition(planner, placed.box, output_values=len(channels))
    digest = hashlib.sha256(repr([generation, planner.channels, planner.axis, edges]).encode())
    for channel in planner.channels:
        digest.update(versions[channel][as_slice(steps)].tobytes())
    return Stretch(steps, planner, PieceLayout(f"{PIECES}/{digest.hexdigest()[:16]}", len(channels), 1, edges, _STRIP))
