"""wrfout files, shown as the CF variables that they do not have: unstaggered, with heights and true north."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import REAL_CALENDAR, TIME_UNITS
from windatlas.sources.formats.contents import Contents, Reader, Variable, in_memory

_GRAVITY = 9.81  # as in WRF
_SPHERE = "+R=6370000"
_PLANE = ("south_north", "west_east")


def _is_wrfout(contents: Contents) -> bool:
    """Files derived from wrfout, such as NEWA's, keep its attributes but not its winds."""
    names = contents.variables.keys()
    return "MAP_PROJ" in contents.attributes and {"Times", "XLAT", "XLONG"} <= names and bool({"U", "U10"} & names)


def as_cf(contents: Contents) -> Contents:
    """Any file but a wrfout stays as it is."""
    if not _is_wrfout(contents):
        return contents
    stored = contents.variables
    stamps = [b"".join(np.ravel(row)).decode().replace("_", "T") for row in stored["Times"].stored()]
    seconds = np.array(stamps, "datetime64[s]").astype(np.int64)
    made = [
        in_memory("Time", ("Time",), seconds, units=TIME_UNITS, calendar=REAL_CALENDAR),
        _first_step(stored["XLONG"], "longitude"),
        _first_step(stored["XLAT"], "latitude"),
    ]
    if projection := _projection(contents):
        made.append(in_memory("crs", (), np.array(0), crs_wkt=projection))
    for name, standard_name in (("U10", "x_wind"), ("V10", "y_wind")):
        if name in stored:
            made.append(replace(stored[name], attributes={"standard_name": standard_name, "units": "m s-1"}))
    made += [stored[name] for name in ("T2", "PSFC") if name in stored]
    if {"U", "V", "PH", "PHB", "HGT"} <= stored.keys():
        levels = np.arange(1, stored["U"].shape[1] + 1)
        face_heights = partial(_face_heights, stored)
        made += [
            in_memory("bottom_top", ("bottom_top",), levels, standard_name="model_level_number"),
            _unstaggered(stored["U"], stored["U"].values, axis=3, name="U", standard_name="x_wind", units="m s-1"),
            _unstaggered(stored["V"], stored["V"].values, axis=2, name="V", standard_name="y_wind", units="m s-1"),
            _unstaggered(stored["PH"], face_heights, axis=1, name="Z", standard_name="height", units="m"),
        ]
    return replace(contents, variables={variable.name: variable for variable in made})


def _first_step(variable: Variable, standard_name: str) -> Variable:
    def read(indices: Sequence[Array]) -> Array:
        return variable.read([np.arange(1), *indices])[0] if len(variable.shape) == 3 else variable.read(indices)

    attributes = {"standard_name": standard_name}
    return replace(
        variable, attributes=attributes, dimensions=_PLANE, shape=variable.shape[-2:], chunks=None, read=read
    )


def _projection(contents: Contents) -> str | None:
    """None for WRF's latitude-longitude grids, whose nodes show their system."""
    first, second, meridian, origin = (
        f"{float(contents.attribute(key) or 0):.6g}" for key in ("TRUELAT1", "TRUELAT2", "STAND_LON", "MOAD_CEN_LAT")
    )
    pole = 90 if float(first) > 0 else -90
    return {
        1: f"+proj=lcc +lat_1={first} +lat_2={second} +lat_0={origin} +lon_0={meridian} {_SPHERE}",
        2: f"+proj=stere +lat_0={pole} +lat_ts={first} +lon_0={meridian} {_SPHERE}",
        3: f"+proj=merc +lat_ts={first} +lon_0={meridian} {_SPHERE}",
    }.get(int(contents.attribute("MAP_PROJ")))


def _face_heights(stored: Mapping[str, Variable], indices: Sequence[Array]) -> Array:
    """Metres above the terrain of the faces between levels: (PH + PHB) / g - HGT."""
    steps, _, rows, columns = indices
    terrain = stored["HGT"].values([steps, rows, columns] if len(stored["HGT"].shape) == 3 else [rows, columns])
    geopotential = stored["PH"].values(indices) + stored["PHB"].values(indices)
    return np.asarray(geopotential / _GRAVITY - terrain[..., None, :, :])


def _unstaggered(staggered: Variable, read_faces: Reader, axis: int, name: str, **attributes: str) -> Variable:
    """The mean of the values on each cell's two faces along `axis`."""

    def read(indices: Sequence[Array]) -> Array:
        faces = list(indices)
        faces[axis] = np.union1d(indices[axis], indices[axis] + 1)
        values = read_faces(faces)
        lower = np.searchsorted(faces[axis], indices[axis])
        return np.asarray((values.take(lower, axis) + values.take(lower + 1, axis)) / 2)

    shape = list(staggered.shape)
    shape[axis] -= 1
    return Variable(
        attributes,
        name=name,
        dimensions=("Time", "bottom_top", *_PLANE),
        shape=tuple(shape),
        dtype=np.dtype("f8"),
        chunks=staggered.chunks,
        read=read,
    )
