"""A turbine at one place: its gross energy, the uncertainties, and the net P50 to P99."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from numbers import Real
from typing import Literal

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, HOUR, describe_step
from windatlas.core.wording import turbine_name
from windatlas.published.series import CalibrationSites, WindSeries
from windatlas.science import energy, uncertainty
from windatlas.science.energy import PowerCurve, annual_energy, weibull_mean_power
from windatlas.science.grouping import group_means, sector_shares
from windatlas.science.timeseries import spells
from windatlas.studies.place import Place, Years
from windatlas.tables.power_curves import Turbine, reference_files

# --- What a user adds to the atlas's energy: losses, and a further uncertainty.


@dataclass(frozen=True)
class Allowances:
    """In percent: `losses` of the gross energy, and `uncertainty` as one standard deviation of the mean speed."""

    losses: float | None = None
    uncertainty: float | None = None

    def __post_init__(self) -> None:
        for flag, percent in self.given.items():
            if isinstance(percent, bool) or not isinstance(percent, Real):
                raise InputError(f"{flag} is {percent!r}. Give a number, such as 10 for 10 %.")
            if not 0 <= percent < 100:
                raise InputError(f"{flag} is {percent:g}. Give a percentage from 0 to below 100, such as 10 for 10 %.")

    @property
    def given(self) -> dict[str, float]:
        """By their flags."""
        percents = {"--losses": self.losses, "--uncertainty": self.uncertainty}
        return {flag: percent for flag, percent in percents.items() if percent is not None}

    def doubts(self) -> list[str]:
        """Under 1 % is possible, but more likely a fraction."""
        return [
            f"{flag} {percent:g} is taken as {percent:g} %. If you mean {100 * percent:g} %, give {flag} "
            f"{100 * percent:g}."
            for flag, percent in self.given.items()
            if 0 < percent < 1
        ]


# --- What a place's wind means for a turbine: spells without power, and gross energy.

CALMS, STORMS = (3.0, 5.0), (20.0, 25.0)  # m/s; 3 and 25 are where most turbines start and stop
DAILY_ENERGY_CAUTION = "Daily means hide the wind's spread within a day, which biases the energy."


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


@dataclass(frozen=True)
class Energy:
    """Gross. Power is in kW and energy in GWh a year."""

    turbine: str
    rated_power: float
    mean_power: float
    annual_energy: float
    capacity_factor: float
    monthly_capacity_factor: Array | None
    density_factor: float  # scales the speeds to the power curve's air density
    method: str


def calms_and_storms(series: WindSeries) -> list[OperatingSpells]:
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


def gross_energy(place: Place, curve: PowerCurve) -> Energy:
    """With the hub at the place's height: the mean of P(U) over the series, or else the integral of P(U) f(U) dU.

    f is the Weibull density. Source: Watson et al. (2001), POWER, section 11.4.
    """
    series = place.series
    factor, density_note = _density_factor(place)
    if series:
        power = curve(factor * series.speed)
        mean_power = float(group_means(power, weights=series.weights)[0])
        monthly = group_means(power, series.months, 12) / curve.rated_power
        basis = f"the series, which has a value every {describe_step(series.axis.step).removeprefix('1 ')}"
    else:
        mean_power = float(weibull_mean_power(curve, place.weibull(speed_factor=factor)))
        monthly = None
        basis = "the Weibull distribution, as the atlas stores no series"
    method = f"The gross energy has no wake or other loss. The power curve is applied to {basis}. {density_note}"
    if place.axis.step >= DAY:
        method += f" {DAILY_ENERGY_CAUTION}"
    return Energy(
        turbine=curve.name,
        rated_power=curve.rated_power,
        mean_power=mean_power,
        annual_energy=float(annual_energy(mean_power)),
        capacity_factor=mean_power / curve.rated_power,
        monthly_capacity_factor=monthly,
        density_factor=factor,
        method=method,
    )


def energy_by_sector(place: Place, curve: PowerCurve | None, gross: Energy | None) -> Array | None:
    """Each sector's fraction of the turbine's energy, or without one of the wind's. It takes the series."""
    series = place.series
    if series is None or series.direction is None:
        return None
    power = curve(gross.density_factor * series.speed) if curve and gross else series.speed**3
    shares = sector_shares(power, series.direction, place.layers.sizes["sector"], series.weights)
    return shares if np.isfinite(shares).all() else None


