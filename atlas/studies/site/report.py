"""The report on one place. A new section is a function of a `Place`, listed in `_sections`."""

import os
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from windatlas.exports.netcdf import series_dataset
from windatlas.render import wording
from windatlas.render.output import output_file
from windatlas.render.page import Caution, Page, Section
from windatlas.store.atlas import Atlas
from windatlas.studies.place import Place
from windatlas.studies.site import findings as analysis
from windatlas.studies.site import summary
from windatlas.studies.window_limits import USUAL_LIMITS, WindowLimits

if TYPE_CHECKING:
    import xarray as xr


def _sections() -> list[Callable[[Place], Section | None]]:
    from windatlas.studies.site.sections import basis, climate, confidence, operation, sea, shear, storms

    return [
        climate.distribution,
        shear.profile,
        climate.cycles,
        climate.years,
        confidence.mean_limits,
        storms.extremes,
        storms.worst,
        storms.gusts,
        operation.spells,
        operation.energy,
        confidence.energy_exceedance,
        sea.fetch,
        sea.wave_footprint,
        sea.weather_windows,
        basis.other_layers,
        basis.method,
        basis.sources,
        basis.limits,
    ]


class Site:
    """The wind at one place and height. `print` shows its key figures."""

    def __init__(
        self,
        atlas: Atlas,
        latitude: float,
        longitude: float,
        height: float | None = None,
        turbine: str | os.PathLike[str] | None = None,
        windows: WindowLimits = USUAL_LIMITS,
    ) -> None:
        curve = None
        if turbine is not None:
            from windatlas.tables.power_curves import load_power_curve

            curve = load_power_curve(os.fspath(turbine))
        self._place = Place.of(atlas, latitude, longitude, height, curve, windows)

    def __repr__(self) -> str:
        return summary.text(self._place)

    @property
    def layers(self) -> "xr.Dataset":
        """Every layer, at this place and height."""
        return self._place.layers

    @cached_property
    def series(self) -> "xr.Dataset":
        """Speed and direction over time."""
        import xarray as xr

        place = self._place
        stored = series_dataset(place.stored_series(), place.cell.latitude, place.cell.longitude, place.layers.attrs)
        return xr.decode_cf(stored)

    def to_dict(self) -> dict[str, Any]:
        """What `windatlas site --json` prints, with NaN for its nulls."""
        return analysis.document(self._place)

    def html(self) -> str:
        place = self._place
        return Page(
            f"Wind at {wording.position(*place.asked)}, {place.height:g} m",
            f"{place.layers.attrs['title']}, {place.axis}",
            summary.key_figures(place),
            [section for make in _sections() if (section := make(place))],
            [summary.cell_used(place), *map(Caution, summary.description(place))],
        ).html()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report as one self-contained HTML page."""
        file, _ = output_file(path, (".html", ".htm"))
        file.replace(self.html().encode())
