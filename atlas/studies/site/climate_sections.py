"""The site report's sections on the wind climate, and on what the report rests on."""

import json
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import xarray as xr

from windatlas.core import wording
from windatlas.core.timeaxis import DAY, REAL_CALENDAR
from windatlas.core.wording import MONTHS, number
from windatlas.geo.coast import MAX_FETCH_KM
from windatlas.render import charts
from windatlas.render.charts import HOUR_TICKS, MEAN_LABEL, Line
from windatlas.render.page import Block, Caution, Figure, Note, Section, Table
from windatlas.science.directions import sector_centres
from windatlas.science.grouping import month_hour_means
from windatlas.science.profile import VEER_MIN_SPEED
from windatlas.studies.place import Place
from windatlas.studies.sections import WIND_ENERGY, distribution_blocks, shear_section
from windatlas.studies.site.findings import MeanProfile, SectorShear, SiteFindings

_IN_SECTIONS = {
    "mean_wind_speed_lower", "mean_wind_speed_upper", "shear_exponent", "spectral_correction",
    "running_mean_min", "running_mean_max", "running_mean_percentile",
    "capacity_factor", "annual_energy", "annual_energy_p90", "calibration_energy_uncertainty",
    "land", "distance_to_coast", "max_gust",
    "mean_wave_height", "max_wave_height", "mean_wave_period", "mean_wave_peak_period", "mean_wave_direction",
}  # fmt: skip
_LISTED_DIMENSIONS = {"percentile", "turbine", "component"}  # few values each; the others need a chart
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
# By layer: the column's heading and its decimals.
_COLUMNS = {
    "mean_wind_speed": ("Mean (m/s)", 2),
    "power_density": ("Power density (W/m²)", 0),
    "shear_exponent": ("Local shear exponent", 3),
}
# A heading and its text, for an atlas that has the layer. A layer's own `method` speaks in settings' names.
_DEFINITIONS = {
    "mean_wind_speed": (
        "Means",
        "Means use every valid time step, with calendar months weighted so that no season counts twice. A single year "
        "or month counts as complete when it has 90 % of its time steps.",
    ),
    "power_density": (
        "Power density",
        "It is the mean of half the air density times the cube of the speed. The density is that of dry air, from the "
        "source's temperature and pressure if it has them, and otherwise 1.225 kg/m³.",
    ),
    "mean_wind_speed_lower": (
        "Confidence intervals",
        "They come from a bias-corrected bootstrap of 1,000 resamples of whole years, widened for the record's length "
        "and persistence. They include the uncertainty of any calibration's fit, but no error of the source or the "
        "reference.",
    ),
    "interannual_variability": (
        "Variability and trend",
        "The interannual variability is the standard deviation of the annual means over their mean. A trend is their "
        "least-squares slope, and its p-value allows for persistence. Reanalyses also drift as observations change.",
    ),
    "annual_energy": (
        "The atlas's turbines",
        "Each power curve is applied at every time step to the speed at standard air density, for a year of 8,766 "
        "hours. The capacity factor is the mean power over the curve's highest.",
    ),
    "return_value_10min": (
        "10-minute extremes",
        "A spectral correction (Larsén et al., 2012) restores the short-period variance that the source lacks. It "
        "adds no storm that the source misses, such as a downburst or a tropical cyclone's core.",
    ),
}
_TRANSFORMATION = {
    "calibration_scale": ("Scale", 3),
    "calibration_exponent": ("Exponent", 3),
    "calibration_veer": ("Turn (°)", 1),
}


class Value(NamedTuple):
    """A layer with one value, which is shown times `factor`."""

    layer: str
    label: str
    digits: int
    unit: str = ""
    factor: float = 1


