"""Find out, before any file is changed, whether the files of a folder can all be replaced and deleted.

A disk is inspected. A bucket's rules cannot be read, so it is tried with files of no content.
"""

import errno
import math
import os
import posixpath
import shutil
import stat
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, partial
from itertools import count
from pathlib import Path

from windatlas.core.errors import AccessError, AtlasError, InputError, warn
from windatlas.storage.location import Location, stays_inside

_PROBE = ".probe.partial"  # named as a draft is, which a later build clears away


def require_replaceable(folder: Location, keys: Iterable[str]) -> None:
    """Refuse a folder on a disk in which one of these files could not be written, replaced or deleted.

    A link to a folder is refused too, since what it leads to may be another's, such as that of a copy of `folder`.
    """
    if not folder.is_local:
        return
    require_folder(folder)
    with folder.explained("look into"):
        for path, is_for_folder in _places(Path(folder.url), keys):
            if path.is_symlink() and is_for_folder:
                raise InputError(
                    f"{path} is a link to {path.readlink()}, and windatlas changes nothing through a link inside "
                    f"{folder}. Put the folder itself there, or remove the link to have its files written anew. To "
                    "use another disk, move the whole output there."
                )
            if is_for_folder:
                require_folder(Location(path.as_posix()))
            elif _is_misplaced(path, is_for_folder):
                raise InputError(f"{path} is a folder, where a file belongs. Move it away.")
            elif _is_locked(path):
                raise AccessError(
                    f"Cannot replace {path}: access is denied, since it is locked or another user's. Unlock it, or "
                    "run the command as its owner."
                )


def require_folder(folder: Location) -> None:
    """Refuse a place on a disk that is taken by anything but a folder that can be changed, or a link to one."""
    if not (folder.is_local and folder.exists()):
        return
    path = Path(folder.url)
    with folder.explained("look into"):
        if path.is_symlink() and not path.is_dir():
            raise InputError(
                f"{folder} is a link to {path.readlink()}, where there is no folder. Mount that disk or make that "
                "folder, or remove the link."
            )
        if not path.is_dir():
            raise InputError(f"{folder} is a file, where a folder belongs. Move it away.")
    if not os.access(path, os.R_OK | os.W_OK | os.X_OK):
        raise AccessError(
            f"Cannot change {folder}: access is denied. Check that its permissions let this user read and write it, "
            "and that its disk is not read-only."
        )


def clear_the_way(folder: Location, keys: Iterable[str]) -> None:
    """Remove the links to folders among the places of these files, and rename whatever else is in their way."""
    if not folder.is_local:
        return
    with folder.explained("write to"):
        for path, is_for_folder in _places(Path(folder.url), keys):
            if path.is_symlink() and is_for_folder:
                target = path.readlink()
                path.unlink()
                warn(f"The link {path} was removed, and its files are written anew. {target} is left as it is.")
            elif _is_misplaced(path, is_for_folder):
                names = (path.with_name(f"{path.name}.moved-{number}") for number in count(1))
                moved = path.rename(next(name for name in names if not os.path.lexists(name)))
                warn(f"{path} was in the way of the atlas, and is now named {moved.name}.")


def require_copies_and_deletes(folder: Location, keys: Iterable[str], scratch: Location) -> None:
    """Refuse a bucket that does not let files like these be copied in from the folder `scratch`, and deleted."""
    if folder.is_local:
        return
    probes = [
        posixpath.join(posixpath.dirname(key), _PROBE + posixpath.splitext(key)[1]) for key in one_of_each_kind(keys)
    ]
    # A bucket also refuses to delete what is absent, so one that denies deletes is left without a probe.
    folder.together(partial(folder.delete, probes), partial(scratch.delete, [_PROBE]))
    (scratch / _PROBE).write(b"")
    try:
        folder.together(*(partial((scratch / _PROBE).move_to, folder / probe) for probe in probes))
    except AccessError as error:
        raise AccessError(f"The bucket does not let files be copied into {folder}. {error}") from error
    finally:
        folder.together(partial(folder.delete, probes), partial(scratch.delete, [_PROBE]))


def one_of_each_kind(keys: Iterable[str]) -> list[str]:
    """Choose a key for each top folder and suffix, which is what permissions usually go by."""
    kinds = {
        (posixpath.dirname(key).partition("/")[0], posixpath.splitext(key)[1]): key for key in keys if stays_inside(key)
    }
    return sorted(kinds.values())


def require_room(
    folder: Location, source: Location, moved: Mapping[str, int], removed: Mapping[str, int], written_bytes: int
) -> None:
    """Refuse if a disk lacks the room to move files from `source` into `folder`, and to write some bytes there.

    `moved` and `removed` give the sizes of the files that come and go, by key. Only a move between disks takes room.
    """
    if not folder.is_local:
        return
    root, places = Path(folder.url), dict[int, Path]()

    @cache
    def disk_of(path: Path) -> int:
        if not path.exists():
            return disk_of(path.parent)
        device = path.stat().st_dev
        places.setdefault(device, path)
        return device

    with folder.explained("look into"):
        home, origin = disk_of(root), disk_of(Path(source.url))
        growth, largest = Counter[int](), Counter[int]()
        for key, size in moved.items():
            if (disk := disk_of((root / key).parent)) != origin:
                growth[disk] += size
                largest[disk] = max(largest[disk], size)  # a copy lies beside the old file for a moment
        for key, size in removed.items():
            growth[disk_of((root / key).parent)] -= size
        for disk in {home, *largest}:
            needed = max(growth[disk], 0) + largest[disk] + (written_bytes if disk == home else 0)
            usage = shutil.disk_usage(places[disk])
            if usage.total and usage.free < needed:  # some network disks do not tell their size
                raise AtlasError(
                    f"The disk of {places[disk]} is too full: {math.ceil((needed - usage.free) / 1e6):,} MB more are "
                    "needed. Free some space and run the same command again; finished work is kept."
                )


def _places(root: Path, keys: Iterable[str]) -> Iterator[tuple[Path, bool]]:
    """Yield what exists in the places of these files and their folders, outermost first, and if a folder belongs there.

    One name can be a file among some keys and a folder among others, as when an array gains a dimension.
    """
    files = set(filter(stays_inside, keys))
    folders = {parent.as_posix() for name in set(map(posixpath.dirname, files)) for parent in Path(name, "_").parents}
    for key in sorted((files | folders) - {"."}):
        if os.path.lexists(path := root / key):
            yield path, key in folders and (key not in files or path.is_dir())


def _is_misplaced(path: Path, is_for_folder: bool) -> bool:
    """Tell whether a file is where a folder belongs, or the reverse. A link counts as a file: it alone is replaced."""
    return stat.S_ISDIR(path.lstat().st_mode) != is_for_folder


def _is_locked(file: Path) -> bool:
    """Tell whether a file cannot be replaced although its folder can be written."""
    if os.name == "nt":
        return not os.access(file, os.W_OK)
    folder = file.parent.stat()
    if folder.st_mode & stat.S_ISVTX and os.geteuid() not in (0, folder.st_uid, file.lstat().st_uid):
        return True
    if file.is_symlink() or os.access(file, os.W_OK):
        return False
    try:
        os.close(os.open(file, os.O_WRONLY | os.O_NONBLOCK))
    except OSError as error:  # EACCES is for a file that is merely read-only, and EPERM for an immutable one
        return error.errno == errno.EPERM
    return False
