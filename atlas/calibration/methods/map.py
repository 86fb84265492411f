"""Scale the source to a map of mean speed: U'(t) = U(t) m / s, as RESKit does (Ryberg et al. 2019).

m is the map's mean over the cell, and s the source's mean there over the map's years, both in m/s at the map's height.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import ClassVar, Self

import numpy as np

from windatlas.calibration.calibrator import Calibrator, ExtractView, ReferenceFiles, Tile
from windatlas.calibration.methods import weibull
from windatlas.core.arrays import Array, ratio, spans
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import TimeAxis, to_seconds
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid
from windatlas.geo.mesh import Mesh
from windatlas.layers import declaration
from windatlas.layers.declaration import SPEED, Layer
from windatlas.science import kernels, profile
from windatlas.science.grouping import COMPLETE_SHARE
from windatlas.settings import GridSettings, Settings
from windatlas.sources.map_sheets import Sheet, cell_means
from windatlas.sources.maps import find_sheets
from windatlas.sources.quantities.recipe import Input, InputSpec
from windatlas.sources.quantities.wind import describe_heights

MOST_CELLS = 10_000  # thirty years of hours then take about 10 GB at each height
_SAMPLES_A_SIDE = 100  # along each side of an area


_BASELINE = "baseline"  # the role of the source when it is read again, for the map's years and heights
_USUAL_HEIGHT = 100.0
_LEAST_SHARE = 0.55  # of the map's years: most of them, which one year in two is not even if it is a leap year
_STEPS_AT_A_TIME = 4096
_BYTES_PER_STEP = 4  # speed and direction, before compression
_CAUTION = (
    "A map corrects the mean speed only. The shape of the distribution, the directions, the daily and annual cycles "
    "and the storms are the source's, scaled by one factor. The map's own error passes into every speed and is not "
    "known, so the atlas gives no 95 % limits and no P90. Check it against measurements with `windatlas validate`."
)

LAYERS = [
    replace(
        next(layer for layer in weibull.LAYERS if layer.name == "calibration_scale"),
        method=(
            "With a map: U' = scale * U, where scale is the map's mean over the cell divided by the source's mean over "
            "the map's years. It is linear in ln z between the map's heights, and held beyond them."
        ),
        parameters=(),
    ),
    Layer(
        name="calibration_map_speed",
        title="Mean wind speed of the map",
        units=SPEED,
        method="The map's mean over the part of the cell that has values. NaN at heights that the map lacks.",
        compute=lambda fit, _: fit.map_speed,
        needs=(declaration.REFERENCE,),
        made_from="calibration",
    ),
]


@dataclass(frozen=True)
class Scaling:
    """The transform of each cell: one factor, whose error is not known."""

    scale: Array  # (cell, 1)
    exponent: Array
    map_speed: Array  # (cell,)
    spread: None = None


@dataclass(frozen=True, kw_only=True)
class Method(Calibrator):
    """The calibration on a map of mean wind speed."""

    lineage: ClassVar = "scaled to a map of mean wind speed"
    layers: ClassVar = LAYERS
    why_empty: ClassVar = "without a value in the map or without most of its years"
    has_known_error: ClassVar = False

    sheets: Sequence[Sheet]
    period: tuple[int, int]
    heights: tuple[float, ...]  # the atlas's
    role: str  # of the extract that has the source over `period`
    slots: tuple[float, ...]  # that extract's heights
    mesh: Mesh
    source_steps: int
    has_default_grid: bool
    grid: Grid | None = None
    steps: range = range(0)  # of that extract, within `period`
    whole_count: float = 0  # the steps that `period` has

    @classmethod
    def default_heights(cls, settings: Settings) -> tuple[float, ...]:
        return _heights(settings, _sheets(settings))

    @classmethod
    def inputs(cls, settings: Settings) -> list[InputSpec]:
        period, sheets = _period(settings), _sheets(settings)
        levels = _levels_for(_heights(settings, sheets), sheets)
        has_years = not settings.period or (settings.period[0] <= period[0] and period[1] <= settings.period[1])
        if has_years and set(levels) <= set(_heights(settings, sheets)):
            return []
        if settings.source.kind == "pressure":
            raise InputError(
                f"When the wind is derived from pressure, the atlas itself must include the map's years ({period[0]} "
                f"to {period[1]}) and heights ({describe_heights(levels)}). Add them to `period` and `heights` in the "
                "settings."
            )
        baseline = InputSpec(
            role=_BASELINE,
            settings=settings.source,
            quantity="wind",
            period=period,
            heights=levels,
            calibrates=True,
            wants_direction=True,  # so that a cached extract serves both roles
            may_be_partial=True,
            is_optional=True,  # `plan` and `prepare` say what is wrong where it is absent
        )
        return [baseline]

    @classmethod
    def plan(cls, settings: Settings, inputs: Mapping[str, Input]) -> Self:
        period, sheets, source = _period(settings), _sheets(settings), inputs["source"]
        axis = source.record.axis
        _require_most(len(axis.steps_in_years(*period)) / _steps_of(period, axis), period, axis)
        heights = _heights(settings, sheets)
        levels = _levels_for(heights, sheets)
        beyond = _beyond(heights, levels)
        if beyond and len(source.levels) == 1 and settings.source.shear_exponent is None:
            raise InputError(
                f"The source has wind at only one height and the map does not reach {describe_heights(beyond)}, so the "
                "wind there cannot be estimated. Choose `heights` within the map's range, or set "
                "source.shear_exponent (about 0.11 at sea)."
            )
        sheets = [sheet for sheet in sheets if sheet.height in levels]
        return cls(
            sheets=sheets,
            period=period,
            heights=heights,
            role=_BASELINE if _BASELINE in inputs else "source",
            slots=levels if _BASELINE in inputs else heights,
            mesh=default_mesh(sheets, source.record.mesh, settings.grid),
            source_steps=source.axis.count if settings.series.store else 0,
            has_default_grid=settings.grid.resolution is None,
        )

    @property
    def levels(self) -> list[float]:
        return sorted({sheet.height for sheet in self.sheets})

    def default_mesh(self) -> Mesh:
        return self.mesh

    def for_atlas(self, grid: Grid, heights: tuple[float, ...]) -> tuple[Self, list[str]]:
        notes = [_CAUTION]
        if beyond := _beyond(heights, self.levels):
            notes.append(
                f"The map does not reach {describe_heights(beyond)}. The factor of its nearest height is used there, "
                "so the shear is the source's."
            )
        if self.has_default_grid:
            size = grid.whole.size * len(heights) * self.source_steps * _BYTES_PER_STEP
            series = f", and its series up to {size / 1e9:,.1f} GB" if size >= 1e8 else ""
            notes.append(
                f"The grid follows the map: it has {grid.nx} by {grid.ny} cells, each {grid.dx:.4g} wide in the map's "
                f"units, where a pixel is {self.sheets[0].x.step:.4g}{series}. Set grid.resolution or grid.bounds for "
                "another size."
            )
        return replace(self, grid=grid), notes

    def extrapolated(self, heights: tuple[float, ...], of_source: tuple[float, ...]) -> tuple[float, ...]:
        return profile.heights_outside(self.levels, of_source)

    def reference_files(self) -> ReferenceFiles:
        return ReferenceFiles(
            files=list(dict.fromkeys(sheet.file for sheet in self.sheets)),
            variables=sorted({sheet.name for sheet in self.sheets}),
            levels=self.levels,
            period=self.period,
        )

    def prepare(self, extracts: Mapping[str, ExtractView]) -> tuple[Self, list[str]]:
        if self.role not in extracts:
            raise _too_few_years(0, self.period, extracts["source"].axis)
        source = extracts[self.role]
        steps, whole_count = source.axis.steps_in_years(*self.period), _steps_of(self.period, source.axis)
        share = source.present[steps.start : steps.stop].sum() / whole_count
        _require_most(share, self.period, source.axis)
        notes = []
        if share < COMPLETE_SHARE:
            notes.append(
                f"The source has only {share:.0%} of the map's years, {self.period[0]} to {self.period[1]}. If the "
                "rest was windier or calmer, every speed is off, by up to some percent."
            )
        return replace(self, steps=steps, whole_count=whole_count), notes

    def fit(self, tile: Tile, height: int) -> Scaling:
        """Divide the map's mean by the source's. The factor is linear in ln z between the map's heights."""
        assert self.grid
        wanted, factors = self.heights[height], []
        levels = _levels_for([wanted], self.sheets)
        for level in levels:
            means = cell_means([sheet for sheet in self.sheets if sheet.height == level], tile.x, tile.y, self.grid)
            factors.append(ratio(means, self._source_mean(tile, level)))
        scale = factors[0]
        if len(levels) == 2:
            scale = scale + (factors[1] - scale) * np.log(wanted / levels[0]) / np.log(levels[1] / levels[0])
        map_speed = means if levels == (wanted,) else np.full_like(means, np.nan)
        return Scaling(scale[:, None], np.ones((len(scale), 1)), map_speed)

    def _source_mean(self, tile: Tile, level: float) -> Array:
        """Return each cell's mean speed in m/s over the map's years, or NaN if it lacks most of them."""
        source, steps = tile.nodes[self.role], np.array(self.steps)
        total, count = np.zeros((2, len(tile.x)))
        for part in spans(len(steps), _STEPS_AT_A_TIME):
            nodes = source.at_steps(self.slots.index(level), steps[part])
            speed, _ = kernels.interpolate(nodes, source.stencil.corners, source.stencil.weights, 1)
            total += np.nansum(speed, axis=1, dtype=float)
            count += np.isfinite(speed).sum(axis=1)
        return np.where(count >= _LEAST_SHARE * self.whole_count, ratio(total, count), np.nan)

    def bytes_per_cell(self) -> int:
        return 16 * _STEPS_AT_A_TIME


