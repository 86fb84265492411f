"""Pair a site's measurements with an atlas's series: the same cell, the same heights and the same time steps."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import REAL_CALENDAR
from windatlas.published.atlas import Atlas, axis_of
from windatlas.published.series import WindSeries
from windatlas.science import directions
from windatlas.science.timeseries import LEAST_COVER
from windatlas.stations import Sampling, Station, common_steps, main_height, steady_directions
from windatlas.studies.place import Place

MIN_CONCURRENT = 10
_HEIGHT_ROUNDING = 1e-7  # relative


@dataclass(frozen=True, eq=False)
class Pair:
    """Both records at one height, on the same steps over the atlas's whole period."""

    atlas: WindSeries
    measured: WindSeries

    @property
    def height(self) -> float:
        return self.atlas.height

    @cached_property
    def concurrent(self) -> Array:
        """Whether both have a speed, at each step."""
        return np.asarray(np.isfinite(self.atlas.speed + self.measured.speed))

    @property
    def count(self) -> int:
        return int(self.concurrent.sum())

    @cached_property
    def speeds(self) -> Array:
        """(atlas or measured, concurrent step)"""
        return np.stack([self.atlas.speed, self.measured.speed])[:, self.concurrent]

    @cached_property
    def month_numbers(self) -> Array:
        """Of the concurrent steps, counted from January of the atlas's first year."""
        return self.atlas.axis.month_number(np.flatnonzero(self.concurrent))

    @cached_property
    def direction_error(self) -> Array:
        """Atlas less measured in degrees, at every step; NaN in light wind."""
        return directions.difference(*steady_directions(self.atlas, self.measured))


@dataclass(frozen=True, eq=False)
class PairedSite:
    station: Station
    pairs: dict[float, Pair]  # at the measured heights that lie within the atlas's and have concurrent steps
    steps: Sampling  # of every pair
    main: Pair
    place: Place  # in the atlas, at the main height


def check_comparable(atlas: Atlas) -> None:
    calendar = axis_of(atlas).calendar
    if calendar != REAL_CALENDAR:
        raise InputError(f"The atlas's {calendar} calendar has no real days to compare. Use one from a reanalysis.")
    if not atlas.has_series:
        raise InputError(f"{atlas.url} has no series to compare. Build it with series.store = true.")


def pair_with_atlas(station: Station, atlas: Atlas) -> PairedSite:
    station.measurements.require_zone()
    if station.position is None:
        raise InputError(f"{station.name} does not say where it is. Give --lat and --lon.")
    latitude, longitude = station.position
    places = {height: Place.of(atlas, latitude, longitude, height) for height in _heights_within(atlas, station)}
    atlas_sampling, station_sampling = Sampling.of_atlas(atlas), Sampling.of_station(station)
    steps = common_steps(atlas_sampling, station_sampling)
    candidates = [
        Pair(
            atlas=atlas_sampling.resample(place.stored_series(), steps),
            measured=station_sampling.resample(station.series(height), steps),
        )
        for height, place in places.items()
    ]
    pairs = {pair.measured.height: pair for pair in candidates if pair.count >= MIN_CONCURRENT}
    if not pairs:
        raise InputError(
            f"The atlas covers {atlas_sampling.axis} and {station.name} {station.axis}: they have "
            f"{max(pair.count for pair in candidates) or 'no'} steps in common, and a comparison needs "
            f"{MIN_CONCURRENT}. Build the atlas for a period that includes the measurements, or check their dates "
            f"and gaps: a step counts where {100 * LEAST_COVER:.0f} % of it was measured."
        )
    counts = {height: pair.count for height, pair in pairs.items()}
    height = main_height(counts, station.asked_height, station.name)
    return PairedSite(station=station, pairs=pairs, steps=steps, main=pairs[height], place=places[height])


def _heights_within(atlas: Atlas, station: Station) -> list[float]:
    if not station.heights:
        raise InputError(f"{station.name} has no wind speed to compare. Check it with `windatlas inspect`.")
    stored = atlas.layers["height"].values
    lowest, highest = stored[0] * (1 - _HEIGHT_ROUNDING), stored[-1] * (1 + _HEIGHT_ROUNDING)
    within = [height for height in station.heights if lowest <= height <= highest]
    if not within:
        raise InputError(
            f"{station.name} measures at {listed(station.heights)} m, outside the atlas's "
            f"{listed(stored.tolist())} m. Add the measured heights to `heights` (a source with one level also "
            "needs source.shear_exponent), and build with --overwrite."
        )
    return within


def listed(heights: Iterable[float]) -> str:
    return ", ".join(f"{height:g}" for height in heights)
