"""All that a validation finds, and what it warns of. The fields are the keys of its JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from windatlas.core.options import table_option
from windatlas.core.timeaxis import DAY, HOUR, describe_step
from windatlas.published.atlas import grid_of
from windatlas.published.selection import cells_at
from windatlas.published.series import CalibrationSites
from windatlas.stations import WEAK_CORRELATION, Provenance, TimeLag
from windatlas.studies.survey.climate import Turbulence, missing_months, turbulence
from windatlas.studies.validation import comparison
from windatlas.studies.validation.comparison import (
    ConcurrentMeans,
    PairedSite,
    Profiles,
    Roses,
    Statistics,
    list_heights,
)
from windatlas.studies.validation.long_term import (
    AtHub,
    CorrectionOptions,
    Hub,
    LongTermCorrection,
    can_correct,
    long_term,
    why_no_correction,
)

_SAME_SITE_KM = 1  # a place may be typed with two decimals
_LONG_TERM_YEARS = 10
_WRONG_VANE_DEGREES = 20


@dataclass(frozen=True)
class ComparedCell:
    """The centre of the atlas's cell, and its distance from the site."""

    latitude: float
    longitude: float
    distance_km: float


@dataclass(frozen=True)
class ConcurrentPeriod:
    """The first and last step that both records have, and the span that each value is a mean over."""

    start: str
    end: str
    step_seconds: int
    averaged_over_seconds: int


@dataclass(frozen=True)
class SiteValidation(Provenance):
    """All that is found at one site.

    A finding that the records cannot support is None. One that names no height is at the main height.
    """

    cell: ComparedCell
    main_height: float
    concurrent: ConcurrentPeriod
    statistics: list[Statistics]
    time_lag: TimeLag | None
    profile: Profiles | None
    means: ConcurrentMeans
    wind_roses: Roses | None
    long_term: LongTermCorrection | None
    hub: Hub | None
    turbulence: Turbulence | None  # as measured, in detail at the height nearest to the hub or the main height
    cautions: list[str]

    @property
    def main_statistics(self) -> Statistics:
        return next(statistics for statistics in self.statistics if statistics.height == self.main_height)


@dataclass(frozen=True)
class AllSites:
    """The bias over all sites, each of which counts once, at its main height."""

    mean_bias_percent: float
    bias_deviation_percent: float


def validate_site(site: PairedSite, options: CorrectionOptions, at_hub: AtHub | None = None) -> SiteValidation:
    """Compare one site with the atlas, correct it to the long term, and list the cautions."""
    main, cell, axis = site.main, site.place.cell, site.steps.axis
    concurrent_steps = np.flatnonzero(main.concurrent)
    statistics = {pair: comparison.statistics(pair) for pair in site.pairs.values()}
    lag = comparison.time_lag(site)
    return SiteValidation(
        **vars(site.station.provenance()),
        cell=ComparedCell(cell.latitude, cell.longitude, cell.distance_km),
        main_height=main.height,
        concurrent=ConcurrentPeriod(
            start=axis.stamp(int(concurrent_steps[0])),
            end=axis.stamp(int(concurrent_steps[-1])),
            step_seconds=axis.step,
            averaged_over_seconds=int(site.steps.width),
        ),
        statistics=list(statistics.values()),
        time_lag=lag,
        profile=comparison.mean_profiles(site),
        means=comparison.concurrent_means(main),
        wind_roses=comparison.concurrent_roses(main),
        long_term=long_term(site, options),
        hub=at_hub.findings if at_hub else None,
        turbulence=turbulence(site.station, near=at_hub.series.height if at_hub else main.height),
        cautions=[
            *_independence_cautions(site),
            *_comparison_cautions(site, statistics[main], lag),
            *_correction_cautions(site),
            *(at_hub.cautions if at_hub else []),
        ],
    )


def all_sites(sites: Sequence[SiteValidation]) -> AllSites | None:
    """Average the sites' bias; None for a single site."""
    if len(sites) < 2:
        return None
    bias = np.array([site.main_statistics.bias_percent for site in sites])
    return AllSites(mean_bias_percent=bias.mean(), bias_deviation_percent=bias.std(ddof=1))


def _independence_cautions(site: PairedSite) -> Iterator[str]:
    """Warn if the atlas was calibrated here. Names are free text, so a site is known by its place or its cell."""
    place = site.place
    calibration = CalibrationSites.from_attributes(place.atlas.layers.attrs)
    for used in calibration.sites if calibration else []:
        row, column, inside = cells_at(grid_of(place.atlas), np.array(used.longitude), np.array(used.latitude))
        distance = used.distance_km(*place.asked)
        if distance < _SAME_SITE_KM or (inside and (int(row), int(column)) == (place.cell.row, place.cell.column)):
            error = used.left_out_error_percent
            yield (
                f"The atlas was calibrated on {used.name}, {distance:.1f} km from here, so this is no independent "
                "test and flatters it."
                + ("" if error is None else f" With that site left out, the error of its mean was {error:+.1f} %.")
            )
        elif used.name.casefold() == site.station.name.casefold():
            yield (
                f"The atlas was calibrated on a site of this name, {distance:.1f} km from here. If those are the "
                "same measurements, this is no independent test, and one of the places is wrong."
            )


def _comparison_cautions(site: PairedSite, main: Statistics, lag: TimeLag | None) -> Iterator[str]:
    left_out = [height for height in site.station.heights if height not in site.pairs]
    if left_out:
        yield f"Not compared: {list_heights(left_out)} m, outside the atlas's heights or without concurrent steps."
    if lag and lag.is_suspect:
        yield (
            f"The speeds agree best (r {lag.r:.3f}, against {main.r:.3f}) with the measurements moved "
            f"{abs(lag.hours):g} h {'earlier' if lag.hours > 0 else 'later'}. Nothing was moved. Such a lag "
            f"is nearly always a clock: check {table_option('time_zone')} and {table_option('stamp')}, and the stamps "
            "of the atlas's source."
        )
    if main.r < WEAK_CORRELATION:
        yield f"With r only {main.r:.2f}, the atlas says little about this site. Check the place and the dates."
    if abs(main.direction_bias) > _WRONG_VANE_DEGREES:
        yield (
            f"The directions differ by {abs(main.direction_bias):.0f}° on average. Check the vane's north: "
            "the long-term directions follow the vane."
        )


def _correction_cautions(site: PairedSite) -> Iterator[str]:
    main, axis = site.main, site.steps.axis
    if not can_correct(main):
        yield why_no_correction(main)
        return
    missing = missing_months(axis, main.concurrent)
    if missing:
        yield (
            f"The concurrent steps lack {len(missing)} of the 12 calendar months, so the long-term climate may "
            "have a seasonal error that cross-validation cannot see."
        )
    years = np.isfinite(main.atlas.speed).sum() * axis.step / (365.25 * DAY)
    if years < 0.99 * _LONG_TERM_YEARS:  # ten calendar years may be a leap day short
        yield f"The atlas holds {years:.1f} years; a long-term climate should rest on {_LONG_TERM_YEARS} or more."
    if site.steps.width > HOUR:
        yield (
            f"The corrected speeds are means over {describe_step(int(site.steps.width))}, so their "
            "distribution is too narrow and their power density too low."
        )
