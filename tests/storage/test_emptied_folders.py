"""A folder whose objects are all deleted is absent, although a versioned bucket of MinIO goes on listing it."""

import pytest

from windatlas.sources.formats.files import find_files
from windatlas.storage import patterns
from windatlas.storage.location import Location


@pytest.fixture
def folder(s3):
    folder = Location.of(f"{s3.bucket()}/run[1]")
    gone = ["flat/a.nc", "deep/er/a.nc", "half/a/a.nc"]
    folder.write_many(dict.fromkeys([*gone, "half/z/a.nc"], b"x"))
    folder.delete(gone)
    return folder


def test_it_is_no_child(folder):
    assert [(folder / name).children() for name in ("half", "deep")] == [["z"], []]
    assert folder.children() == ["half"]


def test_it_does_not_exist(folder):
    assert [(folder / name).exists() for name in ("flat", "deep", "half")] == [False, False, True]


def test_it_matches_no_pattern(folder):
    assert list(patterns.matches(folder / "*")) == [f"{folder.path}/half"]
    folder.parent.write_many({"plain/a/b": b"", "plain/c/d": b""})
    folder.parent.delete(["plain/a/b"])
    assert list(patterns.matches(folder.parent / "plain/*")) == [f"{folder.parent.path}/plain/c"]


def test_it_is_passed_over_among_the_inputs(folder):
    assert [file.location for file in find_files([folder.url], {})] == [folder / "half/z/a.nc"]


def test_an_empty_bucket_exists(s3):
    assert Location.of(s3.bucket()).exists()
