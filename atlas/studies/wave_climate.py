"""The wave climate of an atlas's cell or of a table. Heights are in m, and periods in s."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from windatlas.core.arrays import Array
from windatlas.core.errors import warn
from windatlas.core.timeaxis import HOUR, REAL_CALENDAR, TimeAxis, describe_step, from_iso
from windatlas.published.series import WindSeries
from windatlas.science import extremes, grouping, waves
from windatlas.science.grouping import group_means, sector_of
from windatlas.science.profile import mean_angle
from windatlas.science.timeseries import in_window
from windatlas.studies.findings import omitted_if_none
from windatlas.studies.place import Place, Years, group_maxima
from windatlas.studies.window_limits import WindowLimits

COMPONENTS = ("total", "wind_sea", "swell")
BIN_WIDTH = 0.5  # m, s and m/s alike
SECTORS = 12
USUAL_EXTREMES = extremes.ExtremeOptions((10.0, 50.0, 100.0))
_FREQUENCIES = np.geomspace(0.4, 12, 200)  # in peak frequencies; under 0.01 % of the variance lies beyond


@dataclass(frozen=True, eq=False)
class Sea:
    """One component at every step of an axis, with NaN for gaps. Directions are in degrees, where from."""

    height: Array
    direction: Array | None = None
    mean_period: Array | None = None
    peak_period: Array | None = None

    def unless_flat(self, values: Array | None) -> Array:
        """Blank a direction or a period where there is no such sea. It is all NaN if the record lacks it."""
        if values is None:
            return np.full(len(self.height), np.nan)
        flat = waves.is_flat(self.height, self.mean_period, self.peak_period)
        return np.where(flat, np.nan, np.asarray(values, float))


@dataclass(frozen=True)
class WaveSpectra:
    """Two model spectra of one sea state, in m2/Hz at each `frequency` in Hz."""

    height: float
    peak_period: float
    peak_period_is_estimated: bool
    frequency: Array
    pierson_moskowitz: Array
    jonswap: Array


@dataclass(frozen=True)
class Component:
    """The climate of the total sea, the wind sea or the swell. Tables hold shares of time, a row for each height."""

    mean_height: float
    mean_period: float
    mean_peak_period: float
    mean_direction: float
    max_height: float
    max_height_time: str
    return_value: Array
    weibull_scale: float
    weibull_shape: float
    distribution: Array
    monthly_mean: Array
    monthly_max: Array
    annual_mean: Array
    annual_max: Array
    scatter_period: str  # which period `height_by_period` has: "mean_period" or "peak_period"
    height_by_period: Array | None
    height_by_direction: Array | None
    height_by_wind_speed: Array | None
    spectra: WaveSpectra | None


@dataclass(frozen=True)
class WeatherWindows:
    """The shares of time that lie inside a window. Without a `wind_limit`, the waves alone count."""

    wave_limit: float
    wind_limit: float | None
    window_hours: float
    start: str
    end: str
    share: float
    monthly_share: Array
    monthly_share_under_limits: Array


@dataclass(frozen=True)
class WaveClimate:
    """All that a series of waves says."""

    period: str
    time_step: str
    years: list[int]
    return_periods: list[float]
    extreme_fit: extremes.Estimator
    year_start_month: int
    bin_width: float
    wind_height: float | None
    components: dict[str, Component]
    weather_windows: WeatherWindows | None
    warnings: list[str]


@dataclass(frozen=True, kw_only=True)
class StoredComponent:
    """The part of a `Component` that an atlas's layers hold."""

    mean_height: float
    mean_period: float | None = omitted_if_none()
    mean_peak_period: float | None = omitted_if_none()
    mean_direction: float | None = omitted_if_none()
    max_height: float
    monthly_mean: Array | None = omitted_if_none()
    return_value: Array | None = omitted_if_none()
    spectra: WaveSpectra | None


