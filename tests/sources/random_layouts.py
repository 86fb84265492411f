"""One synthetic wind field on several kinds of grid, and writers for the ways in which a file may hold it."""

from dataclasses import dataclass

import eccodes
import netCDF4
import numpy as np
import pandas as pd
import pyproj

TIMES = pd.date_range("2020-03-04 12:00", periods=4, freq="h")
ROWS, COLUMNS = 4, 5
WESTWARD, NORTHWARD, BY_COLUMN, ALTERNATING = 128, 64, 32, 16
ALONG_GRID = 8
RADIUS = 6367470  # of the sphere that both editions of GRIB know
# (step, row, column), from the south-west and towards true east and north.
EAST, NORTH = np.random.default_rng(1).uniform(3, 12, (2, len(TIMES), ROWS, COLUMNS))


@dataclass(frozen=True)
class Grid:
    proj: str | None
    spacing: float
    grib_keys: dict
    first: tuple[float, float] = (20, 55)

    def axes(self):
        x, y = pyproj.Proj(self.proj)(*self.first) if self.is_in_metres else self.first
        return np.meshgrid(x + self.spacing * np.arange(COLUMNS), y + self.spacing * np.arange(ROWS))

    @property
    def is_in_metres(self):
        return self.spacing > 1

    def places(self, east=0.0):
        """Longitude and latitude; `east` moves the nodes by a share of a cell along the grid's x."""
        x, y = self.axes()
        x = x + east * self.spacing
        if self.proj is None:
            return x, y
        if self.is_in_metres:
            return pyproj.Proj(self.proj)(x, y, inverse=True)
        return pyproj.Transformer.from_crs(self.proj, f"+proj=longlat +R={RADIUS}", always_xy=True).transform(x, y)

    def along_grid(self):
        """The wind along the grid's x and y."""
        bearing, _, _ = pyproj.Geod(a=RADIUS, b=RADIUS).inv(*self.places(), *self.places(east=1e-3))
        sine, cosine = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
        return EAST * sine + NORTH * cosine, NORTH * sine - EAST * cosine


GRIDS = {
    "regular_ll": Grid(None, 0.25, {}),
    "rotated_ll": Grid(
        f"+proj=ob_tran +o_proj=longlat +o_lat_p=40 +o_lon_p=0 +lon_0=10 +R={RADIUS}",
        0.5,
        {"latitudeOfSouthernPoleInDegrees": -40, "longitudeOfSouthernPoleInDegrees": 10},
        first=(8, 5),
    ),
    "lambert": Grid(
        f"+proj=lcc +lat_1=50 +lat_2=50 +lat_0=50 +lon_0=5 +R={RADIUS}",
        50_000,
        {"Latin1InDegrees": 50, "Latin2InDegrees": 50, "LaDInDegrees": 50, "LoVInDegrees": 5},
    ),
    "polar_stereographic": Grid(
        f"+proj=stere +lat_0=90 +lat_ts=60 +lon_0=5 +R={RADIUS}",
        50_000,
        {"orientationOfTheGridInDegrees": 5, "LaDInDegrees": 60},
    ),
}


def _from_first_point(values, mode):
    return values[..., :: 1 if mode & NORTHWARD else -1, :: -1 if mode & WESTWARD else 1]


def scanned(values, mode):
    lines = _from_first_point(values, mode)
    lines = lines.T if mode & BY_COLUMN else lines
    return np.concatenate([line[::-1] if mode & ALTERNATING and i % 2 else line for i, line in enumerate(lines)])


def grib_message(kind, edition, mode, values, **keys):
    grid = GRIDS[kind]
    x, y = (_from_first_point(along, mode) for along in (grid.places() if grid.is_in_metres else grid.axes()))
    geometry = {"gridType": kind, "Ni": COLUMNS, "Nj": ROWS, "scanningMode": mode}
    geometry |= {"resolutionAndComponentFlags": (128 if edition == 1 else 48) | ALONG_GRID}
    geometry |= {"shapeOfTheEarth": 0} if edition == 2 else {}
    geometry |= {"longitudeOfFirstGridPointInDegrees": x[0, 0], "latitudeOfFirstGridPointInDegrees": y[0, 0]}
    if grid.is_in_metres:
        geometry |= {"DxInMetres": grid.spacing, "DyInMetres": grid.spacing}
    else:
        geometry |= {"longitudeOfLastGridPointInDegrees": x[-1, -1], "latitudeOfLastGridPointInDegrees": y[-1, -1]}
        geometry |= {f"{axis}DirectionIncrementInDegrees": grid.spacing for axis in "ij"}
    handle = eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_grib{edition}")
    for key, value in (geometry | grid.grib_keys | {"bitsPerValue": 16} | keys).items():
        if (edition, key) != (1, "LaDInDegrees"):
            eccodes.codes_set(handle, key, value)
    eccodes.codes_set_values(handle, scanned(values, mode))
    message = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return message


