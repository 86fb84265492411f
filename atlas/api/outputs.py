"""An atlas as pictures, and in the formats of other programs."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, overload

from windatlas.api.arguments import AnyPath, opened
from windatlas.api.keywords import naming_keywords
from windatlas.published.atlas import Atlas

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@overload
def plot(
    atlas: Atlas | AnyPath,
    layer: str,
    output: AnyPath,
    *,
    height: float | None = None,
    select: Mapping[str, Any] | None = None,
    marks: Sequence[tuple[float, float, str]] = (),
    section: Sequence[float] | None = None,
    bounds: Sequence[float] | None = None,
    title: str | None = None,
) -> str: ...


@overload
def plot(
    atlas: Atlas | AnyPath,
    layer: str,
    output: None = None,
    *,
    height: float | None = None,
    select: Mapping[str, Any] | None = None,
    marks: Sequence[tuple[float, float, str]] = (),
    section: Sequence[float] | None = None,
    bounds: Sequence[float] | None = None,
    title: str | None = None,
) -> "Figure": ...


@naming_keywords
def plot(
    atlas: Atlas | AnyPath,
    layer: str,
    output: AnyPath | None = None,
    *,
    height: float | None = None,
    select: Mapping[str, Any] | None = None,
    marks: Sequence[tuple[float, float, str]] = (),
    section: Sequence[float] | None = None,
    bounds: Sequence[float] | None = None,
    title: str | None = None,
) -> "str | Figure":
    """Draw a map, as `windatlas plot` does, and say what it shows. A mark is (latitude, longitude, name).

    Without an `output`, the result is a matplotlib Figure, whose first axes are the map in the atlas's coordinates.
    """
    from windatlas.render.maps import plot

    return plot(
        opened(atlas),
        layer,
        output,
        height=height,
        select=select,
        marks=marks,
        section=section,
        bounds=bounds,
        title=title,
    )


@naming_keywords
def export(
    atlas: Atlas | AnyPath,
    output: AnyPath,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    height: float | None = None,
    bounds: Sequence[float] | None = None,
    crs: str | None = None,
    resolution: float | None = None,
    layer: str | None = None,
    select: Mapping[str, Any] | None = None,
    clip: AnyPath | None = None,
    levels: Sequence[float] | None = None,
    interval: float | None = None,
) -> str:
    """Write .csv, .nc, .tab, .wrg, .yaml, .tif or .geojson, as `windatlas export` does, and say what the file holds."""
    from windatlas.studies.export import export

    return export(
        opened(atlas),
        output,
        latitude,
        longitude,
        height=height,
        bounds=bounds,
        crs=crs,
        resolution=resolution,
        layer=layer,
        select=select,
        clip=clip,
        levels=levels,
        interval=interval,
    )
