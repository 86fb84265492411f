"""The measured sites of a calibration: reading them, placing them, fitting at each, and spreading the fits."""

import calendar
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from windatlas.calibration.calibrator import ExtractView, Probe, ReferenceFiles
from windatlas.core.arrays import Array, as_slice
from windatlas.core.errors import AccessError, InputError
from windatlas.core.objects import content_of, is_path, paths_among
from windatlas.core.options import option, spelled_as_settings
from windatlas.core.timeaxis import DAY, HOUR, REAL_CALENDAR, TimeAxis, describe_step
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box, Grid
from windatlas.geo.mesh import Mesh
from windatlas.published.selection import cells_at
from windatlas.published.series import WindSeries
from windatlas.science.calibration import (
    MIN_PAIRS,
    apply,
    blend,
    calibrate,
    distance_weights,
    height_weights,
    join_transforms,
)
from windatlas.science.climate import Transform
from windatlas.science.directions import direction_of
from windatlas.science.longterm import correlation
from windatlas.science.refined import PairTimes, fit_refined
from windatlas.science.refinement import RefinedTransform, groups_of
from windatlas.science.timeseries import LEAST_COVER
from windatlas.science.weibull import Estimator
from windatlas.settings.model import ReferenceSettings
from windatlas.sources.formats.files import SourceFile
from windatlas.sources.quantities.recipe import Input
from windatlas.sources.quantities.wind import describe_heights
from windatlas.stations import (
    WEAK_CORRELATION,
    Position,
    Sampling,
    Station,
    common_steps,
    find_lag,
    profile_heights,
    read_station,
)
from windatlas.storage.location import Location
from windatlas.tables.measurements.read import table_options
from windatlas.tables.measurements.sites import SiteFiles, is_table_of_sites, read_sites
from windatlas.tables.parsing.files import find_tables
from windatlas.tables.parsing.frames import frame_digest

_FAR_HEIGHT_RATIO = 1.5  # a sensor should reach two thirds of the hub height (MEASNET, 2016)
_MARGIN = 2 * DAY  # of the source around the measurements, for means over a step and for trying lags


@dataclass(frozen=True, eq=False)
class MeasuredSite:
    """The screened wind of one mast or lidar."""

    name: str
    position: Position
    sampling: Sampling
    winds: Sequence[WindSeries]  # by ascending height

    @property
    def heights(self) -> tuple[float, ...]:
        return tuple(wind.height for wind in self.winds)


@dataclass(frozen=True)
class Campaign:
    """All the sites of a reference: those that can be used, and the reasons why others cannot."""

    sites: list[MeasuredSite]
    unusable: dict[str, str]  # the reason, by name
    files: ReferenceFiles


def read_campaign(reference: ReferenceSettings) -> Campaign:
    """Read and screen every site that [reference] names."""
    with spelled_as_settings("reference"):
        listed, urls = _listed_sites(reference)
    sites, unusable = [], {}
    for site in listed:
        try:
            with spelled_as_settings("reference"):
                station = read_station(site)
                options = station.measurements.options
                paths = list(map(str, paths_among(site.files)))
                urls += [location.url for location in find_tables(paths, options.storage_options)]
                urls += [file for file in site.files if not is_path(file)]
                urls += filter(None, (options.mapping, options.metadata, options.exclude))
                sites.append(_measured(station, reference.period))
        except AccessError:
            raise  # no fault of the site, and the same settings must not give another atlas tomorrow
        except InputError as error:
            unusable[site.name or Location.of(site.files[0]).name] = str(error)
    files = ReferenceFiles(
        files=[_by_content(url, reference.storage_options) for url in dict.fromkeys(urls)],
        levels=sorted({height for site in sites for height in site.heights}),
        period=reference.period,
    )
    return Campaign(sites, unusable, files)


