"""wrfout files, shown as the CF variables that they do not have: unstaggered, with heights and true north."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import REAL_CALENDAR, TIME_UNITS
from windatlas.sources.formats.contents import Contents, Variable, constant

_GRAVITY = 9.81  # as in WRF
_SPHERE = "+R=6370000"
_PLANE = ("south_north", "west_east")


def is_wrf(contents: Contents) -> bool:
    """Files derived from wrfout, such as NEWA's, keep its attributes but not its winds."""
    names = contents.variables.keys()
    return "MAP_PROJ" in contents.attributes and {"Times", "XLAT", "XLONG"} <= names and bool({"U", "U10"} & names)


def as_cf(contents: Contents) -> Contents:
    stored = contents.variables
    stamps = [b"".join(np.ravel(row)).decode().replace("_", "T") for row in stored["Times"].stored()]
    seconds = np.array(stamps, "datetime64[s]").astype(np.int64)
    made = [
        constant("Time", ("Time",), seconds, units=TIME_UNITS, calendar=REAL_CALENDAR),
        _first_step(stored["XLONG"], "longitude"),
        _first_step(stored["XLAT"], "latitude"),
    ]
    if projection := _projection(contents):
        made.append(constant("crs", (), np.array(0), crs_wkt=projection))
    for name, standard_name in (("U10", "x_wind"), ("V10", "y_wind")):
        if name in stored:
            made.append(replace(stored[name], attributes={"standard_name": standard_name, "units": "m s-1"}))
    made += [stored[name] for name in ("T2", "PSFC") if name in stored]
    if {"U", "V", "PH", "PHB", "HGT"} <= stored.keys():
        levels = np.arange(1, stored["U"].shape[1] + 1)
        made += [
            constant("bottom_top", ("bottom_top",), levels, standard_name="model_level_number"),
            _unstaggered("U", stored["U"], 3, stored["U"].values, "x_wind", "m s-1"),
            _unstaggered("V", stored["V"], 2, stored["V"].values, "y_wind", "m s-1"),
            _unstaggered("Z", stored["PH"], 1, lambda at: _face_heights(contents, at), "height", "m"),
        ]
    return replace(contents, variables={variable.name: variable for variable in made})


def _first_step(variable: Variable, standard_name: str) -> Variable:
    def read(indices: Sequence[Array]) -> Array:
        return variable.read([np.arange(1), *indices])[0] if len(variable.shape) == 3 else variable.read(indices)

    return Variable(
        {"standard_name": standard_name},
        variable.name,
        _PLANE,
        variable.shape[-2:],
        variable.dtype,
        None,
        read,
    )


def _projection(contents: Contents) -> str | None:
    """None for WRF's latitude-longitude grids, whose nodes show their system."""
    number = {key: float(contents.attribute(key) or 0) for key in ("TRUELAT1", "TRUELAT2", "STAND_LON", "MOAD_CEN_LAT")}
    first, second, meridian, origin = (f"{value:.6g}" for value in number.values())
    return {
        1: f"+proj=lcc +lat_1={first} +lat_2={second} +lat_0={origin} +lon_0={meridian} {_SPHERE}",
        2: f"+proj=stere +lat_0={90 if number['TRUELAT1'] > 0 else -90} +lat_ts={first} +lon_0={meridian} {_SPHERE}",
        3: f"+proj=merc +lat_ts={first} +lon_0={meridian} {_SPHERE}",
    }.get(int(contents.attribute("MAP_PROJ")))


def _face_heights(contents: Contents, at: Sequence[Array]) -> Array:
    stored = contents.variables
    terrain = stored["HGT"].values([at[0], *at[2:]] if len(stored["HGT"].shape) == 3 else at[2:])
    return np.asarray((stored["PH"].values(at) + stored["PHB"].values(at)) / _GRAVITY - terrain[..., None, :, :])


def _unstaggered(
    name: str,
    like: Variable,
    axis: int,
    faces: Callable[[Sequence[Array]], Array],
    standard_name: str,
    units: str,
) -> Variable:
    """The mean of the values on each cell's two faces along `axis`."""

    def read(indices: Sequence[Array]) -> Array:
        both = np.union1d(indices[axis], indices[axis] + 1)
        values = faces([both if i == axis else at for i, at in enumerate(indices)])
        low = np.searchsorted(both, indices[axis])
        return np.asarray((values.take(low, axis) + values.take(low + 1, axis)) / 2)

    shape = tuple(size - (i == axis) for i, size in enumerate(like.shape))
    attributes = {"standard_name": standard_name, "units": units}
    return Variable(attributes, name, ("Time", "bottom_top", *_PLANE), shape, np.dtype("f8"), like.chunks, read)
