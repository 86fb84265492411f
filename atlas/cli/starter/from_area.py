"""The settings file that `windatlas init --area` writes. It needs neither a network nor a key."""

import math
import time
from pathlib import Path

from windatlas.cli.starter.template import HUB_HEIGHTS, Starter, unused_file
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import now
from windatlas.pipeline.plan_grid import Bounds, explicit_grid
from windatlas.settings import GridSettings

_FIRST_YEAR = 1940
_NODE_SPACING = 0.25  # degrees
_LEVELS = (10.0, 100.0)

_ATTRIBUTION = """\
attribution = \"\"\"Contains modified Copernicus Climate Change Service information {year}. \\
Neither the European Commission nor ECMWF is responsible for any use that may be made of the Copernicus \\
information or data it contains.\"\"\""""
_SOURCE = """\
# ERA5 needs a key to the Climate Data Store, in CDSAPI_KEY or ~/.cdsapirc.
[source]
product = "era5"  # or "era5-cds", for the request queue

# [waves]
# product = \"era5\""""


def write_area_starter(file: Path, area: Bounds, period: tuple[int, int] | None) -> tuple[Starter, Bounds]:
    """Also returns the bounds that were written: the area, widened where it would hold no node of ERA5."""
    target, year = unused_file(file), time.gmtime(now()).tm_year
    if period and not _FIRST_YEAR <= period[0] <= period[1] <= year:
        raise InputError(f"--period takes a first and a last year from {_FIRST_YEAR} to {year}, in that order.")
    if not all(map(math.isfinite, area)):
        raise InputError("--area takes four numbers: west, south, east and north, in degrees.")
    try:
        explicit_grid(GridSettings(bounds=area))
    except InputError as error:
        raise InputError(str(error).replace("grid.bounds =", "--area").split(" For metres")[0]) from None

    (west, east), (south, north) = _with_a_node(area[0], area[2]), _with_a_node(area[1], area[3])
    years = f"period = {list(period)}" if period else f"# period = [1991, {year - 1}]  # default: all since 1940"
    starter = Starter(
        name="era5",
        heights=HUB_HEIGHTS,
        levels=_LEVELS,
        period=years,
        attribution=_ATTRIBUTION.format(year=year),
        source=_SOURCE,
        bounds=f"bounds = {[west, south, east, north]}",
    )
    target.replace(starter.text().encode())
    return starter, (west, south, east, north)


def _with_a_node(low: float, high: float) -> tuple[float, float]:
    node_above = math.ceil(low / _NODE_SPACING) * _NODE_SPACING
    return (node_above - _NODE_SPACING, node_above) if low < high < node_above else (low, high)
