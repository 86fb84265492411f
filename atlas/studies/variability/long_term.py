"""An atlas's cells at one height, and their annual, low-pass and decadal means."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypedDict

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from windatlas.core.arrays import Array, ratio
from windatlas.core.errors import InputError, warn
from windatlas.core.options import option
from windatlas.core.timeaxis import REAL_CALENDAR, to_seconds
from windatlas.core.version import __version__
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid
from windatlas.published.selection import USUAL_HEIGHT
from windatlas.science import longterm
from windatlas.science.grouping import COMPLETE_SHARE
from windatlas.science.longterm import mean_of_valid
from windatlas.science.uncertainty import MIN_YEARS
from windatlas.studies.findings import omitted_if_none
from windatlas.studies.provenance import Credit
from windatlas.tables.power_curves import reference_names

ANNUAL, MONTHLY = "annual_mean_wind_speed", "year_month_mean_wind_speed"
MAX_CELL_MONTHS = 60_000_000
SPEED_UNITS = "m s-1"
Values = list[float | None]  # findings hold None for NaN, which JSON lacks
# Not a dataclass, since no field can be named `from`.
DecadalChange = TypedDict("DecadalChange", {"from": int, "to": int, "percent": float})


class Cells:
    """An atlas at one height, as a list of cells.

    Arrays have the cell first, counted row by row. `height` defaults to the one nearest 100 m.
    """

    def __init__(self, layers: xr.Dataset, grid: Grid, height: float | None = None) -> None:
        self.name = str(layers.attrs.get("name", "atlas"))
        self.credit = Credit.of(layers.attrs)
        self.grid = grid
        self.height = _stored_height(self.name, layers["height"].values, height)
        self.layers = layers.sel(height=self.height)
        self.years: Array = layers["year"].values if ANNUAL in layers else np.empty(0, int)
        size = grid.whole.size * 12 * len(self.years)
        if size > MAX_CELL_MONTHS:
            raise InputError(
                f"{self.name} has {size:,} cells times months, and variability takes {MAX_CELL_MONTHS:,} at most. "
                "Build it with a coarser grid.resolution or smaller grid.bounds; series.store = false is enough."
            )
        self.mean = self.read("mean_wind_speed")
        self.has_wind = np.isfinite(self.mean)
        if not self.has_wind.any():
            raise InputError(
                f"{self.name} has no cell with wind at {self.height:g} m. Choose another {option('height')}."
            )
        self.sea = self.has_wind & (self.read("land") == 0) if "land" in layers else np.zeros_like(self.has_wind)
        # The cells that area means are of.
        self.area = self.sea if self.sea.any() else self.has_wind
        self.area_name = "sea cells" if self.sea.any() else "all cells"

    def read(self, layer: str, **chosen: str) -> Array:
        """Read a layer with the cell first, at the `chosen` labels of its other dimensions."""
        values = self.layers[layer].sel(chosen).compute().transpose(*self.grid.dimensions, ...).values
        return values.reshape(self.grid.whole.size, *values.shape[2:])

    @cached_property
    def annual(self) -> Array:
        """Mean speeds (cell, year)."""
        return self.read(ANNUAL).astype(float) if ANNUAL in self.layers else np.empty((len(self.mean), 0))

    @cached_property
    def monthly(self) -> Array | None:
        """Mean speeds (cell, year, month)."""
        return self.read(MONTHLY) if MONTHLY in self.layers else None

    @cached_property
    def month_lengths(self) -> Array:
        """The seconds in each (year, month) of the atlas's calendar."""
        calendar = self.layers.attrs.get("calendar", REAL_CALENDAR)
        years = self.years.tolist()
        starts = [to_seconds(year, month, 1, calendar) for year in years for month in range(1, 13)]
        end = to_seconds(years[-1] + 1, 1, 1, calendar)
        return np.diff([*starts, end]).reshape(-1, 12)

    @cached_property
    def weights(self) -> Array:
        """The cells' weights, in proportion to their areas."""
        rows = np.cos(np.radians(self.grid.y)) if crs_.in_degrees(self.grid.crs) else np.ones(self.grid.ny)
        return np.repeat(rows, self.grid.nx)

    def share_of_area(self, chosen: Array) -> float:
        """Give the fraction of the area that the `chosen` cells take up."""
        return float(self.weights[chosen & self.area].sum() / self.weights[self.area].sum())

    def area_mean(self, values: Array, among: Array | None = None) -> Array:
        """Average (cell, year, ...) over the area, or `among` other cells; NaN where under 90 % has a value.

        Anomalies are averaged, so that a gap in a windy cell does not pass for a calm year.
        """
        among = self.area if among is None else among
        values, weights = values[among], self.weights[among]

        def area_with(by_cell: Array) -> Array:
            return np.asarray(np.einsum("c,c...->...", weights, np.isfinite(by_cell)))

        usual = mean_of_valid(values, axis=1)[:, None]
        anomalies = np.nan_to_num(values - usual, copy=False)
        whole_area, covered = area_with(usual), area_with(values)
        level = ratio(np.tensordot(weights, np.nan_to_num(usual), axes=1), whole_area)
        anomaly = ratio(np.tensordot(weights, anomalies, axes=1), covered)
        return np.where(covered >= COMPLETE_SHARE * whole_area, level + anomaly, np.nan)


