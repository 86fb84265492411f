"""Statistics of annual values, and the agreement of two records."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from tests.studies.variability.planted import weather
from windatlas.science import longterm
from windatlas.science.coast import fit_coastal_curve
from windatlas.science.directions import circular_correlation
from windatlas.science.regimes import find_regimes, varimax
from windatlas.science.timeseries import Windows

# The statistics by which two records are compared.


def test_circular_correlation_is_its_double_sum():
    random = np.random.default_rng(0)
    first = random.uniform(0, 360, 200)
    second = (first + random.normal(100, 40, 200)) % 360
    one, other = (np.sin(np.radians(angle[:, None] - angle)) for angle in (first, second))
    assert circular_correlation(first, second) == pytest.approx(
        (one * other).sum() / np.sqrt((one**2).sum() * (other**2).sum())
    )


def test_windows_weigh_by_overlap_and_need_cover():
    windows = Windows(first=5, step=10, centres=np.array([10, 12.5, 30, 0]), width=20)
    np.testing.assert_allclose(windows.means(np.array([1, 3, 9, np.nan])), [2, (7.5 + 30 + 22.5) / 20, np.nan, np.nan])
    assert windows.mean_directions(np.array([350, 20, 0, 0]))[0] == pytest.approx(5)


def test_the_low_pass_damps_as_a_gaussian_does_and_leaves_the_ends():
    time = np.arange(91)
    for period in (6, 30):
        smooth = longterm.low_pass(np.cos(2 * np.pi * (time - 45) / period))
        assert smooth[45] == pytest.approx(np.exp(-2 * (np.pi * 2.5 / period) ** 2), abs=0.005)
    assert np.flatnonzero(np.isnan(smooth)).tolist() == [0, 1, 2, 88, 89, 90]
    assert np.isnan(longterm.low_pass(np.ones(14))).all()


def test_decades_are_those_of_the_calendar_and_need_nine_years():
    starts, means = longterm.decadal_means(np.repeat([50.0, 10, 11, 8.8], [8, 10, 10, 9]), np.arange(1972, 2009))
    assert starts.tolist() == [1970, 1980, 1990, 2000]
    np.testing.assert_allclose(means, [np.nan, 10, 11, 8.8])
    assert longterm.largest_change(means) == (pytest.approx(-20), 2)


def test_a_winter_takes_the_december_before():
    winters = longterm.season_means(np.arange(24.0).reshape(2, 12), [11, 0, 1, 2])
    np.testing.assert_allclose(winters, [np.nan, (11 + 12 + 13 + 14) / 4])


def test_correlation_is_scipys_on_the_shared_years():
    random = np.random.default_rng(0)
    first = random.normal(size=30)
    second = first + random.normal(size=30)
    expected = stats.pearsonr(first[2:], second[2:]).statistic
    first[0] = second[1] = np.nan
    assert longterm.correlation(first, second) == pytest.approx(expected)
    assert np.isnan(longterm.correlation(first[:11], second[:11]))


def test_unrelated_persistent_series_are_seldom_called_correlated():
    first, second = lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=(2, 3000, 40)))
    assert 0.03 < (longterm.correlation_p_value(first, second) < 0.05).mean() < 0.085


def test_noise_is_seldom_suspect():
    noise = np.random.default_rng(0).normal(size=(500, 34))
    assert sum(bool(longterm.suspect_periods(difference, 0)) for difference in noise) <= 10


def test_varimax_leaves_the_symmetric_start_and_undoes_any_rotation():
    simple = np.kron(np.eye(3), np.full((4, 1), 0.9))
    halfway = np.array([[1, 1, 0], [1, -1, 0], [0, 0, 2**0.5]]) / 2**0.5
    for rotation in (halfway, stats.ortho_group.rvs(3, random_state=1)):
        loadings = np.abs(varimax(simple @ rotation))
        np.testing.assert_allclose(loadings[:, loadings[::4].argmax(axis=1)], simple, atol=1e-5)


def test_eigenvalues_are_those_of_the_cells_correlation_matrix():
    monthly = weather(20).reshape(20, 12, -1)
    matrix = np.corrcoef(stats.zscore(monthly, axis=0).reshape(240, -1).T)
    regimes = find_regimes(np.moveaxis(monthly, 2, 0))
    np.testing.assert_allclose(regimes.eigenvalues, np.linalg.eigvalsh(matrix)[:-4:-1])


def test_a_finer_grid_gives_no_more_regimes():
    monthly = np.moveaxis(weather(20).reshape(20, 12, -1), 2, 0)
    assert len(find_regimes(np.repeat(monthly, 40, axis=0)).eigenvalues) == 3


def test_no_coastal_curve_where_the_speed_does_not_rise():
    distance = np.linspace(3, 200, 50)
    assert fit_coastal_curve(distance, 10 - distance / 200) is None
    assert fit_coastal_curve(distance, np.full(50, 9.0)) is None
