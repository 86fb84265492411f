"""The key figures of a wave footprint."""

from windatlas.render.page import KeyFigure
from windatlas.render.wording import design_period, number
from windatlas.studies.findings import Finding

NAMES = {"total": "Total sea", "wind_sea": "Wind sea", "swell": "Swell"}


def window_terms(found: Finding) -> str:
    own = found["weather_windows"]
    terms = f"{own['window_hours']:g} hours or more with waves under {own['wave_limit']:g} m"
    if own["wind_limit"] is None:
        return f"{terms}, in any wind"
    return f"{terms} and wind under {own['wind_limit']:g} m/s at {found['wind_height']:g} m"


def key_figures(found: Finding | None) -> list[KeyFigure]:
    if not found:
        return []
    name, own = next(iter(found["components"].items()))
    figures = [KeyFigure("Mean wave height", number(own["mean_height"], 2, "m"), f"significant; {NAMES[name].lower()}")]
    if found["return_periods"]:
        at = design_period(found["return_periods"])
        note = f"for a time step of {found['time_step']}; largest seen {number(own['max_height'], 1, 'm')}"
        label = f"{found['return_periods'][at]:g}-year wave height"
        figures.append(KeyFigure(label, number(own["return_value"][at], 1, "m"), note))
    if windows := found["weather_windows"]:
        figures.append(KeyFigure("In weather windows", number(100 * windows["share"], 1, "%"), window_terms(found)))
    return figures
