"""From the addresses that a user gives to the files and stores that they stand for."""

import hashlib
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, Protocol

from windatlas.core.arrays import ceil_div
from windatlas.core.errors import AccessError, InputError
from windatlas.core.textfiles import FileKind
from windatlas.core.wording import abridged_list
from windatlas.settings.objects import ObjectAddress
from windatlas.sources.formats.chunks import MAX_LISTED_CHUNKS, ChunkFiles, listed_versions
from windatlas.sources.formats.datasets import DatasetFile
from windatlas.sources.formats.repository import latest_snapshot
from windatlas.storage import patterns
from windatlas.storage.buckets import version_of
from windatlas.storage.location import Location
from windatlas.storage.patterns import absence

if TYPE_CHECKING:  # it loads zarr
    from windatlas.storage.zarr_stores import HttpProvider

MAX_FILES = 200_000
_HEAD_BYTES = 4096  # enough to tell the formats apart
LAYOUT_ATTRIBUTE = "extract_layout"
_ZARR_MARKS = {"zarr.json", ".zgroup", ".zmetadata"}
DATA_SUFFIXES = re.compile(r"\.(nc4?|netcdf|cdf|h5|hdf5?|gri?b[12]?|zip|zarr)$|^wrfout_", re.IGNORECASE)
# The first bytes of each format.
HDF5_SIGNATURE, GRIB_SIGNATURE = b"\x89HDF", b"GRIB"
CLASSIC_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
SIGNATURES = (HDF5_SIGNATURE, GRIB_SIGNATURE, *CLASSIC_SIGNATURES)
# Not looked into: notes, tables, pictures, copies, unfinished downloads, and what WRF keeps beside its output.
_NOT_DATA = re.compile(
    r"\.(txt|md|csv|tsv|json|toml|ya?ml|xml|html?|log|pdf|png|jpe?g|tiff?|xlsx?|py|sh|idx|inv|md5|sha\d+|gz|bz2"
    r"|bak|old|orig|tmp|temp|part|partial|download|crdownload)$|~$|\.(nc4?|gri?b[12]?)\.\w+$|^wrf[a-z]+_d\d",
    re.IGNORECASE,
)
_MAP_SUFFIXES = re.compile(r"\.(tiff?|nc4?|netcdf|zarr)$", re.IGNORECASE)
# The parts of a query that grant access, as those of S3, GCS, Azure and CloudFront do, and do not choose the data.
_GRANT = re.compile(
    r"(x-amz-.*|x-goog-.*|.*(token|signature|accessid|accesskeyid)|api_?key|key-pair-id|expires|policy"
    r"|sig|s[eprtv]|sk(oid|tid|[estv]))=",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class SourceFile:
    """A file, a member of a zip file, a store, a table or a Dataset.

    Attributes
    ----------
    version
        Changes when the content does.
    member
        The name within a zip file, or the year of a table.
    strict
        Marks a year of a cached extract, which has every chunk, and `version` as its LAYOUT_ATTRIBUTE.
    service
        The provider of a store over HTTP, where more is known of it than its address.
    index
        Saves later openings the work of the first: a GRIB file's messages, the key of a store's cached metadata,
        the values of a table's year, or a `DatasetFile`.
    """

    location: Location
    kind: Literal["file", "zarr", "icechunk", "table", "dataset"]
    size: int = 0
    version: str = ""
    member: str | None = None
    group: str | None = None
    strict: bool = False
    service: "HttpProvider | None" = None
    index: Any = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        return f"{self.member} in {self.location}" if self.member else str(self.location)

    def read_head(self) -> bytes:
        """Read the first bytes of a plain file. A store or an object has none."""
        return self.location.read(0, min(self.size, _HEAD_BYTES)) if self.kind == "file" and self.size else b""

    @property
    def is_in_memory(self) -> bool:
        """Whether the values reach the workers through `index`, so that they need not see `location`."""
        return self.kind in ("table", "dataset")

    @property
    def content_version(self) -> str:
        """The `version`, or that of a Dataset, which takes a pass over its values and so is found only on demand."""
        return str(self.index.version) if self.kind == "dataset" else self.version

    @property
    def address(self) -> str:
        """The location without credentials. A query may choose the data or be a secret, so it is digested."""
        query = self.location.url.partition("?")[2] if self.location.is_http else ""
        choice = "&".join(part for part in query.split("&") if not _GRANT.match(part))
        return f"{self.location}#{hashlib.sha256(choice.encode()).hexdigest()[:16]}" if choice else str(self.location)


class StoredArray(Protocol):
    """How a variable, or a field that was recognised in it, is stored."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def chunks(self) -> tuple[int, ...] | None: ...

    @property
    def chunk_files(self) -> ChunkFiles | None: ...


def find_files(
    urls: Sequence[str], options: Mapping[str, Any], group: str | None = None, with_geotiffs: bool = False
) -> list[SourceFile]:
    """Find the files and stores that addresses stand for, in the order of their URLs.

    Parameters
    ----------
    urls
        Files, folders, glob patterns, stores and Datasets. Each must stand for something.
    options
        The options for fsspec.
    group
        The group to read in a store.
    with_geotiffs
        Whether to search folders for maps, in place of time series.
    """
    suffixes = _MAP_SUFFIXES if with_geotiffs else DATA_SUFFIXES
    files: dict[str, SourceFile] = {}
    for url in urls:
        if isinstance(url, ObjectAddress):
            files[url] = _dataset(url)
            continue
        location = Location(url, options)
        matches = list(_expand(location, group, suffixes))
        if not matches:
            raise InputError(_no_files_message(location, with_geotiffs))
        files |= {file.location.url: file for file in matches}
    return [files[url] for url in sorted(files)]


def _dataset(address: ObjectAddress) -> SourceFile:
    if address.is_table:
        raise InputError(f"{address} is a table, and gridded data are needed here. Give an xarray Dataset, or files.")
    address.opened = address.opened or DatasetFile(str(address), address.content)
    return SourceFile(Location(str(address)), "dataset", size=address.content.nbytes, index=address.opened)


def _no_files_message(location: Location, with_geotiffs: bool) -> str:
    """Say why an address stands for no data, and what to do about it."""
    relative = "In a settings file, a relative path counts from that file's folder."
    if patterns.matches(location) is not None:
        return f"No data file matches {location}. Check the pattern. {relative}"
    if not location.exists():
        return f"{absence(location)} {relative}" if location.is_local else absence(location)
    names = [name for name in location.children() if not name.startswith(".")]
    if with_geotiffs:
        wanted = "GeoTIFF, NetCDF or Zarr data"
    elif tiff := next((name for name in names if re.search(r"\.tiff?$", name, re.IGNORECASE)), None):
        return f"{location / tiff} {FileKind.MAP.value}"
    else:
        wanted = "NetCDF, GRIB, zip or Zarr data, and no table"
    held = f"It holds {abridged_list(names)}" if names else "It is empty"
    return f"The folder {location} holds no {wanted}. {held}. Name the files themselves, or another folder."


def _expand(location: Location, group: str | None, suffixes: re.Pattern[str]) -> Iterable[SourceFile]:
    """List the data files that one address stands for."""
    if (matches := patterns.matches(location)) is not None:
        # A bare * also catches notes and index files.
        return _entries(location, matches, group, suffixes if location.address.target.endswith("/*") else None)
    if location.is_http and (store := _store(location, group)):
        return [store]
    try:
        info = location.info()
    except FileNotFoundError:
        return []
    if info.get("mimetype") == "text/html" and not DATA_SUFFIXES.search(location.name):
        raise InputError(f"{location} is a web page. If it lists the files, add a pattern: {location}/*.nc")
    if info["type"] != "directory":
        return [_file(location, info)]
    store = _store(location, group)
    return [store] if store else _folder(location, group, suffixes)


def _folder(location: Location, group: str | None, suffixes: re.Pattern[str]) -> list[SourceFile]:
    """List the data files in a folder and its subfolders."""
    with location.explained("list"):
        entries = {info["name"]: info for info in location.fs.ls(location.path, detail=True)}
    entries.pop(location.path, None)
    return _entries(location, location.present(entries), group, suffixes)


def _entries(
    origin: Location, entries: Mapping[str, Any], group: str | None, suffixes: re.Pattern[str] | None
) -> list[SourceFile]:
    """Choose the data files of a listing. Without `suffixes`, every file is taken, and no folder is entered."""
    files: list[SourceFile] = []
    series: set[str] = set()
    for path, info in entries.items():
        location = origin.listed(path)
        if location.name.startswith((".", "_")):
            continue
        if info.get("islink") or info["type"] == "link":
            info = location.info()
        if info["type"] != "directory":
            if (
                not suffixes
                or suffixes.search(location.name)
                or (suffixes is DATA_SUFFIXES and _has_data(location, info, series))
            ):
                files.append(_file(location, info))
        elif store := _store(location, group):
            files.append(store)
        elif suffixes and not (location / "catalog.json").exists():  # an output folder is no input
            files += _folder(location, group, suffixes)
        if len(files) > MAX_FILES:
            raise InputError(
                f"{origin} matches more than {MAX_FILES:,} files, which is the limit. Use a narrower pattern or folder."
            )
    return files


def may_hold_data(name: str) -> bool:
    """Tell whether a file without a known suffix is worth a look at its first bytes."""
    return not _NOT_DATA.search(name)


def _has_data(location: Location, info: Mapping[str, Any], series: set[str]) -> bool:
    """Tell a gridded file by its first bytes.

    `series` gathers the names that had data, less their digits, so that one request serves a whole series of files.
    """
    if not may_hold_data(location.name):
        return False
    name = re.sub(r"\d", "0", location.name)
    if name not in series and (info.get("size") or 0) >= 4 and location.read(0, 4).startswith(SIGNATURES):
        series.add(name)
    return name in series


def _file(location: Location, info: Mapping[str, Any]) -> SourceFile:
    if info.get("size") is None and location.is_http:  # a page of links gives no sizes
        info = location.info()
    if info.get("size") is None:
        raise InputError(f"The server does not say how large {location} is. Download it first.")
    return SourceFile(location, "file", size=int(info["size"]), version=version_of(info))


def _store(location: Location, group: str | None) -> SourceFile | None:
    """Recognise a folder as a Zarr store or an Icechunk repository, or return None."""
    if location.is_http:
        marked = "?" not in location.url and any(_is_served(location / mark) for mark in sorted(_ZARR_MARKS))
        return SourceFile(location, "zarr", group=group) if marked else None
    names = set(location.children())
    if names & _ZARR_MARKS:
        return SourceFile(location, "zarr", group=group)
    if "snapshots" in names and names & {"refs", "repo"}:
        with location.explained("read"):
            return SourceFile(location, "icechunk", version=latest_snapshot(location), group=group)
    return None


def _is_served(location: Location) -> bool:
    try:
        return location.exists()
    except AccessError:  # as a bucket that may not be listed answers for an absent file
        return False


def with_version(file: SourceFile, arrays: Mapping[str, StoredArray]) -> SourceFile:
    """Fill in the version of a Dataset or a Zarr store, which can only be found from the arrays in use.

    A store may be rewritten in place, so its version is a digest of the listing of their chunks. An archive that is too
    large to list has none, and is taken not to change within the period that is read.
    """
    if file.kind != "zarr":
        return replace(file, version=file.content_version)
    chunk_count = sum(math.prod(map(ceil_div, array.shape, array.chunks or array.shape)) for array in arrays.values())
    if chunk_count > MAX_LISTED_CHUNKS or file.location.is_http:
        return replace(file, version="")
    listed = []
    for name, array in sorted(arrays.items()):
        folder, known = (file.location / file.group if file.group else file.location) / name, array.chunk_files
        listing = known.listing if known and known.folder == folder else listed_versions(folder)
        listed += [(name, key, *state) for key, state in sorted(listing.items())]
    return replace(file, version=hashlib.sha256(repr(listed).encode()).hexdigest()[:16])
