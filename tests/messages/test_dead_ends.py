"""A newcomer's slips: each ends with status 2, its cause, and a remedy that works."""

import errno
import re
import shlex
import shutil
import sys

import pytest

import windatlas
from tests.support import records
from tests.support.running import run_here
from windatlas.geo.features import read_features
from windatlas.settings import load_settings
from windatlas.storage.failures import explain
from windatlas.storage.location import Location
from windatlas.tables.power_curves import load_turbine

FILES = {
    "mast.csv": b"time (UTC),speed_100m\n2001-01-01 00:00,6.5\n2001-01-01 01:00,8.5\n2001-01-01 02:00,7\n",
    "lease.geojson": b'{"type": "Polygon", "coordinates": [[[3, 54], [4, 54], [4, 55], [3, 54]]]}',
    "login.csv": b"<!DOCTYPE html>\n<html><body>Error 401</body></html>",
    "empty.csv": b"",
    "maps/speed_100m.tif": b"II*\x00" + bytes(100),
    "notes/readme.md": b"Nothing yet.",
    "atlases/unfinished/_work/claim/1.json": b"{}",
    "atlases/point/collection.json": b"{}",
    "atlases/point/cog/mean_wind_speed_100m.tif": b"",
    "unbuilt.toml": b'name = "unbuilt"\noutput = "atlases"\n[source]\nurl = "era5.nc"\n',
}


@pytest.fixture(scope="module")
def project_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("newcomer")
    for name, content in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    records.save(records.wind(steps=8), folder / "era5.nc")
    records.write_settings(folder / "atlas.toml", name="point", output="atlases", source={"url": "era5.nc"})
    return folder


@pytest.fixture
def project(project_folder, monkeypatch):
    monkeypatch.chdir(project_folder)
    return project_folder


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("build notes", "is a folder, not a settings file.*windatlas init"),
        ("build .", r"Did you mean \./atlas.toml\?"),
        ("build altas.toml", r"does not exist. Did you mean \./atlas.toml\?"),
        ("build mast.csv", "is not a settings file.*windatlas init"),
        ("build era5.nc", "is not a settings file. It is a NetCDF.*windatlas init"),
        ("build lease.geojson", "holds polygons.*windatlas area"),
        ("inspect era.nc", r"does not exist. Did you mean \./era5.nc\?"),
        ("inspect downloads/a.nc", r"neither does the folder \./downloads\."),
        ("inspect '*.grib'", "No data file matches"),
        ("inspect notes", "It holds readme.md"),
        ("inspect maps", r'is a GeoTIFF.*\[reference\].*kind = "map"'),
        ("inspect ftq://host/a.nc", "starts with s3://"),
        ("inspect maps/speed_100m.tif", r'is a GeoTIFF.*kind = "map"'),
        ("inspect atlas.toml", "holds the settings of an atlas.*windatlas build"),
        ("survey lease.geojson", "is not a table of measurements. It holds polygons.*windatlas area"),
        ("survey login.csv", "is a web page"),
        ("survey empty.csv", "is empty"),
        ("survey era5.nc", "not one place's series.*windatlas init"),
        ("survey mast1.csv", r"Did you mean \./mast.csv\?"),
        ("verify atlas.toml", r"such as \./atlases/point\.$"),
        ("verify .", r"such as \./atlases/point\.$"),
        ("verify atlases/point/cog", r"such as \./atlases/point\.$"),
        ("verify atlases/piont", r"Did you mean \./atlases/point\?"),
        ("verify unbuilt.toml", "is not built yet. Run `windatlas build`"),
        ("verify atlases/unfinished", "has not finished"),
        ("validate mast.csv atlases/point", "comes before any other file"),
        ("serve atlas.toml", r"above the atlas: \./atlases\.$"),
        ("serve unbuilt.toml", "is not built yet"),
    ],
)
def test_a_slip_on_the_command_line_is_named(project, line, said):
    result = run_here(*shlex.split(line))
    assert result.returncode == 2
    assert re.search(said, result.stderr.replace(str(project), ".").strip())


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"source": {"path": "a.nc"}}, "Did you mean url?"),
        ({"source": {"url": "a.nc", "heights": [100]}}, "It belongs above the first [table]."),
        ({"bbox": [6, 53, 8, 55]}, "The key bounds does that, and belongs under [grid]."),
        ({"heights": ["100m"]}, "it must be a number, without units. Write it as in heights = [100, 150]."),
        ({"period": ["2007-01-01", "2007-12-31"]}, "Write it as in period = [1991, 2020]."),
        ({"grid": {"bounds": [6, 53, 8, 55, 1]}}, "too many values, as it takes 4 at most"),
    ],
)
def test_a_slip_in_the_settings_is_named(settings, said):
    with pytest.raises(windatlas.InputError, match=re.escape(said)):
        load_settings({"name": "a", "output": "out", "source": {"url": "a.nc"}} | settings)


