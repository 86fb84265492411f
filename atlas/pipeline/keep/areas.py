"""The areas that could serve a request, and their nodes."""

import hashlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import as_slice
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.pipeline.keep.index import Area, Index
from windatlas.pipeline.keep.request import Request
from windatlas.sources.axes import match_axis


class Placed(NamedTuple):
    """An area, whose nodes are `box` of `mesh`."""

    area: Area
    mesh: Mesh
    box: Box


def candidates(request: Request, index: Index) -> Iterator[Placed]:
    """The kept areas that hold all the nodes needed, and last a new one."""
    mesh, axis = request.planner.mesh, request.planner.axis
    for area in index.areas:
        has_steps = (area.step, area.phase, area.calendar) == (axis.step, axis.start % axis.step, axis.calendar)
        if has_steps and area.crs == mesh.crs and _holds(area, mesh, request.needed):
            yield _placed(area, mesh)

    x, y = mesh.x[as_slice(request.ample.columns)].tolist(), mesh.y[as_slice(request.ample.rows)].tolist()
    phase = axis.start % axis.step
    digest = hashlib.sha256(repr([mesh.crs, x, y, axis.step, phase, axis.calendar]).encode()).hexdigest()
    name = f"{len(x)}x{len(y)}-{digest[:6]}"
    if all(area.name != name for area in index.areas):
        yield _placed(
            Area(name=name, crs=mesh.crs, x=x, y=y, step=axis.step, phase=phase, calendar=axis.calendar), mesh
        )


def _holds(area: Area, mesh: Mesh, box: Box) -> bool:
    if mesh.curvilinear is not None and (area.x[-1] > mesh.x[-1] or area.y[-1] > mesh.y[-1]):
        return False
    columns = match_axis(mesh.x[as_slice(box.columns)], np.array(area.x), cyclic=mesh.in_degrees)
    rows = match_axis(mesh.y[as_slice(box.rows)], np.array(area.y), cyclic=False)
    return bool((columns >= 0).all() and (rows >= 0).all())


def _placed(area: Area, mesh: Mesh) -> Placed:
    if mesh.curvilinear is not None:  # its x and y count the nodes
        rows, columns = (range(int(numbers[0]), int(numbers[-1]) + 1) for numbers in (area.y, area.x))
        return Placed(area, mesh, Box(rows, columns))
    return Placed(area, Mesh(area.crs, np.array(area.x), np.array(area.y)), Box(range(len(area.y)), range(len(area.x))))
