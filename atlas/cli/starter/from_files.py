"""The settings file that `windatlas init` writes for the files that a user has."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit

from windatlas.cli.printing import command_line, list_numbers
from windatlas.cli.starter.template import HUB_HEIGHTS, Starter, unused_file
from windatlas.core.errors import InputError, warn
from windatlas.pipeline.plan import Plan, make_plan
from windatlas.pipeline.plan_inputs import DEFAULT_HEIGHT, FARTHEST_REACH
from windatlas.settings import load_settings
from windatlas.settings.model import SIDE_FILES
from windatlas.storage.location import Location, absolute, is_remote
from windatlas.tables.measurements.read import naming_flags

# Cells times steps, above which a first build is probably larger than its user means it to be.
_MANY_SAMPLES = 10**11
_NAMES_A_SETTING = re.compile(r"(?<![\w/])(source|reference|grid)\.[a-z_]{3,}|\[reference\]|variables = |`(crs|url)`")


def write_starter(file: Path, source: Mapping[str, Any], reference: Mapping[str, Any] | None) -> tuple[Starter, Plan]:
    """`source` and `reference` are tables of settings. Nothing is written unless they would build."""
    target, name = unused_file(file), _atlas_name(source["url"])
    folder = Path(target.parent.url)
    try:
        with naming_flags("source"):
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
        bounds=f"# bounds = [{list_numbers(round(edge, 3) for edge in plan.design.grid.extent())}]",
    )
    target.replace(starter.text().encode())

    cells = plan.design.grid.whole.size
    if cells * plan.source.axis.count > _MANY_SAMPLES:
        warn(f"As it stands this builds all {cells:,} cells. Set grid.bounds and period to what you need.")
    return starter, plan


def _how_to_start_by_hand(file: Path, name: str, tables: Sequence[str]) -> str:
    """For a remedy that is a setting, while there is no settings file to put it in."""
    lead = f"No settings file was written. To add a setting, save these lines as {file}, add it, and run "
    return f'{lead}`{command_line("build", file)}`.\n\nname = "{name}"\noutput = "atlases"\n{"".join(tables).strip()}'


def _plan_at_hub_heights(settings: Mapping[str, Any]) -> tuple[Plan, Sequence[float]]:
    """With those of the usual heights that the records can give, or else with the default height."""
    try:
        plan = make_plan(load_settings({**settings, "heights": HUB_HEIGHTS}))
    except InputError:  # a record has a single level; any other fault is raised again
        plan = make_plan(load_settings(settings))
        return plan, plan.design.heights
    # The reference decides, where there is one. Wind from pressure has no levels, and reaches any height.
    levels = plan.extractions.get("reference", plan.extractions["source"]).input.levels
    within_reach = [height for height in HUB_HEIGHTS if not levels or height <= FARTHEST_REACH * levels[-1]]
    return plan, within_reach or [DEFAULT_HEIGHT]


def _atlas_name(urls: Sequence[str]) -> str:
    """After the one file, or else after the folder of the files."""
    place = Location.of(urls[0])
    if len(urls) > 1 or re.search(r"[*?]", place.name):
        place = place.parent
    stem = place.name.split(".")[0].lower()
    return re.sub(r"[^a-z0-9]+", "-", stem)[:60].strip("-") or "atlas"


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
