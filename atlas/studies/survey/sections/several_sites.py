"""What a report on several sites adds."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from windatlas.render import charts
from windatlas.render.charts import Line
from windatlas.render.location_map import Mark
from windatlas.render.page import Figure, Section, Table
from windatlas.render.wording import listed
from windatlas.science.profile import VEER_MIN_SPEED
from windatlas.stations import Provenance
from windatlas.studies.survey import summary
from windatlas.studies.survey.between_sites import QUANTITIES, BetweenSites

_NAMED_IN_TITLE, _ON_FIRST_PAGE = 3, 8  # sites


def title(sites: Sequence[Provenance]) -> str:
    return listed(site.name for site in sites) if len(sites) <= _NAMED_IN_TITLE else f"{len(sites)} measurement sites"


def marks(sites: Sequence[Provenance]) -> list[Mark]:
    """For the location map, of the sites whose place is known."""
    return [
        Mark(site.latitude, site.longitude, site.title)
        for site in sites
        if site.latitude is not None and site.longitude is not None
    ]


def first_rows(table: Table) -> tuple[Table, list[Section]]:
    """As much of a table of sites as the first page holds, and a section with all of it if that is more."""
    if len(table.rows) <= _ON_FIRST_PAGE:
        return table, []
    caption = f'The first {_ON_FIRST_PAGE} of {len(table.rows)} sites; the section "All sites" has the rest'
    return replace(table, caption=caption, rows=table.rows[:_ON_FIRST_PAGE]), [Section("All sites", [table])]


def under_name(name: str, sections: Iterable[Section]) -> list[Section]:
    """One site's sections, retitled for a page of several sites."""
    return [replace(section, title=f"{name}: {section.title}") for section in sections]


def between_sites(between: BetweenSites) -> Section:
    distances = [pair.distance_km for pair in between.pairs]
    curves = [
        Line(quantity.title(), distances, [pair.correlation(quantity) for pair in between.pairs], "points")
        for quantity in QUANTITIES
    ]
    caption = (
        "Each point is a pair of sites. The correlation is Pearson's r, or the circular one for direction. Direction "
        f"and shear count only in winds above {VEER_MIN_SPEED:g} m/s."
    )
    slopes = [
        f"{slope / 100:+.3f} for {name}" for name, slope in between.slope_per_1000_km.items() if np.isfinite(slope)
    ]
    if slopes:
        caption += f" A straight line through the points changes by {listed(slopes)} for every 10 km."
    chart = charts.lines(curves, "Distance (km)", "Correlation", wide=True)
    return Section("Correlation between the sites", [Figure(caption, chart, wide=True), summary.pairs_table(between)])
