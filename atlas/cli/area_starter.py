"""The settings file that `windatlas init --area` writes. It needs neither a network nor a key."""

import math
import time
from pathlib import Path

from windatlas.core.errors import InputError
from windatlas.core.timeaxis import now
from windatlas.pipeline.planning.grid import Bounds, explicit_grid
from windatlas.settings import GridSettings
from windatlas.storage.location import Location

_FIRST_YEAR = 1940
_NODE_SPACING = 0.25  # degrees

_TEMPLATE = """\
# Build with `windatlas build` and this file's name. Paths count from this file.
name = "era5"
output = "atlases"  # a folder, or s3://bucket/prefix

# Metres above the surface. ERA5 has 10 and 100; heights between are interpolated, and others extrapolated.
heights = [100]
{period}
# title = "My wind atlas"
attribution = \"\"\"Contains modified Copernicus Climate Change Service information {year}. \\
Neither the European Commission nor ECMWF is responsible for any use that may be made of the Copernicus \\
information or data it contains.\"\"\"

# Needs a key to the Climate Data Store, in CDSAPI_KEY or ~/.cdsapirc.
[source]
product = "era5"  # or "era5-cds", for the request queue

# [waves]
# product = "era5"

# What to calibrate ERA5 against: a fine model, a map of mean speed, or measurements.
# [reference]
# kind = "map"
# url = "gwa/*_wind-speed_*m.tif"
# period = [2008, 2017]  # the years that the map stands for

[calibration]
method = "refined"  # used once there is a [reference]

# The default grid is the reference's, else ERA5's of 0.25 degrees.
[grid]
bounds = {bounds}  # west, south, east, north
# resolution = 0.025
"""


def write_area_starter(file: Path, area: Bounds, period: tuple[int, int] | None) -> Bounds:
    """Returns the bounds that were written: the area, widened where it would hold no node of ERA5."""
    target, year = Location.of(file), time.gmtime(now()).tm_year
    if target.exists():
        raise InputError(f"{target} exists already. Remove it, or name another file with -o.")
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
    target.replace(_TEMPLATE.format(period=years, year=year, bounds=[west, south, east, north]).encode())
    return west, south, east, north


def _with_a_node(low: float, high: float) -> tuple[float, float]:
    node_above = math.ceil(low / _NODE_SPACING) * _NODE_SPACING
    return (node_above - _NODE_SPACING, node_above) if low < high < node_above else (low, high)
