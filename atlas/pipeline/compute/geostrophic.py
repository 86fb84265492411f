"""A tile's uncalibrated series from sea-level pressure: each cell is its own node."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array, as_slice, ratio
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.pipeline.compute.cells import TileCells
from windatlas.pipeline.compute.context import Job
from windatlas.pipeline.compute.gusts_waves import sea_nodes
from windatlas.pipeline.compute.nodes import Nodes, StagedNodes
from windatlas.science import boundary_layer, completeness, geostrophy, kernels
from windatlas.science.boundary_layer import SurfaceLayer
from windatlas.science.climate import Stencil
from windatlas.sources.quantities import pressure, waves


class Means(NamedTuple):
    """Over the record, for each cell."""

    geostrophic: Array
    roughness: Array
    roughness_deviation: Array
    stability_shares: Array


@dataclass(frozen=True)
class _Operator:
    """From the pressure at the nodes of `box` to the geostrophic wind of one chunk's cells.

    There is one for each chunk, and not for each tile, so that no sum's order depends on the tiling.
    """

    cells: slice
    box: Box
    weights: Array  # (2 * cell, node): eastward, then northward
    needs: Array  # (cell, node): 1 for the nodes among which the differences are taken


def _operator(mesh: Mesh, cells: slice, row: Array, column: Array, latitude: Array) -> _Operator:
    """`row` and `column` (4, cell) are the positions of the difference points; NaN for a cell that is outside."""
    inside = np.isfinite(row[0])
    factors, between, spans = [], [], []
    for axis, position in ((mesh.y, row), (mesh.x, column)):
        position = np.where(inside, position, position[:, inside][:, :1])
        weights = geostrophy.spline_weights(axis, position.ravel()).reshape(*position.shape, -1)
        used = np.flatnonzero(weights.any(axis=(0, 1)))
        spans.append(range(used[0], used[-1] + 1))
        factors.append(weights[..., as_slice(spans[-1])])
        index = np.array(spans[-1])
        between.append((index > position.min(axis=0)[:, None] - 1) & (index < position.max(axis=0)[:, None] + 1))
    at_points = (factors[0][..., :, None] * factors[1][..., None, :]).reshape(*row.shape, -1)
    weights = geostrophy.wind_from_differences(at_points, np.where(inside, latitude, np.nan)[:, None])
    needs = (between[0][:, :, None] & between[1][:, None, :]).reshape(len(inside), -1)
    return _Operator(
        cells, Box(*spans), weights.reshape(2 * len(inside), -1).astype(np.float32), needs.astype(np.float32)
    )


class GeostrophicNodes(Nodes):
    """What does not depend on height is kept for the last block. `bad_steps` counts cells' impossible winds."""

    def __init__(self, job: Job, cells: TileCells) -> None:
        super().__init__(job.inputs["source"])
        assert job.layout.scope.pressure
        self._job, self._cells, self._options = job, cells, job.layout.scope.pressure
        longitude, latitude = crs_.convert(cells.x, cells.y, cells.crs, crs_.LONLAT)
        mesh = self.record.mesh
        row, column = mesh.positions(*geostrophy.difference_points(longitude, latitude), crs_.LONLAT, reach=0)
        self.inside, self.stencil = np.asarray(np.isfinite(row).all(axis=0)), Stencil.on_nodes(cells.count)
        row[:, ~self.inside] = column[:, ~self.inside] = np.nan
        self._operators = [
            _operator(mesh, own, row[:, own], column[:, own], latitude[own])
            for own in cells.chunks
            if self.inside[own].any()
        ]
        self._coriolis = geostrophy.coriolis(latitude).astype(np.float32)[:, None]
        sea = np.nan if isinstance(self._options.sea_roughness, str) else self._options.sea_roughness
        self._roughness = np.where(cells.on_land, self._options.land_roughness, sea).astype(np.float32)[:, None]
        self._around = StagedNodes(job.work.folder, self.record, cells.x, cells.y, cells.crs)
        self._waves = sea_nodes(job, cells) if self._options.sea_roughness == "waves" else None

        self._block: range | None = None
        self._wind = np.empty((0, 0, 0), np.float32)
        self._states: list[tuple[slice, Array, SurfaceLayer]] = []
        self._bad: dict[range, int] = {}
        self.means = self._means()
        self.bad_steps = sum(self._bad.values())
        self.has_gaps |= self.bad_steps > 0

    def read(self, slot: int, block: range) -> Array:
        height = self._job.layout.scope.heights[slot]
        for cells, geostrophic, layer in self._load(block):
            speed, at_sea = boundary_layer.speed_at(height, layer, geostrophic), ~self._cells.on_land[cells, None]
            if self._options.stability == "wasp":
                means = self.means.geostrophic[cells, None], self._coriolis[cells], self._roughness[cells]
                factor = np.where(at_sea, boundary_layer.mean_stability_factor(height, *means), 1)
                speed = np.minimum(speed * factor.astype(np.float32), geostrophic)
            fetch = np.where(at_sea, 1000 * self._cells.surroundings.fetch[cells], np.inf)
            if self._options.coastal_discontinuity and (fetch < boundary_layer.COASTAL_REACH).any():
                speed = self._off_the_land(height, cells, speed, geostrophic, layer, fetch)
            self._wind[cells, kernels.SPEED] = speed
        return self._wind

    def _off_the_land(
        self, height: float, cells: slice, speed: Array, geostrophic: Array, layer: SurfaceLayer, fetch: Array
    ) -> Array:
        own = Stencil.on_nodes(len(speed))
        _, sector = kernels.interpolate(self._wind[cells], own.corners, own.weights, fetch.shape[1])
        upwind = np.take_along_axis(fetch, sector % fetch.shape[1], axis=1)
        over_land = boundary_layer.drag_law(
            geostrophic, self._coriolis[cells], np.full(1, self._options.land_roughness, np.float32)
        )
        share = boundary_layer.share_of_land_profile(height, np.minimum(upwind, 1e6), layer.inverse_length)
        return np.asarray(speed + share * (boundary_layer.speed_at(height, over_land, geostrophic) - speed))

    def _load(self, block: range) -> list[tuple[slice, Array, SurfaceLayer]]:
        if block != self._block:
            self._block, self._states, self._bad[block] = block, [], 0
            self._wind = np.full((self._cells.count, 3, len(block)), np.nan, np.float32)
            if self._operators:
                self._compute(block)
        return self._states

    def _compute(self, block: range) -> None:
        boxes = [operator.box for operator in self._operators]
        rows, columns = (
            range(min(s.start for s in own), max(s.stop for s in own))
            for own in zip(*((b.rows, b.columns) for b in boxes), strict=True)
        )
        index = (own.ravel() for own in np.meshgrid(rows, columns, indexing="ij"))
        maps = self.record.staged.read(self._job.work.folder, 0, self.record.steps[as_slice(block)], *index)
        maps = maps.reshape(len(rows), len(columns), -1, len(block))
        sea_state = self._sea_state(block)
        for operator in self._operators:
            cells, own = (
                operator.cells,
                maps[as_slice(operator.box.rows, rows.start), as_slice(operator.box.columns, columns.start)],
            )
            u, v = (operator.weights @ own[:, :, pressure.BRIDGED].reshape(-1, len(block))).reshape(2, -1, len(block))
            geostrophic = np.sqrt(u * u + v * v)
            if self.record.has_gaps:
                geostrophic[operator.needs @ np.isnan(own[:, :, pressure.MEASURED]).reshape(-1, len(block)) > 0] = (
                    np.nan
                )
            bad = geostrophic > geostrophy.IMPOSSIBLE_SPEED
            geostrophic[bad], self._bad[block] = np.nan, self._bad[block] + int(np.count_nonzero(bad))

            layer = self._surface_layer(cells, geostrophic, block, sea_state)
            self._wind[cells, kernels.EASTWARD], self._wind[cells, kernels.NORTHWARD] = boundary_layer.turned(
                u, v, geostrophic, layer, self._coriolis[cells]
            )
            self._states.append((cells, geostrophic, layer))

    def _sea_state(self, block: range) -> Array | None:
        """The wave nodes at the stamp nearest to each step; NaN beyond the wave record."""
        if self._waves is None:
            return None
        axis = self._waves.record.span.axis
        nearest = np.rint((self.record.span.axis.part(block).seconds - axis.start) / axis.step).astype(int)
        nodes = self._waves.at_steps(0, nearest.clip(0, axis.count - 1))
        nodes[..., (nearest < 0) | (nearest >= axis.count)] = np.nan
        return nodes

    def _surface_layer(self, cells: slice, geostrophic: Array, block: range, sea_state: Array | None) -> SurfaceLayer:
        roughness = self._roughness[cells]
        if self._waves and sea_state is not None:
            height, period = (
                self._waves.at_cells(sea_state[:, field], cells) for field in (waves.HEIGHT, waves.PEAK_PERIOD)
            )
            roughness = np.where(
                np.isnan(roughness), boundary_layer.wave_roughness(height, period, self._options.water_depth), roughness
            )
        layer = boundary_layer.drag_law(geostrophic, self._coriolis[cells], roughness)
        if self._options.stability != "temperature":
            return layer
        nodes = self._around.read(0, block)
        air, sea = (
            self._around.at_cells(nodes[:, field], cells, ignoring_gaps=True)
            for field in (pressure.AIR_TEMPERATURE, pressure.SEA_TEMPERATURE)
        )
        return layer._replace(
            inverse_length=boundary_layer.inverse_obukhov_length(layer, air, sea) * ~self._cells.on_land[cells, None]
        )

    def _means(self) -> Means:
        axis, valid = self.record.span
        by_step = completeness.month_weights(valid, axis.steps_per_month)[axis.month_number(np.arange(axis.count)) % 12]
        classes = range(len(boundary_layer.STABILITY_CLASSES))
        sums = np.zeros((self._cells.count, 4 + len(classes)))
        for block in self.blocks:
            for cells, geostrophic, layer in self._load(block):
                known = np.isfinite(geostrophic)
                terms = {0: known, 1: geostrophic}
                if layer.roughness.shape == known.shape or isinstance(self._options.sea_roughness, str):
                    terms |= {2: layer.roughness, 3: layer.roughness.astype(float) ** 2}
                if layer.inverse_length is not None:
                    own = boundary_layer.stability_class(layer.inverse_length)
                    terms |= {4 + number: own == number for number in classes}
                for column, values in terms.items():
                    sums[cells, column] += (np.where(known, values, 0) * by_step[as_slice(block)]).sum(axis=1)
        means = ratio(sums, sums[:, :1])
        return Means(means[:, 1], means[:, 2], np.sqrt(np.maximum(means[:, 3] - means[:, 2] ** 2, 0)), means[:, 4:])
