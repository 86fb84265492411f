"""What an atlas says of heights that are a stretch."""

import re

import pytest
import xarray as xr

import windatlas
from tests.calibration.test_map import SPEEDS, geotiff
from tests.support import records
from windatlas.pipeline.identity import describe
from windatlas.pipeline.plan import make_plan
from windatlas.settings import load_settings


@pytest.fixture
def source(tmp_path):
    """With wind at 10 and 100 m."""
    return records.save(records.wind(), tmp_path / "source.nc")


def plan_of(source, **settings):
    return make_plan(load_settings({"name": "a", "output": f"{source}.out", "source": {"url": source}, **settings}))


def test_heights_outside_the_sources_levels_are_stored_as_extrapolated(build, source):
    atlas = build(source, heights=[5, 50, 100, 150])
    for described in (atlas.layers, atlas.series, atlas.layers.mean_wind_speed):
        assert described.attrs["extrapolated_heights"] == [5, 150]
    assert "extrapolated_heights" not in atlas.layers.land.attrs
    assert "in height and place, extrapolated to 5, 150 m, and not calibrated" in atlas.layers.attrs["history"]


def test_an_atlas_within_the_levels_has_an_empty_list_and_can_be_saved_as_netcdf(build, source, tmp_path):
    layers = build(source, heights=[10, 100]).layers
    assert layers.attrs["extrapolated_heights"] == []
    assert "extrapolated" not in layers.attrs["history"]
    layers[["mean_wind_speed"]].to_netcdf(tmp_path / "saved.nc")
    assert len(xr.load_dataset(tmp_path / "saved.nc").attrs["extrapolated_heights"]) == 0


def test_one_extrapolated_height_is_not_called_interpolated(source):
    method = describe(plan_of(source, heights=[150])).method
    assert method == "interpolated in place, extrapolated to 150 m, and not calibrated"


@pytest.mark.parametrize("method", ["weibull", "refined"])
def test_with_a_finer_model_its_levels_decide(source, tmp_path, method):
    speed = records.speed_record(records.speed(records.wind())).ws100
    url = records.save(xr.Dataset({"ws80": speed, "ws200": 1.1 * speed}), tmp_path / "fine.nc")
    reference = {"url": url, "variables": [{"name": f"ws{height}", "height": height} for height in (80, 200)]}
    plan = plan_of(source, heights=[50, 150, 250], reference=reference, calibration={"method": method})
    assert plan.extrapolated_heights == (50, 250)


def test_a_maps_heights_add_to_the_sources(source, tmp_path):
    for height in (100, 200):
        geotiff(tmp_path / f"map_{height}m.tif", SPEEDS)
    reference = {"kind": "map", "url": str(tmp_path / "map_*.tif"), "period": [2001, 2001]}
    assert plan_of(source, heights=[50, 150, 250], reference=reference).extrapolated_heights == (250,)


@pytest.mark.parametrize(("east", "expected"), [(3.1, (250,)), (3.3, (150, 250))])
def test_a_masts_heights_count_only_where_the_atlas_is_its_cell(source, tmp_path, east, expected):
    speed = records.speed(records.wind()).isel(latitude=0, longitude=0).to_pandas().rename_axis("time")
    speed.to_frame("Speed 80m").assign(**{"Speed 160m": 1.1 * speed}).to_csv(tmp_path / "mast.csv")
    place = {"latitude": 54, "longitude": 3, "stamp": "instant", "time_zone": "UTC"}
    reference = {"kind": "measurements", "url": str(tmp_path / "mast.csv"), **place}
    grid = {"bounds": [2.9, 53.9, east, 54.1], "resolution": 0.2}
    plan = plan_of(source, heights=[50, 150, 250], reference=reference, grid=grid)
    assert plan.extrapolated_heights == expected


def test_a_rotor_that_would_strike_the_sea_is_warned_of_once_and_noted_on_its_layers(build, source):
    with pytest.warns(windatlas.AtlasWarning) as caught:
        atlas = build(source, heights=[10, 100, 150], layers={"turbines": ["IEA-15MW"]})
    [said] = [str(warning.message) for warning in caught if "rotor" in str(warning.message)]
    assert re.search(r"rotor of 24\d m.* hub at 100 m.* The same holds at 10 m", said)
    assert atlas.layers.annual_energy.attrs["comment"] == atlas.layers.capacity_factor.attrs["comment"] == said
    assert "comment" not in atlas.layers.mean_wind_speed.attrs
    assert (atlas.layers.annual_energy > 0).all()


def test_a_rotor_that_fits_every_height_is_not_remarked_on(source):
    assert not plan_of(source, heights=[100, 150], layers={"turbines": ["NREL-5MW"]}).notes
