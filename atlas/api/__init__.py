"""The public functions. Each imports what it needs when it is called."""

from windatlas.api.atlases import export, open, plot, serve, turbines, variability, verify
from windatlas.api.building import build, fetch, inspect, plan
from windatlas.api.studies import area, site, survey, validate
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
