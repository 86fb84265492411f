"""The spectral correction and design turbulence, against hand calculations and a simulated record."""

import numpy as np
import pytest
from scipy import fft

from windatlas.science.design_wind import Fluctuations, Swing, WindSpectra, correction, normal_turbulence

# The spectral correction, against hand calculations and a simulated process.

HOURS = 2 * 8760


def fluctuations(speed, step=3600):
    spectra = WindSpectra(1, step)
    spectra.add(np.float32(speed)[None], np.ones(len(speed)))
    return spectra.fluctuations()


def factor(speed, step=3600):
    return correction(fluctuations(speed, step), np.nanmean(speed), np.nanstd(speed)).item()


def smooth_wind(steps=HOURS, per_day=24):
    """Gaussian, and like a model's: the spectrum falls as f^(-5/3) from 0.2 a day, and as f^-4 from 1 a day."""
    frequency = fft.rfftfreq(steps, 1 / per_day)
    amplitude = np.maximum(frequency, 0.2) ** (-5 / 6) * np.maximum(frequency, 1) ** (-7 / 6)
    speed = fft.irfft(amplitude * np.exp(2j * np.pi * np.random.default_rng(0).random(len(frequency))), steps)
    return 10 + 4 * (speed - speed.mean()) / speed.std()


@pytest.mark.parametrize("step", [3600, 1800])
def test_three_waves_give_the_moments_of_a_hand_calculation(step):
    days = np.arange(0, 640, step / 86400)
    waves = {0.25: 4, 0.75: 1, 2: 0.5}  # amplitudes in m/s, by cycles a day
    source = fluctuations(10 + sum(size * np.cos(2 * np.pi * f * days) for f, size in waves.items()), step)
    # m0 = 8 + 0.5 + 0.125 and m2 = 0.5 + 0.28125 + 0.5. The second wave gives a = 0.5 * 0.75^(5/3) / 0.3 = 1.0319.
    # The tail replaces the third: m0 = 8.5 + 1.6539 a, and m2 = 0.78125 + 224.09 a.
    np.testing.assert_allclose(np.ravel(source.recorded), [8.625**0.5, (1.28125 / 8.625) ** 0.5], rtol=1e-3)
    np.testing.assert_allclose(np.ravel(source.restored), [10.207**0.5, (232.02 / 10.207) ** 0.5], rtol=1e-3)
    # (10 + 3.1948 sqrt(2 ln 1741.4)) / (10 + 2.9368 sqrt(2 ln 140.78)) = 22.342 / 19.238
    assert correction(source, 10, 8.625**0.5) == pytest.approx(1.1614, abs=3e-4)


def test_the_expected_maximum_is_that_of_a_gaussian_process():
    speed = smooth_wind(60 * 8760)
    source = fluctuations(speed)
    annual_maxima = speed.reshape(60, -1).max(axis=1)
    # The formula gives the most likely maximum, which lies a little below the mean of them.
    assert 0.97 < (source.mean + source.recorded.peak(365)) / annual_maxima.mean() < 1.01


# Crossings that make sqrt(2 ln(nu T)) 3, 4 and 3.8, so that the annual maxima are 22, 28 and 26.72 m/s.
SOURCE = Fluctuations(10, *(Swing(s, np.exp(k**2 / 2) / 365.25) for s, k in ((4, 3), (4.5, 4), (4.4, 3.8))))


@pytest.mark.parametrize(
    ("mean", "deviation", "expected"),
    [
        pytest.param(10, 4, 28 / 22, id="uncalibrated"),
        pytest.param(12, 4.8, 28 / 22, id="scaled"),
        pytest.param(10, 5, 28 / 25, id="widened, which makes up half of the way"),
        pytest.param(10, 8, 46 / 43.44, id="widened beyond it, which leaves the part within a step"),
        pytest.param(10, 2, 19 / 16, id="narrowed"),
    ],
)
def test_what_a_calibration_has_put_back_is_not_added_again(mean, deviation, expected):
    assert correction(SOURCE, mean, deviation) == pytest.approx(expected)


@pytest.mark.parametrize(("lost", "every"), [(1, 10), (6, 60), (24, 240), (168, 720), (4000, HOURS)])
def test_gaps_of_an_hour_to_some_months_do_not_bias_the_factor(lost, every):
    speed, hour = smooth_wind(), np.arange(HOURS)
    # What is left is another sample of the weather, so the gaps are tried at several places.
    factors = [factor(np.where((hour + shift * every // 6) % every < lost, np.nan, speed)) for shift in range(6)]
    assert np.mean(factors) == pytest.approx(factor(speed), abs=0.004)


def test_a_sea_breeze_that_outweighs_the_tail_still_gets_the_part_within_an_hour():
    days = np.arange(640 * 24) / 24
    speed = 10 + sum(size * np.cos(2 * np.pi * f * days) for f, size in {0.25: 4, 0.75: 1, 2: 5}.items())
    # As for three waves, where the tail's expected maximum is 22.342. Without the tail it is 26.4. With a tail that
    # ends at 12 a day, m0 = 10.001 and m2 = 21.47, which give 10 + 3.1624 sqrt(2 ln 535.2) = 21.210.
    assert factor(speed) == pytest.approx(22.342 / 21.210, abs=3e-4)


def test_a_wind_that_never_changes_keeps_its_maxima():
    assert factor(np.full(HOURS, 7.0)) == factor(np.zeros(HOURS)) == 1


def test_a_node_with_a_few_months_has_no_factor():
    assert np.isnan(factor(np.where(np.arange(HOURS) < 4000, smooth_wind(), np.nan)))


@pytest.mark.parametrize(("category", "deviation"), [("A+", 3.033), ("A", 2.696), ("B", 2.359), ("C", 2.022)])
def test_the_design_curves_at_15_metres_a_second(category, deviation):
    """By hand: I_ref times 16.85 m/s."""
    assert 15 * normal_turbulence(np.array(15.0), category) == pytest.approx(deviation)
