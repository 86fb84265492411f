"""Every layer, declared once. The store, the COGs, STAC and the reference page all follow from this."""

import pkgutil
from collections.abc import Sequence
from importlib import import_module

from windatlas.layers import declared
from windatlas.layers.declaration import Layer, supported
from windatlas.layers.scope import Scope

__all__ = ["Layer", "Scope", "all_layers", "supported"]

_FIRST_SUBJECTS = ("wind", "longterm", "energy", "surface")  # viewers and reports list layers in this order


def all_layers(of_calibration: Sequence[Layer] = ()) -> list[Layer]:
    """The wind's layers, those of the calibration, and then the rest."""
    subjects = dict.fromkeys([*_FIRST_SUBJECTS, *(module.name for module in pkgutil.iter_modules(declared.__path__))])
    wind, *others = (import_module(f"{declared.__name__}.{subject}").LAYERS for subject in subjects)
    return [*wind, *of_calibration, *(layer for layers in others for layer in layers)]
