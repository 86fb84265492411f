"""Wind atlases from reanalysis. The names in `__all__` are the public interface; other subpackages are private."""

from importlib import import_module
from typing import TYPE_CHECKING

from windatlas.core.errors import AtlasError, AtlasWarning, InputError
from windatlas.core.version import __version__
from windatlas.studies.window_limits import WindowLimits
from windatlas.tables.measurements.options import TableOptions

__all__ = [
    "Atlas",
    "AtlasError",
    "AtlasWarning",
    "InputError",
    "TableOptions",
    "WindowLimits",
    "__version__",
    "area",
    "build",
    "export",
    "fetch",
    "inspect",
    "open",
    "plan",
    "plot",
    "serve",
    "site",
    "stats",
    "survey",
    "turbines",
    "validate",
    "variability",
    "verify",
]

if TYPE_CHECKING:
    from windatlas import stats
    from windatlas.api import (
        area,
        build,
        export,
        fetch,
        inspect,
        open,
        plan,
        plot,
        serve,
        site,
        survey,
        turbines,
        validate,
        variability,
        verify,
    )
    from windatlas.published.atlas import Atlas
else:

    def __getattr__(name: str) -> object:
        """Load the rest on first use, so that `windatlas --help` imports neither NumPy nor numba."""
        if name not in __all__:
            raise AttributeError(f"module 'windatlas' has no attribute {name!r}")
        if name == "stats":
            return import_module("windatlas.stats")
        return getattr(import_module("windatlas.api"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