CLIMATE = (
    Value("mean_wind_speed", "Mean wind speed", 2, "m/s"),
    Value("weibull_scale", "Weibull scale A", 2, "m/s"),
    Value("weibull_shape", "Weibull shape k", 2),
    Value("power_density", "Power density", 0, "W/m²"),
    Value("air_density", "Mean air density", 3, "kg/m³"),
    Value("standard_density_wind_speed", "Mean speed at standard air density", 2, "m/s"),
    Value("coverage", "Time steps with a speed", 1, "%", 100),
    Value("direction_coverage", "Speeds with a direction", 1, "%", 100),
)
CYCLES = (
    Value("seasonal_range", "Seasonal range, as a share of the mean", 1, "%", 100),
    Value("diurnal_range", "Diurnal range, as a share of the mean", 1, "%", 100),
)
YEARS = (
    Value("interannual_variability", "Interannual variability (IAV)", 1, "%", 100),
    Value("trend", "Trend in a decade", 3, "m/s"),
    Value("trend_p_value", "p-value of the trend", 3),
)
SURFACE = (
    Value("mean_geostrophic_wind_speed", "Mean geostrophic wind speed", 2, "m/s"),
    Value("mean_roughness_length", "Mean roughness length", 3, "mm", 1000),
    Value("roughness_length_deviation", "Its standard deviation", 3, "mm", 1000),
)
CALIBRATION = (
    Value("calibration_map_speed", "Mean speed in the map", 2, "m/s"),
    Value("calibration_pairs", "Time steps shared with the reference", 0),
    Value("calibration_weight", "Share of the sites' correction", 0, "%", 100),
    Value("calibration_uncertainty", "Uncertainty of the mean (one standard deviation)", 2, "%"),
    Value("calibration_error", "Cross-validated error of the mean, which tends to overstate", 2, "%"),
    Value("calibration_tail_start", "Speed above which strong winds are fitted apart", 1, "m/s"),
    Value("calibration_tail_exponent", "Exponent for those strong winds", 3),
)
_IN_TABLES = {value.layer for value in (*CLIMATE, *CYCLES, *YEARS, *SURFACE, *CALIBRATION)}


def rows(place: Place, values: Sequence[Value]) -> list[list[str]]:
    """Set a row for each of `values` that the place has."""
    return [
        [value.label, wording.number(value.factor * place.value(value.layer), value.digits, value.unit)]
        for value in values
        if np.isfinite(place.value(value.layer))
    ]


def half_table(caption: str, labels_and_values: list[list[str]]) -> Table | None:
    """Set labels and values in a table of half the page's width; None if there are none."""
    return Table(caption, [], labels_and_values, half=True) if labels_and_values else None


def other_layers(place: Place) -> Section | None:
    """List the layers that no other section knows, so that a new layer is never lost from the report."""
    layers = [
        layer
        for name, layer in place.layers.data_vars.items()
        if name not in _IN_TABLES | _IN_SECTIONS and set(layer.dims) <= _LISTED_DIMENSIONS
    ]
    if not layers:
        return None
    table = Table("", [], [row for layer in layers for row in _layer_rows(layer)])
    methods = [Note(f"{layer.attrs['long_name']}: {layer.attrs['method']}") for layer in layers]
    return Section("Other layers of the atlas", [table, *methods])


def _layer_rows(layer: xr.DataArray) -> Iterator[list[str]]:
    labels = [
        [wording.coordinate(str(dimension), value) for value in layer[dimension].values.tolist()]
        for dimension in layer.dims
    ]
    for details, value in zip(product(*labels), layer.values.flat, strict=True):
        name = wording.with_unit(", ".join([layer.attrs["long_name"], *details]), layer.attrs["units"])
        yield [name, f"{value:.4g}" if abs(value) < 1000 else wording.number(value, 0)]


