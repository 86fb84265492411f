"""Masts and lidars, alone and against an atlas."""

from typing import TYPE_CHECKING

from windatlas.api.arguments import AnyPath, opened, paths
from windatlas.api.keywords import naming_keywords
from windatlas.published.atlas import Atlas
from windatlas.studies.window_limits import USUAL_LIMITS, WindowLimits
from windatlas.tables.measurements.options import TableOptions

if TYPE_CHECKING:
    from windatlas.studies.survey.report import Survey
    from windatlas.studies.validation.report import Validation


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
