"""One wind field gives one result however it is laid out, and independent readers find the same values."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

from tests.sources import random_layouts as made
from tests.support import records
from tests.support.extracts import extracted
from windatlas import InputError
from windatlas.sources.formats.files import find_files
from windatlas.sources.formats.opening import opened

pytestmark = pytest.mark.filterwarnings("ignore::windatlas.AtlasWarning")
KINDS = list(made.GRIDS)


def choose(random, options):
    return list(options)[random.integers(len(options))]


def read(path, *names):
    with opened(*find_files([str(path)], {})) as contents:
        return [contents.variables[name].values().squeeze() for name in names]


def assert_is_the_field(path):
    wind = extracted(path, heights=[10]).squeeze("height")
    np.testing.assert_array_equal(wind.time, made.TIMES)
    speed, direction = np.hypot(made.EAST, made.NORTH), np.degrees(np.arctan2(-made.EAST, -made.NORTH))
    np.testing.assert_allclose(wind.wind_speed, speed, atol=0.003)
    assert records.angle_between(wind.wind_direction.values, direction).max() < 0.3


@pytest.mark.parametrize("seed", range(8))
def test_netcdf(tmp_path, seed):
    random = np.random.default_rng(seed)
    path = made.write_netcdf(
        tmp_path / "a.nc",
        KINDS[seed % len(KINDS)],
        mode=32 * random.integers(8),
        packing=made.PACKINGS[seed % len(made.PACKINGS)],
        units=choose(random, made.TIME_UNITS),
        file_format=choose(random, ["NETCDF3_CLASSIC", "NETCDF4"]),
    )
    assert_is_the_field(path)
    with xr.open_dataset(path) as by_xarray, netCDF4.Dataset(path) as by_netcdf4:
        np.testing.assert_array_equal(by_xarray.time.dt.round("s"), made.TIMES)
        for independent in (by_xarray.u10.values, by_netcdf4["u10"][:].filled(np.nan)):
            np.testing.assert_allclose(*read(path, "u10"), independent, rtol=1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_grib(tmp_path, seed):
    random, edition = np.random.default_rng(seed), 1 + seed // len(KINDS) % 2
    mode = int(16 * random.integers(16) if edition == 2 else 32 * random.integers(8))
    repeat_from = choose(random, [None, 3, 4]) if edition == 2 else None
    assert_is_the_field(made.write_grib(tmp_path / "a.grib", KINDS[seed % len(KINDS)], edition, mode, repeat_from))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("edition", "modes"), [(1, range(0, 256, 32)), (2, range(0, 256, 16))])
def test_every_scanning_mode_puts_each_value_in_its_place(tmp_path, kind, edition, modes):
    numbers = np.arange(made.ROWS * made.COLUMNS, dtype=float).reshape(made.ROWS, made.COLUMNS)
    for mode in modes:
        path = tmp_path / f"{mode}.grib"
        path.write_bytes(made.grib_message(kind, edition, mode, numbers, paramId=165))
        values, *places = read(path, "u10", "longitude0", "latitude0")
        found = [place.ravel()[values.ravel().argsort()] for place in places]
        # Edition 1 gives the first point to a thousandth of a degree.
        np.testing.assert_allclose(found, np.reshape(made.GRIDS[kind].places(), (2, -1)), atol=1e-3, err_msg=str(mode))


@pytest.mark.parametrize(
    ("kind", "edition", "mode"),
    [("regular_ll", 1, 0), ("regular_ll", 2, 80), ("rotated_ll", 2, 0), ("lambert", 2, 64)],
)
def test_cfgrib_agrees(tmp_path, kind, edition, mode):
    """On the modes that cfgrib follows."""
    path = made.write_grib(tmp_path / "a.grib", kind, edition, mode)
    with xr.open_dataset(path, engine="cfgrib", indexpath="") as independent:
        expected = [independent.u10, *xr.broadcast(independent.latitude, independent.longitude)]
        for ours, theirs in zip(read(path, "u10", "latitude0", "longitude0"), expected, strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-7)


def test_a_second_field_may_use_the_bitmap_of_the_first(tmp_path):
    fields = np.where(np.eye(made.ROWS, made.COLUMNS), 9999, [made.EAST[0], made.NORTH[0]])
    u, v = (
        made.grib_message("regular_ll", 2, made.NORTHWARD, values, paramId=number, bitmapPresent=1)
        for number, values in zip((165, 166), fields, strict=True)
    )
    (tmp_path / "a.grib").write_bytes(made.joined(u, v, repeat_from=4, same_bitmap=True))
    expected = np.where(fields == 9999, np.nan, fields)
    np.testing.assert_allclose(read(tmp_path / "a.grib", "u10", "v10"), expected, atol=1e-3)


def test_alternating_rows_may_end_where_they_began(tmp_path):
    mode = made.NORTHWARD | made.ALTERNATING
    assert_is_the_field(
        made.write_grib(tmp_path / "a.grib", "regular_ll", 2, mode, longitudeOfLastGridPointInDegrees=20)
    )


def test_staggered_rows_are_refused(tmp_path):
    with pytest.raises(InputError, match="scanning mode 72"):
        extracted(made.write_grib(tmp_path / "a.grib", "regular_ll", 2, 72))
