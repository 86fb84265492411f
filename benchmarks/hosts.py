"""A build on several hosts, of which one worker loses its link in mid-build. It needs root, and `ip` from iproute2.

Each host is a network namespace on a private bridge that leads nowhere else. It has the installation, as from an
image, and an empty folder of its own in the place of the client's.
"""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import tomlkit

from benchmarks import bucket, measure
from benchmarks.cases import Case
from tests.support.s3server import Server

CASE = Case(48, 48, (60, 100, 140))
_HOSTS = ("client", "bucket", "scheduler", "worker1", "worker2")
_DASK = Path(sys.executable).with_name("dask")


@dataclass(frozen=True)
class Network:
    name: str
    folder: Path

    def namespace(self, host: str) -> str:
        return f"{self.name}-{host}"

    def address(self, host: str) -> str:
        return f"10.77.0.{1 + _HOSTS.index(host)}"

    def ip(self, host: str, command: str) -> None:
        subprocess.run(["ip", "-n", self.namespace(host), *command.split()], check=True)

    def on(self, host: str) -> list[str]:
        """What to put before a command, to run it on `host`."""
        hide_folder = 'mount -t tmpfs own "$0" && cd "$0" && TMPDIR="$0" exec "$@"'
        return ["ip", "netns", "exec", self.namespace(host), "sh", "-c", hide_folder, str(self.folder)]

    @contextmanager
    def wired(self) -> Iterator[None]:
        with ExitStack() as stack:
            for host in ("switch", *_HOSTS):
                subprocess.run(["ip", "netns", "add", self.namespace(host)], check=True)
                stack.callback(subprocess.run, ["ip", "netns", "delete", self.namespace(host)])
            self.ip("switch", "link add bridge0 up type bridge")
            for host in _HOSTS:
                self.ip("switch", f"link add {host} type veth peer name eth0 netns {self.namespace(host)}")
                self.ip("switch", f"link set {host} master bridge0 up")
                self.ip(host, f"address add {self.address(host)}/24 dev eth0")
                self.ip(host, "link set eth0 up")
                self.ip(host, "link set lo up")
            yield


def run(folder: Path) -> None:
    if os.geteuid() != 0:
        sys.exit("The part `hosts` makes network namespaces, which takes root.")
    measure.build(CASE.write(folder))
    network = Network(f"windatlas{os.getpid()}", folder)
    with network.wired():
        as_client = ["ip", "netns", "exec", network.namespace("client"), sys.executable, "-m", __spec__.name]
        subprocess.run([*as_client, network.name, str(folder)], check=True)


def _as_client(network: Network) -> None:
    with closing(Server(network.address("bucket"), network.on("bucket"))) as server, ExitStack() as stack:
        for key in [key for key in os.environ if key.startswith("AWS_") or key.lower().endswith("_proxy")]:
            del os.environ[key]
        os.environ.update(bucket.environment_for(server.endpoint))
        settings, atlas = _upload(network.folder, server)
        scheduler = f"tcp://{network.address('scheduler')}:8786"
        stack.enter_context(_running(*network.on("scheduler"), _DASK, "scheduler", "--host", scheduler))
        for worker in ("worker1", "worker2"):
            stack.enter_context(_running(*network.on(worker), _DASK, "worker", scheduler, "--nthreads", "1"))
        _wait_for_both_workers(scheduler)

        with _running(measure.WINDATLAS, "build", settings, "--scheduler", scheduler) as build:
            shards = _wait_for_shards(server, atlas, build)
            network.ip("switch", "link set worker2 down")
            cut = time.monotonic()
            assert build.wait(timeout=900) == 0, "the build failed"
            seconds = time.monotonic() - cut
        network.ip("switch", "link set worker2 up")
        time.sleep(10)  # for whatever the lost worker still had to send

        measure.measure(measure.WINDATLAS, "verify", atlas)
        chunks = measure.value_checksums(server.fs.cat_file(f"{atlas}/manifest.json"))
    assert chunks == measure.value_checksums((network.folder / "out/synthetic/manifest.json").read_bytes())
    print(f"{CASE}, with client, scheduler, two workers and moto on five hosts:")
    print(f"  one worker's link was cut after {shards} shards, and the build ended {seconds:.0f} s later")
    print(f"  all {len(chunks)} chunks and shards are those of a build on one machine")


def _upload(folder: Path, server: Server) -> tuple[Path, str]:
    """The settings for a build from the bucket, and where its atlas will be."""
    url = server.bucket()
    for file in folder.glob("*.nc"):
        server.fs.put_file(file, f"{url}/{file.name}")
    document = tomlkit.parse((folder / "atlas.toml").read_text())
    for role in ("source", "reference"):
        document[role]["url"] = f"{url}/{document[role]['url']}"
    document["output"] = f"{url}/out"
    (folder / "hosts.toml").write_text(tomlkit.dumps(document))
    return folder / "hosts.toml", f"{url}/out/synthetic"


@contextmanager
def _running(*command: str | Path) -> Iterator[subprocess.Popen]:
    """The process writes to our standard error. It is killed in the end, since a worker that lost its scheduler may
    not heed a request to stop."""
    with subprocess.Popen(command, stdout=sys.stderr, start_new_session=True) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def _wait_for_both_workers(scheduler: str) -> None:
    from distributed import Client

    with Client(scheduler, timeout=120) as client:
        client.wait_for_workers(2, timeout=120)


def _wait_for_shards(server: Server, atlas: str, build: subprocess.Popen) -> int:
    """Until both workers are well into computing tiles."""
    while len(shards := server.fs.find(f"{atlas}/series.zarr")) < 30:
        assert build.poll() is None, "the build ended before the link was cut"
        time.sleep(0.1)
    return len(shards)


if __name__ == "__main__":
    _as_client(Network(sys.argv[1], Path(sys.argv[2])))
