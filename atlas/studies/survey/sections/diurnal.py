"""The wind's cycle through the day."""

from windatlas.render import resource_charts
from windatlas.render.page import Block, Figure, Note, Section
from windatlas.render.wording import listed
from windatlas.studies.phrases import SEASON_NAMES
from windatlas.studies.survey.diurnal import LAND_FETCH_KM, FetchOnWater
from windatlas.studies.survey.findings import SiteSurvey
from windatlas.studies.survey.sections.by_group import MEAN_LABEL, clock, hourly_chart


def diurnal(site: SiteSurvey) -> Section | None:
    if site.diurnal is None:
        return None
    cycles = dict(zip(SEASON_NAMES.values(), site.diurnal.by_season, strict=True)) | {
        "All year": site.diurnal.mean_wind_speed
    }
    caption = f"The mean wind speed by hour in each season, at {site.main_height:g} m. The axis does not start at zero."
    by_season = Figure(caption, hourly_chart(site, cycles, MEAN_LABEL))
    chart = resource_charts.month_by_hour(site.diurnal.by_month, MEAN_LABEL, clock(site))
    by_month = Figure(f"The mean wind speed by month and hour, at {site.main_height:g} m.", chart)
    return Section("The daily cycle", [by_season, by_month, _by_fetch(site)])


def _by_fetch(site: SiteSurvey) -> Block:
    if site.fetch is None:
        return Note("Wind off the land cannot be told from wind off the sea without the site's place and a direction.")
    if not isinstance(site.fetch, FetchOnWater):
        return Note("The site is on land, so all of its wind has a land fetch.")
    land_sectors = [f"{centre:g}°" for centre in site.fetch.land_sectors]
    where = f"towards {listed(land_sectors)}" if land_sectors else "in no direction"
    cycles = {"From the sea": site.fetch.diurnal_from_sea, "From land": site.fetch.diurnal_from_land}
    caption = f"The daily cycle of wind off the sea and off the land. Land lies within {LAND_FETCH_KM:g} km {where}."
    return Figure(caption, hourly_chart(site, cycles, MEAN_LABEL))
