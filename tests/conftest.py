import gc
import logging
import os
from contextlib import nullcontext
from multiprocessing import forkserver
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

from tests.support.executors import QuickExecutor, SerialExecutor
from tests.support.s3server import Server, shorten_retries

pytest_plugins = ["tests.support.atlases", "tests.support.demo", "tests.support.disk"]

# Nothing may reach beyond loopback: not for data, and not for credentials.
for key in list(os.environ):
    is_for_a_service = key.startswith(("AWS_", "DASK_", "CDSAPI_", "ECMWF_DATASTORES_", "WINDATLAS_ERA5_"))
    if is_for_a_service or key.lower().endswith("_proxy"):
        del os.environ[key]
os.environ.update(
    AWS_ACCESS_KEY_ID="dummy",
    AWS_SECRET_ACCESS_KEY="dummy-secret",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_ENDPOINT_URL="http://127.0.0.1:9",
    AWS_CONFIG_FILE=os.devnull,
    AWS_SHARED_CREDENTIALS_FILE=os.devnull,
    CDSAPI_URL="http://127.0.0.1:9/api",
    CDSAPI_RC=os.devnull,
    ECMWF_DATASTORES_URL="http://127.0.0.1:9/api",
    ECMWF_DATASTORES_RC_FILE=os.devnull,
    WINDATLAS_ERA5_URL="http://127.0.0.1:9/sfc/geoChunked.zarr",
    PROJ_NETWORK="OFF",
    # dask's profilers and monitors keep an idle cluster busy.
    DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED="False",
    DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED="False",
    DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL="10s",
    DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL="1s",
)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")
# Hypothesis would parse our modules for constants to try, which takes seconds, and every edit would change the draws.
providers._get_local_constants = providers.Constants


def pytest_make_parametrize_id(val, argname):
    """Every process must find the same test names, but the bytes of a gzip or zip file hold the time of day."""
    return argname if isinstance(val, bytes) else None


def pytest_sessionstart():
    gc.set_threshold(50_000)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Put the files first that need the demo, a cluster or S3, so that they go to one process, which alone makes these.

    They also hold the longest tests, which leaves short ones to even out the processes at the end.
    """
    users = [
        {item.path for item in items if fixture in item.fixturenames}
        for fixture in ("demo", "dask_client", "_s3_server")
    ]
    items.sort(key=lambda item: [item.path not in files for files in users])


def pytest_collection_finish():
    """Or every full collection of garbage would walk all the libraries that the tests have imported."""
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs the real data in ../shared")
    return folder


@pytest.fixture(scope="session")
def grids(shared):
    return shared / "data" / "grid"


@pytest.fixture(scope="session")
def _s3_server():
    shorten_retries()
    server = Server()
    os.environ["AWS_ENDPOINT_URL"] = server.endpoint
    yield server
    server.close()


@pytest.fixture
def s3(_s3_server):
    _s3_server.requests()
    yield _s3_server
    _s3_server.fail()


@pytest.fixture(scope="session")
def client():
    """Stands where a dask client would, and runs the tasks in this process."""
    return SerialExecutor()


@pytest.fixture(scope="session")
def dask_client(_s3_server):
    """Two real worker processes, which find the S3 server through their environment."""
    import dask
    from distributed import Client, LocalCluster

    # As for the command, the workers are forked from one process that has done their imports.
    forkserver.set_forkserver_preload(["windatlas.cluster.preload"])
    forkserver.ensure_running()
    options = {
        "threads_per_worker": 1,
        "memory_limit": 0,
        "host": "127.0.0.1",
        "silence_logs": logging.CRITICAL,
    }
    with dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}):
        cluster = LocalCluster(n_workers=2, dashboard_address="127.0.0.1:0", **options)
    with cluster, Client(cluster, set_as_default=False) as connected:
        connected.run(shorten_retries)
        yield connected


@pytest.fixture
def no_cluster(client, monkeypatch):
    """Commands that are run in this process start no cluster, and run their tasks here too."""
    monkeypatch.setattr("windatlas.pipeline.build.connected", lambda *_: nullcontext(client))
    monkeypatch.setattr("windatlas.pipeline.build.started_early", lambda *_: nullcontext())


@pytest.fixture
def undrawn(monkeypatch):
    """The figures of a page are composed, but come out empty. Laying out and drawing is two thirds of a page's time."""
    canvas = "matplotlib.backends.backend_svg.FigureCanvasSVG"
    monkeypatch.setattr(f"{canvas}.print_svg", lambda _, file, **__: file.write("<svg></svg>"))


def _builder(client, output):
    import windatlas

    def run(source, overwrite=False, **settings):
        source = source if isinstance(source, dict) else {"url": source}
        config = {"name": "test", "output": output, "source": source, **settings}
        return windatlas.build(config, client, overwrite=overwrite)

    return run


@pytest.fixture
def build(tmp_path):
    """build(source, **settings) gives the atlas, with few COGs; `source` is an address or the whole [source] table."""
    return _builder(QuickExecutor(), tmp_path / "out")


@pytest.fixture
def build_with_cogs(tmp_path):
    return _builder(SerialExecutor(), tmp_path / "out")
