"""The long-term wind at the hub, and a turbine's energy there."""

import numpy as np

from windatlas.render import charts, resource_charts
from windatlas.render.page import Block, Figure, Section, Table
from windatlas.render.wording import MONTHS, listed, number
from windatlas.studies.phrases import turbine_name
from windatlas.studies.survey.sections.by_group import SECTOR_LABELS
from windatlas.studies.survey.sections.climate import rose_and_histogram
from windatlas.studies.validation.conclusions import method_words
from windatlas.studies.validation.hub import Hub
from windatlas.studies.validation.hub_shear import MIN_GROUP_STEPS, HubShear

_EXPONENT_LABEL = "Shear exponent"


def wind(hub: Hub | None) -> Section | None:
    if hub is None:
        return None
    blocks = [_correction(hub), _carrying(hub), *rose_and_histogram(hub, "At the hub"), _exponents(hub.shear)]
    return Section(f"The wind at the hub, {hub.height:g} m", blocks)


def _correction(hub: Hub) -> str:
    check = hub.fit_check
    energy = "" if check.energy_percent is None else f", and its energy by {check.energy_percent:+z.1f} %"
    return (
        f"The measurements at {hub.from_height:g} m are corrected by {method_words(hub.method, hub.sectors)}, to a "
        f"long-term mean of {hub.from_mean_wind_speed:.2f} m/s. Over the time that it was fitted to, the corrected "
        f"wind's mean differs from the measured one by {check.mean_percent:+z.1f} %, its standard deviation by "
        f"{check.deviation_percent:+z.1f} %{energy}. Any exported long-term wind is at the hub."
    )


def _carrying(hub: Hub) -> str | None:
    if hub.shear is None:
        return None
    text = (
        f"A power law with a shear exponent of {hub.shear.exponent:.3f} carries that wind to a mean of "
        f"{hub.mean_wind_speed:.2f} m/s at {hub.height:g} m. Directions are not turned."
    )
    if hub.shear.heights:
        heights = listed(f"{height:g}" for height in hub.shear.heights)
        text += f" The exponent is that of the mean profile at {heights} m, over {hub.shear.count:,} time steps."
    if hub.shear.by != "overall":
        group = "sector" if hub.shear.by == "sector" else "month and hour"
        text += f" Each {group} with {MIN_GROUP_STEPS} time steps or more has its own exponent."
    return text


def _exponents(shear: HubShear | None) -> Figure | None:
    if shear is None or shear.by == "overall":
        return None
    if shear.by == "sector":
        chart = charts.bars(SECTOR_LABELS, {"": shear.exponents}, "Wind from (°)", _EXPONENT_LABEL, wide=True)
    else:
        chart = resource_charts.month_by_hour(shear.exponents.reshape(12, 24), _EXPONENT_LABEL)
    return Figure("The shear exponents that carry the wind to the hub.", chart, wide=shear.by == "sector")


def energy_production(hub: Hub | None) -> Section | None:
    if hub is None or hub.energy is None:
        return None
    energy = hub.energy
    air = "The atlas has no air density, so the standard 1.225 kg/m³ is taken."
    if energy.air_density is not None:
        air = (
            f"Speeds are first scaled by {energy.density_factor:.4f}, to bring the atlas's mean air density of "
            f"{energy.air_density:.3f} kg/m³ to the power curve's 1.225 kg/m³."
        )
    text = (
        f"One {turbine_name(energy.turbine)} has a gross AEP of {energy.annual_energy:.2f} GWh. That is its power "
        f"curve applied to each time step of the long-term wind at the hub, with no wake or other loss. {air}"
    )
    monthly = ["Capacity factor (%)", *(number(100 * value, 1) for value in energy.monthly_capacity_factor)]
    blocks: list[Block] = [text, Table("", ["Month", *MONTHS], [monthly])]
    if energy.sector_share is not None and hub.sector_frequency is not None and np.isfinite(energy.sector_share).all():
        chart = resource_charts.energy_rose(energy.sector_share, hub.sector_frequency)
        blocks.append(Figure("The directions that the turbine's energy comes from.", chart))
    if energy.capacity_factor_by_month_and_hour is not None:
        chart = resource_charts.month_by_hour(100 * energy.capacity_factor_by_month_and_hour, "Capacity factor (%)")
        blocks.append(Figure("The capacity factor by month and hour. Its daily cycle is mostly the atlas's.", chart))
    return Section("Annual energy production (AEP)", blocks)
