"""GRIB editions 1 and 2, through ecCodes, laid out as the CDS lays out its NetCDF files.

The index of messages is ours, since cfgrib needs a local file and decodes every header. The first opening makes it.
Later ones are handed it, and read only the messages that they need.

ecCodes gives values in the order of the message, and places that follow its scanning mode on only some kinds of grid.
So it is asked only for what it does alike on all of them.

Source: WMO Manual on Codes, FM 92. The scanning modes are its flag table 3.4 (8 in edition 1).
"""

import calendar
import threading
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from time import strptime
from typing import IO, Any, NamedTuple

import numpy as np
import pyproj

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import REAL_CALENDAR, TIME_UNITS
from windatlas.core.wording import install_extra
from windatlas.sources.formats.contents import Contents, Variable, in_memory
from windatlas.sources.formats.remote import reader_of_extents

_HEAD_BYTES = 4096
_INDICATOR_BYTES = 16  # section 0 of edition 2; each later one is led by its length in four bytes and its number
_BITMAP, _DATA = 6, 7
_BITMAP_FOLLOWS, _EARLIER_BITMAP = 0, 254
_END = b"7777"

_WESTWARD, _NORTHWARD, _BY_COLUMN, _ALTERNATING, _STAGGERED = 0x80, 0x40, 0x20, 0x10, 0x0E

_EVEN_IN_DEGREES = ("regular_ll", "rotated_ll")

_SPACING_KEYS = {
    "lambert": ("DxInMetres", "DyInMetres"),
    "lambert_lam": ("DxInMetres", "DyInMetres"),
    "polar_stereographic": ("DxInMetres", "DyInMetres"),
    "mercator": ("DiInMetres", "DjInMetres"),
    "lambert_azimuthal_equal_area": ("xDirectionGridLengthInMetres", "yDirectionGridLengthInMetres"),
}

_LEVEL_ATTRIBUTES = {
    "heightAboveGround": {"standard_name": "height", "units": "m"},
    "hybrid": {"standard_name": "atmosphere_hybrid_sigma_pressure_coordinate"},
    "isobaricInhPa": {"standard_name": "air_pressure", "units": "hPa"},
}

_MISSING = 1e30

_ALONG_GRID = 0x08  # in WMO's flag table 3.3

_ECCODES = threading.Lock()  # not every build of it is safe in threads


class FieldAddress(NamedTuple):
    """Where a field is: its message, and its place among the fields of that."""

    offset: int
    length: int
    part: int


def _walk(file: IO[bytes], size: int) -> Iterator[tuple[FieldAddress, bytes]]:
    """Yield each field's address, with the first bytes of the message that it would be on its own."""
    offset = 0
    while offset < size:
        file.seek(offset)
        head = file.read(_HEAD_BYTES)
        if not b"GRIB".startswith(head[:4]):  # messages may be padded
            start = head.find(b"GRIB")
            offset += start if start > 0 else _HEAD_BYTES - 4
            continue
        is_edition_1 = head[7:8] == b"\x01"
        length = int.from_bytes(head[4:7] if is_edition_1 else head[8:16])
        file.seek(min(offset + max(length - 4, 0), size))
        if file.read(4) != _END:
            raise EOFError(f"the GRIB message at byte {offset} is incomplete")
        if is_edition_1 or _end_of_first_field(file, offset, length, head) >= length - len(_END):
            yield FieldAddress(offset, length, 0), head[:length]
        else:
            file.seek(offset)
            for part, message in enumerate(_single_fields(file.read(length))):
                yield FieldAddress(offset, length, part), message[:_HEAD_BYTES]
        offset += length


def _read_field(file: IO[bytes], extent: FieldAddress) -> bytes:
    """Read a field as a message of its own.

    ecCodes splits messages only in local files, and by a switch for the whole process.
    """
    file.seek(extent.offset)
    message = file.read(extent.length)
    return message if message[7] == 1 else list(_single_fields(message))[extent.part]


def _end_of_first_field(file: IO[bytes], offset: int, length: int, head: bytes) -> int:
    """Find where the first data section of an edition 2 message ends, counted from the message's start."""
    end = _INDICATOR_BYTES
    while end < length - len(_END):
        lead = head[end : end + 5]
        if len(lead) < 5:
            file.seek(offset + end)
            lead = file.read(5)
        end += _section_length(lead)
        if lead[4] == _DATA:
            break
    return end