def _listed_sites(reference: ReferenceSettings) -> tuple[list[SiteFiles], list[str]]:
    """List the sites, and the address of their table if they have one."""
    options, urls = table_options(reference), reference.url
    if not urls:
        raise InputError('reference.kind = "measurements" needs reference.url: a table of sites, or one site\'s files.')
    if len(urls) > 1 or not is_table_of_sites(urls[0], options):
        return [SiteFiles(None, reference.latitude, reference.longitude, tuple(urls), options)], []
    if reference.latitude is not None or reference.longitude is not None:
        raise InputError(
            "The table of sites already gives each site's position. Remove reference.latitude and reference.longitude."
        )
    return read_sites(urls[0], options), [urls[0]]


def _measured(station: Station, period: tuple[int, int] | None) -> MeasuredSite:
    station.measurements.require_zone()
    if station.position is None:
        raise InputError(f"Its files do not say where it is. Give {option('latitude')} and {option('longitude')}.")
    if not station.heights:
        raise InputError("It has no wind speed. Check it with `windatlas inspect`.")
    steps = station.axis.steps_in_years(*period) if period else range(station.axis.count)
    axis, part = station.axis.part(steps), as_slice(steps)
    winds = {
        wind.height: WindSeries(axis, wind.height, wind.speed[part], _part_of(wind, part))
        for wind in map(station.series, station.heights)
    }
    counts = {height: int(np.isfinite(wind.speed).sum()) for height, wind in winds.items()}
    if not steps or not any(counts.values()):
        raise InputError(
            f"It measured from {station.axis}, and has nothing within reference.period. Widen that period, or remove "
            "the setting."
        )
    sampling = replace(Sampling.of_station(station), axis=axis)
    return MeasuredSite(station.name, station.position, sampling, [winds[height] for height in profile_heights(counts)])


def _part_of(wind: WindSeries, part: slice) -> Array | None:
    return None if wind.direction is None else wind.direction[part]


def _by_content(url: str, storage_options: Mapping[str, Any]) -> SourceFile:
    """Version a table by its content, which is the same in a copy or a fresh checkout. Tables are small enough."""
    if not is_path(url):
        return SourceFile(Location(str(url)), "table", version=frame_digest(content_of(url)))
    location = Location.of(url, storage_options)
    content = location.read()
    return SourceFile(location, "file", len(content), hashlib.sha256(content).hexdigest()[:16])


@dataclass(frozen=True)
class SourceExtent:
    """The source's nodes, steps and levels, which the sites must fit."""

    mesh: Mesh
    axis: TimeAxis  # all of the record, as measurements may lie outside the atlas's period
    mean_window: tuple[int, int] | None
    only_level: float | None  # where it has one level and no shear exponent, and so is the same at every height

    @classmethod
    def of(cls, source: Input) -> Self:
        lacks_shear = len(source.levels) == 1 and source.spec.settings.shear_exponent is None
        record = source.record
        return cls(record.mesh, record.axis, record.mean_window, source.levels[0] if lacks_shear else None)

    def sampling(self, axis: TimeAxis) -> Sampling:
        return Sampling.of_record(axis, self.mean_window)

    def require_within(self, sensors: tuple[float, ...], heights: tuple[float, ...]) -> None:
        """Refuse heights beyond the sensors if the source has no shear to carry a fit there."""
        if self.only_level and (beyond := [height for height in heights if not sensors[0] <= height <= sensors[-1]]):
            raise InputError(
                f"It measures at {describe_heights(sensors)} and the source has {self.only_level:g} m only, so its "
                f"correction cannot be carried to {describe_heights(beyond)}. Set `heights` within the measured ones, "
                "or set source.shear_exponent (about 0.11 at sea, and 0.2 on land)."
            )


@dataclass(frozen=True, eq=False)
class PlacedSite:
    """A site, with where it lies among the source's nodes and the atlas's cells."""

    measured: MeasuredSite
    probe: Probe
    anchor: Position  # where its fit holds in full: the centre of its cell, or outside the grid the site itself
    km_outside: float  # from the nearest cell; 0 within the grid


def _distances_km(longitude: Array, latitude: Array, position: Position) -> Array:
    to_longitude, to_latitude = np.full_like(longitude, position.longitude), np.full_like(latitude, position.latitude)
    return np.asarray(crs_.GLOBE.inv(longitude, latitude, to_longitude, to_latitude)[2] / 1000)


