"""`windatlas plot`."""

from typing import Annotated

import typer

from windatlas.cli.options import (
    AtlasArgument,
    Bounds,
    Height,
    parse_selection,
)
from windatlas.cli.printing import print_described
from windatlas.core.errors import InputError


def _parse_mark(text: str) -> tuple[float, float, str]:
    try:
        latitude, longitude, *name = text.split(",", 2)
        return float(latitude), float(longitude), "".join(name).strip()
    except ValueError:
        raise InputError(
            f"--mark {text!r} is no place. Give latitude, longitude and a name: 54.01,6.59,FINO1."
        ) from None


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
