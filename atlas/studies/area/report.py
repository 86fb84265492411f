"""The report on areas, as `windatlas.area` returns it: its first page, and its table as CSV, GeoJSON and GeoPackage."""

import csv
import io
import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import shapely
import xarray as xr
from shapely.geometry.polygon import orient

from windatlas.core.errors import InputError, warn
from windatlas.core.wording import listed, one_line, plural, shortened, turbine_name
from windatlas.geo import crs as crs_
from windatlas.geo.feature_files import FORMATS
from windatlas.geo.features import read_features
from windatlas.published.atlas import Atlas, axis_of
from windatlas.published.selection import checked_height
from windatlas.render.page import Block, Figure, KeyFigure, Page, PageOnly, Section
from windatlas.storage.location import Location
from windatlas.studies import provenance
from windatlas.studies.area.findings import ENERGY, QUANTITIES, SPEED, Area, AreaFindings, analyse
from windatlas.studies.area.sections import (
    covered_percent,
    leaders,
    methods,
    ranking,
    ranks_map,
    roses,
    short_name,
    side_by_side,
    size,
    whole_ranking,
)
from windatlas.studies.energy import given_turbine
from windatlas.studies.report import PAGE_SUFFIXES, Report

_FORMULA_MARKS = ("=", "+", "-", "@")


MAX_AREAS = 20_000
_NAMED = 3  # areas or files
_LONGEST_TITLE = 90
_ON_FIRST_PAGE = 5  # areas
_NOTES_LISTED = 5


