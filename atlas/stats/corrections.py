"""Correct a long record by a short, better one: a build's calibration, and measure-correlate-predict."""

import calendar
import numbers
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from windatlas.calibration import find_method
from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.core.timeaxis import DAY, HOUR, TimeAxis, describe_step
from windatlas.layers import Layer, Scope, declaration, supported
from windatlas.science import calibration, kernels
from windatlas.science import mcp as transfers
from windatlas.science.calibration import MIN_PAIRS
from windatlas.science.directions import components, direction_of, sector_centres
from windatlas.science.grouping import NO_GROUP, Availability, sector_of
from windatlas.science.longterm import correlation
from windatlas.science.refined import SECTORS, PairTimes, fit_refined
from windatlas.science.refinement import RefinedTransform, Refinement, groups_of, refinement_of
from windatlas.science.timeseries import Windows, concurrent_steps
from windatlas.stations import WEAK_CORRELATION
from windatlas.stats.inputs import TIME, Labelled, Timeline, TimeSeries
from windatlas.stats.places import as_layers, layer_settings, layer_sizes, map_places, refuse_clashes
from windatlas.stats.stepwise import SPEED_ATTRIBUTES

_MAX_SECTORS = 36
# There is one group for all directions, or one for each sector followed by that for steps without a direction.
_GROUP = "direction_group"
_TERM, _VEER_SECTOR = "cycle_term", "veer_sector"
_DIRECTION_ATTRIBUTES = {"standard_name": "wind_from_direction", "units": "degree"}
_MCP_BY_SECTOR = {
    "offset": {"long_name": "Offset in U' = offset + scale U^exponent", "units": declaration.SPEED},
    "scale": {"long_name": "Scale in U' = offset + scale U^exponent", "units": "1"},
    "exponent": {"long_name": "Exponent in U' = offset + scale U^exponent", "units": "1"},
}
_MCP_OVERALL = {
    "pairs": {"long_name": "Concurrent steps", "units": "1"},
    "correlation": {"long_name": "Pearson's r of the concurrent speeds", "units": "1"},
    "mean_error": {"long_name": "Cross-validated error of the mean speed", "units": "percent"},
    "power_density_error": {"long_name": "Cross-validated error of the power density", "units": "percent"},
    "step_error": {"long_name": "Cross-validated rms error of single steps", "units": declaration.SPEED},
}


@dataclass(frozen=True, eq=False)
class _FittedRelation:
    """What both kinds of fit hold. `_coefficients` has the arrays that the science applies, at each place."""

    method: str
    sectors: int
    parameters: xr.Dataset
    _coefficients: xr.Dataset = field(repr=False)

    def _applied(
        self, function: Callable[..., Mapping[str, Array]], record: TimeSeries, direction: "Labelled | None"
    ) -> xr.DataArray:
        """Run `function`, which gives an array named "result". That is labelled as the record that was fitted to."""
        coefficients = {str(name): array for name, array in self._coefficients.items()}
        record.require_same_places(coefficients["scale"], "the fit")
        directions = None if direction is None else record.companion(direction, "direction", "direction")
        inputs = {"speed": record.values, "direction": directions}
        if direction is None and self.sectors > 1:
            warn(f"The fit has {self.sectors} sectors, but without `direction` every step takes the fit to them all.")
        outputs = {"result": {TIME: len(record.seconds)}}
        return map_places(function, coefficients | inputs, outputs, core=(_GROUP, _TERM, _VEER_SECTOR))["result"]


