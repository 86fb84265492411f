"""A published atlas: opening, verifying, serving, drawing and exporting it."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, overload

from windatlas.api.arguments import opened
from windatlas.core.objects import FilePath
from windatlas.published.atlas import Atlas, folder_of
from windatlas.storage.inputs import InputGuard

if TYPE_CHECKING:
    import pandas as pd
    import pyproj
    from matplotlib.figure import Figure

    from windatlas.api.studies import ShapesInput
    from windatlas.published.server import Server
    from windatlas.studies.variability.report import Variability


def open(url: FilePath, storage_options: Mapping[str, Any] | None = None) -> Atlas:
    """Open a published atlas. Only its description is read, and values when they are used.

    Parameters
    ----------
    url : path or URL
        The folder ``<output>/<name>``, an address copied from the viewer, or an output that holds only this atlas.
    storage_options : dict, optional
        fsspec's options for the storage, such as ``{"anon": True}`` for a public bucket.

    Returns
    -------
    Atlas
        Its `layers` and `series` are lazy xarray Datasets, which have rioxarray's accessor `.rio`.

    Examples
    --------
    >>> atlas = windatlas.open("atlases/north-sea")
    >>> speed = atlas["mean_wind_speed"].sel(height=100)
    >>> speed.rio.reproject("EPSG:32631", resolution=1000)
    """
    return Atlas(url, storage_options)


def verify(atlas: Atlas | FilePath, *, quick: bool = False) -> dict[str, str]:
    """Check that a published atlas has all its files, with the bytes that were written.

    Parameters
    ----------
    atlas : Atlas, path or URL
        A published atlas.
    quick : bool, default False
        Compare only the files' sizes, and not their checksums, which take reading every byte.

    Returns
    -------
    dict
        What is wrong, by the name of the file. It is empty if the atlas is whole.

    Examples
    --------
    >>> windatlas.verify("atlases/north-sea")
    {}
    """
    from windatlas.published.verify import verify

    return verify(opened(atlas), quick).problems


def serve(
    output: Atlas | FilePath, port: int | None = None, storage_options: Mapping[str, Any] | None = None
) -> "Server":
    """Serve the map viewer and the catalogue in the background, to this computer only.

    Parameters
    ----------
    output : Atlas, path or URL
        The folder that holds catalog.json, or an open atlas in it.
    port : int, optional
        The port to listen on. The default is 8000, or a free one if that is taken. 0 takes any free port.
    storage_options : dict, optional
        fsspec's options for the storage of `output`.

    Returns
    -------
    Server
        It has the viewer's address as `url`, and runs until `close()` is called.

    Examples
    --------
    >>> server = windatlas.serve("atlases")
    >>> server.url
    'http://127.0.0.1:8000/'
    >>> server.close()
    """
    from windatlas.published.server import Server
    from windatlas.storage.location import Location

    folder = folder_of(output).parent if isinstance(output, Atlas) else Location.of(output, storage_options)
    return Server(folder, port).in_background()


def variability(
    atlas: Atlas | FilePath,
    *,
    height: float | None = None,
    index: "FilePath | pd.Series | None" = None,
    against: Atlas | FilePath | None = None,
    repair: tuple[int, int] | None = None,
    turbine: str | None = None,
) -> "Variability":
    """Find how the wind varies from year to year, whether it has a trend, and whether the record is consistent.

    Parameters
    ----------
    atlas : Atlas, path or URL
        A published atlas. Interannual variability needs 5 complete years, and a trend 10.
    height : float, optional
        The height in m. The default is the atlas's height nearest to 100 m.
    index : path, URL or pandas.Series, optional
        A monthly climate index, such as the North Atlantic Oscillation's, to correlate with the winters' wind.
    against : Atlas, path or URL, optional
        A second atlas, against which the first is checked for suspect periods.
    repair : (int, int), optional
        The first and the last year of a period to correct from `against`. The corrected figures are reported beside
        the others, and no atlas is changed.
    turbine : str, optional
        The one of the atlas's turbines whose energy is reported. The default is the first.

    Returns
    -------
    Variability
        It has `maps` as an xarray Dataset, the area's series `annual` as a DataFrame, `to_dict()`, and `save()` for
        .html or .nc.

    Examples
    --------
    >>> report = windatlas.variability("atlases/north-sea", index="cru_nao.dat")
    >>> report.save("variability.html")
    """
    from windatlas.studies.variability.report import Variability

    second = None if against is None else opened(against)
    return Variability.of(opened(atlas), height=height, index=index, against=second, repair=repair, turbine=turbine)


@overload
def plot(
    atlas: Atlas | FilePath,
    layer: str,
    output: FilePath,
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
    atlas: Atlas | FilePath,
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


def plot(
    atlas: Atlas | FilePath,
    layer: str,
    output: FilePath | None = None,
    *,
    height: float | None = None,
    select: Mapping[str, Any] | None = None,
    marks: Sequence[tuple[float, float, str]] = (),
    section: Sequence[float] | None = None,
    bounds: Sequence[float] | None = None,
    title: str | None = None,
) -> "str | Figure":
    """Draw a map of one layer.

    Parameters
    ----------
    atlas : Atlas, path or URL
        A published atlas.
    layer : str
        The layer's name, such as ``"mean_wind_speed"``.
    output : path or URL, optional
        The picture to write: .png, .pdf or .svg. It may not be a file of the atlas.
    height : float, optional
        The height in m, within the atlas's range. The default is the stored height nearest to 100 m.
    select : dict, optional
        A value for each further dimension of the layer, such as ``{"month": 7}``. The default is the first.
    marks : sequence of (float, float, str)
        Sites to mark, each as its latitude and longitude in degrees, and its name.
    section : sequence of 4 floats, optional
        The latitude and longitude of one end of a cross-section, and then of the other, in degrees.
    bounds : sequence of 4 floats, optional
        The area to show: west, south, east and north, in degrees. The default is the whole atlas.
    title : str, optional
        A title in place of the layer's own.

    Returns
    -------
    str or matplotlib.figure.Figure
        With an `output`, a sentence that says what was written. Without one, a Figure whose first axes are the map,
        in the atlas's coordinates.

    Examples
    --------
    >>> figure = windatlas.plot(atlas, "mean_wind_speed", height=150, marks=[(54.01, 6.59, "FINO1")])
    >>> windatlas.plot(atlas, "return_value", "storm.png", select={"return_period": 50})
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


