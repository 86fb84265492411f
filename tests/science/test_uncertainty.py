from functools import partial

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import toeplitz

from benchmarks.coverage import simulate
from windatlas.science import extremes, longterm, uncertainty


def test_the_limits_cover_the_truth_of_simulated_climates():
    shares = simulate(300)
    assert 0.92 <= shares["mean, plain"] <= 0.98
    assert 0.92 <= shares["mean, calibrated"] <= 0.98
    assert min(shares["50-year value, plain"], shares["50-year value, calibrated"]) >= 0.88
    assert min(shares["July mean, plain"], shares["July mean, calibrated"]) >= 0.92
    assert shares["false trends"] <= 0.08


@pytest.mark.parametrize("persistence", [0.3, 0.5, 0.7])
def test_the_limits_of_34_persistent_years_hold_their_true_mean_95_times_in_100(persistence):
    covariance = 0.35**2 * toeplitz(persistence ** np.arange(34))
    annual = np.random.default_rng(3).multivariate_normal(np.full(34, 10), covariance, 10_000, method="cholesky")
    lower, upper = uncertainty.mean_margins(annual).around(annual.mean(axis=1))
    assert np.mean((lower <= 10) & (upper >= 10)) == pytest.approx(0.95, abs=0.012)


def test_without_persistence_the_limits_are_students_and_with_it_wider():
    annual = 10 + np.tile([0.3, -0.2, 0.1, -0.4, 0.5, -0.3], 5)
    student = stats.t.ppf(0.975, 29) * stats.sem(annual)
    np.testing.assert_allclose(uncertainty.mean_margins(annual[None]), student, rtol=0.12)
    assert np.min(uncertainty.mean_margins(np.sort(annual)[None])) > 2 * student


def test_a_cells_limits_do_not_depend_on_the_cells_beside_it():
    annual = np.random.default_rng(1).gumbel(28, 3, (40, 34))
    annual[5, 3] = annual[6, 4:] = np.nan
    for margins in (uncertainty.mean_margins, partial(extremes.margins, periods=np.array([50.0]), power=2)):
        together = np.array(margins(annual))
        for cell in (0, 5, 39):
            np.testing.assert_array_equal(np.array(margins(annual[cell : cell + 1]))[:, 0], together[:, cell])
        assert np.isnan(together[:, 6]).all()


def test_a_planted_trend_is_recovered_with_scipys_p_value_where_nothing_persists():
    years = np.arange(30)
    annual = 9 + 0.02 * years + np.tile([0.4, -0.4], 15)
    expected = stats.linregress(years / 10, annual)
    np.testing.assert_allclose(longterm.trend(annual), [expected.slope, expected.pvalue])
    annual[[3, 4]] = np.nan
    assert longterm.trend(annual)[0] == pytest.approx(
        stats.linregress(np.delete(years, [3, 4]) / 10, np.delete(annual, [3, 4])).slope
    )
    assert np.isnan(longterm.trend(annual[:11])).all()


def test_p90_by_hand():
    annual = np.tile([76.0, 84.0], 8)  # s^2 = 16 * 16 / 15, and no persistence
    sigma = np.sqrt(256 / 15 * (1 / 11 + 1 / 16) + 2**2)
    assert uncertainty.energy_p90(annual, np.array(80.0), 11, 2.0) == pytest.approx(80 - 1.282 * sigma)


def test_port_pirie_gives_its_published_fit(shared):
    levels = np.loadtxt(shared / "data/extremes/portpirie.csv", delimiter=",", skiprows=1)[:, -1]
    np.testing.assert_allclose(extremes.by_likelihood(levels), [3.8747, 0.1980, -0.0501], atol=1e-4)


@pytest.mark.parametrize("shape", [-0.25, 0.0, 0.15])
def test_each_gev_estimator_does_what_scipy_says_it_should(shape):
    sample = stats.genextreme(-shape, 28, 3).rvs(80, random_state=3)
    padded = np.insert(sample, [2, 50], np.nan)

    def frozen(fit):
        return stats.genextreme(-fit.shape, fit.location, fit.scale)

    np.testing.assert_allclose(
        frozen(extremes.by_moments(padded)).stats("mvs"), [sample.mean(), sample.var(), stats.skew(sample)], rtol=1e-3
    )
    quantiles = frozen(extremes.by_l_moments(padded)).ppf((np.arange(200_000) + 0.5) / 200_000)
    np.testing.assert_allclose(stats.lmoment(quantiles, [1, 2, 3]), stats.lmoment(sample, [1, 2, 3]), rtol=2e-3)
    fit, (c, location, scale) = extremes.by_likelihood(padded), stats.genextreme.fit(sample, 0, loc=28, scale=3)
    np.testing.assert_allclose(fit, [location, scale, -c], atol=1e-3)
    np.testing.assert_allclose(fit.return_values(np.array([10, 50])), frozen(fit).ppf([0.9, 0.98]))
    np.testing.assert_allclose(fit.cumulative(np.array([-50, 30, 500.0])), frozen(fit).cdf([-50, 30, 500]), atol=1e-12)


@pytest.mark.parametrize("estimator", ["gev-pwm", "gev-moments", "gev-likelihood"])
def test_a_gev_fit_that_fails_is_nan_and_never_wild(estimator):
    maxima = np.random.default_rng(5).gumbel(28, 3, (500, 10))
    maxima[0], maxima[1] = 30, np.nan
    values = extremes.wind_return_values(maxima, np.array([50.0]), estimator)[:, 0]
    assert np.isnan(values[:2]).all()
    assert np.isfinite(values).mean() > 0.7
    assert np.nanmax(values / maxima.max(axis=1)) < 1.8


def test_skewed_years_give_the_bias_corrected_percentiles_of_efron():
    annual = np.random.default_rng(4).lognormal(0, 1.5, 20)
    means = np.average(np.tile(annual, (1000, 1)), axis=1, weights=uncertainty.resample_counts(20))
    z0 = stats.norm.ppf(np.mean(means < annual.mean()))
    lower, upper = np.quantile(means, stats.norm.cdf(2 * z0 + stats.norm.ppf([0.025, 0.975])), method="nearest")
    below, above = uncertainty.mean_margins(annual[None])
    # Both margins are widened alike, so their ratio is that of the plain method.
    assert above / below == pytest.approx((upper - annual.mean()) / (annual.mean() - lower), rel=1e-3)


def test_the_calibrations_spread_is_a_jackknife_over_months():
    random = np.random.default_rng(6)
    predicted = 9 * random.weibull(2, (12, 200))
    measured = predicted ** random.normal(1, 0.03, (12, 1)) * random.normal(1, 0.03, (12, 1))

    def trial(month):
        rest, measured_rest = np.delete(predicted, month, axis=0).ravel(), np.delete(measured, month, axis=0).ravel()
        shape, measured_shape = (stats.variation(speed) ** -1.086 for speed in (rest, measured_rest))
        return np.log([measured_rest.mean() / rest.mean(), shape / measured_shape])

    def sums(speed):
        return np.stack([(speed**power).sum(axis=1) for power in range(3)], axis=-1)[None]

    trials = np.transpose([trial(month) for month in range(12)])
    spread = uncertainty.calibration_spread(sums(predicted), sums(measured))
    np.testing.assert_allclose([spread.of_mean[0], spread.of_exponent[0]], np.sqrt(11) * trials.std(axis=1))
    assert spread.correlation[0] == pytest.approx(np.corrcoef(trials)[0, 1])
