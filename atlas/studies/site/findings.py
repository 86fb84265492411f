"""All that is worked out for a place beyond its layers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from windatlas.science.energy import PowerCurve
from windatlas.studies.findings import as_document
from windatlas.studies.footprint.findings import AnyFootprint
from windatlas.studies.place import Place
from windatlas.studies.site.confidence import Confidence, confidence_of_means
from windatlas.studies.site.exceedance import Exceedance, energy_exceedance
from windatlas.studies.site.operation import Energy, Spells, calms_and_storms, gross_energy
from windatlas.studies.site.shear import Shear, shear_and_veer
from windatlas.studies.site.storms import Extremes, extreme_winds
from windatlas.studies.site.waves import wave_footprint
from windatlas.studies.window_limits import WindowLimits


@dataclass(frozen=True, eq=False)
class SiteFindings:
    """Each is worked out, and warns, when it is first used. It is None where the atlas cannot support it."""

    place: Place
    turbine: PowerCurve | None
    window_limits: WindowLimits

    @cached_property
    def shear(self) -> Shear | None:
        return shear_and_veer(self.place)

    @cached_property
    def spells(self) -> list[Spells] | None:
        return calms_and_storms(self.place.series) if self.place.series else None

    @cached_property
    def energy(self) -> Energy | None:
        return gross_energy(self.place, self.turbine) if self.turbine else None

    @cached_property
    def exceedance(self) -> Exceedance | None:
        return energy_exceedance(self.place, self.turbine, self.energy)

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
            "limits": as_document(self.confidence),
            "extremes": as_document(self.extremes),
            "waves": as_document(self.waves),
            "coordinates": {name: layers[name].values.tolist() for name in layers.sizes},
            "dimensions": {name: list(layer.dims) for name, layer in layers.data_vars.items()},
            "units": {name: layer.attrs.get("units") for name, layer in layers.data_vars.items()},
        }
