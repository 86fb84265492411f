"""The viewer: one page, joined from the files beside this one, that reads the published stores in a browser."""

import hashlib
import json
from collections.abc import Sequence
from importlib.resources import files
from typing import NamedTuple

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


class ViewerTurbine(NamedTuple):
    """The diameter is in m, speeds are in m/s and power is in kW."""

    name: str
    rotor_diameter: float | None
    speeds: Sequence[float]
    power: Sequence[float]


def _source(name: str) -> str:
    return files(__name__).joinpath(name).read_text("utf-8")


def _seal(body: bytes) -> bytes:
    """The page's last line. Its form must stay, or the pages of earlier versions would count as edited."""
    return f"<!-- windatlas viewer {hashlib.sha256(body).hexdigest()} -->\n".encode()


def library(turbines: Sequence[ViewerTurbine] = (), turbines_licence: str = "") -> str:
    constants = {
        "PALETTES": PALETTES,
        "FILE_DIMENSIONS": names.FILE_DIMENSIONS,
        "FORMAT": NEWEST_FORMAT,
        "TURBINES": [turbine._asdict() for turbine in turbines],
        "TURBINES_LICENCE": turbines_licence,
    }
    declarations = [f"const {name} = {json.dumps(value)};" for name, value in constants.items()]
    return "\n".join(declarations + [_source(f"{name}.js") for name in _LIBRARY.split()])


def page(turbines: Sequence[ViewerTurbine] = (), turbines_licence: str = "") -> bytes:
    """`turbines` are offered at every place, besides those of its atlas."""
    script = f"{library(turbines, turbines_licence)}\n{_source('main.js')}"
    html = _source("page.html").replace("/* style */", _source("style.css")).replace("/* script */", script)
    return html.encode() + _seal(html.encode())


def is_ours(document: bytes) -> bool:
    """True for the viewer of any version, unless somebody has edited it since."""
    length = len(_seal(b""))
    return document[-length:] == _seal(document[:-length])
