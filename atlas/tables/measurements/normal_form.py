"""The normal form of a site's measurements, and whether its anemometers stand on one mast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.core.options import table_option
from windatlas.tables.measurements.channels import (
    MeasuredChannel,
    by_height,
    mean_direction,
    mean_of,
    paired_columns,
    unexplained_words,
    usable_anemometers,
)
from windatlas.tables.measurements.options import TableOptions

_WIND = ("wind_speed", "wind_direction", "eastward_wind", "northward_wind")

# The usual difference between two anemometers, as a share of their speed.
_ALIKE = 0.03  # two booms of one mast keep within this
_UNLIKE = 0.15


@dataclass(frozen=True, eq=False)
class Measurements:
    """One site's record. `read_measurements` makes it, and `quality.screen` gives a filtered copy.

    Every frame shares `time`: regular, every `step` seconds, NaN in the gaps, and without a pandas time zone, like an
    atlas's. It is UTC if `zone` (the file's clock) is known. It marks the START of each interval, unless `instants`.
    `speed`, `direction`, `deviation` and `gust` have a column for each height in metres, ascending; the vanes'
    heights need not be the anemometers'. Speeds are in m/s, and directions in degrees, where from, in [0, 360).
    """

    name: str
    files: tuple[str, ...]
    sensors: pd.DataFrame  # a column for each of the channels
    channels: tuple[MeasuredChannel, ...]
    step: int
    instants: bool
    zone: tzinfo | None
    stamp_shift: int  # the seconds by which the file's stamps lie after `time`
    latitude: float | None
    longitude: float | None
    assumptions: tuple[str, ...]
    dropped: Mapping[str, int]  # by reason, the rows that were lost, or that lost a speed or a direction
    dropped_values: Mapping[str, Mapping[str, int]]  # by reason and column
    unused: tuple[str, ...]  # the columns that were not understood
    options: TableOptions
    stamp_stated: bool = True  # by the user or the file; if not, stamps are taken as starts
    stated_name: str | None = None  # of the site, from the lines above the table

    @property
    def time(self) -> pd.DatetimeIndex:
        return self.sensors.index

    @property
    def centres(self) -> pd.DatetimeIndex:
        """The times that the values stand for best: the middles of the intervals, or the instants."""
        return self.time + pd.Timedelta(seconds=0 if self.instants else self.step / 2)

    @property
    def zone_known(self) -> bool:
        return self.zone is not None

    def require_zone(self) -> None:
        """Refuse a record whose time zone is unknown. Call this before comparing with any other."""
        if not self.zone_known:
            raise InputError(
                f"{self.name} does not say in which time zone its clock ran, and a comparison needs that. Give it "
                f"with {table_option('time_zone')}, as in UTC, UTC+1 or Europe/Amsterdam."
            )

    def frame_attrs(self) -> dict[str, object]:
        """Give the `attrs` with which a DataFrame of these values is read back at the same times and place."""
        stamp = "instant" if self.instants else "start"
        attrs = {
            "name": self.stated_name or self.name,
            "latitude": self.latitude,
            "longitude": self.longitude,
            "time_zone": "UTC" if self.zone_known else None,
            "stamp": stamp if self.stamp_stated else None,
            "step_seconds": self.step,
        }
        return {key: value for key, value in attrs.items() if value is not None}

    @property
    def heights(self) -> list[float]:
        return list(by_height(self.channels, "wind_speed"))

    @cached_property
    def speed(self) -> pd.DataFrame:
        return self._of_anemometers("wind_speed")

    @cached_property
    def deviation(self) -> pd.DataFrame:
        """The standard deviation of the speed within each interval."""
        return self._of_anemometers("wind_speed_deviation")

    @cached_property
    def gust(self) -> pd.DataFrame:
        return self._of_anemometers("gust")

    @cached_property
    def direction(self) -> pd.DataFrame:
        vanes = by_height(self.channels, "wind_direction")
        return self._frame({height: mean_direction(self._values(vanes[height])) for height in vanes})

    def direction_near(self, height: float) -> pd.Series:
        """Take each step's direction from the nearest vane with a value. Veer needs `direction` itself."""
        nearest = pd.Series(np.nan, self.time)
        for vane_height in sorted(self.direction, key=lambda vane_height: abs(vane_height - height)):
            nearest = nearest.fillna(self.direction[vane_height])
        return nearest

    @cached_property
    def waves(self) -> pd.DataFrame:
        """The waves, in columns (component, quantity), as far as the file has them.

        The components are total, wind_sea and swell. The quantities are height (significant, in m), mean_period and
        peak_period (s), and direction (where from, in degrees). A sea without height has neither period nor direction.
        """
        columns: dict[tuple[str, str], pd.Series] = {}
        for channel in self.channels:
            if channel.is_wave:
                label = channel.component, channel.quantity.removeprefix("wave_")
                columns.setdefault(label, self.sensors[channel.name])
        for (component, quantity), values in columns.items():
            if quantity != "height" and (component, "height") in columns:
                columns[component, quantity] = values.mask(columns[component, "height"] == 0)
        labels = pd.MultiIndex.from_tuples(sorted(columns), names=["component", "quantity"])
        return pd.DataFrame(columns, index=self.time, columns=labels)

    @cached_property
    def usable(self) -> dict[float, Array]:
        """For each height, a mask (step, anemometer) of the speeds that count."""
        usable = {}
        for height, anemometers in by_height(self.channels, "wind_speed").items():
            speeds = self._values(anemometers)
            if len(anemometers) == 1:
                usable[height] = ~np.isnan(speeds)
            else:
                usable[height] = usable_anemometers(speeds, anemometers, self.direction_near(height).to_numpy())
        return usable

    def _of_anemometers(self, quantity: str) -> pd.DataFrame:
        """Average a quantity over the anemometers that count, at each height."""
        anemometers = by_height(self.channels, "wind_speed")
        columns = {}
        for height, channels in by_height(self.channels, quantity).items():
            if quantity == "wind_speed":
                columns[height] = mean_of(self._values(channels), self.usable[height])
            elif height in anemometers:
                values = paired_columns(self.sensors, anemometers[height], channels)
                columns[height] = mean_of(values, self.usable[height])
        return self._frame(columns)

    def _values(self, channels: list[MeasuredChannel]) -> Array:
        return np.asarray(self.sensors[[channel.name for channel in channels]])

    def _frame(self, columns: dict[float, Array]) -> pd.DataFrame:
        heights = pd.Index(list(columns), dtype=float, name="height")
        return pd.DataFrame(columns, index=self.time, columns=heights, dtype=float)


