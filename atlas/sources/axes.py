"""The one mesh and the one even time axis that all of a record's files are put on."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, HOUR, TimeAxis, describe_step, iso
from windatlas.geo import crs as crs_
from windatlas.geo.mesh import SAME_PLACE, Mesh
from windatlas.sources.cf.fields import Field
from windatlas.sources.cf.horizontal import Plane
from windatlas.sources.cf.times import NO_STAMP, monthly_means_error
from windatlas.sources.formats import wrf

_MAX_AXIS_NODES = 100_000
_COARSEST_DEGREES = 2.6  # between files of one node; further apart they are sites, and no grid

MAX_STEPS = 20_000_000  # 380 years of 10-minute values

_STEADY_RUN = 24  # this many equal intervals in a row are a time step, and not gaps


def common_mesh(fields: Sequence[Field]) -> Mesh:
    """Put the fields' nodes on one mesh. Files may each hold a part of it, as DOWA's do, if they share a spacing."""
    by_plane: dict[tuple[str, bytes, bytes], Field] = {}
    for field in fields:
        by_plane.setdefault((field.plane.crs, field.plane.x.tobytes(), field.plane.y.tobytes()), field)
    parts = list(by_plane.values())
    if len(parts) > 1:
        _refuse_moving_nest(fields)
    mesh = merged_mesh([field.plane for field in parts])

    for field in parts:
        fits_in = len(parts) == 1 or not (_is_interleaved(mesh, field.plane) or _has_holes(mesh, field.plane))
        if not (fits_in and _same_system(field.plane, parts[0].plane)):
            other = parts[-1] if field is parts[0] else parts[0]
            raise InputError(
                f"{field.name} in {field.file} and {other.name} in {other.file} are on different grids. "
                "Download them on the same one, or make an atlas of each."
            )
    return mesh


def merged_mesh(planes: Sequence[Plane]) -> Mesh:
    """Make the mesh that has the nodes of all planes, in ascending order."""
    first = planes[0]
    in_degrees = first.curvilinear is None and crs_.in_degrees(first.crs)
    x = _merged_axis([plane.x for plane in planes], in_degrees, cyclic=in_degrees)
    y = _merged_axis([plane.y for plane in planes], in_degrees, cyclic=False)
    return Mesh(first.crs, _filled(x), _filled(y), first.curvilinear)


def stored_indices(mesh: Mesh, plane: Plane) -> tuple[Array, Array]:
    """Find each row and each column of the mesh in a file's plane, as its index there or -1."""
    return match_axis(mesh.y, plane.y, cyclic=False), match_axis(mesh.x, plane.x, cyclic=mesh.in_degrees)


def _finest_spacing(axes: Sequence[Array]) -> float | None:
    return min((np.abs(np.diff(axis)).min() for axis in axes if len(axis) > 1), default=None)


def _merged_axis(axes: Sequence[Array], in_degrees: bool, cyclic: bool) -> Array:
    """Merge coordinates into one ascending axis. A `cyclic` one may run on beyond 180°."""
    values = np.concatenate(axes)
    values = np.sort(crs_.wrap_longitude(values) if cyclic else values)
    spacing = _finest_spacing(axes)
    between_lone_nodes = 1e-4 if in_degrees else 1.0
    tolerance = between_lone_nodes if spacing is None else SAME_PLACE * spacing
    values = values[np.diff(values, prepend=-np.inf) > tolerance]
    if cyclic:
        gaps = np.diff(values, append=values[0] + 360)
        if gaps.max() > 1.01 * gaps[-1]:  # the area lies over 180, so it starts after its widest gap
            start = int(gaps.argmax()) + 1
            values = np.concatenate([values[start:], values[:start] + 360])
    return values.round(9)


def _filled(axis: Array) -> Array:
    """Add the nodes that an even axis skips, so that nothing is interpolated across a hole."""
    if len(axis) < 3:
        return axis
    cells = np.diff(axis) / np.diff(axis).min()
    if np.abs(cells - cells.round()).max() > 0.1 or cells.sum() > _MAX_AXIS_NODES:
        return axis
    positions = np.concatenate([[0], cells.round().cumsum()])
    return np.interp(np.arange(positions[-1] + 1), positions, axis)


def match_axis(nodes: Array, stored: Array, cyclic: bool) -> Array:
    """Find each of `nodes` among the `stored` coordinates, as its index or -1. Longitudes are `cyclic`."""
    spacing = _finest_spacing([nodes, stored])
    tolerance = max(1e-4, 1e-6 * float(np.abs(stored).max())) if spacing is None else 2 * SAME_PLACE * spacing
    if cyclic:
        nodes, stored = (nodes + tolerance) % 360, (stored + tolerance) % 360
    order = np.argsort(stored, kind="stable")
    nearest = order[np.searchsorted(stored[order], nodes - tolerance).clip(0, len(stored) - 1)]
    return np.where(np.abs(stored[nearest] - nodes) <= tolerance, nearest, -1)


def _is_interleaved(mesh: Mesh, plane: Plane) -> bool:
    """Tell whether nodes of other files lie between those of this one."""
    return any((np.diff(np.flatnonzero(indices >= 0)) > 1).any() for indices in stored_indices(mesh, plane))


def _has_holes(mesh: Mesh, plane: Plane) -> bool:
    """Tell whether the merged axes are too uneven, or lone nodes too far apart, to be one grid."""
    coarsest = _COARSEST_DEGREES * (1 if mesh.in_degrees else crs_.METRES_PER_DEGREE)
    for merged, stored in ((mesh.x, plane.x), (mesh.y, plane.y)):
        gaps = np.diff(merged)
        if gaps.size and (gaps.max() > 1.5 * gaps.min() or (len(stored) == 1 and gaps.max() > coarsest)):
            return True
    return False