@dataclass(frozen=True)
class StoredWaveClimate:
    """What is left of a `WaveClimate` in an atlas that stores no series."""

    period: str
    time_step: str
    return_periods: list[float]
    components: dict[str, StoredComponent]
    weather_windows: None
    warnings: list[str]


AnyWaveClimate = WaveClimate | StoredWaveClimate


def wave_climate(
    axis: TimeAxis,
    seas: Mapping[str, Sea],
    wind: WindSeries | None,
    limits: WindowLimits,
    choice: extremes.ExtremeOptions = USUAL_EXTREMES,
) -> WaveClimate | None:
    """Work out the climate of each component of the sea, and the weather windows.

    Parameters
    ----------
    axis
        The times of the waves.
    seas
        The records, by their names among `COMPONENTS`.
    wind
        The wind at the same place, on any axis.
    limits
        What counts as a weather window.
    choice
        The return periods in years, and how the annual maxima are fitted.

    Returns
    -------
    WaveClimate or None
        None where no component has a height.
    """
    seas = {name: seas[name] for name in COMPONENTS if name in seas and np.isfinite(seas[name].height).any()}
    if not seas:
        return None
    speed = np.full(axis.count, np.nan) if wind is None else _resampled(wind.speed, wind.axis, onto=axis)
    components = {name: _component(axis, sea, speed, choice) for name, sea in seas.items()}
    # One component alone would make the sea look calmer than it is.
    windows = _weather_windows(axis, seas["total"].height, wind, limits) if "total" in seas else None
    warnings = _return_value_warnings(components, choice.periods) + _window_warnings(windows, axis.step)
    for warning in warnings:
        warn(warning)
    return WaveClimate(
        period=str(axis),
        time_step=describe_step(axis.step),
        years=list(axis.years),
        return_periods=list(choice.periods),
        extreme_fit=choice.estimator,
        year_start_month=choice.first_month,
        bin_width=BIN_WIDTH,
        wind_height=None if wind is None else wind.height,
        components=components,
        weather_windows=windows,
        warnings=warnings,
    )


def spectra(height: float, peak_period: float, mean_period: float) -> WaveSpectra | None:
    """Give the model spectra of a sea state, if there is one. The mean period stands in for a missing peak period."""
    is_estimated = not peak_period > 0
    if is_estimated:
        peak_period = waves.PEAK_OVER_MEAN_PERIOD * mean_period
    if not (peak_period > 0 and height > 0):
        return None
    frequency = _FREQUENCIES / peak_period
    return WaveSpectra(
        height=height,
        peak_period=peak_period,
        peak_period_is_estimated=is_estimated,
        frequency=frequency,
        pierson_moskowitz=waves.pierson_moskowitz(frequency, height, peak_period),
        jonswap=waves.jonswap(frequency, height, peak_period),
    )


class _Months:
    """Statistics over the calendar months of a record with data at the `valid` steps."""

    def __init__(self, axis: TimeAxis, valid: Array) -> None:
        counts = axis.count_by_month(valid)
        self._of_step = axis.month_number(np.arange(axis.count)) % 12
        self._held_in_full = grouping.months_worth(counts, axis.steps_per_month) >= grouping.COMPLETE_SHARE
        self.weights = grouping.month_weights(counts, axis.steps_per_month)[self._of_step]

    def overall_mean(self, values: Array) -> float:
        """Average with weights, so that no season counts twice."""
        return float(group_means(values, weights=self.weights)[0])

    def means(self, values: Array) -> Array:
        return np.where(self._held_in_full, group_means(values, self._of_step, 12), np.nan)

    def maxima(self, values: Array) -> Array:
        return np.where(self._held_in_full, group_maxima(values, self._of_step, 12), np.nan)


def _resampled(values: Array, axis: TimeAxis, onto: TimeAxis) -> Array:
    """Interpolate linearly in time; NaN beside a gap, off the record and in another calendar."""
    if axis.calendar != onto.calendar:
        return np.full(onto.count, np.nan)
    return np.asarray(np.interp(onto.seconds, axis.seconds, values, left=np.nan, right=np.nan))


