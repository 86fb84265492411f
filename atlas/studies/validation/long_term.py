"""A site's long-term climate, from its measurements and the atlas's whole record."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.science import mcp
from windatlas.science.calibration import MIN_PAIRS, MIN_SECTOR_PAIRS
from windatlas.science.groups import NO_GROUP, sector_of
from windatlas.science.shear import mean_angle
from windatlas.store.series import WindSeries
from windatlas.studies.findings import Finding
from windatlas.studies.survey.climate import describe
from windatlas.studies.survey.station import SECTORS
from windatlas.studies.validation.comparison import Pair

MAX_SECTORS = 36
_SUMMARY = ("height", "mean_wind_speed", "weibull_scale", "weibull_shape", "power_density")


@dataclass(frozen=True)
class Choice:
    """The default keeps the spread of the speeds, and so the energy, which regression does not."""

    method: str = "variance-ratio"
    sectors: int = SECTORS

    def __post_init__(self) -> None:
        if self.method not in mcp.METHODS:
            raise InputError(f"--method is {self.method!r}. Use one of {', '.join(mcp.METHODS)}.")
        if not 1 <= self.sectors <= MAX_SECTORS:
            raise InputError(f"--sectors is {self.sectors}. Give 1 to {MAX_SECTORS}.")

    def possible_for(self, pair: Pair) -> "Choice":
        return Choice(self.method, 1) if pair.atlas.direction is None else self


class Correction(NamedTuple):
    series: WindSeries
    finding: Finding


def can_correct(pair: Pair) -> bool:
    return pair.count >= MIN_PAIRS and bool(np.ptp(pair.speeds, axis=1).all())


def _turns(pair: Pair, sector: Array, sectors: int) -> Array:
    """From the atlas's direction to the vane's, laid out as a `Transfer`; zero without a vane."""
    turn = -pair.direction_error
    counts = np.bincount(sector[np.isfinite(turn)], minlength=sectors)
    overall = mean_angle(turn) if counts.sum() >= MIN_SECTOR_PAIRS else np.zeros(1)
    return np.append(np.where(counts >= MIN_SECTOR_PAIRS, mean_angle(turn, sector, sectors), overall), overall)


def correct(pair: Pair, choice: Choice) -> Correction:
    """Every step is predicted, the measured ones too. Sectors are those of the atlas's direction."""
    atlas, sectors = pair.atlas, choice.sectors
    sector = np.full(atlas.axis.count, NO_GROUP) if atlas.direction is None else sector_of(atlas.direction, sectors)
    training = (choice.method, pair.speeds[0], pair.speeds[1], sector[pair.concurrent], sectors)
    transfer, turns = mcp.fit(*training), _turns(pair, sector, sectors)
    direction = None if atlas.direction is None else (atlas.direction + turns[sector]) % 360
    series = WindSeries(atlas.axis, atlas.height, transfer(atlas.speed, sector), direction)
    climate = describe(series)
    finding = {
        "method": choice.method,
        "sectors": sectors,
        **{key: climate[key] for key in _SUMMARY},
        "cross_validated_error": mcp.cross_validate(*training, pair.month_numbers)._asdict(),
        **{name: values[:-1] for name, values in transfer._asdict().items()},
        "turn": turns[:-1],
    }
    return Correction(series, finding)


def long_term(pairs: list[Pair], main: Pair, choice: Choice) -> Finding | None:
    """Every method at the main height, and the chosen one at every height."""
    if not can_correct(main):
        return None
    axis, chosen = main.atlas.axis, correct(main, choice)
    ways = [Choice(method, sectors) for method in mcp.METHODS for sectors in sorted({1, choice.sectors})]
    return {
        "start": axis.stamp(0),
        "end": axis.stamp(axis.count - 1),
        "atlas_mean_wind_speed": describe(main.atlas)["mean_wind_speed"],
        "chosen": chosen.finding | describe(chosen.series),
        "methods": [correct(main, way).finding for way in ways],
        "by_height": [correct(pair, choice).finding for pair in pairs if can_correct(pair)],
    }
