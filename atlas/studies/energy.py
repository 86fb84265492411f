"""The energy of one turbine, for every study: gross, allowing for the air's density, and net from P50 to P99.

Power is in kW and energy in GWh a year. There are three steps, and a study may enter at any of them:

1. `gross_energy_of_series` and `gross_energy` apply a power curve to the wind at the hub.
2. `TurbineYears` holds that energy year by year, and `WindBasis` what is known of the wind's errors.
3. `assess` takes off the user's losses, and gives the levels of exceedance with the terms behind them.

One of the atlas's own turbines has the energy of its layers, which come from unrounded speeds and each step's air
density. Power is not linear in the wind, so between two heights those layers are not simply interpolated, wherever the
power curve can be had: see `matched_to_layer`.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Self

import numpy as np
import xarray as xr

from windatlas.core.arrays import Array, ratio
from windatlas.core.errors import InputError
from windatlas.core.options import option
from windatlas.core.timeaxis import DAY, describe_step
from windatlas.core.wording import listed, turbine_name
from windatlas.published.selection import at_height
from windatlas.published.series import CalibrationSites, WindSeries
from windatlas.science import energy, uncertainty
from windatlas.science.atmosphere import air_density
from windatlas.science.energy import PowerCurve, weibull_mean_power
from windatlas.science.grouping import group_means, sector_shares
from windatlas.science.profile import bracket
from windatlas.science.weibull import Weibull
from windatlas.settings.loading import is_curve_file
from windatlas.studies.calibration_error import calibration_energy_error, calibration_speed_error
from windatlas.studies.place import Place, Years
from windatlas.tables.power_curves import Turbine, load_turbine, reference_files, reference_names

PERIODS = (1, 10, 20)  # years over which an assessment's energy is a mean
DAILY_ENERGY_CAUTION = "Daily means hide the wind's spread within a day, which biases the energy."
MATCHED = ", and scaled to match the atlas's energy at its own heights"
WEIBULL_BASIS = "Weibull distribution, as the atlas stores no series"
WIND_LAYERS = ("mean_wind_speed", "standard_density_wind_speed", "weibull_scale", "weibull_shape")
_STANDARD_AIR = "The air is taken to have the standard density, 1.225 kg/m³."
_STANDARD_SURFACE = np.array(288.15), np.array(101325.0)  # K and Pa
_SAME_ENERGY = 0.005  # a layer allows for each step's air density, and an estimate for the mean
_SAME_RATED_POWER = 1e-5  # the layers are in single precision


@dataclass(frozen=True)
class HubAir:
    """The air at a hub: its mean `density` in kg/m³, or None where that is not known, and the `factor` on speeds.

    A power curve holds at 1.225 kg/m³, so it is applied to the speed U (rho / 1.225)^(1/3).
    """

    density: float | None = None
    factor: float = 1.0

    @classmethod
    def at(cls, place: Place, height: float | None = None) -> Self:
        """Find the air in a place's cell, by default at its height.

        Beyond the atlas's heights, the density follows the standard atmosphere.
        """
        height = place.height if height is None else height
        within = float(np.clip(height, place.heights[0], place.heights[-1]))
        names = ["air_density", "standard_density_wind_speed", "mean_wind_speed"]
        # Another height's layers are not read whole, for the sake of three.
        layers = place.layers if within == place.height else place.all_heights
        if within != place.height and within in place.heights[bracket(place.heights, place.height)]:
            layers = place.layers_around  # which are in memory already
        if any(name not in layers for name in names):
            return cls()
        layers = at_height(layers[names], within)
        density, standard_speed, mean_speed = (float(layers[name]) for name in names)
        if not np.isfinite([density, standard_speed]).all():
            return cls()
        thinning = float(air_density(*_STANDARD_SURFACE, height) / air_density(*_STANDARD_SURFACE, within))
        factor = float(density_factors(np.array(mean_speed), np.array(standard_speed)))
        return cls(density * thinning, factor * thinning ** (1 / 3))

    @property
    def sentence(self) -> str:
        """A sentence that says how the density is allowed for."""
        if self.density is None:
            return _STANDARD_AIR
        return (
            f"Speeds are first scaled by {self.factor:.4f}, to bring the mean air density of {self.density:.3f} kg/m³ "
            "to the curve's 1.225."
        )


def density_factors(mean_speed: Array, standard_density_speed: Array | None) -> Array:
    """Give each cell's factor on speeds for the air's density, from its two layers. It is 1 where they lack a value."""
    standard = mean_speed if standard_density_speed is None else standard_density_speed
    return np.asarray(np.nan_to_num(ratio(standard, mean_speed), nan=1))


def method_in_cells(basis: str, has_density: bool, step: int) -> str:
    """Say how the energy of many cells was worked out. `basis` names their wind, and `step` is in seconds."""
    air = "Speeds are first scaled to bring the cell's air density to the curve's 1.225 kg/m³."
    text = f"Gross, with no wake or other loss. The power curve is applied to each cell's {basis}."
    return _with_step_caution(f"{text} {air if has_density else _STANDARD_AIR}", step)


def _method(basis: str, air: HubAir, step: int) -> str:
    text = f"The gross energy has no wake or other loss. The power curve is applied to {basis}. {air.sentence}"
    return _with_step_caution(text, step)


def _method_of_layer(air: HubAir, step: int) -> str:
    text = "The gross energy has no wake or other loss. It is the atlas's own, from the power curve at every time step."
    density = "Speeds are first scaled to bring each step's air density to the curve's 1.225 kg/m³."
    return _with_step_caution(f"{text} {_STANDARD_AIR if air.density is None else density}", step)


def _with_step_caution(method: str, step: int) -> str:
    return f"{method} {DAILY_ENERGY_CAUTION}" if step >= DAY else method


@dataclass(frozen=True)
class GrossEnergy:
    """What one turbine gives with no wake or other loss. Power is in kW, and capacity factors are fractions."""

    turbine: str
    rated_power: float
    mean_power: float
    annual_energy: float
    capacity_factor: float
    monthly_capacity_factor: Array | None  # None without a series
    density_factor: float  # scales the speeds to the power curve's air density
    method: str

    @classmethod
    def of(cls, curve: PowerCurve, mean_power: float, air: HubAir, method: str, monthly: Array | None = None) -> Self:
        """Derive the figures from the mean power in kW, and from that of each calendar month if it is known."""
        return cls(
            turbine=curve.name,
            rated_power=curve.rated_power,
            mean_power=mean_power,
            annual_energy=float(energy.annual_energy(mean_power)),
            capacity_factor=mean_power / curve.rated_power,
            monthly_capacity_factor=None if monthly is None else monthly / curve.rated_power,
            density_factor=air.factor,
            method=method,
        )

    def scaled_to(self, annual_energy: float, method: str) -> Self:
        """Give all figures in proportion to another annual energy, in GWh."""
        mean_power = annual_energy / float(energy.annual_energy(1.0))
        monthly = self.monthly_capacity_factor
        if monthly is not None and self.mean_power > 0:
            monthly = np.minimum(monthly * mean_power / self.mean_power, 1)
        return replace(
            self,
            mean_power=mean_power,
            annual_energy=annual_energy,
            capacity_factor=mean_power / self.rated_power,
            monthly_capacity_factor=monthly,
            method=method,
        )


def power_at_each_step(curve: PowerCurve, speed: Array, density_factor: Array | float) -> Array:
    """Give a turbine's power in kW at each `speed` in m/s, with NaN for a gap."""
    return curve(density_factor * speed)


