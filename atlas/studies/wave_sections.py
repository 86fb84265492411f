"""The wave climate as the site report and the survey both show it."""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.wording import MONTHS, design_period, number
from windatlas.render import charts
from windatlas.render.charts import HEIGHT_LABEL, Line
from windatlas.render.page import Block, Caution, Figure, KeyFigure, Section, Table
from windatlas.science.waves import PEAK_ENHANCEMENT, PEAK_OVER_MEAN_PERIOD
from windatlas.science.weibull import Weibull
from windatlas.studies.wave_climate import (
    BIN_WIDTH,
    SECTORS,
    AnyFootprint,
    Component,
    Footprint,
    WaveSpectra,
    WeatherWindows,
)

# --- The key figures of a wave footprint, and the same in sentences.

NAMES = {"total": "Total sea", "wind_sea": "Wind sea", "swell": "Swell"}


def window_terms(windows: WeatherWindows, wind_height: float | None) -> str:
    terms = f"{windows.window_hours:g} hours or more with waves under {windows.wave_limit:g} m"
    if windows.wind_limit is None:
        return f"{terms}, in any wind"
    return f"{terms} and wind under {windows.wind_limit:g} m/s at {wind_height:g} m"


def answer(footprint: AnyFootprint) -> str:
    """The sea state in sentences, of the same component as the key figures."""
    name = next(iter(footprint.components))
    sea = footprint.components[name]
    text = f"The {NAMES[name].lower()} has a mean significant wave height (Hs) of {number(sea.mean_height, 2, 'm')}."
    if footprint.return_periods and sea.return_value is not None:
        design = design_period(footprint.return_periods)
        text += (
            f" Its {footprint.return_periods[design]:g}-year Hs is estimated at "
            f"{number(sea.return_value[design], 1, 'm')}, and the largest in the record is "
            f"{number(sea.max_height, 1, 'm')}."
        )
        if sea.max_height is not None and sea.max_height > sea.return_value[design]:
            text += " The record has therefore already exceeded that estimate."
    return text


def key_figures(footprint: AnyFootprint | None) -> list[KeyFigure]:
    """Of the first component, which is the total sea if there is one."""
    if footprint is None:
        return []
    name = next(iter(footprint.components))
    sea = footprint.components[name]
    figures = [KeyFigure("Mean wave height", number(sea.mean_height, 2, "m"), f"Hs of the {NAMES[name].lower()}")]
    if footprint.return_periods and sea.return_value is not None:
        design = design_period(footprint.return_periods)
        label = f"{footprint.return_periods[design]:g}-year wave height"
        note = f"Hs for a time step of {footprint.time_step}; largest seen {number(sea.max_height, 1, 'm')}"
        figures.append(KeyFigure(label, number(sea.return_value[design], 1, "m"), note))
    if isinstance(footprint, Footprint) and footprint.weather_windows:
        share = number(100 * footprint.weather_windows.share, 1, "%")
        terms = window_terms(footprint.weather_windows, footprint.wind_height)
        figures.append(KeyFigure("In weather windows", share, terms))
    return figures


# --- The sections of a wave footprint. They show less of an atlas that stores no series.

_ROSE_CLASSES = (0, 1, 2, 3, 4, 6)  # m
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


def waves(footprint: AnyFootprint | None) -> Section | None:
    if footprint is None:
        return None
    text = (
        f"{answer(footprint)} All heights here are significant heights at a time step of {footprint.time_step}, and "
        "single waves are higher."
    )
    blocks: list[Block | None] = [text, _overview(footprint), *map(Caution, footprint.warnings)]
    if isinstance(footprint, Footprint):
        for key, sea in footprint.components.items():
            name = NAMES[key]
            blocks += [_distribution(name, sea), _rose(name, sea), _by_month(name, sea.monthly_mean, sea.monthly_max)]
            blocks += [_by_year(name, sea, footprint), *_scatter(name, sea, footprint), _spectra(name, sea.spectra)]
    else:
        for key, stored in footprint.components.items():
            blocks += [_by_month(NAMES[key], stored.monthly_mean, None), _spectra(NAMES[key], stored.spectra)]
    return Section("Waves", blocks)