def _section_length(lead: bytes) -> int:
    length = int.from_bytes(lead[:4])
    if length < 5 or not 1 <= lead[4] <= _DATA:
        raise ValueError("a GRIB message has a section that cannot be read")
    return length


def _single_fields(message: bytes) -> Iterator[bytes]:
    """Split an edition 2 message into one for each field.

    Sections 2 to 7, 3 to 7 or 4 to 7 may repeat, and one that does not stays in force.
    """
    sections: dict[int, bytes] = {}
    bitmap, start = b"", _INDICATOR_BYTES
    while start < len(message) - len(_END):
        section = message[start : start + _section_length(message[start : start + 5])]
        start += len(section)
        number = section[4]
        if number == _BITMAP and section[5] == _BITMAP_FOLLOWS:
            bitmap = section
        sections[number] = bitmap if number == _BITMAP and section[5] == _EARLIER_BITMAP else section
        if number == _DATA:
            body = [sections[key] for key in sorted(sections)]
            length = _INDICATOR_BYTES + sum(map(len, body)) + len(_END)
            yield b"".join([message[:8], length.to_bytes(8), *body, _END])


def _split_header(head: bytes) -> tuple[int, bytes]:
    """Split a message's first bytes into its reference time, in seconds since 1970, and the rest of its header."""
    if head[7] == 1:
        end = 8 + int.from_bytes(head[8:11])  # of the product definition
        if head[15] & 0x80:  # a grid description follows
            end += int.from_bytes(head[end : end + 3])
        year, month_to_minute = 100 * (head[32] - 1) + head[20], head[21:25]
        undated = head[8:20] + head[25:32] + head[33:end]
    else:
        end = 16
        while end + 5 <= len(head) and head[end + 4] < 5:  # sections 1 to 4, each led by its length and number
            end += max(int.from_bytes(head[end : end + 4]), 5)
        year, month_to_minute = int.from_bytes(head[28:30]), head[30:34]
        undated = head[6:7] + head[16:28] + head[35:end]
    is_whole = end + 5 <= len(head)
    return calendar.timegm((year, *month_to_minute, 0)), undated if is_whole else head


@dataclass(frozen=True)
class GribGrid:
    """The longitude and latitude of each (row, column), both counted from the message's first point."""

    longitude: Array
    latitude: Array
    scanning_mode: int

    def arranged(self, values: Array) -> Array:
        """Arrange a message's values by (row, column). They may be reordered in place."""
        rows, columns = self.latitude.shape
        by_column = self.scanning_mode & _BY_COLUMN
        lines = values.reshape((columns, rows) if by_column else (rows, columns))
        if self.scanning_mode & _ALTERNATING:
            lines[1::2] = lines[1::2, ::-1]
        return lines.T if by_column else lines


def _grid_of(codes: Any, handle: Any, name: str) -> GribGrid | None:
    """Find a message's grid, or None if it is not rectangular. This changes the keys of `handle`."""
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
    """Give the direction of scanning along x and y, each as 1 or -1."""
    return -1 if mode & _WESTWARD else 1, 1 if mode & _NORTHWARD else -1


def _projected_places(codes: Any, handle: Any, mode: int) -> tuple[Array, Array]:
    """Compute the longitudes and latitudes of a projected grid from its first point and its spacing."""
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
    """Correct the last point of a grid whose lines alternate.

    An even number of such lines ends on the side where it began, and some writers give that point.
    """
    get = partial(codes.codes_get, handle)
    for coordinate, axis, sign in zip(("longitude", "latitude"), "ij", _signs(mode), strict=True):
        first, last = (f"{coordinate}Of{end}GridPointInDegrees" for end in ("First", "Last"))
        if get(first) == get(last) and get(f"N{axis}") > 1:
            far = get(first) + sign * (get(f"N{axis}") - 1) * get(f"{axis}DirectionIncrementInDegrees")
            codes.codes_set(handle, last, far % 360 if axis == "i" else far)


class _Parameter(NamedTuple):
    """The keys that the messages of one variable share."""

    number: int
    level_type: str
    grid_digest: str


class _MessageHeader(NamedTuple):
    """What messages that differ only in their date have in common. `lead` is in seconds."""

    parameter: _Parameter
    lead: int
    level: int
    preliminary: bool