def distribution(findings: SiteFindings) -> Section:
    """Show the place's wind climate: its single values, its distribution of speeds, and its roses."""
    place, climate, shear = findings.place, findings.climate, findings.shear
    table = half_table(f"The wind climate at {place.height:g} m", rows(place, CLIMATE))
    if climate.wind_rose is None:
        histogram = distribution_blocks(climate, "Atlas", at_height=False)
        return Section("Wind speed", [table, *histogram, "The atlas has no wind direction here."])
    notes, columns = [], {}
    if limits := findings.confidence.sector:
        notes.append("The limits are the mean's 95 % confidence interval, without any calibration's uncertainty.")
    if isinstance(shear, SectorShear):
        columns["Shear exponent"] = [number(exponent, 3) for exponent in shear.sector_exponent]
        columns["Veer (°)"] = [number(veer, 1) for veer in shear.sector_veer]
        notes.append(
            f"Shear and veer are from {shear.heights[0]:g} to {shear.heights[-1]:g} m. Veer is positive clockwise, "
            f"in winds above {VEER_MIN_SPEED:g} m/s."
        )
    blocks = distribution_blocks(
        climate,
        "Atlas",
        at_height=False,
        energy_of="the turbine's gross energy" if findings.curve else WIND_ENERGY,
        mean_limits=(limits.lower, limits.upper) if limits else None,
        further_columns=columns,
        note=" ".join(notes),
    )
    return Section("Wind speed and direction", [table, *blocks])


