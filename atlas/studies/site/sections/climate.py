"""The sections on a place's distribution, cycles and years."""

import numpy as np
import xarray as xr

from windatlas.core.arrays import Array, ceil_div
from windatlas.render import charts, wording
from windatlas.render.charts import Line
from windatlas.render.page import Block, Caution, Figure, Section, Table
from windatlas.render.wording import MONTHS, number
from windatlas.science.longterm import running_means
from windatlas.science.weibull import Weibull
from windatlas.studies.place import Place

_MEAN_LABEL = "Mean wind speed (m/s)"
_MOST_YEAR_TICKS = 18


def distribution(place: Place) -> Section:
    layers = place.layers
    fit = Weibull(layers["weibull_scale"].values, layers["weibull_shape"].values)
    name = f"Weibull: {number(fit.scale, 2, 'm/s')}, shape {number(fit.shape)}"
    speeds = Figure("How often each speed occurs.", charts.histogram(_speed_shares(place), {name: fit}, "Atlas"))
    if "wind_rose" not in layers or layers["wind_rose"].isnull().all():
        return Section("Speed", [speeds, "The atlas has no wind direction here."])
    rose = Figure("Where the wind comes from, as a share of time.", charts.rose(layers["wind_rose"].values))
    blocks: list[Block] = [rose, speeds, _sector_table(layers)]
    lost = 100 * (1 - place.value("direction_coverage"))
    if lost >= 0.05:  # less would show as 0.0
        blocks.append(Caution(f"{lost:.1f} % of the speeds have no direction, and are not in the rose or the table."))
    return Section("Speed and direction", blocks)


def _speed_shares(place: Place) -> Array | None:
    """In bins of 1 m/s. The series comes first, as the rose lacks the speeds that have no direction."""
    series = place.series
    if series is None:
        return place.layers["wind_rose"].sum("sector").values if "wind_rose" in place.layers else None
    valid = np.isfinite(series.speed)
    weights = np.bincount(series.speed[valid].astype(int), series.weights[valid])
    return np.asarray(weights / weights.sum())


def _sector_table(layers: xr.Dataset) -> Table:
    columns = {
        "Wind from": [f"{centre:g}°" for centre in layers["sector"].values],
        "Share of time (%)": [number(100 * share, 1) for share in layers["sector_frequency"].values],
        "Mean (m/s)": [number(mean) for mean in layers["sector_mean_wind_speed"].values],
        "Weibull scale (m/s)": [number(scale) for scale in layers["sector_weibull_scale"].values],
        "Weibull shape": [number(shape) for shape in layers["sector_weibull_shape"].values],
    }
    return Table("By sector", header=list(columns), rows=list(zip(*columns.values(), strict=True)))


def cycles(place: Place) -> Section | None:
    layers = place.layers
    figures, tables = [], []
    if "monthly_mean_wind_speed" in layers:
        figures.append(_seasonal_cycle(layers))
        tables.append(_means_table(["Month", *MONTHS], layers["monthly_mean_wind_speed"]))
    if "diurnal_mean_wind_speed" in layers:
        figures.append(_diurnal_cycle(layers))
    if "seasonal_mean_wind_speed" in layers:
        tables.append(_means_table(["Season", *layers["season"].values.tolist()], layers["seasonal_mean_wind_speed"]))
    return Section("Through the year and the day", [*figures, *tables]) if figures or tables else None


def _seasonal_cycle(layers: xr.Dataset) -> Figure:
    caption, limits = "The seasonal cycle.", None
    if "monthly_mean_wind_speed_lower" in layers:
        caption = "The seasonal cycle, with 95 % limits."
        limits = layers["monthly_mean_wind_speed_lower"].values, layers["monthly_mean_wind_speed_upper"].values
    line = Line("", np.arange(12), layers["monthly_mean_wind_speed"].values, "marked", band=limits)
    return Figure(caption, charts.lines([line], "Month", _MEAN_LABEL, ticks=dict(enumerate(MONTHS)), from_zero=True))


def _diurnal_cycle(layers: xr.Dataset) -> Figure:
    line = Line("", layers["hour"].values, layers["diurnal_mean_wind_speed"].values, "marked")
    ticks = {float(hour): f"{hour:02}" for hour in range(0, 25, 3)}
    chart = charts.lines([line], "Hour (UTC)", _MEAN_LABEL, ticks=ticks)
    return Figure(f"The diurnal cycle; the axis does not start at zero. {wording.DIURNAL_CAUTION}", chart)


def _means_table(header: list[str], means: xr.DataArray) -> Table:
    return Table("", header, [["Mean (m/s)", *map(number, means.values)]])


def years(place: Place) -> Section | None:
    layers = place.layers
    if "annual_mean_wind_speed" not in layers:
        return None
    all_years, means = layers["year"].values, layers["annual_mean_wind_speed"].values
    curves, note = [Line("Annual mean", all_years, means, "marked")], None
    if "running_mean_min" in layers:
        window = int(layers["running_mean_min"].attrs["running_years"])
        running = running_means(means, window)
        name, middles = f"{window}-year running mean", running_means(all_years, window)
        curves.append(Line(name, middles, running, "line" if len(running) > 1 else "points"))
        note = (
            f"The mean of {window} years in a row lay between {number(place.value('running_mean_min'))} and "
            f"{number(place.value('running_mean_max'), 2, 'm/s')}. That describes the record, and is no P90."
        )
    ticks = {float(year): str(year) for year in all_years[:: ceil_div(len(all_years), _MOST_YEAR_TICKS)]}
    chart = charts.lines(curves, "Year", _MEAN_LABEL, ticks=ticks, wide=True)
    return Section("From year to year", [Figure("Complete years only.", chart, wide=True), note])
