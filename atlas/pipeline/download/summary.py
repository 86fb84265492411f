"""What to tell a user of the downloads."""

from collections.abc import Sequence
from dataclasses import dataclass

from windatlas.core.errors import AtlasError
from windatlas.core.progress import Progress
from windatlas.pipeline.download.order import LONGEST_MONTH, Order
from windatlas.pipeline.download.shelf import Shelf
from windatlas.pipeline.keep.summary import removal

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
    shelf = Shelf(order)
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
    if not any(Shelf(order).missing_days() for order in orders):
        return [summarise(order) for order in orders], []
    from windatlas.pipeline.download.service import Service

    try:
        with Service(Progress(), attempts=2) as service:
            limits, cautions = [service.days_a_request(order) for order in orders], []
    except AtlasError as error:
        limits = [_USUAL_FIELDS // (24 * len(order.selection.variables)) for order in orders]
        cautions = [f"A build would stop, and the number of requests is a guess. {error}"]
    return list(map(summarise, orders, limits)), cautions
