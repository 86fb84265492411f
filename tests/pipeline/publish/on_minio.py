"""Overwriting and removing an atlas in a versioned bucket of MinIO. `make test-minio` runs this file."""

import pytest

import windatlas
from tests.pipeline.publish.conftest import assert_equal_outputs
from windatlas.core.progress import Progress
from windatlas.pipeline.build import build
from windatlas.settings import load_settings
from windatlas.storage.location import Location


class Notes(Progress):
    def __init__(self):
        self.text = ""

    def note(self, message):
        self.text += message


@pytest.fixture
def bucket(s3, old):
    """A catalogue in which `bay` is published."""
    url = f"{s3.bucket()}/out"
    s3.upload(old, url)
    return Location.of(url)


def test_the_name_of_a_removed_atlas_is_free(s3, bucket, bay, old, client, tmp_path):
    (bucket / "bay").delete((bucket / "bay").listing())
    windatlas.build(bay, client, output=bucket.url)
    assert_equal_outputs(s3.download(bucket.url, tmp_path), old)


def test_the_work_of_one_overwrite_is_no_interrupted_build_to_the_next(s3, bucket, bay, old, client, tmp_path):
    notes = Notes()
    for _ in range(2):
        build(load_settings(bay | {"output": bucket.url}), client, overwrite=True, progress=notes)
    assert "interrupted" not in notes.text
    assert (bucket / "bay/_work").children() == []
    assert_equal_outputs(s3.download(bucket.url, tmp_path), old)


def test_a_user_who_may_not_delete_the_cogs_is_refused_and_another_goes_on(s3, bucket, bay, client):
    limited = bay | {"heights": [100], "storage_options": s3.user_without("s3:DeleteObject", "*/cog/*")}
    with pytest.raises(windatlas.InputError, match="The published atlas is unchanged"):
        windatlas.build(limited, client, output=bucket.url, overwrite=True)
    assert windatlas.verify(f"{bucket}/bay") == {}
    atlas = windatlas.build(bay | {"heights": [100]}, client, output=bucket.url, overwrite=True)
    assert windatlas.verify(atlas) == {}