def _density_factor(place: Place) -> tuple[float, str]:
    """The factor on speeds that allows for the air's density, and a sentence that says so."""
    density, standard_speed = place.value("air_density"), place.value("standard_density_wind_speed")
    if not np.isfinite([density, standard_speed]).all():
        return 1.0, "The air is taken to have the standard density, 1.225 kg/m³."
    factor = standard_speed / place.value("mean_wind_speed")
    return factor, (
        f"Speeds are first scaled by {factor:.4f}, to bring the mean air density of {density:.3f} kg/m³ to the "
        "curve's 1.225."
    )


# --- Each turbine's gross energy at a place, year by year, with the error that a calibration leaves. In GWh a year.


@dataclass(frozen=True)
class TurbineYears:
    turbine: str
    p50: float
    by_year: Array | None  # None where the atlas has neither the series nor this turbine's years
    calibration_error: float  # one standard deviation; NaN where it is not known
    sensitivity: float | None = None  # d ln(energy) / d ln(speed), which takes the power curve


def turbine_years(place: Place, curve: PowerCurve | None, gross: Energy | None) -> list[TurbineYears]:
    """The turbine that was asked for, if any, with its `curve` and `gross` energy; then the atlas's."""
    stored = [_of_atlas_turbine(place, name) for name in atlas_turbines(place)]
    if curve is None or gross is None:
        return stored
    sensitivity = float(energy.sensitivity(curve, place.weibull(speed_factor=gross.density_factor)))
    for number, turbine in enumerate(stored):
        if turbine.by_year is not None and is_same_turbine(turbine, gross):
            return [replace(stored.pop(number), sensitivity=sensitivity), *stored]
    error = gross.annual_energy * energy.error_from_speed(calibration_speed_error(place), sensitivity)
    return [TurbineYears(curve.name, gross.annual_energy, _by_year(place, curve, gross), error, sensitivity), *stored]


def atlas_turbines(place: Place) -> list[str]:
    return place.layers["turbine"].values.tolist() if "annual_energy" in place.layers else []


def stored_capacity_factor(place: Place, name: str) -> float:
    return float(place.layers["capacity_factor"].sel(turbine=name))


def is_same_turbine(stored: TurbineYears, gross: Energy) -> bool:
    """A user's curve may bear the name of one of the atlas's, and yet differ."""
    return stored.turbine == gross.turbine and bool(np.isclose(stored.p50, gross.annual_energy, rtol=0.005))


def calibration_speed_error(place: Place) -> float:
    """One standard deviation of the mean speed, as a fraction of it; NaN where it is not known.

    Without its layer, it is what the mean's upper limit holds beyond the variability of the years. That limit used
    Student's t for the reference's months, which is not stored; the normal value errs on the safe side.
    """
    if place.is_scaled_to_map:
        return np.nan
    if not place.is_calibrated:
        return 0.0
    if "calibration_uncertainty" in place.layers:
        return place.value("calibration_uncertainty") / 100
    if "mean_wind_speed_upper" not in place.layers:
        return np.nan
    mean_speed = place.value("mean_wind_speed")
    margin = place.value("mean_wind_speed_upper") - mean_speed
    margin_of_years = uncertainty.mean_margins(place.annual_means[None]).above.item()
    return _independent_rest(margin, margin_of_years) / uncertainty.Z95 / mean_speed


def _by_year(place: Place, curve: PowerCurve, gross: Energy) -> Array | None:
    if (series := place.series) is None:
        return None
    power = curve(gross.density_factor * series.speed)
    return energy.annual_energy(Years(series.axis, np.isfinite(series.speed)).means(power))


def _of_atlas_turbine(place: Place, name: str) -> TurbineYears:
    """The calibration's share is what the stored P90 holds beyond the variability of the years."""
    layers = place.layers.sel(turbine=name)
    p50 = float(layers["annual_energy"])
    by_year = layers["energy_by_year"].values.astype(float) if "energy_by_year" in layers else None
    error = np.nan if place.is_calibrated or place.is_scaled_to_map else 0.0
    if place.is_calibrated and by_year is not None and "annual_energy_p90" in layers:
        stored_p90 = layers["annual_energy_p90"]
        p90_of_years = float(uncertainty.energy_p90(by_year, np.array(p50), stored_p90.attrs["running_years"]))
        error = _independent_rest(p50 - float(stored_p90), p50 - p90_of_years) / uncertainty.Z90
    return TurbineYears(name, p50, by_year, error)


def _independent_rest(whole: float, part: float) -> float:
    """The error that raises `part` to `whole`, where errors add in squares."""
    return float(np.sqrt(np.maximum(whole**2 - part**2, 0)))


# --- P50 and P90 of a place's gross energy, in GWh a year, from the weather and the calibration alone.

