"""The commands on a finished atlas: `demo`, `serve`, `verify`, `turbines`, `plot` and `export`."""

import math
import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from windatlas.cli.options import (
    LATITUDE,
    LONGITUDE,
    AtlasArgument,
    Bounds,
    Height,
    JsonOption,
    parse_selection,
)
from windatlas.cli.printing import command_line, describe_bytes, for_this_terminal, print_described, print_json
from windatlas.cluster import startup
from windatlas.core.errors import InputError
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


def serve(
    output: Annotated[
        str,
        typer.Argument(metavar="OUTPUT", help="The path or URL of the folder of atlases, which holds catalog.json."),
    ],
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=0,
            max=65535,
            help="The port to listen on. The default is 8000, or a free one if that is taken.",
        ),
    ] = None,
) -> None:
    """Serve the map viewer and the catalogue, to this computer only."""
    from windatlas.published.server import Server
    from windatlas.storage.location import Location

    with Server(Location.of(output), port) as server, suppress(KeyboardInterrupt):
        print(f"The viewer is at {server.url} (Ctrl-C stops it).", flush=True)
        server.serve_forever()


def verify(
    atlas: AtlasArgument,
    quick: Annotated[bool, typer.Option("--quick", help="Check sizes only, without reading every byte.")] = False,
) -> None:
    """Check that a published atlas is whole and consistent."""
    from windatlas.published.atlas import Atlas
    from windatlas.published.verify import verify

    verdict = verify(Atlas(atlas), quick)
    for file, problem in verdict.problems.items():
        print(f"{file}: {problem}")
    if not verdict.ok:
        print("error: The atlas is not whole. Restore those files, or build it with --overwrite.", file=sys.stderr)
        raise typer.Exit(1)
    check = "size" if quick else "checksum"
    message = f"Whole: {verdict.files:,} files, {describe_bytes(verdict.bytes)}, checked by {check}."
    if verdict.empty_shards:
        message += f" {verdict.empty_shards:,} shards are empty, as they were written."
    print(message)


def turbines(as_json: JsonOption = False) -> None:
    """List the reference turbines, with power, rotor and hub height.

    Their names go with --turbine, and with layers.turbines in a settings file. The file of your own power curve does
    as well in both places.
    """
    from windatlas import api

    table = api.turbines()
    if as_json:
        print_json({"turbines": table.reset_index().to_dict("records")})
        return
    rows = [["Name", "Use", "Power (kW)", "Rotor (m)", "Hub height (m)"]]
    rows += [[name, use, *map(_number, numbers)] for name, use, *numbers in table.itertuples()]
    width = max(len(row[0]) for row in rows)
    for name, use, power, rotor, hub_height in rows:
        print(f"{name:<{width}}  {use:<11}  {power:>10}  {rotor:>9}  {hub_height:>14}")
    print("\nWhere a turbine has several towers, the tallest is listed. A dash stands for what is not known.")
    print("A short name will do where it fits one turbine only, such as IEA-15MW or NREL-5MW.")


def plot(
    atlas: AtlasArgument,
    layer: Annotated[str, typer.Argument(metavar="LAYER", help="A layer's name, such as mean_wind_speed.")],
    output: Annotated[
        str, typer.Option("-o", "--output", metavar="FILE", help="The picture to write: .png, .pdf or .svg.")
    ],
    height: Height = None,
    select: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DIMENSION=VALUE", help="Choose a part of the layer, such as month=1 or return_period=50."
        ),
    ] = None,
    mark: Annotated[
        list[str] | None, typer.Option(metavar="LAT,LON[,NAME]", help="Mark a site. It may be repeated.")
    ] = None,
    section: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="LAT LON LAT LON", help="Add a cross-section between two places."),
    ] = None,
    bounds: Bounds = None,
    title: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Use this title in place of the layer's own.")
    ] = None,
) -> None:
    """Draw a map of one layer."""
    from windatlas import api

    selection = parse_selection(select)
    marks = [_parse_mark(text) for text in mark or []]
    description = api.plot(
        atlas, layer, output, height=height, select=selection, marks=marks, section=section, bounds=bounds, title=title
    )
    print_described(description, output)


def export(
    atlas: AtlasArgument,
    output: Annotated[
        str,
        typer.Option(
            "-o", "--output", metavar="FILE", help="The file to write: .csv, .nc, .tab, .wrg, .yaml, .tif or .geojson."
        ),
    ],
    latitude: Annotated[float | None, LATITUDE] = None,
    longitude: Annotated[float | None, LONGITUDE] = None,
    height: Height = None,
    bounds: Bounds = None,
    crs: Annotated[
        str | None,
        typer.Option(
            "--crs",
            metavar="CRS",
            help="The CRS of a .tif or a .wrg, such as EPSG:32631. The default is the atlas's, or for a .wrg UTM if "
            "the atlas's is not in metres.",
        ),
    ] = None,
    resolution: Annotated[
        float | None,
        typer.Option(
            metavar="STEP",
            help="The spacing of a .tif or a .wrg in metres, or in degrees if a .tif's CRS is geographic.",
        ),
    ] = None,
    layer: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The layer to write as .tif or .geojson, such as mean_wind_speed."),
    ] = None,
    select: Annotated[
        list[str] | None, typer.Option(metavar="DIMENSION=VALUE", help="Choose a part of the layer, such as month=1.")
    ] = None,
    clip: Annotated[
        str | None, typer.Option(metavar="FILE", help="Keep the layer to the polygons in this file.")
    ] = None,
    levels: Annotated[
        list[float] | None,
        typer.Option(
            "--level",
            metavar="VALUE",
            help="Draw a contour at this value. It may be repeated. The default is round values.",
        ),
    ] = None,
    interval: Annotated[
        float | None, typer.Option(metavar="STEP", help="Draw a contour at every multiple of this.")
    ] = None,
) -> None:
    """Write a place, an area or a layer for another program.

    With --lat and --lon it writes a place: its series as .csv or .nc, or its wind climate as a WAsP .tab, a windIO
    .yaml or a .wrg of one point.

    With --layer it writes a map: a GeoTIFF as .tif, or its contours as .geojson.

    Otherwise it writes the whole atlas, or what lies within --bounds: a resource grid as .wrg, or the layers as .nc,
    at every height unless one is given.
    """
    from windatlas import api

    selection = parse_selection(select)
    description = api.export(
        atlas,
        output,
        latitude=latitude,
        longitude=longitude,
        height=height,
        bounds=bounds,
        crs=crs,
        resolution=resolution,
        layer=layer,
        select=selection,
        clip=clip,
        levels=levels or None,
        interval=interval,
    )
    print_described(description, output)


def _as_typed(atlas: str, folder: Path) -> Path:
    """Shorten the atlas's absolute path, so that it starts with the folder as the user gave it."""
    path = Path(atlas)
    return folder / path.relative_to(folder.absolute()) if path.is_relative_to(folder.absolute()) else path


def _number(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:,g}"


def _parse_mark(text: str) -> tuple[float, float, str]:
    try:
        latitude, longitude, *name = text.split(",", 2)
        return float(latitude), float(longitude), "".join(name).strip()
    except ValueError:
        raise InputError(
            f"--mark {text!r} is no place. Give latitude, longitude and a name: 54.01,6.59,FINO1."
        ) from None
