"""The section on how a place's wind changes with height."""

import numpy as np

from windatlas.render import charts
from windatlas.render.charts import Line
from windatlas.render.page import Block, Figure, Section, Table
from windatlas.render.wording import number
from windatlas.science.shear import VEER_MIN_SPEED
from windatlas.studies.place import Place
from windatlas.studies.site.shear import SectorShear, Shear


def profile(place: Place, shear: Shear | None) -> Section | None:
    if shear is None:
        return None
    heights, means = shear.heights, shear.mean_wind_speed
    span = f"{heights[0]:g} to {heights[-1]:g} m"
    between = np.union1d(np.geomspace(heights[0], heights[-1], 50), heights)
    curves = [
        Line("", np.interp(np.log(between), np.log(heights), means), between),
        Line("Heights of the atlas", means, heights, "points"),
    ]
    if place.is_interpolated:
        curves.append(Line("This report", [place.value("mean_wind_speed")], [place.height], "points"))
    caption = f"The mean profile. A power law from {span} has the exponent {number(shear.exponent, 3)}."
    blocks: list[Block] = [Figure(caption, charts.profile(curves))]
    if isinstance(shear, SectorShear):
        blocks += _by_sector(shear, place.height, span)
    header = ["Height (m)", *(f"{height:g}" for height in heights)]
    return Section("With height", [*blocks, Table("", header, [["Mean (m/s)", *map(number, means)]])])


def _by_sector(shear: SectorShear, height: float, span: str) -> list[Figure]:
    labels, x_label = [f"{centre:g}" for centre in shear.sector], f"Direction at {height:g} m (°)"
    exponents = charts.bars(labels, {"": shear.sector_exponent}, x_label, "Shear exponent")
    veer = charts.bars(labels, {"": shear.sector_veer.round(1)}, x_label, "Veer (°)", wide=True)
    veer_caption = (
        f"Mean veer from {span}, positive clockwise, in winds above {VEER_MIN_SPEED:g} m/s: "
        f"{number(shear.veer, 1, '°')} over all sectors. Beyond the source's own levels the atlas holds the "
        "direction, so it has no veer there."
    )
    return [Figure(f"Shear from {span}, by sector.", exponents), Figure(veer_caption, veer, wide=True)]
