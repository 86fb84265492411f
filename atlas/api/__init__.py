"""The public functions. Each imports what it needs when it is called."""

from windatlas.api.areas import area
from windatlas.api.atlases import open, serve, variability, verify
from windatlas.api.building import build, fetch, inspect, plan
from windatlas.api.measurements import survey, validate
from windatlas.api.outputs import export, plot
from windatlas.api.places import site
from windatlas.api.turbines import turbines
from windatlas.published.atlas import Atlas

__all__ = [
    "Atlas",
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
    "survey",
    "turbines",
    "validate",
    "variability",
    "verify",
]
