import json
import os
import re
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
import yaml

from tests.cluster.kubernetes import cluster_of, pods, process, validate
from tests.support.records import write_settings
from tests.support.running import run_here
from windatlas.cluster.kubernetes import SETTINGS_VARIABLE, USER, carried_settings, manifest, resource_name
from windatlas.cluster.portable import storage_environment
from windatlas.core.errors import InputError
from windatlas.settings import load_settings

DEPLOY = Path(__file__).parents[2] / "deploy"
SETTINGS = {"name": "sea", "output": "s3://bucket/out", "source": {"url": "s3://bucket/era5_19??.nc"}}


def printed(options=None, **settings):
    return manifest(
        load_settings(SETTINGS | settings), {"image": "windatlas:1", **(options or {})}, hours=6, overwrite=False
    )


def carried(text):
    secrets = {"keys": {"AWS_SECRET_ACCESS_KEY": "hunter2"}}
    return process(pods(yaml.safe_load(text))["job"], secrets)[1][SETTINGS_VARIABLE]


def test_the_example_is_what_the_command_prints_without_any_extra():
    code = "import sys; sys.modules.update(dask_kubernetes=None, coiled=None); from windatlas.cli import main; main()"
    environment = {key: value for key, value in os.environ.items() if not re.search("ENDPOINT|REGION", key)}
    command = [sys.executable, "-c", code, "deploy", "kubernetes", DEPLOY / "kubernetes.toml"]
    result = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout == (DEPLOY / "daskjob.yaml").read_text()


def test_the_options_reach_a_valid_manifest_that_runs_as_the_images_user(tmp_path):
    config = write_settings(tmp_path / "a.toml", **SETTINGS, cluster={"image": "old", "workers": 2})
    options = "--image new:1 --namespace 1e3 --workers 7 --secret keys --service-account y --hours 2 --overwrite"
    text = run_here("deploy", "kubernetes", config, *options.split()).stdout
    job = yaml.safe_load(text)
    validate(job)
    assert "namespace: '1e3'" in text
    assert "serviceAccountName: 'y'" in text
    assert cluster_of(job)["worker"]["replicas"] == 7
    assert pods(job)["job"]["activeDeadlineSeconds"] == 7200
    assert pods(job)["job"]["containers"][0]["command"][-1] == "--overwrite"
    assert f"\nUSER {USER}:{USER}\n" in (DEPLOY / "Dockerfile").read_text()
    for role, pod in pods(job).items():
        assert pod["containers"][0]["image"] == "new:1"
        assert (pod["securityContext"]["runAsNonRoot"], pod["securityContext"]["runAsUser"]) == (True, USER)
        assert ("envFrom" in pod["containers"][0]) == ("serviceAccountName" in pod) == (role != "scheduler")


def test_settings_arrive_unchanged_whatever_their_text(monkeypatch):
    settings = {
        "title": "$(AWS_SECRET_ACCESS_KEY) costs $$5 or $",
        "description": "Ærø 🌬: 'a' \"b\" #c\n---\nkind: Pod\n\t\\ \x85 ",
        "heights": [102.5, 60],
        "reference": {
            "url": "s3://b/$(HOME).nc",
            "period": [2007, 2007],
            "variables": [{"name": "no", "is": "x_wind"}],
        },
        "grid": {"crs": 3035, "bounds": [0, 1, 2, 3]},
        "series": {"store": False},
        "cluster": {"tile": 8},
    }
    monkeypatch.setenv(SETTINGS_VARIABLE, carried(printed({"secret": "keys"}, **settings)))
    assert carried_settings() == load_settings(SETTINGS | settings)


def test_credentials_are_left_out_by_name_and_harmless_options_kept(monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", "http://me:hunter2@127.0.0.1:9")
    options = {
        "key": "hunter2",
        "token": "hunter2",
        "headers": {"region": "hunter2"},
        "endpoint_url": "http://me:hunter2@127.0.0.1:9",
        "client_kwargs": {"region_name": "eu-west-1", "aws_secret_access_key": "hunter2"},
    }
    urls = ["https://127.0.0.1:9/a@b.nc?sig=hunter2", "https://127.0.0.1/c.nc?hunter2", "s3://me:a/hunter2@b/d.nc"]
    with warnings.catch_warnings(record=True, action="always") as caught:
        text = printed(
            storage_options=options,
            source={"url": urls, "storage_options": {"anon": True, "token": "anon"}},
            cluster={"options": {"environ": {"PASSWORD": "hunter2"}}},
        )
    said = "\n".join(str(warning.message) for warning in caught)
    assert not re.search("hunter2|dummy", text + said)
    for key in ("options.key", "options.token", "options.headers", "kwargs.aws_secret_access_key", "source.url"):
        assert f"{key} is left out" in said
    document = json.loads(carried(text))
    assert document["storage_options"] == {
        "endpoint_url": "http://127.0.0.1:9",
        "client_kwargs": {"region_name": "eu-west-1"},
    }
    assert document["source"] == {
        "url": ["https://127.0.0.1:9/a@b.nc", "https://127.0.0.1/c.nc", "s3://b/d.nc"],
        "storage_options": {"anon": True, "token": "anon"},
    }


@pytest.mark.parametrize(
    "lines", ["endpoint_url = {}", "services = local\n[services local]\ns3 =\n  endpoint_url = {}"], ids=["all", "s3"]
)
def test_the_endpoint_of_an_aws_profile_travels(lines, tmp_path, monkeypatch):
    (tmp_path / "config").write_text("[default]\n" + lines.format("http://127.0.0.1:7"))
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    monkeypatch.delenv("AWS_ENDPOINT_URL")
    assert storage_environment()["AWS_ENDPOINT_URL"] == "http://127.0.0.1:7"


@pytest.mark.parametrize(
    ("options", "settings", "message"),
    [
        ({}, {"output": "out"}, "pods cannot see"),
        ({}, {"reference": {"url": ["s3://b/a.nc", "file:///data/b.nc"]}}, "/data/b.nc is on this machine"),
        ({}, {"source": {"url": [f"s3://bucket/{n}.nc" for n in range(6000)]}}, "folder or a glob"),
        ({"image": None}, {}, "needs an image"),
        ({"image": "a b"}, {}, "registry/name:tag"),
        ({"namespace": "a.b"}, {}, "name of a Kubernetes object"),
    ],
)
def test_what_no_pod_could_run_is_refused(options, settings, message):
    with pytest.raises(InputError, match=message):
        printed(options, **settings)


def test_a_refusal_prints_no_manifest(tmp_path):
    config = write_settings(tmp_path / "a.toml", **SETTINGS | {"source": {"url": "era5"}})
    result = run_here("deploy", "kubernetes", config, "--image", "windatlas:1")
    assert (result.returncode, result.stdout) == (2, "")
    assert f"{tmp_path}/era5 is on this machine" in result.stderr


def test_every_atlas_gets_a_valid_and_distinct_name():
    names = [resource_name(name) for name in ("a-b", "a_b", "A.b", "1", "x" * 99 + "a", "x" * 99 + "b")]
    assert len(set(names)) == len(names)
    assert all(re.fullmatch(r"[a-z][a-z0-9-]{0,62}", f"{name}-default-worker-0123456789") for name in names)
