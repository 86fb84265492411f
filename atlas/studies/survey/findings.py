"""All that a survey finds, at each site and between sites."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from windatlas.core.arrays import Array
from windatlas.geo.crs import GLOBE
from windatlas.science.directions import circular_correlation
from windatlas.science.longterm import correlation
from windatlas.stations import (
    MIN_CORRELATED_STEPS,
    Provenance,
    Sampling,
    Station,
    common_steps,
    profile_heights,
    steady_directions,
)
from windatlas.studies.survey.climate import (
    Diurnal,
    Fetch,
    MeasuredAvailability,
    MeasuredClimate,
    MeasuredGusts,
    MeasuredShear,
    Turbulence,
    Veer,
    WholeYear,
    availability,
    diurnal,
    exponent_of_each_step,
    gusts,
    mean_shear,
    mean_veer,
    measured_climate,
    turbulence,
    whole_year,
    wind_by_fetch,
)
from windatlas.studies.wave_climate import Sea, WaveClimate, wave_climate
from windatlas.studies.window_limits import WindowLimits

QUANTITIES = ("speed", "direction", "shear")


def measured_waves(station: Station, limits: WindowLimits) -> WaveClimate | None:
    """Work out the wave climate of a table with wave columns. The wind is that of the main height."""
    table = station.measurements.waves
    seas = {
        component: Sea(**{name: column.to_numpy(float) for name, column in table[component].items()})
        for component, quantity in table.columns
        if quantity == "height"
    }
    waves = wave_climate(station.axis, seas, station.main if station.heights else None, limits)
    return waves if waves is None or station.measurements.zone_known else _without_zone(waves)


def _without_zone(waves: WaveClimate) -> WaveClimate:
    """Take the Z of UTC off the times of a record whose zone is unknown."""
    components = {
        name: replace(sea, max_height_time=sea.max_height_time.removesuffix("Z"))
        for name, sea in waves.components.items()
    }
    windows = waves.weather_windows
    if windows:
        windows = replace(windows, start=windows.start.removesuffix("Z"), end=windows.end.removesuffix("Z"))
    return replace(waves, components=components, weather_windows=windows)


@dataclass(frozen=True)
class SitePair:
    """Two sites at their closest heights, on the coarser record's steps. Each of QUANTITIES has its correlation."""

    sites: list[str]
    heights: tuple[float, float]
    distance_km: float
    step_seconds: int
    count: int
    speed: float
    direction: float
    shear: float

    def correlation(self, quantity: str) -> float:
        return float(getattr(self, quantity))


@dataclass(frozen=True)
class BetweenSites:
    """How alike the wind is at each pair of sites, against their distance."""

    pairs: list[SitePair]  # the nearest first
    slope_per_1000_km: dict[str, float]  # of the correlation, by quantity


def between_sites(stations: Sequence[Station]) -> BetweenSites | None:
    """Correlate every pair of sites with wind, as Duncan et al. (2019), TNO 2018 R11592, do; None under two."""
    with_wind = [station for station in stations if station.heights]
    if len(with_wind) < 2:
        return None
    for station in with_wind:
        station.measurements.require_zone()
    exponents = {station: exponent_of_each_step(station) for station in with_wind}
    pairs = [_compare(first, second, exponents) for first, second in combinations(with_wind, 2)]
    pairs.sort(key=lambda pair: pair.distance_km)
    return BetweenSites(pairs, {quantity: _slope_per_1000_km(pairs, quantity) for quantity in QUANTITIES})