@pytest.mark.parametrize("read", [lambda name: read_features(Location.of(name)), load_turbine])
@pytest.mark.parametrize(("name", "said"), [("login.csv", "is a web page"), ("empty.csv", "is empty")])
def test_every_reader_tells_a_failed_download(project, read, name, said):
    with pytest.raises(windatlas.InputError, match=said):
        read(name)


def test_a_bucket_that_does_not_exist_is_told_from_a_file_that_does_not(s3):
    with pytest.raises(windatlas.InputError, match=r"The bucket of s3://absent/a\.nc does not exist"):
        windatlas.inspect("s3://absent/a.nc")
    with pytest.raises(windatlas.InputError, match=r"^s3://\w+/a.nc does not exist"):
        windatlas.inspect(f"{s3.bucket()}/a.nc")


def test_a_missing_extra_is_installed_from_the_clone(tmp_path, monkeypatch):
    (tmp_path / "a.grib").write_bytes(b"GRIB" + bytes(100))
    monkeypatch.setitem(sys.modules, "eccodes", None)
    with pytest.raises(windatlas.InputError, match=re.escape('`pip install ".[grib]"` in your clone')):
        windatlas.inspect(tmp_path / "a.grib")


def test_a_folder_that_is_read_only_is_not_blamed_on_credentials():
    message = str(explain("Cannot write a.html", PermissionError(errno.EACCES, "denied"), False, is_local=True))
    assert "permissions of the file and its folder" in message
    assert "credentials" not in message


def test_init_gives_the_settings_to_which_its_remedy_can_be_added(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    unknown = records.wind(steps=8).u100.drop_attrs(deep=False).assign_attrs(units="m s-1")
    records.save(abs(unknown).to_dataset(name="blow"), tmp_path / "model.nc")
    refusal = run_here("init", "model.nc").stderr
    assert "source.variables" in refusal
    remedy = 'variables = [{ name = "blow", is = "wind_speed", height = 100 }]\n'
    (tmp_path / "atlas.toml").write_text(refusal.rpartition("\n\n")[2] + remedy)
    assert windatlas.plan("atlas.toml")["heights"] == [100]


@pytest.mark.usefixtures("no_cluster")
def test_an_atlas_that_lost_its_layers_is_not_called_published(tmp_path):
    source = {"url": records.save(records.wind(steps=8, latitude=(54,), longitude=(3,)), tmp_path / "a.nc")}
    records.write_settings(tmp_path / "atlas.toml", name="a", output="out", source=source)
    assert run_here("build", tmp_path / "atlas.toml").returncode == 0
    shutil.rmtree(tmp_path / "out" / "a" / "layers.zarr")
    refusal = run_here("build", tmp_path / "atlas.toml")
    assert (refusal.returncode, "layers.zarr is missing" in refusal.stderr) == (2, True)
    assert run_here("build", tmp_path / "atlas.toml", "--overwrite").returncode == 0
    assert windatlas.verify(tmp_path / "out" / "a") == {}
