"""The viewer's page, and a server of an output's files, read-only and on loopback.

http.server's own file handler knows none of the Range requests that COG and Zarr readers make, and reads no bucket.
"""

import os
import re
from contextlib import suppress
from functools import cache
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.metadata import distribution
from pathlib import Path, PurePosixPath
from socketserver import TCPServer
from threading import Thread
from typing import Any, Self
from urllib.parse import unquote

from windatlas.catalog import stac, viewer
from windatlas.catalog.names import CATALOG, VIEWER
from windatlas.core import timeaxis, wording
from windatlas.core.errors import AtlasError, InputError, warn
from windatlas.core.notebook import framed, sentence
from windatlas.core.options import option
from windatlas.geo import features, shapes
from windatlas.geo.crs import GLOBE
from windatlas.published import selection
from windatlas.published.atlas import way_to_output
from windatlas.science import design_wind, energy
from windatlas.storage.location import Location
from windatlas.tables.power_curves import load_turbine

# A few that span today's sizes, on land and at sea.
_TURBINES = (
    "VestasV82_1.65MW_82",
    "IEA_Reference_3.4MW_130",
    "NREL_Reference_5MW_126",
    "2020ATB_NREL_Reference_5.5MW_175",
    "LEANWIND_Reference_8MW_164",
    "DTU_Reference_v1_10MW_178",
    "IEA_Reference_10MW_198",
    "IEA_Reference_15MW_240",
)

_HOST = "127.0.0.1"
_USUAL_PORT, _ANY_PORT = 8000, 0
_BLOCK_BYTES = 2**23
_MEDIA_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".json": "application/json",
    ".png": "image/png",
    ".tif": "image/tiff",
}
_OFFERED_NAME = re.compile(r"[^._\\\0][^\\\0]*")  # no leading dot or underscore, and no backslash or NUL
_LOOPBACK_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")


class Server(ThreadingHTTPServer):
    """A web server of an output, which listens once it is made. The default port is 8000, or else any that is free."""

    request_queue_size = 128  # readers ask for many chunks at once

    def __init__(self, output: Location, port: int | None = None) -> None:
        if not stac.is_catalog((output / CATALOG).read_json()):
            raise InputError(f"{output} holds no catalogue of atlases. {way_to_output(output)}")
        self.output = output
        candidates = [_USUAL_PORT, _ANY_PORT] if port is None else [port]
        for candidate in candidates:
            try:
                super().__init__((_HOST, candidate), _Handler)
                return
            except (OSError, OverflowError) as error:
                cause = getattr(error, "strerror", None) or str(error)
        raise InputError(f"Cannot listen on port {candidate}: {cause.lower()}. Choose another with {option('port')}.")

    def __repr__(self) -> str:
        state = "closed" if self._is_closed else f"at {self.url}"
        return f"<windatlas server of {self.output}, {state}>"

    def _repr_html_(self) -> str:
        if self._is_closed:
            return framed(sentence(f"The server of {self.output} is closed."))
        link = f'<a href="{self.url}" target="_blank" rel="noopener">Open the viewer at {self.url}</a>'
        return framed(sentence(f"Serving {self.output} until close() is called.") + link)

    @property
    def _is_closed(self) -> bool:
        return self.socket.fileno() < 0

    def server_bind(self) -> None:
        TCPServer.server_bind(self)  # HTTPServer's would look up a host name

    @property
    def url(self) -> str:
        return f"http://{_HOST}:{self.server_address[1]}/"

    def in_background(self) -> Self:
        Thread(target=self.serve_forever, kwargs={"poll_interval": 0.05}, daemon=True).start()
        return self

    def close(self) -> None:
        """End what `in_background` began."""
        self.shutdown()
        self.server_close()

    def find(self, key: str) -> tuple[Location, int] | None:
        """Find a file inside the output, and its size. Hidden files and a build's work files are not offered."""
        if not all(_OFFERED_NAME.fullmatch(name) for name in key.split("/")):
            return None
        file = self.output / key
        if file.is_local:
            path = Path(os.path.realpath(file.url))  # a link may lead out of the output
            with suppress(OSError):
                if path.is_relative_to(os.path.realpath(self.output.url)) and path.is_file():
                    return file, path.stat().st_size
            return None
        with suppress(FileNotFoundError):
            info = file.info()
            return (file, info["size"]) if info["type"] == "file" else None
        return None


