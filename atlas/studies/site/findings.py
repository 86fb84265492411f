"""All that is worked out for a place beyond its layers: the confidence of its means, its shear, spells and energy."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, Literal, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.core.options import option
from windatlas.core.timeaxis import HOUR
from windatlas.core.wording import one_line, position
from windatlas.published.datasets import WAVE_TIME, WIND_TIME, loaded
from windatlas.published.series import WindSeries
from windatlas.science import longterm, uncertainty
from windatlas.science.directions import sector_centres
from windatlas.science.energy import PowerCurve, annual_energy
from windatlas.science.grouping import group_means, sector_of
from windatlas.science.profile import fit_power_law, mean_angle, veer
from windatlas.science.timeseries import spells
from windatlas.studies.energy import (
    Allowances,
    Assessment,
    GrossEnergy,
    TurbineYears,
    WindBasis,
    assess,
    atlas_turbine,
    atlas_turbines,
    energy_by_sector,
    given_turbine,
    gross_energy,
    gross_p90,
    power_at_each_step,
    turbine_years,
    why_no_p90,
    with_energy_at_height,
)
from windatlas.studies.findings import as_document
from windatlas.studies.place import Place, Years, extrapolated_heights
from windatlas.studies.site.extremes import DesignWind, Extremes, design_wind, extreme_winds
from windatlas.studies.wave_climate import AnyWaveClimate, waves_at
from windatlas.studies.wind_climate import SECTOR_LAYERS, WindClimate
from windatlas.studies.window_limits import WindowLimits
from windatlas.tables.power_curves import Turbine, check_rotor

SHORT_RECORD = 10  # years
Speeds = TypeVar("Speeds")
CALMS, STORMS = (3.0, 5.0), (20.0, 25.0)  # m/s; 3 and 25 are where most turbines start and stop
USUAL_PERIOD = 11  # years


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
    """How sure a place's mean speeds are. A record too short for a figure gives None and a warning."""

    mean: Limits[float] | None = None
    monthly: Limits[list[float]] | None = None
    sector: Limits[Array] | None = None
    short_record: ShortRecord | None = None
    warnings: list[str]


def why_no_interval(place: Place) -> str | None:
    """Say why the mean speed has no confidence interval, if so."""
    if place.is_scaled_to_map:
        return "The mean has no confidence interval, because it comes from a map whose error is not known."
    if place.inherits_calibration:
        return (
            "The mean has no confidence interval, because the atlas is built from another atlas, and does not hold the "
            "error of that one's calibration."
        )
    if (years := place.complete_years) < uncertainty.MIN_YEARS:
        return f"A confidence interval needs {uncertainty.MIN_YEARS} complete years; the record has {years}."
    return None


def confidence_of_means(place: Place) -> Confidence:
    """Gather the 95 % limits of the mean speeds, and how far a short record would have strayed."""
    if obstacle := why_no_interval(place):
        warn(obstacle)
        return Confidence(warnings=[obstacle])
    years = place.complete_years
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
    """Give each sector's limits from resampling the years alone, without the calibration's share."""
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


def _speed_shares(place: Place) -> Array | None:
    """Give the share of time in bins of 1 m/s. The series comes first, as the rose lacks speeds without a direction."""
    series = place.series
    if series is None:
        return place.layers["wind_rose"].sum("sector").values if "wind_rose" in place.layers else None
    valid = np.isfinite(series.speed)
    weights = np.bincount(series.speed[valid].astype(int), series.weights[valid])
    return np.asarray(weights / weights.sum())


@dataclass(frozen=True)
class MeanProfile:
    """The mean profile, and the exponent of a power law through it."""

    heights: Array
    mean_wind_speed: Array
    exponent: Array


@dataclass(frozen=True)
class SectorShear(MeanProfile):
    """The profile with what a series of directions adds. Veer is in degrees, from the lowest height to the highest."""

    veer: float
    sector: Array  # centres, of the direction at the place's height
    sector_exponent: Array
    sector_veer: Array


