"""Bad settings and input are refused in plain words, and change nothing."""

import pytest

from tests.support import records
from windatlas import InputError


def snapshot(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.fixture
def source(tmp_path):
    return records.save(records.wind(), tmp_path / "a.nc")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"hieghts": [100]}, "The key hieghts is not known. Did you mean heights?"),
        ({"layers": {"return_period": [50]}}, "Did you mean return_periods?"),
        ({"grid": {"heights": [100]}}, "belongs above the first"),
        ({"heights": [-5]}, "heights = -5"),
        ({"heights": [True]}, "a number is needed"),
        ({"period": [2001]}, "period has too few values"),
        ({"period": [1979, 2001]}, "outside the source, which has values from 2001-01-01 to 2001-12-31"),
        ({"grid": {"bounds": [20, 40, 22, 42]}}, "the record covers longitude 2.75 to 4.75"),
        ({"grid": {"bounds": [20, 40, 22, 42], "resolution": 0.5}}, "outside the source"),
        ({"grid": {"bounds": [4, 54, 3, 55]}}, "west, south, east, north"),
        ({"grid": {"bounds": [5e5, 6e6, 6e5, 7e6]}}, "set grid.crs"),
        ({"grid": {"crs": "EPSG:99999", "resolution": 1}}, "not a known coordinate"),
        ({"grid": {"crs": "EPSG:3035", "resolution": 0.025}}, "the limit is 100,000,000"),
        ({"grid": {"bounds": [3, 54, 4, 55], "resolution": 2500}}, "larger than the area"),
        ({"calibration": {"sectors": 12}}, r"needs a \[reference\]"),
        ({"layers": {"weibull_fit": "best"}}, "'moments', 'wasp', 'likelihood' or 'plot'"),
        ({"name": "../escape"}, "name = '../escape'"),
        ({"name": "/tmp/escape"}, "letters, digits"),
        ({"name": "catalog.json"}, "the catalogue itself"),
    ],
)
def test_bad_settings(build, source, tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        build(source, **settings)
    assert not (tmp_path / "out").exists()


def test_one_level_needs_a_way_to_other_heights(build, source):
    with pytest.raises(InputError, match=r"source\.shear_exponent"):
        build({"url": source, "levels": [10]}, heights=[100])
    low = build({"url": source, "levels": [10]}, name="low")
    high = build({"url": source, "levels": [10], "shear_exponent": 0.1}, heights=[100])
    assert low.layers.height.values.tolist() == [10]
    assert (high["mean_wind_speed"].values / low["mean_wind_speed"].values) == pytest.approx(10**0.1)


def test_bad_input_leaves_a_published_atlas_untouched_even_with_overwrite(build, source, tmp_path):
    build(source)
    before = snapshot(tmp_path / "out")
    record = records.wind()
    cases = [
        (
            {"source": records.save(record.rename(u10="a", v10="b", u100="c", v100="d"), tmp_path / "b.nc")},
            "It holds: c, d, a, b",
        ),
        ({"source": tmp_path / "nothing*.nc"}, "No data file matches"),
        (
            {"source": source, "reference": {"url": records.save(records.wind("1990"), tmp_path / "c.nc")}},
            "do not overlap",
        ),
        (
            {
                "source": source,
                "reference": {"url": records.save(records.wind(steps=299), tmp_path / "d.nc")},
            },
            "only 299",
        ),
        ({"source": records.save(record.where(False), tmp_path / "e.nc")}, "only missing values"),
    ]
    for settings, message in cases:
        with pytest.raises(InputError, match=message):
            build(**settings, overwrite=True)
        assert snapshot(tmp_path / "out") == before


def test_the_same_build_is_a_no_op_and_another_needs_overwrite(build, source, tmp_path):
    build(source)
    before = snapshot(tmp_path / "out")
    build(source, cluster={"tile": 8})
    assert snapshot(tmp_path / "out") == before
    with pytest.raises(InputError, match="overwrite=True"):
        build(source, heights=[80])
    records.save(records.wind(seed=1), source)
    with pytest.raises(InputError, match="other settings or inputs"):
        build(source)
    assert snapshot(tmp_path / "out") == before
    assert build(source, heights=[80], overwrite=True).layers.height.values.tolist() == [80]
    assert not list((tmp_path / "out").rglob("*100m*"))


def test_a_zarr_source_rewritten_in_place_is_another_input(build, tmp_path):
    store = records.save(records.wind(), tmp_path / "a.zarr")
    build(store)
    records.wind(steps=4, seed=1).drop_vars(["latitude", "longitude"]).to_zarr(store, region={"time": slice(0, 4)})
    with pytest.raises(InputError, match="other settings or inputs"):
        build(store)
