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
from windatlas.cli.printing import print_described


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
            help="The projection of a .wrg. The default is the atlas's if that is in metres, or else UTM.",
        ),
    ] = None,
    resolution: Annotated[
        float | None, typer.Option(metavar="M", help="The spacing of a .wrg in metres. The default is about one cell.")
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
