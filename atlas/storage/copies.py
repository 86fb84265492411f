"""Whole copies of remote files on this machine.

fsspec's caches go on serving a file that has changed, and show other processes one that is half written.
"""

import hashlib
import tempfile
import uuid
from collections.abc import Mapping
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

_VERSION_KEYS = ("ETag", "etag", "md5Hash", "mtime", "LastModified", "Last-Modified", "created", "modify", "CRC")


def version_of(info: Mapping[str, Any]) -> str:
    """What changes with a file's content, under whichever name its storage gives that."""
    return str(next((info[key] for key in _VERSION_KEYS if info.get(key)), "")).strip('"')


def local_copy(fs: Any, path: str, url: str, folder: str | None) -> Path:
    """Fetched once for each version of the file. Without a `folder`, it lasts as long as this process."""
    info = fs.info(path)
    digest = hashlib.sha256(repr((url, info.get("size"), version_of(info))).encode()).hexdigest()
    suffix = PurePosixPath(path.partition("?")[0]).suffix  # it tells how a tar file is compressed
    copy = Path(folder or _temporary_folder().name).expanduser() / (digest + suffix)
    if not copy.exists():
        copy.parent.mkdir(parents=True, exist_ok=True)
        draft = copy.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            fs.get_file(path, str(draft))
            draft.replace(copy)
        finally:
            draft.unlink(missing_ok=True)
    return copy


@cache
def _temporary_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="windatlas-")
