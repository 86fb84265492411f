"""Maps and annual series, drawn from the study's outputs."""

import numpy as np

from windatlas.render import charts, wording
from windatlas.render.charts import Line
from windatlas.render.map_drawing import small_map
from windatlas.render.page import Figure
from windatlas.studies.variability.outputs import Outputs


def map_figure(outputs: Outputs, name: str, caption: str, legend: str, **chosen: int) -> Figure | None:
    """None where there is nothing to see."""
    if name not in outputs.maps or outputs.grid.whole.size == 1:
        return None
    layer = outputs.maps[name].sel(chosen)
    if not np.isfinite(layer.values).any():
        return None
    return Figure(caption, small_map(outputs.grid, layer.values, wording.with_unit(legend, layer.attrs["units"])))


def chart_by_year(outputs: Outputs, columns: dict[str, str], y_label: str) -> str:
    """`columns` maps a line's label to its column of the annual table; absent and empty ones are left out."""
    table = outputs.annual.dropna(axis=1, how="all")
    curves = [
        Line(label, table.index.to_numpy(), table[column], "line" if "low_pass" in column else "marked")
        for label, column in columns.items()
        if column in table
    ]
    return charts.lines(curves, "Year", y_label)
