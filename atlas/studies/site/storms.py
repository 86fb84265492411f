"""A place's extreme winds beyond its layers: the whole fitted curve, its test, sectors, storms and gusts."""

from functools import lru_cache

import numpy as np

from windatlas.core.arrays import Array, ceil_div
from windatlas.core.timeaxis import HOUR
from windatlas.science import extremes, storms
from windatlas.science.groups import sector_of
from windatlas.store.series import WindSeries
from windatlas.studies.findings import Finding
from windatlas.studies.place import Place
from windatlas.studies.years import Years

STORMS_LISTED, HOURS_APART = 10, 72


def _curve(place: Place, maxima: Array, choice: extremes.Choice) -> Finding:
    """The limits pass through the layers', whose calibration share is carried to the other periods."""
    stored, estimator = np.array(choice.periods), choice.estimator
    periods = np.union1d(np.geomspace(1.05, max(stored.max(), 2 * len(maxima)), 40), stored)
    values = extremes.wind_return_values(maxima, periods, estimator)
    margins = extremes.margins(maxima, periods, estimator, extremes.wind_power(estimator))
    if place.is_calibrated:
        whole = (place.layers.get("return_value_upper", np.nan) - place.layers["return_value"]).values
        share = np.sqrt(np.maximum(whole**2 - np.interp(stored, periods, margins.above) ** 2, 0))
        order = stored.argsort()
        margins = margins.with_independent(np.interp(np.log(periods), np.log(stored[order]), share[order]))
    lower, upper = margins.around(values)
    return {"return_period": periods, "value": values, "lower": lower, "upper": upper}


def _by_sector(series: WindSeries, count: int, choice: extremes.Choice) -> Finding | None:
    if series.direction is None or np.isnan(series.direction).all():
        return None
    years, sector = (
        Years(series.axis, np.isfinite(series.speed), choice.first_month),
        sector_of(series.direction, count),
    )
    speeds = [np.where(sector == own, series.speed, np.nan) for own in range(count)]
    maxima = np.array([years.maxima(own) for own in speeds])
    # Leaving out the years in which the wind never came from a sector would overstate it.
    maxima[np.isnan(maxima[:, years.complete]).any(axis=1)] = np.nan
    return {
        "return_value": extremes.wind_return_values(maxima, np.array(choice.periods), choice.estimator),
        "largest": [float(np.fmax.reduce(own)) for own in speeds],
    }


def _worst(series: WindSeries) -> list[Finding]:
    steps = storms.worst_peaks(series.speed, ceil_div(HOURS_APART * HOUR, series.axis.step), STORMS_LISTED)
    return [
        {
            "time": series.axis.stamp(int(step)),
            "wind_speed": float(series.speed[step]),
            "wind_direction": np.nan if series.direction is None else float(series.direction[step]),
        }
        for step in steps
    ]


def _gusts(place: Place) -> Finding | None:
    if not np.isfinite(place.value("max_gust")):
        return None
    fitted = place.layers.get("gust_return_value")
    return {
        "largest": place.value("max_gust"),
        "return_value": None if fitted is None else fitted.values,
        "time_step": place.layers["max_gust"].attrs["gusts_time_step"],
    }


@lru_cache(1)  # the JSON and the page both ask
def extreme_winds(place: Place) -> Finding:
    """Speeds are in m/s. Each part is None where the atlas cannot support it."""
    series, choice = place.series, place.extremes("return_value")
    found: Finding = dict.fromkeys(("fit", "sector")) | {
        "averaging_seconds": place.axis.step,
        "storms": _worst(series) if series else None,
        "gusts": _gusts(place),
    }
    if choice is None or place.layers["return_value"].isnull().all():
        return found
    maxima = place.layers["annual_max_wind_speed"].dropna("year").values.astype(float)
    statistic, p_value = storms.goodness_of_fit(maxima ** extremes.wind_power(choice.estimator), choice.estimator)
    found["fit"] = {
        "extreme_fit": choice.estimator,
        "year_start_month": choice.first_month,
        "years": len(maxima),
        "anderson_darling": statistic,
        "p_value": p_value,
        "curve": _curve(place, maxima, choice),
    }
    if series and "sector" in place.layers.sizes:
        found["sector"] = _by_sector(series, place.layers.sizes["sector"], choice)
    return found
