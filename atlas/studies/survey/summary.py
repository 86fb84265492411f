"""The key figures of a survey, which head its page and are printed on their own."""

from collections.abc import Iterable, Sequence

import numpy as np

from windatlas.core.timeaxis import describe_step
from windatlas.render.page import KeyFigure, Table
from windatlas.render.wording import number, one_line, position
from windatlas.science.climate import SEASONS
from windatlas.science.directions import sector_centres
from windatlas.science.extremes import overreach
from windatlas.studies.findings import Finding
from windatlas.studies.footprint import summary as footprint
from windatlas.studies.survey.between import QUANTITIES
from windatlas.studies.survey.station import SECTORS

COORDINATES = {"sector": sector_centres(SECTORS).tolist(), "hour": list(range(24)), "season": list(SEASONS)}


def at_main(site: Finding, key: str) -> Finding:
    """Of a finding that has an entry for each height, the one nearest to the main height."""
    return min(site[key], key=lambda own: abs(own["height"] - site["main_height"]))  # type: ignore[no-any-return]


def span(heights: Sequence[float]) -> str:
    return f"{heights[0]:g} to {heights[-1]:g} m"


def period(site: Finding) -> str:
    place = "" if site["latitude"] is None else f"{position(site['latitude'], site['longitude'])}, "
    return f"{place}{site['start'][:10]} to {site['end'][:10]}, every {describe_step(site['step_seconds'])}"


def notes(site: Finding) -> list[str]:
    def most_in(reason: str) -> str:
        columns = site["dropped_values"].get(reason)
        worst = max(columns, key=columns.get) if columns else None
        return f" ({columns[worst]:,} in {worst})" if worst and len(columns) > 1 else f" (in {worst})" * bool(worst)

    dropped = ", ".join(f"{reason} {rows:,}{most_in(reason)}" for reason, rows in site["dropped"].items())
    return [*site["assumptions"], *[f"Rows that lost a speed or a direction: {dropped}."] * bool(dropped)]


def gust_cautions(site: Finding) -> list[str]:
    gusts = site["gusts"] or []
    found = [note for own in gusts for note in overreach("gusts", own["return_periods"], own["complete_years"])]
    if heights := [f"{own['height']:g}" for own in gusts if own["is_suspect"]]:
        found.append(
            f"Some of the highest gusts at {', '.join(heights)} m are over three times their mean wind, which "
            "suggests spikes or a moving instrument. They are kept; --exclude leaves them out."
        )
    return list(dict.fromkeys(found))


def key_figures(site: Finding) -> list[KeyFigure]:
    if not site["distributions"]:
        return footprint.key_figures(site["waves"])
    main = at_main(site, "distributions")
    missing = site["whole_year"]["missing_months"][site["whole_year"]["heights"].index(main["height"])]
    basis = f"no whole year: lacks {len(missing)} of 12 months" if missing else "months weighted"
    figures = [
        KeyFigure("Mean wind speed", number(main["mean_wind_speed"], 2, "m/s"), f"at {main['height']:g} m; {basis}"),
        KeyFigure("Weibull scale", number(main["weibull_scale"], 2, "m/s"), f"shape {number(main['weibull_shape'])}"),
    ]
    if "sector" in main:
        at = np.argmax(main["sector_frequency"])
        share = f"{100 * main['sector_frequency'][at]:.0f} % of the time in this 30° sector"
        figures.append(KeyFigure("Prevailing direction", f"{main['sector'][at]:g}°", share))
    if shear := site["shear"]:
        figures.append(KeyFigure("Shear exponent", number(shear["exponent"], 3), span(shear["heights"])))
    if veer := site["veer"]:
        figures.append(KeyFigure("Veer", number(veer["veer"][-1], 1, "°"), f"{span(veer['heights'])}, clockwise"))
    if own := site["turbulence"]:
        at_15 = own["mean_at_15"][own["heights"].index(own["height"])]
        figures.append(
            KeyFigure("Turbulence intensity", number(100 * at_15, 1, "%"), f"at 15 m/s, {own['height']:g} m")
        )
    if site["gusts"]:
        own = at_main(site, "gusts")
        note = f"at {own['height']:g} m; gust factor {number(own['gust_factor'])}" + "; suspect" * own["is_suspect"]
        figures.append(KeyFigure("Highest gust", number(own["highest"][0]["gust"], 1, "m/s"), note))
    return figures + footprint.key_figures(site["waves"])


def heights_table(site: Finding) -> Table:
    header = ["Height", "Available (%)", "Mean (m/s)", "Unweighted", "Whole year", "Weibull a", "k", "Power (W/m²)"]
    rows = [
        [
            f"{own['height']:g} m",
            number(100 * share, 1),
            *map(number, (own["mean_wind_speed"], own["unweighted_mean_wind_speed"], year)),
            *map(number, (own["weibull_scale"], own["weibull_shape"])),
            number(own["power_density"], 0),
        ]
        for own, share, year in zip(
            site["distributions"], site["availability"]["overall"], site["whole_year"]["mean_wind_speed"], strict=True
        )
    ]
    return Table("", header, rows)


def pairs_table(between: Finding) -> Table:
    rows = [
        [
            " and ".join(own["sites"]),
            number(own["distance_km"], 1),
            " and ".join(f"{height:g}" for height in own["heights"]),
            f"{own['count']:,} of {describe_step(own['step_seconds'])}",
            *(number(own[quantity], 3) for quantity in QUANTITIES),
        ]
        for own in between["pairs"]
    ]
    return Table("", ["Sites", "km", "Heights (m)", "Steps", *(f"r, {quantity}" for quantity in QUANTITIES)], rows)


def figure_lines(figures: Iterable[KeyFigure]) -> list[str]:
    return [f"  {own.label:<22}{own.value:<12}{own.note}".rstrip() for own in figures]


def table_lines(table: Table) -> list[str]:
    rows = [list(map(one_line, row)) for row in (table.header, *table.rows)]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join(["", row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows]


def text(sites: Sequence[Finding], between: Finding | None) -> str:
    parts = []
    for site in sites:
        table = table_lines(heights_table(site)) if site["distributions"] else ["  No wind speed."]
        title = one_line(f"{site['name']}: {period(site)}")
        parts.append([title, *figure_lines(key_figures(site)), "", *table, *map(one_line, notes(site))])
    if between:
        parts.append(["Correlation between sites", *table_lines(pairs_table(between))])
    return "\n\n".join(map("\n".join, parts))
