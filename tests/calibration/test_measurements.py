"""Calibration on synthetic masts, whose winds are known multiples of the source's."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import windatlas
from tests.support import records
from windatlas.science.calibration import distance_weights, height_weights

SOURCE = records.wind(latitude=(54, 54.25, 54.5), longitude=(3, 3.5, 4, 4.5, 5), steps=1460 + 400)
GRID = {"bounds": [2.875, 53.875, 5.125, 54.375], "resolution": 0.25}
KM_A_QUARTER_DEGREE = 27.83  # of latitude at 54 N on WGS 84


def mast(path, latitude, longitude, factors, year="2001", zone="Z"):
    """`factors` are by height, and may change with the direction."""
    node = SOURCE.sel(latitude=latitude, longitude=longitude, time=year)
    columns = {f"Speed {z}m": factor * records.speed(node, z).values for z, factor in factors.items()}
    table = pd.DataFrame(columns, node.indexes["time"].strftime(f"%Y-%m-%dT%H:%M{zone}").rename("time"))
    table.round(3).to_csv(path)
    return f"{path.stem},{latitude},{longitude},{path.name}\n"


def table_of(folder, *rows):
    (folder / "sites.csv").write_text("name,latitude,longitude,files\n" + "".join(rows))
    return {"kind": "measurements", "url": folder / "sites.csv", "stamp": "instant"}


def factor_map(atlas, height):
    source = records.speed(SOURCE, height).interp(latitude=atlas.layers.latitude, longitude=atlas.layers.longitude)
    return atlas.series.wind_speed.sel(height=height).mean("time") / source.mean("time")


@pytest.fixture
def source(tmp_path):
    return records.save(SOURCE, tmp_path / "source.nc")


def test_a_site_has_all_weight_at_its_place_and_none_from_the_radius():
    weights = distance_weights(np.array([[0, 10], [25, 25], [25, 50], [10, 20], [50, 80], [np.nan, np.nan]]), 50)
    shared = 0.96**2 * np.array([16, 2.25]) / 18.25
    np.testing.assert_allclose(weights, [[1, 0], [0.28125] * 2, [0.5625, 0], shared, [0, 0], [0, 0]], atol=1e-12)


def test_weights_have_no_step_along_a_line_through_sites():
    distance = np.abs(np.arange(-60, 130, 0.01)[:, None] - [0, 10, 65])
    assert np.abs(np.diff(distance_weights(distance, 50), axis=0)).max() < 0.003


@pytest.mark.parametrize(("height", "expected"), [(20, [1, 0]), (80, [0.5, 0.5]), (200, [0, 1])])
def test_fits_are_linear_in_ln_z_and_held_beyond_the_sensors(height, expected):
    np.testing.assert_allclose(height_weights(np.array([40, 160]), height), expected)


def test_fits_are_spread_tested_and_reported(build, source, tmp_path):
    reference = table_of(
        tmp_path,
        mast(tmp_path / "south.csv", 54, 3, {10: 0.9, 100: 1.2}),
        mast(tmp_path / "outside.csv", 54.5, 3, {100: 1.1}),
        mast(tmp_path / "east.csv", 54, 5, {100: 0.8}),
        mast(tmp_path / "unzoned.csv", 54, 3.5, {100: 2}, zone=""),
        mast(tmp_path / "late.csv", 54, 3.5, {100: 2}, year="2002"),
        "far,56,3,south.csv\n",
    )
    with warnings.catch_warnings(action="ignore"):
        atlas = build(
            source, reference=reference | {"radius": 60, "period": [2001, 2001]}, heights=[10, 100], grid=GRID
        )
    factor, notes = factor_map(atlas, 100), " ".join(json.loads(atlas.layers.attrs["warnings"]))
    assert factor.sel(latitude=54, longitude=[3, 4, 5]).values == pytest.approx([1.2, 1, 0.8], abs=1e-3)
    assert factor_map(atlas, 10).sel(latitude=54, longitude=3) == pytest.approx(0.9, abs=1e-3)
    strength = (1 - (KM_A_QUARTER_DEGREE / 60) ** 2) ** 2
    assert factor.sel(latitude=54.25, longitude=3) == pytest.approx((1.2 * 1.1) ** (strength / 2), abs=1e-3)

    for name, reason in {"unzoned": "reference.time_zone", "late": "reference.period", "far": "radius is 60"}.items():
        assert reason in notes.split(f"Site {name} is not used.")[1].split("Site ")[0]
    assert "Site east measures at 100 m, far from 10 m" in notes

    sites = {site["name"]: site for site in json.loads(atlas.layers.attrs["calibration_sites"])["sites"]}
    from_outside = 1.1 ** (1 - (2 * KM_A_QUARTER_DEGREE / 60) ** 2) ** 2
    assert sites["south"]["left_out_error_percent"] == pytest.approx(100 * (from_outside / 1.2 - 1), abs=0.02)
    assert sites["east"]["left_out_error_percent"] == sites["east"]["uncalibrated_error_percent"] == 25

    mast(tmp_path / "renamed.csv", 54, 5, {100: 0.8})
    with warnings.catch_warnings(action="ignore"):
        near, away = (windatlas.validate(atlas, tmp_path / "renamed.csv", latitude=54, longitude=x) for x in (5.1, 4))
    assert "calibrated on east, 6.6 km from here" in near.to_dict()["sites"][0]["cautions"][0]
    assert "calibrated on" not in str(away.to_dict()["sites"][0]["cautions"])


@pytest.mark.parametrize("method", ["weibull", "refined"])
def test_one_cell_gets_the_sectors_of_its_site_and_their_uncertainty(build, source, tmp_path, method):
    node = SOURCE.sel(latitude=54, longitude=3)
    factor = np.where((records.direction(node) - 45) % 360 < 180, 0.93, 1.07)  # mild, so that no exponent is bounded
    noise = np.random.default_rng(1).normal(1, 0.03, 1460)  # seed 0 would repeat the source
    mast(tmp_path / "mast.csv", 54, 3, {100: factor[:1460] * noise})
    place = {"latitude": 54, "longitude": 3, "stamp": "instant"}
    with warnings.catch_warnings(action="ignore"):
        atlas = build(
            source,
            reference={"kind": "measurements", "url": tmp_path / "mast.csv", **place},
            calibration={"method": method, "sectors": 4},
            grid={"bounds": [2.9, 53.9, 3.1, 54.1], "resolution": 0.2},
            period=[2002, 2002],  # which the mast did not see
        )
    truth = (factor * records.speed(node))[1460:]
    np.testing.assert_allclose(atlas.series.wind_speed.squeeze(), truth, rtol=0.03, atol=0.05)
    # A mean weighted by Rayleigh speeds, of 1460 values with 3 % of noise: 3 sqrt(4 / pi / 1460) = 0.089 %.
    assert 0.05 < atlas["calibration_uncertainty"].item() < 0.15


def test_no_usable_site_is_an_error_with_each_reason(build, source, tmp_path):
    reference = table_of(tmp_path, mast(tmp_path / "a.csv", 54, 3, {100: 1}, zone=""), "b,54,3,absent.csv\n")
    with pytest.raises(windatlas.InputError, match=r"(?s)No site .* a: .*time zone.* b: .*does not exist"):
        build(source, reference=reference)


def test_a_source_without_shear_cannot_reach_other_heights_away_from_the_sites(build, source, tmp_path):
    reference = table_of(tmp_path, mast(tmp_path / "a.csv", 54, 3, {100: 1}))
    with pytest.raises(windatlas.InputError, match=r"cannot give the wind at 100 m in cells without a site"):
        build({"url": source, "levels": 10}, reference=reference, heights=100, grid=GRID)


def test_a_mast_in_memory_calibrates_and_is_known_by_its_values(build, source, tmp_path):
    mast(tmp_path / "mast.csv", 54, 3, {100: 1.2})
    table = pd.read_csv(tmp_path / "mast.csv", index_col="time", parse_dates=True)
    reference = {"kind": "measurements", "latitude": 54, "longitude": 3, "stamp": "instant"}
    atlas = build(source, reference=reference | {"url": table}, grid=GRID)
    assert factor_map(atlas, 100).sel(latitude=54, longitude=3) == pytest.approx(1.2, abs=1e-3)
    assert json.loads(atlas.layers.attrs["inputs"])["reference"]["files"][0]["url"] == "<reference DataFrame>"
    with pytest.raises(windatlas.InputError, match="other settings or inputs"):
        build(source, reference=reference | {"url": 1.1 * table}, grid=GRID)
