"""The section on how a place's wind changes with height."""

import numpy as np

from windatlas.render import charts
from windatlas.render.charts import Line
from windatlas.render.page import Figure, Section, Table
from windatlas.render.wording import number
from windatlas.studies.place import Place
from windatlas.studies.site.shear import SectorShear, Shear

# By layer: the column's heading and its decimals.
_COLUMNS = {
    "mean_wind_speed": ("Mean (m/s)", 2),
    "power_density": ("Power density (W/m²)", 0),
    "shear_exponent": ("Local shear exponent", 3),
}


def profile(place: Place, shear: Shear | None) -> Section | None:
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
    return Section("Wind shear", [Figure("The mean wind profile.", charts.profile(curves)), _by_height(place), text])


def _by_height(place: Place) -> Table:
    names = [name for name in _COLUMNS if name in place.layers]
    stored = place.all_heights[names].compute()
    by_height = {float(height): stored.sel(height=height) for height in place.heights} | {place.height: place.layers}
    rows = [
        [f"{height:g} m", *(number(float(by_height[height][name]), _COLUMNS[name][1]) for name in names)]
        for height in sorted(by_height, reverse=True)
    ]
    return Table("By height", ["Height", *(_COLUMNS[name][0] for name in names)], rows, half=True)
