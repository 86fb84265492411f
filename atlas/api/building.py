"""From input files to a published atlas."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, TypeAlias

from windatlas.core.objects import FilePath
from windatlas.published.atlas import Atlas
from windatlas.tables.measurements.options import TableOptions

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from distributed import Client

DataInput: TypeAlias = "FilePath | xr.Dataset | xr.DataArray | pd.DataFrame | pd.Series | Iterable[DataInput]"


def inspect(*files: DataInput, table: TableOptions | None = None, **settings: Any) -> dict[str, Any]:
    """Describe what windatlas finds in gridded data or in measurements.

    Parameters
    ----------
    *files : path, URL, Dataset, DataArray, DataFrame or Series
        Files, folders, glob patterns, stores or objects in memory. Of a lazy Dataset, only the coordinates and a
        few time steps are computed.
    table : TableOptions, optional
        What a table of measurements does not say itself, such as its time zone.
    **settings
        Further keys of ``[source]``, such as ``storage_options`` or ``variables``.

    Returns
    -------
    dict
        What ``windatlas inspect --json`` prints. For gridded data, ``problem`` says why no atlas can be built from
        them, or is None.

    Examples
    --------
    >>> windatlas.inspect("era5/*.nc")["heights"]
    [10.0, 100.0]
    """
    from windatlas.settings.objects import as_addresses
    from windatlas.studies.inspection import inspect_files

    return inspect_files({"url": as_addresses(files), **settings}, table)


def plan(config: FilePath | Mapping[str, Any], *, overwrite: bool = False) -> dict[str, Any]:
    """Check a build and estimate its cost. Nothing is written.

    Parameters
    ----------
    config : path, URL or dict
        The settings, as for `build`. A Dataset among the inputs is read once, to identify its values.
    overwrite : bool, default False
        Plan to replace a published atlas of the same name.

    Returns
    -------
    dict
        What ``windatlas plan --json`` prints: the grid, the period, the layers, the warnings, and the bytes, requests
        and memory that the build will take.

    Examples
    --------
    >>> windatlas.plan("atlas.toml")["published"]
    False
    """
    from windatlas.pipeline.estimate import estimate
    from windatlas.settings import load_settings

    return asdict(estimate(load_settings(config), overwrite))


def fetch(
    config: FilePath | Mapping[str, Any],
    client: "Client | None" = None,
    *,
    workers: int | None = None,
    refresh: bool = False,
    progress: bool | None = None,
) -> "pd.DataFrame":
    """Download the data that an atlas needs into the cache of extracts, as `build` would, and stop there.

    Parameters
    ----------
    config, client, workers, progress
        As for `build`.
    refresh : bool, default False
        Read everything again, even where the archive shows no change.

    Returns
    -------
    pandas.DataFrame
        A row for each extract or download, by its role, with its folder and its size in bytes.

    Examples
    --------
    >>> windatlas.fetch("atlas.toml").loc["source", "url"]
    """
    import pandas as pd

    from windatlas.pipeline.build import fetch
    from windatlas.render.progress import chosen_progress
    from windatlas.settings import load_settings

    summaries = fetch(load_settings(config, workers=workers), client, refresh, chosen_progress(progress))
    return pd.DataFrame(map(asdict, summaries), index=[summary.role for summary in summaries])


def build(
    config: FilePath | Mapping[str, Any],
    client: "Client | None" = None,
    *,
    output: FilePath | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Atlas:
    """Build and publish an atlas, or resume its build, and open it.

    Parameters
    ----------
    config : path, URL or dict
        A settings file, or a dict of the same shape. In a dict, the ``url`` of an input may also be an xarray Dataset,
        a named DataArray, a pandas DataFrame of one place, or a list of them.
    client : distributed.Client, optional
        The cluster to use. Without it, one is started and closed.
    output : path or URL, optional
        Where to write, in place of the settings' ``output``.
    workers : int, optional
        The number of workers to start. The default is one for each core, as far as memory allows.
    overwrite : bool, default False
        Replace a published atlas that has the same name but other settings or inputs.
    progress : bool, optional
        By default, progress is shown in a notebook or a terminal. True writes it to a log too, and False shows none.

    Returns
    -------
    Atlas
        The published atlas.

    Examples
    --------
    >>> era5 = xarray.open_mfdataset("era5/*.nc").sel(time=slice("2001", "2020"))
    >>> atlas = windatlas.build({"name": "north-sea", "output": "atlases", "source": {"url": era5}})
    >>> atlas["mean_wind_speed"].sel(height=100).plot()
    """
    from windatlas.pipeline.build import build
    from windatlas.render.progress import chosen_progress
    from windatlas.settings import load_settings

    settings = load_settings(config, os.fspath(output) if output else None, workers)
    shown = chosen_progress(progress)
    shown.note(f"Planning {settings.name}.")
    built = build(settings, client, overwrite=overwrite, progress=shown)
    folder = built.plan.folder
    shown.note(f"Published {folder}." if built.is_new else f"{folder} is published already; nothing was changed.")
    return Atlas(folder.url, folder.options)
