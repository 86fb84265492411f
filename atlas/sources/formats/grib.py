"""GRIB editions 1 and 2, through ecCodes, laid out as the CDS lays out its NetCDF files.

The index of messages is ours, since cfgrib needs a local file and decodes every header. The first opening makes it;
later ones are handed it, and read only the messages that they need.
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

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import REAL_CALENDAR, TIME_UNITS
from windatlas.core.wording import install_extra
from windatlas.sources.formats.contents import Contents, Variable, in_memory
from windatlas.sources.formats.grib_grid import GribGrid, grid_of
from windatlas.sources.formats.grib_messages import Extent, read_field, split_header, walk
from windatlas.sources.formats.remote import reader_of_extents

_LEVEL_ATTRIBUTES = {
    "heightAboveGround": {"standard_name": "height", "units": "m"},
    "hybrid": {"standard_name": "atmosphere_hybrid_sigma_pressure_coordinate"},
    "isobaricInhPa": {"standard_name": "air_pressure", "units": "hPa"},
}
_MISSING = 1e30
_ALONG_GRID = 0x08  # in WMO's flag table 3.3
_ECCODES = threading.Lock()  # not every build of it is safe in threads


class _Parameter(NamedTuple):
    """What makes messages part of the same variable."""

    number: int
    level_type: str
    grid_digest: str


class _Header(NamedTuple):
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
    extents: Array  # (step, level, 3): each message's Extent; 0 where there is none


@dataclass
class _Index:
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
    with _ECCODES:
        handle = codes.codes_new_from_message(message)
        try:
            yield handle
        finally:
            codes.codes_release(handle)


def open_grib(file: IO[bytes], size: int, name: str, index: _Index | None) -> Contents:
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


def _decode_header(codes: Any, handle: Any, reference_time: int) -> _Header:
    get = partial(codes.codes_get, handle)
    valid_time = calendar.timegm(strptime(f"{get('validityDate'):08d}{get('validityTime'):04d}", "%Y%m%d%H%M"))
    return _Header(
        _Parameter(get("paramId"), get("typeOfLevel"), get("md5GridSection")),
        lead=valid_time - reference_time,
        level=get("level"),
        preliminary=bool(codes.codes_is_defined(handle, "expver")) and get("expver") == "0005",
    )


def _scan(codes: Any, file: IO[bytes], size: int, name: str) -> _Index:
    messages: dict[_Parameter, list[_Message]] = defaultdict(list)
    attributes: dict[_Parameter, dict[str, Any]] = {}
    grids: dict[str, GribGrid] = {}
    # ecCodes takes a millisecond a message, and most differ from an earlier one only in their date.
    headers: dict[bytes, _Header] = {}
    for extent, head in walk(file, size):
        reference_time, undated = split_header(head)
        if undated not in headers:
            with _handle(codes, read_field(file, extent)) as handle:
                headers[undated] = _decode_header(codes, handle, reference_time)
                parameter = headers[undated].parameter
                if parameter not in attributes:
                    attributes[parameter] = _attributes(codes, handle)
                    if parameter.grid_digest not in grids and (nodes := grid_of(codes, handle, name)):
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
    keys = {"long_name": "name", "standard_name": "cfName", "units": "units"}
    keys |= {f"GRIB_{key}": key for key in ("cfVarName", "stepType", "typeOfLevel")}
    found = {name: codes.codes_get(handle, key) for name, key in keys.items() if codes.codes_is_defined(handle, key)}
    # ecCodes has the key uvRelativeToGrid on only some grids: not on a polar stereographic one in edition 2.
    if codes.codes_is_defined(handle, "resolutionAndComponentFlags"):
        flags = codes.codes_get(handle, "resolutionAndComponentFlags")
        found["GRIB_uvRelativeToGrid"] = 1 if flags & _ALONG_GRID else 0
    return found


def _field(messages: list[_Message], level_type: str, attributes: dict[str, Any], grid: int) -> _Field:
    # A repeated message gets a step to itself, to be merged or refused like any other duplicate.
    seen: Counter[tuple[int, int]] = Counter()
    repeats = []
    for message in messages:
        repeats.append(seen[message.seconds, message.level])
        seen[message.seconds, message.level] += 1

    seconds, level, offset, length, part, preliminary = np.array(messages, np.int64).T
    levels, level_index = np.unique(level, return_inverse=True)
    steps, step_index = np.unique(np.column_stack([seconds, repeats, preliminary]), axis=0, return_inverse=True)
    extents = np.zeros((len(steps), len(levels), len(Extent._fields)), np.int64)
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
    offset, length, _ = extents[np.ix_(*indices[:2])].reshape(-1, len(Extent._fields)).T
    return np.column_stack([offset, offset + length])[length > 0]


def _read(codes: Any, file: IO[bytes], extents: Array, grid: GribGrid, indices: Sequence[Array]) -> Array:
    steps, levels, rows, columns = indices
    wanted, window = extents[np.ix_(steps, levels)], np.ix_(rows, columns)
    result = np.full([len(along) for along in indices], np.nan, np.float32)
    for step, level in np.argwhere(wanted[..., 1] > 0):
        with _handle(codes, read_field(file, Extent(*wanted[step, level].tolist()))) as handle:
            codes.codes_set(handle, "missingValue", _MISSING)
            values = grid.arranged(codes.codes_get_values(handle))[window]
        result[step, level] = np.where(values == _MISSING, np.nan, values)
    return result
