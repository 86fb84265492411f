"""What measurements say by themselves. A new finding is a function of a `Station`, listed in FINDINGS."""

from collections.abc import Callable
from typing import Any

from windatlas.studies.findings import Finding
from windatlas.studies.survey import climate, gustiness, profile
from windatlas.studies.survey.station import Station
from windatlas.studies.survey.waves import waves
from windatlas.studies.window_limits import USUAL_LIMITS, WindowLimits


def _of_wind(find: Callable[[Station], Any]) -> Callable[[Station], Any]:
    """A wave buoy may have no wind."""
    return lambda station: find(station) if station.heights else None


# By their key in the JSON. Each gives None where the record cannot support it.
FINDINGS: dict[str, Callable[[Station], Any]] = {
    "main_height": _of_wind(lambda station: station.main.height),
    "availability": _of_wind(climate.availability),
    "distributions": _of_wind(climate.distributions),
    "whole_year": _of_wind(climate.whole_year),
    "shear": _of_wind(profile.shear),
    "veer": _of_wind(profile.veer),
    "turbulence": _of_wind(gustiness.turbulence),
    "gusts": _of_wind(gustiness.gusts),
    "diurnal": _of_wind(climate.diurnal),
    "fetch": _of_wind(climate.fetch),
}


def survey_site(station: Station, windows: WindowLimits = USUAL_LIMITS) -> Finding:
    return (
        station.record() | {name: find(station) for name, find in FINDINGS.items()} | {"waves": waves(station, windows)}
    )
