"""The report on how an atlas's wind varies over the years."""

import os
from typing import Any

import pandas as pd

from windatlas.core.notebook import ShownInNotebooks
from windatlas.exports.netcdf import write_netcdf
from windatlas.published.atlas import Atlas, grid_of
from windatlas.render.page import output_file
from windatlas.storage.location import Location
from windatlas.studies.findings import as_document
from windatlas.studies.variability import summary
from windatlas.studies.variability.findings import VariabilityFindings, analyse
from windatlas.studies.variability.long_term import Cells, Outputs
from windatlas.tables.climate_indices import read_index

SUFFIXES = (".html", ".htm", ".nc")


class Variability(ShownInNotebooks):
    """`maps` is an xarray Dataset, and `annual` a DataFrame of the area's series. `print` shows the summary."""

    def __init__(self, findings: VariabilityFindings, outputs: Outputs, atlas: Atlas | None = None) -> None:
        self._findings, self._outputs, self._atlas = findings, outputs, atlas
        self.maps, self.annual = outputs.maps, outputs.annual

    @classmethod
    def of(
        cls,
        atlas: Atlas,
        height: float | None = None,
        index: str | os.PathLike[str] | pd.Series | None = None,
        against: Atlas | None = None,
        repair: tuple[int, int] | None = None,
        turbine: str | None = None,
    ) -> "Variability":
        if isinstance(index, str | os.PathLike):
            values = read_index(os.fspath(index))
            index = values.rename(Location.of(index).name.partition("?")[0])  # a URL's query may hold a token
        cells = Cells(atlas.layers, grid_of(atlas), height)
        second = Cells(against.layers, grid_of(against), cells.height) if against else None
        return cls(*analyse(cells, index=index, second=second, repair=repair, turbine=turbine), atlas)

    def __repr__(self) -> str:
        return summary.text(self._findings)

    def to_dict(self) -> dict[str, Any]:
        """What `windatlas variability --json` prints."""
        document: dict[str, Any] = as_document(self._findings)
        return document

    def html(self) -> str:
        from windatlas.studies.variability.page import page  # loads matplotlib

        return page(self._findings, self._outputs, self._atlas).html()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report as one self-contained page (.html), or its maps as NetCDF (.nc)."""
        file, suffix = output_file(path, SUFFIXES)
        if suffix == ".nc":
            write_netcdf(self.maps, file)
        else:
            file.replace(self.html().encode())
