"""The report on how an atlas's wind varies over the years."""

import os
from collections.abc import Iterator
from typing import Any

import pandas as pd

from windatlas.core.wording import capitalised, number, one_line, percent, plural, signed, turbine_name
from windatlas.exports.netcdf import write_netcdf
from windatlas.published.atlas import Atlas, grid_of
from windatlas.render.page import Figure, KeyFigure, Page, PageOnly, Section
from windatlas.storage.inputs import InputGuard
from windatlas.storage.location import Location
from windatlas.studies import provenance
from windatlas.studies.findings import as_document
from windatlas.studies.place import Place
from windatlas.studies.report import PAGE_SUFFIXES, Report, location_figure
from windatlas.studies.variability.findings import Comparison, VariabilityFindings, analyse
from windatlas.studies.variability.long_term import AnnualQuantity, Cells, LongTermMeans, Outputs
from windatlas.studies.variability.patterns import Bands
from windatlas.studies.variability.sections import (
    climate_index,
    distance_from_coast,
    means,
    on_index,
    regime_section,
    second_atlas,
    significance,
    suspect_periods,
    windiness,
    years,
)
from windatlas.tables.climate_indices import read_index
from windatlas.tables.power_curves import rotor_caution


class Variability(Report):
    """How an atlas's wind varies over the years. `print` shows the key figures.

    `maps` is an xarray Dataset, and `annual` a DataFrame of the area's series. `save` writes the page (.html) or the
    maps (.nc).
    """

    SUFFIXES = (*PAGE_SUFFIXES, ".nc")

    def __init__(
        self,
        findings: VariabilityFindings,
        outputs: Outputs,
        atlas: Atlas | None = None,
        guard: InputGuard | None = None,
    ) -> None:
        """Hold the findings. Without the `atlas`, the page has no map and does not say how the atlas was made."""
        super().__init__(guard)
        self._findings, self._outputs, self._atlas = findings, outputs, atlas
        self.maps, self.annual = outputs.maps, outputs.annual

    @classmethod
    def of(
        cls,
        atlas: Atlas,
        height: float | None = None,
        index: str | os.PathLike[str] | pd.Series | None = None,
        against: Atlas | None = None,
        repair: tuple[int, int] | None = None,
        turbine: str | None = None,
    ) -> "Variability":
        """Study an atlas. The arguments are those of `windatlas.variability`."""
        with InputGuard().active() as guard:
            if isinstance(index, str | os.PathLike):
                values = read_index(os.fspath(index))
                index = values.rename(Location.of(index).name.partition("?")[0])  # a URL's query may hold a token
            cells = Cells(atlas.layers, grid_of(atlas), height)
            second = Cells(against.layers, grid_of(against), cells.height) if against else None
        return cls(*analyse(cells, index=index, second=second, repair=repair, turbine=turbine), atlas, guard)

    def _first_page(self) -> Page:
        findings, scope = self._findings, _scope(self._findings)
        figures, certainty = list(_key_figures(findings)), _certainty(findings)
        credits = [line for name, credit in findings.credits() for line in credit.lines(name)]
        basis = [provenance.basis(self._atlas)] if self._atlas else []
        return Page(
            kind="Long-term variability",
            title=findings.title,
            subtitle=capitalised(scope),
            headline=f"{findings.title}: {scope}",
            key_figures=figures,
            lead=[
                PageOnly(_question(findings)),
                *([] if figures else ["The record supports no figure."]),
                *_answer(findings),
                certainty if findings.long_term else PageOnly(certainty),
            ],
            details=credits,
            credit=" ".join([*basis, *(f"{line.rstrip('.')}." for line in credits)]),
        )

    def _cautions(self) -> Iterator[str]:
        findings = self._findings
        if self._atlas:
            yield from provenance.description(self._atlas)
            yield from provenance.extrapolation(Place.in_middle(self._atlas, findings.height))
        if findings.comparison:
            yield from suspect_periods(findings.comparison)
        energy = findings.long_term.energy if findings.long_term else None
        if energy and energy.turbine and (on_rotor := rotor_caution(energy.turbine, findings.height)):
            yield on_rotor
        yield from findings.warnings

    def _location(self) -> Figure | None:
        return location_figure([], self._atlas, self._findings.height) if self._atlas else None

    def _sections(self) -> list[Section | None]:
        findings, outputs = self._findings, self._outputs
        area = f"the {findings.area}" if findings.area == "sea cells" else findings.area
        return [
            means(findings.long_term, outputs, area) if findings.long_term else None,
            windiness(findings.long_term, findings.years) if findings.long_term else None,
            climate_index(findings.index, outputs) if findings.index else None,
            regime_section(findings.regimes, outputs, area) if findings.regimes else None,
            second_atlas(findings.comparison, outputs) if findings.comparison else None,
            distance_from_coast(findings.coast) if findings.coast else None,
            provenance.sources(self._atlas) if self._atlas else None,
        ]

    def _document(self) -> dict[str, Any]:
        return dict(as_document(self._findings))

    def _save_data(self, file: Location, suffix: str) -> list[str]:
        with self._guard.active():
            write_netcdf(self.maps, file)
        return [str(file)]


def _question(findings: VariabilityFindings) -> str:
    return (
        f"This report shows how much the wind at {findings.height:g} m varies from year to year, and whether it has a "
        f"trend. Its figures are means over the atlas's {_area_words(findings)}."
    )


def _area_words(findings: VariabilityFindings) -> str:
    """Count the cells in words, such as "1,652 sea cells"."""
    return plural(findings.cells, "sea cell" if findings.area == "sea cells" else "cell")