def _component(axis: TimeAxis, sea: Sea, wind_speed: Array, choice: extremes.ExtremeOptions) -> Component:
    height, direction = np.asarray(sea.height, float), sea.unless_flat(sea.direction)
    periods = {"mean_period": sea.unless_flat(sea.mean_period), "peak_period": sea.unless_flat(sea.peak_period)}
    valid = np.isfinite(height)
    months = _Months(axis, valid)
    weights = months.weights
    mean_height = months.overall_mean(height)
    mean_period = months.overall_mean(periods["mean_period"])
    mean_peak_period = months.overall_mean(periods["peak_period"])
    scatter_period = "mean_period" if np.isfinite(mean_period) else "peak_period"
    annual_max = Years(axis, valid, choice.first_month).maxima(height)
    fit = waves.height_weibull(height, weights)
    height_bin = waves.bin_of(height, BIN_WIDTH)
    return Component(
        mean_height=mean_height,
        mean_period=mean_period,
        mean_peak_period=mean_peak_period,
        mean_direction=float(mean_angle(direction, weights=weights)[0] % 360),
        max_height=float(np.nanmax(height)),
        max_height_time=axis.stamp(int(np.nanargmax(height))),
        return_value=extremes.return_values(annual_max, np.array(choice.periods), choice.estimator),
        weibull_scale=float(fit.scale),
        weibull_shape=float(fit.shape),
        distribution=np.bincount(height_bin[valid], weights[valid]) / weights[valid].sum(),
        monthly_mean=months.means(height),
        monthly_max=months.maxima(height),
        annual_mean=Years(axis, valid).means(height),
        annual_max=annual_max,
        scatter_period=scatter_period,
        height_by_period=waves.scatter_table(height_bin, waves.bin_of(periods[scatter_period], BIN_WIDTH), weights),
        height_by_direction=waves.scatter_table(height_bin, sector_of(direction, SECTORS), weights, SECTORS),
        height_by_wind_speed=waves.scatter_table(height_bin, waves.bin_of(wind_speed, BIN_WIDTH), weights),
        spectra=spectra(mean_height, mean_peak_period, mean_period),
    )


def _weather_windows(axis: TimeAxis, height: Array, wind: WindSeries | None, limits: WindowLimits) -> WeatherWindows:
    """Find the windows on the finer axis, over the time that both have; by the waves alone if they share none."""
    speed, wind_limit = np.zeros(axis.count), None
    if wind is not None:
        finer = wind.axis if wind.axis.step < axis.step else axis
        paired_height = _resampled(height, axis, onto=finer)
        paired_speed = _resampled(wind.speed, wind.axis, onto=finer)
        if np.isfinite(paired_height + paired_speed).any():
            axis, height, speed, wind_limit = finer, paired_height, paired_speed, limits.wind_limit
    valid = np.isfinite(height + speed)
    # Rounded, so that packing noise does not put a value at the limit under it.
    workable = (height.round(4) < limits.wave_limit) & (speed.round(4) < limits.wind_limit)
    inside = np.where(valid, in_window(workable, axis.step / HOUR, limits.window_hours), np.nan)
    months = _Months(axis, valid)
    first, last = np.flatnonzero(valid)[[0, -1]]
    return WeatherWindows(
        wave_limit=limits.wave_limit,
        wind_limit=wind_limit,
        window_hours=limits.window_hours,
        start=axis.stamp(int(first)),
        end=axis.stamp(int(last)),
        share=months.overall_mean(inside),
        monthly_share=months.means(inside),
        monthly_share_under_limits=months.means(np.where(valid, workable, np.nan)),
    )