class _Message(NamedTuple):
    seconds: int
    level: int
    offset: int
    length: int
    part: int
    preliminary: bool


@dataclass(kw_only=True)
class _Field:
    """The messages of one parameter, by step and level."""

    level_type: str
    attributes: dict[str, Any]
    grid: int  # its place among the index's grids
    seconds: Array
    preliminary: Array
    levels: Array
    extents: Array  # (step, level, 3): each message's FieldAddress; 0 where there is none


@dataclass
class _Index:
    """The result of scanning a file, which is all that a later opening needs."""

    grids: list[GribGrid]  # ERA5's waves have another than the wind, in the same file
    fields: dict[str, _Field]


def _eccodes(name: str) -> Any:
    try:
        import eccodes
    except (ImportError, RuntimeError):
        raise InputError(
            f"{name} is a GRIB file, and the GRIB reader is not installed. Either {install_extra('grib')}, or download "
            "the data as NetCDF."
        ) from None
    return eccodes


@contextmanager
def _handle(codes: Any, message: bytes) -> Iterator[Any]:
    """Give ecCodes' handle of a message, to one thread at a time."""
    with _ECCODES:
        handle = codes.codes_new_from_message(message)
        try:
            yield handle
        finally:
            codes.codes_release(handle)


def open_grib(file: IO[bytes], size: int, name: str, index: _Index | None) -> Contents:
    """Present a GRIB file as variables. The file is scanned unless `index` comes from an earlier opening."""
    codes = _eccodes(name)
    index = index or _scan(codes, file, size, name)
    variables = []
    for number, nodes in enumerate(index.grids):
        plane = f"y{number}", f"x{number}"
        variables += [
            in_memory(f"longitude{number}", plane, nodes.longitude, units="degrees_east", standard_name="longitude"),
            in_memory(f"latitude{number}", plane, nodes.latitude, units="degrees_north", standard_name="latitude"),
        ]
    for short_name, field in index.fields.items():
        time, level = f"time_{short_name}", f"{field.level_type}_{short_name}"
        plane_shape = index.grids[field.grid].latitude.shape
        read = partial(_read, codes, file, field.extents, index.grids[field.grid])
        variables += [
            in_memory(time, (time,), field.seconds, units=TIME_UNITS, calendar=REAL_CALENDAR),
            in_memory(f"expver_{short_name}", (time,), np.where(field.preliminary, 5, 1)),
            Variable(
                field.attributes | {"coordinates": f"longitude{field.grid} latitude{field.grid}"},
                name=short_name,
                dimensions=(time, level, f"y{field.grid}", f"x{field.grid}"),
                shape=(len(field.seconds), len(field.levels), *plane_shape),
                dtype=np.dtype("f4"),
                chunks=(1, 1, *plane_shape),
                read=reader_of_extents(read, file, partial(_message_extents, field.extents)),
            ),
        ]
        if field.level_type in _LEVEL_ATTRIBUTES:
            variables.append(in_memory(level, (level,), field.levels, **_LEVEL_ATTRIBUTES[field.level_type]))
    return Contents({}, {variable.name: variable for variable in variables}, index=index)


def _decode_header(codes: Any, handle: Any, reference_time: int) -> _MessageHeader:
    get = partial(codes.codes_get, handle)
    valid_time = calendar.timegm(strptime(f"{get('validityDate'):08d}{get('validityTime'):04d}", "%Y%m%d%H%M"))
    return _MessageHeader(
        _Parameter(get("paramId"), get("typeOfLevel"), get("md5GridSection")),
        lead=valid_time - reference_time,
        level=get("level"),
        preliminary=bool(codes.codes_is_defined(handle, "expver")) and get("expver") == "0005",
    )


