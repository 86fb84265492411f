"""`windatlas export`."""

from typing import Annotated

import typer

from windatlas.cli.options import (
    LATITUDE,
    LONGITUDE,
    AtlasArgument,
    Bounds,
    Height,
    parse_selection,
)


def export(
    atlas: AtlasArgument,
    output: Annotated[
        str,
        typer.Option("-o", "--output", metavar="FILE", help="A .csv, .nc, .tab, .wrg, .yaml, .tif or .geojson file."),
    ],
    latitude: Annotated[float | None, LATITUDE] = None,
    longitude: Annotated[float | None, LONGITUDE] = None,
    height: Height = None,
    bounds: Bounds = None,
    crs: Annotated[
        str | None, typer.Option("--crs", metavar="CRS", help="For .wrg. Default: the atlas's if in metres, else UTM.")
    ] = None,
    resolution: Annotated[float | None, typer.Option(metavar="M", help="For .wrg. Default: about a cell.")] = None,
    layer: Annotated[
        str | None, typer.Option(metavar="NAME", help="For .tif and .geojson: a layer, such as mean_wind_speed.")
    ] = None,
    select: Annotated[
        list[str] | None, typer.Option(metavar="DIMENSION=VALUE", help="With --layer: such as month=1.")
    ] = None,
    clip: Annotated[
        str | None, typer.Option(metavar="FILE", help="With --layer: only within this file's polygons.")
    ] = None,
    levels: Annotated[
        list[float] | None,
        typer.Option("--level", metavar="VALUE", help="For .geojson: a contour; repeatable. Default: round values."),
    ] = None,
    interval: Annotated[
        float | None, typer.Option(metavar="STEP", help="For .geojson: a contour at every multiple of this.")
    ] = None,
) -> None:
    """Write a place, an area or a layer for another program.

    A place (--lat and --lon): its series as .csv or .nc, its climate as WAsP .tab, windIO .yaml or a .wrg point.
    An area (all, or --bounds): a resource grid as .wrg, or its layers as .nc, at every height unless one is given.
    A layer (--layer; all, --bounds or --clip): a GeoTIFF as .tif, or its contours as .geojson.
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
    print(description)
