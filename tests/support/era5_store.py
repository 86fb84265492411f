"""A loopback stand-in for ECMWF's Zarr stores of ERA5: the globe in the real layout, with chunks for a few nodes."""

import json
import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
from numcodecs import Blosc

KEY = "0123abcd-stand-in-key"
SURFACE = "/cadl-arco-geo-002/arco/reanalysis_era5_single_levels/sfc/geoChunked.zarr"
WAVES = "/cadl-arco-geo-003/arco/reanalysis_era5_single_levels/wav/geoChunked.zarr"
CHUNK_STEPS = 67584
_BLOSC = Blosc("lz4", 1)


def store_files(root, dataset, spacing=0.25, since="1940-01-01", chunk_steps=CHUNK_STEPS):
    """By path. Each node of the chunks around `dataset` has the values of its nearest node there."""
    start = np.datetime64(since, "h")
    first = int((dataset.time.values[0].astype("datetime64[h]") - start).astype(int))
    count = first + dataset.sizes["time"]
    axes = {
        "time": np.arange(count) + start.astype(np.int64),
        "latitude": np.arange(-90, 90.1, spacing),
        "longitude": np.arange(-180, 180, spacing),
    }
    units = {"time": "hours since 1970-01-01", "latitude": "degrees_north", "longitude": "degrees_east"}
    metadata, files = {".zgroup": {"zarr_format": 2}, ".zattrs": {}}, {}

    def describe(name, dimensions, chunks, dtype, attributes):
        metadata[f"{name}/.zattrs"] = {"_ARRAY_DIMENSIONS": dimensions, **attributes}
        metadata[f"{name}/.zarray"] = {
            "zarr_format": 2, "shape": [len(axes[axis]) for axis in dimensions], "chunks": chunks, "dtype": dtype.str,
            "compressor": _BLOSC.get_config(), "fill_value": "NaN" if dtype.kind == "f" else None, "order": "C",
            "filters": None,
        }  # fmt: skip

    for name, values in axes.items():
        describe(name, [name], [len(values)], values.dtype, {"units": units[name]})
        files[f"{name}/0"] = _BLOSC.encode(values)

    def blocks(axis):
        nodes = np.searchsorted(axes[axis], dataset[axis].values)
        return range((nodes.min() - 2) // 4, (nodes.max() + 2) // 4 + 1)

    # As in the real store, these describe the GRIB messages and not the arrays.
    misleading = {"GRIB_latitudeOfFirstGridPointInDegrees": 90.0, "GRIB_longitudeOfFirstGridPointInDegrees": 0.0}
    for name, variable in dataset.items():
        attributes = {"units": variable.units, "standard_name": "unknown", **misleading}
        describe(name, list(axes), [chunk_steps, 4, 4], np.dtype("<f4"), attributes)
        for row in blocks("latitude"):
            for column in blocks("longitude"):
                latitude, longitude = axes["latitude"][4 * row :][:4], axes["longitude"][4 * column :][:4]
                values = variable.sel(latitude=latitude, longitude=longitude, method="nearest").values
                values = np.pad(
                    values.astype("<f4"), [(first % chunk_steps, -count % chunk_steps), (0, 0), (0, 0)],
                    constant_values=np.nan,
                )  # fmt: skip
                for number, chunk in enumerate(values.reshape(-1, chunk_steps, 4, 4), first // chunk_steps):
                    files[f"{name}/{number}.{row}.{column}"] = _BLOSC.encode(chunk)
    files |= {key: json.dumps(value).encode() for key, value in metadata.items()}
    files[".zmetadata"] = json.dumps({"zarr_consolidated_format": 1, "metadata": metadata}).encode()
    return {f"{root}/{key}": data for key, data in files.items()}


class Server(ThreadingHTTPServer):
    """`faults` has, by path, what to answer first: a status, a status with headers, or a kind of cut."""

    request_queue_size = 64

    def __init__(self, files, key=KEY):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.files, self.key, self.absent, self.refusal = dict(files), key, 403, 401
        self.faults, self.downloads, self.authorizations = defaultdict(list), [], set()
        self.knows_ranges = False
        self.url = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=[0.005]).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, data = self.server, self.server.files.get(self.path)
        server.authorizations.add(self.headers["Authorization"])
        fault = server.faults[self.path].pop(0) if server.faults[self.path] else None
        if server.key and self.headers["Authorization"] != f"Bearer {server.key}":
            self._answer(server.refusal)
        elif fault == "cut":
            self._answer(200, {"Content-Length": len(data)}, data[: len(data) // 2])
        elif fault == "cut silently":
            self._answer(200, {}, data[: len(data) // 2])
        elif fault:
            self._answer(*fault if isinstance(fault, tuple) else [fault])
        elif data is None:
            self._answer(server.absent)
        else:
            if self.command == "GET":
                server.downloads.append(self.path)
            if server.knows_ranges and self.headers["Range"]:
                first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
                part = data[first : last + 1]
                self._answer(206, {"Content-Length": len(part)}, part)
            else:
                self._answer(200, {"Content-Length": len(data)}, data)

    def do_HEAD(self):
        self.do_GET()

    def _answer(self, status, headers=None, body=b""):
        self.send_response(status)
        for name, value in (headers or {}).items():
            self.send_header(name, str(value))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)

    def log_message(self, *_):
        pass