def export(
    atlas: Atlas | FilePath,
    output: FilePath,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    height: float | None = None,
    bounds: Sequence[float] | None = None,
    crs: "str | int | pyproj.CRS | None" = None,
    resolution: float | None = None,
    layer: str | None = None,
    select: Mapping[str, Any] | None = None,
    clip: "ShapesInput | None" = None,
    levels: Sequence[float] | None = None,
    interval: float | None = None,
) -> str:
    """Write a place, an area or a layer in the format of another program.

    Parameters
    ----------
    atlas : Atlas, path or URL
        A published atlas.
    output : path or URL
        The file to write, whose suffix chooses the format. A place goes to .csv, .nc, .tab, .yaml or .wrg, an area to
        .nc or .wrg, and a layer to .tif or .geojson. It may not be one of the inputs.
    latitude, longitude : float, optional
        A place, in degrees.
    height : float, optional
        The height in m, within the atlas's range. The default is the stored height nearest to 100 m, or every height
        for an area as .nc.
    bounds : sequence of 4 floats, optional
        An area: west, south, east and north, in degrees. The default is the whole atlas.
    crs : str, EPSG code or CRS object, optional
        The CRS of a .tif or a .wrg, such as ``"EPSG:32631"``. The default is the atlas's, or for a .wrg the area's UTM
        zone if the atlas's CRS is not in metres.
    resolution : float, optional
        The spacing of a .tif or a .wrg: in metres, or in degrees for a .tif whose CRS is geographic. The default is
        about one cell, or half a cell for a .tif in another CRS.
    layer : str, optional
        The layer of a .tif or a .geojson, such as ``"mean_wind_speed"``.
    select : dict, optional
        A value for each further dimension of the layer, such as ``{"month": 7}``. The default is the first.
    clip : path, URL, shapely geometries or GeoDataFrame, optional
        Polygons to which the layer is cut. Geometries without a CRS are in longitude and latitude.
    levels : sequence of float, optional
        The values of the contours in a .geojson, in the layer's units. The default is round values.
    interval : float, optional
        The step between contours, in the layer's units, in place of `levels`.

    Returns
    -------
    str
        A sentence that says what the file holds.

    Notes
    -----
    A .tif is resampled only if `crs` or `resolution` is given. A pixel then takes the value of the cell at its centre.
    One that is larger than a cell takes the mean of the cells that it covers, except for directions and classes.

    Examples
    --------
    >>> windatlas.export(atlas, "fino1.tab", latitude=54.01, longitude=6.59, height=120)
    >>> windatlas.export(atlas, "area.wrg", bounds=(6, 53.8, 7, 54.4), resolution=1000)
    >>> windatlas.export(atlas, "speed.tif", layer="mean_wind_speed", crs="EPSG:32631", resolution=500)
    """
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


def turbines() -> "pd.DataFrame":
    """List the reference turbines, whose names can be given wherever a function takes a `turbine`.

    Returns
    -------
    pandas.DataFrame
        A row for each name, with `use`, `rated_power_kw`, `rotor_diameter_m` and `hub_height_m`, and NaN for what is
        not known. The power is the nameplate's, which a measured power curve may exceed. The hub height is that of
        the tallest tower.

    Examples
    --------
    >>> windatlas.turbines().query("use == 'offshore' and rated_power_kw >= 10_000")
    """
    import pandas as pd

    from windatlas.tables.power_curves import reference_files, specification_of

    table = pd.DataFrame(map(specification_of, reference_files()), index=pd.Index(reference_files(), name="name"))
    return table.sort_values(["rated_power_kw", "name"])
