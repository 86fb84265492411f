"""A site's long-term wind by measure-correlate-predict (MCP), and the wind and the energy at a hub."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from windatlas import stats
from windatlas.core.arrays import Array, ratio
from windatlas.core.errors import AtlasWarning, InputError
from windatlas.core.options import option
from windatlas.core.timeaxis import DAY, HOUR, describe_step
from windatlas.published.series import WindSeries
from windatlas.science import mcp
from windatlas.science.calibration import MIN_PAIRS, MIN_SECTOR_PAIRS
from windatlas.science.energy import PowerCurve
from windatlas.science.grouping import MONTH_HOURS, NO_GROUP, month_hour_means, month_hour_of, sector_of
from windatlas.science.profile import EXPONENT_LIMITS, exponents_by_group, mean_angle
from windatlas.stations import SECTORS, Sampling, Station, main_height, profile_heights
from windatlas.studies.energy import GrossEnergy, HubAir, energy_by_sector, gross_energy_of_series, power_at_each_step
from windatlas.studies.place import Place
from windatlas.studies.survey.climate import missing_months
from windatlas.studies.validation.comparison import Pair, PairedSite, list_heights
from windatlas.studies.wind_climate import WindClimate, for_stats, wind_climate
from windatlas.tables.power_curves import Turbine, check_rotor

MAX_SECTORS = 36
_ERRORS = ("mean_error", "power_density_error", "step_error")  # among the parameters of a fit
GROUPINGS = {"sector": SECTORS, "month-hour": MONTH_HOURS, "overall": 1}  # the number of groups in each
MIN_GROUP_STEPS = 20  # a month has about 30 of each hour
_NEAR = 2  # heights within this factor of the start stand for the layer that the wind is carried through
_LEAST_SPAN = 1.15  # highest over lowest; at this, an anemometer that is 1 % off moves the exponent by 0.07
MAX_HUB_HEIGHT = 500  # m
_STRETCH = 1.5  # the trade asks for a top sensor at two thirds of the hub's height or more
_NARROWING_METHOD = "regression"


@dataclass(frozen=True)
class CorrectionOptions:
    """The method of MCP. The default keeps the spread of the speeds, and so the energy; regression does not."""

    method: str = "variance-ratio"
    sectors: int = SECTORS

    def __post_init__(self) -> None:
        if self.method not in mcp.METHODS:
            raise InputError(f"{option('method')} is {self.method!r}. Use one of {', '.join(mcp.METHODS)}.")
        if not 1 <= self.sectors <= MAX_SECTORS:
            raise InputError(f"{option('sectors')} is {self.sectors}. Give 1 to {MAX_SECTORS}.")

    def possible_for(self, pair: Pair) -> "CorrectionOptions":
        """Reduce the options to one sector where the atlas has no directions."""
        return replace(self, sectors=1) if pair.atlas.direction is None else self


@dataclass(frozen=True)
class CrossValidatedError:
    """The errors of a correction on the months that were left out of its fit."""

    mean_percent: float
    power_density_percent: float
    step_rms: float  # m/s


@dataclass(frozen=True)
class Correction:
    """One method's result at one height. In each sector U' = offset + scale U^exponent, and `turn` is in degrees."""

    method: str
    sectors: int
    height: float
    mean_wind_speed: float
    weibull_scale: float
    weibull_shape: float
    power_density: float
    cross_validated_error: CrossValidatedError
    offset: Array
    scale: Array
    exponent: Array
    turn: Array


@dataclass(frozen=True)
class ChosenCorrection(WindClimate, Correction):
    """The correction that is shown and exported, followed by the rest of its climate."""


@dataclass(frozen=True)
class LongTermCorrection:
    """A site's long-term climate by the chosen method, beside those of the other methods and heights."""

    start: str
    end: str
    atlas_mean_wind_speed: float
    chosen: ChosenCorrection
    methods: list[Correction]  # every method, at the main height
    by_height: list[Correction]  # the chosen method, at every height


