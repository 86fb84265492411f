"""Run a function on the whole series of a few places at a time, and label what it gives as an atlas's layers."""

import math
from collections.abc import Callable, Container, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from windatlas.core.arrays import Array, as_slice, spans
from windatlas.core.errors import InputError
from windatlas.layers import Layer, Scope, declaration
from windatlas.settings import LayerSettings
from windatlas.settings.loading import validate
from windatlas.stats.inputs import TIME

Sizes = Mapping[str, int]
PlaceFunction = Callable[..., Mapping[str, Array]]

_BATCH_VALUES = 2**20  # of one input, so that the temporary arrays stay small
_MAX_BATCH_PLACES = 256  # each has a histogram of up to 1 MB, however short its series is
# These describe a whole atlas or its viewer, and not the places of a result.
_ATLAS_ATTRIBUTES = ("palette", "cog", "complete_years", "extreme_years")


def map_places(
    function: PlaceFunction,
    inputs: Mapping[str, xr.DataArray | None],
    outputs: Mapping[str, Sizes],
    core: Iterable[str] = (),
) -> xr.Dataset:
    """Apply a function at every place, which is every combination of the inputs' other dimensions.

    Parameters
    ----------
    function
        Takes the inputs as keywords, each (place, ...), and gives each output by its name, as (place, ...).
    inputs
        They are broadcast against each other. One that is None is not passed. Their times need not be the same.
        Where their coordinates differ, as two heights do, the result has those of the first.
    outputs
        The dimensions that each output has at one place, with their sizes.
    core
        The dimensions besides ``time`` that the function needs whole. They come before ``time``.
    """
    arrays = {name: array for name, array in inputs.items() if array is not None}
    whole = [[dimension for dimension in (*core, TIME) if dimension in array.dims] for array in arrays.values()]
    sizes = {dimension: size for output in outputs.values() for dimension, size in output.items()}
    taken = {name for array in arrays.values() for name in (*array.dims, *array.coords)} - {*core, TIME}
    refuse_clashes(sizes, taken)
    # Records of different lengths cannot share one dimension, so each gets a time of its own.
    own: list[dict[Hashable, str]] = [{TIME: f"{TIME} of {name}"} for name in arrays]
    results = xr.apply_ufunc(
        _Batches(function, {name: len(kept) for name, kept in zip(arrays, whole, strict=True)}, outputs),
        *map(_in_one_chunk, arrays.values(), whole, own),
        input_core_dims=[[new.get(name, name) for name in kept] for kept, new in zip(whole, own, strict=True)],
        output_core_dims=[list(output) for output in outputs.values()],
        dask="parallelized",
        output_dtypes=[float] * len(outputs),
        dask_gufunc_kwargs={"output_sizes": sizes, "allow_rechunk": True},
    )
    results = results if isinstance(results, tuple) else (results,)
    return xr.Dataset(dict(zip(outputs, results, strict=True)), _merged_coordinates(list(arrays.values())))


def refuse_clashes(added: Iterable[str], taken: Container[Hashable]) -> None:
    """Refuse an input that has a coordinate with the name of a dimension that the result adds."""
    for name in added:
        if name in taken:
            raise InputError(f"The result has a dimension {name!r}, so the input must not. Rename that coordinate.")


def _in_one_chunk(array: xr.DataArray, whole: Sequence[str], new_names: Mapping[Hashable, str]) -> xr.Variable:
    """Join the chunks along `whole`, and cut the other dimensions so that a chunk still fits in memory."""
    if array.chunks and any(len(array.chunksizes[dimension]) > 1 for dimension in whole):
        array = array.chunk({dimension: -1 if dimension in whole else "auto" for dimension in array.dims})
    return xr.Variable([new_names.get(dimension, dimension) for dimension in array.dims], array.data)


def _merged_coordinates(arrays: Sequence[xr.DataArray]) -> xr.Coordinates:
    """Take each coordinate from the first array that has it. A scalar one gives way to a dimension of its name."""
    dimensions = {dimension for array in arrays for dimension in array.dims}
    merged = xr.Coordinates()
    for array in arrays:
        labels = array.coords.variables
        unwanted = [name for name in labels if name in merged or (name in dimensions and not labels[name].dims)]
        if len(unwanted) < len(labels):
            further = array.drop_vars(unwanted).coords if unwanted else array.coords
            merged = merged.assign(further) if merged else further
    return merged


@dataclass(frozen=True, eq=False)
class _Batches:
    """Flattens the places of a chunk to one axis, and hands them to `function` a batch at a time."""

    function: PlaceFunction
    core_counts: Mapping[str, int]  # how many of each input's last axes belong to one place
    outputs: Mapping[str, Sizes]

    def __call__(self, *arrays: Array) -> Array | tuple[Array, ...]:
        outer = [array.ndim - count for array, count in zip(arrays, self.core_counts.values(), strict=True)]
        shape = np.broadcast_shapes(*(array.shape[:axes] for array, axes in zip(arrays, outer, strict=True)))
        count = math.prod(shape)
        flat = {
            name: np.broadcast_to(array, shape + array.shape[axes:]).reshape(count, *array.shape[axes:])
            for name, array, axes in zip(self.core_counts, arrays, outer, strict=True)
        }
        results = {name: np.empty((count, *sizes.values())) for name, sizes in self.outputs.items()}
        per_place = max(math.prod(array.shape[1:]) for array in flat.values())
        for places in map(as_slice, spans(count, min(max(_BATCH_VALUES // per_place, 1), _MAX_BATCH_PLACES))):
            batch = self.function(**{name: np.ascontiguousarray(array[places]) for name, array in flat.items()})
            for name, result in results.items():
                result[places] = batch[name]
        shaped = tuple(result.reshape(shape + result.shape[1:]) for result in results.values())
        return shaped if len(shaped) > 1 else shaped[0]


def layer_sizes(layer: Layer, scope: Scope) -> dict[str, int]:
    """List the dimensions that a layer has at one place and height, with their sizes."""
    return {dimension.name: len(dimension.values(scope)) for dimension in layer.dimensions}


def as_layers(results: xr.Dataset, layers: Sequence[Layer], scope: Scope) -> xr.Dataset:
    """Select the layers among the results of `map_places`, and give them an atlas's coordinates and attributes."""
    dimensions = {dimension.name: dimension for layer in layers for dimension in layer.dimensions}
    coordinates = {name: (name, axis.values(scope), dict(axis.attributes)) for name, axis in dimensions.items()}
    variables = {}
    for layer in layers:
        # As in an atlas, the height comes first and the place last.
        first = [declaration.HEIGHT.name, *(dimension.name for dimension in layer.dimensions)]
        variable = results.variables[layer.name].transpose(*first, ..., missing_dims="ignore")
        variable.attrs = {key: value for key, value in layer.attributes(scope).items() if key not in _ATLAS_ATTRIBUTES}
        variables[layer.name] = variable
    return xr.Dataset(variables, results.coords).assign_coords(coordinates)


def layer_settings(keywords: Mapping[str, str] | None = None, **settings: Any) -> LayerSettings:
    """Check arguments as the settings under [layers]. `keywords` has the argument's name for a setting, if another."""
    plain = {key: np.asarray(value, object).tolist() for key, value in settings.items()}
    plain = {
        key: list(map(_plain, value)) if isinstance(value, list) else _plain(value) for key, value in plain.items()
    }
    try:
        return validate(LayerSettings, plain, "the arguments")
    except InputError as error:
        message = str(error)
    for key, keyword in (keywords or {}).items():
        message = message.replace(key, keyword)
    raise InputError(message)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
