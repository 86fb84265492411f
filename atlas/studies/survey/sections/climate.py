"""The distribution of the wind's speed and direction, and its monthly means."""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.render import charts, resource_charts
from windatlas.render.page import Block, Caution, Figure, Note, Section, Table
from windatlas.render.wording import MONTHS, number
from windatlas.science.weibull import Weibull
from windatlas.studies.survey import summary
from windatlas.studies.survey.climate import WindClimate
from windatlas.studies.survey.findings import SiteSurvey
from windatlas.studies.survey.sections.by_group import SECTOR_LABELS


def distributions(site: SiteSurvey) -> Section | None:
    if site.main_climate is None:
        return None
    method = Note(
        "The mean weights the calendar months so that no season counts twice, while the plain mean counts every value "
        "alike. MoMM is the mean of monthly means, and needs all twelve months. The Weibull scale A and shape k are "
        "fitted by moments, and the power density is for air of 1.225 kg/m³. Directions come from the nearest working "
        "wind vane."
    )
    figures = rose_and_histogram(site.main_climate, "Measured")
    return Section("Wind speed and direction", [summary.heights_table(site), method, *figures])


def rose_and_histogram(climate: WindClimate, label: str) -> list[Block | None]:
    fit = Weibull(np.array(climate.weibull_scale), np.array(climate.weibull_shape))
    fit_label = f"Weibull: {number(fit.scale, 2, 'm/s')}, shape {number(fit.shape)}"
    chart = charts.histogram(climate.speed_frequency, {fit_label: fit}, label)
    histogram = Figure(f"The distribution of wind speeds at {climate.height:g} m, with its Weibull fit.", chart)
    if climate.wind_rose is None or climate.direction_coverage is None:
        return [histogram]
    rose = Figure(
        f"The wind rose shows where the wind comes from at {climate.height:g} m.", charts.rose(climate.wind_rose)
    )
    blocks: list[Block | None] = [rose, histogram, energy_rose(climate), _sector_table(climate)]
    lost = 100 * (1 - climate.direction_coverage)
    if lost >= 0.05:
        blocks.append(Caution(f"{lost:.1f} % of the speeds have no direction, and are not in the rose or its table."))
    return blocks


def energy_rose(climate: WindClimate) -> Figure | None:
    energy, time = climate.sector_energy_share, climate.sector_frequency
    if energy is None or time is None or np.isnan(energy).any():
        return None
    caption = f"The energy rose at {climate.height:g} m weights each direction by the cube of its wind speeds."
    return Figure(caption, resource_charts.energy_rose(energy, time))


def _sector_table(climate: WindClimate) -> Table:
    def column(by_sector: Array | None, factor: float = 1, digits: int = 2) -> list[str]:
        assert by_sector is not None  # a climate with a rose has all of them
        return [number(factor * value, digits) for value in by_sector]

    columns = {
        "From": [f"{label}°" for label in SECTOR_LABELS],
        "Time (%)": column(climate.sector_frequency, factor=100, digits=1),
        "Energy (%)": column(climate.sector_energy_share, factor=100, digits=1),
        "Mean (m/s)": column(climate.sector_mean_wind_speed),
        "A (m/s)": column(climate.sector_weibull_scale),
        "k": column(climate.sector_weibull_shape),
    }
    caption = f"Shares, mean speed and Weibull fit by sector at {climate.height:g} m"
    return Table(caption, list(columns), list(zip(*columns.values(), strict=True)), half=True)


def whole_year(site: SiteSurvey) -> Section | None:
    year = site.whole_year
    if year is None:
        return None
    rows = [
        [f"{height:g} m", *map(number, monthly), number(mean)]
        for height, monthly, mean in zip(year.heights, year.monthly_mean_wind_speed, year.mean_wind_speed, strict=True)
    ]
    method = Note(
        "The year is the mean of monthly means (MoMM). Each calendar month counts by its length, and needs half a "
        "month of values. That balances the seasons, but it is not a long-term correction."
    )
    table = Table("Mean wind speed (m/s)", ["Height", *MONTHS, "Year"], rows)
    return Section("Monthly means", [table, method])
