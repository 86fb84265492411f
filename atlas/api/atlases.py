"""A published atlas as a whole."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from windatlas.api.arguments import AnyPath, opened
from windatlas.api.keywords import naming_keywords
from windatlas.published.atlas import Atlas, folder_of

if TYPE_CHECKING:
    import pandas as pd

    from windatlas.published.server import Server
    from windatlas.studies.variability.report import Variability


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
