"""Calibration: KNMI's Weibull transformation, applying any transform, and spreading fits between places.

The transformation gives a long record the distribution of a short, better one. With Weibull fits (a_e, k_e) to the
source and (a_o, k_o) to the reference on the instants that both have, U' = a_o (U / a_e)^(k_e / k_o).
Source: KNMI, section 1.2.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.science import kernels, weibull
from windatlas.science.climate import Transform
from windatlas.science.refinement import RefinedTransform, Refinement, cycle_terms, groups_of, refinement_of
from windatlas.science.uncertainty import CalibrationSpread, calibration_spread
from windatlas.science.weibull import TOP_SPEED, SpeedHistogram, bin_count

MIN_PAIRS = 300
MIN_SECTOR_PAIRS = 50
SECTOR_EXPONENT_RANGE = 1.15  # the factor by which a sector's exponent may differ from that of all sectors
_FAR_BEYOND = 1.3  # times the reference's largest speed
_EXCESS_LIFT = 1.1  # times the factor by which the reference exceeds the source

_SAME_PLACE = 1e-9  # of the radius


class ReferenceWinds(NamedTuple):
    """What a reference shows of the strong winds in each cell, to check a calibrated record against."""

    largest: Array  # m/s
    lift: Array  # its mean over the source's, or its largest speed over the source's, whichever is more

    @classmethod
    def of(cls, source: Array, reference: Array) -> "ReferenceWinds":
        """Summarise paired speeds (cell, pair) in m/s, which have NaN in the same places."""
        totals = (np.nansum(speed, axis=1, dtype=float) for speed in (reference, source))
        largest, of_source = (np.fmax.reduce(speed, axis=1) for speed in (reference, source))
        return cls(largest, np.fmax(ratio(*totals), ratio(largest, of_source)))

    def exceeds_reference(self, source_largest: Array, calibrated_largest: Array) -> Array:
        """Mark the cells whose largest speed is raised more than the reference supports, to far beyond the reference's.

        Both must hold, since a long record has greater storms than a short reference, whatever the transform.
        """
        is_lifted = calibrated_largest > _EXCESS_LIFT * self.lift * source_largest
        return np.asarray(is_lifted & (calibrated_largest > _FAR_BEYOND * self.largest))


@runtime_checkable
class HasReferenceWinds(Protocol):
    """A transform whose largest winds the build checks against its reference's."""

    @property
    def reference_winds(self) -> ReferenceWinds: ...


class Calibration(NamedTuple):
    """The fitted transform U' = scale * U^exponent, in m/s, of each cell.

    The parameters are (cell, group): one group for all directions, or one a sector followed by the
    all-sector fit, which serves steps without a direction.
    """

    scale: Array
    exponent: Array
    error: Array  # (cell,) cross-validated error of the mean, percent
    pairs: Array  # (cell,)
    spread: CalibrationSpread
    reference_winds: ReferenceWinds

    @classmethod
    def joined(cls, parts: Sequence["Calibration"]) -> "Calibration":
        """Join the cells of several fits, in order."""
        *arrays, spreads, winds = zip(*parts, strict=True)
        scale, exponent, error, pairs = map(np.concatenate, arrays)
        spread = CalibrationSpread(*map(np.concatenate, zip(*spreads, strict=True)))
        reference_winds = ReferenceWinds(*map(np.concatenate, zip(*winds, strict=True)))
        return cls(scale, exponent, error, pairs, spread, reference_winds)


def transformation(source: weibull.Weibull, reference: weibull.Weibull) -> tuple[Array, Array]:
    """Give the scale and the exponent of U' = scale * U^exponent that turn one Weibull distribution into another.

    The exponent is k_source / k_reference, and the scale is a_reference / a_source^exponent.
    """
    exponent = source.shape / reference.shape
    return reference.scale / source.scale**exponent, exponent


