"""A turbine's rotor, and the check that a hub is high enough to carry it."""

import math
from dataclasses import dataclass

from windatlas.core.errors import warn
from windatlas.science.energy import PowerCurve
from windatlas.tables.reference_turbines import reference_diameter

_HIGHEST_SPECIFIC_POWER = 1.0  # kW for each m2 of rotor, which no reference turbine reaches


@dataclass(frozen=True)
class Turbine:
    """As `load_turbine` gives it. The diameter is in m, and None where the turbine's file states none."""

    curve: PowerCurve
    rotor_diameter: float | None = None


def check_rotor(turbine: Turbine | str, hub_height: float) -> str | None:
    """Warns with `rotor_caution`, and returns it for a report to repeat."""
    if sentence := rotor_caution(turbine, hub_height):
        warn(sentence)
    return sentence


def rotor_caution(turbine: Turbine | str, hub_height: float) -> str | None:
    """A sentence, where the blades would strike the surface.

    A name stands for one of an atlas's turbines, whose rotor is known only if it is a reference turbine.
    """
    if isinstance(turbine, str):
        name, diameter = turbine, reference_diameter(turbine)
    else:
        name, diameter = turbine.curve.name, turbine.rotor_diameter
    if diameter is not None:
        rotor = f"has a rotor of {diameter:g} m"
    elif isinstance(turbine, Turbine):
        diameter = _least_diameter(turbine.curve.rated_power)
        rotor = f"needs a rotor of at least {diameter:g} m for its {turbine.curve.rated_power:,.0f} kW"
    else:
        return None
    if hub_height > diameter / 2:
        return None
    return (
        f"{name} {rotor}, whose blades would strike the surface from a hub at {hub_height:g} m, so no real turbine "
        f"gives this energy. Choose a height well above {diameter / 2:g} m, or a smaller turbine."
    )


def _least_diameter(rated_power: float) -> int:
    """In whole metres, from kW."""
    return math.floor(math.sqrt(4 * rated_power / _HIGHEST_SPECIFIC_POWER / math.pi))
