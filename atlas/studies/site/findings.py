"""What is worked out for a place beyond its layers. Each finding is None where the atlas cannot support it."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from windatlas.core.timeaxis import DAY, HOUR, describe_step
from windatlas.science import shear as shear_
from windatlas.science.directions import sector_centres
from windatlas.science.energy import annual_energy
from windatlas.science.groups import group_means, sector_of
from windatlas.science.spells import spells as count_spells
from windatlas.science.weibull import Weibull
from windatlas.studies.findings import Finding, as_document
from windatlas.studies.place import Place
from windatlas.studies.site import confidence
from windatlas.studies.site.storms import extreme_winds
from windatlas.studies.site.waves import waves

CALMS, STORMS = (3.0, 5.0), (20.0, 25.0)  # m/s; 3 and 25 are where most turbines start and stop


def shear(place: Place) -> Finding | None:
    """Over all of the atlas's heights. Sectors are those of the direction at the place's own height."""
    heights = place.heights
    if len(heights) < 2:
        return None
    means = place.all_heights["mean_wind_speed"].values.astype(float)
    found: Finding = {"heights": heights, "mean_wind_speed": means, "exponent": shear_.fit_power_law(heights, means)}
    series = place.series
    if series is None or series.direction is None:
        return found
    speed, direction = place.wind()
    assert direction is not None
    count = place.layers.sizes["sector"]
    by_sector = sector_of(series.direction, count), count, series.weights
    turn = shear_.veer(speed, direction)[-1]
    return found | {
        "veer": shear_.mean_angle(turn, weights=series.weights)[0],
        "sector": sector_centres(count),
        "sector_exponent": shear_.fit_power_law(heights, group_means(speed, *by_sector)),
        "sector_veer": shear_.mean_angle(turn, *by_sector),
    }


def spells(place: Place) -> list[Finding] | None:
    series = place.series
    if series is None:
        return None
    conditions = [("calm", limit, series.speed < limit) for limit in CALMS]
    conditions += [("storm", limit, series.speed >= limit) for limit in STORMS]
    found = []
    for kind, limit, met in conditions:
        own = count_spells(met, np.isfinite(series.speed), series.axis.step / HOUR, series.weights)
        start = None if own.longest_start is None else series.axis.stamp(own.longest_start)
        found.append({"kind": kind, "threshold": limit, **own._asdict(), "longest_start": start})
    return found


def energy(place: Place) -> Finding | None:
    """Gross, for the place's turbine with its hub at the place's height. Power is in kW and energy in GWh a year."""
    curve, series = place.turbine, place.series
    if curve is None:
        return None
    factor = 1.0
    density = "The air is taken to have the standard density, 1.225 kg/m³."
    if np.isfinite(place.value("air_density") * place.value("standard_density_wind_speed")):
        factor = place.value("standard_density_wind_speed") / place.value("mean_wind_speed")
        density = (
            f"Speeds are first scaled by {factor:.4f}, to bring the mean air density of "
            f"{place.value('air_density'):.3f} kg/m³ to the curve's 1.225."
        )
    monthly = None
    if series:
        power = curve(factor * series.speed)
        mean = float(group_means(power, weights=series.weights)[0])
        monthly = group_means(power, series.months, 12) / curve.rated_power
        basis = f"the series, which has a value every {describe_step(series.axis.step)}"
    else:  # POWER, section 11.4
        fit = Weibull(np.array(factor * place.value("weibull_scale")), np.array(place.value("weibull_shape")))
        speeds = np.arange(0.005, curve.speeds[-1], 0.01)
        mean = 0.01 * float(curve(speeds) @ fit.density(speeds))
        basis = "the Weibull distribution, as the atlas stores no series"
    daily = " Daily means hide the wind's spread within a day, which biases the energy." * (place.axis.step >= DAY)
    return {
        "turbine": curve.name,
        "rated_power": curve.rated_power,
        "mean_power": mean,
        "annual_energy": float(annual_energy(mean)),
        "capacity_factor": mean / curve.rated_power,
        "monthly_capacity_factor": monthly,
        "density_factor": factor,
        "method": f"Gross, with no wake or other loss. The power curve is applied to {basis}. {density}{daily}",
    }


@lru_cache(1)  # the summary, the JSON and the page all ask, and each warning is given once
def energy_exceedance(place: Place) -> Finding | None:
    return confidence.energy_exceedance(place, energy(place))


# By their key in the JSON, which no layer may have as its name.
FINDINGS: dict[str, Callable[[Place], Any]] = {
    "shear": shear,
    "spells": spells,
    "energy": energy,
    "energy_exceedance": energy_exceedance,
    "limits": confidence.limits,
    "extremes": extreme_winds,
    "waves": waves,
}


def document(place: Place) -> dict[str, Any]:
    """What `site --json` prints."""
    layers, axis = place.layers, place.axis
    return {
        "atlas": place.atlas.name,
        "latitude": place.cell.latitude,
        "longitude": place.cell.longitude,
        "height": place.height,
        "height_is_interpolated": place.is_interpolated,
        "requested": {"latitude": place.asked[0], "longitude": place.asked[1]},
        "cell": {"row": place.cell.row, "column": place.cell.column},
        "distance_km": place.cell.distance_km,
        "start": axis.stamp(0),
        "end": axis.stamp(axis.count - 1),
        "step_seconds": axis.step,
        "calendar": axis.calendar,
        "largest_wind_speed": place.largest_speed,
        **{str(name): layer.values.tolist() for name, layer in layers.data_vars.items()},
        **{name: as_document(find(place)) for name, find in FINDINGS.items()},
        "coordinates": {name: layers[name].values.tolist() for name in layers.sizes},
        "dimensions": {name: list(layer.dims) for name, layer in layers.data_vars.items()},
        "units": {name: layer.attrs.get("units") for name, layer in layers.data_vars.items()},
    }
