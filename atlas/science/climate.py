"""The sums that one pass over a wind series leaves, and the statistics that follow from them (KNMI, section 1.3)."""

from collections.abc import Sequence
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.core.timeaxis import TimeAxis
from windatlas.science import directions, extremes, grouping, kernels, uncertainty
from windatlas.science.atmosphere import STANDARD_AIR_DENSITY
from windatlas.science.energy import PowerCurve
from windatlas.science.grouping import SEASONS
from windatlas.science.refinement import Refinement, refinement_of
from windatlas.science.stencil import Stencil
from windatlas.science.weibull import TOP_SPEED, Estimator, SpeedHistogram, Weibull, bin_count, bins_per_unit, fit

NOT_PACKED = np.empty((2, 0, 0), np.int16)
NO_SERIES = np.empty((2, 0, 0), np.float32)
NO_TERMS = np.empty((kernels.CYCLE_TERMS, 0), np.float32)


class Transform(Protocol):
    """What a calibration does to speeds: U' = scale * U^exponent, in m/s.

    Both are (cell, group): one group for all directions, or one a sector followed by one for steps without a
    direction. A cell with NaN stays empty. `spread` widens the limits and the P90, where a method knows it.
    A `refinement.RefinedTransform` also has cycles, a tail and a veer.
    """

    @property
    def scale(self) -> Array: ...

    @property
    def exponent(self) -> Array: ...

    @property
    def spread(self) -> uncertainty.CalibrationSpread | None: ...


def _tabulated(turbines: Sequence[PowerCurve]) -> Array:
    """Tabulate the power (turbine, speed) in kW at every 1 / POWER_STEPS m/s, to beyond the last cut-out."""
    top = max((curve.speeds[-1] + 1 for curve in turbines), default=0)
    speeds = np.arange(kernels.POWER_STEPS * top) / kernels.POWER_STEPS
    return np.array([curve(speeds) for curve in turbines], np.float32).reshape(len(turbines), len(speeds))


