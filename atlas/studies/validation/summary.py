"""The key figures and conclusions of a validation."""

import math
from collections.abc import Sequence

from windatlas.core.timeaxis import describe_step
from windatlas.core.wording import number, one_line, percent, position, signed, turbine_name
from windatlas.render.page import KeyFigure, Table, figure_lines, table_lines
from windatlas.studies.survey.summary import notes, period
from windatlas.studies.validation.findings import SiteValidation, all_sites
from windatlas.studies.validation.long_term import Correction, Hub, LongTermCorrection

# --- What a validation says in sentences: what was asked, the answer, and how sure it is.

METHOD_NAMES = {"regression": "linear regression", "variance-ratio": "variance ratio", "weibull": "Weibull scaling"}


def method_words(method: str, sectors: int) -> str:
    """Such as "the variance ratio method in 12 direction sectors"."""
    grouping = f"in {sectors} direction sectors" if sectors > 1 else "for all directions together"
    return f"the {METHOD_NAMES[method]} method {grouping}"


def question(site: SiteValidation) -> str:
    text = f"This report tests the atlas against the wind measured at {site.title}."
    if site.long_term:
        text += " It then corrects the measurements to the long term by measure-correlate-predict (MCP)."
    return text


def agreement(site: SiteValidation) -> str:
    main = site.main_statistics
    return (
        f"At {site.main_height:g} m, the atlas's mean wind speed is {_against_measured(main.bias_percent)}: "
        f"{number(main.atlas_mean)} against {number(main.measured_mean, 2, 'm/s')} from {site.concurrent.start[:10]} "
        f"to {site.concurrent.end[:10]}."
    )


def _against_measured(bias_percent: float) -> str:
    if not math.isfinite(bias_percent):
        return "not comparable in percent with the measured one"
    if round(bias_percent, 1) == 0:
        return "within 0.1 % of the measured one"
    return f"{abs(bias_percent):.1f} % {'above' if bias_percent > 0 else 'below'} the measured one"


def long_term(site: SiteValidation) -> str | None:
    if site.long_term is None:
        return None
    chosen, hub = site.long_term.chosen, site.hub
    text = f"The site's long-term mean wind speed is {chosen.mean_wind_speed:.2f} m/s at {chosen.height:g} m"
    if hub and hub.height != chosen.height:
        text += f", and {hub.mean_wind_speed:.2f} m/s at a hub of {hub.height:g} m"
    if hub and hub.energy:
        text += (
            f". There, one {turbine_name(hub.energy.turbine)} has a gross annual energy production (AEP) of "
            f"{hub.energy.annual_energy:.2f} GWh"
        )
    return f"{text}."


def certainty(site: SiteValidation) -> str:
    if site.long_term is None:
        return "The bias holds for this site and period only, and includes any error of the instruments."
    error = site.long_term.chosen.cross_validated_error.mean_percent
    if not math.isfinite(error):
        return "The record is too short to test the MCP on months left out of its fit, so its error is unknown."
    to_hub = ", the extrapolation to the hub" if site.hub and site.hub.shear else ""
    return (
        f"On months left out of its fit, the MCP misses the mean speed at {site.main_height:g} m by "
        f"{number(error, 1, '%')}. That is a rough check, and not a confidence interval or a P90. It leaves out the "
        f"errors of the instruments{to_hub}, any drift in the atlas and the future climate."
    )


def of_several(sites: Sequence[SiteValidation]) -> list[str]:
    overall = all_sites(sites)
    assert overall is not None
    biases = [site.main_statistics.bias_percent for site in sites]
    return [
        f"This report tests the atlas against the wind measured at {len(sites)} sites. Where a record is long enough, "
        "it also corrects it to the long term by measure-correlate-predict (MCP).",
        f"On average, the atlas's mean wind speed is {_against_measured(overall.mean_bias_percent)}. From site to "
        f"site, the bias runs from {signed(min(biases), 1)} to {signed(max(biases), 1, '%')}.",
        "Each site counts once, at its own height and over its own period. The spread of the bias is a guide to the "
        f"atlas's error at similar places, but it rests on {len(sites)} sites and is not a confidence interval.",
    ]


# --- The key figures and tables of a validation, which head its page and are printed on their own.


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


def methods_table(long_term: LongTermCorrection) -> Table:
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
        lines += filter(None, [agreement(site), long_term(site), certainty(site)])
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
