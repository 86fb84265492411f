"""An atlas against one site's measurements, and that site's long-term climate."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, HOUR, REAL_CALENDAR, describe_step
from windatlas.science.calibration import MIN_PAIRS
from windatlas.science.windows import LEAST_COVER
from windatlas.store.atlas import Atlas, axis_of
from windatlas.store.series import WindSeries
from windatlas.studies.findings import Finding
from windatlas.studies.place import Place
from windatlas.studies.survey.climate import missing_months
from windatlas.studies.survey.pairing import Sampling, common_steps
from windatlas.studies.survey.profile import PROFILE_SHARE
from windatlas.studies.survey.station import Station, main_height, well_covered
from windatlas.studies.validation import comparison, long_term
from windatlas.studies.validation.comparison import Pair
from windatlas.studies.validation.long_term import Choice

MIN_CONCURRENT = 10
_WEAK_CORRELATION = 0.7
_LONG_TERM_YEARS = 10
_WRONG_VANE = 20  # degrees


def check_comparable(atlas: Atlas) -> None:
    if (calendar := axis_of(atlas).calendar) != REAL_CALENDAR:
        raise InputError(f"The atlas's {calendar} calendar has no real days to compare. Use one from a reanalysis.")
    if not atlas.has_series:
        raise InputError(f"{atlas.url} has no series to compare. Build it with series.store = true.")


def _listed(heights: list[float]) -> str:
    return ", ".join(f"{height:g}" for height in heights)


class SiteValidation:
    """`pairs` holds the measured heights that lie within the atlas's and have concurrent steps."""

    def __init__(self, atlas: Atlas, station: Station, choice: Choice) -> None:
        station.measurements.require_zone()
        if station.position is None:
            raise InputError(f"{station.name} does not say where it is. Give --lat and --lon.")
        self.station, self.position = station, station.position
        self._places = {height: Place.of(atlas, *self.position, height) for height in self._heights_within(atlas)}
        self._clocks = Sampling.of_atlas(atlas), Sampling.of_station(station)
        self._steps = common_steps(*self._clocks)
        pairs = {height: self._pair(height) for height in self._places}
        self.pairs = {height: pair for height, pair in pairs.items() if pair.count >= MIN_CONCURRENT}
        if not self.pairs:
            raise InputError(
                f"The atlas covers {self._clocks[0].axis} and {station.name} {station.axis}: they have "
                f"{max(pair.count for pair in pairs.values()) or 'no'} steps in common, and a comparison needs "
                f"{MIN_CONCURRENT}. Build the atlas for a period that includes the measurements, or check their dates "
                f"and gaps: a step counts where {100 * LEAST_COVER:.0f} % of it was measured."
            )
        self._counts = {height: pair.count for height, pair in self.pairs.items()}
        self.main = self.pairs[main_height(self._counts, station.asked_height, station.name)]
        self.place = self._places[self.main.atlas.height]
        self.choice = choice.possible_for(self.main)

    def _heights_within(self, atlas: Atlas) -> list[float]:
        stored, station = atlas.layers["height"].values, self.station
        if not station.heights:
            raise InputError(f"{station.name} has no wind speed to compare. Check it with `windatlas inspect`.")
        within = [height for height in station.heights if stored[0] * (1 - 1e-7) <= height <= stored[-1] * (1 + 1e-7)]
        if not within:
            raise InputError(
                f"{station.name} measures at {_listed(station.heights)} m, outside the atlas's "
                f"{_listed(stored.tolist())} m. Add the measured heights to `heights` (a source with one level also "
                "needs source.shear_exponent), and build with --overwrite."
            )
        return within

    def _series(self, height: float) -> tuple[WindSeries, WindSeries]:
        return self._places[height].stored_series(), self.station.series(height)

    def _pair(self, height: float) -> Pair:
        return Pair(
            *(clock.bring(own, self._steps) for clock, own in zip(self._clocks, self._series(height), strict=True))
        )

    @cached_property
    def corrected(self) -> WindSeries:
        """The long-term series at the main height."""
        if not long_term.can_correct(self.main):
            raise InputError(f"{self.station.name}: {self._too_short()} Give a longer record.")
        return long_term.correct(self.main, self.choice).series

    def _too_short(self) -> str:
        return (
            f"A long-term correction needs {MIN_PAIRS} concurrent steps whose speeds vary, and there are "
            f"{self.main.count}."
        )

    @cached_property
    def finding(self) -> Finding:
        main, height = self.main, self.main.atlas.height
        steps, cell = np.flatnonzero(main.concurrent), self.place.cell
        found = self.station.record() | {
            "cell": {"latitude": cell.latitude, "longitude": cell.longitude, "distance_km": cell.distance_km},
            "main_height": height,
            "concurrent": {
                "start": main.atlas.axis.stamp(int(steps[0])),
                "end": main.atlas.axis.stamp(int(steps[-1])),
                "step_seconds": self._steps.axis.step,
                "averaged_over_seconds": int(self._steps.width),
            },
            "statistics": [comparison.statistics(pair) for pair in self.pairs.values()],
            "time_lag": comparison.time_lag(*self._series(height), self._clocks, self._steps),
            "profile": comparison.profile([self.pairs[own] for own in well_covered(self._counts, PROFILE_SHARE)]),
            "means": comparison.means(main),
            "wind_roses": comparison.roses(main),
            "long_term": long_term.long_term(list(self.pairs.values()), main, self.choice),
        }
        return found | {"cautions": [*self._comparison_cautions(found), *self._correction_cautions()]}

    def _comparison_cautions(self, found: Finding) -> Iterator[str]:
        main, lag = comparison.statistics(self.main), found["time_lag"]
        if left := [height for height in self.station.heights if height not in self.pairs]:
            yield f"Not compared: {_listed(left)} m, outside the atlas's heights or without concurrent steps."
        if lag and lag["is_suspect"]:
            yield (
                f"The speeds agree best (r {lag['r']:.3f}, against {main['r']:.3f}) with the measurements moved "
                f"{abs(lag['hours']):g} h {'earlier' if lag['hours'] > 0 else 'later'}. Nothing was moved. Such a lag "
                "is nearly always a clock: check --time-zone and --stamp, and the stamps of the atlas's source."
            )
        if main["r"] < _WEAK_CORRELATION:
            yield f"With r only {main['r']:.2f}, the atlas says little about this site. Check the place and the dates."
        if abs(main["direction_bias"]) > _WRONG_VANE:
            yield (
                f"The directions differ by {abs(main['direction_bias']):.0f}° on average. Check the vane's north: "
                "the long-term directions follow the vane."
            )

    def _correction_cautions(self) -> Iterator[str]:
        axis = self.main.atlas.axis
        if not long_term.can_correct(self.main):
            yield self._too_short()
            return
        if missing := missing_months(axis, self.main.concurrent):
            yield (
                f"The concurrent steps lack {len(missing)} of the 12 calendar months, so the long-term climate may "
                "have a seasonal error that cross-validation cannot see."
            )
        if (years := np.isfinite(self.main.atlas.speed).sum() * axis.step / (365.25 * DAY)) < 0.99 * _LONG_TERM_YEARS:
            yield f"The atlas holds {years:.1f} years; a long-term climate should rest on {_LONG_TERM_YEARS} or more."
        if self._steps.width > HOUR:
            yield (
                f"The corrected speeds are means over {describe_step(int(self._steps.width))}, so their "
                "distribution is too narrow and their power density too low."
            )
