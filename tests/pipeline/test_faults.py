"""Faults on real processes. After each, the atlas must equal that of an undisturbed build."""

import json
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
from tests.support.records import COMMAND, run
from windatlas.storage import lease

SETTINGS = {
    "name": "sea",
    "heights": [80, 100],
    "grid": {"bounds": [3, 54, 4.5, 55], "resolution": 0.125},
    "cluster": {"tile": 4},
}
SHARD = r"PUT .*series\.zarr/wind_speed/c/"


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    record = records.wind(steps=2000)
    source, fine = records.save(record, folder / "a.nc"), records.save(record.sel(time="2001") * 1.1, folder / "b.nc")
    return SETTINGS | {"source": {"url": source}, "reference": {"url": fine}}


@pytest.fixture(scope="module")
def undisturbed(inputs, client, tmp_path_factory):
    return windatlas.build(inputs | {"output": tmp_path_factory.mktemp("undisturbed")}, client)


@pytest.fixture
def output(s3):
    return f"{s3.bucket()}/out"


@pytest.fixture
def config(inputs, output, tmp_path):
    return records.write_settings(tmp_path / "atlas.toml", **inputs, output=output)


@pytest.fixture
def assert_finished(undisturbed, output, s3):
    def check(url=f"{output}/sea"):
        records.assert_same_atlas(windatlas.open(url), undisturbed)
        assert windatlas.verify(url, quick=True) == {}
        assert not [key for key in s3.fs.find(output) if re.search("_work|_lock", key)]

    return check


@contextmanager
def stalled(s3, pattern, config, *arguments, skip=0):
    """The command, once it waits for the answer to a request. Gives it and the requests so far."""
    s3.fail({"pattern": pattern, "outcome": "hang", "skip": skip})
    command = [COMMAND, "build", config, "--workers", "2", *arguments]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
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


def kill_client(process, s3):
    """Only the client: its workers must go by themselves."""
    children = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    process.communicate(timeout=60)
    assert all(
        not child.is_running() or child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, 5)[1]
    )
    s3.fail()


def written(requests, pattern):
    return {
        path
        for method, path, *_, outcome in requests
        if method == "PUT" and outcome == 200 and re.search(pattern, path)
    }


def test_a_killed_worker_is_replaced(s3, config, assert_finished):
    with stalled(s3, SHARD, config, skip=5) as (process, _):
        workers = [
            child for child in psutil.Process(process.pid).children(recursive=True) if child.ppid() != process.pid
        ]
        assert len(workers) == 2
        for worker in workers:
            worker.kill()
        s3.fail()
        assert process.wait(120) == 0
    assert_finished()


@pytest.mark.parametrize(
    ("pattern", "skip", "how"),
    [
        ("PUT .*_work/.*/reference/", 0, "kill"),
        ("PUT .*_work/.*/source/", 0, "ctrl-c"),
        (SHARD, 8, "kill"),
        (SHARD, 8, "ctrl-c"),
        ("PUT .*_work/.*/layers/", 1, "kill"),
        ("PUT .*_work/.*/cogs/", 1, "ctrl-c"),
        ("PUT .*collection.json", 0, "kill"),
        ("PUT .*catalog.json", 0, "kill"),
    ],
)
def test_an_interrupted_build_resumes_without_redoing_finished_work(
    s3, config, output, client, assert_finished, pattern, skip, how
):
    with stalled(s3, pattern, config, skip=skip) as (process, before):
        if how == "kill":
            kill_client(process, s3)
        else:
            os.killpg(process.pid, signal.SIGINT)
            _, printed = process.communicate(timeout=60)
            assert (process.returncode, "Traceback" in printed, "resumes" in printed) == (130, False, True), printed
            s3.fail()
    records_before = written(before + s3.requests(), r"_work/\w{16}/\w+/")
    assert s3.fs.exists(f"{output}/sea/collection.json") == ("catalog" in pattern)

    windatlas.build(config, client)
    after = s3.requests()
    assert not records_before & written(after, "_work")
    done = {path.rsplit("/", 1)[1].replace("-", "/") for path in records_before if "/tiles/" in path}
    assert done or "source" in pattern or "reference" in pattern
    assert not [path for path in written(after, "wind_speed/c/0/") if "series" in path and path[-3:] in done]
    assert_finished()


