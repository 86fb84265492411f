"""The statistics over time: an atlas's layers, computed from a user's series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from windatlas.core.arrays import Array, ratio
from windatlas.core.errors import InputError, warn
from windatlas.layers import Layer, Scope, all_layers, declaration, supported
from windatlas.science import design_wind, extremes
from windatlas.science.atmosphere import STANDARD_AIR_DENSITY
from windatlas.science.climate import Climate
from windatlas.science.grouping import Availability
from windatlas.science.longterm import mean_of_valid
from windatlas.science.timeseries import SUSPECT_SPEED, find_spikes
from windatlas.science.weibull import MIN_SAMPLES
from windatlas.settings import LayerSettings
from windatlas.stats.inputs import Labelled, Timeline, TimeSeries
from windatlas.stats.places import as_layers, layer_settings, layer_sizes, map_places
from windatlas.stats.stepwise import HEIGHT, TurbineLike, checked_density, heights_of
from windatlas.tables.power_curves import load_turbine

_WEIBULL = ("weibull_scale", "weibull_shape")
_RETURN_VALUES = ("return_value", "return_value_lower", "return_value_upper")
_ROSE = (
    "wind_rose",
    "sector_frequency",
    "sector_mean_wind_speed",
    "sector_weibull_scale",
    "sector_weibull_shape",
    "direction_coverage",
)
_SPEED_FREQUENCY = Layer(  # no atlas stores it, so `climate` gives it only when it is named
    name="speed_frequency",
    title="Frequency of the wind speed",
    units="1",
    method="Share of time in each bin of 1 m/s, among all valid steps.",
    compute=lambda sums, _: ratio(sums.histogram.unit_weights, sums.histogram.weight[:, None]),
    dimensions=(declaration.SPEED_BIN,),
)


def weibull(speed: Labelled, method: str = "moments") -> xr.Dataset:
    """Fit the Weibull distribution F(U) = 1 - exp(-(U / a)^k) to wind speeds.

    Where the record is not whole years, calendar months are weighted so that no season counts twice.

    Parameters
    ----------
    speed
        Wind speed in m/s, or in the units of its attribute ``units``. At least 10 values are needed.
    method
        ``"moments"`` keeps the mean and the variance (Duncan et al., 2019, TNO 2018 R11592). ``"wasp"`` keeps the
        energy and the share of speeds above the mean (Troen and Petersen, 1989). ``"likelihood"`` maximises the
        likelihood of the speeds above zero. ``"plot"`` fits a line to the Weibull plot from 4 m/s to the 99th
        percentile (Wijnant et al., 2014, KNMI TR-343).

    Returns
    -------
    xarray.Dataset
        ``weibull_scale`` (a, in m/s) and ``weibull_shape`` (k). They are NaN at a place that has no fit.

    Examples
    --------
    >>> fit = weibull(mast["speed_80m"], method="wasp")
    >>> float(fit.weibull_scale), float(fit.weibull_shape)
    """
    settings = layer_settings({"weibull_fit": "method"}, weibull_fit=method)
    record = TimeSeries.of(speed, "speed")
    if (count := int(record.present.sum())) < MIN_SAMPLES:
        raise InputError(f"A Weibull fit needs {MIN_SAMPLES} values, and `speed` has {count}. Give a longer record.")
    return _summarise(record, _scope(record, settings), _WEIBULL, warns_of_failures=True)


def rose(speed: Labelled, direction: Labelled, sectors: int = 12, *, method: str = "moments") -> xr.Dataset:
    """Count the share of time in each direction sector and speed bin, and fit a Weibull distribution to each sector.

    Sector 0 is centred on north, so that of 12 it is [345, 15) degrees. Steps without a direction are left out, and
    calms are shared out over the sectors. Calendar months are weighted so that no season counts twice.

    Parameters
    ----------
    speed
        Wind speed in m/s, or in the units of its attribute ``units``.
    direction
        Where the wind comes from, in degrees clockwise from true north. It is matched to `speed` by time.
    sectors
        The number of sectors, from 4 to 36.
    method
        The estimator of the sectors' Weibull fits, as for `weibull`.

    Returns
    -------
    xarray.Dataset
        ``wind_rose`` (sector, speed_bin), whose fractions sum to 1; ``sector_frequency``, ``sector_mean_wind_speed``,
        ``sector_weibull_scale`` and ``sector_weibull_shape``; and ``direction_coverage``, the share of the speeds
        that have a direction.

    Examples
    --------
    >>> rose(series.wind_speed, series.wind_direction, sectors=16).sector_frequency.idxmax("sector")
    """
    settings = layer_settings({"weibull_fit": "method"}, sectors=sectors, weibull_fit=method)
    record = TimeSeries.of(speed, "speed")
    directions = record.companion(direction, "direction", "direction")
    if directions.chunks is None and np.isnan(directions.to_numpy()).all():
        raise InputError("`direction` has no values at the times of `speed`, only NaN. Check what was selected.")
    return _summarise(record, replace(_scope(record, settings), has_direction=True), _ROSE, directions)


def return_values(
    speed: Labelled,
    periods: float | Sequence[float] = (10, 50, 100),
    *,
    method: str = "gumbel",
    year_start_month: int = 1,
) -> xr.Dataset:
    """Estimate the wind speeds that a year exceeds with the probabilities 1 / period.

    By default a Gumbel distribution is fitted by L-moments to the squared annual maxima, and
    U_T = sqrt(location - scale ln(-ln(1 - 1 / T))) (Wijnant et al., 2014, KNMI TR-343, section 1.3). Only years with
    90 % of their steps count, and 10 of them are needed. The values hold for the record's own time step.

    Parameters
    ----------
    speed
        Wind speed in m/s, or in the units of its attribute ``units``.
    periods
        The return periods T, in years.
    method
        ``"gumbel"``, or a GEV of the maxima themselves: ``"gev-pwm"``, ``"gev-moments"`` or ``"gev-likelihood"``.
    year_start_month
        The month in which a year starts. With 7, no northern winter is split.

    Returns
    -------
    xarray.Dataset
        ``return_value`` in m/s along ``return_period``, and its 95 % limits ``return_value_lower`` and
        ``return_value_upper`` from a seeded bootstrap of the years. They are NaN at a place with too few years.

    Examples
    --------
    >>> return_values(series.wind_speed, periods=50, year_start_month=7).return_value
    """
    keywords = {"return_periods": "periods", "extreme_fit": "method"}
    settings = layer_settings(keywords, return_periods=periods, extreme_fit=method, year_start_month=year_start_month)
    if not settings.return_periods:
        raise InputError("`periods` is empty. Give return periods in years, such as periods=(10, 50).")
    record = TimeSeries.of(speed, "speed")
    scope = _scope(record, settings)
    values = _summarise(record, scope, _RETURN_VALUES, warns_of_failures=True)
    _warn_of_extrapolation(scope)
    return values


def climate(
    speed: Labelled,
    direction: "Labelled | None" = None,
    *,
    air_density: "Labelled | float | None" = None,
    turbines: "TurbineLike | Sequence[TurbineLike] | None" = None,
    layers: str | Sequence[str] | None = None,
    **settings: object,
) -> xr.Dataset:
    """Compute all the layers of an atlas that a record supports.

    Each layer's attribute ``method`` gives its definition. A warning names those that need a longer record.

    Parameters
    ----------
    speed
        Wind speed in m/s, or in the units of its attribute ``units``. With a dimension ``height``, the result also
        has ``shear_exponent``.
    direction
        Where the wind comes from, in degrees clockwise from true north. It adds the rose and the sector layers.
    air_density
        In kg m-3: a number, a map, or a series, whose gaps take its mean. Default: 1.225.
    turbines
        Names of reference turbines, or files of power curves. They add the layers of gross energy, in GWh a year.
    layers
        The names of the layers to compute, in place of all. ``"speed_frequency"`` is the histogram of all speeds.
    **settings
        As under ``[layers]`` in a build's settings: ``weibull_fit``, ``sectors``, ``running_years``,
        ``percentiles``, ``return_periods``, ``extreme_fit`` and ``year_start_month``.

    Returns
    -------
    xarray.Dataset
        The layers, with the names, dimensions and units that they have in an atlas.

    Examples
    --------
    >>> layers = climate(series.wind_speed, series.wind_direction, turbines="IEA-15MW", running_years=5)
    >>> layers.running_mean_percentile.sel(percentile=10)
    """
    record = TimeSeries.of(speed, "speed")
    directions = None if direction is None else record.companion(direction, "direction", "direction")
    densities = None if air_density is None else checked_density(air_density, record)
    turbines = () if turbines is None else turbines
    chosen = turbines if isinstance(turbines, list | tuple) else [turbines]
    scope = replace(
        _scope(record, layer_settings(**settings)),  # type: ignore[arg-type]
        has_direction=directions is not None,
        has_density=densities is not None,
        turbines=tuple({curve.name: curve for curve in (load_turbine(turbine).curve for turbine in chosen)}.values()),
    )
    if HEIGHT in record.values.dims and HEIGHT in record.values.coords and record.values[HEIGHT].dtype.kind in "fiu":
        scope = replace(scope, heights=tuple(heights_of(record.values).tolist()))
    if layers is not None:
        return _summarise(record, scope, [layers] if isinstance(layers, str) else layers, directions, densities)

    wanted = [layer for layer in _layers_of_wind() if scope.has_direction or declaration.DIRECTION not in layer.needs]
    possible, left_out = supported(wanted, scope)
    result = _summarise(record, scope, [layer.name for layer in possible], directions, densities)
    for note in left_out:
        warn(note.replace("layers.running_years", "`running_years`"))
    _warn_of_extrapolation(scope)
    return result


def _layers_of_wind() -> list[Layer]:
    """List the layers that are made from a wind series alone."""
    return [layer for layer in all_layers() if layer.has_height and layer.made_from != "calibration"]


def _named(names: Sequence[str]) -> list[Layer]:
    known = {layer.name: layer for layer in (*_layers_of_wind(), _SPEED_FREQUENCY)}
    unknown = [name for name in names if name not in known]
    if unknown or not names:
        cause = "is empty" if not names else f"names {unknown}, which no series gives"
        raise InputError(f"`layers` {cause}. Choose from: {', '.join(known)}.")
    return [known[name] for name in dict.fromkeys(names)]


def _scope(record: TimeSeries, settings: LayerSettings) -> Scope:
    """Describe the record as a build would. The values of a lazy one are not read, so its stamps stand for them."""
    timeline, present = record.timeline, record.present
    if not present.any():
        raise InputError(f"`{record.name}` has no values, only NaN. Check what was selected.")
    valid = timeline.axis.count_by_month(timeline.regular(present.astype(np.float32)) == 1)
    return Scope(settings=settings, heights=(), wind=Availability(timeline.axis, valid), has_direction=False)


def _warn_of_extrapolation(scope: Scope) -> None:
    years = scope.wind.count_years(scope.settings.year_start_month)
    for caution in extremes.extrapolation_warning("wind", scope.settings.return_periods, years):
        warn(caution)


def _summarise(
    record: TimeSeries,
    scope: Scope,
    names: Sequence[str],
    direction: xr.DataArray | None = None,
    density: xr.DataArray | None = None,
    warns_of_failures: bool = False,
) -> xr.Dataset:
    layers = _named(names)
    for layer in layers:
        for need in layer.needs:
            if not need.is_met(scope):
                lack = f" ({need.lack(scope)})" if need.lack else ""
                raise InputError(
                    f"{layer.name} needs {need.description}, which the arguments do not give{lack}. "
                    f"`{record.name}` runs from {scope.wind.axis}, and a year or a month is complete with 90 % of its "
                    "steps. Give a record that has what is needed."
                )
    # A layer that is made from other layers needs them too, and at all heights together.
    has_derived = any(layer.made_from == "heights" for layer in layers)
    computed = [*supported(_layers_of_wind(), scope)[0], _SPEED_FREQUENCY] if has_derived else layers
    heights = {HEIGHT: len(scope.heights)} if scope.heights else {}
    inputs = {"speed": record.values, "direction": direction, "density": density}
    if heights:
        inputs = {key: _at_each_height(array, record.values) for key, array in inputs.items()}
    results = map_places(
        _LayerMaker(record.timeline, scope, [layer.name for layer in computed], warns_of_failures),
        inputs,
        {layer.name: heights | layer_sizes(layer, scope) for layer in layers},
        core=heights,
    )
    return as_layers(results, layers, scope)


def _at_each_height(array: xr.DataArray | None, speed: xr.DataArray) -> xr.DataArray | None:
    if array is None or HEIGHT in array.dims:
        return array
    return array.drop_vars(HEIGHT, errors="ignore").expand_dims({HEIGHT: speed.sizes[HEIGHT]})


@dataclass(frozen=True, eq=False)
class _LayerMaker:
    """Computes layers for a batch of places, as a build does for a tile. It holds their names, so that it pickles."""

    timeline: Timeline
    scope: Scope
    names: Sequence[str]
    warns_of_failures: bool

    def __call__(self, **series: Array) -> dict[str, Array]:
        """Take speed, direction and density as (place, row), or as (place, height, row) if the scope has heights."""
        layers, places, rows = _named(self.names), len(series["speed"]), series["speed"].shape[-1]
        by_series = self._by_series(
            [layer for layer in layers if layer.is_made_by_height],
            **{key: self._on_axis(values, rows, series["speed"].ndim) for key, values in series.items()},
        )
        # A layer's declaration takes the heights ascending, and along the first axis.
        order = np.argsort(self.scope.heights or [0])
        values = {
            name: value.reshape(places, len(order), *value.shape[1:]).swapaxes(0, 1)[order]
            for name, value in by_series.items()
        }
        ascending = replace(self.scope, heights=tuple(sorted(self.scope.heights)))
        values |= {layer.name: layer.compute(values, ascending) for layer in layers if layer.made_from == "heights"}
        if not self.scope.heights:
            return {name: value[0] for name, value in values.items()}
        return {name: value[np.argsort(order)].swapaxes(0, 1) for name, value in values.items()}

    def _on_axis(self, values: Array, rows: int, dimensions: int) -> Array:
        """Give (series, step). A density may have no time, and is then the same in every row."""
        if values.ndim < dimensions:
            values = np.broadcast_to(values[..., None], (*values.shape, rows))
        return self.timeline.regular(values.reshape(-1, rows))

    def _by_series(
        self, layers: Sequence[Layer], speed: Array, direction: Array | None = None, density: Array | None = None
    ) -> dict[str, Array]:
        scope, axis = self.scope, self.timeline.axis
        if density is not None:
            usual = np.nan_to_num(mean_of_valid(density), nan=STANDARD_AIR_DENSITY)
            density = np.where(np.isnan(density), usual[:, None], density)
        settings = scope.settings
        sums = Climate.of_series(
            axis, speed, direction, settings.sectors, settings.weibull_fit, scope.turbines, density
        )
        self._warn_of_spikes(speed[sums.maximum > SUSPECT_SPEED])

        subjects: dict[object, object] = {"climate": sums}
        for kind in {layer.made_from for layer in layers}:
            if kind == "spectrum":
                subjects[kind] = sums, self._fluctuations(speed, sums)
            elif isinstance(kind, type):
                subjects[kind] = further = kind(len(speed), scope)
                angles = np.full_like(speed, np.nan) if direction is None else direction % 360
                further.add(slice(0, len(speed)), range(axis.count), speed, angles)
        values = {layer.name: np.asarray(layer.compute(subjects[layer.made_from], scope)) for layer in layers}

        for layer in layers if self.warns_of_failures else ():
            has_failed = np.isnan(values[layer.name]).reshape(len(speed), -1).any(axis=1) & np.isfinite(sums.mean)
            if layer.is_fit and has_failed.any():
                warn(f"{layer.name} is NaN where the values are too few, or do not suit the distribution.")
        return values

    def _fluctuations(self, speed: Array, sums: Climate) -> design_wind.Fluctuations | None:
        axis = self.timeline.axis
        if axis.step <= design_wind.TEN_MINUTES:
            return None
        spectra = design_wind.WindSpectra(len(speed), axis.step)
        spectra.add(speed, sums.month_weights[:, axis.month_number(np.arange(axis.count)) % 12])
        return spectra.fluctuations()

    def _warn_of_spikes(self, speed: Array) -> None:
        """A build drops such values from its source. Here the record may be calibrated already, so they are kept."""
        places, steps = np.nonzero(find_spikes(speed[:, 1:-1], speed[:, :-2], speed[:, 2:]))
        if steps.size:
            warn(
                f"The speed of {speed[places[0], steps[0] + 1]:.4g} m/s at {self.timeline.axis.stamp(steps[0] + 1)} is "
                "over twice those before and after it. If it is false or marks a gap, mask it with .where()."
            )