def gross_energy_of_series(series: WindSeries, curve: PowerCurve, air: HubAir) -> GrossEnergy:
    """Apply a power curve to a series of the wind at the hub.

    The mean power is the mean of P(c U) over the time steps, with c the factor for the air's density. Calendar months
    are weighted so that no season counts twice, and a year has 8,766 hours.

    Parameters
    ----------
    series
        The wind at the hub, in m/s.
    curve
        The power in kW, at standard air density.
    air
        The air at the hub.

    Returns
    -------
    GrossEnergy
    """
    power = power_at_each_step(curve, series.speed, air.factor)
    mean_power = float(group_means(power, weights=series.weights)[0])
    method = _method(_series_basis(series), air, series.axis.step)
    return GrossEnergy.of(curve, mean_power, air, method, monthly=group_means(power, series.months, 12))


def _series_basis(series: WindSeries) -> str:
    return f"the series, which has a value every {describe_step(series.axis.step).removeprefix('1 ')}"


def gross_energy(place: Place, curve: PowerCurve) -> GrossEnergy:
    """Apply a power curve to an atlas's wind: to its series, or without one to its Weibull distribution.

    For one of the atlas's own turbines, the result is `matched_to_layer`.

    Parameters
    ----------
    place
        The cell, and the hub's height.
    curve
        The power in kW, at standard air density.

    Returns
    -------
    GrossEnergy
    """
    estimate = _estimate(place, curve, place.height)
    if not is_atlas_turbine(place, curve):
        return estimate
    matched = _matched(place, "annual_energy", curve, lambda height: _estimate(place, curve, height).annual_energy)
    air, step = HubAir.at(place), place.axis.step
    basis = _series_basis(place.series) if place.series else f"the {WEIBULL_BASIS}"
    method = _method(basis + MATCHED, air, step) if place.is_interpolated else _method_of_layer(air, step)
    return estimate.scaled_to(float(matched), method)


