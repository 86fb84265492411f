"""The sections, key figures and sentences that reports share: on the wind, a turbine's energy and the waves."""

from collections.abc import Mapping, Sequence

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.options import option
from windatlas.core.wording import MONTHS, design_period, number, plural, turbine_name
from windatlas.render import charts
from windatlas.render.charts import HEIGHT_LABEL, Line
from windatlas.render.page import Block, Caution, Figure, KeyFigure, Note, Section, Table
from windatlas.science.waves import PEAK_ENHANCEMENT, PEAK_OVER_MEAN_PERIOD
from windatlas.science.weibull import Weibull
from windatlas.studies.energy import PERIODS, Assessment, Term
from windatlas.studies.wave_climate import (
    BIN_WIDTH,
    SECTORS,
    AnyWaveClimate,
    Component,
    WaveClimate,
    WaveSpectra,
    WeatherWindows,
)
from windatlas.studies.wind_climate import WindClimate

WIND_ENERGY = "the wind's energy, as the cube of its speed,"
_MOST_HALF_COLUMNS = 6
HEADLINE_YEARS = 10
HEADLINE = PERIODS.index(HEADLINE_YEARS)
_SEA_NAMES = {"total": "Total sea", "wind_sea": "Wind sea", "swell": "Swell"}
_WAVE_ROSE_CLASSES = (0, 1, 2, 3, 4, 6)  # m
# By a component's field: the row's label and its decimals.
_OVERVIEW_ROWS = {
    "mean_height": ("Mean significant wave height, Hs (m)", 2),
    "mean_period": ("Mean period (s)", 1),
    "mean_peak_period": ("Mean peak period, Tp (s)", 1),
    "mean_direction": ("Mean direction that the waves come from (°)", 0),
    "weibull_scale": ("Weibull scale of Hs (m)", 2),
    "weibull_shape": ("Weibull shape of Hs", 2),
    "max_height": ("Largest Hs in the record (m)", 2),
}


def distribution_blocks(
    climate: WindClimate,
    label: str,
    *,
    at_height: bool = True,
    energy_of: str = WIND_ENERGY,
    mean_limits: tuple[Array, Array] | None = None,
    further_columns: Mapping[str, Sequence[str]] | None = None,
    note: str = "",
) -> list[Block | None]:
    """Show how often each speed and direction occurs: the histogram, the roses and the table by sector.

    Parameters
    ----------
    climate
        The distribution. Without directions it gives only the histogram.
    label
        The name of the record, for the histogram's legend.
    at_height
        Whether the captions name the height, as they must in a report on several.
    energy_of
        Whose energy the climate's `sector_energy_share` divides.
    mean_limits
        The lower and the upper 95 % limits of the sectors' mean speeds, in m/s.
    further_columns
        More columns for the table, by their headings.
    note
        Small print below the table.
    """
    where = f" at {climate.height:g} m" if at_height else ""
    fit = Weibull(np.array(climate.weibull_scale), np.array(climate.weibull_shape))
    fit_label = f"Weibull: {number(fit.scale, 2, 'm/s')}, shape {number(fit.shape)}"
    histogram = charts.histogram(climate.speed_frequency, {fit_label: fit}, label)
    blocks: list[Block | None] = [Figure(f"How often each speed occurs{where}.", histogram)]
    if climate.wind_rose is None or climate.sector_frequency is None:
        return blocks
    rose = charts.rose(climate.wind_rose)
    blocks.append(Figure(f"Wind rose{where}. Where the wind comes from, as a share of time.", rose))
    energy = climate.sector_energy_share
    if energy is not None and np.isfinite(energy).all():
        rose = charts.energy_rose(energy, climate.sector_frequency)
        blocks.append(Figure(f"Energy rose{where}. Where {energy_of} comes from.", rose))
    columns = _sector_columns(climate, mean_limits) | dict(further_columns or {})
    blocks.append(Table.of_columns(f"By direction sector{where}", columns, half=len(columns) <= _MOST_HALF_COLUMNS))
    blocks.append(Note(note) if note else None)
    lost = 0 if climate.direction_coverage is None else 100 * (1 - climate.direction_coverage)
    if lost >= 0.05:  # less would show as 0.0
        blocks.append(Caution(f"{lost:.1f} % of the speeds have no direction, and are not in the roses or the table."))
    return blocks


