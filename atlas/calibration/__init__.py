"""The ways to calibrate the source against a reference, one file each in `methods/`."""

import pkgutil
from importlib import import_module

from windatlas.calibration import methods
from windatlas.calibration.calibrator import Calibrator
from windatlas.core.errors import InputError


def method_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(methods.__path__)]


def find_method(name: str) -> type[Calibrator]:
    if name not in method_names():
        raise InputError(f'calibration.method = "{name}" is not known. Choose from: {", ".join(method_names())}.')
    method: type[Calibrator] = import_module(f"{methods.__name__}.{name}").Method
    return method
