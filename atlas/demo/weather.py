"""Synthetic North Sea weather: a coarse record, a fine one whose relation to it is known exactly, and a mast.

A wind is a complex number here, u + iv. The constants are only tuned to look like the North Sea.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import CubicSpline
from scipy.ndimage import binary_dilation
from scipy.signal import lfilter
from scipy.spatial import KDTree

from windatlas.core.arrays import Array
from windatlas.geo.coast import coast_of
from windatlas.science.directions import direction_of

LABEL = "Synthetic weather made by windatlas. It is not real, and no basis for any decision."
_STEPS_A_DAY = 4
_STORMS_A_YEAR = 9
_OPEN_SEA_KM = 2  # from the coast
_DIMENSIONS = ("time", "latitude", "longitude")

_MAST_HEIGHTS = [100.0, 120.0, 140.0]


def red_noise(random: np.random.Generator, shape: tuple[int, ...], memory: float) -> Array:
    """Draw noise of unit variance, with the correlation `memory` from one step (first axis) to the next."""
    return np.asarray(lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=shape), axis=0))


def _kilometres(longitude: Array, latitude: Array) -> tuple[Array, Array]:
    """Convert degrees to kilometres east and north of the middle of the southern North Sea."""
    return (longitude - 4) * 111.2 * np.cos(np.radians(53.5)), (latitude - 53.5) * 111.2


def _distance_offshore(longitude: Array, latitude: Array) -> Array:
    """Give the km from the real coast by (latitude, longitude). Inland it is negative, and from the open sea."""
    coast = coast_of(None)
    x, y = map(np.ravel, np.meshgrid(longitude, latitude))
    offshore = coast.surroundings(x, y, sectors=4).distance

    around = np.meshgrid(np.arange(x.min() - 2, x.max() + 2, 0.06), np.arange(y.min() - 1, y.max() + 1, 0.04))
    around_x, around_y = map(np.ravel, around)
    on_land = coast.on_land(around_x, around_y).reshape(around[0].shape)
    at_sea = ~binary_dilation(on_land).ravel()  # so that rivers and narrow lakes do not count
    open_sea = KDTree(np.column_stack(_kilometres(around_x[at_sea], around_y[at_sea])))
    to_open_sea, _ = open_sea.query(np.column_stack(_kilometres(x, y)))
    inland = to_open_sea - _OPEN_SEA_KM
    return np.where(offshore > _OPEN_SEA_KM, offshore, -inland).reshape(len(latitude), -1)


def _blurred_sea(longitude: Array, latitude: Array) -> Array:
    """Give the share of sea as a coarse model feels it, from 0 far inland to 1 far offshore."""
    return np.asarray(0.5 + 0.5 * np.tanh(_distance_offshore(longitude, latitude) / 90))


def _axes(longitude: Array, latitude: Array) -> dict[str, xr.Variable]:
    return {
        "latitude": xr.Variable("latitude", latitude, {"units": "degrees_north"}),
        "longitude": xr.Variable("longitude", longitude, {"units": "degrees_east"}),
    }


def _field(values: Array, units: str) -> xr.Variable:
    return xr.Variable(_DIMENSIONS, values.astype(np.float32), {"units": units})


def coarse_record(years: range, longitude: Array, latitude: Array, seed: int = 1) -> xr.Dataset:
    """Make 6-hourly u and v at 10 and 100 m, named as in ERA5, with seasons, windy and calm years, and storms."""
    random = np.random.default_rng(seed)
    time = pd.date_range(f"{years[0]}-01-01", f"{years[-1]}-12-31 18:00", freq="6h")
    x, y = _kilometres(*np.meshgrid(longitude, latitude))
    winter = np.cos(2 * np.pi * (time.day_of_year.to_numpy() - 12) / 365.25)
    year_from_july = time.year - years[0] + (time.month > 6)
    windiness = 1 + 0.035 * red_noise(random, (len(years) + 1,), memory=0.3)[year_from_july]

    wind = _westerlies(random, len(time), x, y)
    wind *= ((1 + 0.19 * winter) * windiness)[:, None, None] * (1 + y / 6000)
    odds = np.exp(1.8 * winter)
    for start in random.choice(len(time), _STORMS_A_YEAR * len(years), p=odds / odds.sum()):
        _add_storm(random, wind[start : start + 2 * _STEPS_A_DAY], x, y)

    # Land slows the wind and turns it, and gives it more shear and a daily cycle.
    sea = _blurred_sea(longitude, latitude)
    afternoon = np.cos(2 * np.pi * (time.hour.to_numpy() - 13) / 24)[:, None, None]
    wind *= (0.74 + 0.24 * sea) * (1 - 0.03 * afternoon * (1 - sea) - 0.01 * afternoon)
    shear = 0.20 - 0.12 * sea - 0.04 * afternoon * (1 - sea) + 0.015 * red_noise(random, (len(time), 1, 1), memory=0.7)
    surface = wind * 0.1**shear * np.exp(1j * np.radians(9 - 6 * sea))

    components = {"u10": surface.real, "v10": surface.imag, "u100": wind.real, "v100": wind.imag}
    variables = {name: _field(values, "m s-1") for name, values in components.items()}
    return xr.Dataset(variables, {"time": time, **_axes(longitude, latitude)}, {"title": LABEL})


def _westerlies(random: np.random.Generator, steps: int, x: Array, y: Array) -> Array:
    """Make a mean flow with a few broad patterns that come and go."""
    waves = [0.4 * wave(axis / 450) for wave in (np.sin, np.cos) for axis in (x, y)]
    patterns = np.stack([np.ones_like(x), *waves])
    patterns /= np.sqrt((patterns**2).sum(axis=0))
    strengths = red_noise(random, (steps, len(patterns), 2), memory=0.82) @ np.array([1, 1j])
    return np.asarray((3.2 + 1.9j) + 6.6 * np.tensordot(strengths, patterns, 1))


def _add_storm(random: np.random.Generator, wind: Array, x: Array, y: Array) -> None:
    """Add to `wind`, in place, a vortex that crosses from west to east during its steps."""
    centre = 330 * (np.arange(len(wind)) - 3.5) + 1j * random.normal(330, 170)
    offset = (x + 1j * y - centre[:, None, None]) / 380  # in radii of the strongest wind
    calmed = 1 - 0.5 * np.exp(-(np.abs(offset) ** 2) / 4)
    vortex = 1j * offset * np.exp(0.5 - np.abs(offset) ** 2 / 2)
    wind[:] = calmed * wind + vortex * random.gumbel(15, 2.4)


def gusts(coarse: xr.Dataset, seed: int = 3) -> xr.DataArray:
    """Make the peak gust at 10 m since the last step, named as in ERA5."""
    speed = xr.DataArray(np.hypot(coarse.u10, coarse.v10))
    factor = 1.38 + 0.06 * np.random.default_rng(seed).gumbel(size=(speed.time.size, 1, 1))
    return (speed * factor.astype(np.float32)).assign_attrs(units="m s-1").rename("fg10")


def wave_record(coarse: xr.Dataset, seed: int = 4) -> xr.Dataset:
    """Make a wind sea that lags the wind and is limited by the coast, and a north-westerly swell. Land is NaN."""
    random = np.random.default_rng(seed)
    offshore = _distance_offshore(coarse.longitude.to_numpy(), coarse.latitude.to_numpy())
    exposure = np.where(offshore > 0, 0.45 + 0.55 * np.tanh(offshore / 120), np.nan)
    wind = coarse.u10.to_numpy() + 1j * coarse.v10.to_numpy()

    def slow_noise() -> Array:
        return red_noise(random, (len(wind), 1, 1), memory=0.9)

    sea = 0.019 * exposure * lfilter([0.6], [1, -0.4], np.abs(wind) ** 2, axis=0)
    sea = 9 * np.tanh(sea / 9)
    sea_heading = wind / np.abs(wind)
    sea_period = 1.6 + 3.2 * np.sqrt(sea)

    sea_in_north_west = sea[:, -1:, 2:3]
    swell = exposure * lfilter([0.12], [1, -0.85], sea_in_north_west, axis=0) * np.exp(0.25 * slow_noise())
    swell_heading = np.exp(-1j * np.radians(62 + 14 * slow_noise()))
    swell_period = 6 + 2.4 * np.sqrt(swell) + 0.7 * slow_noise()
    total = np.hypot(sea, swell)

    def coming_from(heading: Array) -> Array:
        return np.where(np.isnan(total), np.nan, direction_of(heading.real, heading.imag))

    variables = {
        "swh": _field(total, "m"),
        "mwp": _field((sea**2 * sea_period + swell**2 * swell_period) / total**2, "s"),
        "pp1d": _field(1.2 * np.where(sea > swell, sea_period, swell_period), "s"),
        "mwd": _field(coming_from(sea**2 * sea_heading + swell**2 * swell_heading), "degree"),
        "shww": _field(sea, "m"),
        "mpww": _field(sea_period, "s"),
        "mdww": _field(coming_from(sea_heading), "degree"),
        "shts": _field(swell, "m"),
        "mpts": _field(swell_period, "s"),
        "mdts": _field(coming_from(swell_heading), "degree"),
    }
    return xr.Dataset(variables, coarse.coords, {"title": LABEL})


def fine_record(
    coarse: xr.Dataset, longitude: Array, latitude: Array, heights: list[float], seed: int = 2
) -> xr.Dataset:
    """Make the true speed at the stamps of `coarse`, as a fine model that feels the real coast would give it."""
    random = np.random.default_rng(seed)

    def interpolated(field: Any) -> Array:
        return np.asarray(field.interp(longitude=longitude, latitude=latitude))

    offshore = _distance_offshore(longitude, latitude)
    sharp_sea = 0.5 + 0.5 * np.tanh((offshore + 2) / np.where(offshore > -2, 22, 12))
    coarse_axes = {name: coarse[name].to_numpy() for name in ("latitude", "longitude")}
    blurred_sea = interpolated(xr.DataArray(_blurred_sea(**coarse_axes), coarse_axes))
    at_10 = interpolated(np.hypot(coarse.u10, coarse.v10))
    at_100 = interpolated(np.hypot(coarse.u100, coarse.v100))

    speeds = np.empty((len(at_10), len(heights), *offshore.shape), np.float32)
    for level, height in enumerate(heights):
        land_effect = 0.27 * (100 / height) ** 0.45
        gain = (1.03 - land_effect * (1 - sharp_sea)) / (0.74 + 0.24 * blurred_sea)
        coarse_speed = at_100 * (height / 100) ** np.log10(at_100 / at_10)
        scatter = np.exp(0.05 * random.normal(size=(len(at_10), 1, 1)))
        speeds[:, level] = gain * 9 * (coarse_speed / 9) ** (0.95 + 0.08 * sharp_sea) * scatter

    speed = (("time", "height", "latitude", "longitude"), speeds, {"standard_name": "wind_speed", "units": "m s-1"})
    coordinates = {"time": coarse.time, "height": ("height", heights, {"units": "m"}), **_axes(longitude, latitude)}
    return xr.Dataset({"wind_speed": speed}, coordinates, {"title": LABEL})


def _smoothly_between(values: Array, time: pd.DatetimeIndex, finer: pd.DatetimeIndex) -> Array:
    """Interpolate along the first axis with a cubic spline, which stays level beyond the last step."""
    steps = ((finer - time[0]) / (time[1] - time[0])).to_numpy()
    return np.asarray(CubicSpline(np.arange(len(time)), values)(steps.clip(max=len(time) - 1)))


def hourly_record(coarse: xr.Dataset, seed: int = 5) -> xr.Dataset:
    """Interpolate `coarse` to hours. As in a reanalysis, periods under half a day are weaker than in nature."""
    time = coarse.indexes["time"]
    hours = pd.date_range(time[0], time[-1] + pd.Timedelta(hours=5), freq="h")
    eddies = np.exp(0.03 * red_noise(np.random.default_rng(seed), (len(hours), 1, 1), memory=0.7))
    variables = {
        name: (field.dims, (_smoothly_between(field.to_numpy(), time, hours) * eddies).astype(np.float32), field.attrs)
        for name, field in coarse.data_vars.items()
    }
    return xr.Dataset(variables, {"time": hours, **coarse.drop_dims("time").coords}, coarse.attrs)


def mast_record(hourly: xr.Dataset, longitude: float, latitude: float, seed: int = 6) -> pd.DataFrame:
    """Make a logger's 10-minute record at sea: each cup's mean, deviation and maximum, and a vane at the top."""
    random = np.random.default_rng(seed)
    hours = hourly.indexes["time"]
    time = pd.date_range(hours[0], hours[-1] + pd.Timedelta(minutes=50), freq="10min")

    true = fine_record(hourly, np.array([longitude]), np.array([latitude]), _MAST_HEIGHTS).wind_speed
    # The eddies that a model lacks: in m/s, along and across the wind.
    along, across = red_noise(random, (len(time), 2), memory=0.93).T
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
