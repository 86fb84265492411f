"""A build and a site report on a bucket that is as slow as a real one, beside the same on one that answers at once."""

import statistics
from contextlib import nullcontext
from pathlib import Path

from benchmarks import bucket, measure
from benchmarks.cases import Case
from tests.support.s3server import Server

CASE = Case(32, 32, (60, 100, 140))
_ROUNDS = 3


def run(folder: Path) -> None:
    settings = CASE.write(folder)
    with bucket.serving() as server:
        output = bucket.move_to_bucket(settings, server)
        site = (measure.WINDATLAS, "site", f"{output}/synthetic", "--lat", "51.41", "--lon", "2.41")
        builds, sites, manifests = {False: [], True: []}, {False: [], True: []}, set()
        for is_slow in [False, True] * _ROUNDS:  # in turn, so that both sides see the same machine
            _empty(server, output)
            with bucket.slowed(server) if is_slow else nullcontext():
                builds[is_slow].append(measure.build(settings).seconds)
                build_requests = len(server.requests())
                sites[is_slow].append(measure.measure(*site).seconds)
                site_requests = len(server.requests())
            manifests.add(measure.value_checksums(server.fs.cat_file(f"{output}/synthetic/manifest.json")))
        assert len(manifests) == 1, "the delay changed the atlas"
    delay = f"{1000 * bucket.LATENCY_SECONDS:.0f} ms a request and {bucket.BYTES_PER_SECOND / 1e6:.0f} MB/s"
    print(f"{CASE}, inputs and output on moto, with {delay} and without:")
    _report("windatlas build", builds, build_requests, target=1.3)
    _report("windatlas site", sites, site_requests, target=1.5)


def _empty(server: Server, output: str) -> None:
    """The kept extracts go too, so that each build reads the inputs."""
    if server.fs.exists(output):
        server.fs.rm(output, recursive=True)
    server.requests()


def _report(title: str, seconds: dict[bool, list[float]], requests: int, target: float) -> None:
    quick, slow = statistics.median(seconds[False]), statistics.median(seconds[True])
    print(f"  {title:16} {slow:5.1f} s and {quick:5.1f} s: {slow / quick:.2f} (target {target}); {requests} requests")
