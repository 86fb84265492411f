import numpy as np
import pytest
from scipy import stats

from tests.support import reference
from windatlas.science import calibration, extremes, grouping, longterm, profile, weibull
from windatlas.science.weibull import SpeedHistogram

ESTIMATORS = ["moments", "wasp", "likelihood", "plot"]


def histogram(speed, estimator):
    per_unit = weibull.bins_per_unit(estimator)
    index = np.where(speed > 0, np.minimum(speed * per_unit, 40 * per_unit).astype(int) + 1, 0)
    return SpeedHistogram(
        np.stack([np.bincount(index, speed**power, 40 * per_unit + 2) for power in range(3)], axis=-1)
    )


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(("scale", "shape"), [(6, 1.6), (11, 2.3), (9, 3.5)])
def test_each_estimator_equals_a_fit_to_the_raw_speeds_calms_included(estimator, scale, shape):
    speed = scale * np.random.default_rng(1).weibull(shape, 100_000)
    speed[:300] = 0
    np.testing.assert_allclose(
        weibull.fit(histogram(speed, estimator), estimator), reference.weibull(speed, estimator), rtol=1e-3
    )


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("speed", [np.zeros(100), np.full(100, 7.3), np.array([3.0, 9.0]), np.array([])])
def test_a_fit_without_a_solution_is_nan(estimator, speed):
    assert np.isnan(weibull.fit(histogram(speed, estimator), estimator)).all()


def test_knmi_figure_1_4():
    scale, exponent = calibration.transformation(weibull.Weibull(8, 2), weibull.Weibull(10, 3))
    assert scale * 15.625**exponent == pytest.approx(15.625)
    assert scale * 8**exponent == pytest.approx(10)


def test_return_values_follow_scipys_l_moments_and_skip_missing_years():
    maxima = np.random.default_rng(2).gumbel(28, 3, 30)
    first, second = stats.lmoment(maxima**2, [1, 2])
    fitted = stats.gumbel_r(first - np.euler_gamma * second / np.log(2), second / np.log(2))
    padded = np.insert(maxima, [3, 17], np.nan)
    np.testing.assert_allclose(
        extremes.wind_return_values(padded, np.array([10, 50])), np.sqrt(fitted.ppf([0.9, 0.98]))
    )
    assert np.isnan(extremes.wind_return_values(maxima[:9], np.array([10]))).all()


def test_running_means_and_their_percentiles():
    annual = np.random.default_rng(3).normal(10, 1, 34)
    assert longterm.running_means(annual, 11).shape == (24,)
    annual[2] = np.nan
    windows = [annual[start : start + 11].mean() for start in range(3, 24)]
    percentiles = longterm.percentiles(longterm.running_means(annual, 11), np.array([0, 10, 50, 100]))
    np.testing.assert_allclose(percentiles, np.percentile(windows, [0, 10, 50, 100]))


def test_a_stray_hour_does_not_stand_for_its_month():
    expected, valid = np.full((2, 12), 720), np.zeros((2, 12), int)
    valid[0, :6], valid[1, 0], valid[0, 6] = 720, 720, 1
    np.testing.assert_array_equal(grouping.month_weights(valid, expected)[:7], [1, 2, 2, 2, 2, 2, 2])


@pytest.mark.parametrize(
    ("low", "high", "height", "expected"),
    [
        (6, 8, 10 * 10**0.5, 7),  # halfway in ln z
        (5, 10, 1000, 20),  # the same ratio again
        (1, 10, 400, 20),  # exponent 1, limited to 0.5
        (10, 1, 3200, 0.5),  # exponent -1, limited to -0.2
        (0, 3, 400, 6),
        (0, 0, 150, 0),
        (5, 10, 1, 2.5),
    ],
)
def test_height_cases_by_hand(low, high, height, expected):
    wind = np.array([low, high], float).reshape(2, 1, 1)
    assert profile.wind_at_height(np.array([10.0, 100.0]), wind, height).item() == pytest.approx(expected)


def test_levels_that_move_use_the_pair_of_each_step():
    levels = np.array([[10.0, 10.0], [90.0, 110.0], [200.0, 200.0]])
    wind = np.array([[5.0, 5.0], [8.0, 8.0], [12.0, 12.0]])[:, None]
    expected = [np.interp(np.log(100), np.log(levels[:, step]), wind[:, 0, step]) for step in (0, 1)]
    np.testing.assert_allclose(profile.wind_at_height(levels, wind, 100)[0], expected)
