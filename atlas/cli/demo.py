"""`windatlas demo`."""

import os
import time
from pathlib import Path
from typing import Annotated

import typer

from windatlas.cli.printing import command_line, describe_bytes
from windatlas.cli.progress import for_this_terminal
from windatlas.cluster import startup
from windatlas.core.wording import describe_seconds


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="The folder to write.")] = Path("windatlas-demo"),
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Build the atlases again, such as after a change to their settings.")
    ] = False,
) -> None:
    """Build atlases of synthetic weather, to try everything on.

    It needs no key and no network, and writes under 300 MB: an atlas of the southern North Sea, a smaller one that
    also holds the hourly series, three lease areas and a year of mast data. All of it is synthetic.
    """
    started, progress = time.monotonic(), for_this_terminal()
    if not os.environ.get("DASK_SCHEDULER_ADDRESS"):
        startup.start()
    from windatlas.demo import inputs
    from windatlas.pipeline.build import build
    from windatlas.settings import load_settings

    progress.note(f"The demo uses {len(inputs.YEARS)} years of synthetic North Sea weather.")
    files = inputs.write_inputs(folder)
    atlases = []
    for file in (files.region_settings, files.zone_settings):
        settings = load_settings(str(file))
        progress.note(f"Building {file}.")
        built = build(settings, None, overwrite=overwrite, progress=progress)
        atlases.append(_as_typed(str(built.plan.folder), folder))
    region, zone = atlases

    size = describe_bytes(sum(file.stat().st_size for file in folder.rglob("*") if file.is_file()))
    place = ["--lat", inputs.MAST_LATITUDE, "--lon", inputs.MAST_LONGITUDE]
    print(f"""The demo is ready after {describe_seconds(time.monotonic() - started)} ({size}). All of it is synthetic.
  {region} has the maps of the southern North Sea.
  {zone} has the cells around the lease areas, with their hourly series.

Write reports on a site, the lease areas and the mast:
  {command_line("site", zone, *place, "-o", folder / "site.html")}
  {command_line("area", region, files.leases, "-o", folder / "leases.html")}
  {command_line("survey", files.mast, "-o", folder / "mast.html")}
  {command_line("validate", zone, files.mast, "-o", folder / "validation.html")}

To see the maps, run this and open the address that it prints:
  {command_line("serve", region.parent)}""")


def _as_typed(atlas: str, folder: Path) -> Path:
    """The atlas's absolute path, shortened to start with the folder as the user gave it."""
    path = Path(atlas)
    return folder / path.relative_to(folder.absolute()) if path.is_relative_to(folder.absolute()) else path
