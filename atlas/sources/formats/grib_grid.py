"""Where the values of a GRIB message lie. Source: WMO Manual on Codes, FM 92, flag table 3.4 (8 in edition 1).

ecCodes gives values in the order of the message, and places that follow its scanning mode on only some kinds of grid.
So it is asked only for what it does alike on all of them.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyproj

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError

_WESTWARD, _NORTHWARD, _BY_COLUMN, _ALTERNATING, _STAGGERED = 0x80, 0x40, 0x20, 0x10, 0x0E
_EVEN_IN_DEGREES = ("regular_ll", "rotated_ll")
_SPACING_KEYS = {
    "lambert": ("DxInMetres", "DyInMetres"),
    "lambert_lam": ("DxInMetres", "DyInMetres"),
    "polar_stereographic": ("DxInMetres", "DyInMetres"),
    "mercator": ("DiInMetres", "DjInMetres"),
    "lambert_azimuthal_equal_area": ("xDirectionGridLengthInMetres", "yDirectionGridLengthInMetres"),
}


@dataclass(frozen=True)
class GribGrid:
    """Places by (row, column), both counted from the message's first point."""

    longitude: Array
    latitude: Array
    scanning_mode: int

    def arranged(self, values: Array) -> Array:
        """A message's values by (row, column). They may be reordered in place."""
        rows, columns = self.latitude.shape
        by_column = self.scanning_mode & _BY_COLUMN
        lines = values.reshape((columns, rows) if by_column else (rows, columns))
        if self.scanning_mode & _ALTERNATING:
            lines[1::2] = lines[1::2, ::-1]
        return lines.T if by_column else lines


def grid_of(codes: Any, handle: Any, name: str) -> GribGrid | None:
    """None if the grid is not rectangular. This changes the keys of `handle`."""
    if not codes.codes_is_defined(handle, "Ni") or codes.codes_is_missing(handle, "Ni"):
        return None
    get = partial(codes.codes_get, handle)
    mode, kind, shape = get("scanningMode"), get("gridType"), (get("Nj"), get("Ni"))
    if get("edition") == 2 and mode & _STAGGERED:
        raise InputError(
            f"{name} has the scanning mode {mode}, whose points are staggered by half a cell. "
            "Regrid it to a grid that is not staggered."
        )
    directions = mode & (_WESTWARD | _NORTHWARD)
    if kind in _SPACING_KEYS and directions != _NORTHWARD:
        return GribGrid(*_projected_places(codes, handle, mode), mode)

    codes.codes_set(handle, "scanningMode", directions)
    if kind in _EVEN_IN_DEGREES:
        if mode & _ALTERNATING:
            _move_last_point_to_far_corner(codes, handle, mode)
        if shape[0] > 1:  # the increment is rounded, and its error would add up; without it, the two ends decide
            codes.codes_set(handle, "jDirectionIncrementGiven", 0)
            codes.codes_set_missing(handle, "jDirectionIncrement")
    longitude, latitude = (codes.codes_get_array(handle, key).reshape(shape) for key in ("longitudes", "latitudes"))
    return GribGrid(longitude, latitude, mode)


def _signs(mode: int) -> tuple[int, int]:
    return -1 if mode & _WESTWARD else 1, 1 if mode & _NORTHWARD else -1


def _projected_places(codes: Any, handle: Any, mode: int) -> tuple[Array, Array]:
    get = partial(codes.codes_get, handle)
    if get("gridType") == "lambert_lam":  # the same grid, but ecCodes has no PROJ string for it
        codes.codes_set(handle, "gridType", "lambert")
    projection = pyproj.Proj(get("projString"))
    first_x, first_y = projection(get("longitudeOfFirstGridPointInDegrees"), get("latitudeOfFirstGridPointInDegrees"))
    step_x, step_y = np.multiply(_signs(mode), [get(key) for key in _SPACING_KEYS[get("gridType")]])
    x, y = np.meshgrid(first_x + step_x * np.arange(get("Ni")), first_y + step_y * np.arange(get("Nj")))
    longitude, latitude = projection(x, y, inverse=True)
    return longitude, latitude


def _move_last_point_to_far_corner(codes: Any, handle: Any, mode: int) -> None:
    """An even number of alternating lines ends on the side where it began, and some writers give that point."""
    get = partial(codes.codes_get, handle)
    for coordinate, axis, sign in zip(("longitude", "latitude"), "ij", _signs(mode), strict=True):
        first, last = (f"{coordinate}Of{end}GridPointInDegrees" for end in ("First", "Last"))
        if get(first) == get(last) and get(f"N{axis}") > 1:
            far = get(first) + sign * (get(f"N{axis}") - 1) * get(f"{axis}DirectionIncrementInDegrees")
            codes.codes_set(handle, last, far % 360 if axis == "i" else far)
