"""How the wind's speed and direction change with height."""

import numpy as np

from windatlas.render import charts
from windatlas.render.charts import Line
from windatlas.render.page import Figure, Section
from windatlas.render.wording import number
from windatlas.science.profile import VEER_MIN_SPEED
from windatlas.studies.survey import summary
from windatlas.studies.survey.findings import SiteSurvey
from windatlas.studies.survey.sections.by_group import by_group


def shear(site: SiteSurvey) -> Section | None:
    if site.shear is None:
        return None
    heights, means, exponent = site.shear.heights, site.shear.mean_wind_speed, site.shear.exponent
    curve_heights = np.geomspace(heights[0], heights[-1], 40)
    power_law = np.mean(means / heights**exponent) * curve_heights**exponent
    chart = charts.profile([Line("Measured", means, heights, "points"), Line("Power law", power_law, curve_heights)])
    text = (
        f"Shear is the change of wind speed with height. From {summary.span(heights)}, the mean profile has a shear "
        f"exponent of {number(exponent, 3)}, on the {site.shear.count:,} time steps valid at every height used."
    )
    if np.isfinite(site.shear.roughness_length):
        text += (
            f" A log law gives a roughness length of {site.shear.roughness_length:.2g} m and a friction velocity of "
            f"{number(site.shear.friction_velocity, 2, 'm/s')}."
        )
    figure = Figure("The mean wind speed at each height, with the fitted power law.", chart)
    return Section("Shear", [text, figure, *by_group(site, site.shear, "Shear exponent")])


def veer(site: SiteSurvey) -> Section | None:
    if site.veer is None:
        return None
    text = (
        "Veer is the change of wind direction with height, and is positive clockwise. From "
        f"{summary.span(site.veer.heights)} it averages {number(site.veer.veer[-1], 1, '°')}, on {site.veer.count:,} "
        f"time steps with winds above {VEER_MIN_SPEED:g} m/s. A wind vane that is out of line looks like veer."
    )
    chart = charts.profile([Line("", site.veer.veer, site.veer.heights, "marked")], "Veer (°)")
    figure = Figure("The mean veer from the lowest wind vane.", chart)
    return Section("Veer", [text, figure, *by_group(site, site.veer, "Veer (°)")])