class CalibrationFit(_FittedRelation):
    """A calibration at each place, as `calibrate` gives it.

    Attributes
    ----------
    method, sectors
        The method's name, and the number of direction sectors that were fitted.
    parameters
        The calibration's layers as in an atlas, such as ``calibration_scale``, ``calibration_exponent``,
        ``calibration_uncertainty`` and ``calibration_pairs``.
    """

    def apply(self, source: Labelled, direction: "Labelled | None" = None) -> Labelled:
        """Calibrate the source's speeds, of any period. A fit by sector needs the source's `direction` too.

        The result is ``wind_speed`` in m/s, at the times and of the type of `source`.
        """
        record = TimeSeries.of(source, "source")
        function = partial(_calibrated, record.seconds, record.calendar, 0)
        return record.labelled(self._applied(function, record, direction), "wind_speed", SPEED_ATTRIBUTES)

    def apply_to_direction(self, source: Labelled, direction: Labelled) -> Labelled:
        """Calibrate the source's directions, in degrees. Only a refined fit to both directions turns them."""
        record = TimeSeries.of(source, "source")
        function = partial(_calibrated, record.seconds, record.calendar, 1)
        return record.labelled(self._applied(function, record, direction), "wind_direction", _DIRECTION_ATTRIBUTES)


class McpFit(_FittedRelation):
    """A relation U' = max(0, offset + scale U^exponent) at each place, as `mcp` gives it.

    Attributes
    ----------
    method, sectors
        The method's name, and the number of direction sectors that were fitted.
    parameters
        ``offset``, ``scale`` and ``exponent`` by ``sector``; the number of ``pairs`` and their ``correlation``; and
        ``mean_error``, ``power_density_error`` and ``step_error``, from fitting on alternate months and predicting
        the others. The errors are NaN where either half has under 100 pairs.
    """

    def predict(self, reference: Labelled, direction: "Labelled | None" = None) -> Labelled:
        """Predict the site's speeds from the reference's, of any period. A fit by sector needs its `direction` too.

        The result is ``wind_speed`` in m/s, at the times and of the type of `reference`.
        """
        record = TimeSeries.of(reference, "reference")
        return record.labelled(self._applied(_predicted, record, direction), "wind_speed", SPEED_ATTRIBUTES)


def calibrate(
    source: Labelled,
    reference: Labelled,
    method: str = "weibull",
    *,
    source_direction: "Labelled | None" = None,
    reference_direction: "Labelled | None" = None,
    sectors: int | None = None,
    weibull_fit: str = "moments",
) -> CalibrationFit:
    """Fit the transformation that gives a long record the distribution of a short, better one.

    With Weibull fits (a_e, k_e) to the source and (a_o, k_o) to the reference on the instants that both have,
    U' = a_o (U / a_e)^(k_e / k_o) (Wijnant et al., 2014, KNMI TR-343, section 1.2). Where the two share no stamps,
    the reference is interpolated to the source's. A place with under 300 pairs gets NaN.

    Parameters
    ----------
    source, reference
        The wind speeds of the long and of the better record, in m/s or in the units of their attribute ``units``.
    method
        ``"weibull"``, or ``"refined"``, which also corrects the annual and daily cycles, the tail and the direction.
    source_direction, reference_direction
        Where the wind comes from, in degrees. The source's gives each sector a fit of its own. The reference's is
        used only by ``"refined"``.
    sectors
        The number of sectors, up to 36. Default: 12 with `source_direction`, and else 1.
    weibull_fit
        The estimator of the method ``"weibull"``, as for the function `weibull`.

    Returns
    -------
    CalibrationFit
        Its ``apply(source)`` gives the calibrated speeds, and ``parameters`` holds the calibration's layers.

    Examples
    --------
    >>> fit = calibrate(reanalysis, fine_model)
    >>> climate(fit.apply(reanalysis))
    """
    _check_method(method, _CALIBRATIONS)
    sectors = _checked_sectors(sectors, source_direction, "source_direction")
    long, short = TimeSeries.of(source, "source"), TimeSeries.of(reference, "reference")
    _check_records(long, short)
    pairing = _Instants.of(long, short)
    pairing = pairing.keeping(_with_values(pairing, long, short))

    inputs: dict[str, xr.DataArray | None] = {"target": short.values, "speed": long.values}
    if source_direction is not None:
        inputs["direction"] = long.companion(source_direction, "source_direction", "direction")
    if reference_direction is not None and source_direction is None:
        raise InputError("`reference_direction` is compared with the source's. Give `source_direction` too.")
    if reference_direction is not None and method == "refined":
        inputs["target_direction"] = short.companion(reference_direction, "reference_direction", "direction")

    axis = long.timeline.axis
    scope = Scope(
        settings=layer_settings(weibull_fit=weibull_fit),
        heights=(),
        wind=Availability(axis, axis.count_by_month(np.isin(np.arange(axis.count), pairing.steps))),
        has_direction="target_direction" in inputs,
        calibration_sectors=sectors,
    )
    layers, groups = _calibration_layers(method, scope), {_GROUP: sectors + 1 if sectors > 1 else 1}
    coefficients: dict[str, dict[str, int]] = {"scale": groups, "exponent": groups}
    if method == "refined":
        coefficients |= {"cycles": {_TERM: kernels.CYCLE_TERMS}, "knee": {}, "bend": {}}
        coefficients |= {"veer": {_VEER_SECTOR: sectors}} if scope.has_direction else {}
    outputs = coefficients | {layer.name: layer_sizes(layer, scope) for layer in layers}
    results = map_places(partial(_fit_calibration, method, pairing, scope), inputs, outputs)
    return CalibrationFit(method, sectors, as_layers(results, layers, scope), results[list(coefficients)])