class Areas(Report):
    """The wind in polygons and at points. `print` shows their ranking.

    `save` writes the page (.html), the table (.csv), or the table with the shapes (.geojson, .gpkg).
    """

    SUFFIXES = (".csv", ".geojson", ".gpkg", *PAGE_SUFFIXES)

    def __init__(
        self,
        atlas: Atlas,
        shapes: Sequence[object],
        height: float | None = None,
        turbine: object = None,
    ) -> None:
        super().__init__()
        with self._guard.active():
            height, given = checked_height(atlas, height), given_turbine(turbine)
            if not shapes:
                raise InputError(f"Name a file of areas or points: {FORMATS}.")
            self._findings = analyse(atlas, read_features(shapes, MAX_AREAS), height, given)
        if caution := _coverage_caution(self._findings):
            warn(caution)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each area, in the order of the files, with columns such as `mean_wind_speed_max`."""
        findings, basis = self._findings, self._findings.basis()
        rows = []
        for number, area in enumerate(findings.areas):
            layers = {
                f"{layer}_{statistic}": value
                for layer, spread in area.layers.items()
                for statistic, value in vars(spread).items()
            }
            rows.append(findings.description(number) | layers | basis)
        return pd.DataFrame(rows).astype({"rank": "Int64", "return_period": float})

    @property
    def rose(self) -> xr.DataArray:
        """The share of time by area, sector and speed bin."""
        if self._findings.roses is None:
            raise InputError(f"{self._findings.atlas.url} has no rose. Build it from a source with directions.")
        return self._findings.roses

    @cached_property
    def _ranked(self) -> list[int]:
        """The positions of the areas that have a rank, the best first."""
        return [number for number in self._findings.by_rank if self._findings.areas[number].rank]

    def _first_page(self) -> Page:
        findings, atlas, order = self._findings, self._findings.atlas, self._findings.by_rank
        ranked = [findings.areas[number] for number in self._ranked]
        leading = ranking(findings, order[:_ON_FIRST_PAGE])
        if len(order) > _ON_FIRST_PAGE:
            leading = replace(leading, caption=f"The first {_ON_FIRST_PAGE} of {len(order):,}")
        source = f"{atlas.layers.attrs['title']}, {axis_of(atlas)}"
        on_page: list[Block] = [_answer(findings, ranked), _certainty(findings, ranked), leading]
        return Page(
            kind="Comparison of areas",
            title=_title(findings),
            subtitle=f"{_subject(findings)}, from {source}",
            headline=f"{_subject(findings)}: {source}",
            key_figures=_key_figures(findings, ranked),
            printed_figures=[],
            lead=[_ranking_basis(findings), *map(PageOnly, on_page)],
            details=[ranking(findings, order), *methods(findings)],
            credit=f"{provenance.basis(atlas)} {provenance.credit(atlas)}",
        )

    def _cautions(self) -> Iterator[str]:
        findings = self._findings
        yield from provenance.description(findings.atlas)
        if findings.is_extrapolated:
            yield f"The wind at {findings.height:g} m is extrapolated beyond the levels of the atlas's inputs."
        yield from filter(None, [findings.turbine and findings.turbine.caution, _coverage_caution(findings)])

    def _location(self) -> Figure | None:
        return ranks_map(self._findings)

    def _sections(self) -> list[Section | None]:
        findings = self._findings
        return [
            leaders(findings, self._ranked),
            side_by_side(findings, self._ranked),
            roses(findings, self._ranked),
            whole_ranking(findings) if len(findings.areas) > _ON_FIRST_PAGE else None,
            Section("How the areas are compared", [" ".join(methods(findings))]),
            provenance.sources(findings.atlas),
        ]

    def _document(self) -> dict[str, Any]:
        return self._findings.document()

    def _save_data(self, file: Location, suffix: str) -> list[str]:
        if suffix == ".csv":
            return self._write({file: _as_csv(self.table)})
        encode = _as_geojson if suffix == ".geojson" else _as_geopackage
        return self._write({file: encode(self.table, [area.feature.geometry for area in self._findings.areas])})


def _title(findings: AreaFindings) -> str:
    """Name a few areas by their own names, and more by those of their files."""
    if len(findings.areas) <= _NAMED:
        return listed(map(short_name, findings.areas))
    files = dict.fromkeys(area.file for area in findings.areas)
    return shortened(f"The areas in {listed(files) if len(files) <= _NAMED else f'{len(files)} files'}", _LONGEST_TITLE)


def _answer(findings: AreaFindings, ranked: Sequence[Area]) -> str:
    if not ranked:
        return "The atlas has no wind in any of them, so none has a rank."
    best, *others = ranked
    speed = QUANTITIES[SPEED].text(best.layers[SPEED].mean)
    if not others:
        return f"{short_name(best)} has a mean wind speed of {speed}."
    first, second = (area.layers[findings.ranked_by].mean for area in ranked[:2])
    text, runner_up = f"{short_name(best)} ranks first, with a mean wind speed of {speed}.", short_name(others[0])
    if first == second or second <= 0:
        return f"{text} It is {'level with' if first == second else 'ahead of'} {runner_up}."
    lead = 100 * (first / second - 1)
    margin = "under 0.1" if lead < 0.1 else f"{lead:.1f}"
    return f"{text} It has {margin} % more {'energy' if findings.turbine else 'wind'} than {runner_up}."


def _certainty(findings: AreaFindings, ranked: Sequence[Area]) -> str:
    text = (
        "The figures come from a model and are meant for screening. They have no confidence interval, so a small lead "
        "may not be real."
    )
    if len(ranked) > 1:
        first, second = (area.layers[findings.ranked_by] for area in ranked[:2])
        if second.max > first.min:
            text += " The ranges of the first two overlap: the best part of the second beats the worst of the first."
    return text


def _key_figures(findings: AreaFindings, ranked: Sequence[Area]) -> list[KeyFigure]:
    if not ranked:
        return []
    best, *others = ranked
    figures = [
        KeyFigure("Ranked first" if others else "Name", short_name(best, 28), f"of {len(ranked):,}" if others else "")
    ]
    speed, shown = best.layers[SPEED], QUANTITIES[SPEED]
    within = f"{shown.number(speed.min)} to {shown.text(speed.max)} within it" if best.cells > 1 else "from one cell"
    figures.append(KeyFigure("Its mean wind speed", shown.text(speed.mean), within))
    if findings.turbine:
        factor = QUANTITIES["capacity_factor"].text(best.layers["capacity_factor"].mean)
        energy = QUANTITIES[ENERGY].text(best.layers[ENERGY].mean)
        figures.append(KeyFigure("Its gross AEP", energy, f"for one turbine, at a capacity factor of {factor}"))
    if best.feature.is_area:
        covered = f"{covered_percent(best)} % covered by the atlas"
        figures.append(KeyFigure("Its area", f"{size(best)} km²", covered))
    return figures


def _subject(findings: AreaFindings) -> str:
    polygons = sum(area.feature.is_area for area in findings.areas)
    counts = {"area": polygons, "point": len(findings.areas) - polygons}
    counted = " and ".join(plural(count, noun) for noun, count in counts.items() if count)
    return f"Wind at {findings.height:g} m in {counted}"


def _coverage_caution(findings: AreaFindings) -> str | None:
    noted = [area for area in findings.areas if area.note]
    if not noted:
        return None
    remarks = [_on_coverage(area) for area in noted[:_NOTES_LISTED]]
    if len(noted) > _NOTES_LISTED:
        remarks.append(f"The atlas also fails to cover all of {plural(len(noted) - _NOTES_LISTED, 'other')}.")
    if any(area.covered for area in noted):
        remarks.append("Figures and ranks hold for the covered part only.")
    if not any(area.inside for area in findings.areas):
        remarks.append(f"The atlas covers {findings.cells.grid.describe()}.")
    return " ".join(remarks)


def _on_coverage(area: Area) -> str:
    if area.inside == 1 and not area.covered:
        return f"The atlas has no wind in {short_name(area)}."
    return f"{short_name(area)} is {area.note}."


def _ranking_basis(findings: AreaFindings) -> str:
    if findings.turbine:
        return (
            "The ranking is by the gross annual energy production (AEP) of one "
            f"{turbine_name(findings.turbine.name)}, averaged over each area, with no wake or other loss."
        )
    return "The ranking is by the mean wind speed of each area."


def _rows(table: pd.DataFrame) -> list[dict[str, object]]:
    """List the table's rows in Python's own types, with None for what is missing."""
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


def _as_csv(table: pd.DataFrame) -> bytes:
    """Encode the table with its text quoted. Beyond ASCII it gets a byte-order mark, which Excel needs."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(table.columns)
    writer.writerows(map(_csv_cell, row.values()) for row in _rows(table))
    text = buffer.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _csv_cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    text = one_line(value)
    return f"'{text}" if text.startswith(_FORMULA_MARKS) else text


