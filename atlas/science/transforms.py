"""Applying any calibration's transform outside a build, and mixing the transforms of several places."""

from collections.abc import Sequence

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.science import kernels
from windatlas.science.climate import Transform
from windatlas.science.refinement import RefinedTransform, Refinement, cycle_terms, groups_of, refinement_of
from windatlas.science.uncertainty import CalibrationSpread


def apply(
    transform: Transform, speed: Array, direction: Array | None, seconds: Array, calendar: str
) -> tuple[Array, Array]:
    """Calibrated speed and direction (place, step) as a build gives them, at stamps in seconds since 1970."""
    if speed.shape != (len(transform.scale), len(seconds)):
        raise ValueError(f"Speeds {speed.shape} do not match {len(transform.scale)} places and {len(seconds)} stamps.")
    direction = np.full(speed.shape, np.nan) if direction is None else np.broadcast_to(direction % 360, speed.shape)
    speed, direction, scale, exponent = (
        np.array(values, np.float32, order="C") for values in (speed, direction, transform.scale, transform.exponent)
    )
    group, refinement = groups_of(direction, scale.shape[1]), refinement_of(transform)
    if refinement is None:
        return kernels.transform(speed, group, scale, exponent), direction
    if refinement.veer.size:
        direction = kernels.turn(direction, np.ascontiguousarray(refinement.veer, np.float32))
    return kernels.refine(speed, group, scale, exponent, refinement.shape, cycle_terms(seconds, calendar)), direction


def stacked(parts: Sequence[Transform]) -> RefinedTransform:
    """The places of transforms of one kind, in order."""
    spreads = [part.spread for part in parts if part.spread]
    refinements = [refinement for part in parts if (refinement := refinement_of(part))]
    return RefinedTransform(
        scale=np.concatenate([part.scale for part in parts]),
        exponent=np.concatenate([part.exponent for part in parts]),
        spread=CalibrationSpread(*map(np.concatenate, zip(*spreads, strict=True))) if spreads else None,
        refinement=Refinement(*map(np.concatenate, zip(*refinements, strict=True))) if refinements else None,
    )


def blend(transform: Transform, weights: Array) -> RefinedTransform:
    """For each cell, the places' transforms mixed by `weights` (cell, place), which sum to at most 1.

    The mix is geometric: ln U' = sum(w ln U'_place) + (1 - sum(w)) ln U, exactly so below the knees. A place without
    a fit corrects nothing. Places share their weather, so their standard errors add up, and not their variances.
    """
    weights = np.where(np.isfinite(transform.scale).all(axis=1), weights, 0.0)
    total = weights.sum(axis=1, keepdims=True)
    shares = np.nan_to_num(ratio(weights, total))

    spread = None
    if found := transform.spread:
        spread = CalibrationSpread(
            of_mean=_mix(found.of_mean, weights),
            of_exponent=_mix(found.of_exponent, weights),
            correlation=_mix(found.correlation, shares),
            of_month=_mix(found.of_month, weights),
            months=np.rint(_mix(found.months, shares)),
        )
    refinement = None
    if fitted := refinement_of(transform):
        knee = np.exp(_mix(np.log(fitted.knee), shares))
        refinement = Refinement(
            _mix(fitted.cycles, weights), knee, _mix(fitted.bend, weights), _mix(fitted.veer, weights)
        )
    scale = np.exp(_mix(np.log(transform.scale), weights))
    return RefinedTransform(scale, 1 + _mix(transform.exponent - 1, weights), spread, refinement)


def _mix(values: Array, weights: Array) -> Array:
    """(cell, ...) from (place, ...). Not a matrix product, whose rounding changes with the tile and spreads NaN."""
    mixed = np.zeros((len(weights), *values.shape[1:]))
    for place, value in enumerate(values):
        reached = weights[:, place] > 0
        mixed[reached] += np.multiply.outer(weights[reached, place], value)
    return mixed