def _period(settings: Settings) -> tuple[int, int]:
    assert settings.reference
    if (sectors := settings.calibration.sectors) > 1:
        raise InputError(f"calibration.sectors = {sectors} needs directions, and a map has none. Remove the setting.")
    if not settings.reference.period:
        raise InputError(
            "A map needs reference.period, the years that its mean stands for. "
            "For the Global Wind Atlas 3, set period = [2008, 2017] under [reference]."
        )
    return settings.reference.period


def _sheets(settings: Settings) -> list[Sheet]:
    assert settings.reference
    return find_sheets(settings.reference)


def _heights(settings: Settings, sheets: Sequence[Sheet]) -> tuple[float, ...]:
    """Return the atlas's heights. The default is the usual height, or the map's nearest if it does not reach that."""
    levels = [sheet.height for sheet in sheets]
    return tuple(settings.heights or [min(max(_USUAL_HEIGHT, min(levels)), max(levels))])


def _levels_for(heights: Sequence[float], sheets: Sequence[Sheet]) -> tuple[float, ...]:
    """Return the map's heights at or around `heights`, or the nearest for those beyond its range."""
    levels = np.unique([sheet.height for sheet in sheets])
    needed = {index for height in np.clip(heights, levels[0], levels[-1]) for index in profile.bracket(levels, height)}
    return tuple(levels[sorted(needed)].tolist())