def _sector_columns(climate: WindClimate, mean_limits: tuple[Array, Array] | None) -> dict[str, Sequence[str]]:
    """Set the table's columns by their headings, leaving out those that the climate lacks."""
    assert climate.sector is not None
    lower, upper = mean_limits or (None, None)
    percents = {"Time (%)": climate.sector_frequency, "Energy (%)": climate.sector_energy_share}
    others = {
        "Mean (m/s)": climate.sector_mean_wind_speed,
        "Lower limit": lower,
        "Upper limit": upper,
        "Weibull A (m/s)": climate.sector_weibull_scale,
        "Weibull k": climate.sector_weibull_shape,
    }
    columns: dict[str, Sequence[str]] = {"Wind from": [f"{centre:g}°" for centre in climate.sector]}
    for heading, shares in percents.items():
        if shares is not None:
            columns[heading] = [number(100 * share, 1) for share in shares]
    for heading, values in others.items():
        if values is not None:
            columns[heading] = [number(value) for value in values]
    return columns


def shear_section(text: str, profiles: Sequence[Line], *further: Block) -> Section:
    """Show how the wind changes with height. Each of `profiles` has speeds in m/s as `x`, and heights in m as `y`."""
    return Section("Wind shear", [text, Figure("The mean wind profile.", charts.profile(profiles)), *further])


def energy_text(gigawatt_hours: float) -> str:
    """Write an energy in GWh, or in MWh where it is under one."""
    return number(1000 * gigawatt_hours, 1, "MWh") if gigawatt_hours < 1 else number(gigawatt_hours, 2, "GWh")


def gross_or_net(assessment: Assessment) -> str:
    """Name the assessment's energy: it is net once losses were stated."""
    return "Gross" if assessment.losses_percent is None else "Net"


def gross_aep_figure(assessment: Assessment, capacity_factor: float) -> KeyFigure:
    """Give the gross energy as a key figure. `capacity_factor` is a fraction."""
    factor = number(100 * capacity_factor, 1, "%")
    return KeyFigure("Gross AEP", energy_text(assessment.gross), f"one turbine; capacity factor {factor}")


def net_aep_figure(assessment: Assessment) -> KeyFigure | None:
    """Give the net P50 as a key figure; None where no losses were stated."""
    if assessment.losses_percent is None:
        return None
    return KeyFigure("Net AEP, P50", energy_text(assessment.p50), f"after losses of {assessment.losses_percent:g} %")


def p90_figure(assessment: Assessment) -> KeyFigure | None:
    """Give the P90 over `HEADLINE_YEARS` as a key figure, if there is one."""
    if not assessment.p90:
        return None
    note = "leaves out the wind model's error: not for a lender"
    if assessment.uncertainty_percent:
        note = f"with your uncertainty of {assessment.uncertainty_percent:g} % in mean speed"
    label = f"{gross_or_net(assessment)} P90 over {HEADLINE_YEARS} years"
    return KeyFigure(label, energy_text(assessment.p90[HEADLINE]), note)


def assessment_blocks(assessment: Assessment) -> list[Table | Caution]:
    """Set the P50 to P99 and their uncertainties in tables; empty where there is no more than a P50."""
    if not (assessment.p75 and assessment.p90 and assessment.p99 and assessment.total_percent):
        return []
    periods = [plural(years, "year") for years in assessment.years]
    levels = {
        "P50": [assessment.p50] * len(periods),
        "P75": assessment.p75,
        "P90": assessment.p90,
        "P99": assessment.p99,
    }
    losses = "no losses" if assessment.losses_percent is None else f"losses of {assessment.losses_percent:g} %"
    included = [_term_row(term) for term in assessment.terms if term.included]
    total = ["Combined", *(number(percent, 1) for percent in assessment.total_percent)]
    left_out = [[term.description, _term_size(term)] for term in assessment.terms if not term.included]
    return [
        Table(
            f"{gross_or_net(assessment)} AEP of {turbine_name(assessment.turbine)}, with {losses}",
            ["Mean over", *periods],
            [[level, *map(energy_text, energies)] for level, energies in levels.items()],
        ),
        Table(
            "In the P90: one standard deviation, in % of the AEP",
            ["Uncertainty", *periods],
            [*included, total],
            half=True,
        ),
        Table("Not in the P90", ["Uncertainty", "Size"], left_out, half=True),
        Caution(_p90_caution(assessment)),
    ]


def _term_row(term: Term) -> list[str]:
    label = term.description
    if term.speed_percent is not None:
        label += f", {number(term.speed_percent, 1, '%')} of the speed"
    return [label, *(number(percent, 1) for percent in term.energy_percent or ())]


def _term_size(term: Term) -> str:
    if term.speed_percent is None:
        return "not known"
    size = f"{number(term.speed_percent, 1, '%')} of the speed"
    return f"{size}, {number(term.energy_percent[0], 1, '%')} of the energy" if term.energy_percent else size


