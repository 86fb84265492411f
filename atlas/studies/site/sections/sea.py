"""The sections on the sea around a place: its fetch and its waves."""

import numpy as np

from windatlas.geo.coast import MAX_FETCH_KM
from windatlas.render import sea_charts
from windatlas.render.page import Figure, Section, Table
from windatlas.render.wording import number
from windatlas.studies.footprint import sections
from windatlas.studies.place import Place
from windatlas.studies.site.waves import waves


def fetch(place: Place) -> Section | None:
    distance = place.value("distance_to_coast")
    if "fetch" not in place.layers or place.value("land") == 1 or np.isnan(distance):
        return None
    values = place.layers["fetch"].values
    caption = (
        f"The fetch: the least distance to land in each sector, up to {MAX_FETCH_KM:g} km. The nearest coast is "
        f"{number(distance, 1, 'km')} from the cell's centre."
    )
    header = ["Wind from", *(f"{centre:g}°" for centre in place.layers["sector"].values)]
    table = Table("", header, [["Fetch (km)", *(number(own, 1 if own < 10 else 0) for own in values)]])
    return Section("The coast", [Figure(caption, sea_charts.fetch_rose(values)), table])


def wave_footprint(place: Place) -> Section | None:
    return sections.waves(waves(place))


def weather_windows(place: Place) -> Section | None:
    return sections.weather_windows(waves(place))
