import re
import struct
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.sources import layouts
from tests.support import records
from tests.support.extracts import extracted
from tests.support.records import save
from windatlas import AtlasWarning, InputError
from windatlas.pipeline import pieces as cutting


@pytest.mark.parametrize(
    "layout", [layouts.old_cds, layouts.cdf5, layouts.ncar, layouts.grib, layouts.old_beside_new_and_zipped]
)
@pytest.mark.parametrize("kept", [0.002, 0.8])
def test_a_truncated_file_is_named(tmp_path, layout, kept):
    folder = tmp_path / "data"
    folder.mkdir()
    source = layout(layouts.base(), folder)
    victim = min(file for file in folder.rglob("*") if file.is_file())
    victim.write_bytes(victim.read_bytes()[: int(victim.stat().st_size * kept) + 11])
    with pytest.raises(InputError, match=f"{victim} is truncated"):
        extracted(source)


def test_damage_within_a_file_is_named_when_it_is_read(tmp_path):
    record = records.wind()
    file = tmp_path / "a.nc"
    save(record, file, encoding={name: {"zlib": True} for name in record})
    data = bytearray(file.read_bytes())
    data[30_000:31_000] = bytes(1000)
    file.write_bytes(data)
    with pytest.raises(InputError, match=f"{file} is truncated or damaged"):
        extracted(file)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\n<!DOCTYPE html><html>Login</html>", "is a web page"),
        (b"", "is empty"),
        (b"\x1f\x8b\x08", "is compressed"),
        (b"hello", "is not NetCDF"),
    ],
)
def test_what_is_no_data_is_named(tmp_path, content, message):
    save(records.wind(steps=9), tmp_path / "data" / "2001.nc")
    (tmp_path / "data" / "2002.nc").write_bytes(content)
    with pytest.raises(InputError, match=f"2002.nc {message}"):
        extracted(tmp_path / "data")


def test_an_archive_is_refused_by_the_size_that_it_declares(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.nc", b"CDF\x01")
    data = bytearray((tmp_path / "a.zip").read_bytes())
    struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + 24, 4_000_000_000)
    (tmp_path / "a.zip").write_bytes(data)
    with pytest.raises(InputError, match=r"unpacks to 4\.0 GB.*the limit"):
        extracted(tmp_path / "a.zip")


@pytest.mark.parametrize(
    "time",
    [
        pd.date_range("2001-01-01", periods=48, freq="MS"),
        pd.DatetimeIndex([f"2001-{month}-01 {hour}:00" for month in (1, 2) for hour in range(24)]),
        ("time", np.arange(48), {"units": "months since 2001-01-01"}),
    ],
)
def test_monthly_means_are_refused_as_such(tmp_path, time):
    with pytest.raises(InputError, match="monthly means"):
        extracted(save(records.wind(steps=48).assign_coords(time=time), tmp_path / "a.nc"))


def test_daily_means_of_components_are_warned_of(tmp_path):
    record = records.wind(steps=40, freq="D")
    record.u100.attrs["cell_methods"] = "time: mean"
    with pytest.warns(AtlasWarning, match="daily means of u and v"):
        extracted(save(record, tmp_path / "a.nc"))