class Corrected(NamedTuple):
    """A corrected series, its distribution, and the correction that made it."""

    series: WindSeries
    climate: WindClimate
    correction: Correction


def can_correct(pair: Pair) -> bool:
    """Tell whether there are enough concurrent steps, and whether both records vary in them."""
    both_vary = np.ptp(pair.speeds, axis=1).all()
    return pair.count >= MIN_PAIRS and bool(both_vary)


def why_no_correction(pair: Pair) -> str:
    """Say what a correction needs."""
    return f"A long-term correction needs {MIN_PAIRS} concurrent steps whose speeds vary, and there are {pair.count}."


def long_term(site: PairedSite, options: CorrectionOptions) -> LongTermCorrection | None:
    """Correct a site by every method at its main height, and by the chosen one at every height."""
    main, axis = site.main, site.steps.axis
    if not can_correct(main):
        return None
    options = options.possible_for(main)
    chosen = correct(main, options)

    def correction(pair: Pair, using: CorrectionOptions) -> Correction:
        return (chosen if pair is main and using == options else correct(pair, using)).correction

    alternatives = [
        CorrectionOptions(method, sectors) for method in mcp.METHODS for sectors in sorted({1, options.sectors})
    ]
    return LongTermCorrection(
        start=axis.stamp(0),
        end=axis.stamp(axis.count - 1),
        atlas_mean_wind_speed=wind_climate(main.atlas).mean_wind_speed,
        chosen=ChosenCorrection(**vars(chosen.correction) | vars(chosen.climate)),
        methods=[correction(main, alternative) for alternative in alternatives],
        by_height=[correction(pair, options) for pair in site.pairs.values() if can_correct(pair)],
    )


def long_term_series(site: PairedSite, options: CorrectionOptions) -> WindSeries:
    """Give the corrected wind at the main height, over the atlas's period."""
    if not can_correct(site.main):
        raise InputError(f"{site.station.name}: {why_no_correction(site.main)} Give a longer record.")
    return correct(site.main, options.possible_for(site.main)).series


def correct(pair: Pair, options: CorrectionOptions) -> Corrected:
    """Fit the measurements to the atlas with `windatlas.stats.mcp`, and predict every step, the measured ones too.

    Sectors are those of the atlas's direction.
    """
    atlas, method, sectors = pair.atlas, options.method, options.sectors
    sector = np.full(atlas.axis.count, NO_GROUP) if atlas.direction is None else sector_of(atlas.direction, sectors)
    (reference, reference_direction), (measured, _) = for_stats(atlas), for_stats(pair.measured)
    with warnings.catch_warnings(action="ignore", category=AtlasWarning):  # the report has cautions of its own
        fitted_sectors = 1 if reference_direction is None else sectors
        fit = stats.mcp(measured, reference, method, reference_direction=reference_direction, sectors=fitted_sectors)
        predicted = np.asarray(fit.predict(reference, reference_direction))
    parameters = fit.parameters
    turns = _turns(pair, sector, sectors)
    direction = None if atlas.direction is None else (atlas.direction + turns[sector]) % 360
    series = WindSeries(atlas.axis, atlas.height, predicted, direction)
    climate = wind_climate(series)
    correction = Correction(
        method=method,
        sectors=sectors,
        height=climate.height,
        mean_wind_speed=climate.mean_wind_speed,
        weibull_scale=climate.weibull_scale,
        weibull_shape=climate.weibull_shape,
        power_density=climate.power_density,
        cross_validated_error=CrossValidatedError(*(float(parameters[name]) for name in _ERRORS)),
        offset=np.resize(parameters["offset"].values, sectors),
        scale=np.resize(parameters["scale"].values, sectors),
        exponent=np.resize(parameters["exponent"].values, sectors),
        turn=turns[:sectors],
    )
    return Corrected(series, climate, correction)


