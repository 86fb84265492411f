"""A very small published atlas, and the means to overwrite copies of it."""

import shutil

import pytest

import windatlas
from tests.pipeline.conftest import differing, files_in, only_few_layers, published_files, stored_values
from tests.support import records
from tests.support.executors import QuickExecutor


@pytest.fixture(scope="package", autouse=True)
def _few_layers():
    with only_few_layers():
        yield


@pytest.fixture(scope="package")
def client():
    return QuickExecutor()


@pytest.fixture(scope="package")
def bay(tmp_path_factory):
    """Settings without an output: two tiles at one height."""
    record = records.wind(steps=40, latitude=(54,), longitude=(3, 3.5, 4, 4.5, 5))
    source = records.save(record, tmp_path_factory.mktemp("inputs") / "a.nc")
    return {"name": "bay", "heights": [10], "cluster": {"tile": 4}, "source": {"url": source}}


@pytest.fixture(scope="package")
def old(bay, client, tmp_path_factory):
    output = tmp_path_factory.mktemp("old")
    windatlas.build(bay, client, output=output)
    return output


@pytest.fixture
def output(old, tmp_path):
    """A catalogue in which `bay` is published."""
    return shutil.copytree(old, tmp_path / "out")


def assert_equal_outputs(output, expected, theirs=()):
    """The atlas is whole and listed, equals the expected one, and has no other file beside it than `theirs`."""
    assert windatlas.verify(output / "bay") == {}
    assert files_in(output).keys() - set(theirs) == files_in(expected).keys()
    assert not (output / "bay/_work").exists()
    contents, wanted = (published_files(folder) | stored_values(folder) for folder in (output, expected))
    assert set(differing(contents, wanted)) <= set(theirs)
