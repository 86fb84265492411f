"""The wind regimes of an atlas, with their seasonal series and the split-record test."""

from typing import Any

import numpy as np

from windatlas.core.arrays import Array
from windatlas.geo import crs as crs_
from windatlas.science.climate import SEASONS
from windatlas.science.decades import season_means
from windatlas.science.longterm import MIN_TREND_YEARS
from windatlas.science.regimes import congruence, find_regimes
from windatlas.studies.variability.cells import MONTHLY, Cells, Findings, count, plain
from windatlas.studies.variability.long_term import trend_of

MIN_YEARS = 10
MEMBER_LOADING = 0.6
STABLE_CONGRUENCE = 0.9


def regimes(cells: Cells, found: Findings) -> dict[str, Any] | None:
    monthly = cells.monthly
    if monthly is None:
        found.absent("regimes", MONTHLY)
        return None
    complete = np.flatnonzero(np.isfinite(cells.area_mean(cells.annual)))
    if found.lacks("regimes", MIN_YEARS, len(complete)) or found.lacks("regimes", 2, count(cells.mean), "cells"):
        return None
    whole = find_regimes(monthly)
    if not (total := len(whole.eigenvalues)):
        found.warn("No regimes: no principal component holds enough of the variance.")
        return None
    middle = complete[len(complete) // 2]
    halves = (slice(0, middle), slice(middle, None))
    alike = np.stack([congruence(whole.loadings, find_regimes(monthly[:, half], total).loadings) for half in halves], 1)
    found.add_map("regime_loading", whole.loadings, "Loading on the regime", "1", regime=np.arange(1, total + 1))
    listed = [
        {
            "regime": number,
            "variance_share": float(share),
            **_centre(cells, loading),
            "congruence": plain(own),
            "stable": bool(own.min() >= STABLE_CONGRUENCE),
            **_seasons(cells, found, monthly, number, loading),
        }
        for number, (loading, share, own) in enumerate(zip(whole.loadings.T, whole.shares, alike, strict=True), 1)
    ]
    return {
        "cells": whole.cells,
        "eigenvalues": plain(whole.eigenvalues),
        "variance_share": float(whole.shares.sum()),
        "halves": [cells.years[half][[0, -1]].tolist() for half in halves],
        "regimes": listed,
    }


def _centre(cells: Cells, loading: Array) -> dict[str, float]:
    row, column = divmod(int(np.nanargmax(loading)), cells.grid.nx)
    longitude, latitude = cells.grid.centres(np.array([row]), np.array([column]), crs_.LONLAT)
    return {"latitude": latitude.item(), "longitude": longitude.item()}


def _seasons(cells: Cells, found: Findings, monthly: Array, number: int, loading: Array) -> dict[str, Any]:
    members = cells.area & (loading > MEMBER_LOADING)
    if not members.any():
        found.warn(f"No series for regime {number}: among {cells.area_name}, none loads above {MEMBER_LOADING} on it.")
        return {"cells": 0, "seasons": None}
    means = cells.area_mean(monthly, members)
    seasons = {}
    for season, months in SEASONS.items():
        found.annual[f"regime_{number}_{season}"] = series = season_means(means, months, cells.month_lengths)
        found.lacks(f"{season} trend of regime {number}", MIN_TREND_YEARS, count(series), "complete seasons")
        seasons[season] = {**trend_of(series), "series": plain(series)}
    return {"cells": int(members.sum()), "seasons": seasons}
