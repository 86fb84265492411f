"""Annual, low-pass and decadal means of speed, power density and energy."""

from typing import Any

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.core.errors import InputError
from windatlas.science import decades, longterm
from windatlas.science.uncertainty import MIN_YEARS
from windatlas.studies.variability.cells import SPEED, Cells, Findings, count, plain


def long_term(cells: Cells, found: Findings, turbine: str | None) -> dict[str, Any] | None:
    turbine = _chosen_turbine(cells, turbine)
    if found.lacks("long-term means", 1, len(cells.years), "complete year"):
        return None
    speed = _quantity(cells, found, "wind_speed", cells.annual, SPEED)
    years = count(found.annual["wind_speed"].to_numpy())
    found.lacks("interannual variability", MIN_YEARS, years)
    found.lacks("trend", longterm.MIN_TREND_YEARS, years)
    found.lacks("low-pass mean", decades.LOW_PASS_YEARS, years)
    if speed["largest_decadal_change"] is None:
        found.warn(
            f"No {'change between decades' if speed['decades'] else 'decadal means'}: a calendar decade takes nine "
            "complete years, and a change takes two such decades in a row."
        )
    power = energy = None
    if "annual_power_density" in cells.layers:
        power = _quantity(cells, found, "power_density", cells.read("annual_power_density"), "W m-2")
    else:
        found.absent("long-term power density", "annual_power_density")
    if turbine:
        by_year = cells.read("energy_by_year", turbine=turbine)
        energy = {"turbine": turbine, **_quantity(cells, found, "energy", by_year, "GW h")}
        found.maps.attrs["turbine"] = turbine
    return {"wind_speed": speed, "power_density": power, "energy": energy}


def _chosen_turbine(cells: Cells, wanted: str | None) -> str | None:
    names = [str(name) for name in cells.layers["turbine"].values] if "energy_by_year" in cells.layers else []
    matching = [name for name in names if wanted is None or name.casefold() == wanted.casefold()]
    if wanted is not None and not matching:
        remedy = f"Choose among {', '.join(names)}" if names else "Build it with that turbine in layers.turbines"
        raise InputError(f"{cells.name} has no energy by year for the turbine {wanted!r}. {remedy}.")
    return matching[0] if matching else None


def trend_of(annual: Array) -> dict[str, Any]:
    slope, p_value = longterm.trend(annual)
    return {"mean": plain(decades.mean_of_valid(annual)), "trend": plain(slope), "trend_p_value": plain(p_value)}


def _quantity(cells: Cells, found: Findings, name: str, by_cell: Array, units: str) -> dict[str, Any]:
    _add_maps(cells, found, name, by_cell.astype(float), units)
    annual = cells.area_mean(by_cell)
    smooth = decades.low_pass(annual)
    found.annual[name], found.annual[f"{name}_low_pass"] = annual, smooth
    starts, means = decades.decadal_means(annual, cells.years)
    change, position = decades.largest_change(means)
    percents = 100 * (ratio(means, decades.mean_of_valid(annual)) - 1)
    largest = {"from": int(starts[position]), "to": int(starts[position]) + 10, "percent": plain(change)}
    return {
        "units": units,
        **trend_of(annual),
        "interannual_variability": (
            plain(longterm.interannual_variability(annual)) if count(annual) >= MIN_YEARS else None
        ),
        "annual": plain(annual),
        "low_pass": plain(smooth) if count(smooth) else None,
        "decades": [
            {"start": int(start), "mean": float(mean), "percent_from_mean": plain(percent)}
            for start, mean, percent in zip(starts, means, percents, strict=True)
            if np.isfinite(mean)
        ],
        "largest_decadal_change": largest if np.isfinite(change) else None,
    }


def _add_maps(cells: Cells, found: Findings, name: str, annual: Array, units: str) -> None:
    words = name.replace("_", " ")
    found.add_map(f"annual_{name}", annual, f"Annual {words}", units, year=cells.years)
    if count(smooth := decades.low_pass(annual)):
        found.add_map(f"low_pass_{name}", smooth, f"15-year low-pass {words}", units, year=cells.years)
    slope, p_value = longterm.trend(annual)
    if count(slope):
        found.add_map(f"{name}_trend", slope, f"Trend of {words} per decade", units)
        found.add_map(f"{name}_trend_p_value", p_value, f"p-value of the trend of {words}", "1")
    starts, means = decades.decadal_means(annual, cells.years)
    if count(means):
        found.add_map(f"decadal_{name}", means, f"Decadal mean {words}", units, decade=starts)
    if count(change := decades.largest_change(means)[0]):
        title = f"Largest change of {words} between decades"
        found.add_map(f"largest_decadal_change_{name}", change, title, "percent")