def _p90_caution(assessment: Assessment) -> str:
    sentences = []
    if assessment.uncertainty_percent:
        sentences.append(
            "This P90 is too high unless your uncertainty covers the terms that are not in it. "
            f"Here 1 % of mean speed is {number(assessment.sensitivity, 2, '%')} of energy."
        )
    else:
        sentences.append(
            "This is no P90 for a lender: the terms that are not in it often outweigh those that are. "
            f"Add your estimate of them with {option('uncertainty')}."
        )
    if assessment.losses_percent is None:
        sentences.append(f"Take off wakes, downtime and electrical losses with {option('losses')}.")
    return " ".join(sentences)


def _window_terms(windows: WeatherWindows, wind_height: float | None) -> str:
    terms = f"{windows.window_hours:g} hours or more with waves under {windows.wave_limit:g} m"
    if windows.wind_limit is None:
        return f"{terms}, in any wind"
    return f"{terms} and wind under {windows.wind_limit:g} m/s at {wind_height:g} m"


def sea_state_text(waves: AnyWaveClimate) -> str:
    """Describe the sea state in sentences, for the same component as the key figures."""
    name = next(iter(waves.components))
    sea = waves.components[name]
    text = (
        f"The {_SEA_NAMES[name].lower()} has a mean significant wave height (Hs) of {number(sea.mean_height, 2, 'm')}."
    )
    if waves.return_periods and sea.return_value is not None:
        design = design_period(waves.return_periods)
        text += (
            f" Its {waves.return_periods[design]:g}-year Hs is estimated at "
            f"{number(sea.return_value[design], 1, 'm')}, and the largest in the record is "
            f"{number(sea.max_height, 1, 'm')}."
        )
        if sea.max_height is not None and sea.max_height > sea.return_value[design]:
            text += " The record has therefore already exceeded that estimate."
    return text


def wave_figures(waves: AnyWaveClimate | None) -> list[KeyFigure]:
    """Give the key figures of the first component, which is the total sea if there is one."""
    if waves is None:
        return []
    name = next(iter(waves.components))
    sea = waves.components[name]
    figures = [KeyFigure("Mean wave height", number(sea.mean_height, 2, "m"), f"Hs of the {_SEA_NAMES[name].lower()}")]
    if waves.return_periods and sea.return_value is not None:
        design = design_period(waves.return_periods)
        label = f"{waves.return_periods[design]:g}-year wave height"
        note = f"Hs for a time step of {waves.time_step}; largest seen {number(sea.max_height, 1, 'm')}"
        figures.append(KeyFigure(label, number(sea.return_value[design], 1, "m"), note))
    if isinstance(waves, WaveClimate) and waves.weather_windows:
        share = number(100 * waves.weather_windows.share, 1, "%")
        terms = _window_terms(waves.weather_windows, waves.wind_height)
        figures.append(KeyFigure("In weather windows", share, terms))
    return figures


def wave_section(waves: AnyWaveClimate | None) -> Section | None:
    """Show the wave climate. An atlas that stores no series gives less of it."""
    if waves is None:
        return None
    text = (
        f"{sea_state_text(waves)} All heights here are significant heights at a time step of {waves.time_step}, and "
        "single waves are higher."
    )
    blocks: list[Block | None] = [text, _sea_state_table(waves), *map(Caution, waves.warnings)]
    if isinstance(waves, WaveClimate):
        for key, sea in waves.components.items():
            name = _SEA_NAMES[key]
            blocks += [
                _wave_distribution(name, sea),
                _wave_rose(name, sea),
                _waves_by_month(name, sea.monthly_mean, sea.monthly_max),
            ]
            blocks += [
                _waves_by_year(name, sea, waves),
                *_wave_scatter(name, sea, waves),
                _wave_spectra(name, sea.spectra),
            ]
    else:
        for key, stored in waves.components.items():
            blocks += [
                _waves_by_month(_SEA_NAMES[key], stored.monthly_mean, None),
                _wave_spectra(_SEA_NAMES[key], stored.spectra),
            ]
    return Section("Waves", blocks)


def weather_window_section(waves: AnyWaveClimate | None) -> Section | None:
    """Show how much of each month lies in weather windows."""
    if not isinstance(waves, WaveClimate) or waves.weather_windows is None:
        return None
    windows = waves.weather_windows
    shares = {"Under the limits": 100 * windows.monthly_share_under_limits, "In a window": 100 * windows.monthly_share}
    text = (
        f"A weather window is a spell of {_window_terms(windows, waves.wind_height)}. From {windows.start[:10]} to "
        f"{windows.end[:10]}, {number(100 * windows.share, 1, '%')} of the time lay in such windows."
    )
    caption = (
        "The share of each month that is under the limits, and that is in a window. A gap in the record ends a window, "
        "and a month that the record does not hold in full is left out."
    )
    rows = [[f"{label} (%)", *(number(value, 0) for value in values)] for label, values in shares.items()]
    chart = charts.bars(MONTHS, shares, "Month", "Share of time (%)", wide=True)
    return Section("Weather windows", [text, Figure(caption, chart, wide=True), Table("", ["Month", *MONTHS], rows)])


