"""All that is worked out for a place beyond its layers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from windatlas.core.errors import warn
from windatlas.render.wording import one_line, position
from windatlas.science.energy import PowerCurve, annual_energy
from windatlas.studies.extrapolation import extrapolated_heights
from windatlas.studies.findings import as_document
from windatlas.studies.footprint.findings import AnyFootprint
from windatlas.studies.place import Place
from windatlas.studies.site.allowances import Allowances
from windatlas.studies.site.assessment import Assessment, assess
from windatlas.studies.site.confidence import Confidence, confidence_of_means
from windatlas.studies.site.design_wind import DesignWind, design_wind
from windatlas.studies.site.exceedance import Exceedance, energy_exceedance
from windatlas.studies.site.operation import Energy, Spells, calms_and_storms, gross_energy
from windatlas.studies.site.shear import Shear, shear_and_veer
from windatlas.studies.site.storms import Extremes, extreme_winds
from windatlas.studies.site.turbine_years import TurbineYears, stored_capacity_factor, turbine_years
from windatlas.studies.site.waves import wave_footprint
from windatlas.studies.window_limits import WindowLimits
from windatlas.tables.power_curves import Turbine, check_rotor


@dataclass(frozen=True, eq=False)
class SiteFindings:
    """Each is worked out, and warns, when it is first used. It is None where the atlas cannot support it."""

    place: Place
    turbine: Turbine | None
    window_limits: WindowLimits
    allowances: Allowances
    given_name: str | None = None
    has_default_height: bool = False

    @property
    def is_named(self) -> bool:
        return bool(one_line(str(self.given_name or "")))

    @property
    def name(self) -> str:
        """The user's, or else the position."""
        return one_line(str(self.given_name)) if self.is_named else f"Site at {position(*self.place.asked)}"

    @property
    def curve(self) -> PowerCurve | None:
        return self.turbine.curve if self.turbine else None

    @cached_property
    def shear(self) -> Shear | None:
        return shear_and_veer(self.place)

    @cached_property
    def spells(self) -> list[Spells] | None:
        return calms_and_storms(self.place.series) if self.place.series else None

    @cached_property
    def energy(self) -> Energy | None:
        return gross_energy(self.place, self.curve) if self.curve else None

    @cached_property
    def turbine_years(self) -> list[TurbineYears]:
        return turbine_years(self.place, self.curve, self.energy)

    @cached_property
    def rotor_warning(self) -> str | None:
        """For the turbine that is assessed."""
        if not self.turbine_years:
            return None
        return check_rotor(self.turbine or self.turbine_years[0].turbine, self.place.height)

    @cached_property
    def exceedance(self) -> Exceedance | None:
        return energy_exceedance(self.place, self.turbine_years)

    @cached_property
    def assessment(self) -> Assessment | None:
        """Of the turbine that was asked for, or else of the atlas's first."""
        if not self.turbine_years:
            return None
        assessment = assess(self.place, self.turbine_years[0], self.allowances)
        for warning in assessment.warnings:
            warn(warning)
        return assessment

    @property
    def capacity_factor(self) -> float:
        """Gross, of the turbine that is assessed."""
        assessed = self.turbine_years[0]
        if self.energy is None:
            return stored_capacity_factor(self.place, assessed.turbine)
        return assessed.p50 / float(annual_energy(self.energy.rated_power))

    @cached_property
    def design_wind(self) -> DesignWind:
        return design_wind(self.place)

    @cached_property
    def confidence(self) -> Confidence:
        return confidence_of_means(self.place)

    @cached_property
    def extremes(self) -> Extremes:
        return extreme_winds(self.place)

    @cached_property
    def waves(self) -> AnyFootprint | None:
        return wave_footprint(self.place, self.window_limits)

    def document(self) -> dict[str, Any]:
        """What `site --json` prints. Layers stand among the other keys, so none may have such a key as its name."""
        place = self.place
        layers, axis = place.layers, place.axis
        return {
            "atlas": place.atlas.name,
            "latitude": place.cell.latitude,
            "longitude": place.cell.longitude,
            "height": place.height,
            "height_is_interpolated": place.is_interpolated,
            "height_is_extrapolated": place.is_extrapolated,
            "extrapolated_heights": extrapolated_heights(place.atlas.layers),
            "requested": place.asked._asdict(),
            "cell": {"row": place.cell.row, "column": place.cell.column},
            "distance_km": place.cell.distance_km,
            "start": axis.stamp(0),
            "end": axis.stamp(axis.count - 1),
            "step_seconds": axis.step,
            "calendar": axis.calendar,
            "largest_wind_speed": place.largest_speed,
            **{str(name): layer.values.tolist() for name, layer in layers.data_vars.items()},
            "shear": as_document(self.shear),
            "spells": as_document(self.spells),
            "energy": as_document(self.energy),
            "energy_exceedance": as_document(self.exceedance),
            "energy_assessment": as_document(self.assessment),
            "rotor_warning": self.rotor_warning,
            "limits": as_document(self.confidence),
            "extremes": as_document(self.extremes),
            "design_wind": as_document(self.design_wind),
            "waves": as_document(self.waves),
            "coordinates": {name: layers[name].values.tolist() for name in layers.sizes},
            "dimensions": {name: list(layer.dims) for name, layer in layers.data_vars.items()},
            "units": {name: layer.attrs.get("units") for name, layer in layers.data_vars.items()},
        }
