"""The real classes would contact their services, so stand-ins with their signatures take their place."""

import inspect
import sys
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.cluster.kubernetes import pods, process, validate
from windatlas.cluster import connect
from windatlas.cluster.portable import places, worker_secrets
from windatlas.core.errors import AtlasError, AtlasWarning, InputError
from windatlas.core.progress import Progress
from windatlas.settings import load_settings

DEPLOY = Path(__file__).parents[2] / "deploy"
CLASSES = {"kubernetes": ("dask_kubernetes.operator", "KubeCluster"), "coiled": ("coiled", "Cluster")}
ENDPOINT = "http://127.0.0.1:9"


def only(kind):
    return pytest.mark.parametrize("service", [kind], indirect=True)


@pytest.fixture(params=CLASSES)
def service(request, monkeypatch):
    """`calls` has each call's arguments, and `faults` what a call is to raise."""
    module, name = CLASSES[request.param]
    real = getattr(import_module(module), name)
    service = SimpleNamespace(kind=request.param, calls={}, faults={})

    def record(call, arguments):
        service.calls[call] = arguments
        if call in service.faults:
            raise service.faults[call]

    def method(call):
        def stand_in(*args, **kwargs):
            arguments = stand_in.__signature__.bind(*args, **kwargs).arguments
            assert "kwargs" not in arguments  # which would swallow a misspelt name
            record(call, arguments)

        stand_in.__signature__ = inspect.signature(getattr(real, call))
        return stand_in

    methods = {call: method(call) for call in ("__init__", "close", "send_private_envs") if hasattr(real, call)}
    monkeypatch.setattr(f"{module}.{name}", type(name, (), methods))
    monkeypatch.setattr(connect, "Client", lambda target, **_: nullcontext(record("connect", target)))
    monkeypatch.setenv("AWS_ENDPOINT_URL", ENDPOINT)
    return service


def connected(service, output=None, scheduler=None, **changes):
    settings = load_settings(DEPLOY / f"{service.kind}.toml", output)
    return connect.connected(settings.cluster.model_copy(update=changes), scheduler, Progress(), places(settings))


def test_the_example_starts_a_cluster_and_closes_it(service):
    with connected(service):
        assert "close" not in service.calls
    assert service.calls["close"]["self"] is service.calls["connect"]
    assert service.calls["__init__"]["shutdown_on_close"]
    assert "dummy" not in repr(service.calls["__init__"])


@only("kubernetes")
def test_kubernetes_gets_a_valid_cluster_with_the_clients_endpoint(service):
    with connected(service, options={"resource_timeout": 5}):
        arguments = service.calls["__init__"]
    validate(arguments["custom_cluster_spec"])
    _, variables = process(pods(arguments["custom_cluster_spec"])["worker"], {"windatlas-s3": {"KEY": "k"}})
    assert (variables["AWS_ENDPOINT_URL"], variables["KEY"]) == (ENDPOINT, "k")
    assert (arguments["namespace"], arguments["resource_timeout"]) == ("wind", 5)


@only("kubernetes")
def test_the_scheduler_outlasts_the_operators_thirty_idle_minutes(service):
    """The operator gives 300 s to a scheduler without an idle timeout."""
    from dask.utils import parse_timedelta
    from distributed.cli.dask_scheduler import main

    with connected(service):
        cluster = service.calls["__init__"]["custom_cluster_spec"]
    command, _ = process(pods(cluster)["scheduler"], {})
    options = main.make_context("scheduler", command[2:]).params
    assert parse_timedelta(options["idle_timeout"]) > cluster["spec"]["idleTimeout"] == 30 * 60


@only("coiled")
def test_coiled_gets_the_endpoint_openly_and_its_keys_privately(service):
    with connected(service, options={"environ": {"A": "b"}, "worker_vm_types": ["m7i.large"]}):
        arguments = service.calls["__init__"]
    assert arguments["environ"].items() >= {"AWS_ENDPOINT_URL": ENDPOINT, "A": "b"}.items()
    assert (arguments["n_workers"], arguments["region"], arguments["credentials"]) == (16, "eu-west-1", None)
    assert "worker_cpu" not in arguments
    assert service.calls["send_private_envs"]["env"]["AWS_SECRET_ACCESS_KEY"] == "dummy-secret"


@only("coiled")
def test_coiled_forwards_credentials_for_aws_itself(service, monkeypatch):
    monkeypatch.delenv("AWS_ENDPOINT_URL")
    with connected(service):
        assert "credentials" not in service.calls["__init__"]
        assert "send_private_envs" not in service.calls


@pytest.mark.parametrize("fault", [OSError, KeyboardInterrupt])
@pytest.mark.parametrize("moment", ["start", "connect", "build"])
def test_a_failure_closes_the_cluster(service, moment, fault):
    if moment == "start":
        service.faults["__init__" if service.kind == "kubernetes" else "send_private_envs"] = fault
    else:
        service.faults[moment] = fault
    with pytest.raises(AtlasError if (moment, fault) == ("start", OSError) else fault), connected(service):
        raise service.faults["build"]
    assert "close" in service.calls


def test_a_cluster_that_will_not_close_is_named_and_hides_no_error(service):
    service.faults["close"] = OSError
    with pytest.warns(AtlasWarning, match="windatlas-.* could not be closed"):  # noqa: SIM117
        with pytest.raises(ZeroDivisionError), connected(service):
            raise ZeroDivisionError


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"output": "out"}, "is on this machine"),
        ({"options": {"regoin": "x"}}, "regoin is not an argument"),
        ({"options": {"shutdown_on_close": False}}, "set by windatlas"),
    ],
)
def test_a_refusal_comes_before_anything_is_started(service, changes, message):
    with pytest.raises(InputError, match=message), connected(service, **changes):
        pass
    assert service.calls == {}


def test_a_missing_extra_is_named(service, monkeypatch):
    monkeypatch.setitem(sys.modules, CLASSES[service.kind][0], None)
    with pytest.raises(InputError, match=rf'pip install "\.\[{service.kind}\]"'), connected(service):
        pass


def test_a_scheduler_wins_over_the_kind(service, monkeypatch):
    with connected(service, "out", "tcp://127.0.0.1:1"):
        assert service.calls == {"connect": "tcp://127.0.0.1:1"}
    monkeypatch.setenv("DASK_SCHEDULER_ADDRESS", "tcp://127.0.0.1:2")
    with connected(service, "out"):
        assert service.calls == {"connect": "tcp://127.0.0.1:2"}


@only("coiled")
def test_coiled_gets_the_key_to_era5_privately(service, monkeypatch):
    monkeypatch.setenv("CDSAPI_KEY", "cds-key")
    settings = load_settings({"name": "a", "output": "s3://b/c", "source": {"product": "era5"}})
    cluster = settings.cluster.model_copy(update={"kind": "coiled"})
    with connect.connected(cluster, None, Progress(), places(settings), worker_secrets(settings)):
        assert service.calls["send_private_envs"]["env"]["CDSAPI_KEY"] == "cds-key"
    assert "cds-key" not in repr(service.calls["__init__"])
