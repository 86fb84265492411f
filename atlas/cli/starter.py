"""A first settings file for the files that a user has."""

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from windatlas.core.errors import InputError, warn
from windatlas.pipeline.planning.plan import Plan, make_plan
from windatlas.settings import load_settings
from windatlas.storage.location import Location, absolute, is_remote

_LARGE_SAMPLES = 10**11


def write_starter(file: Path, source: dict[str, Any], reference: dict[str, Any] | None) -> Plan:
    """`source` and `reference` are tables of settings. Nothing is written unless they would build."""
    target = Location.of(file)
    if target.exists():
        raise InputError(f"{target} exists already. Remove it, or name another file with -o.")
    records = {role: table for role, table in (("source", source), ("reference", reference)) if table}
    name = _name(source["url"])
    plan = make_plan(load_settings({"name": name, "output": "atlases", **records}))
    tables = {
        role: table | {"url": _shortened(table["url"], Path(target.parent.url))} for role, table in records.items()
    }
    target.replace(_text(plan, tables).encode())
    if plan.grid.whole.size * plan.source.axis.count > _LARGE_SAMPLES:
        warn(
            f"As it stands this builds all {plan.grid.whole.size:,} cells. Set grid.bounds and period to what you need."
        )
    return plan


def _name(urls: Sequence[str]) -> str:
    place = Location.of(urls[0])
    if len(urls) > 1 or re.search(r"[*?]", place.name):
        place = place.parent
    return re.sub(r"[^a-z0-9]+", "-", place.name.split(".")[0].lower())[:60].strip("-") or "atlas"


def _shortened(urls: Sequence[str], folder: Path) -> list[str]:
    """A glob for files that are all of their kind in their folder; paths near `folder` relative to it."""
    urls = [absolute(url) for url in urls]
    first = Path(urls[0])
    plain = not re.search(r"[*?\[]", str(first.parent))
    if (
        len(urls) > 1
        and plain
        and first.suffix
        and {p.as_posix() for p in first.parent.glob(f"*{first.suffix}")} == set(urls)
    ):
        urls = [f"{first.parent.as_posix()}/*{first.suffix}"]
    near = [not is_remote(url) and Path(url).is_relative_to(folder) for url in urls]
    return [
        Path(os.path.relpath(url, folder)).as_posix() if inside else url for url, inside in zip(urls, near, strict=True)
    ]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items())} }}"
    if isinstance(value, list) and len(value) > 1:
        return "[\n" + "".join(f"    {_toml(item)},\n" for item in value) + "]"
    return json.dumps(value[0] if isinstance(value, list) else value, ensure_ascii=False)


def _text(plan: Plan, tables: dict[str, dict[str, Any]]) -> str:
    source, reference = (
        "\n".join(f"{key} = {_toml(value)}" for key, value in tables.get(role, {}).items())
        for role in ("source", "reference")
    )
    levels, years = plan.source.levels, plan.source.axis.years
    reach = "other heights need source.shear_exponent or a reference" if len(levels) == 1 else "others are interpolated"
    has = f" The source has {', '.join(f'{level:g}' for level in levels)}; {reach}." * bool(levels)
    bounds = ", ".join(f"{round(edge, 3):g}" for edge in plan.grid.extent())
    return f"""\
# Build with `windatlas build` and this file's name. Paths count from this file.
name = "{plan.settings.name}"
output = "atlases"  # a folder, or s3://bucket/prefix

# Metres above the surface.{has}
heights = [{", ".join(f"{height:g}" for height in plan.heights)}]
# period = [{years[0]}, {years[-1]}]
# title = "My wind atlas"
# attribution = "The credit that your data's licence asks for"

# The long record: {plan.source.axis}.
[source]
{source}
{"# shear_exponent = 0.11" * bool(levels)}

# A short record from a finer model, best a whole year, to calibrate the source against.
{f"[reference]{chr(10)}{reference}" if reference else f'# [reference]{chr(10)}# url = "fine/*.nc"'}

# The default grid is the reference's, else the source's: {plan.grid.nx} x {plan.grid.ny} cells.
[grid]
# bounds = [{bounds}]  # west, south, east, north
# resolution = 0.025

[layers]
# weibull_fit = "moments"  # or "wasp", "likelihood", "plot"
# return_periods = [10, 50, 100]

[series]
# store = false  # keep only the layers
"""
