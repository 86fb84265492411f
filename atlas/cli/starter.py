"""The settings file that `windatlas init` writes for the files that a user has."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit

from windatlas.cli.printing import list_numbers
from windatlas.core.errors import InputError, warn
from windatlas.pipeline.planning import Plan, make_plan
from windatlas.settings import load_settings
from windatlas.settings.model import SIDE_FILES
from windatlas.storage.location import Location, absolute, is_remote
from windatlas.tables.measurements.from_settings import naming_flags

# Cells times steps, above which a first build is probably larger than its user means it to be.
_MANY_SAMPLES = 10**11

_TEMPLATE = """\
# Build with `windatlas build` and this file's name. Paths count from this file.
name = {name}
output = "atlases"  # a folder, or s3://bucket/prefix

# Metres above the surface.{levels_note}
heights = [{heights}]
# period = [{first_year}, {last_year}]
# title = "My wind atlas"
# attribution = "The credit that your data's licence asks for"

# The long record: {time_axis}.
{source}{shear_hint}

# A short record from a finer model, best a whole year, to calibrate the source against.
{reference}
[calibration]
method = "refined"  # or "weibull", KNMI's; used once there is a [reference]

# The default grid is the reference's, else the source's: {columns} x {rows} cells.
[grid]
# bounds = [{bounds}]  # west, south, east, north
# resolution = 0.025

[layers]
# weibull_fit = "moments"  # or "wasp", "likelihood", "plot"
# return_periods = [10, 50, 100]

[series]
# store = false  # keep only the layers
"""
_NO_REFERENCE = """\
# [reference]
# url = "fine/*.nc"
"""


def write_starter(file: Path, source: Mapping[str, Any], reference: Mapping[str, Any] | None) -> Plan:
    """`source` and `reference` are tables of settings. Nothing is written unless they would build."""
    target = Location.of(file)
    if target.exists():
        raise InputError(f"{target} exists already. Remove it, or name another file with -o.")
    name = _atlas_name(source["url"])
    with naming_flags("source"):
        plan = make_plan(load_settings({"name": name, "output": "atlases", "source": source, "reference": reference}))

    folder = Path(target.parent.url)
    levels, years = plan.source.levels, plan.source.axis.years
    text = _TEMPLATE.format(
        name=tomlkit.string(name).as_string(),
        levels_note=_levels_note(levels),
        heights=list_numbers(plan.design.heights),
        first_year=years[0],
        last_year=years[-1],
        time_axis=plan.source.axis,
        source=_record_table("source", source, folder),
        shear_hint="# shear_exponent = 0.11" if levels else "",
        reference=_record_table("reference", reference, folder) if reference else _NO_REFERENCE,
        columns=plan.design.grid.nx,
        rows=plan.design.grid.ny,
        bounds=list_numbers(round(edge, 3) for edge in plan.design.grid.extent()),
    )
    target.replace(text.encode())

    cells = plan.design.grid.whole.size
    if cells * plan.source.axis.count > _MANY_SAMPLES:
        warn(f"As it stands this builds all {cells:,} cells. Set grid.bounds and period to what you need.")
    return plan


def _atlas_name(urls: Sequence[str]) -> str:
    """After the one file, or else after the folder of the files."""
    place = Location.of(urls[0])
    if len(urls) > 1 or re.search(r"[*?]", place.name):
        place = place.parent
    stem = place.name.split(".")[0].lower()
    return re.sub(r"[^a-z0-9]+", "-", stem)[:60].strip("-") or "atlas"


def _levels_note(levels: Sequence[float]) -> str:
    if not levels:
        return ""
    if len(levels) == 1:
        return f" The source has {levels[0]:g}; other heights need source.shear_exponent or a reference."
    return f" The source has {list_numbers(levels)}; heights between are interpolated, and others extrapolated."


def _record_table(title: str, record: Mapping[str, Any], folder: Path) -> str:
    """The TOML of [source] or [reference], for a settings file in `folder`."""
    urls = _as_glob([absolute(url) for url in record["url"]])
    urls = [_relative_if_inside(url, folder) for url in urls]
    values = dict(record)
    values["url"] = urls[0] if len(urls) == 1 else tomlkit.item(urls).multiline(True)
    values |= {key: _relative_if_inside(absolute(record[key]), folder) for key in SIDE_FILES if key in record}
    if "storage_options" in record:
        # Inline, so that a key which the user adds below it still belongs to the record.
        values["storage_options"] = tomlkit.inline_table()
        values["storage_options"].update(record["storage_options"])
    table = tomlkit.table()
    table.update(values)
    return tomlkit.dumps({title: table})


def _as_glob(urls: list[str]) -> list[str]:
    """One glob in place of several files, if they are all the files of their kind in their folder."""
    folder, suffix = Path(urls[0]).parent, Path(urls[0]).suffix
    if len(urls) == 1 or not suffix or re.search(r"[*?\[]", str(folder)):
        return urls
    matches = {file.as_posix() for file in folder.glob(f"*{suffix}")}
    return [f"{folder.as_posix()}/*{suffix}"] if matches == set(urls) else urls


def _relative_if_inside(url: str, folder: Path) -> str:
    if is_remote(url) or not Path(url).is_relative_to(folder):
        return url
    return Path(os.path.relpath(url, folder)).as_posix()