def _return_value_warnings(components: Mapping[str, Component], periods: Sequence[float]) -> list[str]:
    warnings = []
    for name, component in components.items():
        years, label = int(np.isfinite(component.annual_max).sum()), name.replace("_", " ")
        if years < extremes.MIN_YEARS:
            warnings.append(f"Wave return values need {extremes.MIN_YEARS} complete years; the record has {years}.")
        elif np.isnan(component.return_value).any():
            warnings.append(f"The fit to the annual maxima of the waves ({label}) failed, so there is no return value.")
        else:
            warnings += extremes.extrapolation_warning("waves", periods, years)
    return list(dict.fromkeys(warnings))  # components mostly say the same


def _window_warnings(windows: WeatherWindows | None, step: int) -> list[str]:
    warnings = []
    if windows and windows.wind_limit is None:
        warnings.append("There is no wind at the times of the waves, so weather windows count the waves alone.")
    if windows and step > HOUR * windows.window_hours:
        warnings.append(f"The waves' step of {describe_step(step)} is longer than the weather window asked for.")
    return warnings


def waves_at(place: Place, limits: WindowLimits) -> AnyWaveClimate | None:
    """Work out a place's wave climate, from the atlas's series or else from its layers; None without waves."""
    if "mean_wave_height" not in place.layers or place.layers["mean_wave_height"].isnull().all():
        return None
    if not place.atlas.has_series:
        return _from_layers(place)
    stored = place.in_cell(place.atlas.series)
    time = stored["wave_time"]
    calendar = time.encoding.get("calendar", REAL_CALENDAR)
    start = from_iso(time.attrs["time_coverage_start"], calendar)
    axis = TimeAxis(start, time.attrs["time_step_seconds"], time.size, calendar)
    choice = place.extremes("wave_return_value") or USUAL_EXTREMES
    return wave_climate(axis, _seas(stored), place.series, limits, choice)


def _seas(stored: xr.Dataset) -> dict[str, Sea]:
    # Read once for all components, and rounded to be rid of the packing's noise.
    names = [name for name in ("wave_height", "wave_direction", "wave_period", "wave_peak_period") if name in stored]
    by_component = {name: stored[name].values.T.astype(float).round(4) for name in names}
    seas = {}
    for index, component in enumerate(stored["component"].values.tolist()):
        series = {name: values[index] for name, values in by_component.items()}
        seas[component] = Sea(
            height=series["wave_height"],
            direction=series.get("wave_direction"),
            mean_period=series.get("wave_period"),
            peak_period=series.get("wave_peak_period"),
        )
    return seas


def _from_layers(place: Place) -> StoredWaveClimate:
    layers, choice = place.layers, place.extremes("wave_return_value")
    components = {name: _layer_component(layers.sel(component=name)) for name in layers["component"].values.tolist()}
    return StoredWaveClimate(
        period=layers["max_wave_height"].attrs["waves_period"],
        time_step=layers["max_wave_height"].attrs["waves_time_step"],
        return_periods=list(choice.periods) if choice else [],
        components={name: sea for name, sea in components.items() if np.isfinite(sea.mean_height)},
        weather_windows=None,
        warnings=["The atlas stores no series, so there is no wave rose, scatter table or weather window."],
    )


def _layer_component(layers: xr.Dataset) -> StoredComponent:
    def stored(name: str) -> Any:
        """A number or an array; None where the atlas lacks the layer."""
        return layers[name].values[()] if name in layers else None

    period = float(layers.get("mean_wave_period", np.nan))
    peak_period = float(layers.get("mean_wave_peak_period", np.nan))
    return StoredComponent(
        mean_height=stored("mean_wave_height"),
        # Where the source has no mean period, its layer repeats the peak period.
        mean_period=np.nan if period == peak_period else stored("mean_wave_period"),
        mean_peak_period=stored("mean_wave_peak_period"),
        mean_direction=stored("mean_wave_direction"),
        max_height=stored("max_wave_height"),
        monthly_mean=stored("monthly_mean_wave_height"),
        return_value=stored("wave_return_value"),
        spectra=spectra(float(layers["mean_wave_height"]), peak_period, period),
    )