def place(
    site: MeasuredSite, source: SourceExtent, grid: Grid, heights: tuple[float, ...], radius: float
) -> PlacedSite:
    """Locate a site in the source and in the grid, or raise the reason why it cannot be used."""
    anchor, km_outside = _anchor(site.position, grid, radius)
    latitude, longitude = _place_in_source(site.position, source.mesh, radius)
    measured = site.sampling.axis
    if not source.axis.steps_between(measured.start, measured.end + 1):
        raise InputError(
            f"It measured from {measured}, and the source covers {source.axis}. Add those years to the source."
        )
    if site.sampling.width > max(source.sampling(source.axis).width, HOUR):
        raise InputError(
            f"Its means over {describe_step(measured.step)} vary less than the source's values do, so the two cannot "
            "be compared. Give hourly or 10-minute measurements."
        )
    source.require_within(site.heights, heights)
    steps = source.axis.steps_between(measured.start - _MARGIN, measured.end + _MARGIN)
    return PlacedSite(site, Probe(latitude, longitude, site.heights, source.axis.part(steps)), anchor, km_outside)


def _anchor(position: Position, grid: Grid, radius: float) -> tuple[Position, float]:
    row, column, inside = cells_at(grid, np.array([position.longitude]), np.array([position.latitude]))
    longitude, latitude = grid.centres(row, column, crs_.LONLAT)
    if inside.item():
        return Position(latitude.item(), longitude.item()), 0
    distance = _distances_km(longitude, latitude, position).item()
    if not distance < radius:
        raise InputError(
            f"It is {distance:,.0f} km from the atlas's nearest cell, and reference.radius is {radius:g}. Check its "
            "latitude and longitude, or raise the radius."
        )
    return position, distance


def _place_in_source(position: Position, mesh: Mesh, radius: float) -> Position:
    """Return where to read the source for a site. A source of one point serves all places within the radius."""
    mesh = mesh.centred_on(position.longitude) if mesh.circles_the_globe else mesh
    row, _ = mesh.positions(np.array([position.longitude]), np.array([position.latitude]), crs_.LONLAT)
    if np.isfinite(row).all():
        return position
    if mesh.shape == (1, 1):
        longitude, latitude = mesh.lonlat(Box(range(1), range(1)))
        if _distances_km(longitude, latitude, position).item() < radius:
            return Position(latitude.item(), longitude.item())
    raise InputError(
        f"It lies outside the source, which covers {mesh.as_grid().describe()}. Check its position, or use a source "
        "that covers it."
    )


def require_shear(source: SourceExtent, sites: list[PlacedSite], grid: Grid, heights: tuple[float, ...]) -> None:
    """Refuse a source that cannot reach the atlas's heights by itself, as it must away from the sites."""
    others = [height for height in heights if source.only_level and not np.isclose(height, source.only_level)]
    is_all_measured = grid.whole.size == 1 and any(site.km_outside == 0 for site in sites)
    if others and not is_all_measured:
        raise InputError(
            f"The source has wind at {source.only_level:g} m only, so it cannot give the wind at "
            f"{describe_heights(others)} in cells without a site. Set source.shear_exponent (about 0.11 at sea, and "
            "0.2 on land)."
        )


def reach_cautions(sites: list[PlacedSite], radius: float) -> list[str]:
    """Warn if no site lies within the atlas. `radius` is in km."""
    nearest = min(site.km_outside for site in sites)
    if nearest == 0:
        return []
    weight = distance_weights(np.array([[nearest]]), radius).item()
    return [
        f"No site lies in a cell of the atlas. The nearest is {nearest:.1f} km from one, which gets "
        f"{100 * weight:.0f} % of its correction. Raise reference.radius for more, or move the grid."
    ]


