"""A published atlas: opening, verifying, serving, drawing and exporting it."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, overload

from windatlas.api.arguments import AnyPath, naming_keywords, opened
from windatlas.published.atlas import Atlas, folder_of
from windatlas.storage.inputs import InputGuard

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from windatlas.published.server import Server
    from windatlas.studies.variability.report import Variability


# --- A published atlas as a whole.


def open(url: AnyPath, storage_options: Mapping[str, Any] | None = None) -> Atlas:
    """Open the published atlas at `<output>/<name>`, at the viewer's address, or in an output that holds no other."""
    return Atlas(url, storage_options)


def verify(atlas: Atlas | AnyPath, *, quick: bool = False) -> dict[str, str]:
    """What is wrong with a published atlas, by file; empty if it is whole."""
    from windatlas.published.verify import verify

    return verify(opened(atlas), quick).problems


@naming_keywords
def serve(
    output: Atlas | AnyPath, port: int | None = None, storage_options: Mapping[str, Any] | None = None
) -> "Server":
    """Serve the viewer and the catalogue on loopback, in the background. The result has `url` and `close()`."""
    from windatlas.published.server import Server
    from windatlas.storage.location import Location

    folder = folder_of(output).parent if isinstance(output, Atlas) else Location.of(output, storage_options)
    return Server(folder, port).in_background()


@naming_keywords
def variability(
    atlas: Atlas | AnyPath,
    *,
    height: float | None = None,
    index: "AnyPath | pd.Series | None" = None,
    against: Atlas | AnyPath | None = None,
    repair: tuple[int, int] | None = None,
    turbine: str | None = None,
) -> "Variability":
    """The wind over the years: `.maps` (xarray), `.annual` (pandas), `.to_dict()`, and `.save()` as .html or .nc."""
    from windatlas.studies.variability.report import Variability

    second = None if against is None else opened(against)
    return Variability.of(opened(atlas), height=height, index=index, against=second, repair=repair, turbine=turbine)


# --- An atlas as pictures, and in the formats of other programs.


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

    with InputGuard().active():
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

    with InputGuard().active():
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


# --- The reference turbines.


def turbines() -> "pd.DataFrame":
    """The reference turbines by name, with `use`, `rated_power_kw`, `rotor_diameter_m` and `hub_height_m`.

    The power is the nameplate's, which a measured power curve may exceed. The hub height is that of the tallest tower.
    """
    import pandas as pd

    from windatlas.tables.power_curves import reference_files, specification_of

    table = pd.DataFrame(map(specification_of, reference_files()), index=pd.Index(reference_files(), name="name"))
    return table.sort_values(["rated_power_kw", "name"])
