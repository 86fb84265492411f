"""Small atlases, each built once, and only if a test asks for it."""

import fcntl
import os
from functools import cache

import numpy as np
import pytest
import xarray as xr

import windatlas
from tests.support import records
from tests.support.executors import QuickExecutor

HOSTILE = '=1+1 <script>alert("x")</script> $a$\nsecond line'


def _with_an_empty_cell():
    record = records.wind(steps=1460 + 360)  # two winters and one summer
    record = record * xr.where(record.time.dt.month <= 3, 1.5, 1).astype("f4")
    record = record.assign({name: record[name].assign_attrs(units="m s-1") for name in record})
    return record.where((record.latitude != 55) | (record.longitude != 3))


def _daily_model_speeds():
    record = records.wind(steps=720, latitude=(54, 55), longitude=(3, 4))
    record["time"] = xr.date_range("2001-01-01T12", periods=720, freq="D", calendar="360_day", use_cftime=True)
    return records.speed_record(records.speed(record))


ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +o_lon_p=0 +lon_0=18 +datum=WGS84 +type=crs"
CASES = {
    "plain": (
        _with_an_empty_cell,
        {"heights": [10, 100], "title": HOSTILE, "attribution": HOSTILE, "layers": {"turbines": ["IEA-15MW"]}},
    ),
    "projected": (
        records.wind,
        {
            "grid": {"crs": "EPSG:32631", "bounds": [510e3, 5990e3, 590e3, 6050e3], "resolution": 10e3},
            "series": {"store": False},
        },
    ),
    "rotated": (records.wind, {"grid": {"crs": ROTATED, "bounds": [-8.5, 4.3, -8.1, 4.7], "resolution": 0.1}}),
    "pacific": (lambda: records.wind(latitude=(-17.5, -17, -16.5), longitude=np.arange(179, 181.1, 0.5)), {}),
    "point": (lambda: records.wind(steps=200, latitude=(54,), longitude=(3,)), {}),
    "model": (_daily_model_speeds, {}),
}


def _built_once(tmp_path_factory, client, name, make_settings, output="out"):
    """The first of pytest's processes to ask for an atlas builds it, and the others open that."""
    folder = tmp_path_factory.getbasetemp()
    folder = (folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "atlases"
    folder.mkdir(exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / f"{name}.built").exists():
            windatlas.build({"name": name, "output": folder / output, **make_settings(folder)}, client)
            (folder / f"{name}.built").touch()
    return windatlas.open(folder / output / name)


@pytest.fixture(scope="session")
def atlases(client, tmp_path_factory):
    """`atlases(name)` is one of CASES; all are synthetic."""

    @cache
    def built(name):
        record, settings = CASES[name]

        def with_source(folder):
            return {"source": {"url": records.save(record(), folder / f"{name}.nc")}, **settings}

        return _built_once(tmp_path_factory, client, name, with_source)

    return built


@pytest.fixture(scope="session")
def horns_rev(grids, tmp_path_factory):
    """Real ERA5, with few COGs."""
    settings = {"source": {"url": f"{grids}/era5-hornsrev-1997-2008/*.nc"}, "heights": [10, 100]}
    return _built_once(tmp_path_factory, QuickExecutor(), "horns-rev", lambda _: settings, "real")
