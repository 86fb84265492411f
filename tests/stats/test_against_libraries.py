"""Seeded properties: on synthetic wind with gaps and calms, the functions agree with SciPy, windkit and xclim."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats as scipy_stats

from tests.stats.winds import SEEDS, wind
from tests.support import reference
from windatlas import stats

few = settings(max_examples=4)
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def with_weights_of_one(series):
    """Move the values to the first steps of a January, so that no month is weighted."""
    return pd.Series(series.to_numpy(), pd.date_range("2001", periods=len(series), freq="min"))


def for_windkit(speed, direction):
    import windkit

    frame = pd.DataFrame({"speed": speed, "direction": direction}).dropna().rename_axis("time")
    return windkit.tswc_from_dataframe(frame, 0, 0, crs=4326, height_to_columns={80: ("speed", "direction")})


@pytest.mark.parametrize("method", ["moments", "wasp", "likelihood", "plot"])
@few
@given(SEEDS)
def test_weibull_fits_are_those_of_scipy_on_the_raw_speeds(method, seed):
    speed = with_weights_of_one(wind(seed, years=5)[0])
    fit = stats.weibull(speed, method)
    expected = reference.weibull(speed.dropna().to_numpy(), method)
    np.testing.assert_allclose(
        [fit.weibull_scale, fit.weibull_shape], expected, rtol=4e-3 if method == "wasp" else 1e-3
    )


@settings(max_examples=8)
@given(SEEDS, st.integers(4, 36), st.integers(1500, 4000), st.floats(0, 0.08))
def test_layers_are_those_of_pandas_for_any_gaps_and_part_years(seed, sectors, steps, gaps):
    speed, direction = (series[:steps] for series in wind(seed, years=3, gaps=gaps))
    layers = stats.climate(speed, direction, sectors=sectors)
    moving = direction.where(speed > 0).to_numpy() + 0.0005  # a direction this close below an edge counts as on it
    for name, expected in reference.layers(speed.index, speed.to_numpy(), moving, sectors).items():
        np.testing.assert_allclose(layers[name], expected, rtol=1e-5, err_msg=name)


@few
@given(SEEDS, st.sampled_from([8, 12, 16]))
def test_the_rose_is_windkits(seed, sectors):
    import windkit

    speed, direction = map(with_weights_of_one, wind(seed, years=10, calms=0))
    ours = stats.rose(speed, direction, sectors, method="wasp")
    binned = windkit.bwc_from_tswc(for_windkit(speed, direction), wsbin_width=1, n_wsbins=41, n_sectors=sectors)
    np.testing.assert_allclose(ours.wind_rose, (binned.wdfreq * binned.wsfreq).squeeze(), atol=1e-4)
    np.testing.assert_allclose(ours.sector_weibull_scale, windkit.weibull_fit(binned).A.squeeze(), rtol=0.02)


@few
@given(SEEDS)
def test_return_values_are_scipys_gumbel_on_xclims_annual_maxima(seed):
    from xclim.indices.generic import select_resample_op

    speed = wind(seed, years=15, freq="D", places=2)[0].assign_attrs(units="m s-1")
    speed[400:600, 1] = np.nan  # so that 2002 is not complete there
    ours = stats.return_values(speed, [10, 50])
    maxima = select_resample_op(speed, "max", freq="YS")
    for place, years in ((0, maxima[:, 0]), (1, maxima[:, 1].drop_sel(time="2002-01-01"))):
        l1, l2 = scipy_stats.lmoment(years.to_numpy() ** 2, order=[1, 2])
        gumbel = scipy_stats.gumbel_r(l1 - np.euler_gamma * l2 / np.log(2), l2 / np.log(2))
        np.testing.assert_allclose(ours.return_value[:, place], np.sqrt(gumbel.isf([0.1, 0.02])), rtol=1e-6)
    assert ((ours.return_value_lower < ours.return_value) & (ours.return_value < ours.return_value_upper)).all()


@pytest.mark.parametrize("seed", [1, 2])
def test_return_values_of_a_gev_are_xclims(seed):
    from xclim.indices.stats import frequency_analysis

    speed = wind(seed, years=60, freq="D", places=1, start=1950)[0].assign_attrs(units="m s-1")
    expected = frequency_analysis(speed, "max", [10, 50], "genextreme", freq="YS", method="ML")
    ours = stats.return_values(speed, [10, 50], method="gev-likelihood")
    np.testing.assert_allclose(ours.return_value, expected.transpose("return_period", ...), rtol=1e-3)


@pytest.mark.parametrize(("method", "model"), [("regression", "LinRegMCP"), ("variance-ratio", "VarRatMCP")])
@settings(max_examples=2)
@given(SEEDS)
def test_mcp_by_sector_is_windkits(method, model, seed):
    from windkit import ltc

    long, direction = wind(seed, years=2, freq="3h")
    long = long.where(direction.notna())
    noise = wind(seed + 1, years=2, freq="3h")[0]
    measured = (long * (1 + 0.2 * np.sin(np.radians(direction))) + 0.2 * noise)["2001"]
    predicted = stats.mcp(measured, long, method, reference_direction=direction).predict(long, direction)

    theirs, shared = getattr(ltc, model)(n_sectors=12), measured.dropna().index
    theirs.fit(for_windkit(long[shared], direction[shared]), for_windkit(measured[shared], direction[shared]))
    expected = theirs.predict(for_windkit(long, direction)).wind_speed.to_numpy().ravel()
    np.testing.assert_allclose(predicted.dropna(), expected.clip(0), atol=1e-3)


@few
@given(SEEDS, st.sampled_from([1, 12]))
def test_a_calibration_is_the_transformation_between_scipys_fits(seed, sectors):
    long, direction = wind(seed, years=3)
    short = (0.9 * long**1.08 + 0.1 * wind(seed + 1, years=3)[0])["2002"]
    fit = stats.calibrate(long, short, source_direction=direction, sectors=sectors)
    sector = reference.sector_of(direction.where(long > 0).to_numpy(), sectors)
    expected = reference.calibrated(long.to_numpy(), sector, short.reindex(long.index).to_numpy(), np.True_, sectors)
    np.testing.assert_allclose(fit.apply(long, direction), expected, rtol=1e-4)


@few
@given(SEEDS, st.floats(-0.2, 0.5), st.floats(5, 300))
def test_one_level_is_extrapolated_as_windkit_does_and_two_continue_their_power_law(seed, exponent, height):
    import windkit

    speed = wind(seed, places=2)[0].expand_dims(height=[80.0]) / 2
    expected = windkit.shear_extrapolate(speed, height, exponent).squeeze("height").transpose("time", "place")
    np.testing.assert_allclose(stats.at_height(speed, height, shear_exponent=exponent), expected, rtol=1e-9)
    if not 80 < height < 100:
        two = xr.concat([speed * 1.25**exponent, speed], "height").assign_coords(height=[100, 80])
        np.testing.assert_allclose(stats.at_height(two, height), expected, rtol=1e-9)
