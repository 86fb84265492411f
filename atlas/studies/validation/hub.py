"""The long-term wind at a hub's height, and a turbine's gross energy there."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from windatlas.core.arrays import ratio
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import HOUR, describe_step
from windatlas.published.series import WindSeries
from windatlas.science.profile import EXPONENT_LIMITS
from windatlas.stations import Sampling, main_height
from windatlas.studies.survey.climate import WindClimate, missing_months, wind_climate
from windatlas.studies.validation.energy import HubEnergy, energy_error_percent, hub_energy
from windatlas.studies.validation.hub_shear import GROUPINGS, HubShear, measured_shear
from windatlas.studies.validation.long_term import CorrectionOptions, can_correct, correct, why_no_correction
from windatlas.studies.validation.pairing import Pair, PairedSite
from windatlas.tables.power_curves import Turbine, check_rotor

MAX_HUB_HEIGHT = 500  # m
_STRETCH = 1.5  # the trade asks for a top sensor at two thirds of the hub's height or more
_NARROWING_METHOD = "regression"


@dataclass(frozen=True)
class HubOptions:
    """A `height` of None is each site's main height. A `shear_exponent` takes the place of the measured shear."""

    height: float | None = None
    turbine: Turbine | None = None
    shear_by: str | None = None
    shear_exponent: float | None = None

    def __post_init__(self) -> None:
        if self.height is not None and not 0 < self.height <= MAX_HUB_HEIGHT:
            raise InputError(f"--hub-height is {self.height:g}. Give metres above the surface, up to {MAX_HUB_HEIGHT}.")
        if self.shear_by not in (None, *GROUPINGS):
            raise InputError(f"--shear-by is {self.shear_by!r}. Use one of {', '.join(GROUPINGS)}.")
        if self.height is None and (self.shear_by or self.shear_exponent is not None):
            raise InputError("--shear-by and --shear-exponent carry the wind to a hub. Give its --hub-height.")
        if self.shear_by and self.shear_exponent is not None:
            raise InputError("--shear-by groups the measured shear, which --shear-exponent replaces. Give one of them.")
        low, high = EXPONENT_LIMITS
        if self.shear_exponent is not None and not low <= self.shear_exponent <= high:
            raise InputError(f"--shear-exponent is {self.shear_exponent:g}. Give {low:g} to {high:g}.")

    @property
    def is_asked_for(self) -> bool:
        return self.height is not None or self.turbine is not None


@dataclass(frozen=True)
class FitCheck:
    """The corrected series less the measured one in percent, at the starting height and on the concurrent steps."""

    mean_percent: float
    deviation_percent: float
    energy_percent: float | None


@dataclass(frozen=True, kw_only=True)
class Hub(WindClimate):
    """The long-term climate at the hub's `height`, corrected at `from_height` and carried from there by `shear`."""

    from_height: float
    from_mean_wind_speed: float
    method: str
    sectors: int
    fit_check: FitCheck
    shear: HubShear | None  # None for a hub at a measured height
    is_stretch: bool
    energy: HubEnergy | None


class AtHub(NamedTuple):
    series: WindSeries
    findings: Hub
    cautions: list[str]


def carry_to_hub(site: PairedSite, correction: CorrectionOptions, options: HubOptions) -> AtHub:
    station = site.station
    height = site.main.measured.height if options.height is None else float(options.height)
    pair = _starting_pair(site, height)
    start = pair.measured.height
    if not can_correct(pair):
        raise InputError(
            f"{station.name} at {start:g} m: {why_no_correction(pair)} Give a longer record or another --main-height, "
            "or leave out --hub-height and --turbine."
        )
    used = correction.possible_for(pair)
    if used.method == _NARROWING_METHOD:
        used = replace(used, method=CorrectionOptions.method)
    corrected = correct(pair, used)
    shear = _shear(site, start, height, options)
    at_start = replace(corrected.series, height=start)
    series = shear.carry(at_start, height) if shear else at_start
    hub = Hub(
        **vars(wind_climate(series)),
        from_height=start,
        from_mean_wind_speed=corrected.climate.mean_wind_speed,
        method=used.method,
        sectors=used.sectors,
        fit_check=_fit_check(pair, at_start, options.turbine),
        shear=shear,
        is_stretch=max(height / start, start / height) > _STRETCH,
        energy=hub_energy(series, options.turbine.curve, site.place) if options.turbine else None,
    )
    return AtHub(series, hub, list(_cautions(site, pair, hub, correction, options)))