USUAL_PERIOD = 11  # years


@dataclass(frozen=True)
class TurbineExceedance:
    turbine: str
    p50: float
    p90: list[float]  # for each of the periods
    calibration_error: float  # a standard error, which the P90 allows for


@dataclass(frozen=True)
class Exceedance:
    years: list[int]  # the length of each period
    turbines: list[TurbineExceedance]  # the one that was asked for, then the atlas's
    warnings: list[str]  # why a turbine is left out


def energy_exceedance(place: Place, turbines: list[TurbineYears]) -> Exceedance | None:
    if not turbines:
        return None
    periods, rows, warnings = _periods(place), [], []
    for turbine in turbines:
        if obstacle := why_no_p90(place, turbine):
            warnings.append(obstacle)
        else:
            rows.append(_of_turbine(turbine, periods))
    return Exceedance(periods, rows, list(dict.fromkeys(warnings)))


def why_no_p90(place: Place, turbine: TurbineYears, has_own_uncertainty: bool = False) -> str | None:
    """A user's own uncertainty stands in for a calibration's that is not known."""
    if place.complete_years < uncertainty.MIN_YEARS:
        return f"P90 energy needs {uncertainty.MIN_YEARS} complete years; the record has {place.complete_years}."
    if turbine.by_year is None:
        return f"P90 energy of {turbine.turbine} needs the series, or that turbine in layers.turbines."
    if np.isfinite(turbine.calibration_error) or has_own_uncertainty:
        return None
    cause = "the atlas does not hold its calibration's uncertainty"
    if place.is_scaled_to_map:
        cause = "the mean comes from a map, whose error is not known"
    return f"There is no P90 energy from the atlas alone: {cause}. Give your own estimate of it with --uncertainty."


def _periods(place: Place) -> list[int]:
    periods = {1, USUAL_PERIOD}
    if "annual_energy_p90" in place.layers:
        periods.add(int(place.layers["annual_energy_p90"].attrs["running_years"]))
    return sorted(periods)


def _of_turbine(turbine: TurbineYears, periods: list[int]) -> TurbineExceedance:
    assert turbine.by_year is not None
    error = turbine.calibration_error
    p90 = [float(uncertainty.energy_p90(turbine.by_year, np.array(turbine.p50), years, error)) for years in periods]
    return TurbineExceedance(turbine.turbine, turbine.p50, p90, error)


# --- The uncertainties of a place's energy: those that its P90 holds, and those that it leaves out.

PERIODS = (1, 10, 20)  # years


@dataclass(frozen=True)
class Term:
    """One standard deviation in percent, or None where it is not known. That of the energy is for each period."""

    name: str
    description: str
    included: bool
    speed_percent: float | None = None
    energy_percent: list[float] | None = None


def terms_in_p90(place: Place, turbine: TurbineYears, own_percent: float | None) -> Iterator[Term]:
    """`own_percent` is the user's uncertainty of the mean speed."""
    assert turbine.by_year is not None
    relative = 100 * turbine.by_year / turbine.p50
    years = int(np.isfinite(relative).sum())
    of_periods = [energy.error_of_mean(relative, period) for period in PERIODS]
    yield Term("variability", "Variability from year to year", True, energy_percent=of_periods)
    of_record = _in_every_period(energy.error_of_mean(relative, years))
    yield Term("record", f"Sampling error of the {years}-year record", True, energy_percent=of_record)
    if place.is_calibrated and np.isfinite(turbine.calibration_error):
        of_energy = _in_every_period(100 * turbine.calibration_error / turbine.p50)
        yield Term("calibration", "Fit of the calibration", True, 100 * calibration_speed_error(place), of_energy)
    if own_percent is not None:
        yield _of_speed("own", "Your own (--uncertainty)", True, own_percent, turbine)


def terms_left_out(place: Place, turbine: TurbineYears) -> Iterator[Term]:
    if place.is_scaled_to_map:
        yield Term("map", "Error of the map of mean speed", False)
    elif place.is_calibrated:
        if np.isnan(turbine.calibration_error):
            yield Term("calibration", "Fit of the calibration", False)
        yield Term("reference", "Error of the calibration's reference", False)
    else:
        yield Term("source", "Bias of the uncalibrated source", False)
    if place.is_calibrated and (calibration := CalibrationSites.from_attributes(place.layers.attrs)):
        yield _of_speed("transfer", "Distance from the measured sites", False, _left_out_error(calibration), turbine)
    if place.is_extrapolated:
        yield Term("extrapolation", f"Extrapolation to {place.height:g} m", False)
    yield Term("terrain", "Terrain and coast within the cell", False)
    yield Term("climate", "Change of the climate", False)
    yield Term("power_curve", "Power curve and air density", False)
    yield Term("losses", "Error of wake and other losses", False)


