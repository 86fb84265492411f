"""The transform at any place and height, from the fits at the sites."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from windatlas.calibration.sites.placing import distances_km
from windatlas.core.arrays import Array
from windatlas.science.calibration import blend, distance_weights, height_weights, stacked
from windatlas.science.climate import Transform
from windatlas.science.refinement import RefinedTransform
from windatlas.stations import Position


@dataclass(frozen=True)
class SiteFit:
    anchor: Position
    fits: dict[float, Transform]  # of one cell, by ascending height


@dataclass(frozen=True)
class Blend(RefinedTransform):
    weight: Array  # (cell,): of all sites together


def spread_fits(sites: Sequence[SiteFit], longitude: Array, latitude: Array, height: float, radius: float) -> Blend:
    distance = np.column_stack([distances_km(longitude, latitude, site.anchor) for site in sites])
    by_site = distance_weights(distance, radius)
    by_fit = np.hstack(
        [np.outer(by_site[:, i], height_weights(np.array(list(site.fits)), height)) for i, site in enumerate(sites)]
    )
    mixed = blend(stacked([fit for site in sites for fit in site.fits.values()]), by_fit)
    return Blend(**vars(mixed), weight=by_site.sum(axis=1))
