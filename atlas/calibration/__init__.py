"""The ways to calibrate the source against a reference, one file each in `methods/`."""

import pkgutil
from importlib import import_module

from windatlas.calibration import methods
from windatlas.calibration.calibrator import Calibrator
from windatlas.core.errors import InputError
from windatlas.settings import Settings

_KINDS_OF_REFERENCE = ("map", "measurements")


def method_names() -> list[str]:
    """List the modules in `methods/`."""
    return [module.name for module in pkgutil.iter_modules(methods.__path__)]


def method_for(settings: Settings) -> type[Calibrator] | None:
    """Choose the method: the named one for a fine model, and for any other kind of reference the one of its name."""
    name, choices = settings.calibration.method, [name for name in method_names() if name not in _KINDS_OF_REFERENCE]
    if name not in choices:
        raise InputError(f'calibration.method = "{name}" is not known. Choose from: {", ".join(choices)}.')
    if settings.reference is None:
        return None
    return find_method(name if settings.reference.kind == "wind" else settings.reference.kind)


def find_method(name: str) -> type[Calibrator]:
    """Import the method in the module `name` of `methods/`."""
    method: type[Calibrator] = import_module(f"{methods.__name__}.{name}").Method
    return method
