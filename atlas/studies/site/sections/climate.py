"""The sections on a place's distribution and cycles."""

import numpy as np
import xarray as xr

from windatlas.core.arrays import Array
from windatlas.render import charts, resource_charts, wording
from windatlas.render.charts import Line
from windatlas.render.page import Block, Caution, Figure, Note, Section, Table
from windatlas.render.wording import MONTHS, number
from windatlas.science.grouping import month_hour_means
from windatlas.science.profile import VEER_MIN_SPEED
from windatlas.science.weibull import Weibull
from windatlas.studies.place import Place
from windatlas.studies.site.findings import SiteFindings
from windatlas.studies.site.operation import energy_by_sector
from windatlas.studies.site.sections import values
from windatlas.studies.site.shear import SectorShear

MEAN_LABEL = "Mean wind speed (m/s)"
_SEASONS = {
    "DJF": "December to February",
    "MAM": "March to May",
    "JJA": "June to August",
    "SON": "September to November",
}
_MONTHLY_ROWS = {
    "monthly_mean_wind_speed": "Mean",
    "monthly_mean_wind_speed_lower": "Lower 95 % limit",
    "monthly_mean_wind_speed_upper": "Upper 95 % limit",
}


def distribution(findings: SiteFindings) -> Section:
    place = findings.place
    layers = place.layers
    fit = Weibull(layers["weibull_scale"].values, layers["weibull_shape"].values)
    chart = charts.histogram(_speed_shares(place), {"Weibull fit": fit}, "Atlas")
    blocks: list[Block | None] = [
        values.half_table(f"The wind climate at {place.height:g} m", values.rows(place, values.CLIMATE)),
        Figure("How often each speed occurs.", chart),
    ]
    if "wind_rose" not in layers or layers["wind_rose"].isnull().all():
        return Section("Wind speed", [*blocks, "The atlas has no wind direction here."])
    blocks.append(
        Figure("Wind rose. Where the wind comes from, as a share of time.", charts.rose(layers["wind_rose"].values))
    )
    energy = energy_by_sector(place, findings.curve, findings.energy)
    if energy is not None:
        whose = "the turbine's gross energy" if findings.curve else "the wind's energy, as the cube of its speed,"
        rose = resource_charts.energy_rose(energy, layers["sector_frequency"].values)
        blocks.append(Figure(f"Energy rose. Where {whose} comes from.", rose))
    blocks += _by_sector(findings, energy)
    lost = 100 * (1 - place.value("direction_coverage"))
    if lost >= 0.05:  # less would show as 0.0
        blocks.append(Caution(f"{lost:.1f} % of the speeds have no direction, and are not in the roses or the table."))
    return Section("Wind speed and direction", blocks)


def _speed_shares(place: Place) -> Array | None:
    """In bins of 1 m/s. The series comes first, as the rose lacks the speeds that have no direction."""
    series = place.series
    if series is None:
        return place.layers["wind_rose"].sum("sector").values if "wind_rose" in place.layers else None
    valid = np.isfinite(series.speed)
    weights = np.bincount(series.speed[valid].astype(int), series.weights[valid])
    return np.asarray(weights / weights.sum())


def _by_sector(findings: SiteFindings, energy: Array | None) -> list[Block]:
    layers, limits, shear = findings.place.layers, findings.confidence.sector, findings.shear
    notes = []
    columns = {
        "Wind from": [f"{centre:g}°" for centre in layers["sector"].values],
        "Time (%)": [number(100 * share, 1) for share in layers["sector_frequency"].values],
    }
    if energy is not None:
        columns["Energy (%)"] = [number(100 * share, 1) for share in energy]
    columns["Mean (m/s)"] = [number(mean) for mean in layers["sector_mean_wind_speed"].values]
    if limits:
        columns["Lower limit"], columns["Upper limit"] = (
            list(map(number, limits.lower)),
            list(map(number, limits.upper)),
        )
        notes.append("The limits are the mean's 95 % confidence interval, without any calibration's uncertainty.")
    columns["Weibull A (m/s)"] = [number(scale) for scale in layers["sector_weibull_scale"].values]
    columns["Weibull k"] = [number(shape) for shape in layers["sector_weibull_shape"].values]
    if isinstance(shear, SectorShear):
        columns["Shear exponent"] = [number(exponent, 3) for exponent in shear.sector_exponent]
        columns["Veer (°)"] = [number(veer, 1) for veer in shear.sector_veer]
        notes.append(
            f"Shear and veer are from {shear.heights[0]:g} to {shear.heights[-1]:g} m. Veer is positive clockwise, "
            f"in winds above {VEER_MIN_SPEED:g} m/s."
        )
    return [Table.of_columns("By direction sector", columns), *([Note(" ".join(notes))] if notes else [])]


def cycles(place: Place) -> Section | None:
    layers = place.layers
    has_months, has_hours = "monthly_mean_wind_speed" in layers, "diurnal_mean_wind_speed" in layers
    blocks = [
        _seasonal_cycle(layers) if has_months else None,
        _diurnal_cycle(layers) if has_hours else None,
        _month_by_hour(place) if has_months and has_hours else None,
        values.half_table("Means and ranges", [*_season_rows(layers), *values.rows(place, values.CYCLES)]),
        _monthly_table(layers) if has_months else None,
    ]
    return Section("Through the year and the day", blocks) if any(blocks) else None


def _seasonal_cycle(layers: xr.Dataset) -> Figure:
    caption, limits = "The seasonal cycle.", None
    if "monthly_mean_wind_speed_lower" in layers:
        caption = "The seasonal cycle, with its 95 % confidence interval."
        limits = layers["monthly_mean_wind_speed_lower"].values, layers["monthly_mean_wind_speed_upper"].values
    line = Line("", np.arange(12), layers["monthly_mean_wind_speed"].values, "marked", band=limits)
    return Figure(caption, charts.lines([line], "Month", MEAN_LABEL, ticks=dict(enumerate(MONTHS)), from_zero=True))


def _diurnal_cycle(layers: xr.Dataset) -> Figure:
    line = Line("", layers["hour"].values, layers["diurnal_mean_wind_speed"].values, "marked")
    ticks = {float(hour): f"{hour:02}" for hour in range(0, 25, 3)}
    chart = charts.lines([line], "Hour (UTC)", MEAN_LABEL, ticks=ticks)
    return Figure(f"The diurnal cycle; the axis does not start at zero. {wording.DIURNAL_CAUTION}", chart)


def _month_by_hour(place: Place) -> Figure | None:
    if (series := place.series) is None:
        return None
    means = month_hour_means(series.speed, series.months, series.axis.hours)
    return Figure("The mean wind speed by month and hour.", resource_charts.month_by_hour(means, MEAN_LABEL))


def _season_rows(layers: xr.Dataset) -> list[list[str]]:
    if "seasonal_mean_wind_speed" not in layers:
        return []
    means = zip(layers["season"].values.tolist(), layers["seasonal_mean_wind_speed"].values, strict=True)
    return [[_SEASONS[season], number(mean, 2, "m/s")] for season, mean in means]


def _monthly_table(layers: xr.Dataset) -> Table:
    rows = [[label, *map(number, layers[name].values)] for name, label in _MONTHLY_ROWS.items() if name in layers]
    return Table("Mean wind speed by month (m/s)", ["", *MONTHS], rows)
