"""Each sector's Weibull distribution, for the formats that allow no gap among them."""

import xarray as xr
from scipy.special import gamma

LAYERS = [
    "weibull_shape",
    "sector_frequency",
    "sector_weibull_scale",
    "sector_weibull_shape",
    "sector_mean_wind_speed",
]


def sector_weibull(layers: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """Scale in m/s, and shape. A sector too rare for a fit keeps its mean, and takes the shape of all sectors."""
    shape = layers["weibull_shape"].astype(float)
    is_fitted = layers["sector_weibull_shape"].notnull()
    scale_from_mean = layers["sector_mean_wind_speed"].fillna(0) / gamma(1 + 1 / shape)
    return (
        layers["sector_weibull_scale"].where(is_fitted, scale_from_mean),
        layers["sector_weibull_shape"].where(is_fitted, shape),
    )
