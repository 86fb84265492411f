"""Time stamps in files, and the one even axis that a record's stamps are put on."""

import math
from dataclasses import dataclass

import cftime
import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, HOUR, REAL_CALENDAR, TimeAxis, describe_step, iso
from windatlas.sources.formats.contents import Contents, Variable

MAX_STEPS = 20_000_000  # 380 years of 10-minute values
_CALENDARS = {
    "": REAL_CALENDAR,
    "standard": REAL_CALENDAR,
    "gregorian": REAL_CALENDAR,
    "365_day": "noleap",
    "366_day": "all_leap",
}
_STEADY_RUN = 24  # this many equal intervals in a row are a time step, and not gaps
NO_STAMP = np.iinfo(np.int64).min


@dataclass(frozen=True)
class Stamps:
    """A variable's times in the order of its file. `dimension` is None for a file of one step."""

    dimension: str | None
    seconds: Array
    calendar: str
    window: tuple[int, int] | None  # the time bounds of a step, relative to its stamp


def find_time(contents: Contents, variable: Variable) -> Variable | None:
    candidates = [
        other
        for other in contents.variables.values()
        if len(other.dimensions) <= 1
        and set(other.dimensions) <= set(variable.dimensions)
        and " since " in other.text("units").lower()
    ]

    def merit(other: Variable) -> tuple[bool, ...]:
        forecast = other.text("standard_name") == "forecast_reference_time"
        return (
            bool(other.dimensions),
            other.name == "valid_time",
            not forecast,
            other.name in other.dimensions,
        )

    return max(candidates, key=merit, default=None)


def read_stamps(contents: Contents, time: Variable, origin: str) -> Stamps:
    units, calendar = time.text("units"), time.text("calendar").lower()
    if units.lower().startswith(("month", "year")):
        raise monthly_means_error(origin)
    try:
        days = [cftime.datetime(1970, 1, day, calendar=calendar or "standard") for day in (1, 2)]
        unit, _, since = units.partition(" ")
        fine = 1000 if unit.lower() == "nanoseconds" else 1
        epoch, next_day = cftime.date2num(
            days, f"microseconds {since}" if fine > 1 else units, calendar or "standard"
        ) * float(fine)
    except ValueError as error:
        raise InputError(
            f"The time in {origin} cannot be read (units {units!r}, calendar {calendar!r}): {error}."
        ) from None

    def decoded(values: Array) -> Array:
        seconds = (values - epoch) * (DAY / round(next_day - epoch))
        # Fractions of a day in float32 miss their stamp by minutes.
        slack = (
            np.nanmax(np.spacing(np.abs(values).astype(time.dtype))) * DAY / (next_day - epoch)
            if time.dtype.kind == "f"
            else 0
        )
        grain = 1800 if slack > 30 else 60
        sound = np.abs(seconds) < 2.5e11
        return np.where(sound, np.rint(np.where(sound, seconds, 0) / grain).astype(np.int64) * grain, NO_STAMP)

    seconds = decoded(_time_values(time, contents.remote))
    calendar = _CALENDARS.get(calendar, calendar)
    for key, keep in (("valid_time_start", np.greater_equal), ("valid_time_stop", np.less)):
        stated = contents.text(f"{key}_era5t") or contents.text(key)  # ARCO pads its axis, and says so here
        if stated:
            limit = np.datetime64(stated[:10], "s").astype(np.int64) + DAY * key.endswith("stop")
            seconds = np.where(keep(seconds, limit), seconds, NO_STAMP)

    window = None
    bounds = contents.variables.get(time.text("bounds"))
    if bounds is not None and len(bounds.shape) == 2 and bounds.text("units") in ("", units):
        low, high = decoded(bounds.values([np.arange(1), np.arange(2)]).ravel())
        if NO_STAMP not in (low, seconds[0]) and low <= seconds[0] <= high and low < high:
            window = int(low - seconds[0]), int(high - seconds[0])
    return Stamps(time.dimensions[0] if time.dimensions else None, seconds, calendar, window)