def _left_out_error(calibration: CalibrationSites) -> float | None:
    """The root mean square of the sites' errors when each is left out of the calibration, in percent."""
    errors = [site.left_out_error_percent for site in calibration.sites if site.left_out_error_percent is not None]
    return float(np.sqrt(np.mean(np.square(errors)))) if errors else None


def _of_speed(name: str, description: str, included: bool, percent: float | None, turbine: TurbineYears) -> Term:
    if percent is None or turbine.sensitivity is None:
        return Term(name, description, included, percent)
    of_energy = energy.error_from_speed(percent, turbine.sensitivity)
    return Term(name, description, included, percent, _in_every_period(of_energy))


def _in_every_period(percent: float) -> list[float]:
    return [percent] * len(PERIODS)


# --- One turbine's P50 to P99 with the user's losses and uncertainty, and the terms behind them. In GWh a year.


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """Lists have a value for each of `years`, and are None where the atlas supports only a P50."""

    turbine: str
    gross: float
    losses_percent: float | None  # None where the energy is gross
    uncertainty_percent: float | None
    sensitivity: float | None
    years: list[int]
    p50: float
    p75: list[float] | None = None
    p90: list[float] | None = None
    p99: list[float] | None = None
    total_percent: list[float] | None = None  # of the terms that are included
    terms: list[Term]
    warnings: list[str]


def assess(place: Place, turbine: TurbineYears, allowances: Allowances) -> Assessment:
    p50 = energy.net(turbine.p50, (allowances.losses or 0) / 100)
    only_p50 = Assessment(
        turbine=turbine.turbine,
        gross=turbine.p50,
        losses_percent=allowances.losses,
        uncertainty_percent=allowances.uncertainty,
        sensitivity=turbine.sensitivity,
        years=list(PERIODS),
        p50=p50,
        terms=[],
        warnings=allowances.doubts(),
    )
    obstacle = why_no_p90(place, turbine, has_own_uncertainty=bool(allowances.uncertainty))
    if not turbine.p50 > 0:
        obstacle = f"There is no P90 energy: {turbine_name(turbine.turbine)} gives no power in this wind."
    if obstacle:
        return replace(only_p50, warnings=[*only_p50.warnings, obstacle])

    included = list(terms_in_p90(place, turbine, allowances.uncertainty))
    by_period = zip(*(term.energy_percent or () for term in included), strict=True)
    totals = [energy.combined(percents) for percents in by_period]
    p75, p90, p99 = ([energy.exceeded(p50, total / 100, level) for total in totals] for level in (75, 90, 99))
    warnings = only_p50.warnings
    if min(p99) == 0:
        warnings = [*warnings, f"An uncertainty of {max(totals):.0f} % of the energy is too large to count as normal."]
    terms = [*included, *terms_left_out(place, turbine)]
    return replace(only_p50, p75=p75, p90=p90, p99=p99, total_percent=totals, terms=terms, warnings=warnings)


# --- The turbine that a site report is about.


def chosen_turbine(place: Place, asked: str | os.PathLike[str] | None, allowances: Allowances) -> Turbine | None:
    """None where the atlas's own energy layers serve, or there is no energy to give."""
    if asked is not None:
        return _loaded(os.fspath(asked))
    if allowances.given and not atlas_turbines(place):
        raise InputError(
            f"There is no energy to apply {' and '.join(allowances.given)} to, as the atlas has no turbine. "
            "Name one, as in --turbine IEA-15MW."
        )
    return None if allowances.uncertainty is None else _first_of_atlas(place)


def _first_of_atlas(place: Place) -> Turbine:
    """An atlas stores no power curves, but a reference turbine's can be found by its name."""
    # Between two heights the layers are interpolated, and need not match even the right curve.
    place = replace(place, height=float(min(place.heights, key=lambda height: abs(height - place.height))))
    stored = turbine_years(place, None, None)[0]
    if stored.turbine in reference_files():
        turbine = _loaded(stored.turbine)
        if is_same_turbine(stored, gross_energy(place, turbine.curve)):
            return turbine
    raise InputError(
        f"--uncertainty needs the power curve of {stored.turbine}, which the atlas does not store. "
        "Give its file or name with --turbine."
    )


def _loaded(name_or_path: str) -> Turbine:
    from windatlas.tables.power_curves import load_turbine  # the table parsers are slow to import

    return load_turbine(name_or_path)