def _beyond(heights: Sequence[float], levels: Sequence[float]) -> list[float]:
    return [height for height in heights if not levels[0] <= height <= levels[-1]]


def _steps_of(period: tuple[int, int], axis: TimeAxis) -> float:
    return (
        to_seconds(period[1] + 1, calendar=axis.calendar) - to_seconds(period[0], calendar=axis.calendar)
    ) / axis.step


def _require_most(share: float, period: tuple[int, int], axis: TimeAxis) -> None:
    if share < _LEAST_SHARE:
        raise _too_few_years(share, period, axis)


def _too_few_years(share: float, period: tuple[int, int], axis: TimeAxis) -> InputError:
    return InputError(
        f"The source ({axis}) has values for {share:.0%} of the map's years, reference.period = {list(period)}, and "
        f"needs {_LEAST_SHARE:.0%}, because other years have a different mean. Add those years to the source. The "
        "atlas's own period need not include them."
    )


def default_mesh(sheets: Sequence[Sheet], source: Mesh, settings: GridSettings) -> Mesh:
    """Make the default grid: the map's own pixels where it meets the source, joined until they are few enough."""
    pixels = sheets[0].pixels
    x, y = _shared_points(sheets, source, settings)
    columns, rows = _pixels_within(x, pixels.x0, pixels.dx), _pixels_within(y, pixels.y0, pixels.dy)
    joined = 1
    if not settings.resolution:
        joined = next(n for n in count(1) if max(len(columns) // n, 1) * max(len(rows) // n, 1) <= MOST_CELLS)
    return Mesh(
        pixels.crs,
        pixels.x0 + pixels.dx * _block_centres(columns, joined),
        pixels.y0 + pixels.dy * _block_centres(rows, joined),
    )


def _shared_points(sheets: Sequence[Sheet], source: Mesh, settings: GridSettings) -> tuple[Array, Array]:
    """Sample the area that the map, the source and any bounds share, up to its edges, in the first sheet's CRS."""
    first, maps = sheets[0].pixels, list(dict.fromkeys(sheet.pixels for sheet in sheets))
    limits = [source.as_grid()]
    if settings.bounds:
        limits.append(_as_one_cell(settings.bounds, crs_.check_crs(settings.crs, "grid.crs")))
    x, y = np.concatenate([_sample_points(area, first.crs, _SAMPLES_A_SIDE) for area in limits], axis=1)
    of_maps = np.concatenate(
        [_sample_points(area, first.crs, max(_SAMPLES_A_SIDE // len(maps), 2)) for area in maps], axis=1
    )
    in_a_map = np.any([_contains(area, x, y, first.crs) for area in maps], axis=0)
    x, y = np.concatenate([[x[in_a_map], y[in_a_map]], of_maps], axis=1)
    shared = np.all([_contains(area, x, y, first.crs) for area in limits], axis=0)
    if not shared.any():
        within = " within grid.bounds" if settings.bounds else ""
        raise InputError(
            f"The map ({first.describe()}) and the source ({limits[0].describe()}) share no area{within}. "
            "Use a map and a source of the same place."
        )
    x, y = x[shared], y[shared]
    if crs_.in_degrees(first.crs):
        middle = np.degrees(np.angle(np.exp(1j * np.radians(x)).mean()))
        x = crs_.wrap_longitude(x, float(crs_.wrap_longitude(middle, first.x0 + first.dx * first.nx / 2)))
    return x, y


def _as_one_cell(bounds: tuple[float, float, float, float], crs: str) -> Grid:
    west, south, east, north = bounds
    width = east - west if east > west else east - west + 360
    return Grid(crs, west + width / 2, (south + north) / 2, width, north - south, 1, 1)


def _sample_points(area: Grid, crs: str, per_side: int) -> Array:
    west, south, east, north = area.bounds
    x, y = np.meshgrid(np.linspace(west, east, per_side), np.linspace(south, north, per_side))
    return np.array(crs_.convert(x.ravel(), y.ravel(), area.crs, crs))


def _contains(area: Grid, x: Array, y: Array, crs: str) -> Array:
    west, south, east, north = area.bounds
    x, y = crs_.convert(x, y, crs, area.crs)
    if crs_.in_degrees(area.crs):
        x = crs_.wrap_longitude(x, (west + east) / 2)
    slack = 1e-4 * area.dx
    return np.asarray((x >= west - slack) & (x <= east + slack) & (y >= south - slack) & (y <= north + slack))


def _pixels_within(points: Array, first_centre: float, step: float) -> range:
    """Return the pixels whose centres lie among the points, or else the nearest one."""
    low, high = (points.min() - first_centre) / step, (points.max() - first_centre) / step
    nearest = round((low + high) / 2)
    return range(math.ceil(low - 1e-6), math.floor(high + 1e-6) + 1) or range(nearest, nearest + 1)


def _block_centres(pixels: range, size: int) -> Array:
    size = min(size, len(pixels))
    return np.asarray(pixels.start + (size - 1) / 2 + size * np.arange(len(pixels) // size))