def cycles(place: Place) -> Section | None:
    """Show the wind through the year and the day."""
    layers = place.layers
    has_months, has_hours = "monthly_mean_wind_speed" in layers, "diurnal_mean_wind_speed" in layers
    blocks = [
        _seasonal_cycle(layers) if has_months else None,
        _diurnal_cycle(layers) if has_hours else None,
        _month_by_hour(place) if has_months and has_hours else None,
        half_table("Means and ranges", [*_season_rows(layers), *rows(place, CYCLES)]),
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
    chart = charts.lines([line], "Hour (UTC)", MEAN_LABEL, ticks=HOUR_TICKS)
    return Figure(f"The diurnal cycle; the axis does not start at zero. {wording.DIURNAL_CAUTION}", chart)


def _month_by_hour(place: Place) -> Figure | None:
    if (series := place.series) is None:
        return None
    means = month_hour_means(series.speed, series.months, series.axis.hours)
    return Figure("The mean wind speed by month and hour.", charts.month_by_hour(means, MEAN_LABEL))


def _season_rows(layers: xr.Dataset) -> list[list[str]]:
    if "seasonal_mean_wind_speed" not in layers:
        return []
    means = zip(layers["season"].values.tolist(), layers["seasonal_mean_wind_speed"].values, strict=True)
    return [[_SEASONS[season], number(mean, 2, "m/s")] for season, mean in means]


def _monthly_table(layers: xr.Dataset) -> Table:
    rows = [[label, *map(number, layers[name].values)] for name, label in _MONTHLY_ROWS.items() if name in layers]
    return Table("Mean wind speed by month (m/s)", ["", *MONTHS], rows)


def profile(place: Place, shear: MeanProfile | None) -> Section | None:
    """Show the mean wind at each of the atlas's heights."""
    if shear is None:
        return None
    heights, means = shear.heights, shear.mean_wind_speed
    text = f"From {heights[0]:g} to {heights[-1]:g} m, a power law has a shear exponent of {number(shear.exponent, 3)}."
    if isinstance(shear, SectorShear):
        text += (
            f" Over that span the wind veers by {number(shear.veer, 1, '°')} on average. Beyond the source's own "
            "levels the atlas keeps the direction constant, so it has no veer there."
        )
    between = np.union1d(np.geomspace(heights[0], heights[-1], 50), heights)
    curves = [
        Line("", np.interp(np.log(between), np.log(heights), means), between),
        Line("Heights of the atlas", means, heights, "points"),
    ]
    if place.is_interpolated:
        curves.append(Line("This report", [place.value("mean_wind_speed")], [place.height], "points"))
    return shear_section(text, curves, _by_height(place))


def _by_height(place: Place) -> Table:
    names = [name for name in _COLUMNS if name in place.layers]
    stored = place.all_heights[names].compute()
    by_height = {float(height): stored.sel(height=height) for height in place.heights} | {place.height: place.layers}
    rows = [
        [f"{height:g} m", *(number(float(by_height[height][name]), _COLUMNS[name][1]) for name in names)]
        for height in sorted(by_height, reverse=True)
    ]
    return Table("By height", ["Height", *(_COLUMNS[name][0] for name in names)], rows, half=True)


def surroundings(place: Place) -> Section | None:
    """Show the coast and the fetch, and the surface that a wind from pressure blows over."""
    fetch = _fetch(place)
    surface = half_table("From the sea-level pressure", rows(place, SURFACE))
    if not (fetch or surface):
        return None
    return Section("Coast and fetch" if fetch else "The surface", [*fetch, surface])


def _fetch(place: Place) -> list[Block]:
    distance = place.value("distance_to_coast")
    if "fetch" not in place.layers or place.value("land") == 1 or np.isnan(distance):
        return []
    kilometres = place.layers["fetch"].values
    caption = (
        f"The fetch is the least distance to land in each sector, up to {MAX_FETCH_KM:g} km. The nearest coast is "
        f"{number(distance, 1, 'km')} from the cell's centre."
    )
    columns = {
        "Wind from": [f"{centre:g}°" for centre in place.layers["sector"].values],
        "Fetch (km)": [number(km, 1 if km < 10 else 0) for km in kilometres],
    }
    return [Figure(caption, charts.fetch_rose(kilometres)), Table.of_columns("", columns, half=True)]


def calibration(place: Place) -> Section | None:
    """Show the calibration in the place's cell; None where it has none."""
    if not place.is_calibrated:
        return None
    # The cross-validated error overstates, so it shows only where there is no uncertainty to take its place.
    has_uncertainty = np.isfinite(place.value("calibration_uncertainty"))
    shown = [value for value in CALIBRATION if not (has_uncertainty and value.layer == "calibration_error")]
    table = half_table(f"At {place.height:g} m", rows(place, shown))
    formula = "The calibrated speed is the scale times the source's speed in m/s"
    if "calibration_exponent" in place.layers:
        formula += " raised to the exponent"
    if "calibration_monthly_factor" in place.layers:
        formula += ", times factors for the season and the hour"
    return Section("Calibration at this place", [table, _transformation(place), Note(f"{formula}.")])


def _transformation(place: Place) -> Table:
    count = place.layers.sizes["calibration_sector"]
    columns = {"Wind from": [f"{centre:g}°" for centre in sector_centres(count)] if count > 1 else ["All directions"]}
    for layer, (label, digits) in _TRANSFORMATION.items():
        if layer in place.layers:
            columns[label] = [number(value, digits) for value in place.layers[layer].values]
    return Table.of_columns("The correction", columns, half=True)


def definitions(place: Place) -> Section:
    """Say how those figures are worked out that the atlas has."""
    rows = [row for layer, row in _DEFINITIONS.items() if layer in place.layers]
    return Section("How the figures are worked out", [Table("", [], rows, prose=True)])


def limits(place: Place) -> Section:
    """Say what the report cannot tell, with the warnings of the build."""
    sentences = [
        "These are modelled winds that stand for a whole cell, not measurements at a point. Terrain, obstacles and "
        "wakes count only as far as the inputs include them. The past record is no forecast."
    ]
    if not (place.is_calibrated or place.inherits_calibration):
        where = " this far from its sites" if "calibration_weight" in place.layers else ""
        sentences.append(
            f"The atlas is not calibrated{where}, so it has its source's resolution and bias, however fine its grid."
        )
    if not place.series:
        sentences.append(
            "The atlas stores no series, so the report has no spells, no list of storms, no energy rose, no chart by "
            "month and hour, and no shear or veer by sector."
        )
    if place.axis.step >= DAY:
        sentences.append("A time step of a day or more hides the diurnal cycle, and short calms and storms.")
    if place.axis.calendar != REAL_CALENDAR:
        sentences.append(f"Dates are in a model's {place.axis.calendar} calendar, and are not real days.")
    blocks: list[Block] = [" ".join(sentences)]
    warnings = json.loads(place.layers.attrs["warnings"])
    # Which layers were left out concerns the atlas's maker more than the report's reader.
    left_out = [warning for warning in warnings if warning.startswith("Left out")]
    blocks += [Caution(f"The build warned: {warning}") for warning in warnings if warning not in left_out]
    if left_out:
        blocks.append(Note(f"The atlas lacks some layers. {' '.join(left_out)}"))
    return Section("Limits of this report", blocks)