def _turns(pair: Pair, sector: Array, sectors: int) -> Array:
    """Give the degrees from the atlas's direction to the vane's, for each sector and then overall; 0 without a vane."""
    turn = -pair.direction_error
    counts = np.bincount(sector[np.isfinite(turn)], minlength=sectors)
    overall = mean_angle(turn) if counts.sum() >= MIN_SECTOR_PAIRS else np.zeros(1)
    by_sector = np.where(counts >= MIN_SECTOR_PAIRS, mean_angle(turn, sector, sectors), overall)
    return np.append(by_sector, overall)


@dataclass(frozen=True)
class HubShear:
    """The shear that carries a site's wind to a hub: U(hub) = U(z) (hub / z)^alpha, with alpha by group.

    It is fitted to the mean profile at `heights`, on `count` steps. An exponent that the user gave has neither.
    """

    by: str
    heights: list[float]
    count: int
    exponent: float  # of all steps together
    exponents: Array  # of each sector, or of each hour from January on; a sparse group has `exponent`

    @classmethod
    def given(cls, exponent: float) -> "HubShear":
        return cls(by="overall", heights=[], count=0, exponent=exponent, exponents=np.array([exponent]))

    def carry(self, series: WindSeries, height: float) -> WindSeries:
        """Carry a series to `height` in m, keeping its directions.

        A step without a direction is in NO_GROUP, which is -1 and so takes the overall exponent.
        """
        exponent = np.append(self.exponents, self.exponent)[_groups(series, self.by)]
        return replace(series, height=height, speed=series.speed * (height / series.height) ** exponent)


def measured_shear(site: PairedSite, start: float, by: str | None) -> HubShear:
    """Fit the shear around the measured height `start`: by default by sector, or else by month and hour."""
    station = site.station
    heights = _heights_around(station, start)
    # On steps like the long-term series's, so that an hour or a sector means the same in both.
    sampling, steps = Sampling.of_station(station), site.steps.over(station.axis)
    levels = [sampling.resample(station.series(height), steps) for height in heights]
    at_start = levels[heights.index(start)]
    has_directions = at_start.direction is not None and site.main.atlas.direction is not None
    if by == "sector" and not has_directions:
        raise InputError(
            f"{option('shear_by', 'sector')} needs directions, measured and in the atlas. Use month-hour or overall."
        )
    by = by or ("sector" if has_directions else "month-hour")
    speeds = np.stack([level.speed for level in levels])
    count = int(np.isfinite(speeds).all(axis=0).sum())
    overall, by_group = exponents_by_group(
        np.array(heights), speeds, _groups(at_start, by), GROUPINGS[by], at_start.weights, MIN_GROUP_STEPS
    )
    if count < MIN_GROUP_STEPS or np.isnan(overall):
        raise InputError(
            f"{station.name} has too few steps with wind at all of {list_heights(heights)} m. {_shear_remedy()}"
        )
    return HubShear(by=by, heights=heights, count=count, exponent=overall, exponents=by_group)


def _heights_around(station: Station, start: float) -> list[float]:
    """Choose the heights near `start`, and the next nearest until they lie far enough apart."""
    chosen = [start]
    others = [height for height in profile_heights(station.counts) if height != start]
    for height in sorted(others, key=lambda height: abs(np.log(height / start))):
        if start / _NEAR <= height <= start * _NEAR or max(chosen) / min(chosen) < _LEAST_SPAN:
            chosen.append(height)
    if max(chosen) / min(chosen) < _LEAST_SPAN:
        raise InputError(
            f"{station.name} has a full record only at {list_heights(sorted(chosen))} m, and shear needs two "
            f"heights that are {100 * (_LEAST_SPAN - 1):.0f} % apart. {_shear_remedy()}"
        )
    return sorted(chosen)


def _shear_remedy() -> str:
    return (
        f"Give {option('shear_exponent')}, such as 0.1 at sea or 0.2 over open land, or take a measured height for "
        f"{option('hub_height')}."
    )