def mcp(
    measured: Labelled,
    reference: Labelled,
    method: str = "variance-ratio",
    *,
    reference_direction: "Labelled | None" = None,
    sectors: int | None = None,
) -> McpFit:
    """Relate a site's measured wind to a long reference record, to predict the site's long-term wind.

    This is measure-correlate-predict. Where the stamps differ, the finer record is averaged around those of the
    coarser, over one step but at most an hour, so a stamp should mark the middle of its interval. A place with under
    300 concurrent steps gets NaN.

    Parameters
    ----------
    measured, reference
        The wind speeds at the site and of the long record, in m/s or in the units of their attribute ``units``.
    method
        ``"variance-ratio"`` is the line that keeps the mean and the variance, with the slope
        sigma_measured / sigma_reference. ``"regression"`` is least squares, which narrows the distribution and so
        loses energy (both in Rogers et al., 2005, J. Wind Eng. Ind. Aerodyn. 93). ``"weibull"`` is the
        transformation of `calibrate`.
    reference_direction
        Where the reference's wind comes from, in degrees. It gives each sector with 50 pairs a fit of its own.
    sectors
        The number of sectors, up to 36. Default: 12 with `reference_direction`, and else 1.

    Returns
    -------
    McpFit
        Its ``predict(reference)`` gives the site's speeds, and ``parameters`` holds the relation and its errors.

    Examples
    --------
    >>> fit = mcp(mast["speed_80m"], reanalysis)
    >>> weibull(fit.predict(reanalysis))
    """
    _check_method(method, transfers.METHODS)
    sectors = _checked_sectors(sectors, reference_direction, "reference_direction")
    site, long = TimeSeries.of(measured, "measured"), TimeSeries.of(reference, "reference")
    _check_records(long, site)
    pairing = _Averages.of(long, site)
    pairing = replace(pairing, steps=pairing.steps[_with_values(pairing, long, site)])

    direction = None
    if reference_direction is not None:
        direction = long.companion(reference_direction, "reference_direction", "direction")
    inputs = {"target": site.values, "speed": long.values, "direction": direction}
    outputs = {name: {_GROUP: sectors + 1} for name in _MCP_BY_SECTOR}
    outputs |= {name: {} for name in _MCP_OVERALL}
    results = map_places(partial(_fit_mcp, method, pairing, sectors), inputs, outputs)

    return McpFit(method, sectors, _mcp_parameters(results, sectors), results[list(_MCP_BY_SECTOR)])


