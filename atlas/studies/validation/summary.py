"""The key figures and tables of a validation, which head its page and are printed on their own."""

from collections.abc import Sequence

from windatlas.core.timeaxis import describe_step
from windatlas.render.page import KeyFigure, Table
from windatlas.render.terminal import table_lines
from windatlas.render.wording import number, one_line, position
from windatlas.studies.phrases import figure_lines, percent, signed, turbine_name
from windatlas.studies.survey.summary import notes, period
from windatlas.studies.validation import conclusions
from windatlas.studies.validation.conclusions import METHOD_NAMES
from windatlas.studies.validation.findings import SiteValidation, all_sites
from windatlas.studies.validation.hub import Hub
from windatlas.studies.validation.long_term import Correction, LongTerm


def method_name(method: str, sectors: int) -> str:
    """For the title of a .tab file."""
    name = method.replace("-", " ").replace("weibull", "Weibull")
    return f"{name}, {sectors} sectors" if sectors > 1 else f"{name}, overall"


def hub_method(hub: Hub) -> str:
    """For the title of a .tab file."""
    method, shear = method_name(hub.method, hub.sectors), hub.shear
    if shear is None:
        return method
    grouping = {"sector": "measured by sector", "month-hour": "measured by month and hour", "overall": "measured"}
    origin = grouping[shear.by] if shear.heights else "given"
    return f"{method}; from {hub.from_height:g} m by a shear exponent of {shear.exponent:.3f}, {origin}"


def basis(site: SiteValidation) -> str:
    cell, concurrent = site.cell, site.concurrent
    return (
        f"The measurements are compared with the atlas's cell centred on {position(cell.latitude, cell.longitude)}, "
        f"{cell.distance_km:.1f} km away, from {concurrent.start[:10]} to {concurrent.end[:10]} in time steps of "
        f"{describe_step(concurrent.step_seconds)}."
    )


def key_figures(site: SiteValidation) -> list[KeyFigure]:
    main, at_height = site.main_statistics, f"at {site.main_height:g} m"
    note = f"{signed(main.bias, 2, 'm/s')} {at_height}, atlas minus measured"
    figures = [
        KeyFigure("Bias of the atlas", signed(main.bias_percent, 1, "%"), note),
        KeyFigure("Correlation r", number(main.r, 3), f"with an RMSE of {number(main.rms_error, 2, 'm/s')}"),
    ]
    if main.direction_count:
        note = f"with a mean absolute error of {number(main.direction_mean_absolute_error, 1, '°')}"
        figures.append(KeyFigure("Direction bias", signed(main.direction_bias, 1, "°"), note))
    if site.time_lag:
        note = f"of the measurements, at which r is {site.time_lag.r:.3f}"
        figures.append(KeyFigure("Time lag", f"{site.time_lag.hours:g} h", note))
    if site.long_term:
        chosen, years = site.long_term.chosen, f"{site.long_term.start[:4]} to {site.long_term.end[:4]}"
        note = f"{at_height}, {years}, by MCP ({METHOD_NAMES[chosen.method]})"
        figures.append(KeyFigure("Long-term mean", number(chosen.mean_wind_speed, 2, "m/s"), note))
    return figures + (hub_figures(site.hub) if site.hub else [])


def hub_figures(hub: Hub) -> list[KeyFigure]:
    note = f"at {hub.height:g} m"
    if hub.shear:
        origin = "measured" if hub.shear.heights else "given"
        note += f", {'far ' if hub.is_stretch else ''}from {hub.from_height:g} m,"
        note += f" by a {origin} shear of {hub.shear.exponent:.3f}"
    figures = [KeyFigure("Mean at the hub", number(hub.mean_wind_speed, 2, "m/s"), note)]
    if energy := hub.energy:
        figures += [
            KeyFigure("Gross AEP", number(energy.annual_energy, 2, "GWh"), turbine_name(energy.turbine)),
            KeyFigure("Gross capacity factor", percent(energy.capacity_factor), "with no wake or other loss"),
        ]
    return figures


