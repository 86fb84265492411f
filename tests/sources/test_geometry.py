"""Where nodes lie and where their grid's north is, whatever a file's order and labels."""

import tomllib

import numpy as np
import pyproj
import pytest
import xarray as xr

import windatlas
from tests.sources.test_projected import NORA3, ROTATED, TRUE_DIRECTION, Model, cf
from tests.support import records
from tests.support.extracts import extracted
from windatlas import AtlasWarning, InputError
from windatlas.geo.mesh import Curvilinear

BACKWARDS = slice(None, None, -1)


@pytest.mark.parametrize("name", ["g1_rotated_north_first.nc", "g1_rotated_north_first.grib2"])
def test_a_rotated_grid_with_its_northern_row_first(shared, name):
    file = shared / "faults/grids" / name
    to_grid = pyproj.Transformer.from_crs(4326, windatlas.inspect(file)["grid"]["crs"], always_xy=True)
    x, y = to_grid.transform(-4.053, 55.248)
    direction = extracted(file).wind_direction.sel(x=x, y=y, method="nearest")
    np.testing.assert_allclose(direction, 259.2, atol=0.1)


@pytest.mark.parametrize(("crs", "cell"), [(ROTATED, 0.44), (NORA3, 3000)])
@pytest.mark.parametrize("reversed_axes", ["y", "x", "xy"])
def test_the_order_of_nodes_does_not_turn_the_wind(tmp_path, crs, cell, reversed_axes):
    model = Model(crs, cell)
    dataset = model.dataset(model.grid_winds(), axes=False).isel(dict.fromkeys(reversed_axes, BACKWARDS))
    wind = extracted(records.save(dataset, tmp_path / "a.nc"))
    np.testing.assert_allclose(wind.wind_direction, TRUE_DIRECTION, atol=0.5)


@pytest.mark.parametrize("order", [np.s_[:, :], np.s_[::-1], np.s_[:, ::-1], np.s_[::-1, ::-1]])
def test_the_north_of_nodes_without_a_projection(order):
    model = Model(NORA3)
    north = Curvilinear(model.lon[order], model.lat[order]).grid_north()
    np.testing.assert_allclose(north % 360, model.turn[order], atol=0.01)


@pytest.fixture
def grids(shared):
    return shared / "faults/grids"


def middle(source, **settings):
    west, south, east, north = windatlas.inspect(source, **settings)["grid"]["bounds"]
    return (west + east) / 2, (south + north) / 2


def test_x_may_be_the_first_dimension(tmp_path):
    model = Model(NORA3)
    dataset = model.dataset(model.grid_winds(), axes=False).transpose(..., "x", "y")
    model.assert_read(records.save(dataset, tmp_path / "a.nc"))


def test_a_nest_that_moves_is_refused(grids, tmp_path):
    with pytest.raises(InputError, match="moving nest"):
        extracted(grids / "g3_wrfout_moving_nest.nc")
    nest = xr.load_dataset(grids / "g3_wrfout_moving_nest.nc")
    for step in range(2):
        records.save(nest.isel(Time=[step]), tmp_path / f"wrfout_d02_{step}")
    with pytest.raises(InputError, match="moving nest"):
        extracted(tmp_path)


def test_a_staggered_dimension_that_does_not_fit_is_named(grids):
    with pytest.warns(AtlasWarning, match="west_east_stag"):
        assert extracted(grids / "g4_wrfout_cropped.nc").height.values.tolist() == [10]
    with pytest.raises(InputError, match="west_east_stag"):
        extracted(grids / "g4_wrfout_cropped.nc", heights=[50])


@pytest.mark.parametrize("name", ["one_step_a_file", "one_node.nc", "one_node_squeezed.nc"])
def test_wrfout_without_its_short_dimensions(grids, name):
    wind = extracted(grids / f"g14_wrfout_{name}")
    assert wind.wind_speed.mean() == pytest.approx(8)
    assert wind.wind_direction.mean() == pytest.approx(270, abs=0.01)
    assert middle(grids / f"g14_wrfout_{name}") == pytest.approx((4, 55), abs=0.01)


@pytest.mark.parametrize("name", ["g6_rioxarray_rotated.nc", "g15_ob_tran.nc"])
def test_rotated_axes_are_placed_by_their_mapping(grids, name):
    assert middle(grids / name) == pytest.approx((10, 50), abs=0.01)


def test_rotated_axes_are_placed_by_the_setting(grids):
    crs = tomllib.loads((grids / "g6_crs_setting.toml").read_text())["source"]["crs"]
    assert middle(grids / "g6_no_mapping.nc", crs=crs) == pytest.approx((10, 50), abs=0.01)


def test_axes_named_as_longitude_are_rotated_only_near_the_origin(grids, tmp_path):
    rotated = xr.load_dataset(grids / "g6_rioxarray_rotated.nc").rename(x="lon", y="lat")
    regridded = rotated.assign_coords(lon=rotated.lon + 4, lat=rotated.lat + 55)
    assert middle(records.save(rotated, tmp_path / "a.nc")) == pytest.approx((10, 50), abs=0.01)
    assert middle(records.save(regridded, tmp_path / "b.nc")) == pytest.approx((4, 55))


def test_a_crs_that_the_nodes_contradict_is_refused(grids, tmp_path):
    model = Model(NORA3)
    projected = records.save(model.dataset(model.grid_winds()), tmp_path / "a.nc")
    for file in (projected, grids / "sound.nc"):
        with pytest.raises(InputError, match="Leave `crs` out"):
            extracted({"url": file, "crs": "EPSG:3035"})


def test_a_kept_extract_leaves_an_unstated_north_unstated(build, tmp_path):
    model, coarse = Model(NORA3), records.wind(steps=400, latitude=(55.5, 56.5), longitude=(2.5, 3.5))
    nodes = {"latitude": model.lat, "longitude": model.lon}
    fine = coarse[["u100", "v100"]].interp({name: xr.DataArray(at, dims=("y", "x")) for name, at in nodes.items()})
    for name in ("u100", "v100"):
        fine[name].attrs = {"units": "m s-1"}
    fine = fine.assign_coords(x=model.x, y=model.y).assign(crs=((), 0, cf(model)))
    reference = {"url": records.save(fine, tmp_path / "b.nc")}
    build(records.save(coarse, tmp_path / "a.nc"), reference=reference, extract={"keep": True})
    kept = next(tmp_path.glob("out/_extracts/**/*.zarr/y")).parent
    with pytest.raises(InputError, match=r"source\.north"):
        extracted(kept)
