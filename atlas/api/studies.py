"""The studies of places, areas and measurements."""

from typing import TYPE_CHECKING

from windatlas.api.arguments import AnyPath, naming_keywords, opened, paths
from windatlas.published.atlas import Atlas
from windatlas.studies.window_limits import USUAL_LIMITS, WindowLimits
from windatlas.tables.measurements.options import TableOptions

if TYPE_CHECKING:
    from windatlas.studies.area.report import Areas
    from windatlas.studies.site.report import Site
    from windatlas.studies.survey.report import Survey
    from windatlas.studies.validation.report import Validation


# --- One place in an atlas.


@naming_keywords
def site(
    atlas: Atlas | AnyPath,
    latitude: float,
    longitude: float,
    height: float | None = None,
    turbine: AnyPath | None = None,
    *,
    windows: WindowLimits = USUAL_LIMITS,
    losses: float | None = None,
    uncertainty: float | None = None,
    name: str | None = None,
) -> "Site":
    """One place: `.layers` and `.series` as xarray Datasets, `.to_dict()`, and `.save("site.html")`.

    `losses` is a percentage of the gross energy, and `uncertainty` a further standard deviation of the mean speed, in
    percent. `name` titles the report; by default the position does.
    """
    from windatlas.studies.site.report import Site

    return Site(
        opened(atlas), latitude, longitude, height, turbine, windows, losses=losses, uncertainty=uncertainty, name=name
    )


# --- Polygons and points in an atlas.


@naming_keywords
def area(
    atlas: Atlas | AnyPath, *files: AnyPath, height: float | None = None, turbine: AnyPath | None = None
) -> "Areas":
    """Areas compared: `.table` as a DataFrame, `.rose` as a DataArray, `.to_dict()`, and `.save("areas.html")`."""
    from windatlas.studies.area.report import Areas

    return Areas(opened(atlas), paths(files), height=height, turbine=turbine)


# --- Masts and lidars, alone and against an atlas.


@naming_keywords
def survey(
    *files: AnyPath,
    sites: AnyPath | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    table: TableOptions | None = None,
    main_height: float | None = None,
    windows: WindowLimits = USUAL_LIMITS,
) -> "Survey":
    """Analyse one site's `files` or a table of `sites`: `.table`, `.cleaned()` (pandas), `.to_dict()`, `.save()`."""
    from windatlas.studies.survey.report import Survey

    return Survey(paths(files), sites, latitude, longitude, table=table, main_height=main_height, windows=windows)


@naming_keywords
def validate(
    atlas: Atlas | AnyPath,
    *files: AnyPath,
    sites: AnyPath | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    table: TableOptions | None = None,
    main_height: float | None = None,
    method: str = "variance-ratio",
    sectors: int = 12,
    hub_height: float | None = None,
    turbine: AnyPath | None = None,
    shear_by: str | None = None,
    shear_exponent: float | None = None,
) -> "Validation":
    """Compare with measurements: `.table`, `.concurrent()` and `.long_term()` (pandas), `.to_dict()` and `.save()`.

    A `hub_height` in m adds the long-term wind there, `.at_hub()`, and a `turbine` its gross energy.
    `.cleaned()` and `.save_cleaned()` give the measurements that passed the filters.
    """
    from windatlas.studies.validation.report import Validation

    return Validation(
        opened(atlas),
        paths(files),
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
