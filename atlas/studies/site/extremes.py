"""A place's design wind, and its extreme winds beyond the layers: the fitted curve, sectors, storms and gusts.

In m/s.
"""

from dataclasses import dataclass

import numpy as np

from windatlas.core.arrays import Array, ceil_div
from windatlas.core.options import option
from windatlas.core.timeaxis import HOUR, describe_step
from windatlas.published.series import WindSeries
from windatlas.science import extremes
from windatlas.science.design_wind import DESIGN_PERIOD, lowest_class
from windatlas.science.extremes import MIN_YEARS
from windatlas.studies.calibration_error import calibration_return_margin
from windatlas.studies.place import Place, Years

STORMS_LISTED, HOURS_APART = 10, 72


@dataclass(frozen=True, kw_only=True)
class DesignWind:
    """The wind that a turbine is chosen by: the 10-minute mean that returns once in 50 years.

    It has 95 % limits, and the lowest IEC classes that cover it and its upper limit. `note` qualifies them, or says why
    there are none.
    """

    return_period: int = DESIGN_PERIOD
    wind_speed: float | None = None
    lower: float | None = None
    upper: float | None = None
    iec_class: str | None = None
    iec_class_of_upper: str | None = None
    note: str


def design_wind(place: Place) -> DesignWind:
    """Give the design wind and its IEC 61400-1 class.

    Its limits are those of the 50-year return value, times the ratio of the 10-minute value to that one.
    """
    if obstacle := _obstacle(place):
        return DesignWind(note=f"There is no design wind or IEC class, because {obstacle}")
    layers = place.layers.sel(return_period=DESIGN_PERIOD)
    speed = float(layers["return_value_10min"])
    factor = speed / float(layers["return_value"])
    lower, upper = (factor * float(layers.get(f"return_value_{side}", np.nan)) for side in ("lower", "upper"))
    note = (
        "The IEC class is indicative, because it goes by the extreme wind alone. A turbine must also suit the site's "
        "mean wind, turbulence and shear."
    )
    if not np.isfinite([lower, upper]).all():
        note += " The design wind has no confidence interval, as the atlas's return values have none."
        return DesignWind(wind_speed=speed, iec_class=lowest_class(speed), note=note)
    return DesignWind(
        wind_speed=speed,
        lower=lower,
        upper=upper,
        iec_class=lowest_class(speed),
        iec_class_of_upper=lowest_class(upper),
        note=f"{note} The confidence interval leaves out any error in the source's storms or the 10-minute correction.",
    )


def _obstacle(place: Place) -> str | None:
    """Say why the atlas gives no design wind, and name the remedy."""
    layers = place.layers
    if place.axis.step > HOUR:
        return (
            f"a record with a time step of {describe_step(place.axis.step)} misses the peaks of storms. Build the "
            f"atlas from {MIN_YEARS} years or more of hourly wind."
        )
    if "return_value" not in layers:
        return f"they need {MIN_YEARS} complete years. Build the atlas from a longer record."
    if DESIGN_PERIOD not in layers["return_period"]:
        return f"the atlas has no {DESIGN_PERIOD}-year values. Build it with {DESIGN_PERIOD} in layers.return_periods."
    layers = layers.sel(return_period=DESIGN_PERIOD)
    if layers["return_value"].isnull():
        return (
            f"this cell has under {MIN_YEARS} complete years, or its fit failed. Try a cell nearby, or build with "
            'layers.extreme_fit = "gumbel".'
        )
    if "return_value_10min" not in layers:
        return f"the atlas lacks the layer return_value_10min. Build it again with {option('overwrite', True)}."
    if layers["return_value_10min"].isnull():
        return "the record's spectrum gives no correction to 10 minutes in this cell. Try a cell nearby."
    return None


@dataclass(frozen=True)
class ReturnCurve:
    """Return values with their 95 % limits, at enough periods to draw them."""

    return_period: Array
    value: Array
    lower: Array
    upper: Array


@dataclass(frozen=True)
class ExtremeFit:
    """The fit to so many `years` of annual maxima, and the test of how well it suits them."""

    extreme_fit: extremes.Estimator
    year_start_month: int
    years: int
    anderson_darling: float
    p_value: float
    curve: ReturnCurve


@dataclass(frozen=True)
class SectorExtremes:
    """The return values and the largest speed seen in each direction sector."""

    return_value: Array  # (sector, return period)
    largest: list[float]