def _sea_state_table(waves: AnyWaveClimate) -> Table:
    seas = list(waves.components.values())
    rows = []
    for field, (label, digits) in _OVERVIEW_ROWS.items():
        values = np.array([getattr(sea, field, None) for sea in seas], float)
        if np.isfinite(values).any():
            rows.append([label, *(number(value, digits) for value in values)])
    return_values = [sea.return_value for sea in waves.components.values() if sea.return_value is not None]
    for period, *heights in zip(waves.return_periods, *return_values, strict=True):
        rows.append([f"{period:g}-year Hs (m)", *map(number, heights)])
    return Table(f"The sea state, {waves.period}", ["", *(_SEA_NAMES[name] for name in waves.components)], rows)


def _wave_distribution(name: str, sea: Component) -> Figure:
    fit = Weibull(np.array(sea.weibull_scale), np.array(sea.weibull_shape))
    caption = (
        f"{name}: the distribution of wave heights. The Weibull curve is fitted between 10 and 90 % exceedance, and is "
        "no guide to extremes."
    )
    return Figure(caption, charts.distribution(sea.distribution, BIN_WIDTH, fit))


def _wave_rose(name: str, sea: Component) -> Figure | None:
    if sea.height_by_direction is None:
        return None
    rose = charts.rose(sea.height_by_direction.T, _WAVE_ROSE_CLASSES, "m", BIN_WIDTH)
    return Figure(f"{name}: where the waves come from, as a share of the time with a direction.", rose)


def _mean_and_maximum(x: Array, means: Array | None, maxima: Array | None) -> list[Line]:
    """Make a line for each of the two that has a value."""
    heights = {"Mean": means, "Maximum": maxima}
    return [Line(label, x, y, "marked") for label, y in heights.items() if y is not None and np.isfinite(y).any()]


def _waves_by_month(name: str, means: Array | None, maxima: Array | None) -> Figure | None:
    curves = _mean_and_maximum(np.arange(12), means, maxima)
    if not curves:
        return None
    chart = charts.lines(curves, "Month", HEIGHT_LABEL, ticks=dict(enumerate(MONTHS)), from_zero=True)
    return Figure(f"{name}: wave height by month.", chart)


def _waves_by_year(name: str, sea: Component, waves: WaveClimate) -> Figure | None:
    curves = _mean_and_maximum(np.array(waves.years), sea.annual_mean, sea.annual_max)
    if not curves:
        return None
    first_month = MONTHS[waves.year_start_month - 1]
    caption = f"{name}: wave height in each complete year. For the maxima, a year starts on 1 {first_month}."
    return Figure(caption, charts.lines(curves, "Year", HEIGHT_LABEL, from_zero=True))


def _wave_scatter(name: str, sea: Component, waves: WaveClimate) -> list[Figure]:
    against = {}
    if sea.height_by_period is not None:
        label = f"{sea.scatter_period.replace('_', ' ').capitalize()} (s)"
        against["period"] = charts.scatter(sea.height_by_period, BIN_WIDTH, label, BIN_WIDTH)
    if sea.height_by_direction is not None:
        width = 360 / SECTORS
        against["direction"] = charts.scatter(
            sea.height_by_direction, BIN_WIDTH, "Waves from (°)", width, first_edge=-width / 2
        )
    if sea.height_by_wind_speed is not None:
        label = f"Wind speed at {waves.wind_height:g} m (m/s)"
        against["wind speed"] = charts.scatter(sea.height_by_wind_speed, BIN_WIDTH, label, BIN_WIDTH)
    return [
        Figure(f"{name}: scatter diagram of wave height against {quantity}.", chart)
        for quantity, chart in against.items()
    ]


def _wave_spectra(name: str, spectra: WaveSpectra | None) -> Figure | None:
    if spectra is None:
        return None
    shown = spectra.frequency * spectra.peak_period < 3.5  # the tail beyond is too low to see
    curves = [
        Line(f"JONSWAP, gamma {PEAK_ENHANCEMENT:g}", spectra.frequency[shown], spectra.jonswap[shown]),
        Line("Pierson-Moskowitz", spectra.frequency[shown], spectra.pierson_moskowitz[shown]),
    ]
    height, period = number(spectra.height, 2, "m"), number(spectra.peak_period, 1, "s")
    if spectra.peak_period_is_estimated:
        period += f" (taken as {PEAK_OVER_MEAN_PERIOD:g} times the mean period)"
    caption = f"{name}: model spectra for the mean height of {height} and a peak period of {period}."
    return Figure(caption, charts.lines(curves, "Frequency (Hz)", "Variance density (m²/Hz)", from_zero=True))
