"""One place as text: its series as CSV, and its climate as a WAsP .tab file."""

from typing import TYPE_CHECKING

import cftime
import numpy as np
import pandas as pd

from windatlas.core.arrays import Array, ratio
from windatlas.core.errors import InputError, warn
from windatlas.core.timeaxis import REAL_CALENDAR, TIME_UNITS
from windatlas.geo.crs import wrapped
from windatlas.render.wording import one_line
from windatlas.store.series import WindSeries

if TYPE_CHECKING:
    from windatlas.science.climate import Climate


def csv_text(series: WindSeries) -> str:
    """One header line and nothing but times and numbers, so that any program reads it, and none as a formula."""
    axis = series.axis
    if axis.calendar == REAL_CALENDAR:
        stamps = np.datetime_as_string(axis.seconds.astype("datetime64[s]")).tolist()
    else:
        warn(f"The times are in the {axis.calendar} calendar, which a CSV file cannot say. NetCDF (.nc) can.")
        stamps = [date.isoformat() for date in cftime.num2date(axis.seconds, TIME_UNITS, axis.calendar)]
    columns = {"time": [f"{stamp}Z" for stamp in stamps], f"wind_speed_{series.height:g}m": series.speed.round(2)}
    if series.direction is not None:
        columns[f"wind_direction_{series.height:g}m"] = series.direction.round(1) % 360
    return str(pd.DataFrame(columns).to_csv(index=False, lineterminator="\n", float_format="%g"))


def tab_text(climate: "Climate | Array", latitude: float, longitude: float, height: float, title: str) -> str:
    """`climate` is that of one place, or its rose: fractions (sector, bin of 1 m/s).

    The format has each sector's share in percent, then a row for each bin's upper edge, in per mille of the sector.
    Written by hand, since windkit, which the tests read it with, is far too large a dependency.
    """
    rose = np.asarray(climate if isinstance(climate, np.ndarray) else climate.rose[0], float)
    if not rose.sum() > 0:
        raise InputError("A .tab file needs wind direction, and there is none here. Write .csv or .nc instead.")
    shares = rose.sum(axis=1)
    bins = np.flatnonzero(rose.sum(axis=0))[-1] + 1  # up to the last that holds any wind
    per_mille = np.nan_to_num(ratio(1000 * rose[:, :bins], shares[:, None]))
    lines = [
        one_line(title),
        f"{latitude:.6f} {float(wrapped(longitude)):.6f} {height:g}",
        f"{len(rose)} 1.0 0.0",  # sectors, a factor on the speeds and an offset of the directions
        " " * 5 + "".join(f"{100 * share:9.3f}" for share in shares),
        *(f"{edge:5.1f}" + "".join(f"{share:9.3f}" for share in row) for edge, row in enumerate(per_mille.T, start=1)),
    ]
    return "\r\n".join([*lines, ""])
