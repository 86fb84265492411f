"""GRIB editions 1 and 2, through ecCodes, laid out as the CDS lays out its NetCDF files.

The first opening reads every message's header. Later ones get its `index`, and read only the messages needed.
"""

import calendar
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from time import strptime
from typing import IO, Any

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import REAL_CALENDAR, TIME_UNITS
from windatlas.sources.formats.contents import Contents, Variable, constant

_LEVEL_ATTRIBUTES = {
    "heightAboveGround": {"standard_name": "height", "units": "m"},
    "hybrid": {"standard_name": "atmosphere_hybrid_sigma_pressure_coordinate"},
    "isobaricInhPa": {"standard_name": "air_pressure", "units": "hPa"},
}
_MISSING = 1e30
_HEAD_BYTES = 4096


@dataclass
class _Field:
    """One parameter on one type of level."""

    name: str
    level_type: str
    attributes: dict[str, Any]
    times: Array
    levels: Array
    places: Array  # (time, level, 2): each message's offset and length; 0 where there is none
    preliminary: Array
    grid: int


@dataclass
class _Index:
    grids: list[tuple[Array, Array]]  # longitude and latitude; ERA5's waves have their own, in the wind's file
    fields: list[_Field]


def _eccodes(name: str) -> Any:
    try:
        import eccodes
    except (ImportError, RuntimeError):
        raise InputError(f"{name} is a GRIB file. Install windatlas[grib], or download NetCDF.") from None
    return eccodes


@contextmanager
def _handle(codes: Any, message: bytes) -> Iterator[Any]:
    handle = codes.codes_new_from_message(message)
    try:
        yield handle
    finally:
        codes.codes_release(handle)


def open_grib(file: IO[bytes], size: int, name: str, index: _Index | None) -> Contents:
    codes = _eccodes(name)
    index = index or _scan(codes, file, size, name)
    planes, variables = [(f"y{number}", f"x{number}") for number in range(len(index.grids))], []
    for number, (plane, (longitude, latitude)) in enumerate(zip(planes, index.grids, strict=True)):
        variables += [
            constant(f"longitude{number}", plane, longitude, units="degrees_east", standard_name="longitude"),
            constant(f"latitude{number}", plane, latitude, units="degrees_north", standard_name="latitude"),
        ]
    for field in index.fields:
        time, level = f"time_{field.name}", f"{field.level_type}_{field.name}"
        plane, shape = planes[field.grid], (*field.places.shape[:2], *index.grids[field.grid][0].shape)
        read = partial(_read, codes, file, field.places, shape[2:])
        variables += [
            constant(time, (time,), field.times, units=TIME_UNITS, calendar=REAL_CALENDAR),
            constant(f"expver_{field.name}", (time,), np.where(field.preliminary, 5, 1)),
            Variable(
                field.attributes | {"coordinates": f"longitude{field.grid} latitude{field.grid}"},
                field.name,
                (time, level, *plane),
                shape,
                np.dtype("f4"),
                (1, 1, *shape[2:]),
                read,
            ),
        ]
        if field.level_type in _LEVEL_ATTRIBUTES:
            variables.append(constant(level, (level,), field.levels, **_LEVEL_ATTRIBUTES[field.level_type]))
    return Contents({}, {variable.name: variable for variable in variables}, index=index)


def _messages(file: IO[bytes], size: int) -> Iterator[tuple[int, int, bytes]]:
    """The offset, length and first bytes of each."""
    offset = 0
    while offset < size:
        file.seek(offset)
        head = file.read(_HEAD_BYTES)
        if not b"GRIB".startswith(head[:4]):  # messages may be padded
            found = head.find(b"GRIB")
            offset += found if found > 0 else _HEAD_BYTES - 4
            continue
        length = int.from_bytes(head[4:7] if head[7:8] == b"\x01" else head[8:16])
        file.seek(min(offset + max(length - 4, 0), size))
        if file.read(4) != b"7777":
            raise EOFError(f"the GRIB message at byte {offset} is incomplete")
        yield offset, length, head[:length]
        offset += length


def _split_header(head: bytes) -> tuple[int, bytes]:
    """The reference time in seconds, and all else that stands before the data. Source: WMO Manual on Codes, FM 92."""
    if head[7] == 1:
        end = 8 + int.from_bytes(head[8:11])
        end += int.from_bytes(head[end : end + 3]) if head[15] & 0x80 else 0
        date, rest = (100 * (head[32] - 1) + head[20], *head[21:25]), head[8:20] + head[25:32] + head[33:end]
    else:
        end = 16
        while end + 5 <= len(head) and head[end + 4] < 5:
            end += max(int.from_bytes(head[end : end + 4]), 5)
        date, rest = (int.from_bytes(head[28:30]), *head[30:34]), head[6:7] + head[16:28] + head[35:end]
    return calendar.timegm((*date, 0)), rest if end + 5 <= len(head) else head