def _mcp_parameters(results: xr.Dataset, sectors: int) -> xr.Dataset:
    """Label the coefficients of the sectors, without those for steps that have no direction, and the errors."""
    sector, variables = declaration.SECTOR, {}
    refuse_clashes([sector.name], {*results.dims, *results.coords})
    for name, attributes in (_MCP_BY_SECTOR | _MCP_OVERALL).items():
        variable = results.variables[name].isel({_GROUP: slice(sectors)}, missing_dims="ignore")
        dimensions = [sector.name if dimension == _GROUP else dimension for dimension in variable.dims]
        variables[name] = xr.Variable(dimensions, variable.data, dict(attributes))
    centres = xr.Variable(sector.name, sector_centres(sectors), dict(sector.attributes))
    return xr.Dataset(variables | {sector.name: centres}, results.coords)


def _check_method(method: object, known: Collection[str]) -> None:
    if not isinstance(method, str) or method not in known:
        raise InputError(f"`method` is {method!r}. Choose from: {', '.join(known)}.")


def _checked_sectors(sectors: int | None, direction: object, name: str) -> int:
    if sectors is None:
        return 1 if direction is None else SECTORS
    if not isinstance(sectors, numbers.Integral) or not 1 <= sectors <= _MAX_SECTORS:
        raise InputError(f"`sectors` is {sectors!r}. Give a whole number from 1 to {_MAX_SECTORS}.")
    if sectors > 1 and direction is None:
        raise InputError(f"sectors={sectors} needs directions. Give `{name}`, or leave out `sectors`.")
    return int(sectors)


def _check_records(long: TimeSeries, short: TimeSeries) -> None:
    long.require_comparable(short)
    for record in (long, short):
        if not record.is_lazy and record.present.sum() > 1 and _is_constant(record.values.to_numpy()):
            raise InputError(f"The speeds of `{record.name}` never vary, so nothing can be fitted. Check the sensor.")
    coarse, fine = sorted((long, short), key=lambda record: -record.timeline.axis.step)
    if coarse.timeline.axis.step == DAY > fine.timeline.axis.step:
        raise InputError(
            f"`{coarse.name}` has one value a day, and `{fine.name}` one every "
            f"{describe_step(fine.timeline.axis.step)}. Daily means cannot be compared with instants, so resample "
            f"`{fine.name}` to the same days first."
        )


def _is_constant(values: Array) -> bool:
    return bool(np.fmin.reduce(values, axis=None) == np.fmax.reduce(values, axis=None))


@dataclass(frozen=True, eq=False)
class _Instants:
    """Pairs as a build's calibration makes them: some steps of the long record, and the short one at those times."""

    long: Timeline
    short: Timeline
    axis: TimeAxis  # on which `steps` count
    steps: Array  # (pair,)
    terms: Array  # (pair, term): the short record's steps that stand for each
    weights: Array  # (pair, term)

    @classmethod
    def of(cls, long: TimeSeries, short: TimeSeries) -> "_Instants":
        axis = long.timeline.axis
        terms, weights, usable = concurrent_steps(axis, short.timeline.axis)
        steps = np.flatnonzero(usable & (terms[:, 0] >= 0) & (terms[:, -1] < short.timeline.axis.count))
        return cls(long.timeline, short.timeline, axis, steps, terms[steps], weights[steps].astype(np.float32))

    def keeping(self, pairs: Array) -> "_Instants":
        return replace(self, steps=self.steps[pairs], terms=self.terms[pairs], weights=self.weights[pairs])

    def of_long(self, values: Array) -> Array:
        return np.ascontiguousarray(self.long.regular(values)[:, self.steps], np.float32)

    def of_short(self, values: Array) -> Array:
        terms = self.short.regular(values.astype(np.float32))[:, self.terms]
        return np.ascontiguousarray((terms * self.weights).sum(axis=2))

    def direction_of_short(self, speed: Array, direction: Array) -> Array:
        eastward, northward = components(speed, direction)
        return direction_of(self.of_short(eastward), self.of_short(northward))


