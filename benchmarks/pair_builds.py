"""Build an atlas from a real pair's source, with part of its truth as the reference."""

from pathlib import Path
from uuid import uuid4

import pandas as pd
import xarray as xr

import windatlas
from benchmarks.real_pairs import Pair
from tests.support.executors import QuickExecutor

METHODS = {
    "weibull": {"method": "weibull"},
    "weibull, 12 sectors": {"method": "weibull", "sectors": 12},
    "refined": {"method": "refined"},
}


def built_atlas(pair: Pair, folder: Path, **settings: object) -> windatlas.Atlas:
    years = pair.truth.indexes["time"].year
    config = {"name": "pair", "output": folder / uuid4().hex, "source": pair.source, "heights": [pair.height]}
    config |= {"period": [int(years[0]), int(years[-1])], **pair.settings, **settings}
    return windatlas.build(config, QuickExecutor())


def built_wind(pair: Pair, folder: Path, **settings: object) -> xr.Dataset:
    """The atlas's stored series, in the truth's cells."""
    series = built_atlas(pair, folder, **settings).series.isel(height=0)
    wind = xr.Dataset({"speed": series.wind_speed, "direction": series.wind_direction}).reset_coords(drop=True)
    cells = {"latitude": pair.truth.latitude, "longitude": pair.truth.longitude}
    return wind.sel(cells, method="nearest", tolerance=1e-3).assign_coords(cells).load()


def as_record(wind: xr.Dataset, height: int, folder: Path) -> dict:
    time = wind.indexes["time"]
    wind.reindex(time=pd.date_range(time[0], time[-1], freq="1h")).to_netcdf(folder / "reference.nc")
    variables = [
        {"name": "speed", "is": "wind_speed", "height": height, "units": "m s-1"},
        {"name": "direction", "is": "wind_from_direction", "height": height, "units": "degree"},
    ]
    return {"url": str(folder / "reference.nc"), "variables": variables}


def as_measurements(wind: xr.Dataset, height: int, folder: Path) -> dict:
    wind.squeeze(drop=True).to_pandas().to_csv(folder / "site.csv")
    place = {"latitude": wind.latitude.item(), "longitude": wind.longitude.item(), "height": height}
    layout = {"time_zone": "UTC", "stamp": "instant", "units": "m/s"}
    return {"kind": "measurements", "url": str(folder / "site.csv"), **place, **layout}