class _Handler(BaseHTTPRequestHandler):
    server: Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self) -> None:
        with suppress(ConnectionError):  # a reader may leave at any time
            super().handle()

    def log_message(self, format: str, *args: Any) -> None:
        pass

    def do_GET(self) -> None:
        # A web page elsewhere could otherwise read the atlas, through a host name that leads to loopback.
        if not _LOOPBACK_HOST.fullmatch(self.headers.get("Host", _HOST).lower()):
            self.send_error(HTTPStatus.FORBIDDEN, explain=f"Use {self.server.url}")
            return
        key = unquote(self.path.partition("?")[0]).removeprefix("/") or VIEWER
        try:
            stored = self.server.find(key)
            # An atlas that an earlier version built is shown in this version's viewer. A user's own page stays.
            shows_viewer = key == VIEWER and (not stored or viewer.is_ours(stored[0].read()))
        except AtlasError as error:
            warn(str(error))
            self.send_error(HTTPStatus.BAD_GATEWAY)
            return
        if shows_viewer:
            self._send_headers(HTTPStatus.OK, key, len(viewer_page()))
            if self.command == "GET":
                self.wfile.write(viewer_page())
        elif stored:
            self._send_file(key, *stored)
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    do_HEAD = do_GET

    def _send_file(self, key: str, file: Location, size: int) -> None:
        wanted = _wanted_bytes(self.headers.get("Range", ""), size)
        if wanted is None:
            wanted = range(size)
            self._send_headers(HTTPStatus.OK, key, size)
        elif wanted:
            self._send_headers(HTTPStatus.PARTIAL_CONTENT, key, len(wanted), f"{wanted[0]}-{wanted[-1]}/{size}")
        else:
            self._send_headers(HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE, key, 0, f"*/{size}")
        if self.command == "HEAD":
            return
        try:
            for start in wanted[::_BLOCK_BYTES]:
                self.wfile.write(file.read(start, min(start + _BLOCK_BYTES, wanted.stop)))
        except (AtlasError, FileNotFoundError) as error:
            warn(str(error))
            self.close_connection = True  # the only way left to tell the reader

    def _send_headers(self, status: HTTPStatus, key: str, length: int, content_range: str = "") -> None:
        self.send_response(status)
        self.send_header("Content-Type", _MEDIA_TYPES.get(PurePosixPath(key).suffix, "application/octet-stream"))
        self.send_header("Content-Length", str(length))
        self.send_header("Accept-Ranges", "bytes")
        self.send_header("Cache-Control", "no-cache")
        self.send_header("X-Content-Type-Options", "nosniff")
        if content_range:
            self.send_header("Content-Range", f"bytes {content_range}")
        self.end_headers()


def _wanted_bytes(header: str, size: int) -> range | None:
    """Parse a Range header (RFC 9110, section 14). None, the whole file, also answers several ranges or a bad one."""
    limits = re.fullmatch(r"bytes=(\d{0,20})-(\d{0,20})", header.strip(), re.ASCII)
    first, last = limits.groups() if limits else ("", "")
    if first and last:
        return range(int(first), min(int(last) + 1, size)) if int(first) <= int(last) else None
    if first:
        return range(int(first), size)
    if last:  # so many from the end
        return range(max(size - int(last), 0), size)
    return None


@cache
def viewer_page() -> bytes:
    """Make the viewer's index.html."""
    return viewer.page(viewer_constants())


def viewer_constants() -> dict[str, object]:
    """Collect what the viewer's scripts share with the Python code, which the package `catalog` cannot import."""
    turbines = [
        {
            "name": turbine.curve.name,
            "rotor_diameter": turbine.rotor_diameter,  # m
            "speeds": turbine.curve.speeds,  # m/s
            "power": turbine.curve.power,  # kW
        }
        for turbine in map(load_turbine, _TURBINES)
    ]
    files = distribution("turbine-models").files or []
    return {
        "TURBINES": turbines,
        # The licence asks that its notice go with every copy of the curves.
        "TURBINES_LICENCE": "\n".join(file.read_text("utf-8") for file in files if file.name.startswith("LICENSE")),
        "DESIGN_YEARS": design_wind.DESIGN_PERIOD,
        "REFERENCE_SPEEDS": list(design_wind.REFERENCE_SPEEDS.items()),
        "LONGEST_DESIGN_STEP": design_wind.LONGEST_STEP,
        "HOURS_A_YEAR": energy.HOURS_A_YEAR,
        "WEIBULL_STEP": energy.WEIBULL_STEP,
        "USUAL_HEIGHT": selection.USUAL_HEIGHT,
        "OUTER_EDGE": selection.OUTER_EDGE,
        "NAME_KEYS": features.NAME_KEYS,
        "ANTIMERIDIAN_JUMP": features.ANTIMERIDIAN_JUMP,
        "SLIVER": shapes.SLIVER,
        "WGS84": {"radiusKm": GLOBE.a / 1000, "squaredEccentricity": GLOBE.es},
        "HOUR": timeaxis.HOUR,
        "DAY": timeaxis.DAY,
        "REAL_CALENDAR": timeaxis.REAL_CALENDAR,
        "UNITS": wording.UNIT_SYMBOLS,
        "MONTHS": wording.MONTH_NAMES,
    }
