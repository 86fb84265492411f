"""How stored numbers become values: packing, marks for what is missing, and time units."""

import h5py
import numpy as np
import pytest
import zarr
from netCDF4 import default_fillvals

from tests.sources import layouts
from tests.support.extracts import extracted
from windatlas.sources.formats.contents import in_memory
from windatlas.sources.formats.files import find_files
from windatlas.sources.formats.opening import opened


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("stored", "attributes", "expected"),
    [
        (np.int16([-32767, 0, 100]), {"_FillValue": -32767, "scale_factor": 0.25, "add_offset": 2}, [np.nan, 2, 27]),
        (np.int16([-9, -1, 4]), {"_FillValue": -9, "missing_value": -1, "add_offset": 0.5}, [np.nan, np.nan, 4.5]),
        (np.int32([-(2**31) + 1, -(2**31) + 2]), {"_FillValue": -(2**31) + 1, "scale_factor": 2**-31}, [np.nan, -1]),
        (np.float32([1e20, 3]), {"missing_value": np.float64(1e20)}, [np.nan, 3]),
        (np.float64([1e20, 3]), {"fill_value": 1e20, "scale_factor": 2}, [np.nan, 6]),
        (np.float32([1, 3]), {"missing_value": "none"}, [1, 3]),
    ],
)
def test_values_are_unpacked_and_masked(stored, attributes, expected):
    values = in_memory("u", ("time",), stored, **attributes).values(dtype=np.float32)
    np.testing.assert_array_equal(values, np.float32(expected), strict=True)


def test_a_zarr_store_that_xarray_did_not_write(tmp_path):
    """Zarr's default fill of 0 is a calm, the attribute marks a gap, and one array has no dimension names."""
    group = zarr.open_group(tmp_path / "a.zarr", mode="w", zarr_format=2)
    group.create_array("crs", shape=(), dtype="i4")
    place = {"_ARRAY_DIMENSIONS": ["time"]}
    group.create_array("u", data=np.int16([0, 7, -1]), fill_value=0, attributes=place | {"_FillValue": -1})
    group.create_array("v", data=np.int16([0, 7, -1]), fill_value=0, attributes=place)
    with opened(*find_files([str(tmp_path / "a.zarr")], {})) as contents:
        np.testing.assert_array_equal(contents.variables["u"].values(), [0, 7, np.nan])
        np.testing.assert_array_equal(contents.variables["v"].values(), [0, 7, -1])


@pytest.mark.parametrize("kind", ["zarr", "icechunk"])
def test_a_stores_packing_is_its_stored_over_its_unpacked_bytes(tmp_path, kind):
    record, options = layouts.base(), {"encoding": {"u10": {"compressors": None, "chunks": (60, 3, 4)}}}
    if kind == "zarr":
        record.to_zarr(tmp_path, group="era5", mode="w", **options)
    else:
        import icechunk

        session = icechunk.Repository.create(icechunk.local_filesystem_storage(str(tmp_path))).writable_session("main")
        record.to_zarr(session.store, group="era5", consolidated=False, **options)
        session.commit("ERA5")
    with opened(*find_files([str(tmp_path)], {}, group="era5")) as contents:
        assert contents.variables["u10"].packing([70, 0, 0]) == 1
        assert not contents.variables["u10"].packing([700, 0, 0])


def test_netcdfs_default_fill_is_missing_though_no_attribute_says_so(tmp_path):
    layouts.base().to_netcdf(tmp_path / "a.nc", encoding={"u100": {"_FillValue": None}})
    with h5py.File(tmp_path / "a.nc", "r+") as file:
        file["u100"][5, 0, 0] = 9.969209968386869e36
    assert np.argwhere(extracted(tmp_path / "a.nc").wind_speed.isnull().values).tolist() == [[5, 0, 0, 0]]


@pytest.mark.parametrize(
    ("units", "stamps"),
    [
        ("nanoseconds since 1970-01-01", (979_948_800 + 21_600 * np.arange(120)) * 10**9),
        ("days since 2001-01-19 00:10", 1430 / 1440 + np.arange(120) / 4),
    ],
)
def test_time_units(tmp_path, units, stamps):
    layouts.base().assign_coords(time=("time", stamps, {"units": units})).to_netcdf(tmp_path / "a.nc")
    np.testing.assert_array_equal(extracted(tmp_path / "a.nc").time, layouts.base().time)