def _starting_pair(site: PairedSite, hub_height: float) -> Pair:
    """At the well-measured height nearest the hub. One beyond the atlas's range is paired with the nearest within."""
    station = site.station
    height = main_height(station.counts, station.asked_height, station.name, near=hub_height)
    if height in site.pairs:
        return site.pairs[height]
    nearest = site.pairs[min(site.pairs, key=lambda paired: abs(paired - height))]
    return Pair(nearest.atlas, Sampling.of_station(station).resample(station.series(height), site.steps))


def _shear(site: PairedSite, start: float, height: float, options: HubOptions) -> HubShear | None:
    if height == start:
        return None
    if options.shear_exponent is not None:
        return HubShear.given(options.shear_exponent)
    return measured_shear(site, start, options.shear_by)


def _fit_check(pair: Pair, corrected: WindSeries, turbine: Turbine | None) -> FitCheck:
    predicted, measured = corrected.speed[pair.concurrent], pair.measured.speed[pair.concurrent]
    return FitCheck(
        mean_percent=100 * float(ratio(predicted.mean(), measured.mean()) - 1),
        deviation_percent=100 * float(ratio(predicted.std(), measured.std()) - 1),
        energy_percent=energy_error_percent(predicted, measured, turbine.curve) if turbine else None,
    )


def _cautions(
    site: PairedSite, pair: Pair, hub: Hub, correction: CorrectionOptions, options: HubOptions
) -> Iterator[str]:
    if hub.is_stretch:
        change = 100 * abs((hub.height / hub.from_height) ** 0.05 - 1)
        yield (
            f"The hub height is a stretch: {hub.height:g} m is {hub.height / hub.from_height:.2f} times the measured "
            f"{hub.from_height:g} m, and a measured shear is trusted within a factor of {_STRETCH:g}. An error of "
            f"0.05 in the exponent moves the speed by {change:.1f} %."
        )
    if options.turbine:
        yield from _turbine_cautions(site, options.turbine, hub.height)
    if options.height is None:
        yield f"The hub is taken to be at the main height, {hub.height:g} m. --hub-height gives another."
    if hub.method != correction.method:
        yield "Regression narrows the distribution and so misstates energy. The wind at the hub is by variance ratio."
    if pair is not site.main and (missing := missing_months(site.steps.axis, pair.concurrent)):
        yield f"At {hub.from_height:g} m, the concurrent steps lack {len(missing)} of the 12 calendar months."
    low, high = EXPONENT_LIMITS
    if hub.shear and not hub.shear.heights:
        yield f"The shear exponent of {hub.shear.exponent:g} was given, not measured."
    elif hub.shear and not 0 <= hub.shear.exponent < high:
        yield (
            f"The measured shear exponent of {hub.shear.exponent:.2f} is unusual. Check the anemometers and their "
            f"heights. Exponents are held between {low:g} and {high:g}."
        )


def _turbine_cautions(site: PairedSite, turbine: Turbine, hub_height: float) -> Iterator[str]:
    with warnings.catch_warnings(action="ignore"):  # the report warns of each caution, under the site's name
        rotor_caution = check_rotor(turbine, hub_height)
    if rotor_caution:
        yield rotor_caution
    if site.steps.width > HOUR:
        yield (
            f"Means over {describe_step(int(site.steps.width))} hide part of the wind's spread, which biases the "
            "energy. A yield needs hourly steps, in the atlas and in the measurements."
        )
