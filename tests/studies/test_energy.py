"""Every study gives one gross energy: the layer's at a stored height, and that of the wind between two."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import windatlas
from tests.support import records
from tests.support.executors import QuickExecutor
from tests.support.pages import as_read
from windatlas.tables.power_curves import load_turbine

HEIGHT = 40
OWN_CURVE = "Wind speed [m/s],Power [kW]\n3,0\n12,3000\n25,3000\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("energy")
    records.save(records.wind(steps=4 * 4018 + 40, latitude=(54,), longitude=(3,)), folder / "wind.nc")
    (folder / "own.csv").write_text(OWN_CURVE)
    point = {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [3, 54]}}
    (folder / "point.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [point]}))
    return folder


def built(folder, name, **settings):
    common = {"name": name, "output": folder / "out", "source": {"url": folder / "wind.nc"}, "heights": [10, 100]}
    layers = {"turbines": ["NREL-5MW", folder / "own.csv"]}
    return windatlas.build(common | {"layers": layers} | settings, QuickExecutor())


@pytest.fixture(scope="module")
def atlas(folder):
    return built(folder, "series")


@pytest.fixture(scope="module")
def without_series(folder):
    return built(folder, "layers", series={"store": False})


def by_hand(folder, speeds, power):
    """Give the energy of each complete year and of the whole record, in GWh, from the source's own file."""
    record = xr.load_dataset(folder / "wind.nc").squeeze()
    low, high = (records.speed(record, height).to_series() for height in (10, 100))
    speed = low + (high - low) * np.log(HEIGHT / 10) / np.log(10)
    energy = pd.Series(np.interp(speed, speeds, power, left=0, right=0) * 8766e-6, speed.index)
    by_month = energy.groupby(energy.index.month).mean()
    days = [31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    return energy.groupby(energy.index.year).mean().iloc[:-1].to_numpy(), np.average(by_month, weights=days)


def interpolated_energy(atlas):
    low, high = atlas["annual_energy"].isel(turbine=0).values.ravel()
    return low + (high - low) * np.log10(HEIGHT / 10)


def gross_energies(site):
    document = site.to_dict()
    return {
        document["annual_energy"][0],
        document["energy_assessment"]["gross"],
        document["energy_exceedance"]["turbines"][0]["p50"],
        float(site.layers["annual_energy"][0]),
        *([document["energy"]["annual_energy"]] if document["energy"] else []),
    }


@pytest.mark.parametrize("turbine", [None, "NREL-5MW"])
def test_a_site_and_an_area_give_the_hand_calculation(atlas, folder, turbine):
    curve = load_turbine("NREL-5MW").curve
    by_year, expected = by_hand(folder, curve.speeds, curve.power)
    site = windatlas.site(atlas, 54, 3, HEIGHT, turbine)
    (gross,) = gross_energies(site)
    assert gross == pytest.approx(expected, rel=1e-4)
    layers = site.layers.isel(turbine=0)
    np.testing.assert_allclose(layers["energy_by_year"], by_year, rtol=2e-4)
    assert float(layers["capacity_factor"]) == pytest.approx(gross / 8766e-6 / curve.rated_power)
    assert float(layers["annual_energy_p90"]) == site.to_dict()["energy_exceedance"]["turbines"][0]["p90"][1]
    assert f"{gross:.2f} GWh" in str(site)
    area = windatlas.area(atlas, folder / "point.geojson", height=HEIGHT, turbine=turbine)
    assert area.table["annual_energy_mean"][0] == pytest.approx(gross, rel=1e-12)


@pytest.mark.usefixtures("undrawn")
def test_the_page_does_not_show_the_interpolated_layer(atlas):
    site = windatlas.site(atlas, 54, 3, HEIGHT, "NREL-5MW")
    interpolated, (gross,) = interpolated_energy(atlas), gross_energies(site)
    assert abs(interpolated - gross) > 0.02
    html = as_read(site.html())
    assert f"{gross:.2f} GWh" in html
    assert f"AEP of {interpolated:.2f}" not in html
    assert "differs a little" not in html
    assert "The energy of own is interpolated between the atlas" in html


def test_a_curve_from_a_file_is_applied_once_it_is_given(atlas, folder, tmp_path):
    _, expected = by_hand(folder, [3, 12, 25], [0, 3000, 3000])
    document = windatlas.site(atlas, 54, 3, HEIGHT, folder / "own.csv").to_dict()
    assert document["annual_energy"][1] == document["energy_assessment"]["gross"] == pytest.approx(expected, rel=1e-4)
    (tmp_path / "own.csv").write_text(OWN_CURVE.replace("3000", "2000"))  # the same name for another turbine
    other = windatlas.site(atlas, 54, 3, HEIGHT, tmp_path / "own.csv").to_dict()
    assert other["energy_assessment"]["gross"] == pytest.approx(expected * 2 / 3, rel=1e-4)
    assert other["annual_energy"][1] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("turbine", [None, "NREL-5MW"])
def test_without_a_series_the_fit_is_matched_to_the_layers(without_series, folder, turbine):
    curve = load_turbine("NREL-5MW").curve
    (gross,) = gross_energies(windatlas.site(without_series, 54, 3, HEIGHT, turbine))
    _, expected = by_hand(folder, curve.speeds, curve.power)
    assert gross == pytest.approx(expected, rel=2e-3)
    assert abs(gross - expected) < abs(interpolated_energy(without_series) - expected) / 2
    area = windatlas.area(without_series, folder / "point.geojson", height=HEIGHT, turbine=turbine)
    assert area.table["annual_energy_mean"][0] == pytest.approx(gross, rel=1e-12)


def test_at_a_stored_height_the_layers_are_the_atlass_own(atlas):
    site = windatlas.site(atlas, 54, 3, 100, "NREL-5MW")
    stored = atlas.layers.sel(height=100).squeeze()
    for name in ("annual_energy", "annual_energy_p90", "capacity_factor", "energy_by_year"):
        np.testing.assert_array_equal(site.layers[name], stored[name])
    p90 = site.to_dict()["energy_exceedance"]["turbines"][0]["p90"][1]
    assert p90 == pytest.approx(float(stored["annual_energy_p90"][0]), rel=1e-6)


@pytest.fixture(scope="module", params=[True, False], ids=["series", "no series"])
def in_changing_air(request, folder):
    """The air is densest when the wind is strong, so that its mean density gives another energy than each step's."""
    record = records.wind(steps=4 * 731, latitude=(54,), longitude=(3,))
    record["t2m"] = (310 - 2 * records.speed(record, 100).clip(0, 25)).assign_attrs(units="K")
    record["sp"] = (0 * record.u10 + 100_000).assign_attrs(units="Pa")
    source = {"url": records.save(record, folder / "air.nc")}
    name, layers = f"air-{request.param}".lower(), {"turbines": ["IEA-15MW", "NREL-5MW"]}
    return built(folder, name, source=source, heights=[50, 100, 150], layers=layers, series={"store": request.param})


def test_a_named_turbine_of_the_atlas_has_the_energy_of_its_layer(in_changing_air, folder):
    stored = in_changing_air.layers.sel(height=100).isel(turbine=1).squeeze()
    site = windatlas.site(in_changing_air, 54, 3, 100, "NREL-5MW")
    document = site.to_dict()
    energy = document["energy"]
    assert energy["annual_energy"] == document["energy_assessment"]["gross"] == float(stored["annual_energy"])
    assert energy["capacity_factor"] == pytest.approx(float(stored["capacity_factor"]), rel=1e-6)
    assert energy["mean_power"] * 8766e-6 == pytest.approx(energy["annual_energy"])
    assert "each step's air density" in str(site)
    if in_changing_air.has_series:
        days = [31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
        of_months = np.average(energy["monthly_capacity_factor"], weights=days)
        assert of_months == pytest.approx(energy["capacity_factor"], rel=1e-4)
    area = windatlas.area(in_changing_air, folder / "point.geojson", height=100, turbine="NREL-5MW").table
    assert area["annual_energy_mean"][0] == energy["annual_energy"]
    assert area["capacity_factor_mean"][0] == float(stored["capacity_factor"])


@pytest.mark.parametrize("height", [99.99, 100.01])
def test_the_energy_is_continuous_through_a_stored_height(in_changing_air, folder, height):
    stored, near = in_changing_air.layers.sel(height=100).squeeze(), windatlas.site(in_changing_air, 54, 3, height)
    for name in ("annual_energy", "capacity_factor", "energy_by_year"):
        np.testing.assert_allclose(near.layers[name], stored[name], rtol=1e-4)
    area = windatlas.area(in_changing_air, folder / "point.geojson", height=height).table
    assert area["annual_energy_mean"][0] == pytest.approx(float(near.layers["annual_energy"][0]), rel=1e-9)


def test_a_curve_that_was_scaled_a_little_is_not_the_atlass(atlas, tmp_path):
    (tmp_path / "own.csv").write_text(OWN_CURVE.replace("3000", "3006"))
    document = windatlas.site(atlas, 54, 3, 100, tmp_path / "own.csv").to_dict()
    assert document["energy_assessment"]["gross"] == pytest.approx(1.002 * document["annual_energy"][1], rel=1e-4)


def test_variability_knows_a_turbine_by_the_name_that_the_atlas_was_built_with(atlas):
    assert windatlas.variability(atlas, turbine="NREL-5MW").maps.attrs["turbine"] == "NREL_Reference_5MW_126"