GAP = np.nan
HUNDREDTHS = {"scale_factor": 0.01}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("stored", "attributes", "expected"),
    [
        (np.int8([-106, -127, -1]), {"_Unsigned": "true", "_FillValue": np.int8(-1)}, [150, 129, GAP]),
        (np.int8([-106, -5]), {"_Unsigned": "True", "valid_range": np.int8([0, -6])}, [150, GAP]),
        (np.array([-2, 1], ">i2"), {"_Unsigned": "true"}, [65534, 1]),
        (np.uint8([250, 1]), {"_Unsigned": "false"}, [-6, 1]),
        (np.int8([-127, 1]), {}, [-127, 1]),
        (np.int16([-32767, 1]), {"_FillValue": 1}, [-32767, GAP]),
        (np.float32([-1, 40.1, 41]), {"valid_min": 0, "valid_max": 40.1}, [GAP, 40.1, GAP]),
        (np.int16([800, 4500]), HUNDREDTHS | {"valid_range": np.int16([-4000, 4000])}, [8, GAP]),
        (np.int16([800, 4500]), HUNDREDTHS | {"valid_range": [-4000, 4000]}, [8, GAP]),
        (np.int16([800, 4500]), HUNDREDTHS | {"valid_range": [-4000.0, 4000.0]}, [8, GAP]),
        (np.int16([800, 4000, 4500]), HUNDREDTHS | {"valid_range": np.float32([-40, 40])}, [8, 40, GAP]),
        (np.int16([800, 4500]), HUNDREDTHS | {"valid_max": 40}, [8, GAP]),
        (np.int16([-20000]), HUNDREDTHS | {"add_offset": 480, "valid_range": np.float32([150, 400])}, [280]),
        (np.float32([101_300]), {"valid_range": np.int16([-32766, 32766])}, [101_300]),
        *(
            (np.array([fill, 8], code), {}, [GAP, 8])
            for code, fill in default_fillvals.items()
            if code[1] != "1" and code[0] in "iuf"
        ),
    ],
)
def test_signs_valid_ranges_and_default_fills(stored, attributes, expected):
    values = in_memory("u", ("time",), stored, **attributes).valid_values([np.arange(len(stored))], np.float32)
    np.testing.assert_allclose(values, expected, rtol=1e-6)


@pytest.mark.parametrize("kind", ["netcdf", "zarr", "zarr of datetimes"])
def test_a_step_stamped_nat_is_left_out(tmp_path, kind):
    record, path = layouts.base(), tmp_path / ("a.nc" if kind == "netcdf" else "a.zarr")
    stamps = record.time.values.astype("datetime64[ns]")
    stamps[0] = "NaT"
    stored = record.assign_coords(time=("time", stamps.astype(np.int64), {"units": "nanoseconds since 1970-01-01"}))
    if kind == "netcdf":
        stored.to_netcdf(path)
    else:
        stored.to_zarr(path, zarr_format=2, consolidated=False)
    if kind == "zarr of datetimes":
        zarr.open_group(path).create_array(
            "time", data=stamps, attributes={"_ARRAY_DIMENSIONS": ["time"]}, overwrite=True
        )
    np.testing.assert_array_equal(extracted(path).time, record.time[1:])


@pytest.mark.filterwarnings("ignore::windatlas.AtlasWarning")
@pytest.mark.parametrize(
    ("name", "speed", "steps"),
    [
        ("g2_alternate_rows.grib2", [4, 6, 8, 10], None),
        ("g5_unsigned.nc", 15, 24),
        ("g5_valid_range.nc", 8, 18),
        ("g5_valid_max.nc", 8, 18),
        ("g5_default_fill.nc", 8, 18),
        ("g10_u_and_v_in_one_message.grib2", 8, None),
    ],
)
def test_samples_of_encodings(shared, name, speed, steps):
    wind = extracted(shared / "faults/grids" / name, heights=[10]).dropna("time")
    np.testing.assert_allclose(wind.wind_speed.mean("time") - np.array(speed), 0, atol=0.01)
    np.testing.assert_allclose(wind.wind_direction, 270, atol=0.1)
    assert steps in (None, wind.time.size)


@pytest.mark.filterwarnings("ignore::windatlas.AtlasWarning")
def test_samples_of_an_epoch_and_a_rounded_increment(shared):
    folder = shared / "faults/grids"
    assert extracted(folder / "g7_hour_only_epoch.nc").time[0] == np.datetime64("2020-01-01T12:00")
    np.testing.assert_allclose(np.diff(extracted(folder / "g9_sixth_degree.grib2").latitude), 1 / 6, atol=2e-5)