def height_cautions(site: MeasuredSite, heights: tuple[float, ...]) -> list[str]:
    """Warn of the atlas's heights that lie far above or below a site's sensors."""
    lowest, highest = site.heights[0] / _FAR_HEIGHT_RATIO, site.heights[-1] * _FAR_HEIGHT_RATIO
    if far := [height for height in heights if not lowest <= height <= highest]:
        return [
            f"Site {site.name} measures at {describe_heights(site.heights)}, far from {describe_heights(far)}. The "
            "wind there rests on the source's shear, whose error the limits leave out."
        ]
    return []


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
        """The speeds in m/s as (source or measured, 1, pair), in the shape of one cell."""
        return np.array([self.source.speed[None, self.steps], self.measured.speed[None, self.steps]], np.float32)

    @property
    def months(self) -> Array:
        """The month of each pair, counted from January of the first year."""
        return self.source.axis.month_number(self.steps)

    @property
    def seconds(self) -> Array:
        return np.asarray(self.source.axis.seconds[self.steps])

    @cached_property
    def directions(self) -> Array:
        """The directions in degrees, shaped as `speeds`, with NaN where there is none."""
        directions = np.full_like(self.speeds, np.nan)
        for row, series in zip(directions, (self.source, self.measured), strict=True):
            if series.direction is not None:
                row[0] = series.direction[self.steps]
        return directions

    def error_percent(self, transform: Transform | None) -> float:
        """Return the error of the source's mean in percent, after the transform of one cell or without any."""
        speed, measured = self.speeds
        if transform:
            speed, _ = apply(transform, speed, self.directions[0], self.seconds, REAL_CALENDAR)
        return round(100 * float(speed.mean(dtype=float) / measured.mean(dtype=float) - 1), 2)


@dataclass(frozen=True)
class Fitter:
    """The method and the settings with which the transform is fitted at every site."""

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
    """A site with the transform at each of its heights."""

    placed: PlacedSite
    fits: dict[float, Transform]  # of one cell, by ascending height
    main: Pairs  # at the sensor nearest to the atlas's heights
    cautions: list[str]


def fit_site(
    site: PlacedSite, extract: ExtractView | None, source: SourceExtent, fitter: Fitter, heights: tuple[float, ...]
) -> FittedSite:
    """Pair a site's winds with the source's, and fit the transform at each of its heights.

    Parameters
    ----------
    site
        The measurements and their place.
    extract
        The source at the site's probe, or None if it has no values there.
    source
        The source's extent.
    fitter
        The method of fitting.
    heights
        The atlas's heights in m. The sensor that is nearest to them is checked for a lag and a weak correlation.

    Raises
    ------
    InputError
        With the reason why the site cannot be used.
    """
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


@dataclass(frozen=True)
class SiteFit:
    """What the workers need of a fitted site."""

    anchor: Position
    fits: dict[float, Transform]  # of one cell, by ascending height


@dataclass(frozen=True)
class Blend(RefinedTransform):
    """The mix of the sites' transforms in each cell."""

    weight: Array  # (cell,): of all sites together


def spread_fits(sites: Sequence[SiteFit], longitude: Array, latitude: Array, height: float, radius: float) -> Blend:
    """Mix the sites' transforms for any places at one height.

    The mix is geometric, ln U' = sum(w ln U'_site) + (1 - sum(w)) ln U. The weights w fade with the distance d, and at
    one site alone they are (1 - (d / radius)^2)^2. See `science.calibration.blend`.

    Parameters
    ----------
    sites
        The fits, each at its own heights.
    longitude, latitude
        The places (cell,), in degrees.
    height
        The height in m.
    radius
        The distance in km at which a site's correction has faded to nothing.

    Returns
    -------
    Blend
        Each cell's transform, and the weight of all the sites together.
    """
    distance = np.column_stack([_distances_km(longitude, latitude, site.anchor) for site in sites])
    by_site = distance_weights(distance, radius)
    by_fit = np.hstack(
        [np.outer(by_site[:, i], height_weights(np.array(list(site.fits)), height)) for i, site in enumerate(sites)]
    )
    mixed = blend(join_transforms([fit for site in sites for fit in site.fits.values()]), by_fit)
    return Blend(**vars(mixed), weight=by_site.sum(axis=1))
