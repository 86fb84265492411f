"""The layers of the 10-minute extreme wind, by which turbines are classed."""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.layers import declaration
from windatlas.layers.declaration import SPEED, Layer, Scope
from windatlas.science import design_wind
from windatlas.science.climate import Climate


def _correction(subject: tuple[Climate, design_wind.Fluctuations | None], _: Scope) -> Array:
    climate, source = subject
    if source is None:
        return np.where(np.isnan(climate.mean), np.nan, 1)
    return design_wind.correction(source, climate.mean, climate.histogram.deviation)


LAYERS = [
    Layer(
        name="return_value_10min",
        title="Extreme 10-minute wind speed",
        units=SPEED,
        method=(
            "return_value times spectral_correction. It is indicative: the correction restores the usual variance of "
            "short periods, and no storm that the source lacks, such as a tropical cyclone's core or a downburst."
        ),
        compute=lambda layers, _: layers["return_value"] * layers["spectral_correction"][..., None],
        dimensions=(declaration.RETURN_PERIOD,),
        needs=(declaration.EXTREME_YEARS, declaration.RETURN_PERIODS, declaration.HOURLY),
        parameters=("time_step", "extreme_fit", "year_start_month", "extreme_years"),
        made_from="heights",
        palette="magma",
    ),
    Layer(
        name="spectral_correction",
        title="Factor from annual maxima to 10-minute maxima",
        units="1",
        method=(
            "The ratio of the expected annual maxima with and without a tail of f^(-5/3), from 0.8 to 72 a day, in the "
            "source's spectrum (Larsén et al., 2012). Variance that a calibration has put back is not added again. "
            "It is at least 1, and is 1 for steps of 10 minutes or less."
        ),
        compute=_correction,
        needs=(declaration.complete_years(1), declaration.HOURLY),
        parameters=("time_step",),
        made_from="spectrum",
        palette="cividis",
        is_fit=True,
    ),
]