def weather_windows(footprint: AnyFootprint | None) -> Section | None:
    if not isinstance(footprint, Footprint) or footprint.weather_windows is None:
        return None
    windows = footprint.weather_windows
    shares = {"Under the limits": 100 * windows.monthly_share_under_limits, "In a window": 100 * windows.monthly_share}
    text = (
        f"A weather window is a spell of {window_terms(windows, footprint.wind_height)}. From {windows.start[:10]} to "
        f"{windows.end[:10]}, {number(100 * windows.share, 1, '%')} of the time lay in such windows."
    )
    caption = (
        "The share of each month that is under the limits, and that is in a window. A gap in the record ends a window, "
        "and a month that the record does not hold in full is left out."
    )
    rows = [[f"{label} (%)", *(number(value, 0) for value in values)] for label, values in shares.items()]
    chart = charts.bars(MONTHS, shares, "Month", "Share of time (%)", wide=True)
    return Section("Weather windows", [text, Figure(caption, chart, wide=True), Table("", ["Month", *MONTHS], rows)])


def _overview(footprint: AnyFootprint) -> Table:
    seas = list(footprint.components.values())
    rows = []
    for field, (label, digits) in _OVERVIEW_ROWS.items():
        values = np.array([getattr(sea, field, None) for sea in seas], float)
        if np.isfinite(values).any():
            rows.append([label, *(number(value, digits) for value in values)])
    return_values = [sea.return_value for sea in footprint.components.values() if sea.return_value is not None]
    for period, *heights in zip(footprint.return_periods, *return_values, strict=True):
        rows.append([f"{period:g}-year Hs (m)", *map(number, heights)])
    return Table(f"The sea state, {footprint.period}", ["", *(NAMES[name] for name in footprint.components)], rows)


def _distribution(name: str, sea: Component) -> Figure:
    fit = Weibull(np.array(sea.weibull_scale), np.array(sea.weibull_shape))
    caption = (
        f"{name}: the distribution of wave heights. The Weibull curve is fitted between 10 and 90 % exceedance, and is "
        "no guide to extremes."
    )
    return Figure(caption, charts.distribution(sea.distribution, BIN_WIDTH, fit))


def _rose(name: str, sea: Component) -> Figure | None:
    if sea.height_by_direction is None:
        return None
    rose = charts.rose(sea.height_by_direction.T, _ROSE_CLASSES, "m", BIN_WIDTH)
    return Figure(f"{name}: where the waves come from, as a share of the time with a direction.", rose)


def _mean_and_maximum(x: Array, means: Array | None, maxima: Array | None) -> list[Line]:
    """A line for each of the two that has a value."""
    heights = {"Mean": means, "Maximum": maxima}
    return [Line(label, x, y, "marked") for label, y in heights.items() if y is not None and np.isfinite(y).any()]


def _by_month(name: str, means: Array | None, maxima: Array | None) -> Figure | None:
    curves = _mean_and_maximum(np.arange(12), means, maxima)
    if not curves:
        return None
    chart = charts.lines(curves, "Month", HEIGHT_LABEL, ticks=dict(enumerate(MONTHS)), from_zero=True)
    return Figure(f"{name}: wave height by month.", chart)


def _by_year(name: str, sea: Component, footprint: Footprint) -> Figure | None:
    curves = _mean_and_maximum(np.array(footprint.years), sea.annual_mean, sea.annual_max)
    if not curves:
        return None
    first_month = MONTHS[footprint.year_start_month - 1]
    caption = f"{name}: wave height in each complete year. For the maxima, a year starts on 1 {first_month}."
    return Figure(caption, charts.lines(curves, "Year", HEIGHT_LABEL, from_zero=True))


def _scatter(name: str, sea: Component, footprint: Footprint) -> list[Figure]:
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
        label = f"Wind speed at {footprint.wind_height:g} m (m/s)"
        against["wind speed"] = charts.scatter(sea.height_by_wind_speed, BIN_WIDTH, label, BIN_WIDTH)
    return [
        Figure(f"{name}: scatter diagram of wave height against {quantity}.", chart)
        for quantity, chart in against.items()
    ]


def _spectra(name: str, spectra: WaveSpectra | None) -> Figure | None:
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
