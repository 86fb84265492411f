"""The wind that a turbine is chosen by: the 10-minute mean that returns once in 50 years. In m/s."""

from dataclasses import dataclass

import numpy as np

from windatlas.core.timeaxis import HOUR, describe_step
from windatlas.science.design_wind import DESIGN_PERIOD, lowest_class
from windatlas.science.extremes import MIN_YEARS
from windatlas.studies.place import Place


@dataclass(frozen=True, kw_only=True)
class DesignWind:
    """With 95 % limits and the lowest IEC classes that cover it and its upper limit. `note` qualifies them, or says
    why there are none.
    """

    return_period: int = DESIGN_PERIOD
    wind_speed: float | None = None
    lower: float | None = None
    upper: float | None = None
    iec_class: str | None = None
    iec_class_of_upper: str | None = None
    note: str


def design_wind(place: Place) -> DesignWind:
    if obstacle := _obstacle(place):
        return DesignWind(note=f"There is no design wind or IEC class, because {obstacle}")
    layers = place.layers.sel(return_period=DESIGN_PERIOD)
    speed = float(layers["return_value_10min"])
    factor = speed / float(layers["return_value"])
    lower, upper = (factor * float(layers.get(f"return_value_{side}", np.nan)) for side in ("lower", "upper"))
    note = (
        "The IEC class is indicative, because it goes by the extreme wind alone. A turbine must also suit the site's "
        "mean wind, turbulence and shear."
    )
    if not np.isfinite([lower, upper]).all():
        note += " The design wind has no confidence interval, as the atlas's return values have none."
        return DesignWind(wind_speed=speed, iec_class=lowest_class(speed), note=note)
    return DesignWind(
        wind_speed=speed,
        lower=lower,
        upper=upper,
        iec_class=lowest_class(speed),
        iec_class_of_upper=lowest_class(upper),
        note=f"{note} The confidence interval leaves out any error in the source's storms or the 10-minute correction.",
    )


def _obstacle(place: Place) -> str | None:
    """Why the atlas gives no design wind, and the remedy."""
    layers = place.layers
    if place.axis.step > HOUR:
        return (
            f"a record with a time step of {describe_step(place.axis.step)} misses the peaks of storms. Build the "
            f"atlas from {MIN_YEARS} years or more of hourly wind."
        )
    if "return_value" not in layers:
        return f"they need {MIN_YEARS} complete years. Build the atlas from a longer record."
    if DESIGN_PERIOD not in layers["return_period"]:
        return f"the atlas has no {DESIGN_PERIOD}-year values. Build it with {DESIGN_PERIOD} in layers.return_periods."
    layers = layers.sel(return_period=DESIGN_PERIOD)
    if layers["return_value"].isnull():
        return (
            f"this cell has under {MIN_YEARS} complete years, or its fit failed. Try a cell nearby, or build with "
            'layers.extreme_fit = "gumbel".'
        )
    if "return_value_10min" not in layers:
        return "the atlas lacks the layer return_value_10min. Build it again with --overwrite."
    if layers["return_value_10min"].isnull():
        return "the record's spectrum gives no correction to 10 minutes in this cell. Try a cell nearby."
    return None