def _as_geojson(table: pd.DataFrame, geometries: Sequence[shapely.Geometry]) -> bytes:
    features = [
        {"type": "Feature", "properties": row, "geometry": shapely.geometry.mapping(_anticlockwise(geometry))}
        for row, geometry in zip(_rows(table), geometries, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, allow_nan=False).encode()


def _anticlockwise(geometry: shapely.Geometry) -> shapely.Geometry:
    """Orient a polygon's outline as GeoJSON asks."""
    if geometry.geom_type == "MultiPolygon":
        return shapely.MultiPolygon([orient(part) for part in geometry.geoms])
    return orient(geometry) if geometry.geom_type == "Polygon" else geometry


def _as_geopackage(table: pd.DataFrame, geometries: Sequence[shapely.Geometry]) -> bytes:
    """Encode the table and its shapes as a GeoPackage with one layer, `areas`."""
    import pyogrio.raw

    kinds = {geometry.geom_type for geometry in geometries}
    if len(kinds) == 2 and len({kind.removeprefix("Multi") for kind in kinds}) == 1:
        kinds = {kind for kind in kinds if kind.startswith("Multi")}
    kind = kinds.pop() if len(kinds) == 1 else "Unknown"
    columns = [table[name] for name in table]
    with TemporaryDirectory() as folder:
        file = Path(folder) / "areas.gpkg"
        pyogrio.raw.write(
            file,
            shapely.to_wkb(geometries),
            [column.fillna(0).to_numpy(int) if column.dtype == "Int64" else column.to_numpy() for column in columns],
            list(table.columns),
            field_mask=[column.isna().to_numpy() for column in columns],
            geometry_type=kind,
            promote_to_multi=kind.startswith("Multi"),
            crs=crs_.LONLAT,
            dataset_options={"VERSION": "1.2"},  # of which no GIS in use warns
        )
        return file.read_bytes()
