"""The report on areas, as `windatlas.area` returns it."""

import os
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from windatlas.core.errors import InputError, warn
from windatlas.core.notebook import ShownInNotebooks
from windatlas.geo.features import FORMATS, Feature, read_features
from windatlas.published.atlas import Atlas
from windatlas.published.selection import checked_height
from windatlas.render.output import is_same_file, output_file
from windatlas.storage.location import Location
from windatlas.studies.area import files, summary
from windatlas.studies.area.findings import analyse
from windatlas.tables.power_curves import load_turbine

MAX_AREAS = 20_000
_SUFFIXES = (".csv", ".geojson", ".gpkg", ".html", ".htm")


class Areas(ShownInNotebooks):
    """The wind in polygons and at points. `print` shows their ranking."""

    def __init__(
        self,
        atlas: Atlas,
        paths: Sequence[str | os.PathLike[str]],
        height: float | None = None,
        turbine: str | os.PathLike[str] | None = None,
    ) -> None:
        height = checked_height(atlas, height)
        loaded_turbine = None if turbine is None else load_turbine(os.fspath(turbine))
        self._paths = paths
        self._findings = analyse(atlas, _read(paths), height, loaded_turbine)
        if caution := summary.coverage_caution(self._findings):
            warn(caution)

    def __repr__(self) -> str:
        return summary.text(self._findings)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each area, in the order of the files, with columns such as `mean_wind_speed_max`."""
        findings, basis = self._findings, self._findings.basis()
        rows = []
        for number, area in enumerate(findings.areas):
            layers = {
                f"{layer}_{statistic}": value
                for layer, spread in area.layers.items()
                for statistic, value in vars(spread).items()
            }
            rows.append(findings.description(number) | layers | basis)
        return pd.DataFrame(rows).astype({"rank": "Int64", "return_period": float})

    @property
    def rose(self) -> xr.DataArray:
        """The share of time by area, sector and speed bin."""
        if self._findings.roses is None:
            raise InputError(f"{self._findings.atlas.url} has no rose. Build it from a source with directions.")
        return self._findings.roses

    def to_dict(self) -> dict[str, Any]:
        """What `windatlas area --json` prints, with NaN for the nulls among its numbers."""
        return self._findings.document()

    def html(self) -> str:
        from windatlas.studies.area.page import page  # only the page needs matplotlib

        return page(self._findings).html()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table (.csv), the table with the shapes (.geojson, .gpkg), or one self-contained page (.html)."""
        file, suffix = checked_output(path, self._paths)
        geometries = [area.feature.geometry for area in self._findings.areas]
        if suffix == ".csv":
            file.replace(files.as_csv(self.table))
        elif suffix == ".geojson":
            file.replace(files.as_geojson(self.table, geometries))
        elif suffix == ".gpkg":
            file.replace(files.as_geopackage(self.table, geometries))
        else:
            file.replace(self.html().encode())


def checked_output(path: str | os.PathLike[str], inputs: Sequence[str | os.PathLike[str]]) -> tuple[Location, str]:
    """The file and its suffix. An input is never replaced, since the output lacks its other attributes."""
    file, suffix = output_file(path, _SUFFIXES)
    if any(is_same_file(file, Location.of(each)) for each in inputs):
        raise InputError(f"{file} is one of the files of areas, and would be lost. Give the output another name.")
    return file, suffix


def _read(paths: Sequence[str | os.PathLike[str]]) -> list[tuple[str, Feature]]:
    if not paths:
        raise InputError(f"Name a file of areas or points: {FORMATS}.")
    features: list[tuple[str, Feature]] = []
    for file in dict.fromkeys(map(Location.of, paths)):
        name = file.name.partition("?")[0]  # a URL's query may hold a token
        features += [(name, feature) for feature in read_features(file, MAX_AREAS - len(features))]
    return features
