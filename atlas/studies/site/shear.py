"""How a place's wind changes with height, over all of the atlas's heights."""

from dataclasses import dataclass

from windatlas.core.arrays import Array
from windatlas.science.directions import sector_centres
from windatlas.science.grouping import group_means, sector_of
from windatlas.science.profile import fit_power_law, mean_angle, veer
from windatlas.studies.place import Place


@dataclass(frozen=True)
class Shear:
    """The mean profile, and the exponent of a power law through it."""

    heights: Array
    mean_wind_speed: Array
    exponent: Array


@dataclass(frozen=True)
class SectorShear(Shear):
    """What a series with direction adds. Veer is in degrees, from the lowest height to the highest."""

    veer: float
    sector: Array  # centres, of the direction at the place's height
    sector_exponent: Array
    sector_veer: Array


def shear_and_veer(place: Place) -> Shear | None:
    heights, series = place.heights, place.series
    if len(heights) < 2:
        return None
    means = place.all_heights["mean_wind_speed"].values.astype(float)
    exponent = fit_power_law(heights, means)
    if series is None or series.direction is None:
        return Shear(heights, means, exponent)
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
