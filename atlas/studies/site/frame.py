"""A place's wind and waves as one table."""

import pandas as pd
import xarray as xr

from windatlas.core.errors import InputError
from windatlas.published.datasets import WAVE_TIME, WIND_TIME, loaded
from windatlas.studies.place import Place


def series_frame(place: Place, wind: xr.Dataset, *, waves: bool) -> pd.DataFrame:
    """A row for each time of either record. Nothing is interpolated, so a record without that time has NaN."""
    columns = wind.reset_coords(drop=True)
    if waves and WAVE_TIME in place.atlas.series.dims:
        sea = _wave_columns(place)
        if _calendar(sea) != _calendar(wind):
            raise InputError(
                f"The wind is in the {_calendar(wind)} calendar and the waves are in the {_calendar(sea)} calendar, so "
                "they cannot share rows. Call to_dataframe(waves=False), and take the waves from the atlas's series."
            )
        columns = columns.merge(sea, join="outer", compat="equals")
    return columns.to_dataframe()


def _wave_columns(place: Place) -> xr.Dataset:
    """Named as those of cleaned measurements: `wave_height` for the total sea, and such as `wave_height_swell`."""
    stored = loaded(place.in_cell(place.atlas.series).drop_dims(WIND_TIME).reset_coords(drop=True))
    columns = {
        name if component == "total" else f"{name}_{component}": stored[name].sel(component=component, drop=True)
        for component in stored["component"].values.tolist()
        for name in stored.data_vars
    }
    return xr.Dataset(columns).astype("f4").rename({WAVE_TIME: WIND_TIME})


def _calendar(series: xr.Dataset) -> str:
    return str(series[WIND_TIME].dt.calendar)
