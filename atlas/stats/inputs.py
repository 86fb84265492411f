"""Check a user's DataArray or Series, convert its units, and find the time axis that its stamps lie on."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal, Self, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.core.timeaxis import DAY, REAL_CALENDAR, TimeAxis, describe_step, iso
from windatlas.core.units import EXAMPLES, conversion, split_units
from windatlas.science.timeseries import IMPOSSIBLE_SPEED

TIME = "time"
Labelled: TypeAlias = "xr.DataArray | pd.Series"
Kind = Literal["speed", "direction", "density"]

_UNITS = {"speed": EXAMPLES["speed"], "direction": EXAMPLES["direction"], "density": "kg m-3"}
_DENSITY_UNITS = re.compile(r"kg[ .·_]?(/ ?m(\^|\*\*)?[3³]|m(\^|\*\*)?(-3|⁻³))")
# Directions from 270 - atan2(v, u), or within +-180, are as good as those from 0 to 360.
_POSSIBLE = {"speed": (0.0, IMPOSSIBLE_SPEED), "direction": (-360.0, 720.0), "density": (0.4, 2.0)}
_MAX_LOADED_BYTES = 2**29  # a larger array that is still in its file is worked through in chunks
_MAX_SPARSE_STEPS = 20_000_000  # of an axis that is almost all gaps
_LEAST_SHARED = 0.5  # of a record's stamps, which a direction or a density should have too


@dataclass(frozen=True, eq=False)
class Timeline:
    """An evenly spaced axis, and the step of each row of a record on it; None where the rows are the steps."""

    axis: TimeAxis
    steps: Array | None

    def regular(self, values: Array) -> Array:
        """Put the rows (..., row) of a record on the axis (..., step), with NaN at the steps that it lacks."""
        if self.steps is None:
            return values
        on_axis = np.full((*values.shape[:-1], self.axis.count), np.nan, values.dtype)
        on_axis[..., self.steps] = values
        return on_axis


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """An argument after it was checked. Its rows stay in the user's order."""

    name: str  # of the parameter, for messages
    given: Labelled
    values: xr.DataArray  # floats in SI units or degrees, without the coordinates that vary in time
    seconds: Array  # since 1970 in `calendar`, of each row
    calendar: str

    @classmethod
    def of(cls, given: "Labelled | Self", name: str, kind: Kind = "speed") -> Self:
        if isinstance(given, cls):
            return given
        array = _as_data_array(given, name)
        seconds, calendar = _stamps(array, name)
        array = array.drop_vars(list(_along_time(array)))
        return cls(name, given, checked_values(array, name, kind), seconds, calendar)

    @classmethod
    def unchecked(cls, axis: TimeAxis, values: Array, name: str) -> Self:
        """Wrap a study's values (step,), which the functions then take as they are.

        A study has screened its measurements already, and must report on whatever an atlas or a fit gives.
        """
        array = xr.DataArray(values, dims=TIME)
        record = cls(name, array, array, axis.seconds, axis.calendar)
        vars(record)["timeline"] = Timeline(axis, None)  # where `cached_property` looks
        return record

    @property
    def is_lazy(self) -> bool:
        return self.values.chunks is not None

    @cached_property
    def present(self) -> Array:
        """Whether each row has a value at any place. A lazy record is not read, so all its rows count."""
        if self.is_lazy:
            return np.ones(len(self.seconds), bool)
        values = self.values.variable.transpose(..., TIME).to_numpy()
        return np.asarray(~np.isnan(values).all(axis=tuple(range(values.ndim - 1))))

    @cached_property
    def timeline(self) -> Timeline:
        """Find the time step, and give each row the nearest step, since a logger's clock is seldom exact."""
        if len(self.seconds) < 2:
            raise InputError(f"`{self.name}` has only one time step, which gives no statistics. Give a whole record.")
        ascending = np.sort(self.seconds)
        step = self._usual_step(ascending)
        phase = _most_common(ascending % step)
        nearest = (self.seconds - phase + step // 2) // step
        first = int(nearest.min())
        steps = nearest - first
        axis = TimeAxis(first * step + phase, step, int(steps.max()) + 1, self.calendar)
        if (crowded := np.flatnonzero(np.diff(np.sort(steps)) == 0)).size:
            earlier, later = (iso(stamp, self.calendar) for stamp in ascending[crowded[0] : crowded[0] + 2])
            raise InputError(
                f"`{self.name}` has uneven time steps: most are {describe_step(step)}, but {later} follows {earlier}. "
                f"Bring it to one step first, as with .resample({self._resampling('1h')}).mean()."
            )
        if axis.count > max(_MAX_SPARSE_STEPS, 10 * len(steps)):
            raise InputError(
                f"`{self.name}` has only {len(steps):,} values from {axis}, in steps of {describe_step(step)}. "
                "Drop the rows with a wrong date, or resample it to a longer step."
            )
        return Timeline(axis, None if np.array_equal(steps, np.arange(axis.count)) else steps)

    def _usual_step(self, ascending: Array) -> int:
        intervals = np.diff(ascending)
        if not intervals.all():
            raise self._repeated_stamp(ascending[intervals.argmin()])
        step, shortest = _most_common(intervals), int(np.gcd.reduce(intervals))
        # Where most rows are missing, the true step need not be the most common interval.
        if 2 * (intervals == shortest).sum() >= (intervals == step).sum():
            step = shortest
        if step > DAY:
            raise InputError(
                f"The steps of `{self.name}` are {describe_step(step)} apart, which is no basis for a distribution or "
                "for extremes. Give the record before it was averaged, with steps of a day or less."
            )
        return step

    def _repeated_stamp(self, seconds: int) -> InputError:
        is_array = isinstance(self.given, xr.DataArray)
        remedy = '.drop_duplicates("time")' if is_array else f"{self.name}[~{self.name}.index.duplicated()]"
        return InputError(
            f"`{self.name}` has several values for {iso(seconds, self.calendar)}. Drop the repeats with {remedy}. "
            "If the times are local, give them their zone; if they are under a second apart, resample them."
        )

    def _resampling(self, frequency: str) -> str:
        return f'time="{frequency}"' if isinstance(self.given, xr.DataArray) else f'"{frequency}"'

    def companion(self, given: Labelled, name: str, kind: Kind) -> xr.DataArray:
        """Check a direction or a density, and give it this record's rows. It has NaN at the stamps that it lacks."""
        other = TimeSeries.of(given, name, kind)
        self.require_comparable(other)
        if np.array_equal(other.seconds, self.seconds):
            return other.values
        stamps = pd.Index(other.seconds)
        if not stamps.is_unique:
            raise other._repeated_stamp(stamps[stamps.duplicated()][0])
        rows = stamps.get_indexer(self.seconds)
        shared = int((rows >= 0).sum())
        if shared < _LEAST_SHARED * min(len(rows), len(stamps)):
            raise InputError(
                f"`{name}` ({other.span}) and `{self.name}` ({self.span}) share {shared or 'none'} of their time "
                "stamps. Give both on the same times, and check their time zones."
            )
        if shared < _LEAST_SHARED * len(rows):
            warn(f"`{name}` has only {shared:,} of the {len(rows):,} time stamps of `{self.name}`.")
        return other.values.isel({TIME: rows.clip(0)}).where(xr.DataArray(rows >= 0, dims=TIME))

    def require_comparable(self, other: "TimeSeries") -> None:
        """Refuse a record in another calendar, or at other places."""
        if other.calendar != self.calendar:
            raise InputError(
                f"`{self.name}` has the calendar {self.calendar} and `{other.name}` has {other.calendar}, so their "
                "times cannot be matched. Give both in one calendar, as with .convert_calendar()."
            )
        self.require_same_places(other.values, f"`{other.name}`")

    def require_same_places(self, other: xr.DataArray, title: str) -> None:
        for dimension in set(self.values.dims).intersection(other.dims) - {TIME}:
            ours, theirs = self.values.indexes.get(dimension), other.indexes.get(dimension)
            have_other_labels = ours is not None and theirs is not None and not ours.equals(theirs)
            if have_other_labels or self.values.sizes[dimension] != other.sizes[dimension]:
                raise InputError(
                    f"`{self.name}` and {title} differ along the dimension {dimension!r}. Bring them to the same "
                    "coordinates first, with .sel() or .interp()."
                )

    @property
    def span(self) -> str:
        return f"{iso(self.seconds.min(), self.calendar)} to {iso(self.seconds.max(), self.calendar)}"

    def labelled(self, result: xr.DataArray, name: str, attributes: dict[str, str]) -> Labelled:
        """Give a result for each row the type, the times and the order of dimensions that the user gave."""
        if isinstance(self.given, xr.DataArray):
            result = result.assign_coords(_along_time(self.given))
            result = result.transpose(*self.given.dims, ..., missing_dims="ignore")
        elif result.dims == (TIME,):
            result = pd.Series(result.to_numpy(), self.given.index)
        else:
            result = result.assign_coords({TIME: self.given.index.rename(TIME)}).transpose(TIME, ...)
        result.name, result.attrs = name, dict(attributes)
        return result


def _along_time(array: xr.DataArray) -> dict[Hashable, xr.Variable]:
    """Select the coordinates that vary in time."""
    return {name: coordinate for name, coordinate in array.coords.variables.items() if TIME in coordinate.dims}


def _most_common(numbers: Array) -> int:
    if (numbers == numbers[0]).all():
        return int(numbers[0])
    distinct, counts = np.unique(numbers, return_counts=True)
    return int(distinct[counts.argmax()])


def _as_data_array(given: object, name: str) -> xr.DataArray:
    if isinstance(given, xr.DataArray):
        return given
    if isinstance(given, pd.Series):
        return _series_as_data_array(given, name)
    if isinstance(given, xr.Dataset | pd.DataFrame):
        keys = ", ".join(map(repr, list(given.keys())[:8]))
        remedy = f"Choose one of its variables, as in data[name]: {keys}."
    else:
        remedy = "Give values their times with pd.Series(values, index=times)."
    raise InputError(
        f"`{name}` must be an xarray DataArray or a pandas Series, and is of type {type(given).__name__}. {remedy}"
    )


def _series_as_data_array(series: Any, name: str) -> xr.DataArray:
    if isinstance(series.index, pd.MultiIndex):
        raise InputError(f"`{name}` has several index levels. Select one series, or convert it with .to_xarray().")
    if not isinstance(series.index, pd.DatetimeIndex | xr.CFTimeIndex):
        raise _not_times(series.index, f"The index of `{name}`")
    if series.dtype.kind not in "fiu":
        series = series.infer_objects()
    if series.dtype.kind not in "fiu":
        raise InputError(f"`{name}` holds {series.dtype} and not numbers. Convert it with pd.to_numeric().")
    values = series.to_numpy(np.float32 if series.dtype == np.float32 else float, na_value=np.nan)
    index = series.index.tz_convert(None) if getattr(series.index, "tz", None) else series.index
    return xr.DataArray(values, {TIME: index.rename(TIME)}, TIME, name=series.name, attrs=series.attrs)


def _not_times(index: Any, subject: str) -> InputError:
    remedy = ".to_timestamp()" if isinstance(index, pd.PeriodIndex) else "pd.to_datetime() or xr.decode_cf()"
    return InputError(f"{subject} holds {index.dtype} and not dates and times. Convert it with {remedy}.")


def _stamps(array: xr.DataArray, name: str) -> tuple[Array, str]:
    """Read the time of each row, in whole seconds since 1970, and the calendar."""
    if TIME not in array.dims:
        dated = [key for key, index in array.indexes.items() if isinstance(index, pd.DatetimeIndex | xr.CFTimeIndex)]
        remedy = f'Rename it with .rename({dated[0]}="time").' if dated else "Give the values at every time step."
        dimensions = ", ".join(map(repr, array.dims)) or "none"
        raise InputError(f"`{name}` needs a dimension 'time', and has {dimensions}. {remedy}")
    if TIME not in array.indexes:
        raise InputError(f"The dimension 'time' of `{name}` has no dates. Add them with .assign_coords(time=...).")
    if not array.size:
        raise InputError(f"`{name}` is empty: its sizes are {dict(array.sizes)}. Check what was selected.")
    index = array.indexes[TIME]
    if isinstance(index, xr.CFTimeIndex):
        calendar = REAL_CALENDAR if index.calendar in ("standard", "gregorian") else index.calendar
        return (np.asarray(index.asi8) + 500_000) // 1_000_000, calendar
    if not isinstance(index, pd.DatetimeIndex):
        raise _not_times(index, f"The coordinate 'time' of `{name}`")
    if index.hasnans:
        raise InputError(f"`{name}` has rows without a time (NaT). Drop those rows.")
    per_second = int(np.timedelta64(1, "s") / np.timedelta64(1, index.unit))
    return (index.asi8 + per_second // 2) // per_second, REAL_CALENDAR


def checked_values(array: xr.DataArray, name: str, kind: Kind) -> xr.DataArray:
    """Convert to floats in the units of `kind`. Impossible values are refused, if lazy when they are computed."""
    if array.dtype.kind not in "fiu":
        raise InputError(f"`{name}` holds {array.dtype} and not numbers. Convert it with .astype(float).")
    if "scale_factor" in array.attrs or "add_offset" in array.attrs:
        raise InputError(f"`{name}` is still packed. Open its file with mask_and_scale=True, or use xr.decode_cf().")
    if array.chunks is None and array.nbytes > _MAX_LOADED_BYTES and not array.variable._in_memory:
        array = array.chunk({dimension: -1 if dimension == TIME else "auto" for dimension in array.dims})
    read = xr.Variable(array.dims, array.data)
    if hasattr(read.data, "units"):
        raise InputError(f"`{name}` holds pint quantities. Move their units to an attribute with .pint.dequantify().")
    is_towards = kind == "direction" and str(array.attrs.get("standard_name")).endswith("_to_direction")
    dtype = np.float32 if array.dtype == np.float32 else np.float64
    convert = partial(_converted, name=name, kind=kind, factor=_factor(array, name, kind), dtype=dtype)
    if array.chunks is None:
        converted = convert(read.to_numpy())
    else:
        converted = xr.apply_ufunc(convert, read, dask="parallelized", output_dtypes=[dtype]).data
    values = array.copy(deep=False, data=converted)
    values.attrs, values.encoding = {}, {}
    return (values + 180) % 360 if is_towards else values


def stated_units(array: xr.DataArray) -> str:
    """Find the attribute that gives the units, however its name is spelled. It is empty where there is none."""
    stated = (value for key, value in array.attrs.items() if str(key).lower() in ("units", "unit") and value)
    return str(next(stated, "")).strip()


def _factor(array: xr.DataArray, name: str, kind: Kind) -> float:
    """Find what the values must be multiplied by."""
    units = stated_units(array)
    if kind == "density":
        if not units or _DENSITY_UNITS.fullmatch(units.lower()):
            return 1.0
    elif not units:
        # A column keeps its name when its values are converted, so the name is a reason to ask and no more.
        named = split_units(str(array.name))[1] or ""
        if (hint := conversion(named, kind)) and hint.factor != 1:
            raise InputError(
                f"`{name}` is named {array.name!r}, but has no attribute that gives its units. "
                f'Set .attrs["units"] to "{named}", or to "{_UNITS[kind]}" if it was converted.'
            )
        return 1.0
    elif known := conversion(units, kind):
        return known.factor
    elif kind == "direction" and conversion(units, "speed"):
        raise InputError(
            f"`{name}` has the units {units!r}, which are not known as those of a direction. Check that it is the "
            "right variable. If it was computed from u and v, xarray has kept their attributes: state its own with "
            '.assign_attrs(units="degree"), or "rad" for radians.'
        )
    raise InputError(
        f"`{name}` has the units {units!r}, which are not known as those of a {kind}. Check that it is the right "
        f'variable, or convert it and set .attrs["units"] = "{_UNITS[kind]}".'
    )


def _converted(values: Array, name: str, kind: Kind, factor: float, dtype: type) -> Array:
    values = np.asarray(values if factor == 1 else values * factor, dtype)
    low, high = _POSSIBLE[kind]
    least, most = np.fmin.reduce(values, axis=None, initial=high), np.fmax.reduce(values, axis=None, initial=low)
    if least < low or most > high:
        raise InputError(
            f"`{name}` holds {least if least < low else most:g} {_UNITS[kind]}, and a {kind} lies from {low:g} to "
            f"{high:g}. Check that it is the right variable, in the right units. If that value marks a gap or a "
            f"fault, mask it: {name}.where(({name} >= {low / factor:g}) & ({name} <= {high / factor:g}))."
        )
    if kind == "direction" and values.size > 100 and -3.2 < least < most - 3 and most < 6.3:
        warn(f'`{name}` stays within 6.3 degrees of north. If it is in radians, set .attrs["units"] = "rad".')
    return values
