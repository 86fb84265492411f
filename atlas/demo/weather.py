"""Synthetic North Sea weather: a coarse record, and a fine one whose relation to it is known exactly."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter
from scipy.spatial import KDTree

from windatlas.core.arrays import Array
from windatlas.geo.coast import coast_of
from windatlas.science.directions import direction_of

LABEL = "Synthetic weather made by windatlas. It is not real, and no basis for any decision."
_STEPS_A_DAY = 4
_STORMS_A_YEAR = 9


def _red_noise(random: np.random.Generator, shape: tuple[int, ...], memory: float) -> Array:
    """Unit variance, with the correlation `memory` from one step (first axis) to the next."""
    return np.asarray(lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=shape), axis=0))


def _kilometres(longitude: Array, latitude: Array) -> tuple[Array, Array]:
    return (longitude - 4) * 111.2 * np.cos(np.radians(53.5)), (latitude - 53.5) * 111.2


def distance_offshore(longitude: Array, latitude: Array) -> Array:
    """(latitude, longitude): kilometres from the real coast; inland, negative and from the nearest open sea."""
    x, y = (own.ravel() for own in np.meshgrid(longitude, latitude))
    distance = coast_of(None).surroundings(x, y, 4).distance
    around = [
        own.ravel()
        for own in np.meshgrid(np.arange(x.min() - 2, x.max() + 2, 0.06), np.arange(y.min() - 1, y.max() + 1, 0.04))
    ]
    at_sea = coast_of(None).surroundings(around[0], around[1], 4).distance > 2
    sea = KDTree(np.column_stack(_kilometres(around[0][at_sea], around[1][at_sea])))
    inland = sea.query(np.column_stack(_kilometres(x, y)))[0] - 2
    return np.asarray(np.where(distance > 2, distance, -inland).reshape(len(latitude), -1))


def _blurred_sea(longitude: Array, latitude: Array) -> Array:
    """From 0 on land to 1 at sea, as a coarse model feels it."""
    return np.asarray(0.5 + 0.5 * np.tanh(distance_offshore(longitude, latitude) / 90))


def coarse_record(years: range, longitude: Array, latitude: Array, seed: int = 1) -> xr.Dataset:
    """6-hourly u and v at 10 and 100 m, named as in ERA5: westerlies, seasons, windy and calm years, and storms."""
    random = np.random.default_rng(seed)
    time = pd.date_range(f"{years[0]}-01-01", f"{years[-1]}-12-31 18:00", freq="6h")
    x, y = _kilometres(*np.meshgrid(longitude, latitude))
    winter = np.cos(2 * np.pi * (time.day_of_year.to_numpy() - 12) / 365.25)
    swing = 1 + 0.035 * _red_noise(random, (len(years) + 1,), 0.3)[time.year - years[0] + (time.month > 6)]

    # The wind is a complex number, u + iv: a mean flow, and a few broad patterns that come and go.
    patterns = np.stack([np.ones_like(x), *(0.4 * wave(axis / 450) for wave in (np.sin, np.cos) for axis in (x, y))])
    patterns /= np.sqrt((patterns**2).sum(axis=0))
    strengths = _red_noise(random, (len(time), len(patterns), 2), 0.82) @ np.array([1, 1j])
    wind = (3.2 + 1.9j) + 6.6 * np.tensordot(strengths, patterns, 1)
    wind *= ((1 + 0.19 * winter) * swing)[:, None, None] * (1 + y / 6000)

    odds = np.exp(1.8 * winter)
    for start in random.choice(len(time), _STORMS_A_YEAR * len(years), p=odds / odds.sum()):
        steps = np.arange(start, min(start + 2 * _STEPS_A_DAY, len(time)))
        centre = 330 * (steps - start - 3.5) + 1j * random.normal(330, 170)
        offset = (x + 1j * y - centre[:, None, None]) / 380
        calmed = 1 - 0.5 * np.exp(-(np.abs(offset) ** 2) / 4)
        wind[steps] = calmed * wind[steps] + 1j * offset * np.exp(0.5 - np.abs(offset) ** 2 / 2) * random.gumbel(
            15, 2.4
        )

    at_sea = _blurred_sea(longitude, latitude)
    afternoon = np.cos(2 * np.pi * (time.hour.to_numpy() - 13) / 24)[:, None, None]
    wind *= (0.74 + 0.24 * at_sea) * (1 - 0.03 * afternoon * (1 - at_sea) - 0.01 * afternoon)
    shear = 0.20 - 0.12 * at_sea - 0.04 * afternoon * (1 - at_sea) + 0.015 * _red_noise(random, (len(time), 1, 1), 0.7)
    surface = wind * 0.1**shear * np.exp(1j * np.radians(9 - 6 * at_sea))

    variables = {
        f"{name}{height}": (
            ("time", "latitude", "longitude"),
            part(own).astype(np.float32),
            {"units": "m s-1"},
        )
        for height, own in ((10, surface), (100, wind))
        for name, part in (("u", np.real), ("v", np.imag))
    }
    return xr.Dataset(variables, {"time": time, **_axes(longitude, latitude)}, {"title": LABEL})


def gusts(coarse: xr.Dataset, seed: int = 3) -> xr.DataArray:
    """The peak at 10 m since the last step, named as in ERA5."""
    speed = xr.DataArray(np.hypot(coarse.u10, coarse.v10))
    factor = 1.38 + 0.06 * np.random.default_rng(seed).gumbel(size=(speed.time.size, 1, 1))
    return (speed * factor.astype(np.float32)).assign_attrs(units="m s-1").rename("fg10")


def wave_record(coarse: xr.Dataset, seed: int = 4) -> xr.Dataset:
    """A wind sea that lags the wind and is limited by the coast, and a swell from the north-west; NaN on land."""
    random = np.random.default_rng(seed)
    offshore = distance_offshore(coarse.longitude.to_numpy(), coarse.latitude.to_numpy())
    exposure = np.where(offshore > 0, 0.45 + 0.55 * np.tanh(offshore / 120), np.nan)
    wind = coarse.u10.to_numpy() + 1j * coarse.v10.to_numpy()
    sea = 0.019 * exposure * lfilter([0.6], [1, -0.4], np.abs(wind) ** 2, axis=0)
    sea = 9 * np.tanh(sea / 9)
    swell = (
        exposure
        * lfilter([0.12], [1, -0.85], sea[:, -1:, 2:3], axis=0)
        * np.exp(0.25 * _red_noise(random, (len(sea), 1, 1), 0.9))
    )
    towards = {
        "sea": wind / np.abs(wind),
        "swell": np.exp(-1j * np.radians(62 + 14 * _red_noise(random, (len(sea), 1, 1), 0.9))),
    }
    periods = {
        "sea": 1.6 + 3.2 * np.sqrt(sea),
        "swell": 6 + 2.4 * np.sqrt(swell) + 0.7 * _red_noise(random, (len(sea), 1, 1), 0.9),
    }
    total = np.hypot(sea, swell)

    def coming_from(vector: Array) -> Array:
        return np.asarray(direction_of(vector.real, vector.imag) + 0 * total)

    values = {
        "swh": (total, "m"),
        "mwp": ((sea**2 * periods["sea"] + swell**2 * periods["swell"]) / total**2, "s"),
        "pp1d": (1.2 * np.where(sea > swell, periods["sea"], periods["swell"]), "s"),
        "mwd": (coming_from(sea**2 * towards["sea"] + swell**2 * towards["swell"]), "degree"),
        "shww": (sea, "m"),
        "mpww": (periods["sea"], "s"),
        "mdww": (coming_from(towards["sea"]), "degree"),
        "shts": (swell, "m"),
        "mpts": (periods["swell"], "s"),
        "mdts": (coming_from(towards["swell"]), "degree"),
    }
    variables = {
        name: (coarse.u10.dims, own.astype(np.float32), {"units": units}) for name, (own, units) in values.items()
    }
    return xr.Dataset(variables, coarse.coords, {"title": LABEL})


def _axes(longitude: Array, latitude: Array) -> dict[str, tuple[str, Array, dict[str, str]]]:
    return {
        "latitude": ("latitude", latitude, {"units": "degrees_north"}),
        "longitude": ("longitude", longitude, {"units": "degrees_east"}),
    }


def fine_record(
    coarse: xr.Dataset, longitude: Array, latitude: Array, heights: list[float], seed: int = 2
) -> xr.Dataset:
    """The true speed at the stamps of `coarse`, as a fine model that feels the real coast would give it."""
    random = np.random.default_rng(seed)
    offshore = distance_offshore(longitude, latitude)
    sharp = 0.5 + 0.5 * np.tanh((offshore + 2) / np.where(offshore > -2, 22, 12))
    coarse_axes = {name: coarse[name].to_numpy() for name in ("latitude", "longitude")}
    blur = (
        xr.DataArray(_blurred_sea(**coarse_axes), coarse_axes).interp(longitude=longitude, latitude=latitude).to_numpy()
    )
    low, high = (
        xr.DataArray(np.hypot(coarse[f"u{z}"], coarse[f"v{z}"]))
        .interp(longitude=longitude, latitude=latitude)
        .to_numpy()
        for z in (10, 100)
    )
    speeds = np.empty((len(low), len(heights), *offshore.shape), np.float32)
    for i, height in enumerate(heights):
        land_effect = 0.27 * (100 / height) ** 0.45
        gain = (1.03 - land_effect * (1 - sharp)) / (0.74 + 0.24 * blur)
        smooth = high * (height / 100) ** np.log10(high / low)
        speeds[:, i] = (
            gain * 9 * (smooth / 9) ** (0.95 + 0.08 * sharp) * np.exp(0.05 * random.normal(size=(len(low), 1, 1)))
        )
    attributes = {"standard_name": "wind_speed", "units": "m s-1"}
    coordinates = {
        "time": coarse.time,
        "height": ("height", heights, {"units": "m"}),
        **_axes(longitude, latitude),
    }
    return xr.Dataset(
        {"wind_speed": (("time", "height", "latitude", "longitude"), speeds, attributes)},
        coordinates,
        {"title": LABEL},
    )
