"""CF NetCDF: the series of a place, or the layers of an area."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from affine import Affine

from windatlas.catalog.layers import GRID_MAPPING, GridMapping
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import REAL_CALENDAR, TIME_UNITS
from windatlas.geo.grid import Box
from windatlas.published.atlas import Atlas, grid_of
from windatlas.published.selection import at_height, cropped
from windatlas.published.series import WindSeries
from windatlas.storage.location import Location

MAX_BYTES = 2e9  # an area is held in memory
_CONVENTIONS = {"Conventions": "CF-1.11"}
# These describe the whole atlas, and name its maker's files.
_NOT_COPIED = ("geospatial_", "outline", "settings", "inputs", "atlas_format")


def series_dataset(series: WindSeries, latitude: float, longitude: float, attributes: Mapping[str, Any]) -> xr.Dataset:
    """Describe a series by CF, with its times not yet decoded. CF wants `title` and `history` in `attributes`."""
    time_attributes = _described("time", TIME_UNITS, calendar=series.axis.calendar, axis="T")
    if series.axis.calendar in (REAL_CALENDAR, "julian"):
        time_attributes["units_metadata"] = "leap_seconds: none"
    variables = {"wind_speed": ("time", series.speed.astype("f4"), _described("wind_speed", "m s-1"))}
    if series.direction is not None:
        direction = series.direction.astype("f4")
        variables["wind_direction"] = ("time", direction, _described("wind_from_direction", "degree"))
    coordinates = {
        "time": ("time", series.axis.seconds.astype(float), time_attributes),
        "latitude": ((), latitude, _described("latitude", "degrees_north")),
        "longitude": ((), longitude, _described("longitude", "degrees_east")),
        "height": ((), series.height, _described("height", "m", positive="up")),
        "station": ((), np.int32(1), {"long_name": "Station", "cf_role": "timeseries_id"}),
    }
    return xr.Dataset(variables, coordinates, _file_attributes(attributes) | {"featureType": "timeSeries"})


def area_dataset(atlas: Atlas, box: Box, height: float | None) -> xr.Dataset:
    """Load every layer within `box`, on the atlas's own grid: at all heights, unless one is given in m."""
    grid = grid_of(atlas)
    layers = cropped(atlas.layers, grid, box)
    size = layers.nbytes / (1 if height is None else layers.sizes["height"])
    if size > MAX_BYTES:
        raise InputError(
            f"The file would hold {size / 1e9:.1f} GB of layers, and the limit is "
            f"{MAX_BYTES / 1e9:g} GB. Give smaller bounds or one height, or read layers.zarr with xarray."
        )
    layers = layers.compute() if height is None else at_height(layers, height)
    layers = layers.drop_encoding().copy()  # the attributes are changed below
    layers = layers.transpose(..., "height", *grid.dimensions, missing_dims="ignore")  # the order that CF advises
    layers = _with_text_as_labels(layers)
    for layer in layers.data_vars.values():
        if "flag_values" in layer.attrs:  # CF wants them in the layer's own type, which Zarr's JSON does not keep
            layer.attrs["flag_values"] = np.array(layer.attrs["flag_values"], "f4")
    layers = layers.reset_coords(GRID_MAPPING)
    west, south, _, _ = grid.crop(box).bounds
    moved = GridMapping(layers[GRID_MAPPING].attrs["crs_wkt"], Affine(grid.dx, 0, west, 0, grid.dy, south))
    layers[GRID_MAPPING].attrs["GeoTransform"] = moved.to_attributes()["GeoTransform"]
    layers[GRID_MAPPING].encoding["coordinates"] = None
    layers.attrs = _file_attributes(layers.attrs)
    return layers


def write_netcdf(dataset: xr.Dataset, file: Location) -> None:
    """Write a Dataset as compressed NetCDF-4, with its variables as float32."""
    encoding: dict[Any, dict[str, Any]] = {name: {"_FillValue": None} for name in dataset.coords}
    encoding |= {name: {"zlib": True, "dtype": "f4"} for name, variable in dataset.data_vars.items() if variable.ndim}
    # Drafted on the local disk, since `file` may be in a bucket.
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / "export.nc"
        dataset.to_netcdf(draft, engine="h5netcdf", encoding=encoding)
        file.replace(draft.read_bytes())


def _file_attributes(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in attributes.items() if not key.startswith(_NOT_COPIED)} | _CONVENTIONS


def _described(standard_name: str, units: str, **more: str) -> dict[str, str]:
    long_name = standard_name.replace("_", " ").capitalize()
    return {"standard_name": standard_name, "long_name": long_name, "units": units, **more}


def _with_text_as_labels(layers: xr.Dataset) -> xr.Dataset:
    """Move the names along a dimension such as `season` into `season_name`, since a CF coordinate is numeric."""
    for dimension in list(layers.sizes):
        coordinate = layers[dimension]
        if coordinate.dtype.kind in "OTU":
            label = (dimension, np.array(coordinate.values.tolist(), object), coordinate.attrs)
            layers = layers.drop_vars([dimension]).assign_coords({f"{dimension}_name": label})
    return layers