def _stored_height(atlas_name: str, heights: Array, wanted: float | None) -> float:
    nearest = float(heights[np.abs(heights - (USUAL_HEIGHT if wanted is None else wanted)).argmin()])
    if wanted is None or abs(nearest - wanted) < 1e-6:
        return nearest
    offered = ", ".join(f"{height:g}" for height in heights)
    raise InputError(
        f"{atlas_name} has no height of {wanted:g} m, only {offered} m. Choose one with {option('height')}."
    )


class Outputs:
    """The maps, annual series and warnings that every part of the study adds to.

    `maps` is what a .nc file holds, and `annual` the area's series by year.
    """

    def __init__(self, cells: Cells) -> None:
        self.grid = cells.grid
        self.warnings: list[str] = []
        self.annual = pd.DataFrame(index=pd.Index(cells.years, name="year"))
        title = f"Variability of {cells.name} at {cells.height:g} m"
        attributes = {"Conventions": "CF-1.10", "title": title, "software_version": __version__}
        attributes |= cells.credit.stated()
        maps = xr.Dataset(coords=cells.layers["mean_wind_speed"].coords, attrs=attributes).copy(deep=True)
        if "spatial_ref" in cells.layers:
            maps.coords["spatial_ref"] = cells.layers["spatial_ref"].variable
        self.maps = maps.compute().drop_encoding()

    def add_map(self, name: str, values: Array, title: str, units: str = "1", **along: ArrayLike) -> None:
        """Add `values`, which are (cell,), or (cell, n) with that dimension's coordinate in `along`."""
        shaped = np.moveaxis(values, 0, -1).reshape(*values.shape[1:], self.grid.ny, self.grid.nx)
        attributes = {"long_name": title, "units": units, "grid_mapping": "spatial_ref"}
        self.maps.coords.update(along)
        self.maps[name] = ((*along, *self.grid.dimensions), shaped.astype(np.float32), attributes)

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        warn(message)

    def warn_if_short(self, figure: str, *, has: int, needs: int, of: str = "complete years") -> bool:
        """Warn if the record is too short for `figure`, and tell whether it is."""
        if has < needs:
            self.warn(f"No {figure}: that takes {needs} {of}, and the record has {has}.")
        return has < needs

    def warn_of_missing_layer(self, figure: str, layer: str) -> None:
        self.warn(
            f"No {figure}: the atlas has no layer {layer}. Its build's warnings say why, or it is an older build."
        )


def count_valid(values: Array) -> int:
    """Count the values that are not gaps."""
    return int(np.isfinite(values).sum())


def as_value(value: Array | float) -> float | None:
    """Give a number as findings hold it, with None for NaN."""
    return float(value) if np.isfinite(value) else None


def as_values(values: ArrayLike) -> Values:
    """Give a list of numbers as findings hold it, with None for NaN."""
    return [as_value(value) for value in np.asarray(values)]


@dataclass(frozen=True)
class Decade:
    """The mean of the calendar decade that begins in the year `start`."""

    start: int
    mean: float
    percent_from_mean: float | None


@dataclass(frozen=True, kw_only=True)
class AnnualQuantity:
    """The area's mean of one quantity over the years. `trend` is per decade, and only energy has a `turbine`."""

    turbine: str | None = omitted_if_none()
    units: str
    mean: float | None
    trend: float | None
    trend_p_value: float | None
    interannual_variability: float | None
    annual: Values
    low_pass: Values | None
    decades: list[Decade]
    largest_decadal_change: DecadalChange | None


@dataclass(frozen=True)
class LongTermMeans:
    """The area's speed, power density and energy over the years."""

    wind_speed: AnnualQuantity
    power_density: AnnualQuantity | None
    energy: AnnualQuantity | None

    def quantities(self) -> dict[str, AnnualQuantity]:
        """Give the quantities that the atlas has, by name."""
        return {name: quantity for name, quantity in vars(self).items() if quantity}


