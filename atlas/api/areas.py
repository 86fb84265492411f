"""Polygons and points in an atlas."""

from typing import TYPE_CHECKING

from windatlas.api.arguments import AnyPath, opened, paths
from windatlas.api.keywords import naming_keywords
from windatlas.published.atlas import Atlas

if TYPE_CHECKING:
    from windatlas.studies.area.report import Areas


@naming_keywords
def area(
    atlas: Atlas | AnyPath, *files: AnyPath, height: float | None = None, turbine: AnyPath | None = None
) -> "Areas":
    """Areas compared: `.table` as a DataFrame, `.rose` as a DataArray, `.to_dict()`, and `.save("areas.html")`."""
    from windatlas.studies.area.report import Areas

    return Areas(opened(atlas), paths(files), height=height, turbine=turbine)