@dataclass(frozen=True)
class Storm:
    """A storm at its peak."""

    time: str
    wind_speed: float
    wind_direction: float


@dataclass(frozen=True)
class GustExtremes:
    """The source's own gusts, at their own height and time step."""

    largest: float
    return_value: Array | None
    time_step: str


@dataclass(frozen=True)
class Extremes:
    """A place's extreme winds. Each part is None where the atlas cannot support it."""

    fit: ExtremeFit | None
    sector: SectorExtremes | None
    averaging_seconds: int
    storms: list[Storm] | None
    gusts: GustExtremes | None


def extreme_winds(place: Place) -> Extremes:
    """Work out what the layers do not hold, by the fit that they were made with."""
    series, choice = place.series, place.extremes("return_value")
    fit, by_sector = None, None
    if choice is not None and place.layers["return_value"].notnull().any():
        fit = _fit(place, choice)
        if series and "sector" in place.layers.sizes:
            by_sector = _by_sector(series, place.layers.sizes["sector"], choice)
    return Extremes(
        fit=fit,
        sector=by_sector,
        averaging_seconds=place.axis.step,
        storms=_worst_storms(series) if series else None,
        gusts=_gusts(place),
    )


def _fit(place: Place, choice: extremes.ExtremeOptions) -> ExtremeFit:
    maxima = place.layers["annual_max_wind_speed"].dropna("year").values.astype(float)
    statistic, p_value = extremes.goodness_of_fit(maxima ** extremes.wind_power(choice.estimator), choice.estimator)
    return ExtremeFit(
        extreme_fit=choice.estimator,
        year_start_month=choice.first_month,
        years=len(maxima),
        anderson_darling=statistic,
        p_value=p_value,
        curve=_return_curve(place, maxima, choice),
    )


def _return_curve(place: Place, maxima: Array, choice: extremes.ExtremeOptions) -> ReturnCurve:
    """Give the return values at enough periods to draw them.

    The limits pass through the layers', whose calibration share is carried to the other periods.
    """
    stored_periods, estimator = np.array(choice.periods), choice.estimator
    longest = max(stored_periods.max(), 2 * len(maxima))
    periods = np.union1d(np.geomspace(1.05, longest, 40), stored_periods)
    values = extremes.wind_return_values(maxima, periods, estimator)
    margins = extremes.margins(maxima, periods, estimator, extremes.wind_power(estimator))
    if place.is_calibrated or place.inherits_calibration:
        of_calibration = calibration_return_margin(place, np.interp(stored_periods, periods, margins.above))
        order = stored_periods.argsort()
        at_every_period = np.interp(np.log(periods), np.log(stored_periods[order]), of_calibration[order])
        margins = margins.with_independent(at_every_period)
    lower, upper = margins.around(values)
    return ReturnCurve(periods, values, lower, upper)


def _by_sector(series: WindSeries, sectors: int, choice: extremes.ExtremeOptions) -> SectorExtremes | None:
    if series.direction is None or np.isnan(series.direction).all():
        return None
    years = Years(series.axis, np.isfinite(series.speed), choice.first_month)
    speeds = series.speed_by_sector(sectors)
    maxima = np.array([years.maxima(speed) for speed in speeds])
    # Leaving out the years in which the wind never came from a sector would overstate it.
    maxima[np.isnan(maxima[:, years.complete]).any(axis=1)] = np.nan
    return SectorExtremes(
        return_value=extremes.wind_return_values(maxima, np.array(choice.periods), choice.estimator),
        largest=[float(np.fmax.reduce(speed)) for speed in speeds],
    )


def _worst_storms(series: WindSeries) -> list[Storm]:
    steps_apart = ceil_div(HOURS_APART * HOUR, series.axis.step)
    return [
        Storm(
            time=series.axis.stamp(int(step)),
            wind_speed=float(series.speed[step]),
            wind_direction=np.nan if series.direction is None else float(series.direction[step]),
        )
        for step in extremes.storm_peaks(series.speed, steps_apart, STORMS_LISTED)
    ]


def _gusts(place: Place) -> GustExtremes | None:
    if not np.isfinite(place.value("max_gust")):
        return None
    return GustExtremes(
        largest=place.value("max_gust"),
        return_value=place.layers["gust_return_value"].values if "gust_return_value" in place.layers else None,
        time_step=place.layers["max_gust"].attrs["gusts_time_step"],
    )