def long_term_means(cells: Cells, outputs: Outputs, turbine: str | None) -> LongTermMeans | None:
    """Work out the annual, low-pass and decadal means and the trends; None without a complete year."""
    turbine = _chosen_turbine(cells, turbine)
    if outputs.warn_if_short("long-term means", has=len(cells.years), needs=1, of="complete year"):
        return None
    speed = _quantity(cells, outputs, "wind_speed", cells.annual, SPEED_UNITS)
    years = sum(mean is not None for mean in speed.annual)
    outputs.warn_if_short("interannual variability", has=years, needs=MIN_YEARS)
    outputs.warn_if_short("trend", has=years, needs=longterm.MIN_TREND_YEARS)
    outputs.warn_if_short("low-pass mean", has=years, needs=longterm.LOW_PASS_YEARS)
    if speed.largest_decadal_change is None:
        outputs.warn(
            f"No {'change between decades' if speed.decades else 'decadal means'}: a calendar decade takes nine "
            "complete years, and a change takes two such decades in a row."
        )
    power = energy = None
    if "annual_power_density" in cells.layers:
        power = _quantity(cells, outputs, "power_density", cells.read("annual_power_density"), "W m-2")
    else:
        outputs.warn_of_missing_layer("long-term power density", "annual_power_density")
    if turbine:
        by_cell = cells.read("energy_by_year", turbine=turbine)
        energy = replace(_quantity(cells, outputs, "energy", by_cell, "GW h"), turbine=turbine)
        outputs.maps.attrs["turbine"] = turbine
    return LongTermMeans(wind_speed=speed, power_density=power, energy=energy)


def _chosen_turbine(cells: Cells, wanted: str | None) -> str | None:
    names = [str(name) for name in cells.layers["turbine"].values] if "energy_by_year" in cells.layers else []
    if wanted is None:
        return names[0] if names else None
    for name in names:
        if name.casefold() == wanted.casefold():
            return name
    if len(meant := [name for name in reference_names(wanted) if name in names]) == 1:
        return meant[0]
    remedy = f"Choose among {', '.join(names)}" if names else "Build it with that turbine in layers.turbines"
    raise InputError(f"{cells.name} has no energy by year for the turbine {wanted!r}. {remedy}.")


def _quantity(cells: Cells, outputs: Outputs, name: str, by_cell: Array, units: str) -> AnnualQuantity:
    _add_maps(outputs, name, by_cell.astype(float), units, cells.years)
    annual = cells.area_mean(by_cell)
    low_pass = longterm.low_pass(annual)
    outputs.annual[name] = annual
    outputs.annual[f"{name}_low_pass"] = low_pass
    mean = longterm.mean_of_valid(annual)
    slope, p_value = longterm.trend(annual)
    variability = longterm.interannual_variability(annual) if count_valid(annual) >= MIN_YEARS else np.nan
    starts, decadal = longterm.decadal_means(annual, cells.years)
    return AnnualQuantity(
        units=units,
        mean=as_value(mean),
        trend=as_value(slope),
        trend_p_value=as_value(p_value),
        interannual_variability=as_value(variability),
        annual=as_values(annual),
        low_pass=as_values(low_pass) if count_valid(low_pass) else None,
        decades=[
            Decade(start=int(start), mean=float(value), percent_from_mean=as_value(100 * (ratio(value, mean) - 1)))
            for start, value in zip(starts, decadal, strict=True)
            if np.isfinite(value)
        ],
        largest_decadal_change=_largest_change(starts, decadal),
    )


def _largest_change(starts: Array, decadal: Array) -> DecadalChange | None:
    percent, earlier = longterm.largest_change(decadal)
    start = int(starts[earlier])
    return {"from": start, "to": start + 10, "percent": float(percent)} if np.isfinite(percent) else None


def _add_maps(outputs: Outputs, name: str, annual: Array, units: str, years: Array) -> None:
    """Map the same figures for each cell of `annual` (cell, year). One that no cell supports has no map."""
    words = name.replace("_", " ")
    outputs.add_map(f"annual_{name}", annual, f"Annual {words}", units, year=years)
    low_pass = longterm.low_pass(annual)
    if count_valid(low_pass):
        outputs.add_map(f"low_pass_{name}", low_pass, f"15-year low-pass {words}", units, year=years)
    slope, p_value = longterm.trend(annual)
    if count_valid(slope):
        outputs.add_map(f"{name}_trend", slope, f"Trend of {words} per decade", units)
        outputs.add_map(f"{name}_trend_p_value", p_value, f"p-value of the trend of {words}")
    starts, decadal = longterm.decadal_means(annual, years)
    if count_valid(decadal):
        outputs.add_map(f"decadal_{name}", decadal, f"Decadal mean {words}", units, decade=starts)
    change, _ = longterm.largest_change(decadal)
    if count_valid(change):
        title = f"Largest change of {words} between decades"
        outputs.add_map(f"largest_decadal_change_{name}", change, title, "percent")
