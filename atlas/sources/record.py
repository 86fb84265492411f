"""A record: all the files that a user names, as one mesh, one time axis and a set of channels."""

import math
import uuid
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import IO

import numpy as np

from windatlas.core.arrays import Array, ceil_div, spans
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, TimeAxis
from windatlas.geo import crs as crs_
from windatlas.geo.mesh import SAME_PLACE, Mesh
from windatlas.settings import RecordSettings
from windatlas.sources.cf.fields import Channel, Field, Findings
from windatlas.sources.cf.horizontal import Plane
from windatlas.sources.cf.recognise import Recogniser
from windatlas.sources.cf.times import NO_STAMP, even_axis
from windatlas.sources.formats.files import SourceFile, find_files, store_version
from windatlas.sources.formats.opening import members, open_bytes, opened

_CONCURRENT_OPENINGS = 32
_MAX_AXIS_NODES = 100_000
_COARSEST_DEGREES = 2.6  # between files of one node; further apart they are sites, and no grid


@dataclass(frozen=True)
class Inventory:
    """What was found in the files, before anything is asked of it. `role` is the table in the settings."""

    role: str
    settings: RecordSettings
    files: list[SourceFile]
    findings: Findings

    @property
    def origin(self) -> str:
        more = len(self.files) - 1
        return f"{self.files[0]}" + (f" (and {more} more file{'s' * (more > 1)})" if more else "")

    @cached_property
    def channels(self) -> set[Channel]:
        return {channel for field in self.findings.fields for channel in field.channels}

    def refusal(self, wanted: str, quantities: Iterable[str], remedy: str = "") -> InputError:
        """Says that `wanted` is not there, why what looked like it will not do, and what is there instead."""
        holdings = [f"{name} ({text})" if text else name for name, text in self.findings.holdings.items()]
        more = f", and {len(holdings) - 30} more" if len(holdings) > 30 else ""
        problems = dict.fromkeys(p.text for p in self.findings.problems if p.quantity in set(quantities))
        lines = [f"No usable {wanted} in {self.origin}.", *(f"  {text}." for text in problems)]
        return InputError(
            "\n".join([*lines, f"It holds: {', '.join(holdings[:30]) or 'no data'}{more}. {remedy}".strip()])
        )


def take_inventory(role: str, settings: RecordSettings) -> Inventory:
    files = find_files(settings.url, settings.storage_options, settings.group)
    total, opening = Findings(), uuid.uuid4().hex
    for file, stream in _with_streams(files):
        for member in members(file, stream) if stream else [replace(file, index=opening)]:
            with opened(member, stream) as contents:
                found = Recogniser(member, contents, settings).findings()
            total.fields += found.fields
            total.problems += found.problems
            total.holdings |= found.holdings
            total.remarks |= found.remarks
            total.frames += found.frames

    inventory = Inventory(role, settings, files, total)
    for entry in settings.variables:
        if entry.name not in total.holdings:
            raise inventory.refusal(f"variable {entry.name!r}", (), f"Correct {role}.variables.")
    overridden = {channel for field in total.fields if field.named_by_user for channel in field.channels}
    total.fields = [f for f in total.fields if f.named_by_user or not overridden.issuperset(f.channels)]
    return inventory


def _with_streams(files: Sequence[SourceFile]) -> Iterator[tuple[SourceFile, IO[bytes] | None]]:
    """HDF5 parses one file at a time, but their starts can be fetched together."""
    with ThreadPoolExecutor(_CONCURRENT_OPENINGS) as pool:
        for batch in spans(len(files), _CONCURRENT_OPENINGS):
            group = files[batch.start : batch.stop]
            streams = list(pool.map(lambda file: open_bytes(file) if file.kind == "file" else None, group))
            try:
                yield from zip(group, streams, strict=True)
            finally:
                for stream in filter(None, streams):
                    stream.close()


@dataclass(frozen=True)
class Record:
    """`mean_window` is set where values are means over a day: its start and end, relative to the stamp."""

    role: str
    origin: str
    fields: list[Field]
    mesh: Mesh
    axis: TimeAxis
    mean_window: tuple[int, int] | None
    notes: list[str]

    @cached_property
    def inputs(self) -> list[dict[str, str | int]]:
        """The files in use, so described that a change in any of them shows."""
        chunks: dict[SourceFile, dict[str, int]] = {}
        for field in self.fields:
            count = math.prod(map(ceil_div, field.shape, field.chunks or field.shape))
            chunks.setdefault(replace(field.file, member=None), {})[field.name] = count
        return [
            {
                "url": str(file),
                "size": file.size,
                "version": store_version(file, own) if file.kind == "zarr" else file.version,
            }
            for file, own in chunks.items()
        ]