def _estimate(place: Place, curve: PowerCurve, height: float) -> GrossEnergy:
    """Apply a power curve to the stored wind, at the place's height or at a stored height next to it."""
    air = HubAir.at(place, height)
    if series := place.series_at(height):
        return gross_energy_of_series(series, curve, air)
    mean_power = float(mean_power_from_weibull(place.layers_around, height, curve))
    return GrossEnergy.of(curve, mean_power, air, _method(f"the {WEIBULL_BASIS}", air, place.axis.step))


def _matched(place: Place, layer: str, curve: PowerCurve, estimate: Callable[[float], Array | float]) -> Array:
    def stored(height: float) -> Array:
        return place.layers_around[layer].sel(turbine=curve.name, height=height).values.astype(float)

    return matched_to_layer(place.heights, place.height, stored, estimate)


def matched_to_layer(
    heights: Array, height: float, stored: Callable[[float], Array], estimate: Callable[[float], Array | float]
) -> Array:
    """Give the energy of one of an atlas's turbines at any height, such that it meets the layer at the stored ones.

    Between two heights E(z) = estimate(z) S(z) / T(z), where S is the layer and T the estimate at those two heights,
    each interpolated linearly in ln z. The estimate gives the curvature, and the ratio takes out the estimate's error.

    Parameters
    ----------
    heights, height
        The atlas's heights and the hub's, in m.
    stored
        Reads the layer at a stored height, in GWh a year.
    estimate
        Applies the power curve to the wind at a height, in GWh a year.
    """
    around = heights[bracket(heights, height)].tolist()
    if len(around) == 1:
        return stored(height)
    low, high = around
    share = np.log(height / low) / np.log(high / low)
    of_layer, of_estimate = ((1 - share) * at(low) + share * at(high) for at in (stored, estimate))
    return np.asarray(estimate(height) * np.nan_to_num(ratio(of_layer, of_estimate), nan=1))


def mean_power_from_weibull(layers: xr.Dataset, height: float, curve: PowerCurve) -> Array:
    """Integrate a power curve over the Weibull distribution of one cell or of several, to a mean power in kW.

    It is the integral of P(U) f(U) dU, with f the Weibull density of the speeds at standard air density (Watson et al.,
    2001, POWER, section 11.4). `layers` hold the cells' `WIND_LAYERS` at the stored heights, and `height` is in m.
    """
    wind = at_height(layers[[name for name in WIND_LAYERS if name in layers]], height)
    values = {name: layer.values.astype(float) for name, layer in wind.data_vars.items()}
    factor = density_factors(values["mean_wind_speed"], values.get("standard_density_wind_speed"))
    return weibull_mean_power(curve, Weibull(np.asarray(factor * values["weibull_scale"]), values["weibull_shape"]))


