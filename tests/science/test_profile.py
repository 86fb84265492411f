"""Single formulas for the wind and the air, against hand calculations."""

import numpy as np
import pytest

from windatlas.science import atmosphere, boundary_layer, directions, energy
from windatlas.science.atmosphere import air_density
from windatlas.science.profile import exponents_by_group
from windatlas.science.weibull import Weibull


def test_a_sparse_group_takes_the_overall_exponent_and_a_wild_one_is_held():
    upper = np.array([5 * 2**0.1] * 3 + [20.0] * 3 + [4.0, np.nan, np.nan])
    speeds, groups = np.stack([np.full(9, 5.0), upper]), np.repeat([0, 1, 2], 3)
    weights = np.repeat([1, 0.01, 1], 3)
    overall, by_group = exponents_by_group(np.array([40.0, 80.0]), speeds, groups, 4, weights, least_steps=3)
    assert overall == pytest.approx(np.log2((15 * 2**0.1 + 0.6 + 4) / 4.03 / 5))
    np.testing.assert_allclose(by_group, [0.1, 0.5, overall, overall])


# Single formulas for the wind and the air, against hand calculations and standard tables.


def test_air_density_is_that_of_the_standard_atmosphere():
    surface = np.array(288.15 - 0.0065 * 2), np.array(101_325.0)
    densities = [air_density(*surface, height) for height in (0, 200, 500)]
    np.testing.assert_allclose(densities, [1.2250, 1.2017, 1.1673], atol=1e-4)  # ISO 2533


def test_the_geostrophic_wind_keeps_low_pressure_to_its_left():
    # At 60 N, f rho = 1.5472e-4, and a degree is 111.195 km of latitude and half as much of longitude.
    longitude, latitude = atmosphere.difference_points(np.array([5.0]), np.array([60.0]))
    pressure = 101_000 - 200 * (latitude - 60) + 50 * (longitude - 5)
    u, v = atmosphere.wind_from_differences(pressure, np.array([60.0]))
    assert (u.item(), v.item()) == pytest.approx((11.625, 5.813), abs=1e-3)


def test_gaps_in_a_map_are_bridged_along_rows_and_then_columns():
    gap = np.nan
    maps = np.array([[[1, gap, gap, 7], [gap, gap, gap, gap], [gap, 5, 9, gap]]])
    np.testing.assert_array_equal(atmosphere.fill_gaps(maps)[0], [[1, 3, 5, 7], [3, 4, 7, 8], [5, 5, 9, 9]])


@pytest.mark.parametrize(("latitude", "direction"), [(50, 270 - 17.26), (-50, 270 + 17.26)])
def test_friction_turns_the_wind_towards_low_pressure(latitude, direction):
    # G = 10 over sea gives u* = 0.2637, so sin(angle) = 4.5 * 0.2637 / (0.4 * 10).
    westerly, coriolis = np.array([10.0]), atmosphere.coriolis(np.array([latitude]))
    layer = boundary_layer.drag_law(westerly, coriolis, np.array([0.0002]))
    u, v = boundary_layer.turn_to_surface(westerly, np.zeros(1), westerly, layer, coriolis)
    assert directions.direction_of(u, v) == pytest.approx(direction, abs=0.01)


def test_wind_along_a_grids_y_axis_blows_towards_its_bearing():
    u, v = directions.turn_to_true_north(np.array([0.0, 2]), np.array([2.0, 0]), grid_north=np.array(30))
    np.testing.assert_allclose(directions.direction_of(u, v), [210, 300])


def test_energy_that_goes_as_the_cube_of_the_speed_has_a_sensitivity_of_three():
    speeds = np.arange(0, 40, 0.05)
    cubic = energy.PowerCurve("cubic", tuple(speeds), tuple(speeds**3))
    assert energy.sensitivity(cubic, Weibull(np.array(8.0), np.array(2.0))) == pytest.approx(3, abs=0.002)