class DropCounts:
    """The running counts for `Measurements.dropped` and `Measurements.dropped_values`."""

    def __init__(self, earlier: Measurements | None = None) -> None:
        self.rows = dict(earlier.dropped) if earlier else {}
        self.values = {reason: dict(counts) for reason, counts in earlier.dropped_values.items()} if earlier else {}

    def add_rows(self, reason: str, count: int | np.integer) -> None:
        if count:
            self.rows[reason] = self.rows.get(reason, 0) + int(count)

    def add_values(self, reason: str, lost: Mapping[str, Array], channels: Mapping[str, MeasuredChannel]) -> None:
        """Count the values that are dropped for one reason. `lost` marks their rows for each channel."""
        for name, rows in lost.items():
            if rows.any():
                counts = self.values.setdefault(reason, {})
                counts[name] = counts.get(name, 0) + int(rows.sum())
        winds = [rows for name, rows in lost.items() if channels[name].quantity in _WIND]
        self.add_rows(reason, np.any(winds, axis=0).sum())


def channels_of_other_places(
    channels: Sequence[MeasuredChannel], sensors: pd.DataFrame, notes: list[str]
) -> list[MeasuredChannel]:
    """Find the anemometers, with their vanes and gusts, that seem to stand somewhere else.

    They differ from the main one at their height in both name and values. The main one is the first with the plainest
    name.
    """
    elsewhere: list[MeasuredChannel] = []
    for height, anemometers in by_height(channels, "wind_speed").items():
        guessed = [channel for channel in anemometers if channel.by_name_only and channel not in elsewhere]
        stated = [channel for channel in anemometers if not channel.by_name_only]
        if not guessed:
            continue
        main = stated[0] if stated else min(guessed, key=lambda channel: bool(unexplained_words(channel.name)))
        for other in guessed:
            words = unexplained_words(other.name) - unexplained_words(main.name)
            if not words or other in elsewhere or not _difference(sensors[main.name], sensors[other.name]) > _ALIKE:
                continue
            family = [
                channel for channel in channels if channel.by_name_only and words <= unexplained_words(channel.name)
            ]
            elsewhere += family
            message = (
                f"At {height:g} m, {main.name} is used. Left out as another place or quantity: "
                f"{', '.join(channel.name for channel in family)}. A {table_option('mapping')} file chooses otherwise."
            )
            warn(message)
            notes.append(message)
    return elsewhere


def averaging_notes(measurements: Measurements) -> list[str]:
    """Say which anemometers are averaged. Warn of those that seldom count, or that disagree."""
    notes = []
    sensors = measurements.sensors
    for height, anemometers in by_height(measurements.channels, "wind_speed").items():
        counted = dict(zip((each.name for each in anemometers), measurements.usable[height].sum(axis=0), strict=True))
        averaged = [name for name, steps in counted.items() if steps >= sensors[name].count() / 2]
        doubts = [
            f"At {height:g} m, {name} is left out in {1 - steps / sensors[name].count():.0%} of its steps, as far "
            "slower than another or behind the mast."
            for name, steps in counted.items()
            if name not in averaged
        ]
        if len(averaged) > 1:
            names = " and ".join(averaged)
            notes.append(f"At {height:g} m, {names} are averaged, except where one is behind the mast or far slower.")
            if any(_difference(sensors[averaged[0]], sensors[name]) > _UNLIKE for name in averaged[1:]):
                doubts.append(f"At {height:g} m, {names} differ more than anemometers on one mast do.")
        for doubt in doubts:
            warn(
                f"{doubt} If they are different places, mark all but one as unused in a {table_option('mapping')} file."
            )
        notes += doubts
    return notes


def _difference(first: pd.Series, second: pd.Series) -> float:
    """Compute the median difference of two speeds as a share of their mean, or NaN if they never overlap."""
    shares = ((first - second).abs() / ((first + second) / 2)).dropna()
    return float(shares.median()) if len(shares) else float("nan")