def energy_by_sector(series: WindSeries, power: Array, sectors: int) -> Array | None:
    """Give each direction sector's fraction of the energy, from the `power` at each step; None without directions."""
    return None if series.direction is None else sector_shares(power, series.direction, sectors, series.weights)


def energy_by_year(series: WindSeries, power: Array) -> Array:
    """Give the energy of each of the series's years from the `power` at each step, with NaN for an incomplete year."""
    return energy.annual_energy(Years(series.axis, np.isfinite(series.speed)).means(power))


def _estimate_years(place: Place, curve: PowerCurve, height: float) -> Array:
    series = place.series_at(height)
    assert series is not None
    return energy_by_year(series, power_at_each_step(curve, series.speed, HubAir.at(place, height).factor))


def given_turbine(given: object) -> Turbine | None:
    """Load the turbine that a user gave, if any: a reference turbine's name, a file, or a table in memory."""
    return None if given is None else load_turbine(given)


def atlas_turbines(place: Place) -> list[str]:
    """List the names of the turbines that the atlas has energy layers for."""
    layers = place.atlas.layers
    return layers["turbine"].values.tolist() if "annual_energy" in layers else []


def atlas_turbine(place: Place, name: str, given: Turbine | None = None) -> Turbine | None:
    """Find the curve of one of the atlas's turbines, which is the `given` one, a reference turbine's, or unknown."""
    if given and given.curve.name == name and is_atlas_turbine(place, given.curve):
        return given
    reference = load_turbine(name) if name in reference_files() else None
    return reference if reference and is_atlas_turbine(place, reference.curve) else None


def is_atlas_turbine(place: Place, curve: PowerCurve) -> bool:
    """Tell whether the atlas's layers were made with this curve. A user's curve may share only their name."""
    if curve.name not in atlas_turbines(place):
        return False
    if _was_built_with_reference(place, curve):
        return True
    # An atlas stores no curves, so one from a file is known by its rated power and its energy at a stored height.
    stored = place.layers_around.isel(height=-1).sel(turbine=curve.name)
    height = float(stored["height"])
    annual_energy, at_rated_power = float(stored["annual_energy"]), energy.annual_energy(curve.rated_power)
    if not np.isclose(annual_energy, at_rated_power * float(stored["capacity_factor"]), rtol=_SAME_RATED_POWER):
        return False
    return bool(np.isclose(annual_energy, _estimate(place, curve, height).annual_energy, rtol=_SAME_ENERGY))


def _was_built_with_reference(place: Place, curve: PowerCurve) -> bool:
    """Tell whether `curve` is a reference turbine's, which the atlas's settings name."""
    named = json.loads(place.atlas.layers.attrs["settings"]).get("layers", {}).get("turbines", [])
    is_named = any(not is_curve_file(name) and reference_names(name) == [curve.name] for name in named)
    return is_named and load_turbine(curve.name).curve == curve


def with_energy_at_height(place: Place, given: Turbine | None = None) -> Place:
    """Give the place with energy layers that come from the wind at its height. At a stored height they already do.

    A turbine's layers stay interpolated if its curve is neither a reference turbine's nor the `given` one.
    """
    if not (place.is_interpolated and atlas_turbines(place)):
        return place
    names = [str(name) for name, layer in place.layers.data_vars.items() if "turbine" in layer.dims]
    layers = place.layers.assign({name: place.layers[name].copy() for name in names})
    for name in atlas_turbines(place):
        if turbine := atlas_turbine(place, name, given):
            for layer, values in _energy_layers(place, turbine.curve).items():
                if layer in layers:
                    layers[layer].loc[{"turbine": name}] = values
    return place.with_layers(layers)


