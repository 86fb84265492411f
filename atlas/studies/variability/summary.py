"""The findings in a few lines, for the terminal and for the head of the page."""

from collections.abc import Iterator
from typing import Any

from windatlas.render.page import KeyFigure
from windatlas.render.wording import MISSING, number, one_line

Part = dict[str, Any]


def percent(share: float | None, digits: int = 1) -> str:
    return number(None if share is None else 100 * share, digits, "%")


def signed(value: float | None, digits: int = 2, units: str = "") -> str:
    return MISSING if value is None else f"{value:+z.{digits}f} {units}".strip()


def p_value(value: float | None) -> str:
    return "no p-value" if value is None else "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def trend(part: Part, digits: int = 2) -> str:
    return MISSING if part["trend"] is None else f"{signed(part['trend'], digits)} ({p_value(part['trend_p_value'])})"


def years(period: Part) -> str:
    return f"{period['first']}" if period["last"] == period["first"] else f"{period['first']}-{period['last']}"


def scope(found: Part) -> str:
    span = f", {found['years'][0]}-{found['years'][-1]}" if found["years"] else ""
    return f"{one_line(found['title'])}{span}; {found['area']} ({found['cells']:,})"


def _long_term(part: Part) -> Iterator[KeyFigure]:
    speed, energy = part["wind_speed"], part["energy"]
    yield KeyFigure("Mean wind speed", number(speed["mean"], 2, "m/s"), "of the complete years")
    if speed["interannual_variability"] is not None:
        yield KeyFigure("Interannual variability", percent(speed["interannual_variability"]))
    if speed["trend"] is not None:
        yield KeyFigure("Trend a decade", signed(speed["trend"], 2, "m/s"), p_value(speed["trend_p_value"]))
    if energy:
        yield KeyFigure("Gross energy a year", number(energy["mean"], 2, "GWh"), energy["turbine"])
    for name, own in part.items():
        if own and (change := own["largest_decadal_change"]):
            note = f"{name.replace('_', ' ')}, {change['from']}s to {change['to']}s"
            yield KeyFigure("Largest decadal change", signed(change["percent"], 1, "%"), note)


def _index(part: Part) -> Iterator[KeyFigure]:
    note = f"{part['name']}; {part['winters']} winters, {p_value(part['p_value'])}"
    yield KeyFigure("Winter wind and index", f"r = {number(part['correlation'])}", note)


def _regimes(part: Part) -> Iterator[KeyFigure]:
    stable = sum(regime["stable"] for regime in part["regimes"])
    note = f"{percent(part['variance_share'], 0)} of the variance; {stable} stable"
    yield KeyFigure("Wind regimes", str(len(part["regimes"])), note)


def _comparison(part: Part) -> Iterator[KeyFigure]:
    note = f"less {part['atlas']}; {part['shared_years']} years, {percent(part['shared_area'], 0)} of the area"
    yield KeyFigure("Difference of means", signed(part["mean_difference"], 2, "m/s"), note)
    if (periods := part["suspect_periods"]) is not None:
        listed = ", ".join(f"{years(own)}: {signed(own['shift'], 2, 'm/s')}" for own in periods)
        yield KeyFigure("Suspect periods", str(len(periods) or "none"), listed)
    if repair := part["repair"]:
        note = f"{years(repair)} repaired in {percent(repair['repaired_share'], 0)} of the area"
        yield KeyFigure("Corrected mean", number(repair["mean"], 2, "m/s"), note)


def _coast(part: Part) -> Iterator[KeyFigure]:
    if curve := part["curves"]["overall"]:
        note = f"u0 = {curve['u0']:.2f} m/s, R² = {curve['r_squared']:.2f}"
        yield KeyFigure("Coastal scale x0", number(curve["x0"], 1, "km"), note)


def key_figures(found: Part) -> list[KeyFigure]:
    parts = {"long_term": _long_term, "index": _index, "regimes": _regimes, "comparison": _comparison, "coast": _coast}
    return [figure for key, make in parts.items() if found[key] for figure in make(found[key])]


def text(found: Part) -> str:
    rows = [
        f"  {figure.label:<25}{figure.value}" + f" ({one_line(figure.note)})" * bool(figure.note)
        for figure in key_figures(found)
    ]
    return "\n".join([f"{scope(found)}; at {found['height']:g} m", *(rows or ["  The record supports no figure."])])
