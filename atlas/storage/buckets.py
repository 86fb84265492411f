"""Listing, deleting and copying objects by their exact keys, and local copies of remote files.

fsspec's `rm` and `copy` take `[`, `*` and `?` for patterns, and s3fs asks up to three times for what is absent.
fsspec's caches go on serving a file that has changed, and show other processes one that is half written.
"""

import hashlib
import tempfile
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import compress
from pathlib import Path, PurePosixPath
from typing import Any

from windatlas.storage.concurrency import thread_map

_S3_BATCH = 1000  # the most keys that S3 lists or deletes in one request
_HOLDS_OBJECTS = "holds_objects"  # marks a listed folder that is known not to be empty
_ONE_COPY_BYTES = 2**27
_UNSUPPORTED = (400, 405, 411, 501)

_VERSION_KEYS = ("ETag", "etag", "md5Hash", "mtime", "LastModified", "Last-Modified", "created", "modify", "CRC")


def is_unsupported(error: OSError) -> bool:
    """Tell whether an S3 server turned down the form of a request, so that a plainer one may do."""
    answer = getattr(error.__cause__, "response", None)  # s3fs raises from botocore's error
    return isinstance(answer, dict) and answer.get("ResponseMetadata", {}).get("HTTPStatusCode") in _UNSUPPORTED


def is_s3_object(fs: Any, path: str) -> bool:
    bucket, _, key = path.partition("/")
    try:
        fs.call_s3("head_object", fs.kwargs, Bucket=bucket, Key=key)
    except FileNotFoundError:
        return False
    return True


def list_s3_objects(
    fs: Any, folder: str, delimiter: str = "", page_size: int = _S3_BATCH
) -> Iterator[tuple[str, dict[str, Any]]]:
    """List the path and the details of each object below `folder`. With a `delimiter`, list its folders too."""
    bucket, _, key = folder.rstrip("/").partition("/")
    query = {"Bucket": bucket, "Prefix": f"{key}/" if key else "", "Delimiter": delimiter}
    paging = {"MaxKeys": page_size} if page_size < _S3_BATCH else {}
    while True:
        page = fs.call_s3("list_objects_v2", **query, **paging)
        is_amazon = page["ResponseMetadata"]["HTTPHeaders"].get("server") == "AmazonS3"
        for below in page.get("CommonPrefixes", []):
            yield f"{bucket}/{below['Prefix']}", {"type": "directory", "size": 0, _HOLDS_OBJECTS: is_amazon}
        for entry in page.get("Contents", []):
            yield f"{bucket}/{entry['Key']}", entry | {"type": "file", "size": entry["Size"]}
        if not page.get("IsTruncated"):
            return
        query["ContinuationToken"] = page["NextContinuationToken"]
        paging = {}  # or deleted objects could be passed over one request at a time


def without_emptied_folders(fs: Any, entries: Mapping[str, Any]) -> dict[str, Any]:
    """Drop the folders that hold no object from a listing of S3, which gives details by path.

    In a versioned bucket, MinIO goes on listing a folder whose objects are all deleted. Amazon's S3 does not.
    """

    def is_emptied(path: str) -> bool:
        return next(list_s3_objects(fs, path, page_size=1), None) is None

    folders = [path for path, info in entries.items() if info["type"] == "directory" and "/" in path.rstrip("/")]
    doubtful = [path for path in folders if not entries[path].get(_HOLDS_OBJECTS)]
    emptied = set(compress(doubtful, thread_map(is_emptied, doubtful)))
    return {path: info for path, info in entries.items() if path not in emptied}


def delete_objects(fs: Any, paths: Sequence[str]) -> None:
    """Delete objects that are all in one bucket. One that is absent is no failure."""
    if "s3" in fs.protocol and len(paths) > 1:
        try:
            batches = [paths[start : start + _S3_BATCH] for start in range(0, len(paths), _S3_BATCH)]
            with suppress(FileNotFoundError):
                thread_map(partial(_delete_s3_batch, fs), batches)
            return
        except OSError as error:
            # Some servers have no batches. Others demand Content-MD5 with one, which botocore 1.36 stopped sending.
            if not is_unsupported(error):
                raise
    thread_map(partial(_delete_object, fs), paths)


def _delete_object(fs: Any, path: str) -> None:
    with suppress(FileNotFoundError):
        fs.rm_file(path)


def _delete_s3_batch(fs: Any, paths: Sequence[str]) -> None:
    """Delete objects in one request. S3 answers 200 even when it refuses keys, and lists those in the answer."""
    bucket = paths[0].partition("/")[0]
    objects = [{"Key": path.partition("/")[2]} for path in paths]
    answer = fs.call_s3("delete_objects", Bucket=bucket, Delete={"Objects": objects, "Quiet": True})
    for refusal in answer.get("Errors", []):
        code = refusal.get("Code")
        if code == "AccessDenied":
            raise PermissionError(refusal.get("Key"))
        if code != "NoSuchKey":
            _delete_object(fs, f"{bucket}/{refusal['Key']}")  # alone, it is retried, and a failure is raised


def copy_object(fs: Any, source: str, target: str, info: Mapping[str, Any]) -> None:
    """Copy an object on the server, with its media type. `info` is that of the source."""
    if "s3" not in fs.protocol:
        fs.cp_file(source, target)
    elif info["size"] > _ONE_COPY_BYTES:  # s3fs copies in parts, which takes no type along
        fs.cp_file(source, target, ContentType=info.get("ContentType") or "application/octet-stream")
    else:
        source_bucket, _, source_key = source.partition("/")
        bucket, _, key = target.partition("/")
        origin = {"Bucket": source_bucket, "Key": source_key}
        fs.call_s3("copy_object", Bucket=bucket, Key=key, CopySource=origin)


def version_of(info: Mapping[str, Any]) -> str:
    """Give the tag that changes with a file's content, under whichever name its storage has for that."""
    return str(next((info[key] for key in _VERSION_KEYS if info.get(key)), "")).strip('"')


def local_copy(fs: Any, path: str, url: str, folder: str | None) -> Path:
    """Download a file once for each of its versions. Without a `folder`, the copy lasts as long as this process."""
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
