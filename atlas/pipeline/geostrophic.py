"""Derive a tile's uncalibrated wind from sea-level pressure. The equations are in `science.boundary_layer`."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from windatlas.core.arrays import Array, as_slice, ratio
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.pipeline.cells import TileCells, sea_nodes
from windatlas.pipeline.context import Context
from windatlas.pipeline.extract_nodes import Nodes
from windatlas.science import atmosphere, boundary_layer, kernels
from windatlas.science.boundary_layer import SurfaceLayer
from windatlas.science.stencil import Stencil
from windatlas.sources.quantities.surface import (
    AIR_TEMPERATURE,
    BRIDGED,
    HEIGHT,
    MEASURED,
    PEAK_PERIOD,
    SEA_TEMPERATURE,
)

_WEIGHT, _GEOSTROPHIC, _ROUGHNESS, _ROUGHNESS_SQUARED, _FIRST_CLASS = range(5)  # the columns of the means' sums


class _State(NamedTuple):
    """What all heights share, for the cells of one chunk and the steps of one block."""

    cells: slice
    geostrophic: Array  # (cell, step), the speed
    surface: SurfaceLayer


class GeostrophicMeans(NamedTuple):
    """Each cell's means over the record: the geostrophic speed in m/s, the roughness in m, and stability."""

    geostrophic: Array
    roughness: Array
    roughness_deviation: Array
    stability_shares: Array


