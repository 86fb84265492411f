"""The sections on a place's distribution, cycles and years."""

import numpy as np

from windatlas.core.arrays import Array, ceil_div
from windatlas.render import charts, wording
from windatlas.render.charts import Line
from windatlas.render.page import Block, Caution, Figure, Section, Table
from windatlas.render.wording import MONTHS, number
from windatlas.science.longterm import running_means
from windatlas.science.weibull import Weibull
from windatlas.studies.place import Place

_MEAN_LABEL = "Mean wind speed (m/s)"
_SECTOR_COLUMNS = {
    "sector_frequency": ("Share of time (%)", 100, 1),
    "sector_mean_wind_speed": ("Mean (m/s)", 1, 2),
    "sector_weibull_scale": ("Weibull scale (m/s)", 1, 2),
    "sector_weibull_shape": ("Weibull shape", 1, 2),
}


def _limits(place: Place, layer: str) -> tuple[Array, Array] | None:
    if f"{layer}_lower" not in place.layers:
        return None
    return place.layers[f"{layer}_lower"].values, place.layers[f"{layer}_upper"].values


def _speed_shares(place: Place) -> Array | None:
    if series := place.series:
        valid = np.isfinite(series.speed)
        weights = np.bincount(series.speed[valid].astype(int), series.weights[valid])
        return np.asarray(weights / weights.sum())
    return place.layers["wind_rose"].sum("sector").values if "wind_rose" in place.layers else None


def distribution(place: Place) -> Section:
    layers = place.layers
    fit = Weibull(layers["weibull_scale"].values, layers["weibull_shape"].values)
    name = f"Weibull: {number(fit.scale, 2, 'm/s')}, shape {number(fit.shape)}"
    speeds = Figure("How often each speed occurs.", charts.histogram(_speed_shares(place), {name: fit}, "Atlas"))
    if "wind_rose" not in layers or layers["wind_rose"].isnull().all():
        return Section("Speed", [speeds, "The atlas has no wind direction here."])
    columns = [
        [number(factor * value, digits) for value in layers[layer].values]
        for layer, (_, factor, digits) in _SECTOR_COLUMNS.items()
    ]
    table = Table(
        "By sector",
        ["Wind from", *(heading for heading, _, _ in _SECTOR_COLUMNS.values())],
        [[f"{centre:g}°", *row] for centre, *row in zip(layers["sector"].values, *columns, strict=True)],
    )
    lost = 100 * (1 - place.value("direction_coverage"))
    caution = Caution(f"{lost:.1f} % of the speeds have no direction, and are not in the rose or the table.")
    rose = Figure("Where the wind comes from, as a share of time.", charts.rose(layers["wind_rose"].values))
    return Section("Speed and direction", [rose, speeds, table, caution if lost >= 0.05 else None])


def cycles(place: Place) -> Section | None:
    layers = place.layers
    blocks: list[Block] = []
    if "monthly_mean_wind_speed" in layers:
        limits = _limits(place, "monthly_mean_wind_speed")
        line = Line("", np.arange(12), layers["monthly_mean_wind_speed"].values, "marked", limits)
        chart = charts.lines([line], "Month", _MEAN_LABEL, ticks=dict(enumerate(MONTHS)), from_zero=True)
        blocks.append(Figure(f"The seasonal cycle{', with 95 % limits' * bool(limits)}.", chart))
    if "diurnal_mean_wind_speed" in layers:
        line = Line("", layers["hour"].values, layers["diurnal_mean_wind_speed"].values, "marked")
        ticks = {float(hour): f"{hour:02}" for hour in range(0, 25, 3)}
        chart = charts.lines([line], "Hour (UTC)", _MEAN_LABEL, ticks=ticks)
        blocks.append(Figure(f"The diurnal cycle; the axis does not start at zero. {wording.DIURNAL_CAUTION}", chart))
    for layer, heading in (("monthly_mean_wind_speed", "Month"), ("seasonal_mean_wind_speed", "Season")):
        if layer in layers:
            names = MONTHS if heading == "Month" else layers["season"].values.tolist()
            blocks.append(Table("", [heading, *names], [["Mean (m/s)", *map(number, layers[layer].values)]]))
    return Section("Through the year and the day", blocks) if blocks else None


def years(place: Place) -> Section | None:
    layers = place.layers
    if "annual_mean_wind_speed" not in layers:
        return None
    year, means = layers["year"].values, layers["annual_mean_wind_speed"].values
    curves, note = [Line("Annual mean", year, means, "marked")], None
    if "running_mean_min" in layers:
        window = int(layers["running_mean_min"].attrs["running_years"])
        running = running_means(means, window)
        name, middles = f"{window}-year running mean", running_means(year, window)
        curves.append(Line(name, middles, running, "line" if len(running) > 1 else "points"))
        note = (
            f"The mean of {window} years in a row lay between {number(place.value('running_mean_min'))} and "
            f"{number(place.value('running_mean_max'), 2, 'm/s')}. That describes the record, and is no P90."
        )
    ticks = {float(own): str(own) for own in year[:: ceil_div(len(year), 18)]}
    chart = charts.lines(curves, "Year", _MEAN_LABEL, ticks=ticks, wide=True)
    return Section("From year to year", [Figure("Complete years only.", chart, wide=True), note])
