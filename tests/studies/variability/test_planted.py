import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.studies.variability.planted import GRID, analysed, cells, weather
from windatlas.core.errors import AtlasWarning, InputError
from windatlas.geo import crs
from windatlas.geo.grid import Grid
from windatlas.studies.variability.long_term import Cells

SOLER = {"overall": (2.59, 55.94), "DJF": (2.71, 34.49), "MAM": (2.14, 1.72), "JJA": (1.84, 1.17), "SON": (2.79, 9.92)}
ONE_CELL = replace(GRID, nx=1, ny=1)


def index_of(values, first=1970):
    return pd.Series(values.ravel(), pd.period_range(f"{first}-01", periods=values.size, freq="M"), name="<i>NAO")


def test_regimes_and_a_winter_trend_are_recovered_through_gaps_and_without_the_land():
    monthly = weather(60)
    monthly[:, [11, 0, 1], :, :4] += 0.03 * np.arange(60)[:, None, None, None]
    monthly[:, :, 0] -= 4
    monthly[:, :, 5, 11] = monthly[7, 3] = monthly[20, 5, 2, 2] = np.nan
    land = np.zeros((6, 12))
    land[0] = 1
    result = analysed(cells(monthly, land=((), land)))
    found = sorted(result.to_dict()["regimes"]["regimes"], key=lambda regime: regime["longitude"])
    assert [(regime["cells"], regime["stable"]) for regime in found] == [(20, True), (20, True), (19, True)]
    for strip, regime in enumerate(found):
        loading = result.maps.regime_loading.sel(regime=regime["regime"]).values[:5]
        assert ((loading > 0.9) == (np.arange(12) // 4 == strip)).all()
    assert found[0]["seasons"]["DJF"]["trend"] == pytest.approx(0.3, abs=0.1)
    assert found[0]["seasons"]["DJF"]["trend_p_value"] < 0.001
    assert found[0]["seasons"]["JJA"]["trend"] == pytest.approx(0, abs=0.1)
    assert found[1]["seasons"]["SON"]["mean"] == pytest.approx(9, abs=0.2)
    assert np.isnan(result.maps.regime_loading[:, 5, 11]).all()


def test_regimes_that_move_are_unstable():
    monthly = weather(40, regions=2)
    monthly[20:] = np.roll(monthly[20:], 3, axis=-1)
    assert not any(regime["stable"] for regime in analysed(cells(monthly)).to_dict()["regimes"]["regimes"])


def test_long_term_means_of_speed_and_of_the_chosen_turbine():
    monthly = np.broadcast_to(8 + 0.02 * np.arange(30)[:, None, None, None], (30, 12, 6, 12))
    energy = np.stack([np.ones(30), np.repeat([50.0, 55, 44], 10)])[..., None, None] * np.ones((6, 12))
    planted = cells(monthly, energy_by_year=(("turbine", "year"), energy))
    result = analysed(planted, turbine="<b>large")
    found = result.to_dict()["long_term"]
    assert found["wind_speed"]["trend"] == pytest.approx(0.2)
    assert found["wind_speed"]["low_pass"][15] == pytest.approx(8.3)
    assert [decade["mean"] for decade in found["wind_speed"]["decades"]] == pytest.approx([8.09, 8.29, 8.49])
    assert found["energy"]["largest_decadal_change"] == {"from": 1980, "to": 1990, "percent": pytest.approx(-20)}
    assert found["energy"]["turbine"] == "<b>Large"
    assert "turbine" not in found["wind_speed"]
    np.testing.assert_allclose(result.maps.largest_decadal_change_energy, -20)
    with pytest.raises(InputError, match="Choose among Small"):
        analysed(planted, turbine="V80")


def test_the_area_mean_weighs_by_area_and_a_gap_is_no_calm_year():
    grid = Grid("EPSG:4326", 0, 0, 1, 60, 10, 2)
    monthly = np.ones((3, 12, 2, 10)) * [[6], [12]]
    monthly[1, :, 1, 0] = monthly[2, :, 1] = np.nan
    np.testing.assert_allclose(analysed(cells(monthly, grid=grid)).annual.wind_speed, [8, 8, np.nan])


def test_an_index_that_changes_sign_shows_in_the_running_correlation():
    monthly = weather(60, noise=0.01)
    index = monthly.mean(axis=(2, 3)) - monthly.mean(axis=(0, 2, 3))
    index[30:] *= -1
    running = analysed(cells(monthly), index=index_of(index[2:], 1972)).annual.running_correlation.dropna()
    assert (running.index[0], running.index[-1]) == (1981, 2019)
    assert (running[1985], running[2019]) == pytest.approx((1, -1), abs=0.005)


def test_suspect_periods_are_found_and_repaired_only_where_the_records_agree():
    truth = weather(50)
    faulty = truth + 0.5 + np.random.default_rng(1).normal(0, 0.1, (50, 12, 1, 1))
    faulty[20:26] -= 1
    faulty[40:42] += 0.25
    second = truth.copy()
    found = analysed(cells(faulty), second=cells(second[5:], 1975)).to_dict()["comparison"]
    assert found["shared_years"] == 45
    assert found["suspect_periods"] == [
        {"first": 1990, "last": 1995, "shift": pytest.approx(-1, abs=0.05)},
        {"first": 2010, "last": 2011, "shift": pytest.approx(0.25, abs=0.05)},
    ]
    second[..., 4:8] = weather(50, seed=5)[..., 4:8]
    second[..., 8:] = 18 - truth[..., 8:]  # R2 is high, but the anomalies are upside down
    result = analysed(cells(faulty), second=cells(second), repair=(1990, 1995))
    assert result.to_dict()["comparison"]["repair"]["repaired_share"] == pytest.approx(1 / 3)
    expected = faulty.mean(axis=1)
    expected[20:26, :, :4] = truth.mean(axis=1)[20:26, :, :4] + 0.5
    np.testing.assert_allclose(result.maps.corrected_annual_wind_speed, expected, atol=0.03)


def test_a_second_atlas_on_a_projected_grid_is_interpolated_and_not_extrapolated():
    projected = Grid("EPSG:32631", 400e3, 5950e3, 20e3, 20e3, 12, 14)
    longitude, _ = projected.centres(range(14), range(12), crs.LONLAT)
    shared = weather(15, ONE_CELL, 1)
    first = cells(shared + GRID.x + np.zeros((6, 1)))
    second = cells(shared + longitude - 0.4, grid=projected)
    result = analysed(first, second=second)
    np.testing.assert_allclose(result.maps.mean_difference[:, :6], 0.4, atol=0.001)
    assert np.isnan(result.maps.mean_difference[:, 8:]).all()
    assert result.to_dict()["comparison"]["monthly_correlation"] == pytest.approx([1] * 12)
    assert result.to_dict()["comparison"]["suspect_periods"] == []
    assert analysed(second, second=first).maps.mean_difference[5, 5] == pytest.approx(-0.4, abs=0.001)


def coastal(monthly):
    distance = np.linspace(0, 220, 72).reshape(6, 12)
    speeds = np.stack([u0 * (4 - (x0 / (distance + x0)) ** 0.5) for u0, x0 in SOLER.values()])
    speeds[:, distance < 5] = 4
    return cells(
        monthly - monthly.mean(axis=(0, 1)) + speeds[0],
        land=((), distance < 5),
        distance_to_coast=((), distance),
        seasonal_mean_wind_speed=(("season",), speeds[1:]),
        diurnal_range=((), 0.1 - distance / 4000),
    )


def test_solers_table_2_is_recovered():
    found = analysed(coastal(weather(3))).to_dict()["coast"]
    for name, curve in found["curves"].items():
        assert (curve["u0"], curve["x0"]) == pytest.approx(SOLER[name], rel=1e-4)
    assert list(found["curves"]) == list(SOLER)
    assert found["bands"]["diurnal_range"] == pytest.approx(0.1 - np.array(found["bands"]["distance"]) / 4000)


def test_a_poor_coastal_fit_is_warned_of():
    planted = coastal(weather(3))
    planted.layers["mean_wind_speed"] = planted.layers["mean_wind_speed"] + np.arange(12) % 2
    found = analysed(Cells(planted.layers.expand_dims("height"), GRID)).to_dict()
    assert any("fits poorly (overall)" in warning for warning in found["warnings"])


@pytest.mark.parametrize("grid", [GRID, ONE_CELL])
@pytest.mark.usefixtures("drawn_once")
def test_a_short_record_gives_warnings_and_no_numbers(grid):
    monthly = weather(4, grid)
    planted = cells(monthly, grid=grid)
    with pytest.warns(AtlasWarning) as caught:
        result = analysed(planted, index=index_of(monthly[..., 0, 0]), second=planted, repair=(1971, 1971))
    found, said = result.to_dict(), " ".join(str(warning.message) for warning in caught)
    for figure in ("interannual", "trend", "low-pass", "decadal", "regimes", "correlation with", "repair"):
        assert f"No {figure}" in said
    speed, comparison = found["long_term"]["wind_speed"], found["comparison"]
    absent = [speed[key] for key in ("trend", "low_pass", "interannual_variability", "largest_decadal_change")]
    absent += [comparison[key] for key in ("annual_correlation", "suspect_periods", "repair")]
    assert {*absent, found["index"], found["regimes"]} == {None}
    assert set(result.maps) == {"annual_wind_speed", "mean_difference"}
    assert "No trend" in result.html()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"repair": (1971, 1972)}, "`against`"),
        ({"second": cells(weather(12), 1990)}, "share no complete year"),
        ({"second": cells(weather(12), grid=replace(GRID, x0=40))}, "covers no cell"),
        ({"second": cells(weather(12)), "repair": (1960, 1971)}, "within 1970-1981"),
        ({"second": cells(weather(12), 1972), "repair": (1971, 1972)}, "lacks 1971"),
        ({"index": pd.Series([1.0])}, "PeriodIndex"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        analysed(cells(weather(12)), **options)


def test_a_missing_height_and_too_many_cells_are_refused():
    layers = cells(weather(12)).layers.expand_dims("height")
    with pytest.raises(InputError, match="only 100 m"):
        Cells(layers, GRID, 80)
    with pytest.raises(InputError, match="60,000,000 at most"):
        Cells(layers, replace(GRID, nx=1000, ny=1000))


@pytest.mark.usefixtures("drawn_once")
def test_the_page_holds_every_section_and_names_stay_text():
    monthly = weather(30)
    faulty = monthly.copy()
    faulty[10:13] -= 1
    second = cells(monthly, name="<b>other")
    result = analysed(coastal(faulty), index=index_of(monthly[..., 0, 0]), second=second, repair=(1980, 1982))
    page = result.html()
    for text in ("Long-term means", "&lt;i&gt;NAO", "Regime 3", "Against &lt;b&gt;other", "in 1980-1982", "55.94"):
        assert text in page
    assert "<b>" not in page
    assert "<i>" not in page
    json.dumps(result.to_dict(), allow_nan=False)