@dataclass(frozen=True, eq=False)
class _Averages:
    """Pairs as `validate` makes them: the steps of the coarser record, with the finer one averaged around them."""

    long: Timeline
    short: Timeline
    axis: TimeAxis  # the coarser record's
    steps: Array  # those within the period of both

    @classmethod
    def of(cls, long: TimeSeries, short: TimeSeries) -> "_Averages":
        coarse, fine = sorted((long.timeline.axis, short.timeline.axis), key=lambda axis: -axis.step)
        if fine.step > HOUR and (coarse.step % fine.step or (coarse.start - fine.start) % fine.step):
            raise InputError(
                f"The stamps of `{long.name}` ({long.span}) fall between those of `{short.name}` ({short.span}), and "
                "the steps are too long to interpolate. Give both on the same times, and check their time zones."
            )
        return cls(long.timeline, short.timeline, coarse, np.array(coarse.steps_between(fine.start, fine.end + 1), int))

    def of_long(self, values: Array, is_direction: bool = False) -> Array:
        return self._averaged(self.long, values, is_direction)

    def of_short(self, values: Array) -> Array:
        return self._averaged(self.short, values, is_direction=False)

    def _averaged(self, timeline: Timeline, values: Array, is_direction: bool) -> Array:
        own, centres = timeline.axis, self.axis.seconds[self.steps]
        values = timeline.regular(values.astype(float))
        if own.step == self.axis.step and (self.axis.start - own.start) % own.step == 0:
            return np.asarray(values[:, (centres - own.start) // own.step])
        windows = Windows(own.start, own.step, centres, width=min(self.axis.step, HOUR))
        return np.maximum([windows.mean_directions(row) if is_direction else windows.means(row) for row in values], 0)


def _with_values(pairing: _Instants | _Averages, long: TimeSeries, short: TimeSeries) -> Array:
    """Mark the pairs at which both records have a value somewhere, and refuse if they are too few."""
    marks = [np.where(record.present, 1.0, np.nan)[None] for record in (long, short)]
    has_values = np.isfinite(pairing.of_long(marks[0]) + pairing.of_short(marks[1]))[0]
    steps = pairing.steps[has_values]
    if len(steps) < MIN_PAIRS:
        shared = f"have only {len(steps)} steps with values in common" if len(steps) else "have no values in common"
        raise InputError(
            f"`{long.name}` ({long.span}) and `{short.name}` ({short.span}) {shared}, and a fit needs {MIN_PAIRS}. "
            "Give records that overlap, ideally by a whole year."
        )
    if absent := sorted(set(range(12)) - set((pairing.axis.month_number(steps) % 12).tolist())):
        names = ", ".join(calendar.month_abbr[month + 1] for month in absent)
        warn(f"The fit has no concurrent values in {names}, so it may have a seasonal bias. A whole year has none.")
    return np.asarray(has_values)


def _calibration_layers(method: str, scope: Scope) -> list[Layer]:
    return supported(find_method(method).layers, scope)[0]


def _fit_weibull(
    pairing: _Instants, scope: Scope, speed: Array, target: Array, direction: Array | None, _: object
) -> Any:
    sectors = scope.calibration_sectors
    sector = np.zeros(speed.shape, np.int32) if sectors == 1 or direction is None else groups_of(direction, sectors + 1)
    months = pairing.axis.month_number(pairing.steps)
    return calibration.calibrate(speed, target, sector, months, sectors, scope.settings.weibull_fit)


def _fit_refined(
    pairing: _Instants, scope: Scope, speed: Array, target: Array, direction: Array | None, turned: Array | None
) -> Any:
    times = PairTimes(pairing.axis.seconds[pairing.steps], pairing.axis.calendar)
    return fit_refined(speed, direction, target, turned, times, scope.calibration_sectors)


_CALIBRATIONS = {"weibull": _fit_weibull, "refined": _fit_refined}


def _fit_calibration(
    method: str,
    pairing: _Instants,
    scope: Scope,
    speed: Array,
    target: Array,
    direction: Array | None = None,
    target_direction: Array | None = None,
) -> dict[str, Array]:
    """Give the coefficients and the layers of a batch of places."""
    if direction is not None:
        direction = pairing.of_long(_unless_calm(direction, speed))
    if target_direction is not None:
        target_direction = pairing.direction_of_short(target, target_direction)
    speed, target = pairing.of_long(speed), pairing.of_short(target)
    fit = _CALIBRATIONS[method](pairing, scope, speed, target, direction, target_direction)
    values = {layer.name: layer.compute(fit, scope) for layer in _calibration_layers(method, scope)}
    refinement = refinement_of(fit)
    return values | {"scale": fit.scale, "exponent": fit.exponent} | (refinement._asdict() if refinement else {})


def _unless_calm(direction: Array, speed: Array) -> Array:
    """Bring directions within 0 to 360 degrees. A calm has none, whatever the vane shows."""
    return np.where(speed > 0, direction % 360, np.nan)


def _calibrated(
    seconds: Array,
    calendar_name: str,
    which: int,
    speed: Array,
    scale: Array,
    exponent: Array,
    direction: Array | None = None,
    **refined: Array,
) -> dict[str, Array]:
    """Give the calibrated speed (`which` = 0) or direction (1) of a batch of places."""
    refinement = Refinement(**({"veer": np.empty((len(speed), 0))} | refined)) if refined else None
    transform = RefinedTransform(scale, exponent, None, refinement)
    return {"result": calibration.apply(transform, speed, direction, seconds, calendar_name)[which]}


def _fit_mcp(
    method: str, pairing: _Averages, sectors: int, speed: Array, target: Array, direction: Array | None = None
) -> dict[str, Array]:
    speed, target = pairing.of_long(speed), pairing.of_short(target)
    sector = _sectors(None if direction is None else pairing.of_long(direction, is_direction=True), speed, sectors)
    months = pairing.axis.month_number(pairing.steps)
    coefficients = np.full((len(_MCP_BY_SECTOR), len(speed), sectors + 1), np.nan)
    errors = np.full((len(transfers.Errors._fields), len(speed)), np.nan)
    is_paired = np.isfinite(speed + target)
    for place, paired in enumerate(is_paired):
        if paired.sum() < MIN_PAIRS:
            continue
        pairs = speed[place, paired], target[place, paired], sector[place, paired]
        if np.ptp(pairs[0]) == 0 or np.ptp(pairs[1]) == 0:
            warn("The fit is NaN where a record's speeds never vary, as those of a stuck sensor.")
            continue
        coefficients[:, place] = transfers.fit(method, *pairs, sectors)
        errors[:, place] = transfers.cross_validate(method, *pairs, sectors, months[paired])
    r = correlation(speed, target)
    if (r < WEAK_CORRELATION).any():
        warn(
            f"The correlation of `measured` and `reference` is only {np.nanmin(r):.2f}, so the prediction is "
            "uncertain. Check their time zones, or choose another reference."
        )
    values = (*coefficients, is_paired.sum(axis=1), r, *errors)
    return dict(zip((*_MCP_BY_SECTOR, *_MCP_OVERALL), values, strict=True))


def _sectors(direction: Array | None, speed: Array, sectors: int) -> Array:
    return np.full(speed.shape, NO_GROUP) if direction is None else sector_of(direction, sectors)


def _predicted(
    speed: Array, offset: Array, scale: Array, exponent: Array, direction: Array | None = None
) -> dict[str, Array]:
    sector = _sectors(direction, speed, sectors=offset.shape[1] - 1)
    fits = map(transfers.Transfer, offset, scale, exponent)
    return {"result": np.array([fit(*series) for fit, *series in zip(fits, speed, sector, strict=True)])}
