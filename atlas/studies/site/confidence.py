"""How sure a place's mean wind is. A record too short for a figure gives a warning and None."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import warn
from windatlas.science import longterm, uncertainty
from windatlas.studies.place import Place
from windatlas.studies.years import Years

SHORT_RECORD = 10  # years
Speeds = TypeVar("Speeds")


@dataclass(frozen=True)
class Limits(Generic[Speeds]):
    """One mean wind speed or several, with 95 % limits, in m/s."""

    mean: Speeds
    lower: Speeds
    upper: Speeds


@dataclass(frozen=True)
class ShortRecord:
    """The lowest and highest mean of so many `years` in a row, as fractions off the mean of all complete years."""

    years: int
    windows: int  # how many such periods the record holds
    lowest: float
    lowest_first_year: int
    highest: float
    highest_first_year: int


@dataclass(frozen=True, kw_only=True)
class Confidence:
    mean: Limits[float] | None = None
    monthly: Limits[list[float]] | None = None
    sector: Limits[Array] | None = None
    short_record: ShortRecord | None = None
    warnings: list[str]


def confidence_of_means(place: Place) -> Confidence:
    years = place.complete_years
    if place.is_scaled_to_map or years < uncertainty.MIN_YEARS:
        warning = f"A confidence interval needs {uncertainty.MIN_YEARS} complete years; the record has {years}."
        if place.is_scaled_to_map:
            warning = "The mean has no confidence interval, because it comes from a map whose error is not known."
        warn(warning)
        return Confidence(warnings=[warning])
    short_record, warnings = None, []
    # In a record not much longer than the window, every window is nearly the whole, and seems to stray little.
    if years < 2 * SHORT_RECORD:
        warnings.append(
            f"It takes {2 * SHORT_RECORD} complete years to say how far a {SHORT_RECORD}-year mean can stray from the "
            f"long-term mean; the record has {years}."
        )
    else:
        short_record = _short_record(place)
        if short_record is None:
            warnings.append(f"The record has no {SHORT_RECORD} complete years in a row.")
    for warning in warnings:
        warn(warning)
    return Confidence(
        mean=_stored_limits(place, "mean_wind_speed"),
        monthly=_stored_limits(place, "monthly_mean_wind_speed"),
        sector=_sector_limits(place),
        short_record=short_record,
        warnings=warnings,
    )


def _stored_limits(place: Place, layer: str) -> Limits[Any] | None:
    if f"{layer}_lower" not in place.layers:
        return None
    return Limits(
        mean=place.layers[layer].values.tolist(),
        lower=place.layers[f"{layer}_lower"].values.tolist(),
        upper=place.layers[f"{layer}_upper"].values.tolist(),
    )


def _sector_limits(place: Place) -> Limits[Array] | None:
    """From resampling the years alone, without the calibration's share."""
    series = place.series
    if series is None or series.direction is None or "sector_mean_wind_speed" not in place.layers:
        return None
    means = place.layers["sector_mean_wind_speed"].values
    years = Years(series.axis, np.isfinite(series.speed))
    annual = np.array([years.means(speed) for speed in series.speed_by_sector(len(means))])
    lower, upper = uncertainty.mean_margins(annual).around(means)
    return Limits(means, lower, upper)


def _short_record(place: Place) -> ShortRecord | None:
    annual, years = place.annual_means, place.layers["year"].values
    departures = longterm.running_means(annual, SHORT_RECORD) / np.nanmean(annual) - 1
    if np.isnan(departures).all():
        return None
    lowest, highest = np.nanargmin(departures), np.nanargmax(departures)
    return ShortRecord(
        years=SHORT_RECORD,
        windows=int(np.isfinite(departures).sum()),
        lowest=float(departures[lowest]),
        lowest_first_year=int(years[lowest]),
        highest=float(departures[highest]),
        highest_first_year=int(years[highest]),
    )
