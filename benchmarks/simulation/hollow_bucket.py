"""An S3 server for a million objects, as slow as a real one. Of those that the tasks report it keeps only the size."""

import asyncio
import re
import sys
import time
from bisect import bisect_left
from collections.abc import Iterator
from email.utils import formatdate
from itertools import islice
from typing import NamedTuple

from aiohttp import web

from benchmarks.bucket import BYTES_PER_SECOND, LATENCY_SECONDS

_PAGE = 1000
_AFTER_ALL = "\x7f"


class _Object(NamedTuple):
    size: int
    written: float
    data: bytes = b""


class HollowBucket:
    """Keys must need no escaping in XML or in an address."""

    def __init__(self) -> None:
        self._objects: dict[str, _Object | None] = {}  # None once deleted, as the key stays in `_keys`
        self._keys: list[str] = []
        self._is_sorted = True
        self._parts: dict[str, dict[int, bytes]] = {}

    def _put(self, key: str, size: int, data: bytes = b"") -> None:
        if key not in self._objects:
            self._keys.append(key)
            self._is_sorted = False
        self._objects[key] = _Object(size, time.time(), data)

    def _index_of(self, key: str) -> int:
        if not self._is_sorted:
            self._keys.sort()
            self._is_sorted = True
        return bisect_left(self._keys, key)

    async def report(self, request: web.Request) -> web.Response:
        """No part of S3: all that one task wrote, in one request."""
        sizes, checkpoint_key, checkpoint = await request.json()
        for key, size in sizes.items():
            self._put(key, size)
        self._put(checkpoint_key, len(checkpoint), checkpoint.encode("latin-1"))
        return web.Response()

    async def level(self, request: web.Request) -> web.Response:
        """No part of S3: the files and the folders directly in several folders, at next to no cost."""
        root, folders = await request.json()
        found = [entry for folder in folders for entry in self._entries(root + folder, root + folder, is_shallow=True)]
        sizes = {key.removeprefix(root): stored.size for key, stored in found if stored}
        return web.json_response([sizes, [key.removeprefix(root) for key, stored in found if not stored]])

    async def s3(self, request: web.Request) -> web.Response:
        body = await request.read()
        await asyncio.sleep(LATENCY_SECONDS + len(body) / BYTES_PER_SECOND)
        key = request.match_info["path"].partition("/")[2]
        if "delete" in request.query:
            self._objects |= {
                key: None for key in re.findall("<Key>(.*?)</Key>", body.decode()) if key in self._objects
            }
            return _xml("<DeleteResult/>")
        if not key:
            return self._list(request) if request.method == "GET" else web.Response()
        if request.method in ("PUT", "POST"):
            return self._write(request, key, body)
        if request.method == "DELETE":
            if key in self._objects:
                self._objects[key] = None
            return web.Response(status=204)
        response = self._read(request, key)
        await asyncio.sleep(len(response.body or b"") / BYTES_PER_SECOND)
        return response

    def _write(self, request: web.Request, key: str, body: bytes) -> web.Response:
        if "uploads" in request.query:
            self._parts[key] = {}
            return _xml("<InitiateMultipartUploadResult><UploadId>1</UploadId></InitiateMultipartUploadResult>")
        if "partNumber" in request.query:
            self._parts[key][int(request.query["partNumber"])] = body
            return web.Response(headers={"ETag": '"part"'})
        if "If-None-Match" in request.headers and self._objects.get(key):
            return _xml("<Error><Code>PreconditionFailed</Code></Error>", 412)
        if "uploadId" in request.query:
            body = b"".join(part for _, part in sorted(self._parts.pop(key).items()))
        if source := request.headers.get("x-amz-copy-source"):
            original = self._objects[source.lstrip("/").partition("/")[2]]
            self._put(key, original.size, original.data)
        else:
            self._put(key, len(body), body)
        return _xml("<Result/>")

    def _read(self, request: web.Request, key: str) -> web.Response:
        stored = self._objects.get(key)
        if stored is None:
            return _xml("<Error><Code>NoSuchKey</Code></Error>", 404)
        headers = {"ETag": f'"{stored.written}"', "Last-Modified": formatdate(stored.written, usegmt=True)}
        if request.method == "HEAD":
            return web.Response(headers=headers | {"Content-Length": str(stored.size)})
        return web.Response(body=stored.data[request.http_range], headers=headers)

    def _entries(self, prefix: str, start: str, is_shallow: bool) -> Iterator[tuple[str, _Object | None]]:
        """A folder comes without an object."""
        index, end = self._index_of(start), self._index_of(prefix + _AFTER_ALL)
        while index < end:
            key = self._keys[index]
            index += 1
            if stored := self._objects[key]:
                name, slash, _ = key.removeprefix(prefix).partition("/")
                if is_shallow and slash:
                    index = self._index_of(f"{prefix}{name}/{_AFTER_ALL}")
                    yield f"{prefix}{name}/", None
                else:
                    yield key, stored

    def _list(self, request: web.Request) -> web.Response:
        query = request.query
        prefix = query.get("prefix", "")
        entries = self._entries(prefix, query.get("continuation-token", prefix), bool(query.get("delimiter")))
        rows = [_row(*entry) for entry in islice(entries, int(query.get("max-keys", _PAGE)))]
        more = "".join(
            f"<IsTruncated>true</IsTruncated><NextContinuationToken>{key}</NextContinuationToken>"
            for key, _ in islice(entries, 1)
        )
        return _xml(f"<ListBucketResult><KeyCount>{len(rows)}</KeyCount>{more}{''.join(rows)}</ListBucketResult>")


def _row(key: str, stored: _Object | None) -> str:
    if stored is None:
        return f"<CommonPrefixes><Prefix>{key}</Prefix></CommonPrefixes>"
    written = time.strftime("%Y-%m-%dT%H:%M:%S.000Z", time.gmtime(stored.written))
    return (
        f'<Contents><Key>{key}</Key><LastModified>{written}</LastModified><ETag>"{stored.written}"</ETag>'
        f"<Size>{stored.size}</Size><StorageClass>STANDARD</StorageClass></Contents>"
    )


def _xml(text: str, status: int = 200) -> web.Response:
    return web.Response(text=text, status=status, content_type="application/xml")


if __name__ == "__main__":
    bucket, application = HollowBucket(), web.Application(client_max_size=2**31)
    application.add_routes(
        [
            web.post("/_report", bucket.report),
            web.post("/_level", bucket.level),
            web.route("*", "/{path:.*}", bucket.s3),
        ]
    )
    web.run_app(application, host="127.0.0.1", port=int(sys.argv[1]), access_log=None, print=None, backlog=1024)
