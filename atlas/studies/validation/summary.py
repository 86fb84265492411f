"""The key figures and tables of a validation, which head its page and are printed on their own."""

from collections.abc import Sequence

import numpy as np

from windatlas.core.timeaxis import describe_step
from windatlas.render.page import KeyFigure, Table
from windatlas.render.wording import number, one_line, position
from windatlas.studies.findings import Finding
from windatlas.studies.survey.summary import at_main, figure_lines, notes, period, table_lines

_STATISTICS = {
    "measured_mean": ("Measured (m/s)", 2),
    "atlas_mean": ("Atlas (m/s)", 2),
    "bias": ("Bias (m/s)", 2),
    "bias_percent": ("Bias (%)", 1),
    "rms_error": ("Rms error", 2),
    "r": ("r", 3),
    "slope": ("Slope", 3),
}


def method_name(found: Finding) -> str:
    name = found["method"].replace("-", " ").replace("weibull", "Weibull")
    return f"{name}, {found['sectors']} sectors" if found["sectors"] > 1 else f"{name}, overall"


def all_sites(sites: Sequence[Finding]) -> Finding | None:
    """Each site counts once, at its main height."""
    if len(sites) < 2:
        return None
    bias = np.array([at_main(site, "statistics")["bias_percent"] for site in sites])
    return {"mean_bias_percent": bias.mean(), "bias_deviation_percent": bias.std(ddof=1)}


def overall_figures(sites: Sequence[Finding]) -> list[KeyFigure]:
    if not (found := all_sites(sites)):
        return []
    return [
        KeyFigure("Mean bias", number(found["mean_bias_percent"], 1, "%"), "atlas less measured"),
        KeyFigure(
            "Spread of the bias", number(found["bias_deviation_percent"], 1, "%"), "standard deviation over sites"
        ),
    ]


def basis(site: Finding) -> str:
    cell, steps = site["cell"], site["concurrent"]
    return (
        f"Compared with the cell centred on {position(cell['latitude'], cell['longitude'])}, "
        f"{cell['distance_km']:.1f} km away, from {steps['start'][:10]} to {steps['end'][:10]}, "
        f"every {describe_step(steps['step_seconds'])}."
    )


def key_figures(site: Finding) -> list[KeyFigure]:
    main = at_main(site, "statistics")
    at = f"at {main['height']:g} m"
    figures = [
        KeyFigure(
            "Bias", number(main["bias"], 2, "m/s"), f"{number(main['bias_percent'], 1, '%')}; atlas less measured, {at}"
        ),
        KeyFigure("Correlation", number(main["r"], 3), f"rms error {number(main['rms_error'], 2, 'm/s')}"),
    ]
    if main["direction_count"]:
        note = f"mean absolute error {number(main['direction_mean_absolute_error'], 1, '°')}"
        figures.append(KeyFigure("Direction bias", number(main["direction_bias"], 1, "°"), note))
    if lag := site["time_lag"]:
        figures.append(KeyFigure("Time lag", f"{lag['hours']:g} h", f"of the measurements; r is then {lag['r']:.3f}"))
    if found := site["long_term"]:
        note = f"{at}, {found['start'][:4]} to {found['end'][:4]}; {method_name(found['chosen'])}"
        figures.append(KeyFigure("Long-term mean", number(found["chosen"]["mean_wind_speed"], 2, "m/s"), note))
    return figures


def statistics_table(heading: str, rows: dict[str, Finding]) -> Table:
    cells = [
        [label, f"{own['count']:,}", *(number(own[key], digits) for key, (_, digits) in _STATISTICS.items())]
        for label, own in rows.items()
    ]
    return Table("", [heading, "Steps", *(name for name, _ in _STATISTICS.values())], cells)


def by_height(entries: Sequence[Finding]) -> dict[str, Finding]:
    return {f"{own['height']:g} m": own for own in entries}


def corrections_table(heading: str, rows: dict[str, Finding]) -> Table:
    header = [heading, "Mean (m/s)", "Weibull a", "k", "Power (W/m²)", "Mean's error (%)", "Power's error (%)"]
    cells = [
        [
            label,
            *(number(own[key]) for key in ("mean_wind_speed", "weibull_scale", "weibull_shape")),
            number(own["power_density"], 0),
            *(number(own["cross_validated_error"][key], 1) for key in ("mean_percent", "power_density_percent")),
        ]
        for label, own in rows.items()
    ]
    return Table("", header, cells)


def methods_table(site: Finding) -> Table:
    rows = {method_name(own): own for own in site["long_term"]["methods"]}
    return corrections_table(f"Long term at {site['main_height']:g} m", rows)


def text(title: str, sites: Sequence[Finding]) -> str:
    parts = []
    for site in sites:
        lines = [one_line(f"{title} against {site['name']}: {period(site)}"), basis(site)]
        lines += [*figure_lines(key_figures(site)), ""]
        lines += table_lines(statistics_table("Height", by_height(site["statistics"])))
        if site["long_term"]:
            lines += ["", *table_lines(methods_table(site)), "The errors are cross-validated on alternate months."]
        parts.append([*lines, *map(one_line, notes(site))])
    if figures := overall_figures(sites):
        parts.append([f"All {len(sites)} sites", *figure_lines(figures)])
    return "\n\n".join(map("\n".join, parts))
