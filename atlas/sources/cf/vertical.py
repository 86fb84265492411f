"""The levels of a variable: from its vertical dimension, its name, a scalar height or its description."""

import re
from collections.abc import Collection
from numbers import Integral

from windatlas.core import units
from windatlas.settings import VariableSettings
from windatlas.sources.cf import products
from windatlas.sources.cf.fields import SURFACE, Level, Unusable
from windatlas.sources.cf.grid_mapping import metres_per_unit
from windatlas.sources.formats.contents import Contents, Variable

MODEL_LEVEL_ATTRIBUTE = "model_level_number"  # of an extract's variables, which have one level each
_MODEL_LEVEL_NAMES = re.compile(r"hybrid|model_level|bottom_top|model.level.number", re.IGNORECASE)
_AT_THE_SURFACE = (
    "surface_air_pressure",
    "log_surface_pressure",
    "air_pressure_at_mean_sea_level",
    "surface_geopotential",
    "displacement_height",
    "sea_surface_temperature",
    *products.GUSTS,
    *products.WAVES,
)


def find_levels(
    contents: Contents,
    variable: Variable,
    quantity: str,
    override: VariableSettings | None,
    lengths: dict[str, int],
    selected: Collection[str],
) -> tuple[str | None, tuple[Level, ...]]:
    """The vertical dimension among `lengths`, if any, and the levels. One that the user `selected` is not it."""
    user_height = override.height if override else None
    if override and override.heights:
        fitting = [dimension for dimension, size in lengths.items() if size == len(override.heights)]
        if not fitting:
            raise Unusable(f"has no dimension of length {len(override.heights)} for the heights in variables")
        return fitting[0], tuple(Level("height", height) for height in override.heights)
    for dimension, size in lengths.items():
        if dimension in selected or dimension == "expver" or (size == 1 and user_height):
            continue
        levels = _levels_along(contents, variable, dimension)
        if not levels:
            continue
        if quantity in _AT_THE_SURFACE:  # ECMWF files surface fields under model level 1
            return dimension, (SURFACE, *(Level("unused", position) for position in range(1, size)))
        if user_height:
            raise Unusable(f"has {size} levels; give it heights = [...] in variables, not a height")
        if levels[0].kind != "unused":
            return dimension, levels
        if size > 1 or not products.height_in_name(variable):
            raise Unusable(
                f"is on pressure levels or others with no heights above the surface ({dimension}); "
                "use winds at fixed heights or on model levels, or give it heights = [...] in variables"
            )
    number = variable.attribute(MODEL_LEVEL_ATTRIBUTE)
    if isinstance(number, Integral) and not user_height and quantity not in _AT_THE_SURFACE:
        return None, (Level("model", float(number)),)
    if quantity in _AT_THE_SURFACE or quantity == "geopotential":
        return None, (SURFACE,)
    # A name such as u100 outranks a scalar height, which merging files attaches to every variable.
    height = (
        user_height
        or products.height_in_name(variable)
        or _scalar_height(contents, variable)
        or products.height_in_description(variable)
    )
    if not height:
        raise Unusable(f'does not say its height; set variables = [{{ name = "{variable.name}", height = ... }}]')
    return None, (Level("height", round(float(height), 3)),)


def _levels_along(contents: Contents, variable: Variable, dimension: str) -> tuple[Level, ...] | None:
    """None if the dimension is not vertical."""
    coordinate = contents.variables.get(dimension)
    if coordinate is None or coordinate.dtype.kind not in "iuf":
        return None
    values = coordinate.values().tolist()
    described = f"{dimension} {coordinate.text('standard_name')} {coordinate.text('long_name')}".lower()
    implied_units = "m" if dimension.lower().startswith("height") else ""
    metres = metres_per_unit(coordinate.text("units") or implied_units)
    if metres and not re.search(r"altitude|sea.level|depth", described):
        return tuple(Level("height", round(value * metres, 3)) if value > 0 else SURFACE for value in values)
    on_model_levels = _MODEL_LEVEL_NAMES.search(described) or variable.text("GRIB_typeOfLevel") == "hybrid"
    if on_model_levels and all(value == round(value) for value in values):
        return tuple(Level("model", value) for value in values)
    if metres or units.conversion(coordinate.text("units"), "pressure") or re.search(r"lev|sigma|hybrid", described):
        return tuple(Level("unused", value) for value in values)
    return None


def _scalar_height(contents: Contents, variable: Variable) -> float | None:
    for name in variable.text("coordinates").split():
        scalar = contents.variables.get(name)
        if scalar is None or scalar.dimensions:
            continue
        if name.lower().startswith("height") or scalar.text("standard_name") == "height":
            metres = metres_per_unit(scalar.text("units") or "m")
            return float(scalar.values()) * metres if metres else None
    return None