def joined(first, second, repeat_from, same_bitmap=False):
    """Two messages of edition 2 as one, in which the sections repeat from the given number on."""
    body, start = first[16:-4], 16
    while start < len(second) - 4:
        section = second[start : start + int.from_bytes(second[start : start + 4])]
        start += len(section)
        if section[4] >= repeat_from:
            body += bytes([0, 0, 0, 6, 6, 254]) if same_bitmap and section[4] == 6 else section
    return first[:8] + (len(body) + 20).to_bytes(8) + body + b"7777"


def write_grib(path, kind, edition, mode, repeat_from=None, **keys):
    with path.open("wb") as file:
        for time, *components in zip(TIMES, *GRIDS[kind].along_grid(), strict=True):
            keys |= {"dataDate": int(f"{time:%Y%m%d}"), "dataTime": 100 * time.hour}
            u, v = (
                grib_message(kind, edition, mode, values, paramId=number, **keys)
                for number, values in zip((165, 166), components, strict=True)
            )
            file.write(joined(u, v, repeat_from) if repeat_from else u + v)
    return path


PACKINGS = [
    ("f4", {}),
    ("f8", {"valid_range": np.array([-40.0, 40.0])}),
    ("i2", {"scale_factor": 0.001, "add_offset": 2.0}),
    ("i2", {"scale_factor": 0.0005, "add_offset": -18.0, "_Unsigned": "true"}),
    ("i2", {"scale_factor": 0.002, "valid_max": np.int16(20_000)}),
    ("i4", {"scale_factor": 1e-6}),
]
TIME_UNITS = {  # and the values that TIMES have in them
    "hours since 2020-03-04 12:00:00": np.arange(4),
    "minutes since 2020-3-4 13:30 +01:30": 60 * np.arange(4),
    "days since 1900-01-01": (TIMES - pd.Timestamp("1900")) / pd.Timedelta(days=1),
    "seconds since 1970-01-01T00:00:00Z": (TIMES - pd.Timestamp("1970")).total_seconds(),
}


def write_netcdf(path, kind, mode, packing, units, file_format):
    """The order of rows and columns is given as GRIB's scanning mode."""
    grid, plane = GRIDS[kind], ("x", "y") if mode & BY_COLUMN else ("y", "x")

    def ordered(values):
        values = _from_first_point(values, mode)
        return values.swapaxes(-1, -2) if mode & BY_COLUMN else values

    with netCDF4.Dataset(path, "w", format=file_format) as file:

        def add(name, dtype, dimensions, values, **attributes):
            variable = file.createVariable(name, dtype, dimensions)
            variable.setncatts(attributes)
            variable.set_auto_maskandscale(False)
            variable[:] = values

        for name, size in {"time": len(TIMES), "y": ROWS, "x": COLUMNS}.items():
            file.createDimension(name, size)
        add("time", "f8", ("time",), np.asarray(TIME_UNITS[units]), units=units)
        add("longitude", "f8", plane, ordered(grid.places()[0]), units="degrees_east")
        add("latitude", "f8", plane, ordered(grid.places()[1]), units="degrees_north")
        dtype, attributes = packing
        for name, axis, values in zip(("u10", "v10"), "xy", grid.along_grid(), strict=True):
            stored = (ordered(values) - attributes.get("add_offset", 0)) / attributes.get("scale_factor", 1)
            if dtype.startswith("i"):
                stored = np.rint(stored).astype(np.int64).astype(dtype)
            add(name, dtype, ("time", *plane), stored, units="m s-1", standard_name=f"{axis}_wind", **attributes)
    return path