def shear_and_veer(place: Place) -> MeanProfile | None:
    """Fit a power law through all of the atlas's heights, and by sector if it can; None for a single height."""
    heights, series = place.heights, place.series
    if len(heights) < 2:
        return None
    means = place.all_heights["mean_wind_speed"].values.astype(float)
    exponent = fit_power_law(heights, means)
    if series is None or series.direction is None:
        return MeanProfile(heights, means, exponent)
    speed, direction = place.stored_wind()
    assert direction is not None
    sectors = place.layers.sizes["sector"]
    sector = sector_of(series.direction, sectors)
    turn = veer(speed, direction)[-1]
    return SectorShear(
        heights=heights,
        mean_wind_speed=means,
        exponent=exponent,
        veer=mean_angle(turn, weights=series.weights)[0],
        sector=sector_centres(sectors),
        sector_exponent=fit_power_law(heights, group_means(speed, sector, sectors, series.weights)),
        sector_veer=mean_angle(turn, sector, sectors, series.weights),
    )


@dataclass(frozen=True)
class OperatingSpells:
    """The calms below `threshold` in m/s, or the storms at or above it."""

    kind: Literal["calm", "storm"]
    threshold: float
    share: float  # of the valid time
    per_year: float
    mean_hours: float
    longest_hours: float
    longest_start: str | None


def calms_and_storms(series: WindSeries) -> list[OperatingSpells]:
    """Count the spells below each of `CALMS`, and at or above each of `STORMS`."""
    calms = [_spells(series, "calm", threshold) for threshold in CALMS]
    storms = [_spells(series, "storm", threshold) for threshold in STORMS]
    return calms + storms


def _spells(series: WindSeries, kind: Literal["calm", "storm"], threshold: float) -> OperatingSpells:
    met = series.speed < threshold if kind == "calm" else series.speed >= threshold
    counted = spells(met, np.isfinite(series.speed), series.axis.step / HOUR, series.weights)
    return OperatingSpells(
        kind=kind,
        threshold=threshold,
        share=counted.share,
        per_year=counted.per_year,
        mean_hours=counted.mean_hours,
        longest_hours=counted.longest_hours,
        longest_start=None if counted.longest_start is None else series.axis.stamp(counted.longest_start),
    )


@dataclass(frozen=True)
class TurbineExceedance:
    """One turbine's gross P50 and P90, in GWh a year."""

    turbine: str
    p50: float
    p90: list[float]  # for each of the periods
    calibration_error: float  # a standard error, which the P90 allows for


@dataclass(frozen=True)
class Exceedance:
    """The gross P50 and P90 of every turbine that has them."""

    years: list[int]  # the length of each period
    turbines: list[TurbineExceedance]  # the one that was asked for, then the atlas's
    warnings: list[str]  # why a turbine is left out


def energy_exceedance(place: Place, turbines: list[TurbineYears]) -> Exceedance | None:
    """Give each turbine's gross P50 and P90, which allow for the weather and the calibration alone."""
    if not turbines:
        return None
    lengths = {1, USUAL_PERIOD}
    if "annual_energy_p90" in place.layers:
        lengths.add(int(place.layers["annual_energy_p90"].attrs["running_years"]))
    periods, basis, rows, warnings = sorted(lengths), WindBasis.of(place), [], []
    for turbine in turbines:
        if obstacle := why_no_p90(turbine, basis):
            warnings.append(obstacle)
        else:
            p90 = [gross_p90(turbine, years) for years in periods]
            rows.append(TurbineExceedance(turbine.turbine, turbine.p50, p90, turbine.calibration_error))
    return Exceedance(periods, rows, list(dict.fromkeys(warnings)))


def chosen_turbine(place: Place, asked: object, allowances: Allowances) -> Turbine | None:
    """Load the turbine that a report is about. It is None where the atlas's layers serve, or there is no energy."""
    if asked is not None:
        return given_turbine(asked)
    names = atlas_turbines(place)
    if allowances.given and not names:
        raise InputError(
            f"There is no energy to apply {' and '.join(map(option, allowances.given))} to, as the atlas has no "
            f"turbine. Name one, as in {option('turbine', 'IEA-15MW')}."
        )
    if allowances.uncertainty is None:
        return None
    if turbine := atlas_turbine(place, names[0]):
        return turbine
    raise InputError(
        f"{option('uncertainty')} needs the power curve of {names[0]}, which the atlas does not store. "
        f"Give its file or name with {option('turbine')}."
    )


