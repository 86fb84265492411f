"""A wave footprint, from plain arrays: those of an atlas's cell, or of a table. Heights are in m and periods in s."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import warn
from windatlas.core.timeaxis import HOUR, TimeAxis, describe_step
from windatlas.science import completeness, extremes, waves
from windatlas.science.groups import group_means, sector_of
from windatlas.science.shear import mean_angle
from windatlas.science.weather_windows import in_window
from windatlas.store.series import WindSeries
from windatlas.studies.findings import Finding
from windatlas.studies.window_limits import WindowLimits
from windatlas.studies.years import Years, group_maxima

COMPONENTS = ("total", "wind_sea", "swell")
BIN_WIDTH = 0.5  # m, s and m/s alike
SECTORS = 12
USUAL_EXTREMES = extremes.Choice((10.0, 50.0, 100.0))
_FREQUENCIES = np.geomspace(0.4, 12, 200)  # in peak frequencies; under 0.01 % of the variance lies beyond


@dataclass(frozen=True, eq=False)
class Sea:
    """One component at every step of an axis, with NaN for gaps. Directions are in degrees, where from."""

    height: Array
    direction: Array | None = None
    mean_period: Array | None = None
    peak_period: Array | None = None

    def measure(self, name: str) -> Array:
        """All NaN where the record lacks it."""
        values = getattr(self, name)
        if values is None:
            return np.full(len(self.height), np.nan)
        flat = waves.is_flat(self.height, self.mean_period, self.peak_period)
        return np.where(flat & (name != "height"), np.nan, np.asarray(values, float))


def _at_stamps(values: Array, own: TimeAxis, other: TimeAxis) -> Array:
    """Linear in time; NaN beside a gap, off the record and in another calendar."""
    if own.calendar != other.calendar:
        return np.full(other.count, np.nan)
    return np.asarray(np.interp(other.seconds, own.seconds, values, left=np.nan, right=np.nan))


def _calendar(axis: TimeAxis, valid: Array) -> tuple[Array, Array, Array]:
    """Each step's month and weight, and 1 for each calendar month that the record holds a whole one of, else NaN."""
    months, counts = axis.month_number(np.arange(axis.count)) % 12, axis.count_by_month(valid)
    whole = completeness.months_worth(counts, axis.steps_per_month) >= completeness.COMPLETE_SHARE
    return months, completeness.month_weights(counts, axis.steps_per_month)[months], np.where(whole, 1, np.nan)


def spectra(height: float, peak_period: float, mean_period: float) -> Finding | None:
    """In m2/Hz, of one sea state."""
    peak = peak_period if peak_period > 0 else waves.PEAK_OVER_MEAN_PERIOD * mean_period
    if not (peak > 0 and height > 0):
        return None
    frequency = _FREQUENCIES / peak
    return {
        "height": height,
        "peak_period": peak,
        "peak_period_is_estimated": not peak_period > 0,
        "frequency": frequency,
        "pierson_moskowitz": waves.pierson_moskowitz(frequency, height, peak),
        "jonswap": waves.jonswap(frequency, height, peak),
    }


def _component(axis: TimeAxis, sea: Sea, wind: Array, choice: extremes.Choice) -> Finding:
    height, direction = sea.measure("height"), sea.measure("direction")
    valid = np.isfinite(height)
    months, weights, whole = _calendar(axis, valid)
    mean = {
        name: float(group_means(sea.measure(name), weights=weights)[0])
        for name in ("height", "mean_period", "peak_period")
    }
    period = "mean_period" if np.isfinite(mean["mean_period"]) else "peak_period"
    maxima = Years(axis, valid, choice.first_month).maxima(height)
    fit, rows = waves.height_weibull(height, weights), waves.bin_of(height, BIN_WIDTH)
    return {
        "mean_height": mean["height"],
        "mean_period": mean["mean_period"],
        "mean_peak_period": mean["peak_period"],
        "mean_direction": float(mean_angle(direction, weights=weights)[0] % 360),
        "max_height": float(np.nanmax(height)),
        "max_height_time": axis.stamp(int(np.nanargmax(height))),
        "return_value": extremes.return_values(maxima, np.array(choice.periods), choice.estimator),
        "weibull_scale": float(fit.scale),
        "weibull_shape": float(fit.shape),
        "distribution": np.bincount(rows[valid], weights[valid]) / weights[valid].sum(),
        "monthly_mean": whole * group_means(height, months, 12),
        "monthly_max": whole * group_maxima(height, months, 12),
        "annual_mean": Years(axis, valid).means(height),
        "annual_max": maxima,
        "scatter_period": period,
        "height_by_period": waves.scatter_table(rows, waves.bin_of(sea.measure(period), BIN_WIDTH), weights),
        "height_by_direction": waves.scatter_table(rows, sector_of(direction, SECTORS), weights, SECTORS),
        "height_by_wind_speed": waves.scatter_table(rows, waves.bin_of(wind, BIN_WIDTH), weights),
        "spectra": spectra(mean["height"], mean["peak_period"], mean["mean_period"]),
    }


