"""The settings file that `windatlas init` writes, for an area or for the files that a user has."""

import math
import os
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit

from windatlas.cli.printing import command_line, list_numbers
from windatlas.core.errors import InputError, warn
from windatlas.core.options import section_from_flags
from windatlas.core.timeaxis import now
from windatlas.pipeline.plan import Plan, make_plan
from windatlas.pipeline.plan_grid import Bounds, explicit_grid
from windatlas.pipeline.plan_inputs import DEFAULT_HEIGHT, FARTHEST_REACH
from windatlas.settings import GridSettings, PlacedSettings, load_settings
from windatlas.settings.locations import location_fields
from windatlas.storage.location import Location, absolute, is_remote

HUB_HEIGHTS = (100.0, 120.0, 150.0)
# Each with the lowest hub, in m, that it is built for.
_TURBINES = {"NREL-5MW": 90, "VestasV82": 59, "EWT-DW52": 40}

# Every setting in a comment works once its `#` is removed.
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

_FIRST_YEAR = 1940

_NODE_SPACING = 0.25  # degrees

_LEVELS = (10.0, 100.0)

_ATTRIBUTION = """\
license = "CC-BY-4.0"  # that of ERA5
attribution = \"\"\"Contains modified Copernicus Climate Change Service information {year}. \\
Neither the European Commission nor ECMWF is responsible for any use that may be made of the Copernicus \\
information or data it contains.\"\"\""""

_SOURCE = """\
# ERA5 needs a key to the Climate Data Store, in CDSAPI_KEY or ~/.cdsapirc.
[source]
product = "era5"  # or "era5-cds", for the request queue

# [waves]
# product = "era5"  # has no peak period, wind sea or swell; "era5-cds" has them"""

# Cells times steps, above which a first build is probably larger than its user means it to be.
_MANY_SAMPLES = 10**11

_NAMES_A_SETTING = re.compile(r"(?<![\w/])(source|reference|grid)\.[a-z_]{3,}|\[reference\]|variables = |`(crs|url)`")


@dataclass(frozen=True, kw_only=True)
class Starter:
    """The parts of a first settings file.

    `period`, `attribution`, `source`, `reference` and `bounds` are lines of TOML.
    """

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
        """The largest reference turbine that can stand at every height, if any can."""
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
        """The heights that lie outside the source's levels, as text."""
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


def _unused_file(file: Path) -> Location:
    """Refuse to replace an existing file."""
    target = Location.of(file)
    if target.exists():
        raise InputError(f"{target} exists already. Remove it, or name another file with -o.")
    return target


def write_area_starter(file: Path, area: Bounds, period: tuple[int, int] | None) -> tuple[Starter, Bounds]:
    """Write the settings for an area of ERA5, which needs neither a network nor a key.

    The bounds that were written are returned too: the area, widened where it would hold no node of ERA5.
    """
    target, year = _unused_file(file), time.gmtime(now()).tm_year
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
    """Widen an interval that lies between two of ERA5's nodes to those nodes."""
    node_above = math.ceil(low / _NODE_SPACING) * _NODE_SPACING
    return (node_above - _NODE_SPACING, node_above) if low < high < node_above else (low, high)