def _same_system(plane: Plane, other: Plane) -> bool:
    """Tell whether the x and y of two planes mean the same places."""
    if plane.crs != other.crs:
        return False
    if plane.curvilinear is None or other.curvilinear is None:
        return plane.curvilinear is other.curvilinear
    first, second = plane.curvilinear.latitude, other.curvilinear.latitude
    if first.shape != second.shape:
        return False
    eastward = crs_.wrap_longitude(plane.curvilinear.longitude - other.curvilinear.longitude)
    return np.allclose(first, second, atol=1e-4) and np.allclose(eastward, 0, atol=1e-3)


def _refuse_moving_nest(fields: Sequence[Field]) -> None:
    """Refuse a WRF nest that moves between files.

    Tiles of an area share their steps, while such a nest is in one place at each step.
    """
    places: dict[int, set[tuple[float, float]]] = defaultdict(set)
    nest = [field for field in fields if field.name in wrf.WINDS and field.plane.x_dimension == wrf.X_DIMENSION]
    for field in nest:
        if field.stamps:
            places[int(field.stamps.seconds[0])].add((field.plane.x[0], field.plane.y[0]))
    if len({field.shape[-2:] for field in nest}) != 1 or any(len(corners) > 1 for corners in places.values()):
        return
    first = nest[0]
    for field in nest:
        pairs = (first.plane.x, field.plane.x), (first.plane.y, field.plane.y)
        if any(match_axis(*pair, cyclic=False).min() < 0 for pair in pairs):
            raise InputError(
                f"The grid moves between {first.file} and {field.file}, as a moving nest does. "
                "Use a fixed domain, such as the nest's parent, or regrid it to one."
            )


def even_axis(seconds: Array, calendar: str, origin: str) -> tuple[TimeAxis, list[str]]:
    """Find the even time axis of ascending, distinct stamps, and the notes that a user should read about it.

    Where the step changes within the record, the longest step is kept throughout: otherwise the denser years would
    count for more, and show higher maxima.
    """
    if len(seconds) == 1:
        return TimeAxis(start=int(seconds[0]), step=HOUR, count=1, calendar=calendar), []
    _refuse_if_sparse(seconds, origin)
    intervals = np.diff(seconds)
    run_starts, run_steps = _steady_runs(seconds)
    steps = np.unique(run_steps).tolist()
    if steps:
        step = math.lcm(*steps)
        anchor = int(run_starts[run_steps.argmax()])
        misfits = run_starts[(run_starts - anchor) % run_steps != 0]
    else:
        step = int(np.gcd.reduce(intervals))
        anchor = int(seconds[0])
        is_too_fine = step < intervals.min() / 2
        misfits = seconds[1:][is_too_fine & (intervals % intervals.min() != 0)]
    if misfits.size:
        raise InputError(
            f"The time stamps in {origin} do not follow one regular time step: {iso(anchor, calendar)} does not fit "
            f"with {iso(misfits[0], calendar)}. Do not mix products in one record."
        )

    on_axis = seconds[(seconds - anchor) % step == 0]
    count = int(on_axis[-1] - on_axis[0]) // step + 1
    if count > MAX_STEPS:
        raise InputError(
            f"{origin} spans {count:,} steps of {describe_step(step)}; the limit is {MAX_STEPS:,}. Look for a wrong "
            "time stamp, or give fewer files."
        )
    notes = []
    if len(steps) > 1:
        notes.append(
            f"The time step of {origin} changes ({', '.join(map(describe_step, steps))}). A step of "
            f"{describe_step(step)} is used throughout, so that every year counts alike."
        )
    elif left_out := len(seconds) - len(on_axis):
        notes.append(
            f"{left_out} time stamps of {origin} do not fall on its time step of {describe_step(step)}, and are left "
            "out."
        )
    return TimeAxis(start=int(on_axis[0]), step=step, count=count, calendar=calendar), notes


def _refuse_if_sparse(seconds: Array, origin: str) -> None:
    """Refuse monthly means, and any record with less than one value a day."""
    # Monthly means may come by hour of the day: up to 24 stamps on one day of each month.
    days = np.unique(seconds // DAY)
    if len(days) > 1 and np.median(np.diff(days)) >= 27 and (len(days) > 2 or len(seconds) <= 48):
        raise monthly_means_error(origin)
    shortest = int(np.diff(seconds).min())
    if shortest > DAY:
        raise InputError(
            f"{origin} has a value every {describe_step(shortest)}, too few for a wind distribution. "
            "Download hourly or 6-hourly values."
        )


def _steady_runs(seconds: Array) -> tuple[Array, Array]:
    """Find the first stamp and the step of each long run of equal intervals."""
    intervals = np.diff(seconds)
    starts = np.flatnonzero(np.diff(intervals, prepend=0))
    lengths = np.diff(starts, append=len(intervals))
    starts = starts[(lengths >= _STEADY_RUN) & (intervals[starts] <= DAY)]
    return seconds[starts], intervals[starts]


def steps_on(axis: TimeAxis, seconds: Array) -> Array:
    """Find the step of each stamp on an axis, or -1 for one that is not on it."""
    since_start = np.where(seconds == NO_STAMP, axis.start - axis.step, seconds) - axis.start
    step, remainder = np.divmod(since_start, axis.step)
    return np.where((remainder == 0) & (step >= 0) & (step < axis.count), step, -1)
