"""The section on how far a place at sea is from land."""

import numpy as np

from windatlas.geo.coast import MAX_FETCH_KM
from windatlas.render import sea_charts
from windatlas.render.page import Figure, Section, Table
from windatlas.render.wording import number
from windatlas.studies.place import Place


def fetch(place: Place) -> Section | None:
    distance = place.value("distance_to_coast")
    if "fetch" not in place.layers or place.value("land") == 1 or np.isnan(distance):
        return None
    kilometres = place.layers["fetch"].values
    caption = (
        f"The fetch: the least distance to land in each sector, up to {MAX_FETCH_KM:g} km. The nearest coast is "
        f"{number(distance, 1, 'km')} from the cell's centre."
    )
    header = ["Wind from", *(f"{centre:g}°" for centre in place.layers["sector"].values)]
    table = Table("", header, [["Fetch (km)", *(number(km, 1 if km < 10 else 0) for km in kilometres)]])
    return Section("The coast", [Figure(caption, sea_charts.fetch_rose(kilometres)), table])