def _groups(series: WindSeries, by: str) -> Array:
    if by == "overall":
        return np.zeros(series.axis.count, int)
    if by == "month-hour":
        return month_hour_of(series.months, series.axis.hours)
    return np.full(series.axis.count, NO_GROUP) if series.direction is None else sector_of(series.direction, SECTORS)


@dataclass(frozen=True)
class HubEnergy(GrossEnergy):
    """A turbine's gross energy from the long-term wind at its hub, with when and from where it comes."""

    monthly_capacity_factor: Array
    capacity_factor_by_month_and_hour: Array | None  # UTC
    sector_share: Array | None
    air_density: float | None  # kg/m³; None where the atlas has none, and the standard is taken


def hub_energy(series: WindSeries, curve: PowerCurve, place: Place) -> HubEnergy:
    """Apply a power curve to the long-term wind at the hub. `place` gives the air's density."""
    air = HubAir.at(place, series.height)
    gross = gross_energy_of_series(series, curve, air)
    power = power_at_each_step(curve, series.speed, air.factor)
    by_hour = None
    if series.axis.step < DAY:
        by_hour = month_hour_means(power / curve.rated_power, series.months, series.axis.hours)
    return HubEnergy(
        **vars(gross),
        capacity_factor_by_month_and_hour=by_hour,
        sector_share=energy_by_sector(series, power, SECTORS),
        air_density=air.density,
    )


def energy_error_percent(predicted: Array, measured: Array, curve: PowerCurve) -> float:
    """Give the percentage by which the energy of the predicted speeds exceeds that of the measured ones."""
    return 100 * float(ratio(curve(predicted).sum(), curve(measured).sum()) - 1)


@dataclass(frozen=True)
class HubOptions:
    """What the user asks of the hub.

    A `height` of None is each site's main height. A `shear_exponent` takes the place of the measured shear.
    """

    height: float | None = None
    turbine: Turbine | None = None
    shear_by: str | None = None
    shear_exponent: float | None = None

    def __post_init__(self) -> None:
        if self.height is not None and not 0 < self.height <= MAX_HUB_HEIGHT:
            raise InputError(
                f"{option('hub_height')} is {self.height:g}. Give metres above the surface, up to {MAX_HUB_HEIGHT}."
            )
        if self.shear_by not in (None, *GROUPINGS):
            raise InputError(f"{option('shear_by')} is {self.shear_by!r}. Use one of {', '.join(GROUPINGS)}.")
        if self.height is None and (self.shear_by or self.shear_exponent is not None):
            raise InputError(
                f"{option('shear_by')} and {option('shear_exponent')} carry the wind to a hub. "
                f"Give its {option('hub_height')}."
            )
        if self.shear_by and self.shear_exponent is not None:
            raise InputError(
                f"{option('shear_by')} groups the measured shear, which {option('shear_exponent')} replaces. "
                "Give one of them."
            )
        low, high = EXPONENT_LIMITS
        if self.shear_exponent is not None and not low <= self.shear_exponent <= high:
            raise InputError(f"{option('shear_exponent')} is {self.shear_exponent:g}. Give {low:g} to {high:g}.")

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
    """The long-term series at a hub, what is found in it, and the cautions on it."""

    series: WindSeries
    findings: Hub
    cautions: list[str]


def carry_to_hub(site: PairedSite, correction: CorrectionOptions, options: HubOptions) -> AtHub:
    """Correct the measured height nearest the hub to the long term, carry it there, and apply any turbine."""
    station = site.station
    height = site.main.measured.height if options.height is None else float(options.height)
    pair = _starting_pair(site, height)
    start = pair.measured.height
    if not can_correct(pair):
        raise InputError(
            f"{station.name} at {start:g} m: {why_no_correction(pair)} Give a longer record or another "
            f"{option('main_height')}, or leave out {option('hub_height')} and {option('turbine')}."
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
    """Choose the well-measured height nearest the hub. One beyond the atlas's is paired with the nearest within."""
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
        yield f"The hub is taken to be at the main height, {hub.height:g} m. {option('hub_height')} gives another."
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
