"""The measured sites that an atlas was calibrated on, as it stores them."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

from windatlas.geo import crs as crs_

ATTRIBUTE = "calibration_sites"
LEAST_TO_LEAVE_OUT = 3


@dataclass(frozen=True)
class CalibrationSite:
    """The errors are those of the mean speed at `height`, in percent; None with too few sites to leave one out."""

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
    radius_km: float
    sites: list[CalibrationSite]

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, Any]) -> Self | None:
        """None for an atlas that was not calibrated on measurements."""
        if ATTRIBUTE not in attributes:
            return None
        document = json.loads(attributes[ATTRIBUTE])
        return cls(document["radius_km"], [CalibrationSite(**site) for site in document["sites"]])

    def to_attributes(self) -> dict[str, str]:
        return {ATTRIBUTE: json.dumps(asdict(self), allow_nan=False)}

    def lines(self) -> list[str]:
        """For a build's output."""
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