def assemble(inventory: Inventory, channels: Iterable[Channel], timed_by: Iterable[Channel] = ()) -> Record:
    """The record of these channels, on all the stamps that any file has for them, or for `timed_by` if given."""
    wanted, origin = set(channels), inventory.origin
    fields = [field for field in inventory.findings.fields if wanted.intersection(field.channels)]
    leading = set(timed_by) or wanted
    timed = [field for field in fields if leading.intersection(field.channels)]
    stamps = list({id(field.stamps): field.stamps for field in timed if field.stamps}.values())
    calendars = {own.calendar for own in stamps}
    if len(calendars) > 1:
        raise InputError(f"{origin} mixes the calendars {', '.join(sorted(calendars))}. Keep the files of one model.")
    seconds = np.unique(np.concatenate([own.seconds for own in stamps]))
    seconds = seconds[seconds != NO_STAMP]
    if not seconds.size:
        raise InputError(f"{origin} has no valid time stamp. Download it again.")
    axis, notes = even_axis(seconds, calendars.pop(), origin)
    notes += dict.fromkeys(field.caution for field in timed if field.caution)

    is_mean = inventory.settings.time_mean
    window = None
    if axis.step == DAY and (any(field.is_mean for field in timed) if is_mean is None else is_mean):
        window = stamps[0].window or (-(axis.start % DAY), DAY - axis.start % DAY)
    return Record(inventory.role, origin, fields, _common_mesh(fields), axis, window, notes)


def mesh_of(plane: Plane) -> Mesh:
    return _merged_mesh([plane])


def _merged_mesh(planes: Sequence[Plane]) -> Mesh:
    in_degrees = planes[0].curvilinear is None and crs_.in_degrees(planes[0].crs)
    x = _merged([plane.x for plane in planes], in_degrees, cyclic=in_degrees)
    y = _merged([plane.y for plane in planes], in_degrees, cyclic=False)
    return Mesh(planes[0].crs, _filled(x), _filled(y), planes[0].curvilinear)


def _filled(axis: Array) -> Array:
    """With the nodes that an even axis skips, so that nothing is interpolated across a hole."""
    if len(axis) < 3:
        return axis
    steps = np.diff(axis) / np.diff(axis).min()
    if np.abs(steps - steps.round()).max() > 0.1 or steps.sum() > _MAX_AXIS_NODES:
        return axis
    counts = np.concatenate([[0], steps.round().cumsum()])
    return np.interp(np.arange(counts[-1] + 1), counts, axis)


def _common_mesh(fields: Sequence[Field]) -> Mesh:
    """Files may each hold a part of the area, as DOWA's do, but must share their spacing."""
    planes: dict[tuple[str, bytes, bytes], tuple[Plane, Field]] = {}
    for field in fields:
        planes.setdefault((field.plane.crs, field.plane.x.tobytes(), field.plane.y.tobytes()), (field.plane, field))
    (first, first_field), *_ = planes.values()
    mesh = _merged_mesh([plane for plane, _ in planes.values()])

    for plane, field in planes.values():
        own = (match_axis(mesh.x, plane.x, mesh.in_degrees), match_axis(mesh.y, plane.y, False))
        interleaved = len(planes) > 1 and (any(_skips_nodes(found >= 0) for found in own) or _has_holes(mesh, plane))
        if interleaved or plane.crs != first.crs or not _same_nodes(plane, first):
            other = first_field if field is not first_field else list(planes.values())[-1][1]
            raise InputError(
                f"{field.name} in {field.file} and {other.name} in {other.file} are on different grids. "
                "Download them on the same one, or make an atlas of each."
            )
    return mesh


def _has_holes(mesh: Mesh, plane: Plane) -> bool:
    coarsest = _COARSEST_DEGREES * (1 if mesh.in_degrees else crs_.METRES_PER_DEGREE)
    for merged, own in ((mesh.x, plane.x), (mesh.y, plane.y)):
        gaps = np.diff(merged)
        if gaps.size and (gaps.max() > 1.5 * gaps.min() or (len(own) == 1 and gaps.max() > coarsest)):
            return True
    return False


def _skips_nodes(present: Array) -> bool:
    return bool(np.count_nonzero(np.diff(present.astype(int), prepend=0) == 1) > 1)


def _same_nodes(plane: Plane, other: Plane) -> bool:
    a, b = plane.curvilinear, other.curvilinear
    if a is None or b is None:
        return a is b
    return a.latitude.shape == b.latitude.shape and np.allclose(a.latitude, b.latitude, atol=1e-4)


def _merged(axes: Sequence[Array], in_degrees: bool, cyclic: bool) -> Array:
    values = np.concatenate(axes)
    values = np.sort(crs_.wrapped(values) if cyclic else values)
    spacing = [np.abs(np.diff(axis)).min() for axis in axes if len(axis) > 1]
    tolerance = SAME_PLACE * min(spacing) if spacing else (1e-4 if in_degrees else 1.0)
    values = values[np.diff(values, prepend=-np.inf) > tolerance]
    if cyclic:
        gaps = np.diff(values, append=values[0] + 360)
        if gaps.max() > 1.01 * gaps[-1]:  # the area lies over 180, so it starts after its widest gap
            start = int(gaps.argmax()) + 1
            values = np.concatenate([values[start:], values[:start] + 360])
    return values.round(9)


def match_axis(nodes: Array, stored: Array, cyclic: bool) -> Array:
    """For each of a mesh's `nodes`, its index among a file's `stored` coordinates, or -1."""
    spacing = [np.abs(np.diff(axis)).min() for axis in (nodes, stored) if len(axis) > 1]
    tolerance = 2 * SAME_PLACE * min(spacing) if spacing else max(1e-4, 1e-6 * float(np.abs(stored).max()))
    if cyclic:
        nodes, stored = ((axis + tolerance) % 360 for axis in (nodes, stored))
    order = np.argsort(stored, kind="stable")
    index = order[np.searchsorted(stored[order], nodes - tolerance).clip(0, len(stored) - 1)]
    return np.where(np.abs(stored[index] - nodes) <= tolerance, index, -1)
