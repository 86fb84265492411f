"""The measured shear that carries a site's wind to a hub: U(hub) = U(z) (hub / z)^alpha, with alpha by group."""

from dataclasses import dataclass, replace

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.published.series import WindSeries
from windatlas.science.grouping import MONTH_HOURS, NO_GROUP, month_hour_of, sector_of
from windatlas.science.profile import exponents_by_group
from windatlas.stations import SECTORS, Sampling, Station, profile_heights
from windatlas.studies.validation.pairing import PairedSite, listed

GROUPINGS = {"sector": SECTORS, "month-hour": MONTH_HOURS, "overall": 1}  # the number of groups in each
MIN_GROUP_STEPS = 20  # a month has about 30 of each hour
_NEAR = 2  # heights within this factor of the start stand for the layer that the wind is carried through
_LEAST_SPAN = 1.15  # highest over lowest; at this, an anemometer that is 1 % off moves the exponent by 0.07
_REMEDY = "Give --shear-exponent, such as 0.1 at sea or 0.2 over open land, or take a measured height for --hub-height."


@dataclass(frozen=True)
class HubShear:
    """Fitted to the mean profile at `heights`, on `count` steps. An exponent that the user gave has neither."""

    by: str
    heights: list[float]
    count: int
    exponent: float  # of all steps together
    exponents: Array  # of each sector, or of each hour from January on; a sparse group has `exponent`

    @classmethod
    def given(cls, exponent: float) -> "HubShear":
        return cls(by="overall", heights=[], count=0, exponent=exponent, exponents=np.array([exponent]))

    def carry(self, series: WindSeries, height: float) -> WindSeries:
        """Directions are kept. A step without one is in NO_GROUP, which is -1 and so takes the overall exponent."""
        exponent = np.append(self.exponents, self.exponent)[_groups(series, self.by)]
        return replace(series, height=height, speed=series.speed * (height / series.height) ** exponent)


def measured_shear(site: PairedSite, start: float, by: str | None) -> HubShear:
    """Around the measured height `start`. By default by sector, or by month and hour where a direction is lacking."""
    station = site.station
    heights = _heights_around(station, start)
    # On steps like the long-term series's, so that an hour or a sector means the same in both.
    sampling, steps = Sampling.of_station(station), site.steps.over(station.axis)
    levels = [sampling.resample(station.series(height), steps) for height in heights]
    at_start = levels[heights.index(start)]
    has_directions = at_start.direction is not None and site.main.atlas.direction is not None
    if by == "sector" and not has_directions:
        raise InputError("--shear-by sector needs directions, measured and in the atlas. Use month-hour or overall.")
    by = by or ("sector" if has_directions else "month-hour")
    speeds = np.stack([level.speed for level in levels])
    count = int(np.isfinite(speeds).all(axis=0).sum())
    overall, by_group = exponents_by_group(
        np.array(heights), speeds, _groups(at_start, by), GROUPINGS[by], at_start.weights, MIN_GROUP_STEPS
    )
    if count < MIN_GROUP_STEPS or np.isnan(overall):
        raise InputError(f"{station.name} has too few steps with wind at all of {listed(heights)} m. {_REMEDY}")
    return HubShear(by=by, heights=heights, count=count, exponent=overall, exponents=by_group)


def _heights_around(station: Station, start: float) -> list[float]:
    """Those near `start`, and the next nearest until they lie far enough apart."""
    chosen = [start]
    others = [height for height in profile_heights(station.counts) if height != start]
    for height in sorted(others, key=lambda height: abs(np.log(height / start))):
        if start / _NEAR <= height <= start * _NEAR or max(chosen) / min(chosen) < _LEAST_SPAN:
            chosen.append(height)
    if max(chosen) / min(chosen) < _LEAST_SPAN:
        raise InputError(
            f"{station.name} has a full record only at {listed(sorted(chosen))} m, and shear needs two heights that "
            f"are {100 * (_LEAST_SPAN - 1):.0f} % apart. {_REMEDY}"
        )
    return sorted(chosen)


def _groups(series: WindSeries, by: str) -> Array:
    if by == "overall":
        return np.zeros(series.axis.count, int)
    if by == "month-hour":
        return month_hour_of(series.months, series.axis.hours)
    return np.full(series.axis.count, NO_GROUP) if series.direction is None else sector_of(series.direction, SECTORS)