def _compare(first: Station, second: Station, exponents: dict[Station, Array]) -> SitePair:
    first_sampling, second_sampling = Sampling.of_station(first), Sampling.of_station(second)
    steps = common_steps(first_sampling, second_sampling)
    first_height, second_height = _closest_heights(first, second)
    first_wind = first_sampling.resample(first.series(first_height), steps)
    second_wind = second_sampling.resample(second.series(second_height), steps)
    first_shear = first_sampling.windows(steps).means(exponents[first])
    second_shear = second_sampling.windows(steps).means(exponents[second])
    first_direction, second_direction = steady_directions(first_wind, second_wind)
    enough_directions = np.isfinite(first_direction).sum() >= MIN_CORRELATED_STEPS
    return SitePair(
        sites=[first.name, second.name],
        heights=(first_height, second_height),
        distance_km=_distance_km(first, second),
        step_seconds=steps.axis.step,
        count=int(np.isfinite(first_wind.speed + second_wind.speed).sum()),
        speed=float(correlation(first_wind.speed, second_wind.speed, MIN_CORRELATED_STEPS)),
        direction=circular_correlation(first_direction, second_direction) if enough_directions else np.nan,
        shear=float(correlation(first_shear, second_shear, MIN_CORRELATED_STEPS)),
    )


def _closest_heights(first: Station, second: Station) -> tuple[float, float]:
    """Choose the two sites' heights that are closest by their ratio. A tie goes to the first's main height."""
    choices = product(profile_heights(first.counts), profile_heights(second.counts))
    return min(choices, key=lambda heights: (max(heights) / min(heights), abs(heights[0] - first.main.height)))


def _distance_km(first: Station, second: Station) -> float:
    start, end = first.position, second.position
    assert start  # a table of sites gives every place
    assert end
    _, _, metres = GLOBE.inv(start.longitude, start.latitude, end.longitude, end.latitude)
    return float(metres) / 1000


def _slope_per_1000_km(pairs: list[SitePair], quantity: str) -> float:
    """Fit the correlation to the distance; NaN under three pairs, or where all are within 1 km of each other."""
    known = [pair for pair in pairs if np.isfinite(pair.correlation(quantity))]
    distances = [pair.distance_km for pair in known]
    if len(known) < 3 or np.ptp(distances) < 1:
        return np.nan
    slope, _ = np.polyfit(distances, [pair.correlation(quantity) for pair in known], deg=1)
    return 1000 * float(slope)


@dataclass(frozen=True)
class SiteSurvey(Provenance):
    """All that a survey finds at one site, under the keys of its JSON. What the record cannot support is None."""

    main_height: float | None = None
    availability: MeasuredAvailability | None = None
    distributions: list[MeasuredClimate] | None = None
    whole_year: WholeYear | None = None
    shear: MeasuredShear | None = None
    veer: Veer | None = None
    turbulence: Turbulence | None = None
    gusts: list[MeasuredGusts] | None = None
    diurnal: Diurnal | None = None
    fetch: Fetch | None = None
    waves: WaveClimate | None = None

    @property
    def main_climate(self) -> MeasuredClimate | None:
        return next((climate for climate in self.distributions or [] if climate.height == self.main_height), None)

    @property
    def main_availability(self) -> float | None:
        """The share of the steps with a valid speed at the main height."""
        if self.availability is None or self.main_height is None:
            return None
        return float(self.availability.overall[self.availability.heights.index(self.main_height)])

    @property
    def main_missing_months(self) -> int:
        """How many calendar months the main height lacks."""
        if self.whole_year is None or self.main_height is None:
            return 0
        return len(self.whole_year.missing_months[self.whole_year.heights.index(self.main_height)])

    @property
    def main_gusts(self) -> MeasuredGusts | None:
        """The gusts nearest to the main height, which may have none itself."""
        main_height = self.main_height
        if self.gusts is None or main_height is None:
            return None
        return min(self.gusts, key=lambda level: abs(level.height - main_height))


def survey_site(station: Station, windows: WindowLimits) -> SiteSurvey:
    """Work out all that one site's measurements support."""
    if not station.heights:  # a wave buoy without wind
        return SiteSurvey(**vars(station.provenance()), waves=measured_waves(station, windows))
    return SiteSurvey(
        **vars(station.provenance()),
        main_height=station.main.height,
        availability=availability(station),
        distributions=[measured_climate(station, height) for height in station.heights],
        whole_year=whole_year(station),
        shear=mean_shear(station),
        veer=mean_veer(station),
        turbulence=turbulence(station),
        gusts=gusts(station),
        diurnal=diurnal(station),
        fetch=wind_by_fetch(station),
        waves=measured_waves(station, windows),
    )
