"""Seeded synthetic wind with gaps and calms, and one real record."""

from functools import cache

import numpy as np
import pandas as pd
import xarray as xr
from hypothesis import strategies as st

SEEDS = st.integers(0, 2**32 - 1)


def wind(seed=0, years=1, freq="6h", places=None, gaps=0.02, calms=0.01, start=2001):
    """Speed and direction: two Series, or two DataArrays (time, place)."""
    random = np.random.default_rng(seed)
    time = pd.date_range(str(start), str(start + years), freq=freq, inclusive="left", name="time")
    shape = (len(time), places or 1)
    speed = random.uniform(6, 11) * random.weibull(random.uniform(1.8, 2.8), shape)
    direction = np.degrees(random.vonmises(random.uniform(-3, 3), 0.5, shape)) % 360
    speed[random.random(shape) < calms] = 0
    speed[random.random(shape) < gaps] = np.nan
    direction[random.random(shape) < gaps] = np.nan
    if places is None:
        return pd.Series(speed[:, 0], time), pd.Series(direction[:, 0], time)
    coordinates = {"time": time, "place": np.arange(places)}
    return xr.DataArray(speed, coordinates), xr.DataArray(direction, coordinates)


@cache
def horns_rev(grids):
    """Real ERA5 at Horns Rev, hourly from 1997 to 2008."""
    files = sorted((grids / "era5-hornsrev-1997-2008").iterdir())
    return xr.concat([xr.load_dataset(file) for file in files], "time").drop_encoding()