def weather_windows(axis: TimeAxis, height: Array, wind: WindSeries | None, limits: WindowLimits) -> Finding:
    """On the finer of the two axes, over the time that both have; by the waves alone where they share none."""
    speed = np.zeros(axis.count)
    if wind is not None:
        finer = wind.axis if wind.axis.step < axis.step else axis
        pair = _at_stamps(height, axis, finer), _at_stamps(wind.speed, wind.axis, finer)
        if np.isfinite(pair[0] + pair[1]).any():
            axis, (height, speed) = finer, pair
        else:
            wind = None
    valid = np.isfinite(height + speed)
    workable = (height.round(4) < limits.wave_limit) & (speed.round(4) < limits.wind_limit)
    inside = np.where(valid, in_window(workable, axis.step / HOUR, limits.window_hours), np.nan)
    months, weights, whole = _calendar(axis, valid)
    first, last = np.flatnonzero(valid)[[0, -1]]
    return asdict(limits) | {
        "wind_limit": None if wind is None else limits.wind_limit,
        "start": axis.stamp(int(first)),
        "end": axis.stamp(int(last)),
        "share": float(group_means(inside, weights=weights)[0]),
        "monthly_share": whole * group_means(inside, months, 12),
        "monthly_share_under_limits": whole * group_means(np.where(valid, workable, np.nan), months, 12),
    }


def _cautions(found: Finding, periods: Sequence[float], step: int) -> list[str]:
    notes = []
    for name, own in found["components"].items():
        years, label = int(np.isfinite(own["annual_max"]).sum()), name.replace("_", " ")
        if years < extremes.MIN_YEARS:
            notes.append(f"Wave return values need {extremes.MIN_YEARS} complete years; the record has {years}.")
        elif np.isnan(own["return_value"]).any():
            notes.append(f"The fit to the annual maxima of the waves ({label}) failed, so there is no return value.")
        else:
            notes += extremes.overreach("waves", periods, years)
    if windows := found["weather_windows"]:
        if windows["wind_limit"] is None:
            notes.append("There is no wind at the times of the waves, so weather windows count the waves alone.")
        if step > HOUR * windows["window_hours"]:
            notes.append(f"The waves' step of {describe_step(step)} is longer than the weather window asked for.")
    return list(dict.fromkeys(notes))


def footprint(
    axis: TimeAxis,
    seas: Mapping[str, Sea],
    wind: WindSeries | None,
    limits: WindowLimits,
    choice: extremes.Choice = USUAL_EXTREMES,
) -> Finding | None:
    """`seas` are by component. The wind may have any axis. None where no component has a height."""
    seas = {name: seas[name] for name in COMPONENTS if name in seas and np.isfinite(seas[name].height).any()}
    if not seas:
        return None
    speed = np.full(axis.count, np.nan) if wind is None else _at_stamps(wind.speed, wind.axis, axis)
    found: Finding = {
        "period": str(axis),
        "time_step": describe_step(axis.step),
        "years": list(axis.years),
        "return_periods": list(choice.periods),
        "extreme_fit": choice.estimator,
        "year_start_month": choice.first_month,
        "bin_width": BIN_WIDTH,
        "wind_height": None if wind is None else wind.height,
        "components": {name: _component(axis, sea, speed, choice) for name, sea in seas.items()},
        # One component alone would make the sea look calmer than it is.
        "weather_windows": weather_windows(axis, seas["total"].height, wind, limits) if "total" in seas else None,
    }
    found["warnings"] = _cautions(found, choice.periods, axis.step)
    for note in found["warnings"]:
        warn(note)
    return found
