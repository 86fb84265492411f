"""wrfout files, shown as the CF variables that they do not have: unstaggered, with heights and true north."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import REAL_CALENDAR, TIME_UNITS
from windatlas.sources.formats.contents import FAULT_ATTRIBUTE, Contents, Reader, Variable, in_memory

_GRAVITY = 9.81  # as in WRF
_SPHERE = "+R=6370000"
X_DIMENSION = "west_east"
WINDS = ("U", "V", "U10", "V10")
_PLANE = ("south_north", X_DIMENSION)
_DIMENSIONS = {
    **dict.fromkeys(("XLAT", "XLONG", "U10", "V10", "T2", "PSFC", "HGT"), ("Time", *_PLANE)),
    **dict.fromkeys(("PH", "PHB"), ("Time", "bottom_top_stag", *_PLANE)),
    "U": ("Time", "bottom_top", "south_north", "west_east_stag"),
    "V": ("Time", "bottom_top", "south_north_stag", "west_east"),
}


def _is_wrfout(contents: Contents) -> bool:
    """Tell WRF's own output from files derived from it, such as NEWA's, which keep only its attributes."""
    names = contents.variables.keys()
    return "MAP_PROJ" in contents.attributes and {"Times", "XLAT", "XLONG"} <= names and bool({"U", "U10"} & names)


def as_cf(contents: Contents) -> Contents:
    """Present a wrfout file as CF variables, and leave any other file as it is."""
    if not _is_wrfout(contents):
        return contents
    stored = {name: _unsqueezed(contents.variables[name]) for name in _DIMENSIONS if name in contents.variables}
    variables = [
        in_memory("Time", ("Time",), _seconds(contents.variables["Times"]), units=TIME_UNITS, calendar=REAL_CALENDAR),
        replace(stored["XLONG"], attributes={"standard_name": "longitude"}),
        replace(stored["XLAT"], attributes={"standard_name": "latitude"}),
    ]
    if projection := _projection(contents):
        variables.append(in_memory("crs", (), np.array(0), crs_wkt=projection))
    for name, standard_name in (("U10", "x_wind"), ("V10", "y_wind")):
        if name in stored:
            variables.append(replace(stored[name], attributes={"standard_name": standard_name, "units": "m s-1"}))
    variables += [stored[name] for name in ("T2", "PSFC") if name in stored]
    if fault := _fault_of_levels(stored):
        variables += [
            replace(stored[name], attributes={"standard_name": standard_name, FAULT_ATTRIBUTE: fault})
            for name, standard_name in (("U", "x_wind"), ("V", "y_wind"))
            if name in stored
        ]
    else:
        levels = np.arange(1, stored["U"].shape[1] + 1)
        face_heights = partial(_face_heights, stored)
        variables += [
            in_memory("bottom_top", ("bottom_top",), levels, standard_name="model_level_number"),
            _unstaggered(stored["U"], stored["U"].values, axis=3, name="U", standard_name="x_wind", units="m s-1"),
            _unstaggered(stored["V"], stored["V"].values, axis=2, name="V", standard_name="y_wind", units="m s-1"),
            _unstaggered(stored["PH"], face_heights, axis=1, name="Z", standard_name="height", units="m"),
        ]
    return replace(contents, variables={variable.name: variable for variable in variables})


def _seconds(times: Variable) -> Array:
    """Parse WRF's time stamps, which are text, into seconds since 1970."""
    stored = times.stored()
    rows = stored.reshape(-1, stored.shape[-1] if stored.dtype == "S1" else 1)
    stamps = ["".join(row).replace("_", "T") for row in rows.astype("S").astype(str)]
    return np.array(stamps, "datetime64[s]").astype(np.int64)


def _unsqueezed(variable: Variable) -> Variable:
    """Restore the dimensions that WRF gives a variable, in their order, since tools drop those of length 1."""
    dimensions = _DIMENSIONS[variable.name]
    if variable.dimensions == dimensions or not set(variable.dimensions) <= set(dimensions):
        return variable
    places = [dimensions.index(name) for name in variable.dimensions]

    def read(indices: Sequence[Array]) -> Array:
        values = np.asarray(variable.read([indices[place] for place in places]))
        return values.transpose(np.argsort(places)).reshape([len(along) for along in indices])

    def in_order(lengths: Sequence[int]) -> tuple[int, ...]:
        by_name = dict(zip(variable.dimensions, lengths, strict=True))
        return tuple(by_name.get(name, 1) for name in dimensions)

    chunks = in_order(variable.chunks) if variable.chunks else None
    return replace(
        variable, dimensions=dimensions, shape=in_order(variable.shape), chunks=chunks, chunk_files=None, read=read
    )


def _fault_of_levels(stored: Mapping[str, Variable]) -> str | None:
    """Say why the wind on model levels cannot be used, or return None if it can.

    A staggered dimension must have one face more than there are cells.
    """
    needed = ("U", "V", "PH", "PHB", "HGT")
    if absent := [name for name in needed if name not in stored]:
        return f"is on model levels, which also need {', '.join(absent)}; keep these in the files"
    lengths: dict[str, int] = {}
    for name in needed:
        if stored[name].dimensions != _DIMENSIONS[name]:
            return f"needs {name} on WRF's dimensions ({', '.join(_DIMENSIONS[name])}); use the files as WRF wrote them"
        lengths |= zip(stored[name].dimensions, stored[name].shape, strict=True)
    for cells in ("bottom_top", *_PLANE):
        faces = f"{cells}_stag"
        if lengths[faces] != lengths[cells] + 1:
            return (
                f"has a staggered dimension that does not fit: {faces} has length {lengths[faces]} and {cells} "
                f"{lengths[cells]}; crop both from the same index, and {faces} one longer"
            )
    return None


def _projection(contents: Contents) -> str | None:
    """Give the PROJ string of a WRF grid, or None for a latitude-longitude one, whose nodes show their system."""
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
    """Compute the heights of the faces between levels, in m above the terrain: (PH + PHB) / g - HGT."""
    steps, _, rows, columns = indices
    terrain = stored["HGT"].values([steps if stored["HGT"].shape[0] > 1 else np.arange(1), rows, columns])
    geopotential = stored["PH"].values(indices) + stored["PHB"].values(indices)
    return np.asarray(geopotential / _GRAVITY - terrain[..., None, :, :])


def _unstaggered(staggered: Variable, read_faces: Reader, axis: int, name: str, **attributes: str) -> Variable:
    """Make a variable at the cells' centres: the mean of the values on each cell's two faces along `axis`."""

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
