"""Faults of real processes. After each, the atlas must equal that of an undisturbed build."""

import os
import re
import resource
import signal
import subprocess
import time
from contextlib import contextmanager

import psutil
import pytest

import windatlas
from tests.support import records
from tests.support.records import COMMAND
from tests.support.running import run_here
from windatlas.storage import lease

SHARD = r"PUT .*series\.zarr/wind_speed/c/"
TILE = r"PUT .*_work/\w+/tiles/"


@pytest.fixture(scope="module")
def sea(short_sea):
    return short_sea


@pytest.fixture
def output(s3):
    return f"{s3.bucket()}/out"


@pytest.fixture
def config(sea, output, tmp_path):
    return records.write_settings(tmp_path / "atlas.toml", **sea, output=output)


def _heed_ctrl_c():
    """A suite that a script starts in the background inherits SIGINT as ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@contextmanager
def stalled(s3, pattern, config, skip=0):
    """The command, once it waits for the answer to a request, and the requests so far."""
    s3.fail({"pattern": pattern, "outcome": "hang", "skip": skip})
    options = {"stderr": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen([COMMAND, "build", config, "--workers", "2"], preexec_fn=_heed_ctrl_c, **options) as process:
        try:
            seen = []
            while not any(outcome == "hang" for *_, outcome in seen):
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.05)
                seen += s3.requests()
            yield process, seen
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def is_alive(process):
    """An orphan that has ended stays a zombie where nothing reaps it, as in many containers."""
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def checkpoints(requests):
    written = (path for method, path, *_, outcome in requests if (method, outcome) == ("PUT", 200))
    return {path for path in written if re.search(r"_work/\w{16}/\w+/", path)}


def assert_nothing_redone(before, after):
    """No finished task is run again, and no shard of a finished tile is written again."""
    finished = checkpoints(before)
    assert not finished & checkpoints(after)
    tiles = {path.rsplit("/", 1)[1].replace("-", "/") for path in finished if "/tiles/" in path}
    shards = [path for method, path, *_ in after if re.match(SHARD, f"{method} {path}")]
    assert tiles
    assert not [path for path in shards if path[-3:] in tiles]


def test_a_running_build_keeps_others_out_and_replaces_killed_workers(s3, config, output, client, assert_finished):
    with stalled(s3, SHARD, config, skip=3) as (process, _):
        with pytest.raises(windatlas.InputError, match=f"Another build is writing .*process {process.pid}"):
            windatlas.build(config, client)
        children = psutil.Process(process.pid).children(recursive=True)
        workers = [child for child in children if child.ppid() != process.pid]
        assert len(workers) == 2
        for worker in workers:
            worker.kill()
        s3.fail()
        summary, progress = process.communicate(timeout=120)
    assert process.returncode == 0, progress
    assert "2 workers. Dashboard: http://127.0.0.1:" in progress
    assert "Computing tiles: 6/6" in progress
    assert "\x1b" not in progress
    assert f"{output}/sea/layers.zarr" in summary
    assert_finished(output)


def test_a_build_resumes_after_ctrl_c_and_after_a_kill_on_another_host_once_its_lease_has_run_out(
    s3, config, output, client, assert_finished, monkeypatch
):
    with stalled(s3, TILE, config, skip=2) as (process, until_ctrl_c):
        os.killpg(process.pid, signal.SIGINT)
        _, printed = process.communicate(timeout=60)
        s3.fail()
    assert (process.returncode, "Traceback" in printed, "resumes" in printed) == (130, False, True), printed
    until_ctrl_c += s3.requests()

    monkeypatch.setattr(lease, "_host", lambda: "elsewhere")
    with stalled(s3, SHARD, config, skip=2) as (process, until_kill):
        with pytest.raises(windatlas.InputError, match="Another build"):
            windatlas.build(config, client)
        children = psutil.Process(process.pid).children(recursive=True)
        process.kill()  # only the client: its workers must go by themselves
        process.communicate(timeout=60)
        deadline = time.monotonic() + 5
        while any(map(is_alive, children)):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        s3.fail()
    until_kill += s3.requests()
    assert_nothing_redone(until_ctrl_c, until_kill)
    assert s3.fs.find(f"{output}/sea/_work/claim")
    assert not s3.fs.exists(f"{output}/sea/collection.json")
    monkeypatch.setattr(lease, "LEASE_SECONDS", 1.0)
    windatlas.build(config, client)
    assert_nothing_redone(until_ctrl_c + until_kill, s3.requests())
    assert_finished(output)


def _limit_file_size(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))


def test_a_full_disk_stops_the_build_and_it_resumes_later(config, client, dask_client, tmp_path, assert_finished):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
    dask_client.run(_limit_file_size, 100_000)
    try:
        result = run_here("build", config, "--output", tmp_path / "out", "--scheduler", dask_client.scheduler.address)
    finally:
        dask_client.run(_limit_file_size, usual)
    assert (result.returncode, "the disk is full" in result.stderr) == (1, True), result.stderr
    windatlas.build(config, client, output=tmp_path / "out")
    assert_finished(tmp_path / "out")
    assert not list((tmp_path / "out").rglob("*.partial"))
