"""Small synthetic records, and the command line as a user runs it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

COMMAND = str(Path(sys.executable).with_name("windatlas"))


def wind(start="2001-01-01", steps=1460, freq="6h", latitude=(54, 54.5, 55), longitude=(3, 3.5, 4, 4.5), seed=0):
    """Synthetic u and v at 10 and 100 m, named as in ERA5; every node differs."""
    random = np.random.default_rng(seed)
    shape = (steps, len(latitude), len(longitude))
    flow = random.normal(0, 6, (2, steps, 1, 1)) + random.normal(0, 1.5, (2, *shape)) + np.reshape([3, 1], (2, 1, 1, 1))
    flow *= 1 + 0.02 * np.arange(shape[1])[:, None] + 0.01 * np.arange(shape[2])
    low = flow * random.uniform(0.7, 0.95, shape) + random.normal(0, 0.3, flow.shape)
    values = {"u100": flow[0], "v100": flow[1], "u10": low[0], "v10": low[1]}
    return xr.Dataset(
        {
            name: (("time", "latitude", "longitude"), array.astype("f4"), {"units": "m s**-1"})
            for name, array in values.items()
        },
        {
            "time": pd.date_range(start, periods=steps, freq=freq),
            "latitude": ("latitude", np.array(latitude, float), {"units": "degrees_north"}),
            "longitude": ("longitude", np.array(longitude, float), {"units": "degrees_east"}),
        },
    )


def speed(record, height=100):
    return np.hypot(record[f"u{height}"].astype(float), record[f"v{height}"].astype(float))


def direction(record, height=100):
    return np.degrees(np.arctan2(-record[f"u{height}"].astype(float), -record[f"v{height}"].astype(float))) % 360


def speed_record(values, height=100):
    return xr.Dataset({f"ws{height}": values.astype("f4").drop_attrs(deep=False).assign_attrs(units="m s-1")})


def save(dataset, path, **options):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    if str(path).endswith(".zarr"):
        dataset.to_zarr(path, mode="w", **options)
    else:
        dataset.to_netcdf(path, **options)
    return str(path)


def angle_between(first, second):
    return np.abs((np.asarray(first) - np.asarray(second) + 180) % 360 - 180)


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(str(value) if isinstance(value, Path) else value)


def write_settings(path, **settings):
    Path(path).write_text("".join(f"{key} = {_toml(value)}\n" for key, value in settings.items()))
    return str(path)


def run(*arguments, env=None, cwd=None):
    """`env` changes the environment; None removes a variable."""
    environment = {key: value for key, value in {**os.environ, **(env or {})}.items() if value is not None}
    return subprocess.run(
        [COMMAND, *map(str, arguments)], capture_output=True, text=True, env=environment, cwd=cwd, timeout=600
    )


def assert_same_atlas(first, second):
    xr.testing.assert_equal(first.layers, second.layers)
    xr.testing.assert_equal(first.series, second.series)
