"""Synthetic layers with known answers."""

import warnings

import numpy as np
import xarray as xr

from windatlas.geo.grid import Grid
from windatlas.studies.variability.findings import analyse
from windatlas.studies.variability.long_term import Cells
from windatlas.studies.variability.report import Variability

GRID = Grid("EPSG:4326", 2.0, 54.0, 0.5, 0.25, 12, 6)
CYCLE = 2 * np.cos(np.arange(12) * np.pi / 6)


def weather(years=40, grid=GRID, regions=3, noise=0.3, seed=0):
    """(year, month, row, column): strips from west to east, each with independent weather, and one seasonal cycle."""
    random = np.random.default_rng(seed)
    strips = random.normal(0, 1, (years, 12, 1, regions))[..., np.arange(grid.nx) * regions // grid.nx]
    return 9 + CYCLE[:, None, None] + strips + random.normal(0, noise, (years, 12, grid.ny, grid.nx))


def cells(monthly, first=1970, grid=GRID, name="planted", credit=None, **others):
    """`others` are further layers, as (dimensions before the grid's, values)."""
    space, annual = grid.dimensions, monthly.mean(axis=1)
    with warnings.catch_warnings(action="ignore"):
        mean = np.nanmean(annual, axis=0)
    layers = xr.Dataset(
        {
            "mean_wind_speed": (space, mean),
            "annual_mean_wind_speed": (("year", *space), annual),
            "year_month_mean_wind_speed": (("year", "month", *space), monthly.astype("f4")),
        },
        {"year": first + np.arange(len(monthly)), "month": np.arange(1, 13), space[0]: grid.y, space[1]: grid.x},
        {"name": name, **(credit or {})},
    ).expand_dims(height=[100.0])
    for key, (dimensions, values) in others.items():
        layers[key] = ((*dimensions, *space), values)
    for dimension, labels in {"season": ["DJF", "MAM", "JJA", "SON"], "turbine": ["Small", "<b>Large"]}.items():
        if dimension in layers.dims:
            layers.coords[dimension] = labels
    return Cells(layers, grid)


def analysed(planted, **options):
    return Variability(*analyse(planted, **options))