def test_unequal_overlaps_are_refused_by_name(tmp_path):
    record = records.wind(steps=40)
    save(record.isel(time=slice(25)), tmp_path / "data" / "a.nc")
    record.u100[22, 1, 1] += 0.1
    save(record.isel(time=slice(20, None)), tmp_path / "data" / "b.nc")
    with pytest.raises(InputError, match=r"a\.nc and u100 in .*b\.nc overlap but differ.*2001-01-06T12"):
        extracted(tmp_path / "data")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda record: record.assign(u100=record.u100.assign_attrs(units="Beaufort")), "u100 has units 'Beaufort'"),
        (lambda record: record.drop_vars("v100"), "At 100 m there is only the eastward component"),
        (lambda record: record[["u100", "v100"]].rename(u100="u", v100="v"), "u does not say its height"),
        (lambda record: record.expand_dims(number=[0, 1]), r"select = \{ number = 0 \}"),
        (lambda record: record.stack(node=["latitude", "longitude"]).reset_index("node"), "a list of points"),
        (lambda record: record.assign_coords(time=np.arange(40)), "no time axis"),
    ],
)
def test_what_a_file_does_not_say_is_asked(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        extracted(save(change(records.wind(steps=40)), tmp_path / "a.nc"))


@pytest.mark.parametrize(
    ("other", "message"),
    [({"longitude": (3.1, 3.6, 4.1)}, "different grids"), ({"start": "2001-03-01 00:30"}, "one regular time step")],
)
def test_products_that_do_not_fit_together_are_refused(tmp_path, other, message):
    save(records.wind(steps=40), tmp_path / "data" / "a.nc")
    save(records.wind(**{"start": "2001-03-01", "steps": 40} | other), tmp_path / "data" / "b.nc")
    with pytest.raises(InputError, match=message):
        extracted(tmp_path / "data")


def test_a_lost_day_and_a_lost_file_count_as_missing(build, tmp_path):
    record = records.wind(steps=200)
    record.u100[20:24] = np.nan
    with pytest.warns(AtlasWarning, match="44 of the source's 200 steps have no values, first at 2001-01-06"):
        atlas = build(save(record.drop_isel(time=range(100, 140)), tmp_path / "a.nc"))
    np.testing.assert_allclose(atlas["coverage"], 156 / 200)


def test_sentinels_are_missing_and_a_speed_keeps_its_place_without_a_direction(build, tmp_path):
    speed, direction = np.full(20, 8.0), np.full(20, 90.0)
    speed[[2, 4, 6]], direction[[10, 11]] = [-999, 9999, 99.99], 990
    speed[10] = 25
    record = xr.Dataset(
        {"ws100": ("time", speed, {"units": "m/s"}), "wd100": ("time", direction, {"units": "degree"})},
        {"time": pd.date_range("2001", periods=20, freq="h"), "lat": 54.0, "lon": 3.0},
    )
    layers = build(save(record, tmp_path / "a.nc")).layers.squeeze()
    found = [layers.coverage, layers.mean_wind_speed, layers.direction_coverage, layers.sector_frequency.sel(sector=90)]
    np.testing.assert_allclose(found, [17 / 20, 9, 15 / 17, 1], rtol=1e-6)


@pytest.mark.parametrize("task_bytes", [cutting.TASK_BYTES, 100])
def test_spurious_winds_are_removed_and_reported_and_storms_are_not(tmp_path, monkeypatch, task_bytes):
    monkeypatch.setattr(cutting, "TASK_BYTES", task_bytes)
    speeds = np.array([9, 9, 70, 9, 9, 300, 200, 9, 30, 55, 30, 9, 49, 9, 9, 9], "f4")
    record = records.wind(steps=len(speeds), freq="h", latitude=(54,), longitude=(3,))
    record.u100[:, 0, 0], record.v100[:] = speeds, 0
    with pytest.warns(
        AtlasWarning,
        match=re.escape(
            "3 spurious winds in the source counted as missing: "
            "70 m/s at 2001-01-01T02:00:00Z, latitude 54.00, longitude 3.00, 100 m"
        ),
    ):
        wind = extracted(save(record, tmp_path / "a.nc"))
    speeds[[2, 5, 6]] = np.nan
    np.testing.assert_allclose(wind.wind_speed.squeeze(), speeds, atol=1e-4)


def test_nothing_is_interpolated_between_two_separate_downloads(build, tmp_path):
    for west in (2, 5):
        save(records.wind(steps=20, longitude=(west, west + 0.5)), tmp_path / "data" / f"{west}.nc")
    mean = build(tmp_path / "data")["mean_wind_speed"]
    np.testing.assert_array_equal(mean.dropna("longitude").longitude, [2, 2.5, 5, 5.5])
    save(records.wind(steps=20, longitude=(5.2, 5.7)), tmp_path / "data" / "5.nc")
    with pytest.raises(InputError, match="different grids"):
        build(tmp_path / "data", name="other")


def test_gaps_at_one_height_or_in_one_cell_of_the_reference_are_warned_of(build, tmp_path):
    record, fine = records.wind(), records.wind()
    record.u100[730:], fine.u10[365:, 0, 0] = np.nan, np.nan
    with pytest.warns(AtlasWarning) as caught:
        build(save(record, tmp_path / "a.nc"), heights=[10, 100], reference={"url": save(fine, tmp_path / "b.nc")})
    text = " ".join(str(warning.message) for warning in caught)
    assert re.search("12 of 24 cells and heights have gaps.* 50% .*coverage", text)
    assert re.search("13 of 24 cells and heights have gaps.* 25% .*calibration_pairs", text)


def test_daily_values_that_do_not_say_what_they_are_are_warned_of(tmp_path):
    with pytest.warns(AtlasWarning, match="source.time_mean"):
        extracted(save(records.wind(steps=40, freq="D"), tmp_path / "a.nc"))
