"""gs:// addresses, against a loopback stand-in for the JSON API of Google Cloud Storage. The winds are synthetic."""

import json
import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

import numpy as np
import pytest
import xarray as xr
from numcodecs import Blosc

from tests.support.proxy import HOST, Proxy
from windatlas.sources.formats.files import find_files
from windatlas.sources.formats.opening import opened


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url, files = urlsplit(self.path), self.server.files
        query, name = dict(parse_qsl(url.query)), unquote(url.path.partition("/b/bucket/o/")[2])
        if not name:
            self._answer(200, json.dumps(self._listing(query.get("prefix", ""), "delimiter" in query)).encode())
        elif name not in files:
            self._answer(404, b'{"error": {"code": 404, "message": "No such object"}}')
        elif query.get("alt") != "media":
            self._answer(200, json.dumps(self._described(name)).encode())
        else:
            first, last = self.headers.get("Range", "bytes=0-").removeprefix("bytes=").split("-")
            part = files[name][int(first) : int(last) + 1 if last else None]
            self.server.sent += len(part)
            self._answer(206 if "Range" in self.headers else 200, part)

    def _listing(self, prefix, is_one_level):
        below = [name.removeprefix(prefix) for name in self.server.files if name.startswith(prefix)]
        deeper = [name for name in below if is_one_level and "/" in name]
        return {
            "kind": "storage#objects",
            "items": [self._described(prefix + name) for name in below if name not in deeper],
            "prefixes": sorted({f"{prefix}{name.partition('/')[0]}/" for name in deeper}),
        }

    def _described(self, name):
        size = str(len(self.server.files[name]))
        return {"kind": "storage#object", "bucket": "bucket", "name": name, "size": size, "etag": "a"}

    def _answer(self, status, body):
        self.send_response(status)
        self.send_header("Content-Length", len(body))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def bucket(monkeypatch):
    monkeypatch.setenv("NO_GCE_CHECK", "true")  # or gcsfs may look for Google's metadata server
    monkeypatch.setenv("GCSFS_NO_TELEMETRY", "true")
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.sent = 0
        threading.Thread(target=server.serve_forever, args=[0.005]).start()
        yield server
        server.shutdown()


def test_a_band_of_a_global_chunk_is_read_through_a_proxy_and_without_grpc(bucket, monkeypatch, tmp_path):
    values = np.random.default_rng(0).normal(0, 6, (1, 721, 1440)).astype("f4")
    globe = xr.Dataset({"u100": (("time", "latitude", "longitude"), values)})
    encoding = {"u100": {"chunks": values.shape, "compressors": [Blosc("lz4", 5)]}}
    globe.to_zarr(tmp_path / "a.zarr", zarr_format=2, encoding=encoding)
    bucket.files = {
        file.relative_to(tmp_path).as_posix(): file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()
    }

    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)

    with Proxy(context=None) as proxy:
        proxy.port = bucket.server_port
        monkeypatch.setenv("HTTP_PROXY", proxy.url)
        # gcsfs makes no gRPC call to a plain http:// endpoint, so this stays on loopback whatever its class.
        (file,) = find_files(["gs://bucket/a.zarr"], {"token": "anon", "endpoint_url": f"http://{HOST}"})
        with opened(file) as contents:
            read = contents.variables["u100"].values([np.arange(1), np.arange(140, 150), np.arange(8, 30)])

    np.testing.assert_array_equal(read, values[:, 140:150, 8:30])
    assert 0 < bucket.sent < len(bucket.files["a.zarr/u100/0.0.0"]) / 4
    assert type(file.location.fs).__name__ == "GCSFileSystem"  # and not the extended one, which calls gRPC
