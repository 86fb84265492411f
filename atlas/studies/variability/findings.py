"""How the wind of a finished atlas varies over the years, from its layers alone."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from windatlas.core.errors import InputError
from windatlas.geo.grid import Grid
from windatlas.studies.variability.cells import Cells, Findings
from windatlas.studies.variability.climate_index import against_index
from windatlas.studies.variability.coast import against_distance
from windatlas.studies.variability.comparison import against_atlas
from windatlas.studies.variability.long_term import long_term
from windatlas.studies.variability.regimes import regimes

__all__ = ["Cells", "Result", "analyse"]


@dataclass(frozen=True)
class Result:
    """`summary` is what --json prints, `maps` what a .nc file holds, and `annual` the area's series by year."""

    summary: dict[str, Any]
    maps: xr.Dataset
    annual: pd.DataFrame
    grid: Grid


def analyse(
    cells: Cells,
    index: pd.Series | None = None,
    second: Cells | None = None,
    repair: tuple[int, int] | None = None,
    turbine: str | None = None,
) -> Result:
    """`index` is monthly, on a PeriodIndex. A part that the record cannot support is None, with a warning."""
    if repair and second is None:
        raise InputError("A repair takes its anomalies from a second atlas. Name one with --against.")
    found = Findings(cells)
    parts = {
        "long_term": long_term(cells, found, turbine),
        "comparison": against_atlas(cells, found, second, repair) if second else None,
        "index": against_index(cells, found, index) if index is not None else None,
        "regimes": regimes(cells, found),
        "coast": against_distance(cells, found),
    }
    summary = {
        "atlas": cells.name,
        "title": cells.layers.attrs.get("title") or cells.name,
        "description": cells.layers.attrs.get("summary", ""),
        "height": cells.height,
        "area": cells.area_name,
        "cells": int(cells.area.sum()),
        "years": cells.years.tolist(),
        **parts,
        "warnings": found.warnings,
    }
    return Result(summary, found.maps, found.annual, cells.grid)