class GeostrophicNodes(Nodes):
    """The wind from pressure, in which each cell stands for a node.

    `bad_steps` counts the impossible winds of all cells, which are left out.
    """

    def __init__(self, context: Context, cells: TileCells) -> None:
        super().__init__(context.extracts["source"])
        assert context.scope.pressure
        self._heights, self._cells, self._settings = context.scope.heights, cells, context.scope.pressure
        longitude, latitude = crs_.convert(cells.x, cells.y, cells.crs, crs_.LONLAT)
        mesh = self.extract.mesh
        row, column = mesh.positions(*atmosphere.difference_points(longitude, latitude), crs_.LONLAT, reach=0)
        self.inside, self.stencil = np.asarray(np.isfinite(row).all(axis=0)), Stencil.on_nodes(cells.count)
        row[:, ~self.inside] = column[:, ~self.inside] = np.nan
        self._gradients = [
            Gradients.of(mesh, chunk, row[:, chunk], column[:, chunk], latitude[chunk])
            for chunk in cells.chunks
            if self.inside[chunk].any()
        ]
        self._coriolis = atmosphere.coriolis(latitude).astype(np.float32)[:, None]
        self._sea_roughness_varies = isinstance(self._settings.sea_roughness, str)
        at_sea = np.nan if self._sea_roughness_varies else self._settings.sea_roughness
        self._roughness = np.where(cells.on_land, self._settings.land_roughness, at_sea).astype(np.float32)[:, None]
        self._temperatures = cells.nodes_of(self.extract)
        self._waves = sea_nodes(context, cells) if self._settings.sea_roughness == "waves" else None

        self._block: range | None = None
        self._wind = np.empty((0, 0, 0), np.float32)
        self._states: list[_State] = []
        self._bad_by_block: dict[range, int] = {}
        self.means = self._means()
        self.bad_steps = sum(self._bad_by_block.values())
        self.has_gaps |= self.bad_steps > 0

    def read(self, slot: int, block: range) -> Array:
        for state in self._states_of(block):
            self._wind[state.cells, kernels.SPEED] = self._speed_at(self._heights[slot], state)
        return self._wind

    def _speed_at(self, height: float, state: _State) -> Array:
        cells = state.cells
        at_sea = ~self._cells.on_land[cells, None]
        speed = boundary_layer.speed_at(height, state.surface, state.geostrophic)
        if self._settings.stability == "wasp":
            factor = boundary_layer.mean_stability_factor(
                height, self.means.geostrophic[cells, None], self._coriolis[cells], self._roughness[cells]
            )
            speed = np.minimum(speed * np.where(at_sea, factor, 1).astype(np.float32), state.geostrophic)
        fetch = np.where(at_sea, 1000 * self._cells.surroundings.fetch[cells], np.inf)
        if self._settings.coastal_discontinuity and (fetch < boundary_layer.COASTAL_REACH).any():
            return self._off_the_land(height, state, speed, fetch)
        return speed

    def _off_the_land(self, height: float, state: _State, speed: Array, fetch: Array) -> Array:
        """Blend in the land's profile, by the `fetch` (cell, sector) in metres from which each step's wind comes."""
        itself, sectors = Stencil.on_nodes(len(speed)), fetch.shape[1]
        _, sector = kernels.interpolate(self._wind[state.cells], itself.corners, itself.weights, sectors)
        upwind = np.take_along_axis(fetch, sector % sectors, axis=1)
        land_roughness = np.full(1, self._settings.land_roughness, np.float32)
        over_land = boundary_layer.drag_law(state.geostrophic, self._coriolis[state.cells], land_roughness)
        share = boundary_layer.share_of_land_profile(height, np.minimum(upwind, 1e6), state.surface.inverse_length)
        return np.asarray(speed + share * (boundary_layer.speed_at(height, over_land, state.geostrophic) - speed))

    def _states_of(self, block: range) -> list[_State]:
        """Load a block's states, and set its vectors in `_wind`. Only the last block is cached."""
        if block != self._block:
            self._block, self._states, self._bad_by_block[block] = block, [], 0
            self._wind = np.full((self._cells.count, 3, len(block)), np.nan, np.float32)
            if self._gradients:
                self._load(block)
        return self._states

    def _load(self, block: range) -> None:
        boxes, extract = [gradients.box for gradients in self._gradients], self.extract
        rows = range(min(box.rows.start for box in boxes), max(box.rows.stop for box in boxes))
        columns = range(min(box.columns.start for box in boxes), max(box.columns.stop for box in boxes))
        maps = extract.pieces.read_box(extract.folder, 0, extract.steps[as_slice(block)], Box(rows, columns))
        sea_state = self._sea_state(block)
        for gradients in self._gradients:
            cells = gradients.cells
            near = maps[as_slice(gradients.box.rows, rows.start), as_slice(gradients.box.columns, columns.start)]
            u, v = gradients.wind(near[:, :, BRIDGED])
            speed = np.sqrt(u * u + v * v)
            if extract.coverage.has_gaps:
                speed[gradients.lacks_a_node(near[:, :, MEASURED])] = np.nan
            is_bad = speed > atmosphere.IMPOSSIBLE_SPEED
            speed[is_bad] = np.nan
            self._bad_by_block[block] += int(np.count_nonzero(is_bad))

            surface = self._surface_layer(cells, speed, block, sea_state)
            turned = boundary_layer.turn_to_surface(u, v, speed, surface, self._coriolis[cells])
            self._wind[cells, kernels.EASTWARD], self._wind[cells, kernels.NORTHWARD] = turned
            self._states.append(_State(cells, speed, surface))

    def _sea_state(self, block: range) -> Array | None:
        """Read the wave nodes at the stamp nearest to each step. They are NaN beyond the wave record."""
        if self._waves is None:
            return None
        axis = self._waves.extract.axis
        nearest = np.rint((self.extract.axis.part(block).seconds - axis.start) / axis.step).astype(int)
        nodes = self._waves.at_steps(0, nearest.clip(0, axis.count - 1))
        nodes[..., (nearest < 0) | (nearest >= axis.count)] = np.nan
        return nodes

    def _surface_layer(self, cells: slice, geostrophic: Array, block: range, sea_state: Array | None) -> SurfaceLayer:
        roughness = self._roughness[cells]
        if self._waves and sea_state is not None:
            height = self._waves.at_cells(sea_state[:, HEIGHT], cells)
            period = self._waves.at_cells(sea_state[:, PEAK_PERIOD], cells)
            of_waves = boundary_layer.wave_roughness(height, period, self._settings.water_depth)
            roughness = np.where(np.isnan(roughness), of_waves, roughness)
        surface = boundary_layer.drag_law(geostrophic, self._coriolis[cells], roughness)
        if self._settings.stability != "temperature":
            return surface
        nodes = self._temperatures.read(0, block)
        air = self._temperatures.at_cells(nodes[:, AIR_TEMPERATURE], cells, ignoring_gaps=True)
        sea = self._temperatures.at_cells(nodes[:, SEA_TEMPERATURE], cells, ignoring_gaps=True)
        at_sea = ~self._cells.on_land[cells, None]
        return surface._replace(inverse_length=boundary_layer.inverse_obukhov_length(surface, air, sea) * at_sea)

    def _means(self) -> GeostrophicMeans:
        step_weights = self.extract.availability.step_weights(range(self.extract.axis.count))
        classes = range(len(boundary_layer.STABILITY_CLASSES))
        sums = np.zeros((self._cells.count, _FIRST_CLASS + len(classes)))
        for block in self.blocks:
            for cells, geostrophic, surface in self._states_of(block):
                known = np.isfinite(geostrophic)
                terms = {_WEIGHT: known, _GEOSTROPHIC: geostrophic}
                if self._sea_roughness_varies:
                    terms |= {_ROUGHNESS: surface.roughness, _ROUGHNESS_SQUARED: surface.roughness.astype(float) ** 2}
                if surface.inverse_length is not None:
                    stability = boundary_layer.stability_class(surface.inverse_length)
                    terms |= {_FIRST_CLASS + number: stability == number for number in classes}
                for column, values in terms.items():
                    sums[cells, column] += (np.where(known, values, 0) * step_weights[as_slice(block)]).sum(axis=1)
        means = ratio(sums, sums[:, [_WEIGHT]])
        deviation = np.sqrt(np.maximum(means[:, _ROUGHNESS_SQUARED] - means[:, _ROUGHNESS] ** 2, 0))
        return GeostrophicMeans(means[:, _GEOSTROPHIC], means[:, _ROUGHNESS], deviation, means[:, _FIRST_CLASS:])


