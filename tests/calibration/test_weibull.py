"""The plain method's bound on exponents, its warning of lifted storms, and its uncertainty. All winds are synthetic."""

import json

import numpy as np
import pytest

import windatlas
from tests.support import records
from windatlas.science import extremes, uncertainty
from windatlas.science.calibration import ReferenceWinds, calibrate
from windatlas.studies.place import Place
from windatlas.studies.site import climate_sections


def test_a_steep_sector_is_bounded_and_keeps_its_mean():
    speed = 8 * np.random.default_rng(0).weibull(2, (1, 2400)).astype("f4")
    sector = (np.arange(2400, dtype="i4") % 12)[None]
    target = np.where(sector == 3, 0.3 * speed**1.65, speed)
    fit = calibrate(speed, target, sector, np.arange(2400) // 200, 12, "moments")

    assert fit.exponent[0, 3] == pytest.approx(1.15 * fit.exponent[0, -1])
    calibrated = fit.scale[0, 3] * speed[sector == 3] ** fit.exponent[0, 3]
    assert calibrated.mean() == pytest.approx(target[sector == 3].mean(), rel=1e-5)
    assert fit.exponent[0, 0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("source_largest", "calibrated_largest", "is_outrun"),
    [(30, 45, True), (40, 48, False), (15, 25, False)],
    ids=["lifted", "a storm that the source has too", "lifted within the reference's range"],
)
def test_only_a_lift_to_far_beyond_the_reference_counts(source_largest, calibrated_largest, is_outrun):
    winds = ReferenceWinds.of(np.array([[5, np.nan, 20]]), np.array([[6, np.nan, 24]]))
    assert winds.exceeds_reference(np.array([source_largest]), np.array([calibrated_largest])) == [is_outrun]


def test_a_build_warns_of_a_lifted_storm_and_reports_its_uncertainty(build, tmp_path):
    record = records.wind(steps=2920, latitude=(54,), longitude=(3,))
    for component in (record.u100, record.v100):
        component[1460:] *= 1.8  # the reference saw only the calm year
    speed = records.speed(record)[:1460]
    target = 0.5 * speed**1.3 * (1 + 0.08 * np.sin(speed.time.dt.month))
    reference = {"url": records.save(records.speed_record(target), tmp_path / "reference.nc")}
    with pytest.warns(windatlas.AtlasWarning, match=f"lifts the largest winds .* at most {float(target.max()):.1f}"):
        atlas = build(records.save(record, tmp_path / "source.nc"), reference=reference)
    assert any("lifts the largest" in note for note in json.loads(atlas.layers.attrs["warnings"]))

    # Twelve months whose ratios scatter by s leave s / sqrt(12).
    expected = 100 * np.std(0.08 * np.sin(np.arange(1, 13)), ddof=1) / np.sqrt(12)
    place = Place.of(atlas, 54, 3)
    assert place.value("calibration_uncertainty") == pytest.approx(expected, rel=0.1)
    assert "Uncertainty of the mean" in str(climate_sections.calibration(place))
    assert "Cross-validated" not in str(climate_sections.calibration(place))

    vars(place)["layers"] = place.layers.drop_vars("calibration_uncertainty")  # as the first release stored it
    assert "Cross-validated" in str(climate_sections.calibration(place))


def test_the_stored_errors_are_what_the_limits_and_the_p90_hold_beyond_the_years(build, tmp_path):
    record = records.wind(steps=11 * 1461, latitude=(54,), longitude=(3,))
    speed = records.speed(record)[:1460]
    target = 1.1 * speed * (1 + 0.08 * np.sin(speed.time.dt.month))
    atlas = build(
        records.save(record, tmp_path / "source.nc"),
        reference={"url": records.save(records.speed_record(target), tmp_path / "reference.nc")},
        layers={"turbines": ["NREL-5MW"]},
    )
    cell = atlas.layers.squeeze().astype(float).load()

    maxima, periods = cell.annual_max_wind_speed.values, cell.return_period.values
    of_years = extremes.margins(maxima, periods, "gumbel", extremes.wind_power("gumbel")).above
    assert (cell.calibration_return_margin > 0.2 * of_years).all()
    np.testing.assert_allclose(
        np.hypot(of_years, cell.calibration_return_margin), cell.return_value_upper - cell.return_value, rtol=1e-4
    )

    p50, error = cell.annual_energy.values, float(cell.calibration_energy_uncertainty)
    of_years = p50 - uncertainty.energy_p90(cell.energy_by_year.values, p50, 11)
    assert error > of_years
    assert np.hypot(of_years, 1.282 * error) == pytest.approx(p50 - cell.annual_energy_p90.values, rel=1e-4)
