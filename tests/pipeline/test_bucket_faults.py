"""Errors of S3 during a build on dask. After each, the atlas must equal that of an undisturbed build."""

import pytest

import windatlas
from tests.support.executors import SerialExecutor

SHARD = r"PUT .*series\.zarr/wind_speed/c/"


@pytest.fixture(scope="module")
def sea(short_sea):
    return short_sea


@pytest.fixture
def output(s3):
    return f"{s3.bucket()}/out"


@pytest.fixture(scope="module")
def client(few_layers):
    return SerialExecutor()


def test_passing_errors_and_dropped_connections_are_retried(s3, sea, output, dask_client, assert_finished):
    s3.fs.put(sea["source"]["url"], f"{output}-source.nc")
    s3.fail(
        {"pattern": "PUT", "outcome": 500, "every": 31},
        {"pattern": ".", "outcome": 503, "every": 43},
        {"pattern": ".", "outcome": "drop", "every": 59},
        {"pattern": "GET .*(source|tiles/)", "outcome": "cut", "every": 7},
    )
    windatlas.build(sea | {"output": output, "source": {"url": f"{output}-source.nc"}}, dask_client)
    s3.fail()
    assert {outcome for *_, outcome in s3.requests()} >= {500, 503, "drop", "cut"}
    assert_finished(output)


def test_lasting_errors_stop_the_build_and_it_resumes_later(s3, sea, output, dask_client, assert_finished):
    quick = {"config_kwargs": {"retries": {"total_max_attempts": 2, "mode": "standard"}}}
    for status, message, most_attempts in ((403, "access is denied", 2), (503, "run the same command again", 15)):
        s3.fail({"pattern": SHARD + "0/0/1/2", "outcome": status})
        with pytest.raises(windatlas.AtlasError, match=message):
            windatlas.build(sea | {"output": output, "storage_options": quick}, dask_client)
        s3.fail()
        assert 1 <= sum(outcome == status for *_, outcome in s3.requests()) <= most_attempts
    windatlas.build(sea | {"output": output}, dask_client)
    assert_finished(output)
