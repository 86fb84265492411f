"""Single places: a wind series, and the measured sites that an atlas was calibrated on."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import TimeAxis
from windatlas.geo import crs as crs_
from windatlas.science import grouping
from windatlas.science.grouping import sector_of

if TYPE_CHECKING:
    from windatlas.science.climate import Climate

_ATTRIBUTE = "calibration_sites"
LEAST_TO_LEAVE_OUT = 3


@dataclass(frozen=True, eq=False)
class WindSeries:
    """The wind at one place and height, from an atlas or a mast: m/s and degrees at each step, with NaN for gaps."""

    axis: TimeAxis
    height: float
    speed: Array
    direction: Array | None = None

    @cached_property
    def months(self) -> Array:
        """The month of each step, where 0 is January."""
        return self.axis.month_number(np.arange(self.axis.count)) % 12

    @cached_property
    def weights(self) -> Array:
        """The weight of each step in the atlas's means, by which no season counts twice."""
        valid = self.axis.count_by_month(np.isfinite(self.speed))
        return np.asarray(grouping.month_weights(valid, self.axis.steps_per_month)[self.months])

    def speed_by_sector(self, sectors: int) -> list[Array]:
        """Give the speeds once for each sector, with NaN at the steps when the wind came from elsewhere."""
        assert self.direction is not None
        sector_of_step = sector_of(self.direction, sectors)
        return [np.where(sector_of_step == sector, self.speed, np.nan) for sector in range(sectors)]

    def climate(self, sectors: int = 12) -> "Climate":
        from windatlas.science.climate import Climate  # loads numba, which is slow

        direction = None if self.direction is None else self.direction[None]
        return Climate.of_series(self.axis, self.speed[None], direction, sectors)


@dataclass(frozen=True)
class CalibrationSite:
    """A measured site that an atlas was calibrated on.

    The errors are those of the mean speed at `height`, in percent. They are None with too few sites to leave one out.
    """

    name: str
    latitude: float
    longitude: float
    heights: list[float]  # that were fitted
    height: float
    left_out_error_percent: float | None = None
    uncalibrated_error_percent: float | None = None

    def distance_km(self, latitude: float, longitude: float) -> float:
        return float(crs_.GLOBE.inv(self.longitude, self.latitude, longitude, latitude)[2]) / 1000


@dataclass(frozen=True)
class CalibrationSites:
    """The measured sites that an atlas was calibrated on, as its attributes store them."""

    radius_km: float
    sites: list[CalibrationSite]

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, Any]) -> Self | None:
        """Read the sites, or give None for an atlas that was not calibrated on measurements."""
        if _ATTRIBUTE not in attributes:
            return None
        document = json.loads(attributes[_ATTRIBUTE])
        return cls(document["radius_km"], [CalibrationSite(**site) for site in document["sites"]])

    def to_attributes(self) -> dict[str, str]:
        return {_ATTRIBUTE: json.dumps(asdict(self), allow_nan=False)}

    def lines(self) -> list[str]:
        """Describe the calibration's errors for a build's output."""
        if len(self.sites) < LEAST_TO_LEAVE_OUT:
            names = " and ".join(site.name for site in self.sites)
            return [f"Calibrated on {names}. The error away from a site takes {LEAST_TO_LEAVE_OUT} sites to measure."]
        return [
            "The error of the mean speed at each site, when it is left out of the calibration:",
            *(
                f"  {site.name} at {site.height:g} m: {site.left_out_error_percent:+.1f} % "
                f"(uncalibrated {site.uncalibrated_error_percent:+.1f} %)"
                for site in self.sites
            ),
        ]
