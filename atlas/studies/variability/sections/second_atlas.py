"""The atlas against a second one, and the repair of a period from it."""

import numpy as np

from windatlas.core.wording import plural
from windatlas.render import charts, wording
from windatlas.render.charts import SPEED_LABEL
from windatlas.render.page import Block, Caution, Figure, Section
from windatlas.render.wording import number
from windatlas.studies.phrases import percent
from windatlas.studies.variability.comparison import Comparison, Repair
from windatlas.studies.variability.conclusions import suspect_periods, trend_text, years
from windatlas.studies.variability.outputs import Outputs
from windatlas.studies.variability.sections.figures import chart_by_year, map_figure


def second_atlas(comparison: Comparison, outputs: Outputs) -> Section:
    text = (
        f"The two atlases share {plural(comparison.shared_years, 'year')} and {percent(comparison.shared_area, 0)} of "
        f"the area. There, this atlas has a mean wind speed of {number(comparison.mean, 2, 'm/s')}, and the second has "
        f"{number(comparison.second_mean, 2, 'm/s')}."
    )
    if comparison.annual_correlation is not None:
        text += f" Their annual means have a correlation of {number(comparison.annual_correlation)}."
    both = {"This atlas": "compared_wind_speed", "Second atlas": "second_wind_speed"}
    blocks: list[Block | None] = [
        text,
        *map(Caution, suspect_periods(comparison)),
        Figure("The annual means of the shared area.", chart_by_year(outputs, both, SPEED_LABEL)),
        map_figure(outputs, "mean_difference", "This atlas's mean wind speed minus the second's.", "Difference"),
        map_figure(outputs, "annual_correlation", "The correlation of the annual means.", "Correlation r"),
    ]
    if comparison.monthly_correlation:
        by_month = np.array(comparison.monthly_correlation, float)
        chart = charts.bars(wording.MONTHS, {"": by_month}, "Month", "Correlation r")
        blocks.append(Figure("The correlation of each calendar month, across the years.", chart))
    if comparison.repair:
        blocks += _repair(comparison.repair, outputs)
    return Section(f"Against {comparison.atlas}", blocks)


def _repair(repair: Repair, outputs: Outputs) -> list[Block | None]:
    text = (
        f"The repair, by Stephens's method, gives {years(repair)} this atlas's mean plus the second one's departures "
        "from its own mean. It applies where the two agree in the other years, with R² above 0.7, which is "
        f"{percent(repair.repaired_share, 0)} of the area."
    )
    if repair.trend is not None:
        text += f" The trend in m/s per decade then becomes {trend_text(repair)}."
    both = {"Corrected": "corrected_wind_speed", "As published": "wind_speed"}
    return [
        f"{text} The published atlas and the rest of this report are unchanged.",
        Figure("The annual means before and after the repair.", chart_by_year(outputs, both, SPEED_LABEL)),
        map_figure(outputs, "repair_r_squared", "The agreement of the two atlases outside the repaired period.", "R²"),
    ]
