"""The commands that read a finished atlas."""

from typing import Annotated

import typer

from windatlas.cli.options import AtlasArgument, JsonOption, WaveLimit, WindLimit, WindowHours
from windatlas.cli.printing import save_and_print
from windatlas.core.errors import InputError
from windatlas.studies.window_limits import USUAL_LIMITS, WindowLimits

_LATITUDE = typer.Option("--lat", metavar="Y", help="Latitude in degrees; south is negative.")
_LONGITUDE = typer.Option("--lon", metavar="X", help="Longitude in degrees; west is negative.")
Height = Annotated[
    float | None, typer.Option(metavar="H", help="In m, within the atlas's range. Default: its height nearest 100 m.")
]
Bounds = Annotated[
    tuple[float, float, float, float] | None, typer.Option(metavar="W S E N", help="Only this area, in degrees.")
]


def site(
    atlas: AtlasArgument,
    latitude: Annotated[float, _LATITUDE],
    longitude: Annotated[float, _LONGITUDE],
    height: Height = None,
    turbine: Annotated[
        str | None, typer.Option(metavar="T", help="A reference turbine's name, or a power curve (.csv or .wtg).")
    ] = None,
    wave_limit: WaveLimit = USUAL_LIMITS.wave_limit,
    wind_limit: WindLimit = USUAL_LIMITS.wind_limit,
    window_hours: WindowHours = USUAL_LIMITS.window_hours,
    as_json: JsonOption = False,
    output: Annotated[str | None, typer.Option("-o", "--output", metavar="FILE.html", help="Write the report.")] = None,
) -> None:
    """Report on the wind at one place."""
    from windatlas.store.atlas import Atlas
    from windatlas.studies.site.report import Site

    found = Site(Atlas(atlas), latitude, longitude, height, turbine, WindowLimits(wave_limit, wind_limit, window_hours))
    save_and_print(found, None if output is None else [output], as_json)


def _mark(text: str) -> tuple[float, float, str]:
    try:
        latitude, longitude, *name = text.split(",", 2)
        return float(latitude), float(longitude), "".join(name).strip()
    except ValueError:
        raise InputError(
            f"--mark {text!r} is no place. Give latitude, longitude and a name: 54.01,6.59,FINO1."
        ) from None


def _selection(text: str) -> tuple[str, str]:
    dimension, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--select {text!r} has no '='. Give a dimension and its value: month=1.")
    return dimension.strip(), value.strip()


def plot(
    atlas: AtlasArgument,
    layer: Annotated[str, typer.Argument(metavar="LAYER", help="A layer's name, such as mean_wind_speed.")],
    output: Annotated[str, typer.Option("-o", "--output", metavar="FILE", help="A .png, .pdf or .svg file.")],
    height: Height = None,
    select: Annotated[
        list[str] | None, typer.Option(metavar="DIMENSION=VALUE", help="Such as month=1 or return_period=50.")
    ] = None,
    mark: Annotated[list[str] | None, typer.Option(metavar="LAT,LON[,NAME]", help="Mark a site; repeatable.")] = None,
    section: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="LAT LON LAT LON", help="Add a cross-section between two places."),
    ] = None,
    bounds: Bounds = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="In place of the layer's own.")] = None,
) -> None:
    """Draw a map of one layer."""
    from windatlas.render import maps
    from windatlas.store.atlas import Atlas

    chosen, marks = dict(map(_selection, select or [])), [_mark(text) for text in mark or []]
    print(maps.plot(Atlas(atlas), layer, output, height, chosen, marks, section, bounds, title))


def export(
    atlas: AtlasArgument,
    output: Annotated[str, typer.Option("-o", "--output", metavar="FILE", help="A .csv, .nc, .tab or .wrg file.")],
    latitude: Annotated[float | None, _LATITUDE] = None,
    longitude: Annotated[float | None, _LONGITUDE] = None,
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
    from windatlas.store.atlas import Atlas
    from windatlas.studies import export as exports

    print(exports.export(Atlas(atlas), output, latitude, longitude, height, bounds, crs, resolution))
