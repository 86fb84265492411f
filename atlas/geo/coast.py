"""Whether places are on land, how far they are from it, and in which directions."""

from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely

from windatlas.core.arrays import Array
from windatlas.geo import crs as crs_
from windatlas.geo.coastline import Rings, packaged_rings
from windatlas.geo.curvilinear import unit_vectors
from windatlas.science.fetch import sector_distances

MAX_FETCH_KM = 500.0
_RADIUS_KM = 6371.0
_RUN_SEGMENTS = 16


class Surroundings(NamedTuple):
    """For each place; distances are in km, and zero on land."""

    land: Array
    distance: Array
    fetch: Array  # (place, sector)


class Coast:
    """A place is on land if an odd number of the rings enclose it, so lakes are water."""

    def __init__(self, rings: Rings) -> None:
        self._rings = rings
        self._polygons: dict[int, Any] = {}

    def prepare(self) -> None:
        """Do now what the first use would, for processes that are forked from this one."""
        self.surroundings(np.array([3.0]), np.array([54.0]), 4)

    def on_land(self, longitude: Array, latitude: Array) -> Array:
        points, spans, bounds = self._rings
        x, land = crs_.wrapped(longitude), np.zeros(longitude.shape, bool)
        near = (bounds[:, 0] <= x.max()) & (bounds[:, 2] >= x.min())
        for ring in np.flatnonzero(near & (bounds[:, 1] <= latitude.max()) & (bounds[:, 3] >= latitude.min())).tolist():
            if ring not in self._polygons:
                self._polygons[ring] = shapely.Polygon(points[slice(*spans[ring])])
                shapely.prepare(self._polygons[ring])
            land ^= shapely.contains_xy(self._polygons[ring], x.clip(-180 + 1e-6, 180 - 1e-6), latitude)
        return land

    @cached_property
    def _points(self) -> Array:
        return unit_vectors(*self._rings.points.astype(float).T)

    @cached_property
    def _runs(self) -> tuple[Array, Array]:
        """Short stretches of coast, and a circle around each."""
        start, stop = self._rings.spans.T
        counts = -(-(stop - start - 1) // _RUN_SEGMENTS)
        within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        first = np.repeat(start, counts) + _RUN_SEGMENTS * within
        last = np.minimum(first + _RUN_SEGMENTS, np.repeat(stop - 1, counts))
        centres, radii = self._points[(first + last) // 2], np.zeros(len(first))
        for offset in range(_RUN_SEGMENTS + 1):
            chords = self._points[np.minimum(first + offset, last)] - centres
            radii = np.maximum(radii, np.einsum("ij,ij->i", chords, chords))
        return np.stack([first, last], axis=1), np.column_stack([centres, np.sqrt(radii)])

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._points, balanced_tree=False)

    def surroundings(self, longitude: Array, latitude: Array, sectors: int) -> Surroundings:
        """For places (place,) near each other. Fetch is the least distance to land within the sector."""
        known = np.isfinite(longitude + latitude)
        land, fetch = np.zeros(longitude.shape, bool), np.full((len(longitude), sectors), np.nan)
        if known.any():
            land[known] = self.on_land(longitude[known], latitude[known])
        fetch[land] = 0
        if (sea := known & ~land).any():
            fetch[sea] = self._fetch(longitude[sea], latitude[sea], sectors)
        distance = fetch.min(axis=1)
        if (far := distance >= MAX_FETCH_KM).any():
            nearest = self._rings.points[self._tree.query(unit_vectors(longitude[far], latitude[far]))[1]].astype(float)
            distance[far] = crs_.GLOBE.inv(longitude[far], latitude[far], nearest[:, 0], nearest[:, 1])[2] / 1000
        return Surroundings(np.where(known, land, np.nan), distance, fetch)

    def _fetch(self, longitude: Array, latitude: Array, sectors: int) -> Array:
        up = unit_vectors(longitude, latitude)
        east = unit_vectors(longitude + 90, np.zeros_like(latitude))
        # An angle is longer towards the east than towards the north on the ellipsoid, by its two radii there.
        flattening = 1 - crs_.GLOBE.es * np.sin(np.radians(latitude))[:, None] ** 2
        across = crs_.GLOBE.a / 1000 / _RADIUS_KM / np.sqrt(flattening)
        frames = np.stack([east * across, np.cross(up, east) * across * (1 - crs_.GLOBE.es) / flattening, up], axis=1)

        runs, circles = self._runs
        limit = MAX_FETCH_KM / _RADIUS_KM
        gaps = np.linalg.norm(circles[:, :3] - up[len(up) // 2], axis=1) - circles[:, 3]
        near = np.flatnonzero(gaps < 1.02 * limit + np.linalg.norm(up - up[len(up) // 2], axis=1).max())
        near = near[np.argsort(gaps[near])]
        angles = sector_distances(frames, self._points, runs[near], circles[near], sectors, limit)
        return np.where(angles > limit * (1 - 1e-9), MAX_FETCH_KM, angles * _RADIUS_KM)


@lru_cache(2)
def coast_of(polygons: bytes | None) -> Coast:
    """The packaged coast, or that of a user's land in WKB. A worker makes it once."""
    return Coast(packaged_rings() if polygons is None else Rings.of(shapely.from_wkb(polygons)))
