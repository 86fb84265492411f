"""The viewer: one page, joined from the files beside this one, that reads the published stores in a browser."""

import hashlib
import json
from collections.abc import Mapping
from importlib.resources import files

from windatlas.catalog import names
from windatlas.catalog.palettes import PALETTES

NEWEST_FORMAT = 1  # of the atlases that it can read

# They share one scope, and only declare things. main.js comes after them, and runs the page.
_LIBRARY = (
    "dom numbers words globe polygons time "  # the basics
    "zarr blosc series projection grid atlas place overlap area geojson "  # reading an atlas
    "legend backdrop map gestures "  # the map
    "charts design energy exports place-panel compare-panel area-panel download "  # the figures
    "address menus tools"  # the controls
)


def page(constants: Mapping[str, object]) -> bytes:
    """Make the page. `constants` are those of `viewer_constants` in published/server.py, by their JavaScript names."""
    script = f"{library(constants)}\n{_source('main.js')}"
    html = _source("page.html").replace("/* style */", _source("style.css")).replace("/* script */", script)
    return html.encode() + _seal(html.encode())


def library(constants: Mapping[str, object]) -> str:
    """Join the scripts that only declare things, after the constants that they share with the Python code."""
    own = {"PALETTES": PALETTES, "FILE_DIMENSIONS": names.FILE_DIMENSIONS, "FORMAT": NEWEST_FORMAT}
    declarations = [f"const {name} = {json.dumps(value)};" for name, value in {**own, **constants}.items()]
    return "\n".join(declarations + [_source(f"{name}.js") for name in _LIBRARY.split()])


def is_ours(document: bytes) -> bool:
    """Tell whether a page is the viewer of any version, which nobody has edited since."""
    length = len(_seal(b""))
    return document[-length:] == _seal(document[:-length])


def _source(name: str) -> str:
    return files(__name__).joinpath(name).read_text("utf-8")


def _seal(body: bytes) -> bytes:
    """Make the page's last line. Its form must stay, or the pages of earlier versions would count as edited."""
    return f"<!-- windatlas viewer {hashlib.sha256(body).hexdigest()} -->\n".encode()
