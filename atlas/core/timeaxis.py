"""An evenly spaced time axis in any CF calendar."""

import re
import time
from dataclasses import dataclass, replace
from functools import cached_property

import cftime
import numpy as np

from windatlas.core.arrays import Array

HOUR, DAY = 3600, 86400
TIME_UNITS = "seconds since 1970-01-01 00:00:00"
REAL_CALENDAR = "proleptic_gregorian"


def to_seconds(year: int, month: int = 1, day: int = 1, calendar: str = REAL_CALENDAR) -> int:
    """Give the start of a day, in TIME_UNITS."""
    return int(cftime.date2num(cftime.datetime(year, month, day, calendar=calendar), TIME_UNITS, calendar))


def iso(seconds: int, calendar: str = REAL_CALENDAR) -> str:
    """Write a time in TIME_UNITS as ISO 8601, in UTC."""
    return f"{cftime.num2date(int(seconds), TIME_UNITS, calendar).isoformat()}Z"


def now() -> float:
    return time.time()


def from_iso(stamp: str, calendar: str = REAL_CALENDAR) -> int:
    """Read a time that `iso` wrote."""
    year, month, day, hour, minute, second = map(int, re.findall(r"\d+", stamp))
    return to_seconds(year, month, day, calendar) + HOUR * hour + 60 * minute + second


def describe_step(seconds: int) -> str:
    """Put a time step into words, such as "1 day" or "10 minutes"."""
    for unit, name in ((DAY, "day"), (HOUR, "hour"), (60, "minute")):
        if seconds % unit == 0:
            count = seconds // unit
            return f"1 {name}" if count == 1 else f"{count} {name}s"
    return f"{seconds} seconds"


@dataclass(frozen=True)
class TimeAxis:
    """An axis of `count` stamps in UTC, `step` seconds apart, from `start` seconds after 1970 in `calendar`."""

    start: int
    step: int
    count: int
    calendar: str = REAL_CALENDAR

    def __str__(self) -> str:
        return f"{self.stamp(0)[:10]} to {self.stamp(self.count - 1)[:10]}"

    @property
    def end(self) -> int:
        """The last stamp."""
        return self.start + self.step * (self.count - 1)

    @property
    def seconds(self) -> Array:
        """All the stamps, in TIME_UNITS."""
        return self.start + self.step * np.arange(self.count, dtype=np.int64)

    def stamp(self, index: int) -> str:
        """Write the stamp of one step as ISO 8601."""
        return iso(self.start + index * self.step, self.calendar)

    @cached_property
    def years(self) -> range:
        """The calendar years that the axis touches."""
        first, last = cftime.num2date([self.start, self.end], TIME_UNITS, self.calendar)
        return range(first.year, last.year + 1)

    @cached_property
    def month_edges(self) -> Array:
        """The step at which each month of `years` starts, and at which the last ends. They may lie off the axis."""
        months = [(year, month) for year in self.years for month in range(1, 13)] + [(self.years.stop, 1)]
        dates = [cftime.datetime(year, month, 1, calendar=self.calendar) for year, month in months]
        starts = np.asarray(cftime.date2num(dates, TIME_UNITS, self.calendar), dtype=np.int64)
        return self._first_steps_from(starts)

    @property
    def steps_per_month(self) -> Array:
        """The steps (year, month) of each whole month, whether the axis covers it or not."""
        return np.diff(self.month_edges).reshape(-1, 12)

    def count_by_month(self, flags: Array) -> Array:
        """Count how many of `flags` (..., step) are set in each month, giving (..., year, month)."""
        running = np.zeros((*flags.shape[:-1], self.count + 1), np.int32)
        np.cumsum(flags, axis=-1, out=running[..., 1:])
        counts = np.diff(running[..., self.month_edges.clip(0, self.count)])
        return np.asarray(counts.reshape(*flags.shape[:-1], -1, 12))

    def month_number(self, steps: Array) -> Array:
        """Find the month of each step, counted from January of the first year."""
        return np.asarray(np.searchsorted(self.month_edges, steps, side="right") - 1)

    @property
    def hours(self) -> Array:
        """The hour of the day of every step."""
        return np.asarray((self.seconds % DAY // HOUR).astype(np.uint8))

    def part(self, steps: range) -> "TimeAxis":
        """Give the axis of just these steps."""
        start = self.start + steps.start * self.step
        return replace(self, start=start, step=self.step * steps.step, count=len(steps))

    def steps_between(self, first: int, stop: int) -> range:
        """Find the steps whose stamps lie in [first, stop)."""
        low, high = self._first_steps_from(np.array([first, stop])).tolist()
        return range(max(low, 0), min(high, self.count))

    def steps_in_years(self, first: int, last: int) -> range:
        """Find the steps from the start of the year `first` to the end of the year `last`."""
        start = to_seconds(first, calendar=self.calendar)
        stop = to_seconds(last + 1, calendar=self.calendar)
        return self.steps_between(start, stop)

    def _first_steps_from(self, seconds: Array) -> Array:
        """Find the first step at or after each time, which may lie off the axis."""
        return np.asarray(-((self.start - seconds) // self.step))  # a division that rounds up
