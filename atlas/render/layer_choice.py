"""From the layer and the selection that a user names to one map for each height."""

import difflib
from collections.abc import Mapping

import numpy as np
import xarray as xr

from windatlas.catalog.names import label, slug
from windatlas.core import wording
from windatlas.core.errors import InputError, warn
from windatlas.core.options import option
from windatlas.published.atlas import Atlas
from windatlas.tables.power_curves import reference_names

Selection = Mapping[str, str | float]  # a value for each dimension, such as {"month": 1}


def choose_layer(atlas: Atlas, name: str, select: Selection) -> tuple[xr.DataArray, Selection]:
    """Give a layer over the grid and any height, and the value taken along each of its other dimensions."""
    names = [str(layer) for layer in atlas.layers.data_vars]
    if name not in names:
        alike = difflib.get_close_matches(name, names, n=1)
        hint = f" Did you mean {alike[0]}?" if alike else ""
        raise InputError(f"The atlas has no layer {name!r}.{hint} It has: {', '.join(names)}.")
    layer = atlas[name]
    selectable = [str(dimension) for dimension in layer.dims[:-2] if dimension != "height"]
    for dimension in select:
        if dimension not in selectable:
            remedy = f"Select among: {', '.join(selectable)}." if selectable else "It has nothing to select."
            raise InputError(f"{name} cannot be selected by {dimension!r}. {remedy}")
    taken = {}
    for dimension in selectable:
        values = layer[dimension].values.tolist()
        choices = ", ".join(map(label, values))
        position = 0
        if dimension in select:
            matches = [_matches(value, select[dimension]) for value in values]
            if dimension == "turbine" and not any(matches):
                matches = [value in reference_names(str(select[dimension])) for value in values]
            if not any(matches):
                raise InputError(f"{name} has no {dimension} {select[dimension]}. Choose among {choices}.")
            position = matches.index(True)
        elif len(values) > 1:
            select_option = option("select", {dimension: "VALUE"})
            warn(f"Showing {dimension}={label(values[0])}. Use {select_option} to choose among {choices}.")
        layer = layer.isel({dimension: position})
        taken[dimension] = values[position]
    return layer, taken


def heading(layer: xr.DataArray, height: float | None, selection: Selection) -> str:
    """Write a map's title, such as "Monthly mean wind speed at 100 m, Jan"."""
    name = layer.attrs["long_name"]
    if "height" in layer.dims:
        name += f" at {height:g} m"
    return ", ".join([name, *(wording.coordinate(dimension, value) for dimension, value in selection.items())])


def _matches(value: str | float, wanted: str | float) -> bool:
    """Tell whether a coordinate is the one wanted. The command line gives numbers as text too."""
    if isinstance(value, str):
        return slug(value) == slug(str(wanted))
    try:
        return bool(np.isclose(value, float(wanted)))
    except ValueError:
        return False