def stored_capacity_factor(place: Place, name: str) -> float:
    """Give the gross capacity factor of one of the atlas's turbines."""
    return float(place.layers["capacity_factor"].sel(turbine=name))


def series_frame(place: Place, wind: xr.Dataset, *, waves: bool) -> pd.DataFrame:
    """Join a place's wind and waves, with a row for each time of either. A record without that time has NaN."""
    columns = wind.reset_coords(drop=True)
    if waves and WAVE_TIME in place.atlas.series.dims:
        sea = _wave_columns(place)
        if _calendar(sea) != _calendar(wind):
            raise InputError(
                f"The wind is in the {_calendar(wind)} calendar and the waves are in the {_calendar(sea)} calendar, so "
                "they cannot share rows. Call to_dataframe(waves=False), and take the waves from the atlas's series."
            )
        columns = columns.merge(sea, join="outer", compat="equals")
    return columns.to_dataframe()


def _wave_columns(place: Place) -> xr.Dataset:
    """Name the waves as cleaned measurements do: `wave_height` for the total sea, and `wave_height_swell`."""
    stored = loaded(place.in_cell(place.atlas.series).drop_dims(WIND_TIME).reset_coords(drop=True))
    columns = {
        name if component == "total" else f"{name}_{component}": stored[name].sel(component=component, drop=True)
        for component in stored["component"].values.tolist()
        for name in stored.data_vars
    }
    return xr.Dataset(columns).astype("f4").rename({WAVE_TIME: WIND_TIME})


def _calendar(series: xr.Dataset) -> str:
    return str(series[WIND_TIME].dt.calendar)


