"""Where nodes lie and where their grid's north is, whatever a file's order and labels."""

import numpy as np
import pyproj
import pytest

import windatlas
from tests.sources.test_projected import NORA3, ROTATED, TRUE_DIRECTION, Model
from tests.support import records
from tests.support.extracts import extracted
from windatlas.geo.curvilinear import Curvilinear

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
