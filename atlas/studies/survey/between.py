"""How alike the wind is at two sites, against their distance. Source: Duncan et al. (2019), TNO 2018 R11592."""

from collections.abc import Sequence
from itertools import combinations, product

import numpy as np

from windatlas.core.arrays import Array
from windatlas.geo.crs import GLOBE
from windatlas.science.agreement import correlation
from windatlas.science.circular import circular_correlation
from windatlas.science.shear import VEER_MIN_SPEED
from windatlas.store.series import WindSeries
from windatlas.studies.findings import Finding
from windatlas.studies.survey.pairing import Sampling, common_steps
from windatlas.studies.survey.profile import PROFILE_SHARE, step_exponents
from windatlas.studies.survey.station import Station, well_covered

LEAST_PAIRS = 100
QUANTITIES = ("speed", "direction", "shear")


def steady_directions(first: WindSeries, second: WindSeries) -> tuple[Array, Array]:
    """Both directions, with NaN unless both records have one in a wind above VEER_MIN_SPEED."""
    if first.direction is None or second.direction is None:
        return np.full_like(first.speed, np.nan), np.full_like(first.speed, np.nan)
    steady = (np.minimum(first.speed, second.speed) > VEER_MIN_SPEED) & np.isfinite(first.direction + second.direction)
    return np.where(steady, first.direction, np.nan), np.where(steady, second.direction, np.nan)


def _closest_heights(first: Station, second: Station) -> tuple[float, ...]:
    choices = product(*(well_covered(own.counts, PROFILE_SHARE) for own in (first, second)))
    return min(choices, key=lambda pair: (max(pair) / min(pair), abs(pair[0] - first.main.height)))


def _pair(first: Station, second: Station, exponents: dict[Station, Array]) -> Finding:
    assert first.position  # a table of sites gives every place
    assert second.position
    clocks = {own: Sampling.of_station(own) for own in (first, second)}
    steps, heights = common_steps(*clocks.values()), _closest_heights(first, second)
    one, other = (clocks[own].bring(own.series(height), steps) for own, height in zip(clocks, heights, strict=True))
    shears = [clock.windows(steps).means(exponents[own]) for own, clock in clocks.items()]
    directions = steady_directions(one, other)
    return {
        "sites": [first.name, second.name],
        "heights": heights,
        "distance_km": GLOBE.inv(*first.position[::-1], *second.position[::-1])[2] / 1000,
        "step_seconds": steps.axis.step,
        "count": int(np.isfinite(one.speed + other.speed).sum()),
        "speed": float(correlation(one.speed, other.speed, LEAST_PAIRS)),
        "direction": circular_correlation(*directions) if np.isfinite(directions[0]).sum() >= LEAST_PAIRS else np.nan,
        "shear": float(correlation(shears[0], shears[1], LEAST_PAIRS)),
    }


def _slope(pairs: list[Finding], quantity: str) -> float:
    known = np.array([(own["distance_km"], own[quantity]) for own in pairs if np.isfinite(own[quantity])])
    if len(known) < 3 or np.ptp(known[:, 0]) < 1:
        return np.nan
    return 1000 * float(np.polyfit(known[:, 0], known[:, 1], 1)[0])


def between_sites(stations: Sequence[Station]) -> Finding | None:
    """Each pair is compared at its two closest heights, on the coarser record's steps."""
    windy = [own for own in stations if own.heights]
    if len(windy) < 2:
        return None
    for own in windy:
        own.measurements.require_zone()
    exponents = {own: step_exponents(own) for own in windy}
    pairs = sorted((_pair(*pair, exponents) for pair in combinations(windy, 2)), key=lambda own: own["distance_km"])
    return {"pairs": pairs, "slope_per_1000_km": {quantity: _slope(pairs, quantity) for quantity in QUANTITIES}}
