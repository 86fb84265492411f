"""Pair a site's winds with the source's, and fit the transform at each of its heights."""

import calendar
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windatlas.calibration.calibrator import ExtractView
from windatlas.calibration.sites.placing import PlacedSite, Source
from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import REAL_CALENDAR
from windatlas.geo import crs as crs_
from windatlas.science.calibration import MIN_PAIRS, apply, calibrate
from windatlas.science.climate import Transform
from windatlas.science.directions import direction_of
from windatlas.science.longterm import correlation
from windatlas.science.refined import PairTimes, fit_refined
from windatlas.science.refinement import groups_of
from windatlas.science.timeseries import LEAST_COVER
from windatlas.science.weibull import Estimator
from windatlas.sources.quantities.wind import describe_heights
from windatlas.stations import WEAK_CORRELATION, common_steps, find_lag
from windatlas.store.series import WindSeries


@dataclass(frozen=True, eq=False)
class Pairs:
    """The source and a sensor at one height, on the same steps. Properties hold those at which both have a speed."""

    source: WindSeries
    measured: WindSeries

    @cached_property
    def steps(self) -> Array:
        return np.flatnonzero(np.isfinite(self.source.speed + self.measured.speed))

    @cached_property
    def speeds(self) -> Array:
        """(source or measured, 1, pair), as of one cell."""
        return np.array([self.source.speed[None, self.steps], self.measured.speed[None, self.steps]], np.float32)

    @property
    def months(self) -> Array:
        """Counted from January of the first year."""
        return self.source.axis.month_number(self.steps)

    @property
    def seconds(self) -> Array:
        return np.asarray(self.source.axis.seconds[self.steps])

    @cached_property
    def directions(self) -> Array:
        """As `speeds`, with NaN where there is none."""
        directions = np.full_like(self.speeds, np.nan)
        for row, series in zip(directions, (self.source, self.measured), strict=True):
            if series.direction is not None:
                row[0] = series.direction[self.steps]
        return directions

    def error_percent(self, transform: Transform | None) -> float:
        """Of the mean of the source, with the transform of one cell or as it is."""
        speed, measured = self.speeds
        if transform:
            speed, _ = apply(transform, speed, self.directions[0], self.seconds, REAL_CALENDAR)
        return round(100 * float(speed.mean(dtype=float) / measured.mean(dtype=float) - 1), 2)


@dataclass(frozen=True)
class Fitter:
    is_refined: bool
    sectors: int
    estimator: Estimator

    def fit(self, pairs: Pairs) -> Transform:
        (source, measured), (direction, vane) = pairs.speeds, pairs.directions
        if self.is_refined:
            return fit_refined(source, direction, measured, vane, PairTimes(pairs.seconds, REAL_CALENDAR), self.sectors)
        sector = groups_of(direction, self.sectors + 1 if self.sectors > 1 else 1)
        return calibrate(source, measured, sector, pairs.months, self.sectors, self.estimator)


@dataclass(frozen=True, eq=False)
class FittedSite:
    placed: PlacedSite
    fits: dict[float, Transform]  # of one cell, by ascending height
    main: Pairs  # at the sensor nearest to the atlas's heights
    cautions: list[str]


def fit_site(
    site: PlacedSite, extract: ExtractView | None, source: Source, fitter: Fitter, heights: tuple[float, ...]
) -> FittedSite:
    """Raises the reason why a site cannot be used."""
    if extract is None:
        raise InputError(
            "The source has no values at this site while it measured. Check the site's position and dates."
        )
    of_source, of_site = source.sampling(extract.axis), site.measured.sampling
    steps = common_steps(of_source, of_site)
    modelled = dict(zip(site.probe.heights, _source_winds(site, extract), strict=True))
    measured = {wind.height: wind for wind in site.measured.winds}
    pairs = {z: Pairs(of_source.resample(modelled[z], steps), of_site.resample(measured[z], steps)) for z in measured}

    most = max(len(pair.steps) for pair in pairs.values())
    if most < MIN_PAIRS:
        raise InputError(
            f"It has {most or 'no'} steps in common with the source, and a calibration needs {MIN_PAIRS}. Check its "
            f"dates and gaps: a step counts where {100 * LEAST_COVER:.0f} % of it was measured."
        )
    fits = {z: fitter.fit(pair) for z, pair in pairs.items() if len(pair.steps) >= MIN_PAIRS}
    fits = {z: fit for z, fit in fits.items() if np.isfinite(fit.scale).all()}
    if not fits:
        raise InputError("No Weibull distribution fits its speeds. Check them with `windatlas inspect`.")
    source.require_within(tuple(fits), heights)

    main = min(fits, key=lambda z: (np.abs(np.log(z / np.array(heights))).min(), -z))
    cautions = list(_cautions(pairs[main]))
    if left_out := [z for z in pairs if z not in fits]:
        cautions.append(f"Too few of its speeds at {describe_heights(left_out)} are valid, so they are not used.")
    lag = find_lag(modelled[main].speed, of_source, measured[main].speed, of_site)
    if lag and lag.is_suspect:
        cautions.append(
            f"Its speeds agree best with the source when moved {abs(lag.hours):g} h "
            f"{'earlier' if lag.hours > 0 else 'later'}. Nothing was moved. Such a lag nearly always comes from a "
            "wrong clock, so check its time_zone and stamp, and the source's time stamps."
        )
    return FittedSite(site, fits, pairs[main], cautions)


def _source_winds(site: PlacedSite, extract: ExtractView) -> Iterator[WindSeries]:
    probe, axis = site.probe, extract.axis
    nodes = extract.around(np.array([probe.longitude]), np.array([probe.latitude]), crs_.LONLAT)
    corners, weights = nodes.stencil.corners[0], nodes.stencil.weights[0].astype(float)
    for slot, height in enumerate(probe.heights):
        speed, *vector = np.einsum("n,nfs->fs", weights, nodes.at_steps(slot, np.arange(axis.count))[corners])
        yield WindSeries(axis, height, speed, direction_of(*vector) if vector else None)


def _cautions(pairs: Pairs) -> Iterator[str]:
    if absent := sorted(set(range(12)) - set(pairs.months % 12)):
        names = ", ".join(calendar.month_abbr[month + 1] for month in absent)
        yield (
            f"It has no concurrent values in {names}, so its fit may have a seasonal bias. Use a whole year of "
            "measurements."
        )
    source, measured = pairs.speeds[:, 0].astype(float)
    if (r := float(correlation(source, measured))) < WEAK_CORRELATION:
        yield f"With a correlation r of only {r:.2f}, the source says little about it. Check its place and its dates."
