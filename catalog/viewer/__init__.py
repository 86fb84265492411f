"""The viewer: one page, joined from the files beside this one, that reads the published stores in a browser."""

import hashlib
import json
from functools import cache
from importlib.resources import files

from windatlas.catalog import names
from windatlas.catalog.palettes import PALETTES

NEWEST_FORMAT = 1  # of the atlases that it can read

# They share one scope, and only declare things. main.js comes after them, and runs the page.
_LIBRARY = (
    *("dom", "words", "zarr", "globe", "projection", "grid", "atlas"),
    *("legend", "map", "gestures", "charts", "design", "place", "download"),
)


def _source(name: str) -> str:
    return files(__name__).joinpath(name).read_text("utf-8")


def _seal(body: bytes) -> bytes:
    """The page's last line. Its form must stay, or the pages of earlier versions would count as edited."""
    return f"<!-- windatlas viewer {hashlib.sha256(body).hexdigest()} -->\n".encode()


def library() -> str:
    constants = {"PALETTES": PALETTES, "FILE_DIMENSIONS": names.FILE_DIMENSIONS, "FORMAT": NEWEST_FORMAT}
    declarations = [f"const {name} = {json.dumps(value)};" for name, value in constants.items()]
    return "\n".join(declarations + [_source(f"{name}.js") for name in _LIBRARY])


@cache
def page() -> bytes:
    script = f"{library()}\n{_source('main.js')}"
    html = _source("page.html").replace("/* style */", _source("style.css")).replace("/* script */", script)
    return html.encode() + _seal(html.encode())


def is_ours(document: bytes) -> bool:
    """True for the viewer of any version, unless somebody has edited it since."""
    length = len(_seal(b""))
    return document[-length:] == _seal(document[:-length])
