"""Winter wind against a climate index such as the North Atlantic Oscillation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.science.longterm import MIN_PAIRS, correlation, correlation_p_value, season_means
from windatlas.studies.variability.cells import MONTHLY, Cells
from windatlas.studies.variability.outputs import Outputs, Values, as_value, as_values, count_valid

WINTER_MONTHS = [11, 0, 1, 2]  # December to March
WINDOW, _LEAST_IN_WINDOW = 21, 19  # winters
_FIGURE, _SHARED = "correlation with the index", "winters shared with the index"


@dataclass(frozen=True)
class IndexCorrelation:
    """A winter is named for its January. The lowest and highest correlation are those of single cells."""

    name: str
    winters: int
    first_winter: int
    last_winter: int
    correlation: float
    p_value: float | None
    lowest_correlation: float | None
    highest_correlation: float | None
    significant_share: float
    winter_wind_speed: Values
    winter_index: Values
    running_correlation: Values | None


def against_index(cells: Cells, outputs: Outputs, index: pd.Series) -> IndexCorrelation | None:
    if cells.monthly is None:
        outputs.warn_of_missing_layer(_FIGURE, MONTHLY)
        return None
    winter_index = _winter_means(index, cells.years)
    speed_by_cell = season_means(cells.monthly, WINTER_MONTHS, cells.month_lengths)
    speed = cells.area_mean(speed_by_cell)
    shared = cells.years[np.isfinite(speed + winter_index)]
    if outputs.warn_if_short(_FIGURE, has=len(shared), needs=MIN_PAIRS, of=_SHARED):
        return None
    r = float(correlation(speed, winter_index))
    if np.isnan(r):
        outputs.warn(f"No {_FIGURE}: the index or the wind is the same in every winter.")
        return None
    r_by_cell = correlation(speed_by_cell, winter_index)
    p_by_cell = correlation_p_value(speed_by_cell, winter_index)
    outputs.add_map("index_correlation", r_by_cell, "Correlation of December-March wind with the index")
    outputs.add_map("index_p_value", p_by_cell, "p-value of the correlation with the index")
    outputs.annual["winter_wind_speed"] = speed
    outputs.annual["winter_index"] = winter_index
    return IndexCorrelation(
        name=str(index.name or "index"),
        winters=len(shared),
        first_winter=int(shared[0]),
        last_winter=int(shared[-1]),
        correlation=r,
        p_value=as_value(correlation_p_value(speed, winter_index)),
        lowest_correlation=as_value(np.fmin.reduce(r_by_cell[cells.area])),
        highest_correlation=as_value(np.fmax.reduce(r_by_cell[cells.area])),
        significant_share=cells.share_of_area(p_by_cell < 0.05),
        winter_wind_speed=as_values(speed),
        winter_index=as_values(winter_index),
        running_correlation=_running_correlation(outputs, speed, winter_index),
    )


def _winter_means(index: pd.Series, years: Array) -> Array:
    if not (isinstance(index.index, pd.PeriodIndex) and index.index.freqstr == "M" and index.index.is_unique):
        raise InputError(
            "A climate index needs one value a month, on a monthly PeriodIndex: see Series.to_period('M')."
        )
    months = pd.period_range(f"{years[0]:04}-01", f"{years[-1]:04}-12", freq="M")
    return season_means(index.reindex(months).to_numpy(float).reshape(-1, 12), WINTER_MONTHS)


def _running_correlation(outputs: Outputs, speed: Array, index: Array) -> Values | None:
    """Each window's r stands at its middle year."""
    figure = "running correlation"
    if outputs.warn_if_short(figure, has=count_valid(speed + index), needs=WINDOW, of=_SHARED):
        return None
    by_window = correlation(sliding_window_view(speed, WINDOW), sliding_window_view(index, WINDOW), _LEAST_IN_WINDOW)
    full_window = f"window with {_LEAST_IN_WINDOW} of {WINDOW} winters"
    if outputs.warn_if_short(figure, has=count_valid(by_window), needs=1, of=full_window):
        return None
    by_year = np.pad(by_window, WINDOW // 2, constant_values=np.nan)
    outputs.annual["running_correlation"] = by_year
    return as_values(by_year)