def sites_table(sites: Sequence[SiteValidation]) -> Table:
    header = ["Site", "Height (m)", "Measured (m/s)", "Atlas (m/s)", "Bias (%)", "Correlation", "Long term (m/s)"]
    rows = [
        [
            site.name,
            f"{site.main_height:g}",
            number(site.main_statistics.measured_mean),
            number(site.main_statistics.atlas_mean),
            signed(site.main_statistics.bias_percent, 1),
            number(site.main_statistics.r, 3),
            number(site.long_term.chosen.mean_wind_speed if site.long_term else None),
        ]
        for site in sites
    ]
    return Table("", header, rows)


def hubs_table(sites: Sequence[SiteValidation]) -> Table | None:
    """The sites side by side; None without a hub."""
    header = ["Site", "Hub (m)", "From (m)", "Shear exponent", "Mean (m/s)", "Gross AEP (GWh)", "Capacity factor (%)"]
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
    return Table("The long-term wind and energy at the hub", header, rows) if rows else None


def overall_figures(sites: Sequence[SiteValidation]) -> list[KeyFigure]:
    overall = all_sites(sites)
    if overall is None:
        return []
    return [
        KeyFigure("Mean bias", signed(overall.mean_bias_percent, 1, "%"), "atlas minus measured"),
        KeyFigure(
            "Spread of the bias", number(overall.bias_deviation_percent, 1, "%"), "standard deviation over the sites"
        ),
    ]


def heights_table(site: SiteValidation) -> Table:
    header = ["Height", "Steps", "Measured (m/s)", "Atlas (m/s)", "Bias (m/s)", "Bias (%)", "RMSE (m/s)", "r", "Slope"]
    rows = [
        [
            f"{statistics.height:g} m",
            f"{statistics.count:,}",
            number(statistics.measured_mean),
            number(statistics.atlas_mean),
            signed(statistics.bias),
            signed(statistics.bias_percent, 1),
            number(statistics.rms_error),
            number(statistics.r, 3),
            number(statistics.slope, 3),
        ]
        for statistics in site.statistics
    ]
    return Table("", header, rows)


def corrections_table(caption: str, heading: str, by_label: dict[str, Correction]) -> Table:
    header = [heading, "Mean (m/s)", "Weibull A", "k", "Power (W/m²)", "Error of mean (%)", "Error of power (%)"]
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
    return Table(caption, header, rows)


def methods_table(long_term: LongTerm) -> Table:
    by_name = {}
    for correction in long_term.methods:
        name = METHOD_NAMES[correction.method]
        grouping = f"{correction.sectors} sectors" if correction.sectors > 1 else "overall"
        by_name[f"{name[0].upper()}{name[1:]}, {grouping}"] = correction
    return corrections_table(
        f"The long-term wind at {long_term.chosen.height:g} m by each method", "MCP method", by_name
    )


def text(title: str, sites: Sequence[SiteValidation]) -> str:
    """What the command prints."""
    paragraphs = []
    for site in sites:
        lines = [one_line(f"{title} against {site.title}: {period(site)}"), *figure_lines(key_figures(site))]
        lines += filter(None, [conclusions.agreement(site), conclusions.long_term(site), conclusions.certainty(site)])
        lines += ["", basis(site), *table_lines(heights_table(site))]
        if site.long_term:
            methods = methods_table(site.long_term)
            lines += ["", f"{methods.caption}, with errors cross-validated on alternate months:"]
            lines += [*table_lines(methods), ""]
        paragraphs.append([*lines, *map(one_line, notes(site))])
    if len(sites) > 1:
        paragraphs.append(
            [f"All {len(sites)} sites", *figure_lines(overall_figures(sites)), *table_lines(sites_table(sites))]
        )
        if hubs := hubs_table(sites):
            paragraphs.append([hubs.caption, *table_lines(hubs)])
    return "\n\n".join("\n".join(lines) for lines in paragraphs)