def calibrate(
    source: Array, reference: Array, sector: Array, month: Array, sectors: int, estimator: weibull.Estimator
) -> Calibration:
    """Fit the Weibull transformation of each cell, and estimate its errors.

    A sector with under MIN_SECTOR_PAIRS takes the fit of all sectors, and a cell with under MIN_PAIRS gets NaN. The
    error is the rms of two trials that calibrate on alternate months and predict the mean of the others.

    Parameters
    ----------
    source, reference
        Paired speeds (cell, pair) in m/s, as float32.
    sector
        The sector (cell, pair) of the source's direction, as int32. It is `sectors` for none, and 0 if there is one.
    month
        The month (pair,) of each pair, ascending.
    sectors
        The number of sectors that get a fit of their own.
    estimator
        How the Weibull distributions are fitted.
    """
    unpaired = np.isnan(source) | np.isnan(reference)
    source, reference = (np.where(unpaired, np.float32("nan"), speed) for speed in (source, reference))
    groups = sectors + 1 if sectors > 1 else 1
    month = np.unique(month, return_inverse=True)[1].astype(np.int32)
    group = month % np.int32(2) * np.int32(groups) + sector

    bins = bin_count(weibull.bins_per_unit(estimator))
    source_sums, reference_sums = (
        kernels.bin_speeds(speed, group, 2 * groups, bins, TOP_SPEED).reshape(-1, 2, groups, bins, 3)
        for speed in (source, reference)
    )
    scale, exponent = _fit(source_sums.sum(axis=1), reference_sums.sum(axis=1), estimator)
    pairs = source_sums[..., 0].sum(axis=(1, 2, 3))
    too_few = pairs < MIN_PAIRS
    scale[too_few] = exponent[too_few] = np.nan

    by_fold = _fit(source_sums, reference_sums, estimator)
    of_other_fold = (parameter[:, ::-1].reshape(len(source), -1).astype(np.float32) for parameter in by_fold)
    predicted = kernels.transform(source, group, *of_other_fold)
    calibrated = kernels.transform(source, sector, scale.astype(np.float32), exponent.astype(np.float32))
    tested, fitted, target = (kernels.sum_by_group(speed, month) for speed in (predicted, calibrated, reference))
    errors = [ratio(tested[:, fold::2, 1].sum(axis=1), target[:, fold::2, 1].sum(axis=1)) - 1 for fold in (0, 1)]
    error = 100 * np.sqrt(np.mean(np.square(errors), axis=0))
    untested = np.isnan(scale[:, -1]) | (tested[..., 0].sum(axis=1) < pairs)
    spread, winds = calibration_spread(fitted, target), ReferenceWinds.of(source, reference)
    return Calibration(scale, exponent, np.where(untested, np.nan, error), pairs, spread, winds)


def _fit(source: Array, reference: Array, estimator: weibull.Estimator) -> tuple[Array, Array]:
    """Fit the scale and the exponent (..., group) to the sums (..., group, bin, 3) of two histograms."""

    def between(source: Array, reference: Array) -> tuple[Array, Array]:
        return transformation(*(weibull.fit(SpeedHistogram(sums), estimator) for sums in (source, reference)))

    overall = between(source.sum(axis=-3, keepdims=True), reference.sum(axis=-3, keepdims=True))
    if source.shape[-3] == 1:
        return overall
    scale, exponent = _bounded(*between(source, reference), overall[1], source, reference)
    is_fitted = (source[..., 0].sum(axis=-1) >= MIN_SECTOR_PAIRS) & np.isfinite(scale)
    is_fitted[..., -1] = False
    return np.where(is_fitted, scale, overall[0]), np.where(is_fitted, exponent, overall[1])


def _bounded(scale: Array, exponent: Array, overall: Array, source: Array, reference: Array) -> tuple[Array, Array]:
    """Hold the sectors' exponents near the `overall` one: a few light winds say little of a sector's storms.

    Where an exponent b is moved, the scale becomes sum(reference) / sum(source^b), which keeps the sector's mean.
    """
    bounded = exponent.clip(overall / SECTOR_EXPONENT_RANGE, overall * SECTOR_EXPONENT_RANGE)
    is_moved = np.abs(bounded - exponent) > 0
    powered = _sum_of_powers(SpeedHistogram(source[is_moved]), bounded[is_moved][:, None])
    scale = scale.copy()
    scale[is_moved] = ratio(reference[is_moved][..., 1].sum(axis=-1), powered)
    return scale, np.where(is_moved, bounded, exponent)