def interpolation_note(names: Sequence[str], height: float) -> str:
    """Say that the energy of these turbines is only interpolated, and how to do better."""
    return (
        f"The energy of {listed(map(turbine_name, names))} is interpolated between the atlas's heights, as the atlas "
        f"stores no power curve. Given the curve, {option('turbine')} computes it at {height:g} m."
    )


def _energy_layers(place: Place, curve: PowerCurve) -> Mapping[str, Array | float]:
    """Work out the layers of one of the atlas's turbines. The calibration's error keeps its share of the energy."""
    gross, interpolated = gross_energy(place, curve), _stored_years(place, curve.name)
    layers: dict[str, Array | float] = {"annual_energy": gross.annual_energy, "capacity_factor": gross.capacity_factor}
    change = gross.annual_energy / interpolated.p50 if interpolated.p50 > 0 else 1.0
    layers["calibration_energy_uncertainty"] = error = change * interpolated.calibration_error
    if interpolated.by_year is None:
        return layers
    by_year = change * interpolated.by_year
    if place.series:
        years = place.layers["year"].values - place.axis.years[0]
        by_year = _matched(place, "energy_by_year", curve, lambda height: _estimate_years(place, curve, height)[years])
    layers["energy_by_year"] = by_year
    if "annual_energy_p90" in place.layers:
        turbine = TurbineYears(curve.name, gross.annual_energy, by_year, error)
        period = place.layers["annual_energy_p90"].attrs["running_years"]
        layers["annual_energy_p90"] = gross_p90(turbine, period) if np.isfinite(error) else np.nan
    return layers


@dataclass(frozen=True)
class TurbineYears:
    """A turbine's gross energy as a mean and year by year, with the error that a calibration leaves in it."""

    turbine: str
    p50: float
    by_year: Array | None  # None where the atlas has neither the series nor this turbine's years
    calibration_error: float  # one standard deviation; NaN where it is not known
    sensitivity: float | None = None  # d ln(energy) / d ln(speed), which takes the power curve


def turbine_years(place: Place, curve: PowerCurve | None, gross: GrossEnergy | None) -> list[TurbineYears]:
    """List the turbine that was asked for, if any, from its `curve` and `gross` energy; then the atlas's others."""
    stored = [_stored_years(place, name) for name in atlas_turbines(place)]
    if curve is None or gross is None:
        return stored
    sensitivity = float(energy.sensitivity(curve, place.weibull(speed_factor=gross.density_factor)))
    for number, turbine in enumerate(stored):
        if turbine.turbine == curve.name and turbine.by_year is not None and is_atlas_turbine(place, curve):
            return [replace(stored.pop(number), sensitivity=sensitivity), *stored]
    by_year = _estimate_years(place, curve, place.height) if place.series else None
    error = gross.annual_energy * energy.error_from_speed(calibration_speed_error(place), sensitivity)
    return [TurbineYears(curve.name, gross.annual_energy, by_year, error, sensitivity), *stored]


def _stored_years(place: Place, name: str) -> TurbineYears:
    layers = place.layers.sel(turbine=name)
    by_year = layers["energy_by_year"].values.astype(float) if "energy_by_year" in layers else None
    return TurbineYears(name, float(layers["annual_energy"]), by_year, calibration_energy_error(place, name))


@dataclass(frozen=True)
class Allowances:
    """What a user adds, in percent: `losses` of the gross energy, and an `uncertainty` of the mean speed.

    The uncertainty is one standard deviation.
    """

    losses: float | None = None
    uncertainty: float | None = None

    def __post_init__(self) -> None:
        for name, percent in self.given.items():
            if isinstance(percent, bool) or not isinstance(percent, Real):
                raise InputError(f"{option(name)} is {percent!r}. Give a number, such as 10 for 10 %.")
            if not 0 <= percent < 100:
                raise InputError(
                    f"{option(name)} is {percent:g}. Give a percentage from 0 to below 100, such as 10 for 10 %."
                )

    @property
    def given(self) -> dict[str, float]:
        """The percentages that were given, by their keywords."""
        return {name: percent for name, percent in vars(self).items() if percent is not None}

    def doubts(self) -> list[str]:
        """Warn of each value under 1 %, which is possible but more likely meant as a fraction."""
        return [
            f"{option(name, _plain(percent))} is taken as {percent:g} %. If you mean {100 * percent:g} %, give "
            f"{option(name, _plain(100 * percent))}."
            for name, percent in self.given.items()
            if 0 < percent < 1
        ]


