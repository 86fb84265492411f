"""One place as text: its series as CSV, and its climate as a WAsP .tab file or a windIO resource."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr
import yaml
from scipy.special import gamma

from windatlas.core.arrays import Array, ratio
from windatlas.core.errors import InputError, warn
from windatlas.core.timeaxis import REAL_CALENDAR, TIME_UNITS
from windatlas.core.wording import one_line
from windatlas.geo.crs import wrap_longitude
from windatlas.published.series import WindSeries

if TYPE_CHECKING:
    from windatlas.science.climate import Climate
    from windatlas.tables.measurements.normal_form import Measurements

SECTOR_LAYERS = [
    "weibull_shape",
    "sector_frequency",
    "sector_weibull_scale",
    "sector_weibull_shape",
    "sector_mean_wind_speed",
]

_MEASURED_DECIMALS = 6  # finer than any logger, so that only the mean of two booms or a change of units is rounded

_NO_TURBULENCE = "An atlas holds no turbulence intensity. Add turbulence_intensity where a wake model needs it."


def csv_text(series: WindSeries) -> str:
    """Format a series as one header line, times and numbers, so that any program reads it, and none as a formula."""
    axis = series.axis
    if axis.calendar == REAL_CALENDAR:
        stamps = np.datetime_as_string(axis.seconds.astype("datetime64[s]")).tolist()
    else:
        warn(
            f"The times are in the {axis.calendar} calendar, which a CSV file cannot record. Write NetCDF (.nc) to "
            "keep it."
        )
        stamps = [date.isoformat() for date in cftime.num2date(axis.seconds, TIME_UNITS, axis.calendar)]
    columns = {"time": [f"{stamp}Z" for stamp in stamps], f"wind_speed_{series.height:g}m": series.speed.round(2)}
    if series.direction is not None:
        columns[f"wind_direction_{series.height:g}m"] = series.direction.round(1) % 360
    return str(pd.DataFrame(columns).to_csv(index=False, lineterminator="\n", float_format="%g"))


def measurements_csv_text(measurements: "Measurements") -> str:
    """Format all heights as `csv_text` does. A stamp is an interval's start, with a Z only if the zone is known."""
    stamps = np.datetime_as_string(measurements.time.to_numpy().astype("datetime64[s]"))
    table = measurements_frame(measurements).round(_MEASURED_DECIMALS)
    table.index = pd.Index(np.char.add(stamps, "Z" if measurements.zone_known else ""), name="time")
    # With empty cells, a long gap would not look like rows of data to the reader of tables.
    return str(table.to_csv(lineterminator="\n", float_format="%.9g", na_rep="NaN"))


def measurements_frame(measurements: "Measurements") -> pd.DataFrame:
    """Make a table with a column for each quantity and height, under names that the reader of tables knows."""
    winds = {
        "wind_speed": measurements.speed,
        "wind_direction": measurements.direction,
        "wind_speed_std": measurements.deviation,
        "wind_gust": measurements.gust,
    }
    columns = {f"{name}_{height:g}m": by_height[height] for name, by_height in winds.items() for height in by_height}
    for (component, quantity), values in measurements.waves.items():
        columns[f"wave_{quantity}" if component == "total" else f"wave_{quantity}_{component}"] = values
    frame = pd.DataFrame(columns).dropna(axis=1, how="all").rename_axis("time")
    frame.attrs = measurements.frame_attrs()  # so that a study can read the frame in turn
    return frame


def tab_text(climate: "Climate | Array", latitude: float, longitude: float, height: float, title: str) -> str:
    """Format a wind climate as a WAsP .tab file.

    The format has each sector's share in percent, then a row for each bin's upper edge, in per mille of the sector. It
    is written by hand, since windkit, which the tests read it with, is far too large a dependency.

    Parameters
    ----------
    climate
        The climate of one place, or its rose as fractions (sector, bin of 1 m/s).
    latitude, longitude
        The place, in degrees.
    height
        The height in m.
    title
        The file's first line.
    """
    rose = np.asarray(climate if isinstance(climate, np.ndarray) else climate.rose[0], float)
    if not rose.sum() > 0:
        raise InputError("A .tab file needs wind direction, and there is none here. Write .csv or .nc instead.")
    shares = rose.sum(axis=1)
    bins = np.flatnonzero(rose.sum(axis=0))[-1] + 1  # up to the last that holds any wind
    per_mille = np.nan_to_num(ratio(1000 * rose[:, :bins], shares[:, None]))
    lines = [
        one_line(title),
        f"{latitude:.6f} {float(wrap_longitude(longitude)):.6f} {height:g}",
        f"{len(rose)} 1.0 0.0",  # sectors, a factor on the speeds and an offset of the directions
        " " * 5 + "".join(f"{100 * share:9.3f}" for share in shares),
        *(f"{edge:5.1f}" + "".join(f"{share:9.3f}" for share in row) for edge, row in enumerate(per_mille.T, start=1)),
    ]
    return "\r\n".join([*lines, ""])


def windio_text(layers: xr.Dataset, height: float, name: str, notes: Sequence[str]) -> str:
    """Format one place's climate as a windIO resource (schema `plant/energy_resource`), which wake models read.

    `layers` are one cell's at `height`, in m. The schema has no key for `notes`, so they become comments.
    """
    if "sector_frequency" not in layers or not layers["sector_frequency"].sum() > 0:
        raise InputError("A windIO resource needs wind direction, and there is none here. Write .csv or .nc instead.")
    scale, shape = sector_weibull(layers)
    # A sector without any wind has no scale, and wake models divide by it. Its probability of 0 cancels the stand-in.
    scale = scale.where(scale > 0, layers["weibull_scale"])
    resource = {
        "reference_height": height,
        "wind_direction": _rounded(layers["sector"]),
        "sector_probability": _by_sector(layers["sector_frequency"]),
        "weibull_a": _by_sector(scale),
        "weibull_k": _by_sector(shape),
    }
    if np.isfinite(layers.get("shear_exponent", np.nan)):
        resource["shear"] = {"alpha": _rounded(layers["shear_exponent"]), "h_ref": height}
    if np.isfinite(layers.get("air_density", np.nan)):
        resource["density"] = {"data": _rounded(layers["air_density"]), "dims": []}
    comments = "".join(f"# {one_line(note)}\n" for note in [*notes, _NO_TURBULENCE])
    document = {"name": one_line(name), "wind_resource": resource}
    return comments + yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=120, allow_unicode=True)


def sector_weibull(layers: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """Give each sector's Weibull distribution, for the formats that allow no gap among them.

    A sector that is too rare for a fit takes the shape k of all sectors together, and keeps its own mean speed u
    through the scale A = u / Gamma(1 + 1/k).

    Parameters
    ----------
    layers
        An atlas's `SECTOR_LAYERS` at one height.

    Returns
    -------
    scale, shape : xarray.DataArray
        The scale in m/s, and the shape, along the dimension ``sector``.
    """
    shape = layers["weibull_shape"].astype(float)
    is_fitted = layers["sector_weibull_shape"].notnull()
    scale_from_mean = layers["sector_mean_wind_speed"].fillna(0) / gamma(1 + 1 / shape)
    return (
        layers["sector_weibull_scale"].where(is_fitted, scale_from_mean),
        layers["sector_weibull_shape"].where(is_fitted, shape),
    )


def _rounded(values: xr.DataArray) -> Any:
    return values.values.astype(float).round(6).tolist()


def _by_sector(values: xr.DataArray) -> dict[str, Any]:
    return {"data": _rounded(values), "dims": ["wind_direction"]}
