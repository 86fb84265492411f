"""Download ERA5 through the request queue of the Climate Data Store (CDS). The files are then the record."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from windatlas.core.errors import AtlasError
from windatlas.core.progress import Progress
from windatlas.pipeline.cache import removal_command
from windatlas.pipeline.download_orders import LONGEST_MONTH, DownloadCache, Order
from windatlas.storage.lease import Lease

_USUAL_FIELDS = 20_000  # that a request for NetCDF may hold, as users of the CDS report


def download(order: Order, progress: Progress, refresh: bool = False) -> None:
    """Download what is missing of the order, or with `refresh` all of it."""
    if not (refresh or DownloadCache(order).missing_days()):
        return
    from windatlas.pipeline.cds import CdsClient, CdsQueue

    with CdsClient(progress) as service:
        days_a_request = service.days_a_request(order)
        with Lease(order.folder / "_lock", str(order.folder), patience=math.inf, note=progress.note):
            downloads = DownloadCache(order)  # again, since another build may have done the work meanwhile
            parts = order.cut(set(order.days) if refresh else downloads.missing_days(), days_a_request)
            if parts:
                CdsQueue(service, downloads, progress).run(parts)


@dataclass(frozen=True, kw_only=True)
class DownloadSummary:
    """What a user is told of one record's downloads."""

    role: str
    url: str
    bytes: int  # that are stored now, in all areas
    bytes_to_download: int
    requests: int  # still to be made
    remove_with: str


def summarise_download(order: Order, days_a_request: int = LONGEST_MONTH) -> DownloadSummary:
    """Say how much of an order is downloaded, and how many requests the rest takes."""
    downloads = DownloadCache(order)
    missing = downloads.missing_days()
    return DownloadSummary(
        role=order.role,
        url=str(order.folder),
        bytes=downloads.bytes,
        bytes_to_download=order.bytes_of(len(missing)),
        requests=len(order.cut(missing, days_a_request)),
        remove_with=removal_command(order.folder),
    )


def estimate_downloads(orders: Sequence[Order]) -> tuple[list[DownloadSummary], list[str]]:
    """Summarise the orders, with the requests that the CDS's cost limit calls for, or a warning if it is unknown."""
    if not any(DownloadCache(order).missing_days() for order in orders):
        return [summarise_download(order) for order in orders], []
    from windatlas.pipeline.cds import CdsClient

    try:
        with CdsClient(Progress(), attempts=2) as service:
            limits, cautions = [service.days_a_request(order) for order in orders], []
    except AtlasError as error:
        limits = [_USUAL_FIELDS // (24 * len(order.selection.variables)) for order in orders]
        cautions = [f"A build would stop, and the number of requests is a guess. {error}"]
    return list(map(summarise_download, orders, limits)), cautions
