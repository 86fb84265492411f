"""`windatlas export`."""

from typing import Annotated

import typer

from windatlas.cli.options import (
    LATITUDE,
    LONGITUDE,
    AtlasArgument,
    Bounds,
    Height,
)


def export(
    atlas: AtlasArgument,
    output: Annotated[str, typer.Option("-o", "--output", metavar="FILE", help="A .csv, .nc, .tab or .wrg file.")],
    latitude: Annotated[float | None, LATITUDE] = None,
    longitude: Annotated[float | None, LONGITUDE] = None,
    height: Height = None,
    bounds: Bounds = None,
    crs: Annotated[
        str | None, typer.Option("--crs", metavar="CRS", help="For .wrg. Default: the atlas's if in metres, else UTM.")
    ] = None,
    resolution: Annotated[float | None, typer.Option(metavar="M", help="For .wrg. Default: about a cell.")] = None,
) -> None:
    """Write a place or an area for another program.

    A place (--lat and --lon): its series as .csv or .nc, its climate as WAsP .tab, or one point of a .wrg.
    An area (all, or --bounds): a resource grid as .wrg, or its layers as .nc, at every height unless one is given.
    """
    from windatlas import api

    description = api.export(
        atlas,
        output,
        latitude=latitude,
        longitude=longitude,
        height=height,
        bounds=bounds,
        crs=crs,
        resolution=resolution,
    )
    print(description)
