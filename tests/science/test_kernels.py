"""The compiled pass against the plain reference, with gaps and calms."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tests.support import records, reference
from windatlas.core.timeaxis import TimeAxis
from windatlas.geo.grid import Box, bilinear
from windatlas.science import grouping, kernels
from windatlas.science.calibration import Calibration, calibrate
from windatlas.science.climate import Climate
from windatlas.science.energy import PowerCurve
from windatlas.science.stencil import Stencil

CELLS = 16
CHECKED_CELLS = (0, 7, CELLS - 1)


def axis_of(record):
    time = record.indexes["time"]
    return TimeAxis(int(time[0].timestamp()), int((time[1] - time[0]).total_seconds()), len(time))


def compiled_pass(record, rows, columns, calibration=None, sectors=12, chunk=500):
    """The climate at 100 m, and the stored speed and direction (step, cell)."""
    axis = axis_of(record)
    fields = reference.at_height(record, 100)
    nodes = np.ascontiguousarray(fields.reshape(3, axis.count, -1).transpose(2, 0, 1), "f4")
    stencil = bilinear(rows, columns, Box(*map(range, fields.shape[2:])))
    valid = np.isfinite(nodes[stencil.corners, 0]).all(axis=1)
    weights = grouping.month_weights(axis.count_by_month(valid), axis.steps_per_month)
    climate = Climate(axis.steps_per_month, weights, sectors, "moments", calibration)
    chunks = []
    for first in range(0, axis.count, chunk):
        hours = axis.hours[first : first + chunk]
        chunks.append(np.empty((2, CELLS, len(hours)), np.int16))
        climate.add(slice(None), nodes, first, stencil, axis.month_edges - first, hours, chunks[-1])
    packed = np.concatenate(chunks, axis=2).transpose(0, 2, 1)
    speed, direction = np.where(packed == kernels.MISSING, np.nan, packed)
    return climate, 0.01 * speed, direction


def on_an_edge(speed, direction, sector_counts):
    """Where float32 and float64 may fairly disagree on the bin or the sector."""
    doubtful = (speed > 0) & (np.abs(speed - np.rint(speed)) < 2e-4)
    for sectors in sector_counts:
        width = 360 / sectors
        doubtful |= np.abs(direction % width - width / 2) < 0.005
    return doubtful


@given(
    seed=st.integers(0, 10_000),
    steps=st.integers(1700, 3200),
    gaps=st.sampled_from([0, 0.01, 0.05]),
    calms=st.sampled_from([0, 0.02, 0.2]),
    groups=st.sampled_from([0, 1, 9]),
    sectors=st.sampled_from([8, 12, 36]),
    chunk=st.integers(1, 40).map(lambda n: 97 * n),
)
@example(seed=1, steps=3200, gaps=0.01, calms=0.02, groups=9, sectors=12, chunk=3200)  # with a complete year
@example(seed=2, steps=1700, gaps=0.05, calms=0.02, groups=1, sectors=12, chunk=97)  # with incomplete months
def test_the_pass_equals_the_reference(seed, steps, gaps, calms, groups, sectors, chunk):
    random = np.random.default_rng(seed)
    record = records.wind("2003-03-07", steps, latitude=(0, 1), longitude=(0, 1, 2), seed=seed)
    record = record.where(random.random((steps, 1, 1)) >= calms, 0).where(random.random(record.u100.shape) >= gaps)
    record.u100[11] = 45  # beyond the last bin
    rows, columns = random.choice([0, 0.3, 0.5, 1], CELLS), random.uniform(0, 2, CELLS)
    scale, exponent = random.uniform(0.7, 1.3, (2, CELLS, groups))

    def expected_series(cell):
        speed, direction = reference.at_place(reference.at_height(record, 100), record, rows[cell], columns[cell])
        if groups:
            group = reference.sector_of(direction, groups - 1) if groups > 1 else 0
            speed = scale[cell, group] * speed ** exponent[cell, group]
        return speed, direction

    # The few doubtful steps become gaps, so that every comparison is made, and none needs room for a stray step.
    doubtful = np.any([on_an_edge(*expected_series(cell), (8, sectors)) for cell in CHECKED_CELLS], axis=0)
    assert doubtful.mean() < 0.02
    record.u100[doubtful] = record.v100[doubtful] = np.nan

    calibration = Calibration(scale, exponent, None, None, None, None) if groups else None
    climate, stored_speed, stored_direction = compiled_pass(record, rows, columns, calibration, sectors, chunk)

    for cell in CHECKED_CELLS:
        speed, direction = expected_series(cell)
        np.testing.assert_allclose(stored_speed[:, cell], speed, atol=0.0051)
        np.testing.assert_array_equal(np.isnan(stored_direction[:, cell]), np.isnan(direction))
        assert np.nanmax(records.angle_between(stored_direction[:, cell], direction)) <= 0.501

        expected = reference.layers(record.indexes["time"], speed, direction, sectors)
        for name in ("annual_mean_wind_speed", "annual_max_wind_speed"):
            expected[name] = expected[name].reindex(axis_of(record).years)
        for name, statistic in {
            "mean_wind_speed": climate.mean,
            "power_density": climate.power_density,
            "weibull_scale": climate.weibull.scale,
            "weibull_shape": climate.weibull.shape,
            "annual_mean_wind_speed": climate.annual_means,
            "annual_max_wind_speed": climate.annual_maxima,
            "monthly_mean_wind_speed": climate.monthly_means,
            "seasonal_mean_wind_speed": climate.seasonal_means,
            "diurnal_mean_wind_speed": climate.hourly_means[:, ::6],
        }.items():
            np.testing.assert_allclose(statistic[cell], expected[name], rtol=3e-6, err_msg=name)  # NaN must meet NaN
        np.testing.assert_allclose(climate.rose[cell], expected["wind_rose"], rtol=1e-10)
        np.testing.assert_allclose(climate.sector_frequency[cell], expected["sector_frequency"], rtol=1e-10)


def test_density_and_power_equal_the_reference():
    record = records.wind("2003-03-07", 2500, latitude=(0,), longitude=(0,))
    axis, random = axis_of(record), np.random.default_rng(0)
    speed, u, v = reference.at_height(record, 100)[:, :, 0, 0]
    speed[random.random(axis.count) < 0.03] = np.nan
    density, valid = random.uniform(1.0, 1.3, axis.count), np.isfinite(speed)
    curve = PowerCurve("ramp", speeds=(3, 12, 20, 25), power=(0, 5000, 5000, 0))

    month_weights = grouping.month_weights(axis.count_by_month(valid[None]), axis.steps_per_month)
    climate = Climate(axis.steps_per_month, month_weights, 12, "moments", has_density=True, turbines=[curve])
    nodes = np.array([[speed, u, v, density]], "f4")
    climate.add(slice(None), nodes, 0, Stencil.on_nodes(1), axis.month_edges, axis.hours)

    def mean(values):
        return np.average(values[valid], weights=reference.month_weights(record.indexes["time"], valid)[valid])

    standard_speed = speed * (density / 1.225) ** (1 / 3)
    assert climate.air_density[0] == pytest.approx(mean(density))
    assert climate.power_density[0] == pytest.approx(mean(0.5 * density * speed**3))
    assert climate.standard_density_mean[0] == pytest.approx(mean(standard_speed))
    power = np.interp(standard_speed, curve.speeds, curve.power)
    assert climate.mean_power[0, 0] == pytest.approx(mean(power), rel=2e-5)  # the kernel tabulates the curve


@pytest.mark.parametrize("sectors", [1, 12])
def test_the_calibration_equals_the_reference(sectors):
    record = records.wind(steps=1460, latitude=(0,), longitude=(0,))
    time, random = record.indexes["time"], np.random.default_rng(0)
    speed, direction = reference.at_place(reference.at_height(record, 100), record, 0, 0)
    target = (1.2 + 0.2 * np.sin(np.radians(direction))) * speed**0.9 * random.lognormal(0, 0.1, len(time))
    speed[::50] = target[7::40] = np.nan
    sector = reference.sector_of(direction, sectors)

    fit = calibrate(
        np.array([speed], "f4"), np.array([target], "f4"), np.array([sector], "i4"), time.month, sectors, "moments"
    )
    transformed = fit.scale[0, sector] * speed ** fit.exponent[0, sector]
    np.testing.assert_allclose(transformed, reference.calibrated(speed, sector, target, np.True_, sectors), rtol=1e-5)
    assert fit.error[0] == pytest.approx(reference.calibration_error(time, speed, sector, target, sectors), abs=1e-4)
    assert fit.pairs[0] == np.isfinite(speed + target).sum()


@pytest.mark.parametrize(
    ("u", "v", "direction", "sector"),
    [
        (0, -5, 0, 0),
        (-5, -5, 45, 2),
        (-5, 0, 90, 3),
        (-5, 5, 135, 5),
        (0, 5, 180, 6),
        (5, 5, 225, 8),
        (5, 0, 270, 9),
        (1e-3, -5, 0, 0),
    ],
)
def test_compass_cases(u, v, direction, sector):
    record = records.wind(steps=40, latitude=(0,), longitude=(0,))
    record.u100[:], record.v100[:] = u, v
    climate, _, stored_direction = compiled_pass(record, np.zeros(CELLS), np.zeros(CELLS))
    assert (stored_direction == direction).all()
    assert climate.sector_frequency[0, sector] == 1


def test_whole_degrees_fall_thirty_to_a_sector():
    record = records.wind(steps=360, freq="h", latitude=(0,), longitude=(0,))
    angle = np.radians(np.arange(360, dtype="f4"))
    record.u100[:, 0, 0], record.v100[:, 0, 0] = -7 * np.sin(angle), -7 * np.cos(angle)
    climate, _, stored_direction = compiled_pass(record, np.zeros(CELLS), np.zeros(CELLS))
    np.testing.assert_array_equal(stored_direction[:, 0], np.arange(360))
    np.testing.assert_allclose(climate.sector_frequency[0], 1 / 12)


def test_the_power_series_are_good_to_float32_rounding():
    speed = np.geomspace(1e-4, 300, 20_001, dtype="f4")[None]
    for exponent in (0.5, 1.0, 1.7):
        transformed = kernels.transform(
            speed, np.zeros(speed.shape, "i4"), np.ones((1, 1), "f4"), np.full((1, 1), exponent, "f4")
        )
        np.testing.assert_allclose(transformed, speed.astype(float) ** exponent, rtol=3e-6)
