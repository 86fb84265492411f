"""The section on what surrounds a place: the coast, and the surface that a wind from pressure blows over."""

import numpy as np

from windatlas.geo.coast import MAX_FETCH_KM
from windatlas.render import sea_charts
from windatlas.render.page import Block, Figure, Section, Table
from windatlas.render.wording import number
from windatlas.studies.place import Place
from windatlas.studies.site.sections import values


def surroundings(place: Place) -> Section | None:
    fetch = _fetch(place)
    surface = values.half_table("From the sea-level pressure", values.rows(place, values.SURFACE))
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
    return [Figure(caption, sea_charts.fetch_rose(kilometres)), Table.of_columns("", columns, half=True)]
