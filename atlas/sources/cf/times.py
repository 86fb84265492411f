"""The time stamps of a variable, in seconds since 1970."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, REAL_CALENDAR
from windatlas.sources.cf.time_units import time_units
from windatlas.sources.formats.contents import Contents, Variable

_CALENDARS = {
    "": REAL_CALENDAR,
    "standard": REAL_CALENDAR,
    "gregorian": REAL_CALENDAR,
    "365_day": "noleap",
    "366_day": "all_leap",
}
_FURTHEST_SECONDS = 2.5e11  # from 1970; beyond lie fill values that the file does not declare
_SHORTEST_MONTH = 28 * DAY
NO_STAMP = np.iinfo(np.int64).min


@dataclass(frozen=True, eq=False)
class Stamps:
    """A variable's times in the order of its file. `dimension` is None for a file of one step."""

    dimension: str | None
    seconds: Array
    calendar: str
    window: tuple[int, int] | None  # the time bounds of a step, relative to its stamp
    final_before: int | None = None  # where the file says when its preliminary data starts


def valid_seconds(stamps: Iterable[Stamps]) -> Array:
    """Every time that any of `stamps` has, once and ascending."""
    # Not np.unique, which hashes, and so takes far longer over stamps that are in order already.
    seconds = np.sort(np.concatenate([entry.seconds for entry in stamps]), kind="stable")
    seconds = seconds[seconds != NO_STAMP]
    return np.delete(seconds, np.flatnonzero(np.diff(seconds) == 0))


def find_time(contents: Contents, variable: Variable) -> Variable | None:
    def merit(time: Variable) -> tuple[bool, ...]:
        is_forecast_start = time.text("standard_name") == "forecast_reference_time"
        return bool(time.dimensions), time.name == "valid_time", not is_forecast_start, time.name in time.dimensions

    candidates = [
        other
        for other in contents.variables.values()
        if len(other.dimensions) <= 1
        and set(other.dimensions) <= set(variable.dimensions)
        and time_units(other.text("units"))
    ]
    return max(candidates, key=merit, default=None)


def read_stamps(contents: Contents, time: Variable, origin: str) -> Stamps:
    seconds = _to_seconds(_time_values(time, contents.remote), time, origin)
    # ARCO pads its axis, and says in these attributes which days have values.
    if (first_day := _stated_day(contents, "valid_time_start")) is not None:
        seconds[seconds < first_day] = NO_STAMP
    if (last_day := _stated_day(contents, "valid_time_stop")) is not None:
        seconds[seconds >= last_day + DAY] = NO_STAMP

    window = None
    bounds = contents.variables.get(time.text("bounds"))
    if bounds is not None and len(bounds.shape) == 2 and bounds.text("units") in ("", time.text("units")):
        start, end = _to_seconds(bounds.values([np.arange(1), np.arange(2)]).ravel(), time, origin)
        if NO_STAMP not in (start, seconds[0]) and start <= seconds[0] <= end and start < end:
            window = int(start - seconds[0]), int(end - seconds[0])
    calendar = time.text("calendar").lower()
    last_final_day = _day(contents.text("valid_time_stop"))
    return Stamps(
        time.dimensions[0] if time.dimensions else None,
        seconds,
        _CALENDARS.get(calendar, calendar),
        window,
        final_before=None if last_final_day is None else last_final_day + DAY,
    )


def _stated_day(contents: Contents, key: str) -> int | None:
    return _day(contents.text(f"{key}_era5t") or contents.text(key))


def _day(stated: str) -> int | None:
    return int(np.datetime64(stated[:10], "s").astype(np.int64)) if stated else None


def _to_seconds(values: Array, time: Variable, origin: str) -> Array:
    """Values in the units of `time`, rounded to the minute."""
    text, calendar = time.text("units"), time.text("calendar").lower()
    try:
        if not (units := time_units(text)):
            raise ValueError("it names no epoch")
        unit_seconds = units.unit_seconds()
        if unit_seconds >= _SHORTEST_MONTH:
            raise monthly_means_error(origin)
        seconds = values * unit_seconds + units.epoch_seconds(calendar or "standard")
    except InputError:
        raise
    except ValueError as error:
        raise InputError(
            f"The time in {origin} cannot be read (units {text!r}, calendar {calendar!r}): {error}. "
            'Give it a CF calendar and units such as "hours since 2020-01-01 00:00 +01:00".'
        ) from None

    is_stamp = np.abs(seconds) < _FURTHEST_SECONDS
    largest = np.abs(values[is_stamp]).max(initial=0)
    grain = 60
    if time.dtype.kind == "f" and np.spacing(largest.astype(time.dtype)) * unit_seconds > 30:
        grain = 1800  # fractions of a day in float32 miss their stamp by minutes
    rounded = np.rint(np.where(is_stamp, seconds, 0) / grain).astype(np.int64) * grain
    return np.where(is_stamp, rounded, NO_STAMP)


def _time_values(time: Variable, remote: bool) -> Array:
    if remote and time.chunks == (1,) and time.shape[0] > 64:
        # Each stamp lies beside the data of its step, so reading them all would fetch the file.
        probes = np.union1d([0, 1, 2], np.linspace(0, time.shape[0] - 1, 8).astype(int))
        values = time.values([probes])
        even = values[0] + (values[-1] - values[0]) * np.arange(time.shape[0]) / probes[-1]
        if np.allclose(even[probes], values, rtol=0, atol=1e-3 * abs(values[1] - values[0])):
            return np.asarray(even)
    return time.values().ravel()


def monthly_means_error(origin: str) -> InputError:
    return InputError(
        f"{origin} holds monthly means, from which neither a wind distribution nor extremes can be estimated. Download "
        "hourly or 6-hourly values."
    )
