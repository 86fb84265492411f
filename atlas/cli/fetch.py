"""`windatlas fetch`, and what `plan` and `build` say of the downloads and the kept extracts."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from windatlas.cli.options import ConfigArgument
from windatlas.cli.printing import describe_bytes
from windatlas.cli.progress import for_this_terminal
from windatlas.core.wording import plural

if TYPE_CHECKING:
    from windatlas.pipeline.cache import Summary
    from windatlas.pipeline.download import Download


def fetch(
    config: ConfigArgument,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this dask scheduler's cluster.")] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=5000, help="The number of workers to start. The default is one a core."),
    ] = None,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Read everything again, even where the archive shows no change.")
    ] = False,
) -> None:
    """Download and keep the data that an atlas needs, and stop there.

    A build does this by itself. Use fetch to download ahead of it.
    """
    from windatlas.pipeline.build import fetch
    from windatlas.pipeline.download import Download
    from windatlas.settings import load_settings

    summaries = fetch(load_settings(config, workers=workers), scheduler, refresh, for_this_terminal())
    for summary in summaries:
        print("\n".join(download_lines([summary]) if isinstance(summary, Download) else extract_lines([summary])))
    if refresh and summaries:
        print("Atlases that were built before keep their values until they are built with --overwrite.")


def download_lines(downloads: Iterable["Download"]) -> list[str]:
    lines = []
    for download in downloads:
        size = describe_bytes(download.bytes)
        if download.bytes_to_download:
            more, requests = describe_bytes(download.bytes_to_download), plural(download.requests, "request")
            size += f" now; about {more} to download in {requests}"
        lines += [
            f"Downloads of the {download.role} from the CDS, kept for later builds ({size}):",
            f"  Folder     {download.url}",
            f"  To remove  {download.remove_with}",
        ]
    return lines


def extract_lines(summaries: Iterable["Summary"]) -> list[str]:
    lines = []
    for summary in summaries:
        size = describe_bytes(summary.bytes)
        if summary.years_to_write:
            years, more = plural(len(summary.years_to_write), "year"), describe_bytes(summary.bytes_to_write)
            size += f" now; {years} to write, about {more}"
        lines += [
            f"Extract of the {summary.role}, kept for later builds ({size}):",
            f"  Holds      {'; '.join(summary.variables)}",
            f"             {summary.columns} x {summary.rows} nodes, {summary.start[:10]} to {summary.end[:10]}",
            f"  Folder     {summary.url}",
            f"  To remove  {summary.remove_with}",
        ]
        if summary.is_assumed_unchanged:
            lines.append(
                "  This archive cannot show a change, so only its preliminary months are read again. "
                "`windatlas fetch --refresh` reads all."
            )
    return lines
