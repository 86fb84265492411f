"""Shear, veer, spells, waves and storms against hand calculations and scipy."""

import numpy as np
import pytest
from scipy import integrate, stats

from windatlas.science import extremes, profile, waves
from windatlas.science.grouping import group_means, sector_of
from windatlas.science.timeseries import spells

NAN = np.nan


def test_sector_edges():
    assert sector_of(np.array([344.9, 345, 0, 14.9, 15, 360, 270, NAN]), 12).tolist() == [11, 0, 0, 0, 1, 0, 9, -1]


def test_a_mean_profile_uses_only_steps_valid_at_every_height():
    speed = np.array([[2, 4, 50, 7], [3, 7, NAN, 9]])
    means = group_means(speed, np.array([0, 0, 0, 2]), 3, np.array([3, 1, 1, 1]))
    np.testing.assert_allclose(means, [[2.5, NAN, 7], [4, NAN, 9]])


def test_profile_fits():
    assert profile.fit_power_law(np.array([10, 160]), np.array([5, 10])) == pytest.approx(0.25)
    # POWER table 5-1: 25 m/s at 10 m over a roughness of 0.003 m.
    friction, roughness = profile.fit_log_law(np.array([10, 50, 100]), np.array([25, 29.96, 32.10]))
    assert (friction, roughness) == pytest.approx((0.4 * 25 / np.log(10 / 0.003), 0.003), rel=0.01)
    assert np.isnan(profile.fit_log_law(np.array([10, 50]), np.array([6, 5]))).all()


def test_veer_is_clockwise_through_north_and_skips_light_wind():
    turn = profile.veer(np.array([[8, 8, 2], [9, 9, 9]]), np.array([[355, 5, 90], [5, 359, 180]]))
    np.testing.assert_allclose(turn[1], [10, -6, NAN])
    assert profile.mean_angle(turn[1]) == pytest.approx(2)
    assert abs(profile.mean_angle(np.array([179.0, -179.0]))) == pytest.approx(180)


def test_a_gap_ends_a_spell():
    speed = np.array([1, 9, 1, 1, NAN, 1, 1, 1, 9, 9, 1])
    assert spells(speed < 3, np.isfinite(speed), 6) == pytest.approx((0.7, 4 * 8766 / 60, 10.5, 18, 5))
    assert spells(speed > 25, np.isfinite(speed), 6) == pytest.approx((0, 0, NAN, NAN, None), nan_ok=True)


@pytest.mark.parametrize("spectrum", [waves.pierson_moskowitz, waves.jonswap])
def test_spectra_integrate_to_their_height_and_peak_at_their_period(spectrum):
    frequency = np.arange(0.01, 5, 1e-4)
    density = spectrum(frequency, 3, 8)
    assert integrate.trapezoid(density, frequency) == pytest.approx(9 / 16, rel=1e-5)
    assert frequency[density.argmax()] == pytest.approx(1 / 8)


def test_the_weibull_fit_ignores_both_tails():
    heights = stats.weibull_min.ppf((np.arange(20000) + 0.5) / 20000, 1.6, scale=2.5)
    heights[:1500], heights[-1500:] = 0, 20
    assert waves.height_weibull(heights, np.ones(20000)) == pytest.approx((2.5, 1.6), rel=1e-3)
    assert np.isnan(waves.height_weibull(np.ones(50), np.ones(50)).shape)


def test_one_storm_counts_once():
    speeds = np.array([30, 1, 29, 1, 1, np.nan, 20, 1, 1, 1, 25])
    assert extremes.storm_peaks(speeds, 3, 5).tolist() == [0, 10, 6]


def test_goodness_of_fit_keeps_its_level_and_finds_a_misfit():
    samples = stats.gumbel_r.rvs(30, 3, (200, 30), random_state=1)
    p_values = np.array([extremes.goodness_of_fit(maxima, "gumbel")[1] for maxima in samples])
    assert 0.02 <= (p_values < 0.05).mean() <= 0.09
    assert extremes.goodness_of_fit(samples[0] + 30 * (np.arange(30) % 2), "gumbel")[1] < 0.01
    fit = extremes.fit(samples[0])
    known = {"loc": float(fit.location), "scale": float(fit.scale)}
    expected = stats.goodness_of_fit(stats.gumbel_r, samples[0], known_params=known, n_mc_samples=9).statistic
    assert extremes.anderson_darling(samples[0], fit) == pytest.approx(expected, rel=1e-6)
