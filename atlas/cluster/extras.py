"""The package that each kind of remote cluster needs. Looking for it imports nothing."""

import sys
from importlib.util import find_spec

from windatlas.core.wording import install_extra
from windatlas.settings import ClusterSettings

_PACKAGES = {"kubernetes": "dask_kubernetes", "coiled": "coiled"}


def missing_extra_warnings(settings: ClusterSettings) -> list[str]:
    """No fault, since the build may be given a scheduler, or run on another machine."""
    package = _PACKAGES.get(settings.kind)
    if package is None or sys.modules.get(package) or find_spec(package):
        return []
    return [
        f'cluster.kind = "{settings.kind}" needs the package {package}, which is not installed, so `build` cannot '
        f"start that cluster from here. To add it, {install_extra(settings.kind)}."
    ]