def _sum_of_powers(speeds: SpeedHistogram, power: Array) -> Array:
    """Compute sum(U^b) from a histogram.

    In a bin with the mean m and the variance v, mean(U^b) = m^b (1 + b (b - 1) v / 2 m^2) to second order.
    """
    relative_variance = np.nan_to_num(ratio(speeds.sums[..., 2], speeds.weights * speeds.bin_means**2) - 1)
    means = speeds.bin_means**power * (1 + power * (power - 1) / 2 * relative_variance)
    return np.asarray((speeds.weights * means).sum(axis=-1))


def apply(
    transform: Transform, speed: Array, direction: Array | None, seconds: Array, calendar: str
) -> tuple[Array, Array]:
    """Calibrate whole series as a build does.

    Parameters
    ----------
    transform
        The fit of each place.
    speed, direction
        The source's wind (place, step), in m/s and degrees. Without directions, the all-sector fit serves.
    seconds, calendar
        The stamps (step,) in seconds since 1970, and their calendar, which a refined fit's cycles need.

    Returns
    -------
    speed, direction
        The calibrated wind (place, step), as float32.
    """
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


def join_transforms(parts: Sequence[Transform]) -> RefinedTransform:
    """Join the places of several transforms of one kind, in order."""
    spreads = [part.spread for part in parts if part.spread]
    refinements = [refinement for part in parts if (refinement := refinement_of(part))]
    return RefinedTransform(
        scale=np.concatenate([part.scale for part in parts]),
        exponent=np.concatenate([part.exponent for part in parts]),
        spread=CalibrationSpread(*map(np.concatenate, zip(*spreads, strict=True))) if spreads else None,
        refinement=Refinement(*map(np.concatenate, zip(*refinements, strict=True))) if refinements else None,
    )


def blend(transform: Transform, weights: Array) -> RefinedTransform:
    """Mix the transforms of some places into one for each cell.

    The mix is geometric: ln U' = sum(w ln U'_place) + (1 - sum(w)) ln U, exactly so below the knees. A place without
    a fit corrects nothing. Places share their weather, so their standard errors add up, and not their variances.

    Parameters
    ----------
    transform
        The fit of each place.
    weights
        The weights w (cell, place), which sum to at most 1 in each cell.
    """
    weights = np.where(np.isfinite(transform.scale).all(axis=1), weights, 0.0)
    total = weights.sum(axis=1, keepdims=True)
    shares = np.nan_to_num(ratio(weights, total))

    spread = None
    if of_places := transform.spread:
        spread = CalibrationSpread(
            of_mean=_mix(of_places.of_mean, weights),
            of_exponent=_mix(of_places.of_exponent, weights),
            correlation=_mix(of_places.correlation, shares),
            of_month=_mix(of_places.of_month, weights),
            months=np.rint(_mix(of_places.months, shares)),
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
    """Mix values (place, ...) into (cell, ...). A matrix product would spread NaN, and round differently by tile."""
    mixed = np.zeros((len(weights), *values.shape[1:]))
    for place, value in enumerate(values):
        reached = weights[:, place] > 0
        mixed[reached] += np.multiply.outer(weights[reached, place], value)
    return mixed


def distance_weights(distance: Array, radius: float) -> Array:
    """Compute how far a fit at each site counts at each place.

    With r = distance / radius, sites share in proportion to ((1 - r) / r)^2, and together weigh (1 - r^2)^2 of the
    nearest. So a site has all the weight at its place and none from the radius on, and no weight has a step.
    Source of the shares: Franke and Nielson (1980), Int. J. Numer. Methods Eng. 15, after Shepard (1968).

    Parameters
    ----------
    distance
        The distances (place, site), in the units of `radius`.
    radius
        The distance at which a site's weight has faded to nothing.

    Returns
    -------
    Array
        The weights (place, site).
    """
    r = np.nan_to_num(distance / radius, nan=1).clip(_SAME_PLACE, 1)
    closeness = ((1 - r) / r) ** 2
    total = closeness.sum(axis=1, keepdims=True)
    strength = (1 - r.min(axis=1, keepdims=True) ** 2) ** 2
    return np.asarray(strength * closeness / np.where(total > 0, total, 1))


def height_weights(levels: Array, height: float) -> Array:
    """Weigh ascending `levels` at a height, both in m: linearly in ln z between them, and the nearest alone beyond."""
    return np.array([np.interp(np.log(height), np.log(levels), unit) for unit in np.eye(len(levels))])
