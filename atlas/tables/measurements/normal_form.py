"""The normal form of a site's measurements."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.tables.measurements import booms
from windatlas.tables.measurements.channels import Channel
from windatlas.tables.measurements.options import TableOptions

_WIND = ("wind_speed", "wind_direction", "eastward_wind", "northward_wind")


@dataclass(frozen=True, eq=False)
class Measurements:
    """One site's record. `read_measurements` makes it, and `quality.screen` gives a filtered copy.

    Every frame shares `time`: regular, every `step` seconds, NaN in the gaps, and without a pandas time zone, like an
    atlas's. It is UTC if `zone` (the file's clock) is known. It marks the START of each interval, unless `instants`.
    `speed`, `direction`, `deviation` and `gust` have a column for each height in metres, ascending; the vanes'
    heights need not be the anemometers'. Speeds are in m/s, and directions in degrees, where from, in [0, 360).

    `sensors` holds the file's own columns, which `channels` describes. `dropped` counts by reason the rows that were
    lost, or lost a speed or a direction; `dropped_values` counts by reason and column. `stamp_shift` is the seconds
    by which the file's stamps lie after `time`.
    """

    name: str
    files: tuple[str, ...]
    sensors: pd.DataFrame
    channels: tuple[Channel, ...]
    step: int
    instants: bool
    zone: tzinfo | None
    stamp_shift: int
    latitude: float | None
    longitude: float | None
    assumptions: tuple[str, ...]
    dropped: Mapping[str, int]
    dropped_values: Mapping[str, Mapping[str, int]]
    unused: tuple[str, ...]
    options: TableOptions

    @property
    def time(self) -> pd.DatetimeIndex:
        return self.sensors.index

    @property
    def centres(self) -> pd.DatetimeIndex:
        """The instant that each value stands for best."""
        return self.time + pd.Timedelta(seconds=0 if self.instants else self.step / 2)

    @property
    def zone_known(self) -> bool:
        return self.zone is not None

    def require_zone(self) -> None:
        """Call this before comparing with any other record."""
        if not self.zone_known:
            raise InputError(
                f"{self.name} does not say in which time zone its clock ran, and a comparison needs that. Give it "
                "with --time-zone, as in UTC, UTC+1 or Europe/Amsterdam."
            )

    @property
    def heights(self) -> list[float]:
        return list(booms.by_height(self.channels, "wind_speed"))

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
        vanes = booms.by_height(self.channels, "wind_direction")
        return self._frame({height: booms.mean_direction(self._values(own)) for height, own in vanes.items()})

    def direction_near(self, height: float) -> pd.Series:
        """At each step, from the nearest vane that has a value. Not for veer, which needs `direction` itself."""
        nearest = pd.Series(np.nan, self.time)
        for own in sorted(self.direction, key=lambda other: abs(other - height)):
            nearest = nearest.fillna(self.direction[own])
        return nearest

    @cached_property
    def waves(self) -> pd.DataFrame:
        """Columns (component, quantity), as far as the file has them.

        Components are total, wind_sea and swell; quantities height (significant, m), mean_period and peak_period (s),
        and direction (where from). A sea without height has neither period nor direction.
        """
        columns: dict[tuple[str, str], pd.Series] = {}
        for own in self.channels:
            if own.quantity.startswith("wave_"):
                columns.setdefault((own.component, own.quantity.removeprefix("wave_")), self.sensors[own.name])
        for (component, quantity), values in columns.items():
            if quantity != "height" and (component, "height") in columns:
                columns[component, quantity] = values.mask(columns[component, "height"] == 0)
        labels = pd.MultiIndex.from_tuples(sorted(columns), names=["component", "quantity"])
        return pd.DataFrame(columns, self.time, labels)

    @cached_property
    def _usable(self) -> dict[float, Array]:
        return {
            height: booms.usable_booms(self._values(own), own, self.direction_near(height).to_numpy())
            if len(own) > 1
            else ~np.isnan(self._values(own))
            for height, own in booms.by_height(self.channels, "wind_speed").items()
        }

    def _of_anemometers(self, quantity: str) -> pd.DataFrame:
        anemometers, columns = booms.by_height(self.channels, "wind_speed"), {}
        for height, own in booms.by_height(self.channels, quantity).items():
            if height in anemometers:
                is_mean = quantity == "wind_speed"
                values = self._values(own) if is_mean else booms.companions(self.sensors, anemometers[height], own)
                columns[height] = booms.mean_of(values, self._usable[height])
        return self._frame(columns)

    def _values(self, channels: list[Channel]) -> Array:
        return np.asarray(self.sensors[[own.name for own in channels]])

    def _frame(self, columns: dict[float, Array]) -> pd.DataFrame:
        return pd.DataFrame(columns, self.time, pd.Index(list(columns), dtype=float, name="height"), dtype=float)


class Losses:
    """Counts for `Measurements.dropped` and `dropped_values`."""

    def __init__(self, earlier: Measurements | None = None) -> None:
        self.rows = dict(earlier.dropped) if earlier else {}
        self.values = {reason: dict(own) for reason, own in earlier.dropped_values.items()} if earlier else {}

    def add_rows(self, reason: str, count: int) -> None:
        if count:
            self.rows[reason] = self.rows.get(reason, 0) + int(count)

    def add_values(self, reason: str, lost: Mapping[str, Array], channels: Mapping[str, Channel]) -> None:
        for name, rows in lost.items():
            if rows.any():
                counts = self.values.setdefault(reason, {})
                counts[name] = counts.get(name, 0) + int(rows.sum())
        winds = [rows for name, rows in lost.items() if channels[name].quantity in _WIND]
        self.add_rows(reason, int(np.any(winds, axis=0).sum()))