def test_passing_errors_and_dropped_connections_are_retried(s3, inputs, output, client, assert_finished):
    s3.fs.put(inputs["source"]["url"], f"{output}-source.nc")
    s3.fail(
        {"pattern": "PUT", "outcome": 500, "every": 41},
        {"pattern": ".", "outcome": 503, "every": 53},
        {"pattern": ".", "outcome": "drop", "every": 67},
        {"pattern": "GET .*(source|tiles/)", "outcome": "cut", "every": 7},
    )
    windatlas.build(inputs | {"output": output, "source": {"url": f"{output}-source.nc"}}, client)
    s3.fail()
    assert {outcome for *_, outcome in s3.requests()} >= {500, 503, "drop", "cut"}
    assert_finished()


@pytest.mark.parametrize(
    ("outcome", "message", "most"), [(403, "access is denied", 2), (503, "run the same command again", 15)]
)
def test_a_lasting_error_stops_the_build_and_it_resumes_later(
    s3, inputs, output, client, assert_finished, outcome, message, most
):
    s3.fail({"pattern": SHARD + "0/1/1/2", "outcome": outcome})
    quick = {"config_kwargs": {"retries": {"total_max_attempts": 2, "mode": "standard"}}}
    with pytest.raises(windatlas.AtlasError, match=message):
        windatlas.build(inputs | {"output": output, "storage_options": quick}, client)
    s3.fail()
    assert 1 <= sum(own == outcome for *_, own in s3.requests()) <= most
    windatlas.build(inputs | {"output": output}, client)
    assert_finished()


def test_a_full_disk_stops_the_build_and_it_resumes_later(config, tmp_path, assert_finished):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    command = [COMMAND, "build", config, "--output", tmp_path / "out"]
    result = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit_file_size, timeout=200)
    assert (result.returncode, "the disk is full" in result.stderr) == (1, True), result.stderr
    assert run(*command[1:]).returncode == 0
    assert_finished(tmp_path / "out" / "sea")
    assert not list((tmp_path / "out").rglob("*.partial"))


@pytest.mark.parametrize("change", ["settings", "inputs"])
def test_work_from_other_settings_or_inputs_is_never_mixed_in(
    s3, inputs, output, client, tmp_path, assert_finished, change
):
    source = records.save(records.wind(steps=2000, seed=9 * (change == "inputs")), tmp_path / "a.nc")
    same = inputs | {"output": output, "source": {"url": source}}
    s3.fail({"pattern": "PUT .*/cog/", "outcome": 403, "skip": 3})
    with pytest.raises(windatlas.InputError, match="denied"):
        windatlas.build(same | ({"heights": [60, 80, 100]} if change == "settings" else {}), client)
    s3.fail()
    if change == "inputs":
        records.save(records.wind(steps=2000), source)
    windatlas.build(same, client)
    assert_finished()
    manifest = json.loads(s3.fs.cat(f"{output}/sea/manifest.json"))["files"]
    assert {key.split("/sea/")[1] for key in s3.fs.find(f"{output}/sea")} == {*manifest, "manifest.json"}


def test_a_shard_that_vanished_between_runs_is_written_again(s3, config, output, client, assert_finished):
    s3.fail({"pattern": "PUT .*manifest", "outcome": 403})
    with pytest.raises(windatlas.InputError):
        windatlas.build(config, client)
    s3.fail()
    s3.fs.rm(f"{output}/sea/series.zarr/wind_speed/c/0/1/0/1")
    windatlas.build(config, client)
    assert_finished()


def test_a_second_build_of_one_name_is_refused(s3, config, client, assert_finished):
    with stalled(s3, SHARD, config) as (first, _):
        with pytest.raises(windatlas.InputError, match=f"Another build is writing .*process {first.pid}"):
            windatlas.build(config, client)
        s3.fail()
        assert first.wait(120) == 0
    assert_finished()


