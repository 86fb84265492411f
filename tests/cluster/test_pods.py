"""The manifest's own commands, as processes that share nothing but the network and the bucket."""

import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import psutil
import pytest
import yaml
from distributed import Client
from numba.core.caching import _CacheLocator

import windatlas
from tests.cluster.kubernetes import pods, process
from tests.support.records import assert_same_atlas, save, speed, speed_record, wind, write_settings
from tests.support.running import run_here
from windatlas.cluster.dask_executor import DaskExecutor
from windatlas.core.progress import Progress
from windatlas.science import kernels
from windatlas.storage.location import Location

KEYS = {"AWS_ACCESS_KEY_ID": "dummy", "AWS_SECRET_ACCESS_KEY": "dummy-secret"}
IMAGE = {"PATH": str(Path(sys.executable).parent), "AWS_EC2_METADATA_DISABLED": "true", "PROJ_NETWORK": "OFF"}
TITLE = "$(AWS_SECRET_ACCESS_KEY) costs $$5"
LEFT_TO_COMPILE = "kernels._sum_between"


def free_ports(count):
    probes = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [probe.getsockname()[1] for probe in probes]
    for probe in probes:
        probe.close()
    return ports


def lend_compiled_kernels(cache):
    """Spares the worker most of its compiling. One small kernel it must still compile and cache by itself."""
    source = Path(kernels.__file__).parent
    folder = cache / _CacheLocator.get_suitable_cache_subpath(kernels.__file__)
    folder.mkdir(parents=True)
    for file in source.glob("__pycache__/*.nb?"):
        if not file.name.startswith(LEFT_TO_COMPILE):
            shutil.copy(file, folder)


class Deployment:
    def __init__(self, job, folder):
        self.pods, self.folder, self.processes = pods(job), folder, []
        self.port, self.dashboard = free_ports(2)
        self.address = f"tcp://127.0.0.1:{self.port}"

    def start(self, role):
        home = self.folder / role
        home.mkdir(exist_ok=True)
        injected = {"scheduler": {}, "worker": {"DASK_WORKER_NAME": "worker-1"}, "job": {}}[role]
        if role != "scheduler":
            injected["DASK_SCHEDULER_ADDRESS"] = self.address
        command, variables = process(self.pods[role], {"keys": KEYS}, **injected)
        for old, new in {"0.0.0.0": "127.0.0.1", "=8786": f"={self.port}", ":8787": f":{self.dashboard}"}.items():
            command = [word.replace(old, new) for word in command]
        # The folder stands for the pod's /tmp.
        variables = {
            name: str(home) + value[4:] if value.startswith("/tmp") else value for name, value in variables.items()
        }
        if role == "worker":
            lend_compiled_kernels(Path(variables["NUMBA_CACHE_DIR"]))
        with (home / "log").open("w") as log:
            environment = IMAGE | variables | {"TMPDIR": str(home)}
            self.processes.append(subprocess.Popen(command, cwd=home, env=environment, stdout=log, stderr=log))
        return self.processes[-1]

    def log(self, role):
        return (self.folder / role / "log").read_text()


@pytest.fixture(scope="module")
def settings(_s3_server, tmp_path_factory):
    bucket = _s3_server.bucket()
    source = save(speed_record(speed(wind(steps=40))), tmp_path_factory.mktemp("input") / "a.nc")
    _s3_server.fs.put_file(source, f"{bucket}/a.nc")
    return {"name": "sea", "title": TITLE, "output": f"{bucket}/out", "source": {"url": f"{bucket}/a.nc"}}


@pytest.fixture(scope="module")
def deployment(settings, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pods")
    config = write_settings(folder / "atlas.toml", **settings, cluster={"kind": "kubernetes"})
    job = yaml.safe_load(run_here("deploy", "kubernetes", config, "--image", "windatlas:1", "--secret", "keys").stdout)
    Path(config).unlink()
    deployment = Deployment(job, folder)
    try:
        deployment.start("scheduler")
        deployment.start("worker")
        yield deployment
    finally:
        for pod in deployment.processes:
            pod.kill()
            pod.wait()


def test_a_job_that_is_killed_and_restarted_gives_an_ordinary_atlas(deployment, settings, s3, client, tmp_path):
    s3.fail({"pattern": "PUT .*/sea/collection.json", "outcome": "hang"})
    first, deadline = deployment.start("job"), time.monotonic() + 600
    while not any(outcome == "hang" for *_, outcome in s3.requests()):
        assert first.poll() is None, deployment.log("job")
        assert time.monotonic() < deadline, deployment.log("worker")
        time.sleep(0.1)
    first.kill()
    first.wait()
    s3.fail()

    assert deployment.pods["job"]["restartPolicy"] == "OnFailure"
    assert deployment.start("job").wait(600) == 0, deployment.log("job")
    assert "Computing tiles: 1/1 done in an earlier run" in deployment.log("job")
    assert "1 worker. Dashboard: http://127.0.0.1:" in deployment.log("job")
    assert not any("dummy-secret" in deployment.log(role) for role in deployment.pods)
    assert list((deployment.folder / "worker" / "numba").rglob(f"{LEFT_TO_COMPILE}*.nbc"))

    folder = f"{settings['output']}/sea"
    assert Location(f"{folder}/collection.json").read_json()["title"] == TITLE
    assert_same_atlas(windatlas.open(folder), windatlas.build(settings, client, output=tmp_path))


def test_the_scheduler_passes_its_probe_and_workers_have_one_thread(deployment):
    with Client(deployment.address, timeout=60, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=60)
        assert list(client.nthreads().values()) == [1]
    probe = deployment.pods["scheduler"]["containers"][0]["readinessProbe"]["httpGet"]
    with urllib.request.urlopen(f"http://127.0.0.1:{deployment.dashboard}{probe['path']}") as response:
        assert response.status == 200
    for pod in deployment.processes[:2]:
        connections = psutil.Process(pod.pid).net_connections()
        assert {each.laddr.ip for each in connections if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_a_worker_that_cannot_see_the_clients_disk_is_refused(deployment, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.nc").touch()
    private = Location("/proc/self/cwd/a.nc")  # one path, which leads each process to its own folder
    assert private.exists()
    with Client(deployment.address, timeout=60, set_as_default=False) as client:
        DaskExecutor(client, Progress()).require_access([Location.of("a.nc")])
        with pytest.raises(windatlas.InputError, match=r"a\.nc cannot be seen from .* object storage or on a shared"):
            DaskExecutor(client, Progress()).require_access([private])