@dataclass(frozen=True)
class Gradients:
    """The geostrophic wind of a few cells, as a linear function of the pressure at the nodes around them.

    It is made for the cells of one chunk, and not of a whole tile, so that no sum's order depends on the tiling.
    """

    cells: slice
    box: Box  # of nodes
    weights: Array  # (2 * cell, node): eastward, then northward
    needs: Array  # (cell, node): 1 for the nodes among which the differences are taken

    @classmethod
    def of(cls, mesh: Mesh, cells: slice, row: Array, column: Array, latitude: Array) -> Self:
        """Make it from the difference points' positions `row` and `column` (point, cell), which are NaN outside."""
        inside = np.isfinite(row[0])
        rows, columns = _AlongAxis.of(mesh.y, row, inside), _AlongAxis.of(mesh.x, column, inside)
        at_points = (rows.weights[..., :, None] * columns.weights[..., None, :]).reshape(*row.shape, -1)
        weights = atmosphere.wind_from_differences(at_points, np.where(inside, latitude, np.nan)[:, None])
        needs = rows.is_between[:, :, None] & columns.is_between[:, None, :]
        return cls(
            cells,
            Box(rows.nodes, columns.nodes),
            weights.reshape(2 * len(inside), -1).astype(np.float32),
            needs.reshape(len(inside), -1).astype(np.float32),
        )

    def wind(self, pressure: Array) -> Array:
        """Return the eastward and northward wind (2, cell, step) in m/s, from the pressure (row, column, step)."""
        steps = pressure.shape[-1]
        return np.asarray((self.weights @ pressure.reshape(-1, steps)).reshape(2, -1, steps))

    def lacks_a_node(self, pressure: Array) -> Array:
        """Say for each (cell, step) whether a node among which the differences are taken has no pressure."""
        return np.asarray(self.needs @ np.isnan(pressure).reshape(-1, pressure.shape[-1]) > 0)


class _AlongAxis(NamedTuple):
    """The spline weights of some cells' difference points, along one axis of the mesh."""

    nodes: range
    weights: Array  # (point, cell, node), of the spline
    is_between: Array  # (cell, node): among those that the cell's difference points lie between

    @classmethod
    def of(cls, coordinates: Array, position: Array, inside: Array) -> Self:
        position = np.where(inside, position, position[:, inside][:, :1])
        weights = atmosphere.spline_weights(coordinates, position.ravel()).reshape(*position.shape, -1)
        used = np.flatnonzero(weights.any(axis=(0, 1)))
        nodes = range(used[0], used[-1] + 1)
        lowest, highest = position.min(axis=0)[:, None], position.max(axis=0)[:, None]
        is_between = (np.array(nodes) > lowest - 1) & (np.array(nodes) < highest + 1)
        return cls(nodes, weights[..., as_slice(nodes)], is_between)
