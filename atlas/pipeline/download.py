"""Download ERA5 through the request queue of the Climate Data Store (CDS)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from windatlas.core.errors import AtlasError
from windatlas.core.progress import Progress
from windatlas.pipeline.cache import removal
from windatlas.pipeline.download_orders import LONGEST_MONTH, DownloadCache, Order
from windatlas.storage.lease import Lease

# --- Download ERA5 through the request queue of the Climate Data Store (CDS). The files are then the record.
#
# `order` says what a build wants and cuts it into requests, and `shelf` what has been downloaded. `queue` sees the
# requests through, with the help of `service`. `outline` stands for the files until they are there, and `summary`
# tells the user of them.


def download(order: Order, progress: Progress, refresh: bool = False) -> None:
    """Download what is missing of the order, or with `refresh` all of it."""
    if not (refresh or DownloadCache(order).missing_days()):
        return
    from windatlas.pipeline.cds import CdsClient, Queue

    with CdsClient(progress) as service:
        days_a_request = service.days_a_request(order)
        with Lease(order.folder / "_lock", str(order.folder), patience=math.inf, note=progress.note):
            shelf = DownloadCache(order)  # again, since another build may have done the work meanwhile
            parts = order.cut(set(order.days) if refresh else shelf.missing_days(), days_a_request)
            if parts:
                Queue(service, shelf, progress).run(parts)


# --- What to tell a user of the downloads.

_USUAL_FIELDS = 20_000  # that a request for NetCDF may hold, as users of the CDS report


@dataclass(frozen=True, kw_only=True)
class Download:
    role: str
    url: str
    bytes: int  # that are kept now, in all areas
    bytes_to_download: int
    requests: int  # still to be made
    remove_with: str


def summarise(order: Order, days_a_request: int = LONGEST_MONTH) -> Download:
    shelf = DownloadCache(order)
    missing = shelf.missing_days()
    return Download(
        role=order.role,
        url=str(order.folder),
        bytes=shelf.bytes,
        bytes_to_download=order.bytes_of(len(missing)),
        requests=len(order.cut(missing, days_a_request)),
        remove_with=removal(order.folder),
    )


def foresee(orders: Sequence[Order]) -> tuple[list[Download], list[str]]:
    """With the requests that the CDS's cost limit calls for. If it cannot be asked, a warning says why."""
    if not any(DownloadCache(order).missing_days() for order in orders):
        return [summarise(order) for order in orders], []
    from windatlas.pipeline.cds import CdsClient

    try:
        with CdsClient(Progress(), attempts=2) as service:
            limits, cautions = [service.days_a_request(order) for order in orders], []
    except AtlasError as error:
        limits = [_USUAL_FIELDS // (24 * len(order.selection.variables)) for order in orders]
        cautions = [f"A build would stop, and the number of requests is a guess. {error}"]
    return list(map(summarise, orders, limits)), cautions
