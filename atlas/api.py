"""The public functions. Each imports what it needs when it is called."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from windatlas.store.atlas import Atlas
from windatlas.studies.window_limits import USUAL_LIMITS, WindowLimits
from windatlas.tables.measurements.options import TableOptions

if TYPE_CHECKING:
    import pandas as pd
    from distributed import Client

    from windatlas.store.server import Server
    from windatlas.studies.site.report import Site
    from windatlas.studies.survey.report import Survey
    from windatlas.studies.validation.report import Validation
    from windatlas.studies.variability.report import Variability

_Path = str | os.PathLike[str]


def build(
    config: _Path | Mapping[str, Any],
    client: "Client | None" = None,
    *,
    output: _Path | None = None,
    workers: int | None = None,
    overwrite: bool = False,
) -> Atlas:
    """Build and publish an atlas, or resume its build, and open it.

    `config` is a settings file, or a dict of the same shape. Without a `client`, a cluster is started and closed.
    """
    from windatlas.pipeline.build import build
    from windatlas.settings import load_settings

    folder = build(
        load_settings(config, os.fspath(output) if output else None, workers), client, overwrite=overwrite
    ).plan.folder
    return Atlas(folder.url, folder.options)


def fetch(
    config: _Path | Mapping[str, Any],
    client: "Client | None" = None,
    *,
    workers: int | None = None,
    refresh: bool = False,
) -> "pd.DataFrame":
    """Fill the kept extracts, as `build` would, and describe each in a row. `refresh` reads everything again."""
    import pandas as pd

    from windatlas.pipeline.fetch import fetch
    from windatlas.settings import load_settings

    summaries = fetch(load_settings(config, workers=workers), client, refresh)
    return pd.DataFrame(map(asdict, summaries), index=[summary.role for summary in summaries])


def plan(config: _Path | Mapping[str, Any], *, overwrite: bool = False) -> dict[str, Any]:
    """Check a build and estimate its cost, as `windatlas plan --json` does. Nothing is written."""
    from windatlas.pipeline.planning.estimate import estimate
    from windatlas.settings import load_settings

    return asdict(estimate(load_settings(config), overwrite))


def verify(atlas: Atlas | _Path, *, quick: bool = False) -> dict[str, str]:
    """What is wrong with a published atlas, by file; empty if it is whole."""
    from windatlas.store.verify import verify

    return verify(_opened(atlas), quick).problems


def serve(output: _Path, port: int | None = None, storage_options: Mapping[str, Any] | None = None) -> "Server":
    """Serve the viewer and the catalogue on loopback, in the background. The result has `url` and `close()`."""
    from windatlas.storage.location import Location
    from windatlas.store.server import Server

    return Server(Location.of(output, storage_options), port).in_background()


def variability(
    atlas: Atlas | _Path,
    *,
    height: float | None = None,
    index: "_Path | pd.Series | None" = None,
    against: Atlas | _Path | None = None,
    repair: tuple[int, int] | None = None,
    turbine: str | None = None,
) -> "Variability":
    """The wind over the years: `.maps` (xarray), `.annual` (pandas), `.to_dict()`, and `.save()` as .html or .nc."""
    from windatlas.studies.variability.report import Variability

    second = None if against is None else _opened(against)
    return Variability.of(_opened(atlas), height=height, index=index, against=second, repair=repair, turbine=turbine)


def survey(
    *files: _Path,
    sites: _Path | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    table: TableOptions | None = None,
    main_height: float | None = None,
    windows: WindowLimits = USUAL_LIMITS,
) -> "Survey":
    """Analyse one site's `files`, or a table of `sites`: `.table` (pandas), `.to_dict()` and `.save("mast.html")`."""
    from windatlas.studies.survey.report import Survey

    return Survey(files, sites, latitude, longitude, table=table, main_height=main_height, windows=windows)


def validate(
    atlas: Atlas | _Path,
    *files: _Path,
    sites: _Path | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    table: TableOptions | None = None,
    main_height: float | None = None,
    method: str = "variance-ratio",
    sectors: int = 12,
) -> "Validation":
    """Compare with measurements: `.table`, `.concurrent()` and `.long_term()` (pandas), `.to_dict()` and `.save()`."""
    from windatlas.studies.validation.report import Validation

    return Validation(
        _opened(atlas),
        files,
        sites,
        latitude,
        longitude,
        table=table,
        main_height=main_height,
        method=method,
        sectors=sectors,
    )


def inspect(*files: _Path, table: TableOptions | None = None, **settings: Any) -> dict[str, Any]:
    """What `windatlas inspect --json` prints. `settings` are further keys of [source], such as `storage_options`."""
    from windatlas.studies.inspection import inspect_files

    return inspect_files({"url": [os.fspath(file) for file in files], **settings}, table)


def open(url: _Path, storage_options: Mapping[str, Any] | None = None) -> Atlas:
    """Open the published atlas at `<output>/<name>`."""
    return Atlas(url, storage_options)


def site(
    atlas: Atlas | _Path,
    latitude: float,
    longitude: float,
    height: float | None = None,
    turbine: _Path | None = None,
    *,
    windows: WindowLimits = USUAL_LIMITS,
) -> "Site":
    """One place: `.layers` and `.series` as xarray Datasets, `.to_dict()`, and `.save("site.html")`."""
    from windatlas.studies.site.report import Site

    return Site(_opened(atlas), latitude, longitude, height=height, turbine=turbine, windows=windows)


def plot(
    atlas: Atlas | _Path,
    layer: str,
    output: _Path,
    *,
    height: float | None = None,
    select: Mapping[str, Any] | None = None,
    marks: Sequence[tuple[float, float, str]] = (),
    section: Sequence[float] | None = None,
    bounds: Sequence[float] | None = None,
    title: str | None = None,
) -> str:
    """Draw a map, as `windatlas plot` does, and say what it shows. A mark is (latitude, longitude, name)."""
    from windatlas.render.maps import plot

    return plot(
        _opened(atlas),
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
    atlas: Atlas | _Path,
    output: _Path,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    height: float | None = None,
    bounds: Sequence[float] | None = None,
    crs: str | None = None,
    resolution: float | None = None,
) -> str:
    """Write .csv, .nc, .tab or .wrg, as `windatlas export` does, and say what the file holds."""
    from windatlas.studies.export import export

    return export(
        _opened(atlas), output, latitude, longitude, height=height, bounds=bounds, crs=crs, resolution=resolution
    )


def _opened(atlas: Atlas | _Path) -> Atlas:
    return atlas if isinstance(atlas, Atlas) else Atlas(atlas)
