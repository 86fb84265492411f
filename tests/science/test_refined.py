"""The refined calibration finds what was put into synthetic pairs, and no more than they support."""

import numpy as np
import pytest

from tests.support.records import angle_between
from windatlas.core.timeaxis import DAY, HOUR, REAL_CALENDAR, to_seconds
from windatlas.science.calibration import apply, blend
from windatlas.science.refined import MAX_TAIL_EXPONENT, PairTimes, fit_refined
from windatlas.science.refinement import ANNUAL, DAILY, HALF_DAILY, RefinedTransform, Refinement


class Pairs:
    """A reference that is faster from the west, in winter and in the afternoon, and turned clockwise."""

    def __init__(self, days=365, step=HOUR, calendar=REAL_CALENDAR, places=1, year=365.2425):
        self.random, self.calendar = np.random.default_rng(5), calendar
        elapsed = np.arange(0, days * DAY, step)
        self.seconds = to_seconds(2041, calendar=calendar) + elapsed
        self.speed = 8 * self.random.weibull(2, (places, len(elapsed)))
        self.direction = self.random.uniform(0, 360, self.speed.shape)
        cycles = 0.1 * np.cos(2 * np.pi * elapsed / DAY / year) + 0.06 * np.cos(2 * np.pi * (elapsed / HOUR - 14) / 24)
        self.truth = 1.2 * self.speed**0.95 * np.exp(cycles) * np.where(abs(self.direction - 270) < 45, 1.15, 1)
        self.turned = (self.direction + 20 + 8 * np.sin(np.radians(self.direction))) % 360

    def fit(self, reference=None, turned=None, places=slice(None)):
        reference, turned = self.truth if reference is None else reference, self.turned if turned is None else turned
        winds = (values[places] for values in (self.speed, self.direction, reference, turned))
        return fit_refined(*winds, PairTimes(self.seconds, self.calendar))

    def apply(self, transform):
        return apply(transform, self.speed, self.direction, self.seconds, self.calendar)


@pytest.mark.parametrize(("calendar", "year"), [(REAL_CALENDAR, 365.2425), ("360_day", 360), ("noleap", 365)])
def test_sectors_cycles_and_veer_are_found(calendar, year):
    pairs = Pairs(calendar=calendar, year=year)
    fit = pairs.fit()
    speed, direction = pairs.apply(fit)
    assert np.sqrt(np.mean(np.log(speed / pairs.truth) ** 2)) < 0.01
    assert speed.mean() == pytest.approx(pairs.truth.mean(), rel=1e-5)
    assert angle_between(direction, pairs.turned).max() < 0.7
    np.testing.assert_allclose(fit.refinement.cycles[0, ANNUAL], [0.1, 0], atol=0.005)


def test_noise_is_mostly_not_fitted():
    pairs = Pairs(step=3 * HOUR, places=40)
    fit = pairs.fit(pairs.speed * pairs.random.lognormal(0, 0.1, pairs.speed.shape))
    for cycle in (ANNUAL, DAILY, HALF_DAILY):
        # |b|^2 / noise is then exponential with mean 1, so at least 63 % of the fits fall under their noise.
        assert np.mean((fit.refinement.cycles[:, cycle] == 0).all(axis=1)) >= 0.5
    assert np.median(fit.scale.std(axis=1)) < 0.002  # unshrunk: 0.1 / sqrt(243 pairs) = 0.006


@pytest.mark.parametrize(
    ("days", "step", "fitted"),
    [
        (365, 6 * HOUR, [1, 1, 0]),
        (365, 12 * HOUR, [1, 0, 0]),
        (365, DAY, [1, 0, 0]),
        (200, HOUR, [0, 1, 1]),
        (30, HOUR, [0, 0, 0]),
    ],
)
def test_a_cycle_is_fitted_only_where_the_pairs_sample_it(days, step, fitted):
    pairs = Pairs(days, step)
    cycles = pairs.fit(pairs.truth * (1 + 0.05 * np.cos(4 * np.pi * pairs.seconds / DAY))).refinement.cycles[0]
    assert [cycles[cycle].any() for cycle in (ANNUAL, DAILY, HALF_DAILY)] == fitted


def test_a_steep_transform_does_not_carry_into_storms():
    pairs = Pairs(days=90)
    fit = pairs.fit(0.4 * pairs.speed**1.5)
    (storms,), _ = apply(fit, np.array([[20.0, 40.0]]), None, pairs.seconds[[0, 0]], REAL_CALENDAR)
    assert storms[1] / storms[0] == pytest.approx(2**MAX_TAIL_EXPONENT, rel=1e-4)


def test_a_place_is_fitted_alike_whatever_its_neighbours_and_is_empty_without_pairs():
    pairs = Pairs(step=3 * HOUR, places=3)
    pairs.truth[0, 299:] = pairs.truth[1, ::7] = pairs.turned[1, ::5] = np.nan
    together, alone = pairs.fit(), pairs.fit(places=slice(1, 2))
    for first, second in zip(
        (together.scale, *together.refinement, *together.spread),
        (alone.scale, *alone.refinement, *alone.spread),
        strict=True,
    ):
        assert np.isfinite(second).all()
        np.testing.assert_array_equal(first[1:2], second)
    assert np.isnan(pairs.apply(together)[0][0]).all()
    assert np.isnan(together.refinement.knee[0])


def test_applying_follows_the_equations_and_keeps_calms_and_gaps():
    refinement = Refinement(
        np.array([[0, 0, 0.1, 0, 0, 0]]), np.array([10.0]), np.array([-0.5]), np.array([[-20.0, 0, 0, 20]])
    )
    transform = RefinedTransform(np.array([[1.0, 2, 1, 1, 3]]), np.ones((1, 5)), None, refinement)
    speed, direction = np.array([[4, 20, 2, 0, np.nan]]), np.array([[0, 90, np.nan, np.nan, 315]])
    calibrated, turned = apply(transform, speed, direction, HOUR * np.array([0, 6, 12, 0, 0]), REAL_CALENDAR)
    np.testing.assert_allclose(
        calibrated[0], [4 * np.exp(0.1), 10 * np.sqrt(4), 6 * np.exp(-0.1), 0, np.nan], rtol=1e-5
    )
    np.testing.assert_allclose(turned[0], [340, 90, np.nan, np.nan, 315], atol=1e-3)


def test_a_blend_is_geometric_and_fades_to_no_correction():
    pairs = Pairs(step=6 * HOUR, places=3)
    pairs.truth[1] *= 1.3
    pairs.truth[2] = np.nan
    fit = pairs.fit()
    pairs.speed, pairs.direction = np.full_like(pairs.speed, 5), np.full_like(pairs.speed, 270)
    speed, direction = pairs.apply(fit)
    mixed = blend(fit, np.array([[1, 0, 0], [0.5, 0.25, 0.25], [0, 0, 0]]))
    calibrated, turned = pairs.apply(mixed)
    np.testing.assert_allclose(
        calibrated, [speed[0], speed[0] ** 0.5 * (speed[1] * 5) ** 0.25, pairs.speed[0]], rtol=1e-5
    )
    np.testing.assert_allclose(turned[1], 0.5 * direction[0] + 0.25 * (direction[1] + 270), atol=1e-3)
    first, second, _ = fit.spread.of_mean
    np.testing.assert_allclose(mixed.spread.of_mean, [first, 0.5 * first + 0.25 * second, 0])
