"""The report on how an atlas's wind varies over the years."""

import copy
import os
from typing import Any

import pandas as pd

from windatlas.exports.netcdf import write_netcdf
from windatlas.render.output import output_file
from windatlas.render.page import Caution, Page, Section
from windatlas.store.atlas import Atlas
from windatlas.studies.variability import summary
from windatlas.studies.variability.findings import Cells, Result, analyse

SUFFIXES = (".html", ".htm", ".nc")


class Variability:
    """`maps` is an xarray Dataset, and `annual` a DataFrame of the area's series. `print` shows the summary."""

    def __init__(self, result: Result) -> None:
        self._result, self.maps, self.annual = result, result.maps, result.annual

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
            from windatlas.storage.location import Location
            from windatlas.tables.climate_indices import read_index

            index = read_index(os.fspath(index)).rename(Location.of(index).name.partition("?")[0])
        cells = Cells.of(atlas, height)
        return cls(analyse(cells, index, Cells.of(against, cells.height) if against else None, repair, turbine))

    def __repr__(self) -> str:
        return summary.text(self._result.summary)

    def to_dict(self) -> dict[str, Any]:
        """What `windatlas variability --json` prints."""
        return copy.deepcopy(self._result.summary)

    def html(self) -> str:
        from windatlas.studies.variability import sections

        found = self._result.summary
        parts = [make(self._result, found[key]) for key, make in sections.BY_PART.items() if found[key]]
        if found["warnings"]:
            parts.append(Section("Warnings", [Caution(warning) for warning in found["warnings"]]))
        return Page(
            f"Long-term variability at {found['height']:g} m",
            summary.scope(found),
            summary.key_figures(found),
            parts,
            [found["description"]] if found["description"] else [],
        ).html()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report as one self-contained page (.html), or its maps as NetCDF (.nc)."""
        file, suffix = output_file(path, SUFFIXES)
        if suffix == ".nc":
            write_netcdf(self.maps, file)
        else:
            file.replace(self.html().encode())