def _scan(codes: Any, file: IO[bytes], size: int, name: str) -> _Index:
    rows, attributes = defaultdict(list), {}
    grids: dict[str, tuple[Array, Array]] = {}
    # ecCodes takes a millisecond a message, and most differ from an earlier one only in their date.
    decoded: dict[bytes, tuple[tuple[int, str, str], int, int, bool]] = {}
    for offset, length, head in _messages(file, size):
        reference_time, header = _split_header(head)
        if header not in decoded:
            file.seek(offset)
            with _handle(codes, file.read(length)) as handle:
                get = partial(codes.codes_get, handle)
                key = (get("paramId"), get("typeOfLevel"), get("md5GridSection"))
                if key not in attributes:
                    attributes[key] = _attributes(codes, handle)
                    if key[2] not in grids and (places := _places(codes, handle)):
                        grids[key[2]] = places
                valid = calendar.timegm(strptime(f"{get('validityDate'):08d}{get('validityTime'):04d}", "%Y%m%d%H%M"))
                preliminary = bool(codes.codes_is_defined(handle, "expver")) and get("expver") == "0005"
                decoded[header] = key, valid - reference_time, get("level"), preliminary
        key, lead, level, preliminary = decoded[header]
        rows[key].append((reference_time + lead, level, offset, length, preliminary))

    if not grids:
        raise InputError(
            f"{name} holds no field on a rectangular grid (it is spectral or reduced Gaussian). "
            'Download it with a regular grid, such as "grid": "0.25/0.25".'
        )
    fields: dict[str, _Field] = {}
    for key, table in rows.items():
        if key[2] in grids:
            short = attributes[key]["GRIB_cfVarName"]
            short = f"{short}_{key[1]}" if short in fields else short
            fields[short] = _field(short, key[1], attributes[key], np.array(table, np.int64), [*grids].index(key[2]))
    return _Index(list(grids.values()), list(fields.values()))


def _attributes(codes: Any, handle: Any) -> dict[str, Any]:
    keys = {"long_name": "name", "standard_name": "cfName", "units": "units"}
    keys |= {f"GRIB_{key}": key for key in ("cfVarName", "stepType", "uvRelativeToGrid", "typeOfLevel")}
    return {own: codes.codes_get(handle, key) for own, key in keys.items() if codes.codes_is_defined(handle, key)}


def _places(codes: Any, handle: Any) -> tuple[Array, Array] | None:
    """Longitude and latitude (row, column), in the order of the message's values."""
    if not codes.codes_is_defined(handle, "Ni") or codes.codes_is_missing(handle, "Ni"):
        return None
    shape = codes.codes_get(handle, "Nj"), codes.codes_get(handle, "Ni")
    if codes.codes_get(handle, "jPointsAreConsecutive"):
        shape = shape[::-1]
    longitude, latitude = (codes.codes_get_array(handle, key).reshape(shape) for key in ("longitudes", "latitudes"))
    return longitude, latitude


def _field(name: str, level_type: str, attributes: dict[str, Any], table: Array, grid: int) -> _Field:
    seconds, level, offset, length, preliminary = table.T
    levels, level_index = np.unique(level, return_inverse=True)

    # A repeated message gets a step of its own, to be merged or refused like any other duplicate.
    seen: dict[tuple[int, int], int] = defaultdict(int)
    repeat = np.zeros(len(table), np.int64)
    for i, key in enumerate(zip(seconds.tolist(), level.tolist(), strict=True)):
        repeat[i], seen[key] = seen[key], seen[key] + 1
    steps, step_index = np.unique(np.stack([seconds, repeat, preliminary], axis=1), axis=0, return_inverse=True)
    places = np.zeros((len(steps), len(levels), 2), np.int64)
    places[step_index.ravel(), level_index] = np.stack([offset, length], axis=1)
    return _Field(name, level_type, attributes, steps[:, 0], levels, places, steps[:, 2].astype(bool), grid)


def _read(codes: Any, file: IO[bytes], places: Array, shape: tuple[int, ...], indices: Sequence[Array]) -> Array:
    wanted = places[np.ix_(indices[0], indices[1])]
    result = np.full([len(at) for at in indices], np.nan, np.float32)
    window = np.ix_(indices[2], indices[3])
    for at in zip(*np.nonzero(wanted[..., 1]), strict=True):
        file.seek(int(wanted[at][0]))
        with _handle(codes, file.read(int(wanted[at][1]))) as handle:
            codes.codes_set(handle, "missingValue", _MISSING)
            values = codes.codes_get_values(handle).reshape(shape)[window]
        result[at] = np.where(values == _MISSING, np.nan, values)
    return result
