"""The compiled pass against the plain reference, with gaps and calms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import records, reference
from windatlas.core.timeaxis import TimeAxis
from windatlas.geo.grid import Box
from windatlas.geo.stencil import bilinear
from windatlas.science import completeness, kernels
from windatlas.science.calibration import Calibration
from windatlas.science.climate import Climate

CELLS = 16


def compiled_pass(record, rows, columns, calibration=None, sectors=12, chunk=500):
    time = record.indexes["time"]
    axis = TimeAxis(int(time[0].timestamp()), int((time[1] - time[0]).total_seconds()), len(time))
    fields = reference.at_height(record, 100)
    nodes = np.ascontiguousarray(fields.reshape(3, len(time), -1).transpose(2, 0, 1), "f4")
    stencil = bilinear(rows, columns, Box(*map(range, fields.shape[2:])))
    valid = np.isfinite(nodes[stencil.corners, 0]).all(axis=1)
    weights = completeness.month_weights(axis.count_by_month(valid), axis.steps_per_month)
    climate = Climate(axis.steps_per_month, weights, sectors, "moments", calibration)
    series = []
    for first in range(0, len(time), chunk):
        hours = axis.hours[first : first + chunk]
        series.append(np.empty((2, CELLS, len(hours)), np.int16))
        climate.add(slice(None), nodes, first, stencil, axis.month_edges - first, hours, series[-1])
    series = np.concatenate(series, axis=2).transpose(0, 2, 1)
    return climate, np.where(series == kernels.MISSING, np.nan, series) * np.reshape([0.01, 1], (2, 1, 1))


@given(
    seed=st.integers(0, 10_000),
    steps=st.integers(1700, 3200),
    gaps=st.sampled_from([0, 0.01, 0.05]),
    calms=st.sampled_from([0, 0.02, 0.2]),
    groups=st.sampled_from([0, 1, 9]),
    sectors=st.sampled_from([8, 12, 36]),
    chunk=st.integers(1, 40).map(lambda n: 97 * n),
)
def test_the_pass_equals_the_reference(seed, steps, gaps, calms, groups, sectors, chunk):
    random = np.random.default_rng(seed)
    record = records.wind("2003-03-07", steps, latitude=(0, 1), longitude=(0, 1, 2), seed=seed)
    record = record.where(random.random((steps, 1, 1)) >= calms, 0).where(random.random(record.u100.shape) >= gaps)
    record.u100[11] = 45
    rows, columns = random.choice([0, 0.3, 0.5, 1], CELLS), random.uniform(0, 2, CELLS)
    scale, exponent = random.uniform(0.7, 1.3, (2, CELLS, groups))
    calibration = Calibration(scale, exponent, None, None, None) if groups else None
    climate, series = compiled_pass(record, rows, columns, calibration, sectors, chunk)

    for cell in (0, 7, CELLS - 1):
        speed, direction = reference.at_place(reference.at_height(record, 100), record, rows[cell], columns[cell])
        if groups:
            group = reference.sector_of(direction, groups - 1) if groups > 1 else 0
            speed = scale[cell, group] * speed ** exponent[cell, group]
        # A value on the very edge of a sector may fall either way.
        clear = ~(records.angle_between(direction % 45, 22.5) < 1e-3)
        np.testing.assert_allclose(series[0, clear, cell], speed[clear], atol=0.0051)
        np.testing.assert_array_equal(np.isnan(series[1, :, cell]), np.isnan(direction))
        assert np.nanmax(records.angle_between(series[1, :, cell], direction)) <= 0.501

        expected = reference.layers(record.indexes["time"], speed, direction, sectors)
        complete = climate.complete_years[cell]
        for name, found in {
            "mean_wind_speed": climate.mean[cell],
            "power_density": climate.power_density[cell],
            "weibull_scale": climate.weibull.scale[cell],
            "weibull_shape": climate.weibull.shape[cell],
            "annual_mean_wind_speed": climate.annual_means[cell, complete],
            "annual_max_wind_speed": climate.annual_maxima[cell, complete],
            "monthly_mean_wind_speed": climate.monthly_means[cell],
            "seasonal_mean_wind_speed": climate.seasonal_means[cell],
            "diurnal_mean_wind_speed": climate.hourly_means[cell, ::6],
        }.items():
            known = np.isfinite(found) | (not name.startswith(("monthly", "seasonal")))
            if clear.all():
                np.testing.assert_allclose(
                    np.array(found)[known], np.array(expected[name])[known], rtol=3e-6, err_msg=name
                )
        assert np.abs(climate.rose[cell] - expected["wind_rose"]).sum() < 5 / steps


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
    climate, series = compiled_pass(record, np.zeros(CELLS), np.zeros(CELLS))
    assert (series[1] == direction).all()
    assert climate.sector_frequency[0, sector] == 1


def test_whole_degrees_fall_thirty_to_a_sector():
    record = records.wind(steps=360, freq="h", latitude=(0,), longitude=(0,))
    angle = np.radians(np.arange(360, dtype="f4"))
    record.u100[:, 0, 0], record.v100[:, 0, 0] = -7 * np.sin(angle), -7 * np.cos(angle)
    climate, series = compiled_pass(record, np.zeros(CELLS), np.zeros(CELLS))
    np.testing.assert_array_equal(series[1, :, 0], np.arange(360))
    np.testing.assert_allclose(climate.sector_frequency[0], 1 / 12)


def test_the_power_series_are_good_to_float32_rounding():
    speed = np.geomspace(1e-4, 300, 20_001, dtype="f4")[None]
    for exponent in (0.5, 1.0, 1.7):
        found = kernels.transform(
            speed, np.zeros(speed.shape, "i4"), np.ones((1, 1), "f4"), np.full((1, 1), exponent, "f4")
        )
        np.testing.assert_allclose(found, speed.astype(float) ** exponent, rtol=3e-6)
