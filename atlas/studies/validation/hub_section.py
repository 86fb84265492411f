"""The section of the validation's page on the wind and the energy at the hub."""

import numpy as np

from windatlas.render import charts, resource_charts
from windatlas.render.page import Block, Figure, Section, Table
from windatlas.render.wording import MONTHS, number
from windatlas.studies.survey.sections import SECTOR_LABELS, rose_and_histogram
from windatlas.studies.validation import summary
from windatlas.studies.validation.energy import HubEnergy
from windatlas.studies.validation.hub import Hub
from windatlas.studies.validation.hub_shear import MIN_GROUP_STEPS, HubShear
from windatlas.studies.validation.pairing import listed

_EXPONENT_LABEL = "Shear exponent"


def at_the_hub(hub: Hub | None) -> Section | None:
    if hub is None:
        return None
    blocks = [_correction(hub), _carrying(hub), _exponents(hub.shear), *rose_and_histogram(hub, "At the hub")]
    if hub.energy:
        blocks += _energy(hub, hub.energy)
    return Section(f"At the hub, {hub.height:g} m", blocks)


def _correction(hub: Hub) -> str:
    check = hub.fit_check
    energy = "" if check.energy_percent is None else f", and its energy by {check.energy_percent:+z.1f} %"
    return (
        f"The measurements at {hub.from_height:g} m are corrected by {summary.method_name(hub.method, hub.sectors)}, "
        f"to a long-term mean of {hub.from_mean_wind_speed:.2f} m/s. On the steps that it was fitted to, the corrected "
        f"series's mean differs from the measured one by {check.mean_percent:+z.1f} %, its standard deviation by "
        f"{check.deviation_percent:+z.1f} %{energy}. Any export of the long-term wind is at the hub."
    )


def _carrying(hub: Hub) -> str | None:
    if hub.shear is None:
        return None
    text = (
        f"A power law with the exponent {hub.shear.exponent:.3f} carries it to a mean of {hub.mean_wind_speed:.2f} m/s "
        f"at {hub.height:g} m. Directions are not turned."
    )
    if hub.shear.heights:
        text += (
            f" The exponent is that of the mean profile at {listed(hub.shear.heights)} m, on {hub.shear.count:,} steps."
        )
    if hub.shear.by != "overall":
        group = "sector" if hub.shear.by == "sector" else "month and hour"
        text += f" Each {group} with {MIN_GROUP_STEPS} steps or more has its own."
    return text


def _exponents(shear: HubShear | None) -> Figure | None:
    if shear is None or shear.by == "overall":
        return None
    if shear.by == "sector":
        chart = charts.bars(SECTOR_LABELS, {"": shear.exponents}, "Wind from (°)", _EXPONENT_LABEL)
    else:
        chart = resource_charts.month_by_hour(shear.exponents.reshape(12, 24), _EXPONENT_LABEL)
    return Figure("The exponents that carry the wind to the hub.", chart)


def _energy(hub: Hub, energy: HubEnergy) -> list[Block]:
    air = "The atlas has no air density, so the standard 1.225 kg/m³ is taken."
    if energy.air_density is not None:
        air = (
            f"Speeds are first scaled by {energy.density_factor:.4f}, to bring the atlas's mean air density of "
            f"{energy.air_density:.3f} kg/m³ to the curve's 1.225."
        )
    text = (
        f"{energy.turbine} gives {energy.annual_energy:.2f} GWh a year: its power curve, applied to each step. That is "
        f"gross, with no wake or other loss. {air}"
    )
    monthly = ["Capacity factor (%)", *(number(100 * value, 1) for value in energy.monthly_capacity_factor)]
    blocks: list[Block] = [text, Table("", ["Month", *MONTHS], [monthly])]
    if energy.sector_share is not None and hub.sector_frequency is not None and np.isfinite(energy.sector_share).all():
        chart = resource_charts.energy_rose(energy.sector_share, hub.sector_frequency)
        blocks.append(Figure("Where the turbine's energy comes from.", chart))
    if energy.capacity_factor_by_month_and_hour is not None:
        chart = resource_charts.month_by_hour(100 * energy.capacity_factor_by_month_and_hour, "Capacity factor (%)")
        blocks.append(Figure("By month and hour. The cycle through the day is mostly the atlas's.", chart))
    return blocks
