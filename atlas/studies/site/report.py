"""The report on one place, as `windatlas.site` returns it."""

import os
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from windatlas.core.notebook import ShownInNotebooks
from windatlas.exports.netcdf import series_dataset
from windatlas.published.atlas import Atlas
from windatlas.render.page import output_file
from windatlas.studies.energy import Allowances
from windatlas.studies.place import Place
from windatlas.studies.site import summary
from windatlas.studies.site.findings import SiteFindings, chosen_turbine, series_frame
from windatlas.studies.window_limits import USUAL_LIMITS, WindowLimits


class Site(ShownInNotebooks):
    """The wind at one place and height. `print` shows its key figures."""

    def __init__(
        self,
        atlas: Atlas,
        latitude: float,
        longitude: float,
        height: float | None = None,
        turbine: str | os.PathLike[str] | None = None,
        windows: WindowLimits = USUAL_LIMITS,
        *,
        losses: float | None = None,
        uncertainty: float | None = None,
        name: str | None = None,
    ) -> None:
        allowances = Allowances(losses, uncertainty)
        self._place = Place.of(atlas, latitude, longitude, height)
        chosen = chosen_turbine(self._place, turbine, allowances)
        self._findings = SiteFindings(self._place, chosen, windows, allowances, name, height is None)

    def __repr__(self) -> str:
        self._place.read_all()
        return summary.text(self._findings)

    @property
    def layers(self) -> xr.Dataset:
        """Every layer, at this place and height."""
        return self._findings.place.layers

    @cached_property
    def series(self) -> xr.Dataset:
        """Speed and direction over time."""
        place = self._place
        attributes = place.atlas.layers.attrs  # those of the place's own layers would have them all read
        encoded = series_dataset(place.stored_series(), place.cell.latitude, place.cell.longitude, attributes)
        return xr.decode_cf(encoded)

    def to_dataframe(self, *, waves: bool = True) -> pd.DataFrame:
        """The wind and any waves, by time in UTC. Where their time steps differ, the coarser has NaN in between."""
        return series_frame(self._place, self.series, waves=waves)

    def to_dict(self) -> dict[str, Any]:
        """What `windatlas site --json` prints, with NaN for its nulls."""
        self._place.read_all()
        return self._findings.document()

    def html(self) -> str:
        from windatlas.studies.site.page import page  # only the page needs matplotlib

        self._place.read_all()
        return page(self._findings).html()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report as one self-contained HTML page."""
        file, _ = output_file(path, (".html", ".htm"))
        file.replace(self.html().encode())
