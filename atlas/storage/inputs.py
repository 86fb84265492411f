"""The guard against writing over an input.

`Location` reports every file that it reads to the active guards, and asks them before every write. So a new kind of
input or output is covered without any code of its own.
"""

import os
import posixpath
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Self

from windatlas.storage.address import Address

_active: ContextVar[tuple["InputGuard", ...]] = ContextVar("input_guards", default=())


class InputGuard:
    """The files and folders that a result was made from. None of them can be written while the guard is active.

    A result holds on to its guard, and activates it again whenever it saves.

    Examples
    --------
    >>> guard = InputGuard()
    >>> with guard.active():
    ...     curve = Location.of("curve.csv").read()
    >>> with guard.active():
    ...     Location.of("link-to-curve.csv").replace(b"")  # raises InputError
    """

    def __init__(self) -> None:
        self._urls: set[str] = set()

    @contextmanager
    def active(self) -> Iterator[Self]:
        """Note what is read in this block, and refuse to write over anything noted here or in an earlier block."""
        token = _active.set((*_active.get(), self))
        try:
            yield self
        finally:
            _active.reset(token)


def note_input(url: str) -> None:
    """Tell the active guards of a file or folder that is read. `Location` does so for all that it reads itself."""
    for guard in _active.get():
        guard._urls.add(url)


def input_at(url: str) -> str | None:
    """Find the noted input that `url` names or lies in, however either of them is spelled."""
    noted = sorted({source for guard in _active.get() for source in guard._urls})
    return next((source for source in noted if _is_within(url, source)), None)


def is_same_file(first: str, second: str) -> bool:
    """Tell whether two addresses name one file, which need not exist yet."""
    return _is_within(first, second) and _is_within(second, first)


def _is_within(url: str, outer_url: str) -> bool:
    (storage, path), (outer_storage, outer) = _canonical(url), _canonical(outer_url)
    if storage != outer_storage:
        return False
    if path == outer or path.startswith(f"{outer}/"):
        return True
    return storage == "file" and _is_linked_within(Path(path), Path(outer))


def _canonical(url: str) -> tuple[str, str]:
    """Give the storage and the path in one spelling. A member of an archive stands for the archive."""
    address = Address.parse(url)
    if address.archive:
        return _canonical(address.archive)
    protocols = address.filesystem_class.protocol  # such as ("s3", "s3a")
    protocol = protocols if isinstance(protocols, str) else protocols[0]
    if protocol == "file":
        return protocol, Path(os.path.realpath(address.path)).as_posix()
    host = str(address.server_options.get("host", "")).lower()
    return f"{protocol}://{host}", posixpath.normpath(address.path)


def _is_linked_within(file: Path, outer: Path) -> bool:
    """Compare by inode, which sees through hard links, second mounts, and file systems that ignore case."""
    with suppress(OSError):
        if any(place.samefile(outer) for place in (file, *file.parents)):
            return True
        if file.stat().st_nlink > 1 and outer.is_dir():
            return any(file.samefile(member) for member in outer.rglob("*"))
    return False