def _scan(codes: Any, file: IO[bytes], size: int, name: str) -> _Index:
    """Index all messages of a file by parameter, step and level."""
    messages: dict[_Parameter, list[_Message]] = defaultdict(list)
    attributes: dict[_Parameter, dict[str, Any]] = {}
    grids: dict[str, GribGrid] = {}
    # ecCodes takes a millisecond a message, and most differ from an earlier one only in their date.
    headers: dict[bytes, _MessageHeader] = {}
    for extent, head in _walk(file, size):
        reference_time, undated = _split_header(head)
        if undated not in headers:
            with _handle(codes, _read_field(file, extent)) as handle:
                headers[undated] = _decode_header(codes, handle, reference_time)
                parameter = headers[undated].parameter
                if parameter not in attributes:
                    attributes[parameter] = _attributes(codes, handle)
                    if parameter.grid_digest not in grids and (nodes := _grid_of(codes, handle, name)):
                        grids[parameter.grid_digest] = nodes
        parameter, lead, level, preliminary = headers[undated]
        messages[parameter].append(_Message(reference_time + lead, level, *extent, preliminary))

    if not grids:
        raise InputError(
            f"{name} holds no field on a rectangular grid (it is spectral or reduced Gaussian). "
            'Download it with a regular grid, such as "grid": "0.25/0.25".'
        )
    fields: dict[str, _Field] = {}
    for parameter in messages:
        if parameter.grid_digest in grids:
            short_name = attributes[parameter]["GRIB_cfVarName"]
            while short_name in fields:
                short_name += f"_{parameter.level_type}"
            grid = list(grids).index(parameter.grid_digest)
            fields[short_name] = _field(messages[parameter], parameter.level_type, attributes[parameter], grid)
    return _Index(list(grids.values()), fields)


def _attributes(codes: Any, handle: Any) -> dict[str, Any]:
    """Give a message's parameter the attributes that the CDS gives it in NetCDF."""
    keys = {"long_name": "name", "standard_name": "cfName", "units": "units"}
    keys |= {f"GRIB_{key}": key for key in ("cfVarName", "stepType", "typeOfLevel")}
    attributes = {
        name: codes.codes_get(handle, key) for name, key in keys.items() if codes.codes_is_defined(handle, key)
    }
    # ecCodes has the key uvRelativeToGrid on only some grids: not on a polar stereographic one in edition 2.
    if codes.codes_is_defined(handle, "resolutionAndComponentFlags"):
        flags = codes.codes_get(handle, "resolutionAndComponentFlags")
        attributes["GRIB_uvRelativeToGrid"] = 1 if flags & _ALONG_GRID else 0
    return attributes


def _field(messages: list[_Message], level_type: str, attributes: dict[str, Any], grid: int) -> _Field:
    """Arrange the messages of one parameter by step and level."""
    # A repeated message gets a step to itself, to be merged or refused like any other duplicate.
    seen: Counter[tuple[int, int]] = Counter()
    repeats = []
    for message in messages:
        repeats.append(seen[message.seconds, message.level])
        seen[message.seconds, message.level] += 1

    seconds, level, offset, length, part, preliminary = np.array(messages, np.int64).T
    levels, level_index = np.unique(level, return_inverse=True)
    steps, step_index = np.unique(np.column_stack([seconds, repeats, preliminary]), axis=0, return_inverse=True)
    extents = np.zeros((len(steps), len(levels), len(FieldAddress._fields)), np.int64)
    extents[step_index.ravel(), level_index] = np.column_stack([offset, length, part])
    return _Field(
        level_type=level_type,
        attributes=attributes,
        grid=grid,
        seconds=steps[:, 0],
        preliminary=steps[:, 2].astype(bool),
        levels=levels,
        extents=extents,
    )


def _message_extents(extents: Array, indices: Sequence[Array]) -> Array:
    """Find the byte ranges of the messages for the steps and levels in `indices`."""
    offset, length, _ = extents[np.ix_(*indices[:2])].reshape(-1, len(FieldAddress._fields)).T
    return np.column_stack([offset, offset + length])[length > 0]


def _read(codes: Any, file: IO[bytes], extents: Array, grid: GribGrid, indices: Sequence[Array]) -> Array:
    """Decode the values at (step, level, row, column), with NaN where a message is absent or has no value."""
    steps, levels, rows, columns = indices
    wanted, window = extents[np.ix_(steps, levels)], np.ix_(rows, columns)
    result = np.full([len(along) for along in indices], np.nan, np.float32)
    for step, level in np.argwhere(wanted[..., 1] > 0):
        with _handle(codes, _read_field(file, FieldAddress(*wanted[step, level].tolist()))) as handle:
            codes.codes_set(handle, "missingValue", _MISSING)
            values = grid.arranged(codes.codes_get_values(handle))[window]
        result[step, level] = np.where(values == _MISSING, np.nan, values)
    return result
