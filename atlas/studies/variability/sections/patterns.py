"""What goes with a windy season: a climate index, and the regions that are windy together."""

from windatlas.render import charts, wording
from windatlas.render.charts import SPEED_LABEL, Line
from windatlas.render.page import Block, Figure, Note, Section, Table
from windatlas.render.wording import number
from windatlas.studies.phrases import SEASON_NAMES, percent
from windatlas.studies.variability.climate_index import WINDOW, IndexCorrelation
from windatlas.studies.variability.conclusions import on_index, trend_text
from windatlas.studies.variability.outputs import Outputs
from windatlas.studies.variability.regimes import MEMBER_LOADING, STABLE_CONGRUENCE, WindRegimes
from windatlas.studies.variability.sections.figures import chart_by_year, map_figure


def climate_index(index: IndexCorrelation, outputs: Outputs) -> Section:
    winters = Line("", outputs.annual["winter_index"], outputs.annual["winter_wind_speed"], "points")
    scatter = charts.lines([winters], "Index", SPEED_LABEL)
    blocks: list[Block | None] = [
        f"{on_index(index)} A winter runs from December to March and is named for its January, and these are the "
        f"winters of {index.first_winter} to {index.last_winter}. In single cells, r runs from "
        f"{number(index.lowest_correlation)} to {number(index.highest_correlation)}, and it is significant at the 5 % "
        f"level in {percent(index.significant_share, 0)} of the area.",
        Figure("The area's mean wind speed against the index, with a point for each winter.", scatter),
        map_figure(outputs, "index_correlation", "The correlation of the winter wind with the index.", "Correlation r"),
    ]
    if index.running_correlation:
        chart = chart_by_year(outputs, {"": "running_correlation"}, "Correlation r")
        blocks.append(Figure(f"The correlation over the {WINDOW} winters around each year.", chart))
    return Section("Winter wind and the climate index", blocks)


def wind_regimes(regimes: WindRegimes, outputs: Outputs, area: str) -> Section:
    rows, trends, figures = [], [], []
    for regime in regimes.regimes:
        name = str(regime.regime)
        centre = wording.position(round(regime.latitude, 2), round(regime.longitude, 2))
        congruences = [number(value) for value in regime.congruence]
        stable = "yes" if regime.stable else "no"
        rows.append([name, percent(regime.variance_share), centre, f"{regime.cells:,}", *congruences, stable])
        caption = f"Regime {name}: how closely each cell follows it, which is the cell's loading."
        figures.append(map_figure(outputs, "regime_loading", caption, "Loading", regime=regime.regime))
        if regime.seasons:
            trends.append([name, *(trend_text(season) for season in regime.seasons.values())])
            columns = {SEASON_NAMES[season]: f"regime_{name}_{season}" for season in regime.seasons}
            chart = chart_by_year(outputs, columns, SPEED_LABEL)
            figures.append(Figure(f"Regime {name}: the seasonal mean wind speeds of its cells.", chart))
    halves = [f"Congruence {first}-{last}" for first, last in regimes.halves]
    blocks: list[Block | None] = [
        "A regime is a region whose months are windy or calm together. Wind farms in one regime therefore tend to have "
        "their good and bad months at the same time.",
        Table("The regimes", ["Regime", "Share of variance", "Centre", "Cells", *halves, "Stable"], rows),
        Table("Seasonal trends (m/s per decade)", ["Regime", *SEASON_NAMES.values()], trends) if trends else None,
        Note(
            "Each regime is a varimax-rotated principal component of the standardised monthly means. Its series come "
            f"from {area} whose loading is above {MEMBER_LOADING}. It is stable if each half of the record gives it "
            f"again, with a congruence of {STABLE_CONGRUENCE} or more, where 1 is the same pattern. Among many trends, "
            "one in twenty has p below 0.05 by chance."
        ),
        *figures,
    ]
    return Section("Wind regimes", blocks)
