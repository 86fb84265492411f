"""One place in an atlas."""

from typing import TYPE_CHECKING

from windatlas.api.arguments import AnyPath, opened
from windatlas.api.keywords import naming_keywords
from windatlas.published.atlas import Atlas
from windatlas.studies.window_limits import USUAL_LIMITS, WindowLimits

if TYPE_CHECKING:
    from windatlas.studies.site.report import Site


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
