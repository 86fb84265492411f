"""Fill the downloads and the kept extracts of an atlas, and stop there."""

from functools import partial

from windatlas.cluster.connect import GivenCluster, connected
from windatlas.cluster.portable import places, worker_secrets
from windatlas.core.errors import warn
from windatlas.core.progress import Progress
from windatlas.pipeline.download import download
from windatlas.pipeline.download.summary import Download, summarise
from windatlas.pipeline.keep import expire, keep
from windatlas.pipeline.keep.summary import Summary
from windatlas.pipeline.planning import make_plan
from windatlas.pipeline.runner import Runner
from windatlas.settings import Settings


def fetch(
    settings: Settings, cluster: GivenCluster = None, refresh: bool = False, progress: Progress | None = None
) -> list[Summary | Download]:
    """With `refresh`, all is read again, whether or not the archive shows a change."""
    progress = progress or Progress()
    plan = make_plan(settings)
    if not (plan.requests or plan.orders):
        warn(
            "There is nothing to fetch, because no copy of these inputs is kept, which is the default for local "
            "files. Go on with `windatlas build`, or set extract.keep = true to keep a copy."
        )
        return []
    for order in plan.orders:
        download(order, progress, refresh)
    downloads = [summarise(order) for order in plan.orders]
    if not plan.requests:
        return [*downloads]
    if plan.orders:
        plan = make_plan(settings)
    with connected(settings.cluster, cluster, progress, places(settings), worker_secrets(settings)) as executor:
        executor.require_access(plan.sample_files)
        if refresh:  # all before any is read, since several may share a folder
            for request in plan.requests:
                expire(request, progress)
        for request in plan.requests:
            keep(request, partial(Runner, executor, progress=progress), progress)
    return [*downloads, *plan.summarise_extracts()]
