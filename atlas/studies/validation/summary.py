"""The key figures and tables of a validation, which head its page and are printed on their own."""

from collections.abc import Sequence

from windatlas.core.timeaxis import describe_step
from windatlas.render.page import KeyFigure, Table
from windatlas.render.terminal import table_lines
from windatlas.render.wording import number, one_line, position
from windatlas.studies.survey.summary import figure_lines, notes, period
from windatlas.studies.validation.comparison import Statistics
from windatlas.studies.validation.findings import SiteValidation, all_sites
from windatlas.studies.validation.hub import Hub
from windatlas.studies.validation.long_term import Correction, LongTerm


def method_name(method: str, sectors: int) -> str:
    name = method.replace("-", " ").replace("weibull", "Weibull")
    return f"{name}, {sectors} sectors" if sectors > 1 else f"{name}, overall"


def hub_method(hub: Hub) -> str:
    method, shear = method_name(hub.method, hub.sectors), hub.shear
    if shear is None:
        return method
    grouping = {"sector": "measured by sector", "month-hour": "measured by month and hour", "overall": "measured"}
    origin = grouping[shear.by] if shear.heights else "given"
    return f"{method}; from {hub.from_height:g} m by a shear exponent of {shear.exponent:.3f}, {origin}"


def basis(site: SiteValidation) -> str:
    cell, concurrent = site.cell, site.concurrent
    return (
        f"Compared with the cell centred on {position(cell.latitude, cell.longitude)}, "
        f"{cell.distance_km:.1f} km away, from {concurrent.start[:10]} to {concurrent.end[:10]}, "
        f"every {describe_step(concurrent.step_seconds)}."
    )


def key_figures(site: SiteValidation) -> list[KeyFigure]:
    main, at_height = site.main_statistics, f"at {site.main_height:g} m"
    note = f"{number(main.bias_percent, 1, '%')}; atlas less measured, {at_height}"
    figures = [
        KeyFigure("Bias", number(main.bias, 2, "m/s"), note),
        KeyFigure("Correlation", number(main.r, 3), f"rms error {number(main.rms_error, 2, 'm/s')}"),
    ]
    if main.direction_count:
        note = f"mean absolute error {number(main.direction_mean_absolute_error, 1, '°')}"
        figures.append(KeyFigure("Direction bias", number(main.direction_bias, 1, "°"), note))
    if site.time_lag:
        note = f"of the measurements; r is then {site.time_lag.r:.3f}"
        figures.append(KeyFigure("Time lag", f"{site.time_lag.hours:g} h", note))
    if site.long_term:
        chosen, years = site.long_term.chosen, f"{site.long_term.start[:4]} to {site.long_term.end[:4]}"
        note = f"{at_height}, {years}; {method_name(chosen.method, chosen.sectors)}"
        figures.append(KeyFigure("Long-term mean", number(chosen.mean_wind_speed, 2, "m/s"), note))
    return figures + (hub_figures(site.hub) if site.hub else [])


def hub_figures(hub: Hub) -> list[KeyFigure]:
    at_height = f"at {hub.height:g} m" + (", a stretch" if hub.is_stretch else "")
    figures = [KeyFigure("Mean at the hub", number(hub.mean_wind_speed, 2, "m/s"), f"{at_height}; {hub_method(hub)}")]
    if energy := hub.energy:
        figures += [
            KeyFigure("Gross energy a year", number(energy.annual_energy, 2, "GWh"), one_line(energy.turbine)),
            KeyFigure("Capacity factor", number(100 * energy.capacity_factor, 1, "%"), "no wake or other loss"),
        ]
    return figures


def hubs_table(sites: Sequence[SiteValidation]) -> Table | None:
    """The sites side by side; None without a hub."""
    header = ["Site", "Hub (m)", "From (m)", "Shear exponent", "Mean (m/s)", "Gross (GWh)", "Capacity factor (%)"]
    rows = [
        [
            site.name,
            f"{hub.height:g}",
            f"{hub.from_height:g}",
            number(hub.shear.exponent if hub.shear else None, 3),
            number(hub.mean_wind_speed),
            number(hub.energy.annual_energy if hub.energy else None),
            number(100 * hub.energy.capacity_factor if hub.energy else None, 1),
        ]
        for site in sites
        if (hub := site.hub)
    ]
    return Table("The long term at the hub", header, rows) if rows else None


def overall_figures(sites: Sequence[SiteValidation]) -> list[KeyFigure]:
    overall = all_sites(sites)
    if overall is None:
        return []
    return [
        KeyFigure("Mean bias", number(overall.mean_bias_percent, 1, "%"), "atlas less measured"),
        KeyFigure(
            "Spread of the bias", number(overall.bias_deviation_percent, 1, "%"), "standard deviation over sites"
        ),
    ]


def statistics_table(heading: str, by_label: dict[str, Statistics]) -> Table:
    header = [heading, "Steps", "Measured (m/s)", "Atlas (m/s)", "Bias (m/s)", "Bias (%)", "Rms error", "r", "Slope"]
    rows = [
        [
            label,
            f"{statistics.count:,}",
            number(statistics.measured_mean),
            number(statistics.atlas_mean),
            number(statistics.bias),
            number(statistics.bias_percent, 1),
            number(statistics.rms_error),
            number(statistics.r, 3),
            number(statistics.slope, 3),
        ]
        for label, statistics in by_label.items()
    ]
    return Table("", header, rows)


def heights_table(site: SiteValidation) -> Table:
    return statistics_table("Height", {f"{statistics.height:g} m": statistics for statistics in site.statistics})


def corrections_table(heading: str, by_label: dict[str, Correction]) -> Table:
    header = [heading, "Mean (m/s)", "Weibull a", "k", "Power (W/m²)", "Mean's error (%)", "Power's error (%)"]
    rows = [
        [
            label,
            number(correction.mean_wind_speed),
            number(correction.weibull_scale),
            number(correction.weibull_shape),
            number(correction.power_density, 0),
            number(correction.cross_validated_error.mean_percent, 1),
            number(correction.cross_validated_error.power_density_percent, 1),
        ]
        for label, correction in by_label.items()
    ]
    return Table("", header, rows)


def methods_table(long_term: LongTerm) -> Table:
    by_name = {method_name(correction.method, correction.sectors): correction for correction in long_term.methods}
    return corrections_table(f"Long term at {long_term.chosen.height:g} m", by_name)


def text(title: str, sites: Sequence[SiteValidation]) -> str:
    """What the command prints."""
    paragraphs = []
    for site in sites:
        lines = [one_line(f"{title} against {site.name}: {period(site)}"), basis(site)]
        lines += [*figure_lines(key_figures(site)), "", *table_lines(heights_table(site))]
        if site.long_term:
            lines += ["", *table_lines(methods_table(site.long_term))]
            lines.append("The errors are cross-validated on alternate months.")
        paragraphs.append([*lines, *map(one_line, notes(site))])
    if len(sites) > 1:
        paragraphs.append([f"All {len(sites)} sites", *figure_lines(overall_figures(sites))])
        if hubs := hubs_table(sites):
            paragraphs.append([hubs.caption, *table_lines(hubs)])
    return "\n\n".join("\n".join(lines) for lines in paragraphs)
