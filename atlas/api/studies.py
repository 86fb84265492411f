"""The studies of places, areas and measurements."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from windatlas.api.arguments import opened
from windatlas.core.objects import FilePath, flattened
from windatlas.published.atlas import Atlas
from windatlas.studies.window_limits import USUAL_LIMITS, WindowLimits
from windatlas.tables.measurements.options import TableOptions

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from windatlas.studies.area.report import Areas
    from windatlas.studies.site.report import Site
    from windatlas.studies.survey.report import Survey
    from windatlas.studies.validation.report import Validation


class HasGeoInterface(Protocol):
    """A shapely geometry, a GeoSeries, a GeoDataFrame, or any other object that can describe itself as GeoJSON."""

    @property
    def __geo_interface__(self) -> Mapping[str, Any]: ...


ShapesInput: TypeAlias = "FilePath | HasGeoInterface | Mapping[Any, Any] | pd.DataFrame | Iterable[ShapesInput]"
TableInput: TypeAlias = "FilePath | pd.DataFrame | pd.Series | xr.Dataset | xr.DataArray | Iterable[TableInput]"
TurbineInput: TypeAlias = "FilePath | pd.DataFrame | pd.Series"


def site(
    atlas: Atlas | FilePath,
    latitude: float,
    longitude: float,
    height: float | None = None,
    turbine: "TurbineInput | None" = None,
    *,
    windows: WindowLimits = USUAL_LIMITS,
    losses: float | None = None,
    uncertainty: float | None = None,
    name: str | None = None,
) -> "Site":
    """Describe the wind, and a turbine's energy, at one place in an atlas.

    Parameters
    ----------
    atlas : Atlas, path or URL
        The atlas to read.
    latitude, longitude : float
        The place, in degrees north and east.
    height : float, optional
        The height above the surface, in m. The default is the atlas's height nearest to 100 m.
    turbine : str, path, DataFrame or Series, optional
        The name of a reference turbine, such as ``"IEA-15MW"``, or a power curve with headings such as
        ``Wind speed [m/s]`` and ``Power [kW]``.
    windows : WindowLimits, optional
        The limits of wind and waves that define a weather window.
    losses : float, optional
        The losses, in percent of the gross energy.
    uncertainty : float, optional
        A further standard deviation of the mean wind speed, in percent.
    name : str, optional
        The title of the report. The default is the position.

    Returns
    -------
    Site
        `layers` and `series` are xarray Datasets, `to_dataframe()` gives the series in UTC, `to_dict()` gives the
        figures, and `save("site.html")` writes the report. Speeds are in m/s, and energy is in GWh a year.

    Raises
    ------
    InputError
        If the atlas does not cover the place or the height, or the power curve cannot be read.

    Examples
    --------
    >>> place = windatlas.site("output/horns-rev", 55.5, 7.9, height=100, turbine="IEA-15MW")
    >>> place.to_dataframe()["wind_speed"].resample("YS").mean()
    >>> place.save("site.html")
    """
    from windatlas.studies.site.report import Site

    return Site(
        opened(atlas), latitude, longitude, height, turbine, windows, losses=losses, uncertainty=uncertainty, name=name
    )


def area(
    atlas: Atlas | FilePath, *files: ShapesInput, height: float | None = None, turbine: "TurbineInput | None" = None
) -> "Areas":
    """Compare and rank the wind in polygons and at points.

    Parameters
    ----------
    atlas : Atlas, path or URL
        The atlas to read.
    *files : path, URL, geometry, dict, GeoSeries, GeoDataFrame or DataFrame
        The polygons and points. A file is GeoJSON, GeoPackage, Shapefile, KML or CSV. In memory they may be shapely
        geometries, a dict of names to geometries, anything with ``__geo_interface__``, a GeoSeries or a GeoDataFrame
        in any CRS, or a DataFrame with the columns of such a CSV file. Lists of these are taken too. A geometry
        without a CRS is in degrees of longitude and latitude, in that order.
    height : float, optional
        The height above the surface, in m. The default is the atlas's height nearest to 100 m.
    turbine : str, path, DataFrame or Series, optional
        A reference turbine or a power curve, as for `site`.

    Returns
    -------
    Areas
        `table` is a DataFrame with a row for each area, `rose` is a DataArray, and `to_dict()` gives the figures.
        `save` writes the report (.html) or the table (.csv, .geojson, .gpkg). Areas are in km², and speeds in m/s.

    Raises
    ------
    InputError
        If an input holds no polygon and no point, or its coordinates do not fit its CRS.

    Examples
    --------
    >>> windatlas.area("output/horns-rev", "leases.gpkg", height=100).save("areas.html")
    >>> zones = {"West": shapely.box(7.7, 55.5, 7.8, 55.6), "East": shapely.box(7.9, 55.5, 8.0, 55.6)}
    >>> windatlas.area("output/horns-rev", zones, turbine="IEA-15MW").table
    """
    from windatlas.studies.area.report import Areas

    return Areas(opened(atlas), flattened(files), height=height, turbine=turbine)


def survey(
    *files: TableInput,
    sites: "FilePath | pd.DataFrame | None" = None,
    latitude: float | None = None,
    longitude: float | None = None,
    table: TableOptions | None = None,
    main_height: float | None = None,
    windows: WindowLimits = USUAL_LIMITS,
) -> "Survey":
    """Screen and analyse the measurements of masts, lidars and buoys, without an atlas.

    Parameters
    ----------
    *files : path, URL, DataFrame, Series, Dataset or DataArray
        The measurements of one site. A pandas object has its time in its index or in a column, and headings as a
        file would have, such as ``Speed 80m [m/s]``. An xarray object is read as its NetCDF file would be.
    sites : path, URL or DataFrame, optional
        In place of `files`, a table of several sites with the columns name, latitude, longitude and files.
    latitude, longitude : float, optional
        The place of the one site, in degrees north and east. The default is what its files state.
    table : TableOptions, optional
        What the tables do not say themselves, such as their time zone. Times that carry a zone need none.
    main_height : float, optional
        The measured height that the figures show, in m. The default is the well-covered height nearest to 100 m.
    windows : WindowLimits, optional
        The limits of wind and waves that define a weather window.

    Returns
    -------
    Survey
        `table` is a DataFrame with a row for each site and height, `cleaned()` gives the values that passed the
        filters, and `to_dict()` gives the figures. `save` writes the report (.html) or the cleaned wind (.csv, .tab).
        Speeds are in m/s, and directions in the degrees that the wind comes from.

    Raises
    ------
    InputError
        If a table cannot be understood, or could be read in two ways.

    Examples
    --------
    >>> windatlas.survey("mast.csv", table=windatlas.TableOptions(time_zone="UTC+1")).save("mast.html")
    >>> frame = pandas.read_parquet("lidar.parquet").rename(columns={"v": "Speed 120m [m/s]"})
    >>> windatlas.survey(frame).table
    """
    from windatlas.studies.survey.report import Survey

    return Survey(flattened(files), sites, latitude, longitude, table=table, main_height=main_height, windows=windows)


def validate(
    atlas: Atlas | FilePath,
    *files: TableInput,
    sites: "FilePath | pd.DataFrame | None" = None,
    latitude: float | None = None,
    longitude: float | None = None,
    table: TableOptions | None = None,
    main_height: float | None = None,
    method: str = "variance-ratio",
    sectors: int = 12,
    hub_height: float | None = None,
    turbine: "TurbineInput | None" = None,
    shear_by: str | None = None,
    shear_exponent: float | None = None,
) -> "Validation":
    """Compare an atlas with measurements, and correct them to the long term by measure-correlate-predict (MCP).

    Parameters
    ----------
    atlas : Atlas, path or URL
        The atlas to compare with. It must store its series.
    *files, sites, latitude, longitude, table, main_height
        The measurements, as for `survey`. Their place and their time zone must be known.
    method : str, optional
        The method of the long-term correction: ``"variance-ratio"``, ``"regression"`` or ``"weibull"``.
    sectors : int, optional
        The number of direction sectors in which that correction is fitted.
    hub_height : float, optional
        A height in m to carry the long-term wind to.
    turbine : str, path, DataFrame or Series, optional
        A reference turbine or a power curve, as for `site`, whose gross energy at the hub is wanted.
    shear_by : str, optional
        The groups of the measured shear: ``"sector"``, ``"month-hour"`` or ``"overall"``.
    shear_exponent : float, optional
        A power-law exponent to use in place of the measured shear.

    Returns
    -------
    Validation
        `table` is a DataFrame of statistics for each site and height. `concurrent()`, `long_term()`, `at_hub()` and
        `cleaned()` give series in UTC as DataFrames, and `to_dict()` gives the figures. `save` writes the report
        (.html) or the long-term wind (.csv, .tab), and `save_cleaned` the measurements that passed the filters.
        Speeds are in m/s, and energy is in GWh a year.

    Raises
    ------
    InputError
        If a site lies outside the atlas, shares too little time with it, or does not say where or when it measured.

    Examples
    --------
    >>> mast = pandas.read_csv("mast.csv", index_col=0, parse_dates=True).tz_localize("UTC")
    >>> result = windatlas.validate("output/horns-rev", mast, latitude=55.5, longitude=7.9, hub_height=150)
    >>> result.at_hub().mean()
    """
    from windatlas.studies.validation.report import Validation

    return Validation(
        opened(atlas),
        flattened(files),
        sites,
        latitude,
        longitude,
        table=table,
        main_height=main_height,
        method=method,
        sectors=sectors,
        hub_height=hub_height,
        turbine=turbine,
        shear_by=shear_by,
        shear_exponent=shear_exponent,
    )
