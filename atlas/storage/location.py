"""Places in local or object storage."""

import errno
import json
import mimetypes
import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import fsspec

from windatlas.core.errors import AtlasError, InputError, without_credentials
from windatlas.core.textfiles import parse_shallow
from windatlas.core.wording import install_extra
from windatlas.storage.address import ARCHIVES, CACHES, Address
from windatlas.storage.buckets import (
    copy_object,
    delete_objects,
    is_s3_object,
    is_unsupported,
    list_s3_objects,
    local_copy,
    without_emptied_folders,
)
from windatlas.storage.concurrency import CONNECTIONS, thread_map
from windatlas.storage.failures import ATTEMPTS, explain, retried
from windatlas.storage.inputs import input_at, note_input
from windatlas.storage.network import routed

Result = TypeVar("Result")

_TYPE_ARGUMENTS = {"s3": "ContentType", "s3a": "ContentType", "gs": "content_type", "gcs": "content_type"}
# The codes of AWS and of Ceph for a conditional write that met another write, or a deletion.
_CONFLICTS = ("ConditionalRequestConflict", "ConcurrentModification")


@dataclass(frozen=True, repr=False)
class Location:
    """A file or folder on a disk or at a URL, with fsspec's `options` for it. Its text never shows credentials."""

    url: str
    options: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, url: str | os.PathLike[str], options: Mapping[str, Any] | None = None) -> "Location":
        return cls(absolute(os.fspath(url)), options or {})

    def __repr__(self) -> str:
        return without_credentials(self.url)

    def __truediv__(self, key: str) -> "Location":
        folder = self.address.target
        return self.at(folder + key if folder.endswith("://") else f"{folder.rstrip('/')}/{key}")

    @property
    def address(self) -> Address:
        return Address.parse(self.url)

    @property
    def archive(self) -> "Location | None":
        """The zip or tar file that this is in."""
        return Location(self.address.archive, self.options) if self.address.archive else None

    def at(self, target: str) -> "Location":
        """Give the location of another target, behind the same caches and in the same archive."""
        return Location(replace(self.address, target=target).url, self.options)

    def listed(self, path: str) -> "Location":
        """Give the location of a name that this one's file system has listed."""
        return self.at(path if self.is_local else self.address.target_of(path))

    @property
    def name(self) -> str:
        folder, slash, name = self.address.target.rpartition("/")
        if not self.is_http:
            folder = folder.replace("?", "")  # it begins no query here
        return without_credentials(folder + slash + name).rsplit("/", 1)[-1]

    @property
    def parent(self) -> "Location":
        folder = self.address.target.rsplit("/", 1)[0]
        return self.at(f"{folder}/" if not folder or folder.endswith(":/") else folder)

    @property
    def is_local(self) -> bool:
        return not is_remote(self.url)

    @property
    def is_link(self) -> bool:
        return self.is_local and os.path.islink(self.url)  # noqa: PTH114 (is_symlink() raises where access is denied)

    @property
    def protocol(self) -> str:
        return self.address.protocol

    @property
    def is_http(self) -> bool:
        return self.protocol in ("http", "https")

    @property
    def _is_s3(self) -> bool:
        return self.protocol in ("s3", "s3a")

    @property
    def filesystem_options(self) -> dict[str, Any]:
        if self.is_local:
            return {}
        if archive := self.archive:
            return {**self.options.get(self.protocol, {}), **archive._as_archive()}
        # In a chain, fsspec takes each link's options from a table that is named for its protocol.
        links = {*CACHES, *ARCHIVES, self.protocol, "cache_storage"}
        plain = {key: value for key, value in self.options.items() if key not in links}
        # Other processes write while we look, so a remembered listing would be wrong.
        options = {"use_listings_cache": False, **plain, **self.options.get(self.protocol, {})}
        with self._usable():
            options |= self.address.server_options
        if self._is_s3:
            retries = {"total_max_attempts": ATTEMPTS, "mode": "standard"}
            options.setdefault("max_concurrency", 1)  # or s3fs asks for the size of every object before it reads it
            options["config_kwargs"] = {
                "retries": retries,
                "max_pool_connections": CONNECTIONS,
                **options.get("config_kwargs", {}),
            }
        return routed(self.protocol, options)

    def _as_archive(self) -> dict[str, Any]:
        """Give the options by which a file system reads this file as an archive."""
        if self._is_copied:
            return {"fo": str(self._fetch(self._copy))}
        return {"fo": self.path, "target_protocol": self.protocol, "target_options": self.filesystem_options}

    @property
    def fs(self) -> Any:
        """The target's file system. Caches are no part of it: they serve `read` alone."""
        options = self.filesystem_options
        with self._usable():
            return fsspec.filesystem(self.protocol, **options)

    @contextmanager
    def _usable(self) -> Iterator[None]:
        try:
            yield
        except (ImportError, ValueError) as error:
            remedy = f"{error}."
            if self.protocol in ("gs", "gcs"):
                remedy = f"To read Google Cloud Storage, {install_extra('gcs')}."
            elif self.protocol not in fsspec.available_protocols():
                remedy = "Give a path, or an address that starts with s3://, gs:// or https://."
            raise InputError(f"Cannot use {self.protocol}:// addresses such as {self}. {remedy}") from error

    @property
    def path(self) -> str:
        if self.is_local:
            return self.url
        with self._usable():
            return self.address.path

    @contextmanager
    def explained(self, action: str) -> Iterator[None]:
        """Turn a storage failure into a message. A file that is absent, or already there, is no failure."""
        try:
            yield
        except (AtlasError, FileNotFoundError, FileExistsError):
            raise
        except Exception as error:
            raise explain(f"Cannot {action} {self}", error, bool(self.options), self.is_local) from error

    def _fetch(self, request: Callable[[], Result]) -> Result:
        return self.requested("read", request)

    def requested(self, action: str, request: Callable[[], Result]) -> Result:
        """Make a request of `fs`, repeat it where a web server fails, and turn a failure into a message."""
        with self.explained(action):
            return retried(request) if (self.archive or self).is_http else request()

    def exists(self) -> bool:
        if self.is_local:
            return os.path.lexists(self.url)
        try:
            self.info()
        except FileNotFoundError:
            return False
        return True

    def is_file(self) -> bool:
        """Tell whether a name that is never a folder's exists. It takes one request, where `exists` may take two."""
        return self._fetch(lambda: is_s3_object(self.fs, self.path)) if self._is_s3 else self.exists()

    def info(self) -> dict[str, Any]:
        info = dict(self._fetch(lambda: self.fs.info(self.path)))
        if self._is_s3 and not self.present({self.path: info}):
            raise FileNotFoundError(str(self))
        return info

    def present(self, entries: Mapping[str, Any]) -> dict[str, Any]:
        """Keep those of the paths and details that `fs` has listed which exist. Some buckets list deleted folders."""
        with self.explained("list"):
            return without_emptied_folders(self.fs, entries) if self._is_s3 else dict(entries)

    def read(self, start: int | None = None, end: int | None = None) -> bytes:
        """Read the file, or its bytes from `start` up to `end`."""
        note_input(self.url)
        if self._is_copied:
            return Location(str(self._fetch(self._copy))).read(start, end)
        data = bytes(self._fetch(lambda: self.fs.cat_file(self.path, start=start, end=end)))
        if self.is_http and start and end is not None and len(data) > end - start:
            raise InputError(
                f"The server of {self} sends the whole file when a part is asked for: it does not support Range "
                "requests. Put simplecache:: before the address, which fetches each file once, or download it."
            )
        return data if start else data[:end]

    @property
    def _is_copied(self) -> bool:
        """Whether reads go to a local copy. A member of an archive would be unpacked from its start at every read."""
        return bool(self.address.caches or self.address.archive)

    def _copy(self) -> Path:
        tables = [self.options, *(self.options.get(name, {}) for name in CACHES)]
        folder = next((table["cache_storage"] for table in tables if "cache_storage" in table), None)
        return local_copy(self.fs, self.path, self.url, folder)

    def read_json(self) -> Any:
        """Parse the file as JSON, or give None if it is absent."""
        if self.is_local and not Path(self.url).is_file():
            return None
        try:
            return parse_shallow(json.loads, self.read(), self)
        except FileNotFoundError:
            return None
        except (json.JSONDecodeError, UnicodeDecodeError) as error:
            raise InputError(f"{self} is not valid JSON ({error}). Restore it or move it away.") from error

    def read_ranges(self, ranges: Sequence[tuple[str, int, int | None]]) -> list[bytes]:
        """Read byte ranges (key, start, end) of files in this folder, all at once."""
        if not ranges:
            return []
        keys, starts, ends = map(list, zip(*ranges, strict=True))
        note_input(self.url)
        with self.explained("read from"):
            root = self.path
            pieces = self.fs.cat_ranges([f"{root}/{key}" for key in keys], starts, ends, on_error="return")
            for piece in pieces:
                if isinstance(piece, Exception):
                    raise piece
        return list(pieces)

    def write(self, *pieces: bytes | memoryview) -> None:
        """Write the file. An interruption may leave part of it; `replace` never does."""
        with self._writing():
            if self.is_local:
                with Path(self.url).open("wb") as file:
                    file.writelines(pieces)
            else:
                self.fs.pipe_file(self.path, b"".join(pieces), **self._typed(_media_type(self.url)))

    def _typed(self, media_type: str | None) -> dict[str, str]:
        """Give the argument that sets a media type, without which a browser downloads a page and does not show it."""
        return {_TYPE_ARGUMENTS[self.protocol]: media_type} if media_type and self.protocol in _TYPE_ARGUMENTS else {}

    def replace(self, *pieces: bytes | memoryview) -> None:
        """Write the file so that a reader sees all of it or none."""
        if not self.is_local:
            return self.write(*pieces)
        draft = Path(self.url).with_name(f".{uuid.uuid4().hex}.partial")
        try:
            with self._writing():
                with draft.open("wb") as file:
                    file.writelines(pieces)
                draft.replace(self.url)
        finally:
            with suppress(OSError):
                draft.unlink()

    def write_json(self, document: Any) -> None:
        self.replace(json.dumps(document, indent=1, allow_nan=False).encode())

    def write_many(self, files: Mapping[str, bytes]) -> None:
        self.together(*(partial((self / key).write, data) for key, data in files.items()))

    def together(self, *changes: Callable[[], object]) -> None:
        """Make changes here whose order does not matter: at once, unless this is a disk, where that gains nothing."""
        if self.is_local:
            for change in changes:
                change()
        else:
            thread_map(lambda change: change(), changes)

    def upload(self, file: Path) -> None:
        with self._writing():
            if self.is_local:
                shutil.copyfile(file, self.url)
            else:
                self.fs.put_file(str(file), self.path)

    def move_to(self, target: "Location") -> None:
        """Put this file in the place of `target`, in the same storage, so that a reader sees all of it or none.

        On a disk it is renamed, and between disks copied. A bucket copies it on the server, and the source stays until
        the caller deletes it. A source that is absent raises FileNotFoundError.
        """
        info = self.info()
        if info["type"] == "directory":
            raise FileNotFoundError(str(self))
        with target._writing():
            if self.is_local:
                _move_local(Path(self.url), Path(target.url))
            else:
                copy_object(self.fs, self.path, target.path, info)

    def create(self, data: bytes) -> bool:
        """Write the file only if there is none. Of several callers at once, at most one does.

        False if the server cannot promise that. It is then asked first and written to after, which two can do at once.
        """
        with self._writing():
            if self.is_local:  # fsspec would look first and then write, which two can do at once
                _create_local(Path(self.url), data)
                return True
            try:
                self.fs.pipe_file(self.path, data, mode="create")
            except OSError as error:
                if is_unsupported(error):
                    if not self.exists():
                        self.write(data)
                    return False
                # S3 servers differ in how they word a lost race.
                conflict = any(code in str(error.__cause__) for code in _CONFLICTS)
                if not (isinstance(error, FileExistsError) or conflict or self.exists()):
                    raise
        return True

    def require_writable(self) -> None:
        """Refuse an input of an active `InputGuard`, or a member of an archive. Every write asks this first."""
        if self.archive:
            raise InputError(
                f"Cannot write {self}: windatlas reads zip and tar files, but does not write into them. Choose a "
                "folder or a bucket."
            )
        with self._usable():
            url = input_at(self.url)
        if url and self.exists():
            source = Location(url)
            other_name = "" if source == self else f" ({source})"
            raise InputError(
                f"{self} is one of the inputs{other_name}, and would be lost. Give the output another name."
            )

    @contextmanager
    def _writing(self) -> Iterator[None]:
        self.require_writable()
        try:
            with self.explained("write"):
                if self.is_local:
                    Path(self.url).parent.mkdir(parents=True, exist_ok=True)
                yield
        except (FileNotFoundError, FileExistsError) as error:
            cause = "the bucket does not exist. Create it, or choose another output."
            if self.is_local:
                cause = "its folder cannot be made, as when a file has that name. Choose another output."
            raise InputError(f"Cannot write {self}: {cause}") from error

    def listing(self) -> dict[str, dict[str, Any]]:
        """List every file below this folder by its relative key, with what the storage knows of it."""
        try:
            with self.explained("list"):
                root = self.path.rstrip("/") + "/"
                files = dict(list_s3_objects(self.fs, root)) if self._is_s3 else self.fs.find(self.path, detail=True)
        except FileNotFoundError:
            return {}
        return {path[len(root) :]: info for path, info in files.items() if path.startswith(root)}

    def children(self) -> list[str]:
        """List the names of the files and folders directly in this folder."""
        try:
            with self.explained("list"):
                if self._is_s3:
                    paths = list(self.present(dict(list_s3_objects(self.fs, self.path, delimiter="/"))))
                else:
                    paths = self.fs.ls(self.path, detail=False)
        except FileNotFoundError:
            return []
        return sorted(p.rstrip("/").rsplit("/", 1)[-1] for p in paths if p.rstrip("/") != self.path)

    def delete(self, keys: Iterable[str]) -> None:
        """Delete those of the files that exist, and the folders below this one that are left empty."""
        inside = list(filter(stays_inside, keys))
        with self.explained("delete from"):
            if self.is_local:
                _delete_local(Path(self.url), inside)
            elif inside:
                root = self.path
                delete_objects(self.fs, [f"{root}/{key}" for key in inside])

    def remove_if_empty(self) -> None:
        if self.is_local:
            with suppress(OSError):
                Path(self.url).rmdir()


