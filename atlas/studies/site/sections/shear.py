"""The section on how a place's wind changes with height."""

import numpy as np

from windatlas.render import charts
from windatlas.render.charts import Line
from windatlas.render.page import Block, Figure, Section, Table
from windatlas.render.wording import number
from windatlas.science.shear import VEER_MIN_SPEED
from windatlas.studies.place import Place
from windatlas.studies.site import findings as analysis


def profile(place: Place) -> Section | None:
    found = analysis.shear(place)
    if found is None:
        return None
    heights, means = found["heights"], found["mean_wind_speed"]
    span = f"{heights[0]:g} to {heights[-1]:g} m"
    between = np.union1d(np.geomspace(heights[0], heights[-1], 50), heights)
    curves = [
        Line("", np.interp(np.log(between), np.log(heights), means), between),
        Line("Heights of the atlas", means, heights, "points"),
    ]
    if place.is_interpolated:
        curves.append(Line("This report", [place.value("mean_wind_speed")], [place.height], "points"))
    caption = f"The mean profile. A power law from {span} has the exponent {number(found['exponent'], 3)}."
    blocks: list[Block] = [Figure(caption, charts.profile(curves))]
    if "sector" in found:
        labels, axis = [f"{centre:g}" for centre in found["sector"]], f"Direction at {place.height:g} m (°)"
        shear = charts.bars(labels, {"": found["sector_exponent"]}, axis, "Shear exponent")
        veer = charts.bars(labels, {"": [round(own, 1) for own in found["sector_veer"]]}, axis, "Veer (°)", wide=True)
        caption = (
            f"Mean veer from {span}, positive clockwise, in winds above {VEER_MIN_SPEED:g} m/s: "
            f"{number(found['veer'], 1, '°')} over all sectors. Beyond the source's own levels the atlas holds the "
            "direction, so it has no veer there."
        )
        blocks += [Figure(f"Shear from {span}, by sector.", shear), Figure(caption, veer, wide=True)]
    header = ["Height (m)", *(f"{height:g}" for height in heights)]
    return Section("With height", [*blocks, Table("", header, [["Mean (m/s)", *map(number, means)]])])