def _time_values(time: Variable, remote: bool) -> Array:
    if remote and time.chunks == (1,) and time.shape[0] > 64:
        # Each stamp lies beside its own step's data, so reading them all would fetch the file.
        probes = np.unique(np.r_[0:3, np.linspace(0, time.shape[0] - 1, 8).astype(int)])
        values = time.values([probes])
        even = values[0] + (values[-1] - values[0]) * np.arange(time.shape[0]) / probes[-1]
        if np.allclose(even[probes], values, rtol=0, atol=1e-3 * abs(values[1] - values[0])):
            return np.asarray(even)
    return time.values().ravel()


def monthly_means_error(origin: str) -> InputError:
    return InputError(
        f"{origin} holds monthly means, which are no basis for a wind distribution or for extremes. "
        "Download hourly or 6-hourly values."
    )


def even_axis(stamps: Array, calendar: str, origin: str) -> tuple[TimeAxis, list[str]]:
    """The axis for ascending, distinct `stamps`, and what a user should know about it.

    Where the step changes within the record, the longest step is kept throughout: otherwise the denser
    years would count for more, and show higher maxima.
    """
    if len(stamps) == 1:
        return TimeAxis(int(stamps[0]), HOUR, 1, calendar), []
    intervals = np.diff(stamps)
    days = np.unique(stamps // DAY)
    if len(days) > 1 and np.median(np.diff(days)) >= 27 and (len(days) > 2 or len(stamps) <= 48):
        raise monthly_means_error(origin)
    if intervals.min() > DAY:
        raise InputError(
            f"{origin} has a value every {describe_step(int(intervals.min()))}, too few for a wind distribution. "
            "Download hourly or 6-hourly values."
        )

    starts = np.flatnonzero(np.diff(intervals, prepend=0))
    lengths = np.diff(starts, append=len(intervals))
    steady = (lengths >= _STEADY_RUN) & (intervals[starts] <= DAY)
    steps = sorted(set(intervals[starts[steady]].tolist()))
    if steps:
        step, anchor = math.lcm(*steps), int(stamps[starts[steady & (intervals[starts] == steps[-1])][0]])
    else:
        step, anchor = int(np.gcd.reduce(intervals)), int(stamps[0])
    on_axis = (stamps - anchor) % step == 0
    shifted = steady & ((stamps[starts] - anchor) % intervals[starts] != 0)
    if shifted.any() or (not steps and step < intervals.min() / 2):
        odd = stamps[starts[shifted][0]] if shifted.any() else stamps[1:][intervals % intervals.min() != 0][0]
        raise InputError(
            f"The stamps in {origin} do not fall on one even step: {iso(anchor, calendar)} does not fit with "
            f"{iso(odd, calendar)}. Do not mix products in one record."
        )

    kept = stamps[on_axis]
    count = int(kept[-1] - kept[0]) // step + 1
    if count > MAX_STEPS:
        raise InputError(f"{origin} spans {count:,} steps of {describe_step(step)}; the limit is {MAX_STEPS:,}.")
    notes = []
    if len(steps) > 1:
        notes.append(
            f"The time step of {origin} changes ({', '.join(map(describe_step, steps))}). A step of "
            f"{describe_step(step)} is used throughout, so that every year counts alike."
        )
    elif not on_axis.all():
        notes.append(f"{(~on_axis).sum()} stamps of {origin} are off its step of {describe_step(step)}, and left out.")
    return TimeAxis(int(kept[0]), step, count, calendar), notes


def steps_on(axis: TimeAxis, seconds: Array) -> Array:
    """The step of each stamp, or -1."""
    step, rest = np.divmod(np.where(seconds == NO_STAMP, axis.start - axis.step, seconds) - axis.start, axis.step)
    return np.where((rest == 0) & (step >= 0) & (step < axis.count), step, -1)
