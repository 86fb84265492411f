"""Charts of one quantity by direction sector, hour and season."""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import DAY
from windatlas.render import charts
from windatlas.render.charts import Line
from windatlas.render.page import Figure
from windatlas.science.directions import sector_centres
from windatlas.stations import SECTORS
from windatlas.studies.phrases import SEASON_NAMES
from windatlas.studies.survey.findings import SiteSurvey
from windatlas.studies.survey.gustiness import Turbulence
from windatlas.studies.survey.profile import Shear, Veer

MEAN_LABEL = "Mean wind speed (m/s)"
HOUR_TICKS = {float(hour): f"{hour:02}" for hour in range(0, 25, 3)}
SECTOR_LABELS = [f"{centre:g}" for centre in sector_centres(SECTORS)]


def by_group(site: SiteSurvey, finding: Shear | Veer | Turbulence, label: str) -> list[Figure]:
    name = label.partition(" (")[0]
    figures = []
    if finding.by_sector is not None:
        chart = charts.bars(SECTOR_LABELS, {"": finding.by_sector}, f"Direction near {site.main_height:g} m (°)", label)
        figures.append(Figure(f"{name} by the direction that the wind comes from.", chart))
    if site.step_seconds < DAY:
        figures.append(Figure(f"{name} by hour of the day.", hourly_chart(site, {"": finding.by_hour}, label)))
    chart = charts.bars(list(SEASON_NAMES.values()), {"": finding.by_season}, "Season", label)
    return [*figures, Figure(f"{name} by season.", chart)]


def hourly_chart(site: SiteSurvey, cycles: dict[str, Array], label: str) -> str:
    curves = []
    for name, by_hour in cycles.items():
        hours = np.flatnonzero(np.isfinite(by_hour))  # so that the line joins the hours of a longer step
        if hours.size:
            curves.append(Line(name, hours, by_hour[hours], "marked"))
    return charts.lines(curves, f"Hour ({clock(site)})", label, ticks=HOUR_TICKS)


def clock(site: SiteSurvey) -> str:
    return "UTC" if site.time_zone_known else "the file's clock"
