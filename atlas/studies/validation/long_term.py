"""A site's long-term climate, from its measurements and the atlas's whole record (measure, correlate, predict)."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.published.series import WindSeries
from windatlas.science import mcp
from windatlas.science.calibration import MIN_PAIRS, MIN_SECTOR_PAIRS
from windatlas.science.grouping import NO_GROUP, sector_of
from windatlas.science.profile import mean_angle
from windatlas.stations import SECTORS
from windatlas.studies.survey.climate import WindClimate, wind_climate
from windatlas.studies.validation.pairing import Pair, PairedSite

MAX_SECTORS = 36


@dataclass(frozen=True)
class CorrectionOptions:
    """The default keeps the spread of the speeds, and so the energy, which regression does not."""

    method: str = "variance-ratio"
    sectors: int = SECTORS

    def __post_init__(self) -> None:
        if self.method not in mcp.METHODS:
            raise InputError(f"--method is {self.method!r}. Use one of {', '.join(mcp.METHODS)}.")
        if not 1 <= self.sectors <= MAX_SECTORS:
            raise InputError(f"--sectors is {self.sectors}. Give 1 to {MAX_SECTORS}.")

    def possible_for(self, pair: Pair) -> "CorrectionOptions":
        """An atlas without directions allows only one sector."""
        return replace(self, sectors=1) if pair.atlas.direction is None else self


@dataclass(frozen=True)
class CrossValidatedError:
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
class LongTerm:
    start: str
    end: str
    atlas_mean_wind_speed: float
    chosen: ChosenCorrection
    methods: list[Correction]  # every method, at the main height
    by_height: list[Correction]  # the chosen method, at every height


class Corrected(NamedTuple):
    series: WindSeries
    climate: WindClimate
    correction: Correction


def can_correct(pair: Pair) -> bool:
    both_vary = np.ptp(pair.speeds, axis=1).all()
    return pair.count >= MIN_PAIRS and bool(both_vary)


def why_no_correction(pair: Pair) -> str:
    return f"A long-term correction needs {MIN_PAIRS} concurrent steps whose speeds vary, and there are {pair.count}."


def long_term(site: PairedSite, options: CorrectionOptions) -> LongTerm | None:
    main, axis = site.main, site.steps.axis
    if not can_correct(main):
        return None
    options = options.possible_for(main)
    chosen = correct(main, options)
    alternatives = [
        CorrectionOptions(method, sectors) for method in mcp.METHODS for sectors in sorted({1, options.sectors})
    ]
    return LongTerm(
        start=axis.stamp(0),
        end=axis.stamp(axis.count - 1),
        atlas_mean_wind_speed=wind_climate(main.atlas).mean_wind_speed,
        chosen=ChosenCorrection(**vars(chosen.correction) | vars(chosen.climate)),
        methods=[correct(main, alternative).correction for alternative in alternatives],
        by_height=[correct(pair, options).correction for pair in site.pairs.values() if can_correct(pair)],
    )


def long_term_series(site: PairedSite, options: CorrectionOptions) -> WindSeries:
    """The corrected wind at the main height, over the atlas's period."""
    if not can_correct(site.main):
        raise InputError(f"{site.station.name}: {why_no_correction(site.main)} Give a longer record.")
    return correct(site.main, options.possible_for(site.main)).series


def correct(pair: Pair, options: CorrectionOptions) -> Corrected:
    """Predict every step, the measured ones too. Sectors are those of the atlas's direction."""
    atlas, method, sectors = pair.atlas, options.method, options.sectors
    sector = np.full(atlas.axis.count, NO_GROUP) if atlas.direction is None else sector_of(atlas.direction, sectors)
    reference, measured = pair.speeds
    transfer = mcp.fit(method, reference, measured, sector[pair.concurrent], sectors)
    errors = mcp.cross_validate(method, reference, measured, sector[pair.concurrent], sectors, pair.month_numbers)
    turns = _turns(pair, sector, sectors)
    direction = None if atlas.direction is None else (atlas.direction + turns[sector]) % 360
    series = WindSeries(atlas.axis, atlas.height, transfer(atlas.speed, sector), direction)
    climate = wind_climate(series)
    correction = Correction(
        method=method,
        sectors=sectors,
        height=climate.height,
        mean_wind_speed=climate.mean_wind_speed,
        weibull_scale=climate.weibull_scale,
        weibull_shape=climate.weibull_shape,
        power_density=climate.power_density,
        cross_validated_error=CrossValidatedError(*errors),
        offset=transfer.offset[:sectors],
        scale=transfer.scale[:sectors],
        exponent=transfer.exponent[:sectors],
        turn=turns[:sectors],
    )
    return Corrected(series, climate, correction)


def _turns(pair: Pair, sector: Array, sectors: int) -> Array:
    """Degrees from the atlas's direction to the vane's, for each sector and, last, overall; zero without a vane."""
    turn = -pair.direction_error
    counts = np.bincount(sector[np.isfinite(turn)], minlength=sectors)
    overall = mean_angle(turn) if counts.sum() >= MIN_SECTOR_PAIRS else np.zeros(1)
    by_sector = np.where(counts >= MIN_SECTOR_PAIRS, mean_angle(turn, sector, sectors), overall)
    return np.append(by_sector, overall)
