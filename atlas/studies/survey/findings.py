"""All that a survey finds at one site. The fields are the keys of `survey --json`."""

from dataclasses import dataclass

from windatlas.stations import Provenance, Station
from windatlas.studies.footprint.findings import Footprint
from windatlas.studies.survey.climate import (
    Availability,
    MeasuredClimate,
    WholeYear,
    availability,
    measured_climate,
    whole_year,
)
from windatlas.studies.survey.diurnal import Diurnal, Fetch, diurnal, fetch
from windatlas.studies.survey.gustiness import Gusts, Turbulence, gusts, turbulence
from windatlas.studies.survey.profile import Shear, Veer, mean_shear, mean_veer
from windatlas.studies.survey.waves import wave_footprint
from windatlas.studies.window_limits import WindowLimits


@dataclass(frozen=True)
class SiteSurvey(Provenance):
    """A finding that the record cannot support is None."""

    main_height: float | None = None
    availability: Availability | None = None
    distributions: list[MeasuredClimate] | None = None
    whole_year: WholeYear | None = None
    shear: Shear | None = None
    veer: Veer | None = None
    turbulence: Turbulence | None = None
    gusts: list[Gusts] | None = None
    diurnal: Diurnal | None = None
    fetch: Fetch | None = None
    waves: Footprint | None = None

    @property
    def main_climate(self) -> MeasuredClimate | None:
        return next((climate for climate in self.distributions or [] if climate.height == self.main_height), None)

    @property
    def main_availability(self) -> float | None:
        """The share of the steps with a valid speed at the main height."""
        if self.availability is None or self.main_height is None:
            return None
        return float(self.availability.overall[self.availability.heights.index(self.main_height)])

    @property
    def main_missing_months(self) -> int:
        """How many calendar months the main height lacks."""
        if self.whole_year is None or self.main_height is None:
            return 0
        return len(self.whole_year.missing_months[self.whole_year.heights.index(self.main_height)])

    @property
    def main_gusts(self) -> Gusts | None:
        """Those nearest to the main height, which may have none itself."""
        main_height = self.main_height
        if self.gusts is None or main_height is None:
            return None
        return min(self.gusts, key=lambda level: abs(level.height - main_height))


def survey_site(station: Station, windows: WindowLimits) -> SiteSurvey:
    if not station.heights:  # a wave buoy without wind
        return SiteSurvey(**vars(station.provenance()), waves=wave_footprint(station, windows))
    return SiteSurvey(
        **vars(station.provenance()),
        main_height=station.main.height,
        availability=availability(station),
        distributions=[measured_climate(station, height) for height in station.heights],
        whole_year=whole_year(station),
        shear=mean_shear(station),
        veer=mean_veer(station),
        turbulence=turbulence(station),
        gusts=gusts(station),
        diurnal=diurnal(station),
        fetch=fetch(station),
        waves=wave_footprint(station, windows),
    )