def write_starter(file: Path, source: Mapping[str, Any], reference: Mapping[str, Any] | None) -> tuple[Starter, Plan]:
    """Write the settings for a user's files, given as sections of settings, but only if they would build."""
    target, name = _unused_file(file), _atlas_name(source["url"])
    folder = Path(target.parent.url)
    try:
        with section_from_flags("source"):
            plan, heights = _plan_at_hub_heights(
                {"name": name, "output": "atlases", "source": source, "reference": reference}
            )
    except InputError as error:
        if not _NAMES_A_SETTING.search(str(error)):
            raise
        tables = [_record_table("source", source, folder)]
        tables += [_record_table("reference", reference, folder)] if reference else []
        raise InputError(f"{error}\n\n{_how_to_start_by_hand(file, name, tables)}") from error

    levels, years = plan.source.levels, plan.source.axis.years
    shear_hint = "# shear_exponent = 0.11" if levels else ""
    starter = Starter(
        name=name,
        heights=heights,
        levels=levels,
        period=f"# period = [{years[0]}, {years[-1]}]",
        source=f"# The long record: {plan.source.axis}.\n{_record_table('source', source, folder)}{shear_hint}",
        reference=_record_table("reference", reference, folder) if reference else None,
        bounds=f"# bounds = [{list_numbers(round(edge, 3) for edge in plan.grid.extent())}]",
    )
    target.replace(starter.text().encode())

    cells = plan.grid.whole.size
    if cells * plan.source.axis.count > _MANY_SAMPLES:
        warn(f"As it stands this builds all {cells:,} cells. Set grid.bounds and period to what you need.")
    return starter, plan


def _how_to_start_by_hand(file: Path, name: str, tables: Sequence[str]) -> str:
    """Show the lines to start from, for a remedy that is a setting while there is no file to put it in."""
    lead = f"No settings file was written. To add a setting, save these lines as {file}, add it, and run "
    return f'{lead}`{command_line("build", file)}`.\n\nname = "{name}"\noutput = "atlases"\n{"".join(tables).strip()}'


def _plan_at_hub_heights(settings: Mapping[str, Any]) -> tuple[Plan, Sequence[float]]:
    """Plan at those of the usual hub heights that the records can give, or else at the default height."""
    try:
        plan = make_plan(load_settings({**settings, "heights": HUB_HEIGHTS}))
    except InputError:  # a record has a single level; any other fault is raised again
        plan = make_plan(load_settings(settings))
        return plan, plan.heights
    # The reference decides, where there is one. Wind from pressure has no levels, and reaches any height.
    levels = plan.extractions.get("reference", plan.extractions["source"]).input.levels
    within_reach = [height for height in HUB_HEIGHTS if not levels or height <= FARTHEST_REACH * levels[-1]]
    return plan, within_reach or [DEFAULT_HEIGHT]


def _atlas_name(urls: Sequence[str]) -> str:
    """Name the atlas after the one file, or else after the folder of the files."""
    place = Location.of(urls[0])
    if len(urls) > 1 or re.search(r"[*?]", place.name):
        place = place.parent
    stem = place.name.split(".")[0].lower()
    return re.sub(r"[^a-z0-9]+", "-", stem)[:60].strip("-") or "atlas"


def _record_table(title: str, record: Mapping[str, Any], folder: Path) -> str:
    """Write the TOML of [source] or [reference], for a settings file in `folder`."""
    urls = _as_glob([absolute(url) for url in record["url"]])
    urls = [_relative_if_inside(url, folder) for url in urls]
    values = dict(record)
    values["url"] = urls[0] if len(urls) == 1 else tomlkit.item(urls).multiline(True)
    for key in (location_fields(PlacedSettings).keys() & record.keys()) - {"url"}:
        values[key] = _relative_if_inside(absolute(record[key]), folder)
    if "storage_options" in record:
        # Inline, so that a key which the user adds below it still belongs to the record.
        values["storage_options"] = tomlkit.inline_table()
        values["storage_options"].update(record["storage_options"])
    table = tomlkit.table()
    table.update(values)
    return tomlkit.dumps({title: table})


def _as_glob(urls: list[str]) -> list[str]:
    """Replace several files by one glob, if they are all the files of their kind in their folder."""
    folder, suffix = Path(urls[0]).parent, Path(urls[0]).suffix
    if len(urls) == 1 or not suffix or re.search(r"[*?\[]", str(folder)):
        return urls
    matches = {file.as_posix() for file in folder.glob(f"*{suffix}")}
    return [f"{folder.as_posix()}/*{suffix}"] if matches == set(urls) else urls


def _relative_if_inside(url: str, folder: Path) -> str:
    if is_remote(url) or not Path(url).is_relative_to(folder):
        return url
    return Path(os.path.relpath(url, folder)).as_posix()
