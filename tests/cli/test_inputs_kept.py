"""No command writes over anything that it read, under whichever name the output is given."""

import json
import shutil

import pytest

import windatlas
from tests.support import records
from tests.support.executors import QuickExecutor
from tests.support.running import run_here

PLACE = "--lat 54 --lon 3"
MAST = f"mast.csv {PLACE} --time-zone UTC --stamp instant"
SITES = "--sites sites.csv --time-zone UTC --stamp instant"
SQUARE = [[[2.9, 53.9], [3.6, 53.9], [3.6, 54.6], [2.9, 54.6], [2.9, 53.9]]]
COLUMN = {"column_name": "Speed 100m [m/s]", "statistic_type_id": "avg"}
SENSOR = {
    "name": "top",
    "measurement_type_id": "wind_speed",
    "height_m": 100,
    "logger_measurement_config": [{"column_name": [COLUMN]}],
}
TEXTS = {
    "curve.csv": "Wind speed [m/s],Power [kW]\n3,0\n12,3000\n25,3000\n",
    "points.csv": "name,latitude,longitude\nmast,54,3\n",
    "lease.geojson": json.dumps({"type": "Polygon", "coordinates": SQUARE}),
    "sites.csv": "name,latitude,longitude,files\nwest,54,3,mast.csv\neast,54,3.5,mast-east.csv\n",
    "faults.csv": "Sensor,Start,Stop,Reason\nAll,2001-01-09 00:00,2001-01-10 00:00,Icing\n",
    "iea43.json": json.dumps({"measurement_location": [{"name": "mast", "measurement_point": [SENSOR]}]}),
    "mapping.toml": 'time_zone = "UTC"\n',
    "index.csv": "year,month,nao\n" + "".join(f"{2001 + n // 12},{n % 12 + 1},{n % 5 - 2}\n" for n in range(72)),
}
# Each command is given a link to the input as its output, since few inputs have the suffix of an output.
CASES = [
    (f"site out/a {PLACE} --turbine curve.csv -o link.html", "curve.csv"),
    ("area out/a points.csv -o link.csv", "points.csv"),
    ("area out/a lease.geojson --turbine curve.csv -o link.csv", "curve.csv"),
    (f"survey {MAST} -o link.csv", "mast.csv"),
    (f"survey {MAST} --exclude faults.csv -o link.csv", "faults.csv"),
    (f"survey {MAST} --mapping mapping.toml -o link.csv", "mapping.toml"),
    (f"survey {MAST} --metadata iea43.json -o link.csv", "iea43.json"),
    ("survey mast.nc -o link.csv", "mast.nc"),
    ("survey mast-e*.csv -o link.csv", "mast-east.csv"),
    ("survey zip://mast.csv::mast.zip -o link.csv", "mast.zip"),
    ("area out/a lease.gpkg -o link.gpkg", "lease.gpkg"),
    (f"survey {SITES} -o link.html", "sites.csv"),
    (f"validate out/a {MAST} --cleaned link.csv", "mast.csv"),
    (f"validate out/a {MAST} --turbine curve.csv --hub-height 100 --shear-exponent 0.1 -o link.csv", "curve.csv"),
    ("variability out/a --index index.csv -o link.nc", "index.csv"),
    ("variability out/a --against out/b -o link.nc", "out/b/collection.json"),
    ("export out/a --layer mean_wind_speed --clip lease.geojson -o link.geojson", "lease.geojson"),
    ("export out/a --layer mean_wind_speed --clip lease.geojson -o link.tif", "lease.geojson"),
    ("export out/a -o link.nc", "out/a/collection.json"),
    ("plot out/a mean_wind_speed -o link.svg", "out/a/collection.json"),
]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    record = records.wind(steps=2200, freq="24h", latitude=(54, 54.5), longitude=(3, 3.5))
    source = {"url": records.save(record, folder / "wind.nc")}
    windatlas.build({"name": "a", "output": folder / "out", "source": source, "heights": [100]}, QuickExecutor())
    shutil.copytree(folder / "out/a", folder / "out/b")
    for name, column in (("mast.csv", 0), ("mast-east.csv", 1)):
        speed = records.speed(record).isel(latitude=0, longitude=column, time=slice(400)).to_series()
        speed.rename("Speed 100m [m/s]").to_csv(folder / name)
    for name, text in TEXTS.items():
        (folder / name).write_text(text)
    record.isel(latitude=0, longitude=0, time=slice(400)).to_netcdf(folder / "mast.nc")
    shutil.make_archive(folder / "mast", "zip", folder, "mast.csv")
    windatlas.area(folder / "out/a", folder / "lease.geojson").save(folder / "lease.gpkg")
    return folder


def assert_refused(command, file, reason="is one of the inputs"):
    before = file.read_bytes()
    done = run_here(*command.split())
    assert file.read_bytes() == before
    assert done.returncode == 2
    assert reason in done.stderr


@pytest.mark.usefixtures("blank_pages")
@pytest.mark.parametrize(("command", "name"), CASES)
def test_an_input_is_not_replaced_through_a_link(inputs, monkeypatch, command, name):
    monkeypatch.chdir(inputs)
    link = inputs / command.split()[-1]
    link.unlink(missing_ok=True)
    link.symlink_to(inputs / name)
    assert_refused(command, inputs / name)


@pytest.fixture
def blank_pages(monkeypatch):
    monkeypatch.setattr("windatlas.studies.report.Report.html", lambda _: "page")


@pytest.mark.parametrize("command", [f"survey {SITES} -o mast.csv", f"validate out/a {SITES} -o mast.csv"])
def test_the_file_of_one_site_does_not_replace_an_input(inputs, monkeypatch, command):
    monkeypatch.chdir(inputs)
    assert_refused(command, inputs / "mast-east.csv")
    assert not (inputs / "mast-west.csv").exists()


def test_init_does_not_replace_its_source(inputs, monkeypatch):
    monkeypatch.chdir(inputs)
    assert_refused("init wind.nc -o wind.nc", inputs / "wind.nc", "exists already")
