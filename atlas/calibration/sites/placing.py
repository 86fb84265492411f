"""Where a site lies among the source's nodes and the atlas's cells, and whether it can serve there."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from windatlas.calibration.calibrator import Probe
from windatlas.calibration.sites.reading import MeasuredSite
from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, HOUR, TimeAxis, describe_step
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box, Grid
from windatlas.geo.mesh import Mesh
from windatlas.science.calibration import distance_weights
from windatlas.sources.quantities.recipe import Input
from windatlas.sources.quantities.wind import describe_heights
from windatlas.stations import Position, Sampling
from windatlas.store.selection import cells_at

_FAR_HEIGHT_RATIO = 1.5  # a sensor should reach two thirds of the hub height (MEASNET, 2016)
_MARGIN = 2 * DAY  # of the source around the measurements, for means over a step and for trying lags


@dataclass(frozen=True)
class Source:
    """What the sites must fit."""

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
        """Beyond the sensors a fit is carried by the source's shear, so without one they must span `heights`."""
        if self.only_level and (beyond := [height for height in heights if not sensors[0] <= height <= sensors[-1]]):
            raise InputError(
                f"It measures at {describe_heights(sensors)} and the source has {self.only_level:g} m only, so its "
                f"correction cannot be carried to {describe_heights(beyond)}. Set `heights` within the measured ones, "
                "or set source.shear_exponent (about 0.11 at sea, and 0.2 on land)."
            )


@dataclass(frozen=True, eq=False)
class PlacedSite:
    measured: MeasuredSite
    probe: Probe
    anchor: Position  # where its fit holds in full: the centre of its cell, or outside the grid the site itself
    km_outside: float  # from the nearest cell; 0 within the grid


def distances_km(longitude: Array, latitude: Array, position: Position) -> Array:
    to_longitude, to_latitude = np.full_like(longitude, position.longitude), np.full_like(latitude, position.latitude)
    return np.asarray(crs_.GLOBE.inv(longitude, latitude, to_longitude, to_latitude)[2] / 1000)


def place(site: MeasuredSite, source: Source, grid: Grid, heights: tuple[float, ...], radius: float) -> PlacedSite:
    """Raises the reason why a site cannot be used."""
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
    distance = distances_km(longitude, latitude, position).item()
    if not distance < radius:
        raise InputError(
            f"It is {distance:,.0f} km from the atlas's nearest cell, and reference.radius is {radius:g}. Check its "
            "latitude and longitude, or raise the radius."
        )
    return position, distance


def _place_in_source(position: Position, mesh: Mesh, radius: float) -> Position:
    """The site's place; a source of one point stands for all places within the radius."""
    mesh = mesh.facing(position.longitude) if mesh.circles_the_globe else mesh
    row, _ = mesh.positions(np.array([position.longitude]), np.array([position.latitude]), crs_.LONLAT)
    if np.isfinite(row).all():
        return position
    if mesh.shape == (1, 1):
        longitude, latitude = mesh.lonlat(Box(range(1), range(1)))
        if distances_km(longitude, latitude, position).item() < radius:
            return Position(latitude.item(), longitude.item())
    raise InputError(
        f"It lies outside the source, which covers {mesh.as_grid().describe()}. Check its position, or use a source "
        "that covers it."
    )


def require_shear(source: Source, sites: list[PlacedSite], grid: Grid, heights: tuple[float, ...]) -> None:
    """Away from the sites the source is hardly corrected, so it must reach the atlas's heights by itself."""
    others = [height for height in heights if source.only_level and not np.isclose(height, source.only_level)]
    is_all_measured = grid.whole.size == 1 and any(site.km_outside == 0 for site in sites)
    if others and not is_all_measured:
        raise InputError(
            f"The source has wind at {source.only_level:g} m only, so it cannot give the wind at "
            f"{describe_heights(others)} in cells without a site. Set source.shear_exponent (about 0.11 at sea, and "
            "0.2 on land)."
        )


def reach_cautions(sites: list[PlacedSite], radius: float) -> list[str]:
    nearest = min(site.km_outside for site in sites)
    if nearest == 0:
        return []
    weight = distance_weights(np.array([[nearest]]), radius).item()
    return [
        f"No site lies in a cell of the atlas. The nearest is {nearest:.1f} km from one, which gets "
        f"{100 * weight:.0f} % of its correction. Raise reference.radius for more, or move the grid."
    ]


def height_cautions(site: MeasuredSite, heights: tuple[float, ...]) -> list[str]:
    lowest, highest = site.heights[0] / _FAR_HEIGHT_RATIO, site.heights[-1] * _FAR_HEIGHT_RATIO
    if far := [height for height in heights if not lowest <= height <= highest]:
        return [
            f"Site {site.name} measures at {describe_heights(site.heights)}, far from {describe_heights(far)}. The "
            "wind there rests on the source's shear, whose error the limits leave out."
        ]
    return []
