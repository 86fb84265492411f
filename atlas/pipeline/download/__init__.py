"""Download ERA5 through the request queue of the Climate Data Store (CDS). The files are then the record.

`order` says what a build wants and cuts it into requests, and `shelf` what has been downloaded. `queue` sees the
requests through, with the help of `service`. `outline` stands for the files until they are there, and `summary`
tells the user of them.
"""

import math

from windatlas.core.progress import Progress
from windatlas.pipeline.download.order import Order
from windatlas.pipeline.download.shelf import Shelf
from windatlas.storage.lease import Lease


def download(order: Order, progress: Progress, refresh: bool = False) -> None:
    """Download what is missing of the order, or with `refresh` all of it."""
    if not (refresh or Shelf(order).missing_days()):
        return
    from windatlas.pipeline.download.queue import Queue
    from windatlas.pipeline.download.service import Service

    with Service(progress) as service:
        days_a_request = service.days_a_request(order)
        with Lease(order.folder / "_lock", str(order.folder), patience=math.inf, note=progress.note):
            shelf = Shelf(order)  # again, since another build may have done the work meanwhile
            parts = order.cut(set(order.days) if refresh else shelf.missing_days(), days_a_request)
            if parts:
                Queue(service, shelf, progress).run(parts)