class Climate:
    """The wind climate of some cells at one height. Feed it with `add`, and then read its statistics.

    Cells are the first axis of every statistic, and speeds are in m/s. Means over the whole record weight the calendar
    months. Statistics of single years are NaN where the year is not complete.

    Parameters
    ----------
    expected
        The steps (year, month) of each whole month.
    month_weights
        The weight (cell, month) of a step, from `grouping.month_weights`.
    sectors
        The number of sectors in the rose.
    estimator
        How Weibull distributions are fitted, which decides the width of the histogram's bins.
    calibration
        The transform to apply to the wind before it is summed.
    has_density
        Whether the nodes' last field is the air density, in kg m-3.
    turbines
        The power curves whose output is summed.
    """

    def __init__(
        self,
        expected: Array,
        month_weights: Array,
        sectors: int,
        estimator: Estimator,
        calibration: Transform | None = None,
        has_density: bool = False,
        turbines: Sequence[PowerCurve] = (),
    ) -> None:
        cells = len(month_weights)
        self.expected, self.month_weights = expected, np.ascontiguousarray(month_weights, dtype=float)
        self.estimator, self.calibration = estimator, calibration
        self.spread = calibration.spread if calibration else None
        self._has_density = has_density
        self._curves = _tabulated(turbines)
        columns = kernels.POWER + len(turbines) if has_density or turbines else kernels.DENSITY
        self._by_month = np.zeros((cells, expected.size, columns))
        self._return_limits: dict[extremes.ExtremeOptions, tuple[Array, Array]] = {}
        self._maxima: dict[int, Array] = {}
        self._by_hour = np.zeros((cells, 24, 2))
        self._by_sector = np.zeros((cells, sectors + 1, bin_count(bins_per_unit(estimator)), 3))
        self._scale = self._exponent = np.empty((cells, 0), np.float32)
        if calibration:
            self._scale = np.ascontiguousarray(calibration.scale, np.float32)
            self._exponent = np.ascontiguousarray(calibration.exponent, np.float32)
        self.refinement: Refinement | None = refinement_of(calibration)
        self._shape = self._veer = np.empty((cells, 0), np.float32)
        if self.refinement:
            self._shape, self._veer = self.refinement.shape, np.ascontiguousarray(self.refinement.veer, np.float32)

    @classmethod
    def of_series(
        cls,
        axis: TimeAxis,
        speed: Array,
        direction: Array | None,
        sectors: int = 12,
        estimator: Estimator = "moments",
        turbines: Sequence[PowerCurve] = (),
        air_density: Array | None = None,
    ) -> Self:
        """Sum up whole series as a build sums up its cells.

        `speed` in m/s, `direction` in degrees and `air_density` in kg m-3 are (place, step) on `axis`. The first two
        have NaN for gaps, and the density has none.
        """
        vector = () if direction is None else directions.components(speed, direction)
        density = () if air_density is None else (air_density,)
        nodes = np.ascontiguousarray(np.stack([speed, *vector, *density], axis=1, dtype=np.float32))
        weights = grouping.month_weights(axis.count_by_month(np.isfinite(speed)), axis.steps_per_month)
        climate = cls(axis.steps_per_month, weights, sectors, estimator, has_density=bool(density), turbines=turbines)
        climate.add(slice(None), nodes, 0, Stencil.on_nodes(len(nodes)), axis.month_edges, axis.hours)
        return climate

    def add(
        self,
        cells: slice,
        nodes: Array,
        first: int,
        stencil: Stencil,
        month_edges: Array,
        hours: Array,
        packed: Array = NOT_PACKED,
        series: Array = NO_SERIES,
        terms: Array = NO_TERMS,
    ) -> None:
        """Add len(hours) steps of `cells`; `kernels.fused_pass` describes the arguments."""
        if self.refinement and terms.shape[1] < first + len(hours):
            raise ValueError("A refined calibration needs the cycles' terms at every step of the nodes.")
        kernels.fused_pass(
            nodes=nodes,
            density_field=nodes.shape[1] - 1 if self._has_density else kernels.NO_FIELD,
            first=first,
            corners=stencil.corners[cells],
            weights=stencil.weights[cells],
            scale=self._scale[cells],
            exponent=self._exponent[cells],
            shape=self._shape[cells],
            veer=self._veer[cells],
            terms=terms,
            month_edges=month_edges,
            hours=hours,
            month_weights=self.month_weights[cells],
            top=TOP_SPEED,
            curves=self._curves,
            by_month=self._by_month[cells],
            by_hour=self._by_hour[cells],
            histogram=self._by_sector[cells],
            packed=packed,
            series=series,
        )

    def _monthly(self, column: int) -> Array:
        """Give one of the kernel's sums as (cell, year, month)."""
        return self._by_month[..., column].reshape(-1, *self.expected.shape)

    @cached_property
    def counts(self) -> Array:
        """The number of valid steps (cell, year, month)."""
        return np.ascontiguousarray(self._monthly(kernels.COUNT))

    @cached_property
    def _by_calendar_month(self) -> Array:
        """The sums (cell, month, column) over all years."""
        return np.asarray(self._by_month.reshape(len(self._by_month), *self.expected.shape, -1).sum(axis=1))

    def _weighted(self, column: int) -> Array:
        """Give one of the kernel's sums as (cell, month), times the months' weights."""
        return np.asarray(self._by_calendar_month[..., column] * self.month_weights)

    def _weighted_mean(self, column: int) -> Array:
        return ratio(self._weighted(column).sum(axis=1), self._weighted(kernels.COUNT).sum(axis=1))

    @cached_property
    def mean(self) -> Array:
        """The mean speed."""
        return self._weighted_mean(kernels.TOTAL)

    @property
    def _energy_flux(self) -> tuple[float, int]:
        """The factor and the column that give 0.5 rho U^3."""
        return (0.5, kernels.DENSITY_CUBES) if self._has_density else (0.5 * STANDARD_AIR_DENSITY, kernels.CUBES)

    @property
    def power_density(self) -> Array:
        """The wind power density 0.5 mean(rho U^3), in W/m2."""
        factor, column = self._energy_flux
        return factor * self._weighted_mean(column)

    @property
    def annual_power_density(self) -> Array:
        """The wind power density (cell, year), in W/m2."""
        factor, column = self._energy_flux
        return factor * self._annual(column)

    @property
    def air_density(self) -> Array:
        """The mean air density, in kg m-3."""
        return self._weighted_mean(kernels.DENSITY)

    @property
    def standard_density_mean(self) -> Array:
        """The mean of U (rho / 1.225)^(1/3)."""
        return self._weighted_mean(kernels.STANDARD_SPEED)

    @cached_property
    def mean_power(self) -> Array:
        """The mean gross power (cell, turbine), in kW."""
        return np.stack([self._weighted_mean(kernels.POWER + i) for i in range(len(self._curves))], axis=1)

    @cached_property
    def annual_power(self) -> Array:
        """The mean gross power (cell, turbine, year), in kW."""
        return np.stack([self._annual(kernels.POWER + i) for i in range(len(self._curves))], axis=1)

    @cached_property
    def complete_years(self) -> Array:
        """Whether each calendar year (cell, year) is complete."""
        return grouping.complete_years(self.counts, self.expected)

    def _annual(self, column: int) -> Array:
        means = ratio(self._monthly(column).sum(axis=2), self.counts.sum(axis=2))
        return np.where(self.complete_years, means, np.nan)

    @cached_property
    def annual_means(self) -> Array:
        """The mean speed (cell, year)."""
        return self._annual(kernels.TOTAL)

    @cached_property
    def annual_maxima(self) -> Array:
        """The largest speed (cell, year) of each calendar year."""
        return self.maxima_of_years_from(1)

    @property
    def maximum(self) -> Array:
        """The largest speed of the whole record."""
        return np.where(np.isnan(self.mean), np.nan, self._monthly(kernels.MAXIMUM).max(axis=(1, 2)))

    def maxima_of_years_from(self, month: int) -> Array:
        """Give the largest speed (cell, year) of the years that start in `month`, each named for its start."""
        if month not in self._maxima:
            maxima = grouping.years_starting_in(month, self._monthly(kernels.MAXIMUM)).max(axis=2)
            is_complete = grouping.complete_years(self.counts, self.expected, month)
            self._maxima[month] = np.where(is_complete, maxima, np.nan)
        return self._maxima[month]

    @cached_property
    def year_month_means(self) -> Array:
        """The mean speed (cell, year, month) of each complete month."""
        complete = self.counts >= grouping.COMPLETE_SHARE * self.expected
        return np.where(complete, ratio(self._monthly(kernels.TOTAL), self.counts), np.nan)

    @cached_property
    def mean_limits(self) -> tuple[Array, Array]:
        """The lower and the upper 95 % limit of the mean, with the calibration's share."""
        margins = uncertainty.mean_margins(self.annual_means)
        if spread := self.spread:
            margins = margins.with_independent(self.mean * spread.coverage_factor * spread.of_mean)
        return margins.around(self.mean)

    @cached_property
    def monthly_limits(self) -> tuple[Array, Array]:
        """The lower and the upper 95 % limit (cell, month) of the monthly means, with the calibration's share."""
        margins = uncertainty.mean_margins(self.year_month_means.transpose(0, 2, 1))
        if spread := self.spread:
            margins = margins.with_independent(self.monthly_means * (spread.coverage_factor * spread.of_month)[:, None])
        return margins.around(self.monthly_means)

    def return_values(self, choice: extremes.ExtremeOptions) -> Array:
        """Estimate the extreme speeds (cell, period) by `extremes.wind_return_values`."""
        maxima = self.maxima_of_years_from(choice.first_month)
        return extremes.wind_return_values(maxima, np.array(choice.periods), choice.estimator)

    def return_limits(self, choice: extremes.ExtremeOptions) -> tuple[Array, Array]:
        """Estimate both 95 % limits (cell, period) of `return_values`, with the calibration's share."""
        if choice not in self._return_limits:
            values, maxima = self.return_values(choice), self.maxima_of_years_from(choice.first_month)
            margins = extremes.margins(
                maxima, np.array(choice.periods), choice.estimator, extremes.wind_power(choice.estimator)
            )
            if self.spread:
                margins = margins.with_independent(self.calibration_return_margin(choice))
            self._return_limits[choice] = margins.around(values)
        return self._return_limits[choice]

    def calibration_return_margin(self, choice: extremes.ExtremeOptions) -> Array:
        """Compute the 95 % margin (cell, period) in m/s that the calibration adds to the limits of `return_values`."""
        values, spread = self.return_values(choice), self.spread
        if spread is None:
            return np.where(np.isnan(values), np.nan, 0.0)
        return np.asarray(values * (spread.coverage_factor[:, None] * spread.of_speed(values / self.mean[:, None])))

    @cached_property
    def monthly_means(self) -> Array:
        """The mean speed (cell, month) by calendar month; NaN where the record has under a complete month of it."""
        enough = grouping.months_worth(self.counts, self.expected) >= grouping.COMPLETE_SHARE
        return np.where(enough, ratio(self._weighted(kernels.TOTAL), self._weighted(kernels.COUNT)), np.nan)

    @property
    def seasonal_means(self) -> Array:
        """The mean speed (cell, season), in the order of SEASONS."""
        months = list(SEASONS.values())
        weights = self._weighted(kernels.COUNT)[:, months]
        return ratio((self.monthly_means[:, months] * weights).sum(axis=2), weights.sum(axis=2))

    @property
    def hourly_means(self) -> Array:
        """The mean speed (cell, hour) at each of the 24 hours of UTC."""
        return ratio(self._by_hour[..., 1], self._by_hour[..., 0])

    @cached_property
    def histogram(self) -> SpeedHistogram:
        """The histogram of all speeds, with a direction or without."""
        return SpeedHistogram(self._by_sector.sum(axis=1))

    @cached_property
    def weibull(self) -> Weibull:
        """The Weibull fit to all speeds."""
        return fit(self.histogram, self.estimator)

    @cached_property
    def sector_histogram(self) -> SpeedHistogram:
        """The histograms (cell, sector). Calms have no direction, and are shared out in proportion to frequency."""
        sums = self._by_sector[:, :-1].copy()
        weight = sums[..., 0].sum(axis=2)
        share = np.nan_to_num(ratio(weight, weight.sum(axis=1, keepdims=True)))
        sums[:, :, 0, 0] += share * self._by_sector[:, -1:, 0, 0]
        return SpeedHistogram(sums)

    @cached_property
    def _directed_weight(self) -> Array:
        return np.asarray(self.sector_histogram.weight.sum(axis=1))

    @property
    def direction_coverage(self) -> Array:
        """The share of the valid steps that have a direction or are calm."""
        return ratio(self._directed_weight, self.histogram.weight)

    @property
    def sector_frequency(self) -> Array:
        """The share of time (cell, sector) that the wind comes from each sector."""
        return ratio(self.sector_histogram.weight, self._directed_weight[:, None])

    @property
    def rose(self) -> Array:
        """The share of time (cell, sector, bin) in each sector and bin of 1 m/s. A cell's shares sum to 1."""
        return ratio(self.sector_histogram.unit_weights, self._directed_weight[:, None, None])

    @cached_property
    def sector_weibull(self) -> Weibull:
        """The Weibull fits (cell, sector)."""
        return fit(self.sector_histogram, self.estimator)