def _answer(findings: VariabilityFindings) -> list[str]:
    if findings.long_term is None:
        return ["The record has no complete year, so it says nothing of how the years differ."]
    speed = findings.long_term.wind_speed
    paragraphs = [_on_years(speed, findings.years), _on_trend(speed)]
    if findings.index:
        paragraphs.append(on_index(findings.index))
    if findings.comparison:
        paragraphs.append(_on_second_atlas(findings.comparison))
    return paragraphs


def _on_years(speed: AnnualQuantity, all_years: list[int]) -> str:
    means = {year: mean for year, mean in zip(all_years, speed.annual, strict=True) if mean is not None}
    if not means or not speed.mean:
        return "No year has wind in enough of the area to give a mean."
    text = f"Over {plural(len(means), 'complete year')}, the mean wind speed is {number(speed.mean, 2, 'm/s')}."
    if speed.interannual_variability is not None:
        text += f" A year typically differs from that by {percent(speed.interannual_variability)}."
    if len(means) > 1:
        calmest, *_, windiest = sorted(means, key=lambda year: means[year])
        above, below = (signed(100 * (means[year] / speed.mean - 1), 1, "%") for year in (windiest, calmest))
        text += f" The windiest year was {windiest} ({above}), and the calmest was {calmest} ({below})."
    return text


def _on_trend(speed: AnnualQuantity) -> str:
    if speed.trend is None:
        return "The record is too short to tell a trend."
    return f"The trend of {signed(speed.trend, 2, 'm/s')} per decade is {significance(speed.trend_p_value)}."


def _on_second_atlas(comparison: Comparison) -> str:
    text = (
        f"Over the {plural(comparison.shared_years, 'year')} that it shares with {one_line(comparison.atlas)}, this "
        f"atlas's mean differs from that one's by {signed(comparison.mean_difference, 2, 'm/s')}."
    )
    return f"{text} No period stands out from that difference." if comparison.suspect_periods == [] else text


def _certainty(findings: VariabilityFindings) -> str:
    text = "A single place varies more than the area's mean. " if findings.cells > 1 else ""
    return f"{text}A reanalysis drifts as its observations change, so a trend need not be the climate's."


def _scope(findings: VariabilityFindings) -> str:
    span = f", {findings.years[0]} to {findings.years[-1]}" if findings.years else ""
    return f"the wind at {findings.height:g} m over {_area_words(findings)}{span}"


def _key_figures(findings: VariabilityFindings) -> Iterator[KeyFigure]:
    index, regimes = findings.index, findings.regimes
    if findings.long_term:
        yield from _long_term(findings.long_term)
    if index:
        yield KeyFigure("Winter wind and index", f"r = {number(index.correlation)}", f"over {index.winters} winters")
    if regimes:
        stable = sum(regime.stable for regime in regimes.regimes)
        note = f"with {percent(regimes.variance_share, 0)} of the variance; {stable} stable"
        yield KeyFigure("Wind regimes", str(len(regimes.regimes)), note)
    if findings.comparison:
        yield from _comparison(findings.comparison)
    if findings.coast:
        yield from _offshore(findings.coast.bands)


def _long_term(long_term: LongTermMeans) -> Iterator[KeyFigure]:
    speed, energy = long_term.wind_speed, long_term.energy
    yield KeyFigure("Mean wind speed", number(speed.mean, 2, "m/s"), "of the complete years")
    if speed.interannual_variability is not None:
        note = "of the wind speed"
        if energy and energy.interannual_variability is not None:
            note += f", and {percent(energy.interannual_variability)} of the AEP"
        yield KeyFigure("Interannual variability", percent(speed.interannual_variability), note)
    if speed.trend is not None:
        yield KeyFigure("Trend per decade", signed(speed.trend, 2, "m/s"), significance(speed.trend_p_value))
    if change := speed.largest_decadal_change:
        note = f"of the wind speed, from the {change['from']}s to the {change['to']}s"
        yield KeyFigure("Largest decadal change", signed(change["percent"], 1, "%"), note)
    if energy:
        yield KeyFigure("Gross AEP", number(energy.mean, 2, "GWh"), turbine_name(energy.turbine or ""))


def _comparison(comparison: Comparison) -> Iterator[KeyFigure]:
    suspects, repair = comparison.suspect_periods, comparison.repair
    note = f"this atlas minus {comparison.atlas}, in {percent(comparison.shared_area, 0)} of the area"
    yield KeyFigure("Difference of means", signed(comparison.mean_difference, 2, "m/s"), note)
    if suspects is not None:
        note = ", ".join(f"{years(period)}: {signed(period.shift, 2, 'm/s')}" for period in suspects)
        yield KeyFigure(
            "Suspect periods", str(len(suspects)) if suspects else "None", note or "against the second atlas"
        )
    if repair:
        note = f"with {years(repair)} repaired in {percent(repair.repaired_share, 0)} of the area"
        yield KeyFigure("Corrected mean", number(repair.mean, 2, "m/s"), note)


def _offshore(bands: Bands) -> Iterator[KeyFigure]:
    """Compare the farthest band of distance with the nearest."""
    speeds = bands.wind_speed["overall"]
    near, far = speeds[0], speeds[-1]
    if near and far:
        note = f"from {number(bands.distance[0], 0)} to {number(bands.distance[-1], 0, 'km')} off the coast"
        yield KeyFigure("Change of wind offshore", signed(100 * (far / near - 1), 1, "%"), note)
