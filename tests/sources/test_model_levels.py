"""ECMWF's model levels, carrying a logarithmic profile, which interpolation in ln z must give back exactly."""

import numpy as np
import pytest
import xarray as xr
from earthkit.meteo.vertical.array import height_on_hybrid_levels, hybrid_level_parameters

import windatlas
from tests.support import records
from tests.support.extracts import extracted
from windatlas.science import atmosphere

LEVELS = np.arange(129, 138)
PLANE = ("time", "latitude", "longitude")


def profile(height):
    return np.log(height / 0.05) / np.log(100 / 0.05)


def mean_speed(source, **settings):
    return extracted(source, **settings).wind_speed.astype(float).mean("time")


@pytest.fixture(scope="module")
def column():
    """Wind, temperature, humidity and geopotential on ERA5's lowest levels, with heights from earthkit-meteo."""
    base, random = records.wind(steps=30), np.random.default_rng(4)
    shape = base.u100.shape
    temperature = random.uniform(255, 305, shape) + random.normal(0, 1, (len(LEVELS), *shape))
    humidity, pressure = random.uniform(0, 0.015, temperature.shape), random.uniform(95_000, 104_000, shape)
    heights = height_on_hybrid_levels(
        temperature, humidity, np.zeros(shape), pressure, *hybrid_level_parameters(137), h_type="geopotential"
    )
    terrain = np.broadcast_to(300.0 * np.arange(4), shape)
    variables = {
        "u": (base.u100.values * profile(heights), "m s**-1"),
        "v": (base.v100.values * profile(heights), "m s**-1"),
        "t": (temperature, "K"),
        "q": (humidity, "kg kg**-1"),
        "z": (9.80665 * (heights + terrain), "m**2 s**-2"),
    }
    dataset = xr.Dataset(
        {name: (("model_level", *PLANE), values, {"units": units}) for name, (values, units) in variables.items()},
        base.coords,
    )
    dataset = dataset.assign_coords(model_level=LEVELS).transpose("time", ...)
    dataset["sp"], dataset["geopotential_at_surface"] = (
        (PLANE, pressure / 100, {"units": "hPa"}),
        (PLANE, 9.80665 * terrain, {"units": "m2 s-2"}),
    )
    return dataset, records.speed(base), heights


def old_cds(dataset):
    """`level`, with the logarithm of surface pressure filed under level 1."""
    lnsp = np.log(100 * dataset.sp).expand_dims(model_level=[1], axis=1).assign_attrs(units="~")
    merged = xr.merge([dataset[["u", "v", "t", "q"]], lnsp.rename("lnsp")], join="outer").rename(model_level="level")
    merged.level.attrs["long_name"] = "model_level_number"
    return merged.drop_attrs(deep=False)


@pytest.mark.parametrize(
    ("layout", "tolerance"),
    [
        (lambda full: full[["u", "v", "t", "q", "sp"]], 1e-5),
        (old_cds, 1e-5),
        (lambda full: full[["u", "v", "z", "geopotential_at_surface"]].rename(model_level="hybrid"), 1e-5),
        (lambda full: full[["u", "v", "z"]], 1e-3),  # the lowest level taken at 10 m
        (lambda full: full[["u", "v", "z"]].assign(geopotential_at_surface=full.geopotential_at_surface + 400), 1e-3),
    ],
)
def test_heights_from_geopotential_or_the_hypsometric_equation(tmp_path, column, layout, tolerance):
    dataset, speed, heights = column
    source = records.save(layout(dataset), tmp_path / "a.nc")
    mean = mean_speed(source, heights=[60, 100, 200])
    np.testing.assert_allclose(
        mean, np.multiply.outer(profile(np.array([60, 100, 200])), speed.mean("time").values), rtol=tolerance
    )
    np.testing.assert_allclose(windatlas.inspect(source)["heights"], heights.mean(axis=(1, 2, 3))[::-1], rtol=0.035)


def test_without_either_the_heights_must_be_asked_for(tmp_path, column):
    dataset = column[0][["u", "v"]].isel(model_level=slice(-5, None)).assign_coords(model_level=np.arange(56, 61))
    source = records.save(dataset, tmp_path / "interim.nc")
    with pytest.raises(windatlas.InputError, match=r"source\.level_heights"):
        extracted(source)
    mean = mean_speed({"url": source, "level_heights": "standard"}, heights=[71.89])
    np.testing.assert_allclose(mean[0], np.hypot(dataset.u, dataset.v).sel(model_level=58).mean("time"), rtol=1e-5)


def test_the_table_of_levels_agrees_with_earthkit_and_with_the_standard_atmosphere():
    a, b = hybrid_level_parameters(137)
    for lowest in (137, 60):
        levels = [level for level in atmosphere.LEVELS if atmosphere.lowest_level(level) == lowest]
        table = np.array([atmosphere.LEVELS[level] for level in levels])
        if lowest == 137:
            np.testing.assert_allclose(
                table[:, :2], np.stack([a, b], axis=1)[np.array(levels) - 1], atol=1e-4, rtol=1e-6
            )
        heights = atmosphere.hypsometric_heights(levels, 288.15 - 0.0065 * table[:, 2], 0.0, np.array(101_325.0))
        np.testing.assert_allclose(heights, table[:, 2], rtol=1e-3)


def test_merra2s_10_m_counts_from_the_displacement_height(tmp_path):
    base = records.wind(steps=20)
    winds = {f"{c.upper()}{z}M": base[f"{c}100"] * profile(true) for c in "uv" for z, true in ((10, 25), (50, 50))}
    dataset = xr.Dataset(winds).assign(DISPH=xr.full_like(base.u10, 15).assign_attrs(units="m"))
    mean = mean_speed(records.save(dataset, tmp_path / "a.nc"), heights=[40])
    np.testing.assert_allclose(mean[0], records.speed(base).mean("time") * profile(40), rtol=1e-5)


def test_a_fixed_level_above_the_model_levels_is_used(tmp_path, column):
    dataset, speed, _ = column
    low = dataset[["u", "v", "z"]].sel(model_level=[136, 137])
    source = records.save(low.merge(2 * records.wind(steps=30)[["u100", "v100"]]), tmp_path / "a.nc")
    np.testing.assert_allclose(mean_speed(source)[0], 2 * speed.mean("time"), rtol=1e-5)
