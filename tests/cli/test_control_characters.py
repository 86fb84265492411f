"""Control characters in a user's text reach no terminal raw, and break no file."""

import json
import re
from xml.etree import ElementTree

import pytest
import rasterio
import yaml

import windatlas
from tests.support import records
from tests.support.executors import QuickExecutor
from tests.support.running import run_here
from windatlas.core.printable import printable

CONTROLS = "\x1b\x07\r\x9b\N{RIGHT-TO-LEFT OVERRIDE}\N{LEFT-TO-RIGHT ISOLATE}"
TEXT = f"Nord{CONTROLS}see"
PLACE = ("--lat", 54, "--lon", 3)


def assert_plain(text):
    assert not re.search(f"[{CONTROLS}]", text)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("controls")
    record = records.wind(steps=400, freq="24h", latitude=(54, 54.5), longitude=(3, 3.5))
    curve = folder / f"{TEXT}.csv"
    curve.write_text("Wind speed [m/s],Power [kW]\n3,0\n12,3000\n25,3000\n")
    settings = {"name": "a", "output": folder, "title": TEXT, "attribution": TEXT, "heights": [100]}
    settings |= {"source": {"url": records.save(record, folder / "wind.nc")}, "layers": {"turbines": [curve]}}
    windatlas.build(settings, QuickExecutor())
    point = {"type": "Feature", "properties": {"name": TEXT}, "geometry": {"type": "Point", "coordinates": [3, 54]}}
    (folder / "point.geojson").write_text(json.dumps(point))
    speed = records.speed(record).isel(latitude=0, longitude=0).to_series()
    speed.to_frame("Speed 100m [m/s]").to_csv(folder / f"mast {TEXT}.csv")
    return folder


def test_other_text_is_left_as_it_is():
    ordinary = "Sprogø\t北海\nمی\N{ZERO WIDTH NON-JOINER}وزد 5\N{NO-BREAK SPACE}m/s"
    assert printable(ordinary) == ordinary
    assert printable("a\x1b[2J\udce9") == r"a\x1b[2J\udce9"


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (("site", "a", *PLACE, "--name", TEXT, "--turbine", f"{TEXT}.csv"), 0),
        (("area", "a", "point.geojson", "-o", f"areas {TEXT}.csv"), 0),
        (("survey", f"mast {TEXT}.csv"), 0),
        (("inspect", f"absent {TEXT}.nc"), 2),
        (("verify", "a", TEXT), 2),
    ],
)
def test_a_command_prints_none(folder, monkeypatch, arguments, status):
    monkeypatch.chdir(folder)
    done = run_here(*arguments)
    assert done.returncode == status, done.stderr
    assert "Nord" in done.stdout + done.stderr
    assert_plain(done.stdout + done.stderr)


def test_python_shows_none(folder):
    atlas = windatlas.open(folder / "a")
    areas = windatlas.area(atlas, folder / "point.geojson")
    for shown in (repr(atlas), atlas._repr_html_(), repr(areas), areas.html()):
        assert_plain(shown)


def test_a_map_is_well_formed(folder):
    file = folder / "map.svg"
    windatlas.plot(folder / "a", "annual_energy", file, title=TEXT, marks=[(54, 3, TEXT)])
    assert_plain("".join(ElementTree.parse(file).getroot().itertext()))


def test_exports_are_read_back(folder):
    atlas = windatlas.open(folder / "a")
    for suffix in ("yaml", "tab", "wrg"):
        windatlas.export(atlas, folder / f"place.{suffix}", latitude=54, longitude=3)
        assert_plain((folder / f"place.{suffix}").read_bytes().decode().replace("\r\n", "\n"))
    assert yaml.safe_load((folder / "place.yaml").read_text())["name"].startswith("Nord see")
    windatlas.export(atlas, folder / "energy.tif", layer="annual_energy")
    with rasterio.open(folder / "energy.tif") as image:
        assert any("Nord" in value for value in image.tags().values())