def _plain(percent: float) -> float:
    """Round a number as a user would type it: 10, and not 10.000000000000002."""
    rounded = float(f"{percent:g}")
    return int(rounded) if rounded.is_integer() else rounded


@dataclass(frozen=True)
class Term:
    """One uncertainty, as a standard deviation in percent or None where it is not known.

    That of the energy has a value for each of `PERIODS`. `included` tells whether the P90 allows for it.
    """

    name: str
    description: str
    included: bool
    speed_percent: float | None = None
    energy_percent: list[float] | None = None


@dataclass(frozen=True, kw_only=True)
class WindBasis:
    """What is known of the wind behind an energy, which is all that `assess` needs of its origin."""

    complete_years: int
    calibration_percent: float | None = None  # of the mean speed; None without a calibration, NaN where not known
    is_scaled_to_map: bool = False
    left_out: Sequence[Term] = ()  # the errors of the wind that no P90 allows for

    @classmethod
    def of(cls, place: Place) -> Self:
        """Describe an atlas's wind at one place."""
        is_calibrated = place.is_calibrated or place.inherits_calibration
        return cls(
            complete_years=place.complete_years,
            calibration_percent=100 * calibration_speed_error(place) if is_calibrated else None,
            is_scaled_to_map=place.is_scaled_to_map,
            left_out=list(_errors_of_atlas(place)),
        )


def _errors_of_atlas(place: Place) -> Iterator[Term]:
    if place.is_scaled_to_map:
        yield Term("map", "Error of the map of mean speed", False)
    elif place.is_calibrated or place.inherits_calibration:
        yield Term("reference", "Error of the calibration's reference", False)
    else:
        yield Term("source", "Bias of the uncalibrated source", False)
    if place.is_calibrated and (calibration := CalibrationSites.from_attributes(place.layers.attrs)):
        errors = [site.left_out_error_percent for site in calibration.sites if site.left_out_error_percent is not None]
        root_mean_square = float(np.sqrt(np.mean(np.square(errors)))) if errors else None
        yield Term("transfer", "Distance from the measured sites", False, root_mean_square)
    if place.is_extrapolated:
        yield Term("extrapolation", f"Extrapolation to {place.height:g} m", False)
    yield Term("terrain", "Terrain and coast within the cell", False)


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """One turbine's P50 to P99. Lists have a value for each of `years`, and are None where there is only a P50."""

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


def assess(turbine: TurbineYears, basis: WindBasis, allowances: Allowances) -> Assessment:
    """Give the net energy that the mean of a coming period exceeds with a probability of 50, 75, 90 and 99 %.

    P_x = gross (1 - losses) (1 - z_x sqrt(sum of e_i^2)), where each e_i is one standard deviation as a fraction of
    the energy. The errors count as independent and normal. They are the variability of the period, the sampling error
    of the record, the fit of any calibration, and the user's own uncertainty times the turbine's sensitivity.

    Parameters
    ----------
    turbine
        The gross energy in GWh a year, as a mean and for each year.
    basis
        What is known of the wind.
    allowances
        The user's losses and uncertainty, in percent.

    Returns
    -------
    Assessment
        Where the record supports only a P50, its warnings say why.
    """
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
    obstacle = why_no_p90(turbine, basis, has_own_uncertainty=bool(allowances.uncertainty))
    if not turbine.p50 > 0:
        obstacle = f"There is no P90 energy: {turbine_name(turbine.turbine)} gives no power in this wind."
    if obstacle:
        return replace(only_p50, warnings=[*only_p50.warnings, obstacle])

    included = list(_terms_of_record(turbine, PERIODS, basis.calibration_percent))
    if allowances.uncertainty is not None:
        own = Term("own", f"Your own ({option('uncertainty')})", True, allowances.uncertainty)
        included.append(_with_energy(own, turbine))
    totals = _combined(included)
    p75, p90, p99 = ([energy.exceeded(p50, total / 100, level) for total in totals] for level in (75, 90, 99))
    warnings = only_p50.warnings
    if min(p99) == 0:
        warnings = [*warnings, f"An uncertainty of {max(totals):.0f} % of the energy is too large to count as normal."]
    terms = [*included, *_terms_left_out(turbine, basis)]
    return replace(only_p50, p75=p75, p90=p90, p99=p99, total_percent=totals, terms=terms, warnings=warnings)


