"""The guide to a cluster job, followed with its own settings: real dask workers, and moto for both buckets."""

import shlex
import tomllib
from pathlib import Path

import yaml

import windatlas
from tests.docs.blocks import blocks, commands
from tests.pipeline.conftest import only_few_layers
from tests.support import records
from tests.support.running import run_here

SETTINGS, COILED = blocks("cluster-job.md", "toml")


@only_few_layers()
def test_the_job_is_planned_built_and_verified(s3, dask_client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    inputs, output = s3.bucket(), s3.bucket()
    records.save(records.wind(steps=40), tmp_path / "era5" / "2001.nc")
    s3.upload(tmp_path / "era5", f"{inputs}/era5")
    Path("atlas.toml").write_text(SETTINGS.replace("s3://my-inputs", inputs).replace("s3://my-bucket", output))
    stand_ins = {"ATLAS": f"{output}/atlases/north-sea", "tcp://scheduler:8786": dask_client.scheduler.address}

    printed = {}
    for line in commands("cluster-job.md", "windatlas "):
        arguments = [stand_ins.get(word, word) for word in shlex.split(line.split(" > ")[0])[1:]]
        result = run_here(*arguments)
        assert result.returncode == 0, (line, result.stderr)
        printed[arguments[0]] = result.stdout

    assert list(printed) == ["plan", "build", "deploy", "verify"]
    assert list(windatlas.open(stand_ins["ATLAS"]).layers.height) == [100, 150]
    job = yaml.safe_load(printed["deploy"])["metadata"]["name"]
    assert commands("cluster-job.md", "kubectl logs") == [f"kubectl logs -f {job}-runner"]


def test_the_table_for_coiled_is_that_of_the_example():
    example = tomllib.loads((Path(__file__).parents[2] / "deploy" / "coiled.toml").read_text())
    assert tomllib.loads(COILED)["cluster"].items() <= example["cluster"].items()
