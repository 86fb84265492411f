"""The text of a first settings file. Every setting in a comment works once its `#` is removed."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import tomlkit

from windatlas.cli.printing import list_numbers
from windatlas.core.errors import InputError
from windatlas.storage.location import Location

HUB_HEIGHTS = (100.0, 120.0, 150.0)
# Each with the lowest hub, in m, that it is built for.
_TURBINES = {"NREL-5MW": 90, "VestasV82": 59, "EWT-DW52": 40}

_TEMPLATE = """\
# Build with `windatlas build` and this file's name. Paths count from this file.
name = {name}
output = "atlases"  # a folder, or s3://bucket/prefix

# Hub heights, in metres above the surface.{levels_note}
heights = [{heights}]
{period}
# title = "My wind atlas"
{attribution}

{source}

{reference}
[calibration]
method = "refined"  # or "weibull", KNMI's; used once there is a [reference]

# The default grid is the reference's, or else the source's.
[grid]
{bounds}  # west, south, east, north
# resolution = 0.025

[layers]
# The turbines to map the annual energy (AEP) of: names from `windatlas turbines`, or files of power curves.
{turbines}
# weibull_fit = "moments"  # or "wasp", "likelihood", "plot"
# return_periods = [10, 50, 100]

[series]
# store = false  # keep only the layers
"""
_REFERENCES = """\
# To calibrate the source, remove the # from the lines of one of these three references.
#
# 1. A short record from a finer model, best a whole year.
# [reference]
# url = "fine/*.nc"
#
# 2. A map of the long-term mean speed, such as the Global Wind Atlas.
# [reference]
# kind = "map"
# url = "gwa/*_wind-speed_*m.tif"
# period = [2008, 2017]  # the years that the map stands for
#
# 3. Masts or lidars, listed in a table with the columns name, latitude, longitude and files.
# [reference]
# kind = "measurements"
# url = "sites.csv"
# radius = 50  # km, over which a site's correction fades to none
"""


@dataclass(frozen=True, kw_only=True)
class Starter:
    """`period`, `attribution`, `source`, `reference` and `bounds` are lines of TOML."""

    name: str
    heights: Sequence[float]
    levels: Sequence[float]  # the heights at which the source has wind; none for pressure
    period: str
    attribution: str = '# attribution = "The credit that your data\'s licence asks for"'
    source: str
    reference: str | None = None
    bounds: str

    @property
    def turbine(self) -> str | None:
        """The largest that can stand at every height."""
        return next((name for name, hub in _TURBINES.items() if hub <= min(self.heights)), None)

    def describe_heights(self) -> str:
        return f"{list_numbers(self.heights)} m" + (
            f" ({self._extrapolated} m extrapolated)" if self._extrapolated else ""
        )

    def text(self) -> str:
        return _TEMPLATE.format(
            name=tomlkit.string(self.name).as_string(),
            levels_note=self._levels_note(),
            heights=list_numbers(self.heights),
            period=self.period,
            attribution=self.attribution,
            source=self.source,
            reference=f"# The record to calibrate the source against.\n{self.reference}"
            if self.reference
            else _REFERENCES,
            bounds=self.bounds,
            turbines=f'turbines = ["{self.turbine}"]'
            if self.turbine
            else '# turbines = ["NREL-5MW"]  # needs a hub at 90 m',
        )

    @property
    def _extrapolated(self) -> str:
        if not self.levels or self.reference:
            return ""
        return list_numbers(height for height in self.heights if not self.levels[0] <= height <= self.levels[-1])

    def _levels_note(self) -> str:
        if not self.levels:
            return ""
        note = f"\n# The source has wind at {list_numbers(self.levels)} m"
        if self.reference:
            return f"{note}, and the reference brings it to these heights."
        if len(self.levels) == 1:
            return f"{note} only. Other heights need source.shear_exponent or a reference."
        if self._extrapolated:
            return f"{note}, so the wind at {self._extrapolated} m is extrapolated."
        return f"{note}. Heights between those are interpolated, and others extrapolated."


def unused_file(file: Path) -> Location:
    target = Location.of(file)
    if target.exists():
        raise InputError(f"{target} exists already. Remove it, or name another file with -o.")
    return target
