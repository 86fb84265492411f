"""From input files to a published atlas."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from windatlas.api.arguments import AnyPath, naming_keywords
from windatlas.published.atlas import Atlas
from windatlas.tables.measurements.options import TableOptions

if TYPE_CHECKING:
    import pandas as pd
    from distributed import Client


@naming_keywords
def inspect(*files: AnyPath, table: TableOptions | None = None, **settings: Any) -> dict[str, Any]:
    """What `windatlas inspect --json` prints. `settings` are further keys of [source], such as `storage_options`."""
    from windatlas.settings.objects import as_addresses
    from windatlas.studies.inspection import inspect_files

    return inspect_files({"url": as_addresses(files), **settings}, table)


@naming_keywords
def plan(config: AnyPath | Mapping[str, Any], *, overwrite: bool = False) -> dict[str, Any]:
    """Check a build and estimate its cost, as `windatlas plan --json` does. Nothing is written."""
    from windatlas.pipeline.estimate import estimate
    from windatlas.settings import load_settings

    return asdict(estimate(load_settings(config), overwrite))


@naming_keywords
def fetch(
    config: AnyPath | Mapping[str, Any],
    client: "Client | None" = None,
    *,
    workers: int | None = None,
    refresh: bool = False,
    progress: bool | None = None,
) -> "pd.DataFrame":
    """Fill the kept extracts, as `build` would, and describe each in a row.

    `refresh` reads everything again. `progress` is as for `build`.
    """
    import pandas as pd

    from windatlas.pipeline.build import fetch
    from windatlas.render.progress import chosen_progress
    from windatlas.settings import load_settings

    summaries = fetch(load_settings(config, workers=workers), client, refresh, chosen_progress(progress))
    return pd.DataFrame(map(asdict, summaries), index=[summary.role for summary in summaries])


@naming_keywords
def build(
    config: AnyPath | Mapping[str, Any],
    client: "Client | None" = None,
    *,
    output: AnyPath | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Atlas:
    """Build and publish an atlas, or resume its build, and open it.

    `config` is a settings file, or a dict of the same shape. Without a `client`, a cluster is started and closed.
    Progress is shown in a notebook or a terminal; `progress=True` writes it to a log too, and False shows none.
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
