"""Against the values in POWER (Watson et al., 2001) and Stephens (2000), and hand calculations."""

import numpy as np
import pytest
from scipy import integrate, optimize

from windatlas.science import atmosphere
from windatlas.science import boundary_layer as bl

AT_50_NORTH, SEA = atmosphere.coriolis(np.array(50.0)), np.array(0.0002)
G = np.array([5.0, 10, 20, 40])


def test_the_drag_law():
    friction = bl.drag_law(G, AT_50_NORTH, SEA).friction_velocity
    np.testing.assert_allclose(friction, [0.1375, 0.2637, 0.5066, 0.9745], atol=6e-5)
    np.testing.assert_allclose(friction, 0.03028 * G**0.94131, rtol=0.005)


def test_charnock_roughness_solves_both_equations():
    friction, roughness, _ = bl.drag_law(G, AT_50_NORTH, np.array(np.nan))
    np.testing.assert_allclose(roughness, 0.018 * friction**2 / 9.81, rtol=1e-5)
    np.testing.assert_allclose(
        friction / 0.4 * np.hypot(np.log(friction / AT_50_NORTH / roughness) - 1.8, 4.5), G, rtol=1e-5
    )


def test_power_table_5_1_and_5_3():
    layer = bl.SurfaceLayer(np.array(0.4 * 25 / np.log(10 / 0.003)), np.array(0.003))
    np.testing.assert_allclose([bl.speed_at(z, layer, np.array(99.0)) for z in (50, 100)], [29.96, 32.10], atol=0.005)
    latitudes = atmosphere.coriolis(np.array([30.0, 50, 70]))
    np.testing.assert_allclose(
        bl.height_of_least_variance(np.array(10.0), latitudes, SEA), [35.86, 24.42, 20.32], atol=0.005
    )


def test_psi_is_the_integral_of_the_businger_dyer_gradient_and_is_bounded():
    for stability in (-3, -0.5, -0.01):
        expected = integrate.quad(lambda s: (1 - (1 - 16 * s) ** -0.25) / s, 0, stability)[0]
        assert bl.psi(np.array(stability)) == pytest.approx(expected)
    np.testing.assert_allclose(bl.psi(np.array([0, 0.2, 50])), [0, -1, -5])
    very_stable = bl.drag_law(G, AT_50_NORTH, SEA)._replace(inverse_length=np.array(1.0))
    np.testing.assert_array_equal(bl.speed_at(200, very_stable, G), G)


def test_the_obukhov_length_solves_the_bulk_equation():
    layer, air = bl.SurfaceLayer(np.array([0.3]), SEA), np.array([283.0])
    for sea in (280.0, 286.0):

        def miss(inverse, sea=sea):
            correction = -10 * inverse if inverse > 0 else 2 * np.log((1 + np.sqrt(1 - 32 * inverse)) / 2)
            return inverse - 0.4 * 9.81 * 0.4 * (283.0196 - sea) / (np.log(1e4) - correction) / (0.09 * 283)

        assert bl.inverse_obukhov_length(layer, air, np.array([sea])) == pytest.approx(
            optimize.brentq(miss, -1, 1), rel=1e-4
        )
    assert bl.inverse_obukhov_length(layer, air, np.array([np.nan])) == 0
    assert bl.stability_class(1 / np.array([-100, -500, 5000, 500, 100])).tolist() == [0, 1, 2, 3, 4]


def test_the_mean_stability_correction_by_hand():
    # G = 10 at 50 N: u* = 0.2637 and z_m = 24.42. Fluxes of 33 and -3 W/m2 give L = -50.2 and 552.3,
    # so psi = 0.7815 and -0.2211; du*/u* = 1.65 * 9.81 * 15 / (1.1172e-4 * 354564 * 100) = 0.0613.
    expected = 1 - (0.7815 - 0.2211) / 2 * (100 / 24.42) / np.log(100 / 0.0002) + 0.0613
    assert bl.mean_stability_factor(100, np.array(10.0), AT_50_NORTH, SEA) == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize("depth", [None, 15])
def test_roughness_from_waves(depth):
    rate = 2 * np.pi / 8
    length = 2 * np.pi / optimize.brentq(lambda k: 9.81 * k * np.tanh(k * (depth or 1e4)) - rate**2, 1e-3, 1)
    assert bl.wave_roughness(np.array(3.0), np.array(8.0), depth) == pytest.approx(
        1200 * 3 * (3 / length) ** 4.5, rel=1e-6
    )


def test_the_internal_boundary_layer():
    fetch = np.array([100, (100 / 0.2) ** (1 / 0.78), 10_000])  # far below, just at, and far above 100 m
    np.testing.assert_allclose(bl.share_of_land_profile(100, fetch, None), [1, np.log(1 / 0.9) / np.log(1.1 / 0.9), 0])
    assert bl.share_of_land_profile(100, np.array([30_000, 60_000]), np.array(0.1)).tolist() == [1, 0]