@dataclass(frozen=True, eq=False)
class SiteFindings:
    """A place's findings. Each is worked out, and warns, at its first use, and is None if the atlas lacks it."""

    cell: Place  # with its layers as they are stored or interpolated
    turbine: Turbine | None
    window_limits: WindowLimits
    allowances: Allowances
    given_name: str | None = None
    has_default_height: bool = False

    @cached_property
    def place(self) -> Place:
        """The place, with its energy layers worked out for its height."""
        return with_energy_at_height(self.cell, self.turbine)

    @property
    def is_named(self) -> bool:
        return bool(one_line(str(self.given_name or "")))

    @property
    def name(self) -> str:
        """The name that the user gave, or else the position."""
        return one_line(str(self.given_name)) if self.is_named else f"Site at {position(*self.cell.asked)}"

    @property
    def curve(self) -> PowerCurve | None:
        return self.turbine.curve if self.turbine else None

    @cached_property
    def climate(self) -> WindClimate:
        """The distribution of speed and direction, as the layers hold it."""
        place, layers = self.place, self.place.layers
        single = ("mean_wind_speed", "weibull_scale", "weibull_shape", "power_density")
        values: dict[str, Any] = {name: place.value(name) for name in single}
        if "wind_rose" in layers and layers["wind_rose"].notnull().any():
            values |= {name: layers[name].values for name in ("sector", *SECTOR_LAYERS)}
            values["direction_coverage"] = place.value("direction_coverage")
            values["sector_energy_share"] = self.energy_by_sector
        return WindClimate(height=place.height, speed_frequency=_speed_shares(place), **values)

    @cached_property
    def shear(self) -> MeanProfile | None:
        return shear_and_veer(self.place)

    @cached_property
    def spells(self) -> list[OperatingSpells] | None:
        return calms_and_storms(self.place.series) if self.place.series else None

    @cached_property
    def energy(self) -> GrossEnergy | None:
        return gross_energy(self.cell, self.curve) if self.curve else None

    @cached_property
    def turbine_years(self) -> list[TurbineYears]:
        return turbine_years(self.place, self.curve, self.energy)

    @cached_property
    def interpolated_turbines(self) -> list[str]:
        """The atlas's turbines whose energy is only interpolated between two heights, for want of their curves."""
        if not self.cell.is_interpolated:
            return []
        return [name for name in atlas_turbines(self.cell) if not atlas_turbine(self.cell, name, self.turbine)]

    @cached_property
    def rotor_warning(self) -> str | None:
        """The warning that the assessed turbine's blades would strike the surface, if they would."""
        if not self.turbine_years:
            return None
        return check_rotor(self.turbine or self.turbine_years[0].turbine, self.place.height)

    @cached_property
    def exceedance(self) -> Exceedance | None:
        return energy_exceedance(self.place, self.turbine_years)

    @cached_property
    def assessment(self) -> Assessment | None:
        """The P50 to P99 of the turbine that was asked for, or else of the atlas's first."""
        if not self.turbine_years:
            return None
        assessment = assess(self.turbine_years[0], WindBasis.of(self.place), self.allowances)
        for warning in assessment.warnings:
            warn(warning)
        return assessment

    @property
    def capacity_factor(self) -> float:
        """The gross capacity factor of the turbine that is assessed."""
        assessed = self.turbine_years[0]
        if self.energy is None:
            return stored_capacity_factor(self.place, assessed.turbine)
        return assessed.p50 / float(annual_energy(self.energy.rated_power))

    @cached_property
    def energy_by_sector(self) -> Array | None:
        """Each sector's fraction of the turbine's energy, or without a turbine of the wind's. It takes the series."""
        series = self.place.series
        if series is None or series.direction is None:
            return None
        power = series.speed**3
        if self.curve and self.energy:
            power = power_at_each_step(self.curve, series.speed, self.energy.density_factor)
        shares = energy_by_sector(series, power, self.place.layers.sizes["sector"])
        return shares if shares is not None and np.isfinite(shares).all() else None

    @cached_property
    def design_wind(self) -> DesignWind:
        return design_wind(self.place)

    @cached_property
    def confidence(self) -> Confidence:
        return confidence_of_means(self.place)

    @cached_property
    def extremes(self) -> Extremes:
        return extreme_winds(self.place)

    @cached_property
    def waves(self) -> AnyWaveClimate | None:
        return waves_at(self.place, self.window_limits)

    def document(self) -> dict[str, Any]:
        """Give the findings as the JSON holds them.

        Layers stand among the other keys, so none may share a key's name.
        """
        place = self.place
        layers, axis = place.layers, place.axis
        return {
            "atlas": place.atlas.name,
            "latitude": place.cell.latitude,
            "longitude": place.cell.longitude,
            "height": place.height,
            "height_is_interpolated": place.is_interpolated,
            "height_is_extrapolated": place.is_extrapolated,
            "extrapolated_heights": extrapolated_heights(place.atlas.layers),
            "requested": place.asked._asdict(),
            "cell": {"row": place.cell.row, "column": place.cell.column},
            "distance_km": place.cell.distance_km,
            "start": axis.stamp(0),
            "end": axis.stamp(axis.count - 1),
            "step_seconds": axis.step,
            "calendar": axis.calendar,
            "largest_wind_speed": place.largest_speed,
            **{str(name): layer.values.tolist() for name, layer in layers.data_vars.items()},
            "shear": as_document(self.shear),
            "spells": as_document(self.spells),
            "energy": as_document(self.energy),
            "energy_exceedance": as_document(self.exceedance),
            "energy_assessment": as_document(self.assessment),
            "rotor_warning": self.rotor_warning,
            "limits": as_document(self.confidence),
            "extremes": as_document(self.extremes),
            "design_wind": as_document(self.design_wind),
            "waves": as_document(self.waves),
            "coordinates": {name: layers[name].values.tolist() for name in layers.sizes},
            "dimensions": {name: list(layer.dims) for name, layer in layers.data_vars.items()},
            "units": {name: layer.attrs.get("units") for name, layer in layers.data_vars.items()},
        }
