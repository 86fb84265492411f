"""List a large folder in a bucket on the workers. S3 gives a thousand names a request, one request after the other."""

from collections.abc import Sequence
from contextlib import closing
from itertools import islice
from typing import NamedTuple

from windatlas.cluster.executor import Executor
from windatlas.core.arrays import as_slice, ceil_div, spans
from windatlas.pipeline.checkpoints import sizes_in
from windatlas.storage.buckets import list_s3_objects
from windatlas.storage.concurrency import CONNECTIONS, each
from windatlas.storage.location import Location

_FEW_FILES = 10_000  # that the client lists faster by itself
_FEWEST_FOLDERS = 8  # in a task, which lists them all at once


class Level(NamedTuple):
    """What lies directly in some folders, by keys that count from the top one."""

    sizes: dict[str, int]
    folders: list[str]  # each ends in a slash


def shared_sizes_in(executor: Executor, top: Location) -> dict[str, int]:
    """As `sizes_in`. The workers go down the folders, a level at a time."""
    if top.protocol not in ("s3", "s3a"):
        return sizes_in(top)
    if len(sizes := _list(top, "", delimiter="", most=_FEW_FILES).sizes) < _FEW_FILES:
        return sizes
    sizes, folders = list_level(top, [""])
    while folders:
        size = min(max(ceil_div(len(folders), executor.thread_count()), _FEWEST_FOLDERS), CONNECTIONS)
        tasks = [(f"listing/{share.start}", folders[as_slice(share)]) for share in spans(len(folders), size)]
        folders = []
        with closing(executor.run(list_level, top, tasks, len(tasks))) as levels:
            for _, level in levels:
                sizes |= level.sizes
                folders += level.folders
    return sizes


def list_level(top: Location, folders: Sequence[str]) -> Level:
    levels = each(lambda folder: _list(top, folder, delimiter="/"), folders)
    return Level(
        {key: size for level in levels for key, size in level.sizes.items()},
        [folder for level in levels for folder in level.folders],
    )


def _list(top: Location, folder: str, delimiter: str, most: int | None = None) -> Level:
    root, level = top.path.rstrip("/") + "/", Level({}, [])
    try:
        with top.explained("list"):
            for path, info in islice(list_s3_objects(top.fs, root + folder, delimiter), most):
                key = path.removeprefix(root)
                if info["type"] != "directory":
                    level.sizes[key] = info["size"]
                elif not f"/{key}".endswith("//"):  # a folder without a name is not ours, and would lead in a circle
                    level.folders.append(key)
    except FileNotFoundError:
        return Level({}, [])
    return level