def gross_p90(turbine: TurbineYears, years: int) -> float:
    """Give the P90 of the mean over so many `years` as `assess` does, without losses or a user's uncertainty."""
    if not turbine.p50 > 0:
        return turbine.p50
    (total,) = _combined(list(_terms_of_record(turbine, [years], calibration_percent=np.nan)))
    return energy.exceeded(turbine.p50, total / 100, 90)


def why_no_p90(turbine: TurbineYears, basis: WindBasis, has_own_uncertainty: bool = False) -> str | None:
    """Say why there is no P90, if so. A user's own uncertainty stands in for a calibration's that is not known."""
    if basis.complete_years < uncertainty.MIN_YEARS:
        return f"P90 energy needs {uncertainty.MIN_YEARS} complete years; the record has {basis.complete_years}."
    if turbine.by_year is None:
        return f"P90 energy of {turbine.turbine} needs the series, or that turbine in layers.turbines."
    if np.isfinite(turbine.calibration_error) or has_own_uncertainty:
        return None
    cause = "the atlas does not hold its calibration's uncertainty"
    if basis.is_scaled_to_map:
        cause = "the mean comes from a map, whose error is not known"
    return (
        f"There is no P90 energy from the atlas alone: {cause}. Give your own estimate of it with "
        f"{option('uncertainty')}."
    )


def _terms_of_record(
    turbine: TurbineYears, periods: Sequence[int], calibration_percent: float | None
) -> Iterator[Term]:
    """Yield the terms that every P90 includes: the weather's two, and the fit of a calibration."""
    assert turbine.by_year is not None
    relative = 100 * turbine.by_year / turbine.p50
    years = int(np.isfinite(relative).sum())
    of_periods = [energy.error_of_mean(relative, period) for period in periods]
    yield Term("variability", "Variability from year to year", True, energy_percent=of_periods)
    of_record = [energy.error_of_mean(relative, years)] * len(periods)
    yield Term("record", f"Sampling error of the {years}-year record", True, energy_percent=of_record)
    if calibration_percent is not None and np.isfinite(turbine.calibration_error):
        of_energy = [100 * turbine.calibration_error / turbine.p50] * len(periods)
        yield Term("calibration", "Fit of the calibration", True, calibration_percent, of_energy)


def _terms_left_out(turbine: TurbineYears, basis: WindBasis) -> Iterator[Term]:
    if basis.calibration_percent is not None and not basis.is_scaled_to_map and np.isnan(turbine.calibration_error):
        yield Term("calibration", "Fit of the calibration", False)
    yield from (_with_energy(term, turbine) for term in basis.left_out)
    yield Term("climate", "Change of the climate", False)
    yield Term("power_curve", "Power curve and air density", False)
    yield Term("losses", "Error of wake and other losses", False)


def _with_energy(term: Term, turbine: TurbineYears) -> Term:
    """Add to an error of the mean speed what it means for the energy, where both it and the sensitivity are known."""
    if term.speed_percent is None or turbine.sensitivity is None:
        return term
    percent = energy.error_from_speed(term.speed_percent, turbine.sensitivity)
    return replace(term, energy_percent=[percent] * len(PERIODS))


def _combined(terms: Sequence[Term]) -> list[float]:
    """Add the terms in squares, for each period."""
    return [energy.combined(percents) for percents in zip(*(term.energy_percent or () for term in terms), strict=True)]
