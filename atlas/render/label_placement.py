"""Where to put the labels of shapes on a map, so that none hides another. All lengths are in points."""

from collections.abc import Sequence

import numpy as np
import shapely

from windatlas.core.arrays import Array

POINTS_PER_INCH = 72
_STEP = 3  # between the places that are tried
# What a fault is worth, as a distance that the label would rather move.
_ON_A_LABEL, _ON_A_LINE, _ON_A_SHAPE = 10_000, 60, 30


def label_centres(shapes: Sequence[shapely.Geometry], label_size: Array, map_size: Array) -> Array:
    """(shape, 2): within a shape that has room, or else at the nearest free place. Earlier shapes choose first.

    A label beside its shape is taken to have a straight line to the shape's `anchor`.
    """
    half = label_size / 2
    x, y = (
        np.arange(margin, length - margin + _STEP / 2, _STEP) for margin, length in zip(half, map_size, strict=True)
    )
    places = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    if not places.size:  # a map narrower than a label
        return np.array([anchor(shape) for shape in shapes]).reshape(-1, 2)
    boxes = shapely.box(*(places - half).T, *(places + half).T)
    shapely.prepare(shapes)
    touches = np.array([shapely.intersects(shape, boxes) for shape in shapes]).reshape(-1, len(boxes))
    shapes_touched, blocked = touches.sum(axis=0), np.zeros(len(places))
    taken: list[shapely.Geometry] = []
    centres = []
    for shape, touches_own in zip(shapes, touches, strict=True):
        start = anchor(shape)
        hidden = shapes_touched - (touches_own & shapely.contains(shape, boxes))
        lines = shapely.linestrings(np.stack(np.broadcast_arrays(start, places), axis=1))
        crossings = sum(shapely.intersects(other, lines) for other in taken)
        cost = np.hypot(*(places - start).T) + _ON_A_SHAPE * (hidden > 0) + _ON_A_LINE * crossings + blocked
        best = int(cost.argmin())
        centres.append(places[best])
        taken += [boxes[best], lines[best]]
        blocked += _ON_A_LABEL * (np.abs(places - places[best]) < label_size).all(axis=1)
        blocked += _ON_A_LINE * shapely.intersects(lines[best], boxes)
    return np.array(centres).reshape(-1, 2)


def anchor(shape: shapely.Geometry) -> Array:
    """A point within the shape."""
    return np.array(shape.representative_point().coords[0])