def is_remote(url: str) -> bool:
    return Address.parse(url).protocol != "file"


def absolute(url: str, base: "Location | None" = None) -> str:
    """Make an address absolute. A relative path counts from `base`, or else from the working folder."""
    address = Address.parse(url)
    if address.archive:
        return replace(address, archive=absolute(address.archive, base)).url
    if is_remote(url):
        return url.rstrip("/")
    path = Path(address.target.removeprefix("file://")).expanduser()
    if base is not None and not path.is_absolute():
        if not base.is_local:
            return (base / path.as_posix()).url
        path = Path(base.url) / path
    return Path(os.path.abspath(path)).as_posix()  # noqa: PTH100 (resolve() would follow links)


def stays_inside(key: str) -> bool:
    """Tell whether a key names something below its folder. One from a stored list must not lead elsewhere."""
    return not {"", ".."} & set(key.replace("\\", "/").split("/"))


def _media_type(key: str) -> str | None:
    return mimetypes.types_map.get(Path(key).suffix)


def _create_local(path: Path, data: bytes) -> None:
    """Write a file unless there is one. A full disk often grants the name and refuses the bytes: none is left then."""
    try:
        file = path.open("xb")
    except FileExistsError:
        return
    try:
        with file:
            file.write(data)
    except BaseException:
        path.unlink(missing_ok=True)
        raise


def _move_local(source: Path, target: Path) -> None:
    try:
        source.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        draft = target.with_name(f".{target.name}.partial")  # the next attempt takes up what a kill leaves
        try:
            shutil.copyfile(source, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
        source.unlink()


def _delete_local(root: Path, keys: list[str]) -> None:
    folders: set[Path] = set()
    for key in keys:
        (root / key).unlink(missing_ok=True)
        folders.update(Path(key).parents[:-1])
    for folder in sorted(folders, key=lambda path: -len(path.parts)):
        with suppress(OSError):
            (root / folder).rmdir()
