"""What only a real server can show, since moto checks no user's rights. `make test-minio` runs this file."""

import pytest

from windatlas.core.errors import AccessError
from windatlas.storage.location import Location
from windatlas.storage.obstacles import require_copies_and_deletes


def test_the_server_lists_a_deleted_folder(s3):
    """Or the tests of emptied folders could not fail here."""
    bucket = Location.of(s3.bucket())
    (bucket / "a/b").write(b"")
    bucket.delete(["a/b"])
    assert s3.fs.ls(bucket.path) == [f"{bucket.path}/a"]


def test_a_deletion_that_the_user_is_denied_is_an_error(s3):
    folder = Location.of(s3.bucket(), s3.user_without("s3:DeleteObject", "*/b"))
    folder.write_many({"a": b"", "b": b""})
    with pytest.raises(AccessError, match="Cannot delete"):
        folder.delete(["a", "b"])
    assert folder.children() == ["b"]


@pytest.mark.parametrize(
    ("action", "resource", "message"),
    [
        ("s3:DeleteObject", "*", "Cannot delete"),
        ("s3:DeleteObject", "*.tif", "Cannot delete"),
        ("s3:PutObject", "*/series.zarr/*", "does not let files be copied"),
    ],
)
def test_a_users_missing_right_is_found_and_nothing_is_left(s3, action, resource, message):
    folder = Location.of(f"{s3.bucket()}/bay", s3.user_without(action, resource))
    with pytest.raises(AccessError, match=message):
        require_copies_and_deletes(folder, ["cog/a.tif", "cog/a.qml", "series.zarr/a/c/0"], folder / "_work")
    assert folder.listing() == {}
