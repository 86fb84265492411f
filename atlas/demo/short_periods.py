"""Synthetic weather between the 6-hourly steps of `weather`: an hourly reanalysis, and a mast's 10-minute means."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import CubicSpline

from windatlas.core.arrays import Array
from windatlas.demo import weather
from windatlas.science.directions import direction_of

_MAST_HEIGHTS = [100.0, 120.0, 140.0]


def _smoothly_between(values: Array, time: pd.DatetimeIndex, finer: pd.DatetimeIndex) -> Array:
    """Along the first axis; level beyond the last step."""
    steps = ((finer - time[0]) / (time[1] - time[0])).to_numpy()
    return np.asarray(CubicSpline(np.arange(len(time)), values)(steps.clip(max=len(time) - 1)))


def hourly_record(coarse: xr.Dataset, seed: int = 5) -> xr.Dataset:
    """`coarse` at every hour. As in a reanalysis, periods under half a day are there, but weaker than in nature."""
    time = coarse.indexes["time"]
    hours = pd.date_range(time[0], time[-1] + pd.Timedelta(hours=5), freq="h")
    eddies = np.exp(0.03 * weather.red_noise(np.random.default_rng(seed), (len(hours), 1, 1), memory=0.7))
    variables = {
        name: (field.dims, (_smoothly_between(field.to_numpy(), time, hours) * eddies).astype(np.float32), field.attrs)
        for name, field in coarse.data_vars.items()
    }
    return xr.Dataset(variables, {"time": hours, **coarse.drop_dims("time").coords}, coarse.attrs)


def mast_record(hourly: xr.Dataset, longitude: float, latitude: float, seed: int = 6) -> pd.DataFrame:
    """What a logger at sea would hold: the mean, deviation and maximum of each cup, and a vane at the top."""
    random = np.random.default_rng(seed)
    hours = hourly.indexes["time"]
    time = pd.date_range(hours[0], hours[-1] + pd.Timedelta(minutes=50), freq="10min")

    true = weather.fine_record(hourly, np.array([longitude]), np.array([latitude]), _MAST_HEIGHTS).wind_speed
    # The eddies that a model lacks: in m/s, along and across the wind.
    along, across = weather.red_noise(random, (len(time), 2), memory=0.93).T
    smooth = _smoothly_between(true.to_numpy()[:, :, 0, 0], hours, time)
    speeds = np.abs(smooth + 0.9 * along[:, None] + 0.05 * random.normal(size=smooth.shape))

    columns = {}
    for height, speed in zip(_MAST_HEIGHTS, speeds.T, strict=True):
        deviation = (0.2 + 0.045 * speed) * (100 / height) ** 0.2 * random.lognormal(0, 0.25, len(time))
        columns[f"Spd{height:g}m"] = speed
        columns[f"Spd{height:g}mStd"] = deviation
        columns[f"Spd{height:g}mMax"] = speed + deviation * random.gumbel(2.3, 0.25, len(time))

    here = hourly.interp(longitude=longitude, latitude=latitude)
    wind = _smoothly_between(here.u100.to_numpy() + 1j * here.v100.to_numpy(), hours, time)
    wind *= np.exp(1j * np.arctan2(0.9 * across, np.abs(wind)))
    columns[f"Dir{_MAST_HEIGHTS[-1]:g}m"] = direction_of(wind.real, wind.imag)
    return pd.DataFrame(columns, time.rename("Timestamp (UTC)"))
