"""Winter wind against a climate index such as the North Atlantic Oscillation."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.science.agreement import MIN_PAIRS, correlation, correlation_p_value
from windatlas.science.decades import season_means
from windatlas.studies.variability.cells import MONTHLY, Cells, Findings, count, plain

WINTER_MONTHS = [11, 0, 1, 2]
WINDOW, _LEAST_IN_WINDOW = 21, 19
_FIGURE = "correlation with the index"


def _winters(index: pd.Series, years: Array) -> Array:
    if not (isinstance(index.index, pd.PeriodIndex) and index.index.freqstr == "M" and index.index.is_unique):
        raise InputError(
            "A climate index needs one value a month, on a monthly PeriodIndex: see Series.to_period('M')."
        )
    months = pd.period_range(f"{years[0]:04}-01", f"{years[-1]:04}-12", freq="M")
    return season_means(index.reindex(months).to_numpy(float).reshape(-1, 12), WINTER_MONTHS)


def against_index(cells: Cells, found: Findings, index: pd.Series) -> dict[str, Any] | None:
    if cells.monthly is None:
        found.absent(_FIGURE, MONTHLY)
        return None
    winters, by_cell = _winters(index, cells.years), season_means(cells.monthly, WINTER_MONTHS, cells.month_lengths)
    speed = cells.area_mean(by_cell)
    shared = cells.years[np.isfinite(speed + winters)]
    if found.lacks(_FIGURE, MIN_PAIRS, len(shared), "winters shared with the index"):
        return None
    if not count(r := correlation(speed, winters)):
        found.warn(f"No {_FIGURE}: the index or the wind is the same in every winter.")
        return None
    r_map, p_map = correlation(by_cell, winters), correlation_p_value(by_cell, winters)
    found.add_map("index_correlation", r_map, "Correlation of December-March wind with the index", "1")
    found.add_map("index_p_value", p_map, "p-value of the correlation with the index", "1")
    found.annual["winter_wind_speed"], found.annual["winter_index"] = speed, winters
    return {
        "name": str(index.name or "index"),
        "winters": len(shared),
        "first_winter": int(shared[0]),
        "last_winter": int(shared[-1]),
        "correlation": float(r),
        "p_value": plain(correlation_p_value(speed, winters)),
        "lowest_correlation": plain(np.fmin.reduce(r_map[cells.area])),
        "highest_correlation": plain(np.fmax.reduce(r_map[cells.area])),
        "significant_share": cells.share(p_map < 0.05),
        "winter_wind_speed": plain(speed),
        "winter_index": plain(winters),
        "running_correlation": _running(found, speed, winters),
    }


def _running(found: Findings, speed: Array, winters: Array) -> Any:
    """At each window's middle year."""
    if found.lacks("running correlation", WINDOW, count(speed + winters), "winters shared with the index"):
        return None
    windows = [sliding_window_view(values, WINDOW) for values in (speed, winters)]
    running = np.pad(correlation(windows[0], windows[1], _LEAST_IN_WINDOW), WINDOW // 2, constant_values=np.nan)
    if found.lacks("running correlation", 1, count(running), f"window with {_LEAST_IN_WINDOW} of {WINDOW} winters"):
        return None
    found.annual["running_correlation"] = running
    return plain(running)
