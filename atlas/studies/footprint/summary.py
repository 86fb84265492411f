"""The key figures of a wave footprint, and the same in sentences."""

from windatlas.render.page import KeyFigure
from windatlas.render.wording import design_period, number
from windatlas.studies.footprint.findings import AnyFootprint, Footprint, WeatherWindows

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
