"""The wind over the sea against the distance from the coast."""

import numpy as np

from windatlas.render import charts, wording
from windatlas.render.charts import SPEED_LABEL, Line
from windatlas.render.page import Block, Figure, Note, Section, Table
from windatlas.render.wording import number
from windatlas.science.coast import coastal_speed
from windatlas.studies.phrases import SEASON_NAMES
from windatlas.studies.variability.coast import Bands, Coast, widening_steps

_DISTANCE_LABEL = "Distance from the coast (km)"
_PERIODS = {"overall": "All year", **SEASON_NAMES}


def distance_from_coast(coast: Coast) -> Section:
    text = (
        f"The {coast.cells:,} sea cells lie {coast.nearest:.0f} to {coast.farthest:.0f} km from the coast, and are "
        "grouped here in bands of distance. No account is taken of which coast is upwind."
    )
    on_curves = Note(
        "The curve is Soler-Bientz and Watson's u = u0 (4 - √(x0 / (x + x0))), for the mean speed u at a distance x. "
        "It starts from 3 u0 at the coast and tends to 4 u0, and it has made half of that rise at 3 x0. It holds only "
        "over the distances above. R² is the share of the variance between cells that it explains."
    )
    blocks: list[Block] = [text, *_speed_charts(coast), _bands_table(coast.bands), _curves_table(coast), on_curves]
    return Section("Distance from the coast", [*blocks, *_cycle_charts(coast.bands)])


def _speed_charts(coast: Coast) -> list[Figure]:
    bands = coast.bands
    speeds = {season: np.array(speed, float) for season, speed in bands.wind_speed.items()}
    overall = [Line("Mean of the band", bands.distance, speeds.pop("overall"), "points")]
    if curve := coast.curves["overall"]:
        distance = widening_steps(coast.nearest, coast.farthest, 80)
        overall.append(Line("Fitted curve", distance, coastal_speed(distance, curve.u0, curve.x0)))
    figures = [Figure("The mean wind speed in each band.", charts.lines(overall, _DISTANCE_LABEL, SPEED_LABEL))]
    if speeds:
        seasonal = [Line(_PERIODS[season], bands.distance, speed, "marked") for season, speed in speeds.items()]
        figures.append(Figure("The same for each season.", charts.lines(seasonal, _DISTANCE_LABEL, SPEED_LABEL)))
    return figures


def _bands_table(bands: Bands) -> Table:
    rows = [
        [number(distance, 1, "km"), f"{cells:,}", *map(number, speeds)]
        for distance, cells, *speeds in zip(bands.distance, bands.cells, *bands.wind_speed.values(), strict=True)
    ]
    header = ["Mean distance", "Cells", *(_PERIODS[season] for season in bands.wind_speed)]
    return Table("Mean wind speed in each band (m/s)", header, rows)


def _curves_table(coast: Coast) -> Table:
    rows = []
    for season, curve in coast.curves.items():
        fit = [curve.u0, curve.x0, curve.r_squared, curve.rms_error] if curve else [np.nan] * 4
        rows.append([_PERIODS[season], *map(number, fit)])
    return Table("The fitted curves", ["", "u0 (m/s)", "x0 (km)", "R²", "RMSE (m/s)"], rows)


def _cycle_charts(bands: Bands) -> list[Figure]:
    figures = []
    cycles = (("daily", bands.diurnal_range, wording.DIURNAL_CAUTION), ("seasonal", bands.seasonal_range, ""))
    for cycle, ranges, remark in cycles:
        if ranges:
            line = Line("", bands.distance, 100 * np.array(ranges, float), "marked")
            chart = charts.lines([line], _DISTANCE_LABEL, f"{cycle.capitalize()} range (%)", from_zero=True)
            caption = f"The {cycle} cycle's highest speed minus its lowest, as a share of the mean. {remark}"
            figures.append(Figure(caption, chart))
    return figures
