"""Every layer, declared once. The store, the COGs, STAC and the reference page all follow from this."""

import copyreg
import pkgutil
import sys
from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module

from windatlas.layers import declared
from windatlas.layers.declaration import Layer, Scope, supported

__all__ = ["Layer", "Scope", "all_layers", "supported"]

_FIRST_SUBJECTS = ("wind", "design", "longterm", "energy", "surface")  # viewers and reports list layers in this order


def all_layers(of_calibration: Sequence[Layer] = ()) -> list[Layer]:
    """List every layer that an atlas may get: the wind's, those of the calibration, and then the rest."""
    subjects = dict.fromkeys([*_FIRST_SUBJECTS, *(module.name for module in pkgutil.iter_modules(declared.__path__))])
    wind, *others = (import_module(f"{declared.__name__}.{subject}").LAYERS for subject in subjects)
    return [*wind, *of_calibration, *(layer for layers in others for layer in layers)]


@cache
def _reduce(layer: Layer) -> tuple[Callable[[str, str], Layer], tuple[str, str]]:
    """Pickle a layer as its name and its module's, since its lambdas cannot be pickled."""
    modules = (name for name in list(sys.modules) if name.startswith("windatlas."))
    return _declared_in, (
        next(name for name in modules if layer in vars(sys.modules[name]).get("LAYERS", ())),
        layer.name,
    )


def _declared_in(module: str, name: str) -> Layer:
    layers: list[Layer] = import_module(module).LAYERS
    return next(layer for layer in layers if layer.name == name)


copyreg.pickle(Layer, _reduce)
