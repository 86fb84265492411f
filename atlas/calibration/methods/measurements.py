"""Calibrate on masts and lidars: fit at each, and spread the fits by distance. `calibration.sites` has the parts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from windatlas.calibration.calibrator import Calibrator, ExtractView, Probe, ReferenceFiles, Tile
from windatlas.calibration.methods import refined, weibull
from windatlas.calibration.sites import (
    FittedSite,
    Fitter,
    MeasuredSite,
    PlacedSite,
    SiteFit,
    SourceExtent,
    fit_site,
    height_cautions,
    place,
    reach_cautions,
    read_campaign,
    require_shear,
    spread_fits,
)
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import REAL_CALENDAR
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid
from windatlas.layers import declaration
from windatlas.layers.declaration import Layer
from windatlas.published.series import LEAST_TO_LEAVE_OUT, CalibrationSite, CalibrationSites
from windatlas.science import profile
from windatlas.science.climate import Transform
from windatlas.science.refined import SECTORS
from windatlas.settings import Settings
from windatlas.sources.quantities.recipe import Input, InputSpec

DEFAULT_RADIUS = 50.0  # km

_NOT_OF_A_MIX = ("calibration_error", "calibration_pairs")
WEIGHT = Layer(
    name="calibration_weight",
    title="Weight of the measured sites",
    units="1",
    method=(
        "The share of the sites' corrections that a cell gets: 1 in the cell of a site, and (1 - (d / radius)^2)^2 "
        "at the distance d from the nearest. At 0 the cell is not calibrated."
    ),
    compute=lambda fit, _: fit.weight,
    needs=(declaration.REFERENCE,),
    made_from="calibration",
    palette="cividis",
)
LAYERS = [WEIGHT]


@dataclass(frozen=True, kw_only=True)
class Method(Calibrator):
    """The calibration on masts and lidars.

    Each step hands its sites on to the next, and the measurements are dropped before it goes to the workers.
    """

    lineage: ClassVar = "calibrated on measurements, whose corrections fade with the distance from their sites"
    layers: ClassVar = LAYERS

    fitter: Fitter
    radius: float  # km
    source: SourceExtent
    files: ReferenceFiles
    unusable: Mapping[str, str]  # the reason, by name
    heights: tuple[float, ...] = ()
    sensors_in_only_cell: tuple[float, ...] = ()  # their heights, where the atlas has one cell
    measured: Sequence[MeasuredSite] = ()
    placed: Mapping[str, PlacedSite] = field(default_factory=dict)  # by the role of the source's extract there
    fits: Sequence[SiteFit] = ()
    summary: CalibrationSites | None = None

    @classmethod
    def inputs(cls, settings: Settings) -> list[InputSpec]:
        if settings.source.kind == "pressure":
            raise InputError(
                "Wind from pressure cannot be calibrated on measurements. Use a source with wind, or remove "
                "[reference] and correct each site to the long term with `windatlas validate`."
            )
        return []

    @classmethod
    def plan(cls, settings: Settings, inputs: Mapping[str, Input]) -> Self:
        assert settings.reference
        source, calibration = inputs["source"], settings.calibration
        if source.axis.calendar != REAL_CALENDAR:
            raise InputError(
                f"The source's {source.axis.calendar} calendar is that of a climate model, whose days cannot be paired "
                "with measurements. Use a reanalysis as the source."
            )
        weibull.require_direction(calibration.sectors, source)
        is_refined, sectors = calibration.method == "refined", calibration.sectors
        if is_refined and sectors == 1 and source.has_direction:
            sectors = SECTORS
        campaign = read_campaign(settings.reference)
        return cls(
            fitter=Fitter(is_refined, sectors, settings.layers.weibull_fit),
            radius=settings.reference.radius or DEFAULT_RADIUS,
            source=SourceExtent.of(source),
            files=campaign.files,
            unusable=campaign.unusable,
            measured=campaign.sites,
        )

    def layers_to_make(self) -> Sequence[Layer]:
        of_fit = refined.LAYERS if self.fitter.is_refined else weibull.LAYERS
        return [*(layer for layer in of_fit if layer.name not in _NOT_OF_A_MIX), *self.layers]

    def sector_count(self) -> int:
        return self.fitter.sectors

    def reference_files(self) -> ReferenceFiles:
        return self.files

    def for_atlas(self, grid: Grid, heights: tuple[float, ...]) -> tuple[Self, list[str]]:
        placed, unusable = {}, dict(self.unusable)
        for number, site in enumerate(self.measured, 1):
            try:
                placed[f"source at site {number}"] = place(site, self.source, grid, heights, self.radius)
            except InputError as error:
                unusable[site.name] = str(error)
        if not placed:
            raise _none_usable(unusable)
        require_shear(self.source, list(placed.values()), grid, heights)
        notes = _not_used(unusable) + reach_cautions(list(placed.values()), self.radius)
        notes += [caution for site in placed.values() for caution in height_cautions(site.measured, heights)]
        within = [site for site in placed.values() if site.km_outside == 0 and grid.whole.size == 1]
        sensors = tuple(height for site in within for height in site.measured.heights)
        planned = replace(self, heights=heights, sensors_in_only_cell=sensors)
        return replace(planned, measured=(), placed=placed, unusable=unusable), notes

    def extrapolated(self, heights: tuple[float, ...], of_source: tuple[float, ...]) -> tuple[float, ...]:
        """Count the sensors' heights only for an atlas that is the site's own cell, since corrections fade."""
        return profile.heights_outside(self.sensors_in_only_cell, of_source) if self.sensors_in_only_cell else of_source

    def probes(self) -> Mapping[str, Probe]:
        return {role: site.probe for role, site in self.placed.items()}

    def learn(self, extracts: Mapping[str, ExtractView]) -> tuple[Self, list[str]]:
        fitted, unusable = [], {}
        for role, site in self.placed.items():
            try:
                fitted.append(fit_site(site, extracts.get(role), self.source, self.fitter, self.heights))
            except InputError as error:
                unusable[site.measured.name] = str(error)
        if not fitted:
            raise _none_usable({**self.unusable, **unusable})
        notes = _not_used(unusable)
        notes += [f"Site {site.placed.measured.name}: {caution}" for site in fitted for caution in site.cautions]
        summary = CalibrationSites(self.radius, [self._summarise(site, fitted) for site in fitted])
        fits = [SiteFit(site.placed.anchor, site.fits) for site in fitted]
        return replace(self, placed={}, fits=fits, summary=summary), notes

    def _summarise(self, site: FittedSite, sites: Sequence[FittedSite]) -> CalibrationSite:
        """Describe a site, with the error that an atlas of the other sites would have in its cell."""
        measured, anchor, height = site.placed.measured, site.placed.anchor, site.main.measured.height
        summary = CalibrationSite(measured.name, *measured.position, list(site.fits), height)
        if len(sites) < LEAST_TO_LEAVE_OUT:
            return summary
        others = [SiteFit(other.placed.anchor, other.fits) for other in sites if other is not site]
        transform = spread_fits(others, np.array([anchor.longitude]), np.array([anchor.latitude]), height, self.radius)
        return replace(
            summary,
            left_out_error_percent=site.main.error_percent(transform),
            uncalibrated_error_percent=site.main.error_percent(None),
        )

    def sites(self) -> CalibrationSites | None:
        return self.summary

    def fit(self, tile: Tile, height: int) -> Transform:
        longitude, latitude = crs_.convert(tile.x, tile.y, tile.crs, crs_.LONLAT)
        return spread_fits(self.fits, longitude, latitude, self.heights[height], self.radius)


def _not_used(reasons: Mapping[str, str]) -> list[str]:
    return [f"Site {name} is not used. {reason}" for name, reason in reasons.items()]


def _none_usable(reasons: Mapping[str, str]) -> InputError:
    lines = [f"  {name}: {reason}" for name, reason in reasons.items()]
    return InputError("\n".join(["No site of the reference can be used for the calibration.", *lines]))
