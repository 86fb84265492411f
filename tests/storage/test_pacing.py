"""Servers that are busy or limit requests. No test waits: the pauses are only noted."""

import signal
import threading

import pytest

from tests.support.era5_store import Server
from windatlas.cluster.dask_executor import DaskExecutor
from windatlas.core.errors import AtlasError
from windatlas.core.progress import Progress
from windatlas.storage import pacing
from windatlas.storage.concurrency import thread_map
from windatlas.storage.failures import retried
from windatlas.storage.location import Location


@pytest.fixture
def pauses(monkeypatch):
    pauses = []
    monkeypatch.setattr(pacing, "pause", pauses.append)
    monkeypatch.setattr(pacing, "NOTICES", pacing.Notices(pacing.show))
    return pauses


@pytest.fixture
def web():
    with Server({"/a": b"abc"}, key=None) as server:
        yield server


@pytest.mark.parametrize("status", [429, 503])
def test_a_busy_server_is_waited_for_and_the_user_is_told_once(web, pauses, status, caplog):
    web.faults["/a"] += [status] * 16
    assert Location(f"{web.url}/a").read() == b"abc"
    assert sum(pauses) > 3 * 60
    assert len(set(pauses[-8:])) == 8  # the longest step, each time with another jitter
    assert caplog.messages == [
        f"The server 127.0.0.1 is busy or limits requests (HTTP {status}). Waiting for it, for up to 15 minutes."
    ]


def test_retry_after_is_kept_to_until_patience_ends(web, pauses):
    web.faults["/a"] += [(429, {"Retry-After": 300})] * 4
    with pytest.raises(AtlasError, match=r"busy \(HTTP 429\) for 15 minutes. Run the same command again later"):
        Location(f"{web.url}/a").read()
    assert pauses == [300] * 3


def test_an_absent_server_fails_within_seconds(pauses, caplog):
    with Server({}) as closed:
        pass
    with pytest.raises(AtlasError, match=r"Check the address.*HTTPS_PROXY"):
        Location(f"{closed.url}/a").read()
    assert sum(pauses) < 7
    assert not caplog.messages


def most_at_once(_, expected):
    """Make requests from many threads, which end only in groups of `expected`, and count those under way."""
    together, under_way, counts = threading.Barrier(expected, timeout=30), [], []

    def request():
        under_way.append(None)
        counts.append(len(under_way))
        together.wait()
        under_way.pop()

    thread_map(lambda _: retried(lambda: retried(request)), range(4 * expected), at_once=4 * expected)
    return max(counts)


@pytest.mark.parametrize(("expected_workers", "share"), [(16, 4), (500, 1), (1, 32)])
def test_workers_share_the_requests_at_once(dask_client, expected_workers, share):
    executor = DaskExecutor(dask_client, Progress(), expected_workers)
    assert dict(executor.run(most_at_once, None, [("a", share), ("b", share)], 2)) == {"a": share, "b": share}


def read_without_pauses(url, _):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pacing, "pause", lambda _: None)
        return Location(url).read()


def test_the_client_says_that_a_worker_waits(dask_client, web, monkeypatch):
    shown, arrived = [], threading.Event()
    monkeypatch.setattr(pacing, "show", lambda notice: (shown.append(notice), arrived.set()))
    web.faults["/a"] += [(429, {"Retry-After": 20})]
    results = DaskExecutor(dask_client, Progress()).run(read_without_pauses, f"{web.url}/a", [("a", None)], 1)
    assert dict(results) == {"a": b"abc"}
    assert arrived.wait(30)
    assert "HTTP 429" in shown[0]


def test_ctrl_c_ends_a_pause(monkeypatch):
    monkeypatch.setattr(pacing, "_INTERRUPTED", threading.Event())
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        pacing.end_pauses_on_interrupt()
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, before)
    with pytest.raises(InterruptedError):
        pacing.pause(30)
