"""Open a file by what its first bytes say it is, and name it in whatever goes wrong."""

import io
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import IO, cast

from windatlas.core.errors import AtlasError, DamagedExtractError, InputError
from windatlas.core.textfiles import FileKind, wrong_file_type_message
from windatlas.sources.formats.contents import Contents
from windatlas.sources.formats.files import (
    CLASSIC_SIGNATURES,
    DATA_SUFFIXES,
    GRIB_SIGNATURE,
    HDF5_SIGNATURE,
    SIGNATURES,
    SourceFile,
    may_hold_data,
)
from windatlas.sources.formats.grib import open_grib
from windatlas.sources.formats.netcdf import open_classic, open_hdf5, prefetch_metadata
from windatlas.sources.formats.remote import RemoteFile
from windatlas.storage.failures import is_storage_failure

MAX_UNPACKED_BYTES = 50 * 10**9
MAX_ARCHIVE_MEMBERS = 20_000
MAX_PACKING_RATIO = 200  # for archives that unpack to over 1 GB; weather data packs 2 to 10 times

_ZIP_SIGNATURE = b"PK\x03\x04"


def is_gridded_format(head: bytes) -> bool:
    """Tell by a file's first bytes whether it is NetCDF, GRIB or a zip that may hold them."""
    return head.startswith((*SIGNATURES, _ZIP_SIGNATURE))


@contextmanager
def _failures_as_damage(file: SourceFile) -> Iterator[None]:
    """Report a failure to read a cached extract as damage to it.

    Storage that refuses or cannot be reached says nothing of the extract, which must not be downloaded again for that.
    """
    try:
        yield
    except (AtlasError, MemoryError):
        raise
    except Exception as error:
        if is_storage_failure(error) and not isinstance(error, FileNotFoundError):
            with file.location.explained("read"):
                raise
        raise DamagedExtractError(
            f"The extract {file} is damaged ({error}). Remove it and run the same command again."
        ) from error


@contextmanager
def named_failures(file: SourceFile) -> Iterator[None]:
    """Turn a failure to read a file into an error that names the file and a remedy."""
    try:
        yield
    except (AtlasError, MemoryError, TypeError, AttributeError):  # the last two are never the file's fault
        raise
    except FileNotFoundError as error:
        raise InputError(
            f"{file} cannot be found. On a cluster, the workers must be able to read it too: use object storage."
        ) from error
    except Exception as error:
        if is_storage_failure(error):
            with file.location.explained("read"):
                raise
        raise InputError(f"{file} is truncated or damaged ({error}). Download it again, or leave it out.") from error


def open_bytes(file: SourceFile) -> IO[bytes]:
    """Open the file, or the zip file that holds it, with its start already fetched."""
    with named_failures(file):
        if file.location.is_local:
            return Path(file.location.url).open("rb")
        remote = RemoteFile(file.location, file.size)
        is_known = isinstance(file.index, tuple)  # an HDF5 file's: the blocks that its first opening read
        remote.fetch_start(file.index if is_known else ())
        if not is_known and remote.read(len(HDF5_SIGNATURE)) == HDF5_SIGNATURE and not remote.is_complete:
            prefetch_metadata(remote)
        remote.rewind()
        return cast(IO[bytes], remote)


def members(file: SourceFile, stream: IO[bytes]) -> list[SourceFile]:
    """List the data files in a zip file. Any other file is its own only member."""
    with named_failures(file):
        stream.seek(0)
        if stream.read(4) != _ZIP_SIGNATURE:
            return [file]
        entries = zipfile.ZipFile(stream).infolist()
    unpacked = sum(entry.file_size for entry in entries)
    limit = min(MAX_UNPACKED_BYTES, max(10**9, MAX_PACKING_RATIO * file.size))
    if unpacked > limit or len(entries) > MAX_ARCHIVE_MEMBERS:
        raise InputError(
            f"{file} unpacks to {unpacked / 1e9:,.1f} GB in {len(entries):,} files, and the limit for a zip file of "
            f"its size is {limit / 1e9:,.0f} GB in {MAX_ARCHIVE_MEMBERS:,}. If you trust it, unpack it yourself."
        )
    names = [entry.filename for entry in entries if not entry.is_dir()]
    visible = [name for name in names if not Path(name).name.startswith(".")]
    with named_failures(file):
        archive = zipfile.ZipFile(stream)
        data = [name for name in visible if _is_data_member(archive, name)]
    if not data:
        raise InputError(
            f"{file} holds no NetCDF or GRIB file, only: {', '.join(names[:10])}. Unpack it, and give the files in it."
        )
    return [replace(file, member=name) for name in sorted(data)]


def _is_data_member(archive: zipfile.ZipFile, name: str) -> bool:
    if DATA_SUFFIXES.search(Path(name).name):
        return True
    if not may_hold_data(Path(name).name):
        return False
    with archive.open(name) as member:
        return member.read(4).startswith(SIGNATURES)


@contextmanager
def opened(file: SourceFile, stream: IO[bytes] | None = None) -> Iterator[Contents]:
    """Open a file of any format. `stream` is the result of `open_bytes`, where the caller has it already."""
    if file.is_in_memory:
        yield file.index.contents()
        return
    if file.strict:
        from windatlas.sources.formats.zarr_store import open_strictly  # zarr is slow to load, and files do without it

        with _failures_as_damage(file):
            yield open_strictly(file.location, layout=file.version)
        return
    with named_failures(file), ExitStack() as stack:
        if file.kind != "file":
            yield _open_store_once(file, file.index) if file.index else _open_store(file)
            return
        stream, size = stream or stack.enter_context(open_bytes(file)), file.size
        if file.member:
            unpacked = stack.enter_context(tempfile.TemporaryFile())
            with zipfile.ZipFile(stream).open(file.member) as member:
                shutil.copyfileobj(member, unpacked)
            stream, size = unpacked, unpacked.tell()
        stream.seek(0)
        head = stream.read(512)
        if head.startswith(HDF5_SIGNATURE):
            on_disk = isinstance(stream, io.BufferedReader)
            contents = stack.enter_context(open_hdf5(file.location.url if on_disk else stream))
        elif head.startswith(CLASSIC_SIGNATURES):
            contents = open_classic(stream, size)
        elif head.startswith(GRIB_SIGNATURE):
            contents = open_grib(stream, size, str(file), file.index)
        else:
            raise InputError(_why_unreadable(file, head))
        contents.remote = isinstance(stream, RemoteFile)
        yield contents


def _open_store(file: SourceFile) -> Contents:
    from windatlas.sources.formats.zarr_store import open_icechunk, open_zarr

    if file.kind == "icechunk":
        return open_icechunk(file.location, file.group, file.version)
    return open_zarr(file.location, file.group, file.service)


@lru_cache(4)
def _open_store_once(file: SourceFile, opening: str) -> Contents:
    """Parse a store's metadata once for each opening of the record: between two, it may have been rewritten."""
    return _open_store(file)


def _why_unreadable(file: SourceFile, head: bytes) -> str:
    """Say what a file is that is in none of the formats, and what to do about it."""
    if message := wrong_file_type_message(file, head, "NetCDF or GRIB"):
        return message
    if head.lstrip(b"\xef\xbb\xbf \r\n\t").startswith((b"<", b"{")):  # a server's refusal, in XML or JSON
        return f"{file} {FileKind.WEB_PAGE.value}"
    if head.startswith((b"\x1f\x8b", b"BZh", _ZIP_SIGNATURE)):
        return f"{file} is compressed. Unpack it, and give the files in it."
    return f"{file} is not NetCDF, GRIB or a zip of them. Leave it out, or convert it."
