"""Annual, low-pass and decadal means of speed, power density and energy."""

from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.core.errors import InputError
from windatlas.science import longterm
from windatlas.science.uncertainty import MIN_YEARS
from windatlas.studies.findings import omitted_if_none
from windatlas.studies.variability.cells import Cells
from windatlas.studies.variability.outputs import SPEED_UNITS, Outputs, Values, as_value, as_values, count_valid

# Not a dataclass, since no field can be named `from`.
DecadalChange = TypedDict("DecadalChange", {"from": int, "to": int, "percent": float})


@dataclass(frozen=True)
class Decade:
    start: int
    mean: float
    percent_from_mean: float | None


@dataclass(frozen=True, kw_only=True)
class Quantity:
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
class LongTerm:
    wind_speed: Quantity
    power_density: Quantity | None
    energy: Quantity | None

    def quantities(self) -> dict[str, Quantity]:
        """Those that the atlas has, by name."""
        return {name: quantity for name, quantity in vars(self).items() if quantity}


def long_term_means(cells: Cells, outputs: Outputs, turbine: str | None) -> LongTerm | None:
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
    return LongTerm(wind_speed=speed, power_density=power, energy=energy)


def _chosen_turbine(cells: Cells, wanted: str | None) -> str | None:
    names = [str(name) for name in cells.layers["turbine"].values] if "energy_by_year" in cells.layers else []
    if wanted is None:
        return names[0] if names else None
    for name in names:
        if name.casefold() == wanted.casefold():
            return name
    remedy = f"Choose among {', '.join(names)}" if names else "Build it with that turbine in layers.turbines"
    raise InputError(f"{cells.name} has no energy by year for the turbine {wanted!r}. {remedy}.")


def _quantity(cells: Cells, outputs: Outputs, name: str, by_cell: Array, units: str) -> Quantity:
    _add_maps(outputs, name, by_cell.astype(float), units, cells.years)
    annual = cells.area_mean(by_cell)
    low_pass = longterm.low_pass(annual)
    outputs.annual[name] = annual
    outputs.annual[f"{name}_low_pass"] = low_pass
    mean = longterm.mean_of_valid(annual)
    slope, p_value = longterm.trend(annual)
    variability = longterm.interannual_variability(annual) if count_valid(annual) >= MIN_YEARS else np.nan
    starts, decadal = longterm.decadal_means(annual, cells.years)
    return Quantity(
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
    """The same figures for each cell of `annual` (cell, year). One that no cell supports has no map."""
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