def test_another_hosts_claim_is_refused_while_it_is_renewed_and_taken_after_its_lease(
    s3, config, output, client, assert_finished, monkeypatch
):
    with stalled(s3, SHARD, config) as (first, _):
        monkeypatch.setattr(lease, "_host", lambda: "elsewhere")
        with pytest.raises(windatlas.InputError, match="Another build"):
            windatlas.build(config, client)
        kill_client(first, s3)
    monkeypatch.setattr(lease, "LEASE_SECONDS", 2.0)
    assert s3.fs.find(f"{output}/sea/_work/claim")
    windatlas.build(config, client)
    assert_finished()


def test_two_names_at_once_both_reach_the_catalogue(s3, inputs, config, output, dask_client, tmp_path):
    other = records.write_settings(tmp_path / "other.toml", **inputs | {"name": "bay"}, output=output)
    with stalled(s3, "PUT .*catalog.json", config) as (first, _):
        with subprocess.Popen(
            [COMMAND, "build", other, "--scheduler", dask_client.scheduler.address], stderr=subprocess.DEVNULL
        ) as second:
            while not s3.fs.exists(f"{output}/bay/collection.json"):
                assert second.poll() is None
                time.sleep(0.1)
            time.sleep(1)  # in which a build without the lock would read the old catalogue
            s3.fail()
        assert (first.wait(120), second.returncode) == (0, 0)
    links = json.loads(s3.fs.cat(f"{output}/catalog.json"))["links"]
    assert {link["href"] for link in links if link["rel"] == "child"} == {
        "./sea/collection.json",
        "./bay/collection.json",
    }


def test_an_overwrite_that_fails_midway_is_unpublished_and_spares_other_files(
    s3, inputs, output, client, assert_finished
):
    windatlas.build(inputs | {"output": output, "heights": [50]}, client)
    own = [
        f"{output}/{key}" for key in ("notes.txt", "sea/notes.txt", "sea/cog/mine.tif", "sea/layers.zarr/mine/zarr.txt")
    ]
    s3.fs.pipe(dict.fromkeys(own, b"mine"))
    s3.fail({"pattern": SHARD, "outcome": 403, "skip": 4})
    with pytest.raises(windatlas.InputError, match="denied"):
        windatlas.build(inputs | {"output": output}, client, overwrite=True)
    s3.fail()
    with pytest.raises(windatlas.InputError, match="No atlas is published"):
        windatlas.open(f"{output}/sea")
    assert b"sea" not in s3.fs.cat(f"{output}/catalog.json")

    windatlas.build(inputs | {"output": output}, client, overwrite=True)
    assert_finished()
    assert set(s3.fs.cat(own).values()) == {b"mine"}
    assert not s3.fs.glob(f"{output}/sea/*/*50m*")


@pytest.mark.parametrize(
    "key", ["sea/layers.zarr/zarr.json", "sea/collection.json", "sea/cog/coverage_80m.tif", "catalog.json"]
)
def test_what_another_program_wrote_is_never_replaced(inputs, client, tmp_path, key):
    (file := tmp_path / key).parent.mkdir(parents=True, exist_ok=True)
    file.write_text("{}")
    with pytest.raises(windatlas.InputError, match="never replaced"):
        windatlas.build(inputs | {"output": tmp_path}, client, overwrite=True)
    assert file.read_text() == "{}"


def test_a_tampered_manifest_cannot_lead_outside_the_atlas(inputs, client, tmp_path):
    windatlas.build(inputs | {"output": tmp_path / "out"}, client)
    (outside := tmp_path / "outside.txt").touch()
    manifest = json.loads((tmp_path / "out/sea/manifest.json").read_text())
    manifest["files"] |= {"../../outside.txt": [0, 0], str(outside): [0, 0]}
    (tmp_path / "out/sea/manifest.json").write_text(json.dumps(manifest))
    windatlas.build(inputs | {"output": tmp_path / "out"}, client, overwrite=True)
    assert outside.exists()
