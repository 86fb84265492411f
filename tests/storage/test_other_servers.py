"""Servers that lack something which AWS has, and failures that are not the storage's."""

import warnings

import pytest

from tests.support.s3server import DEMANDS_MD5, NO_CONDITIONAL_PUT
from windatlas.core.errors import AtlasError, AtlasWarning, InputError
from windatlas.storage import lease
from windatlas.storage.location import Location


@pytest.mark.parametrize("rule", [DEMANDS_MD5, {"pattern": "POST", "outcome": 501}])
def test_files_are_deleted_where_a_batch_is_turned_down(s3, rule):
    folder = Location.of(s3.bucket())
    folder.write_many({"a": b"", "b[1]": b"", "b1": b""})
    s3.fail(rule)
    folder.delete(["a", "b[1]", "absent"])
    assert rule["outcome"] in {outcome for *_, outcome in s3.requests()}
    assert folder.children() == ["b1"]


def test_a_lease_without_conditional_writes_holds_and_warns_once(s3, monkeypatch):
    monkeypatch.setattr(lease, "_SETTLE_SECONDS", 0)
    folder = Location.of(s3.bucket())
    s3.fail(NO_CONDITIONAL_PUT)
    with warnings.catch_warnings(record=True, action="always") as said, lease.Lease(folder / "a", "a") as held:
        with lease.Lease(folder / "b", "b") as second:
            second.require_held()
        held.file.create(b"another's")
        held.require_held()
        with pytest.raises(InputError, match="Another build"), lease.Lease(folder / "a", "a"):
            pass
    assert [warning.category for warning in said].count(AtlasWarning) == 1
    assert not folder.listing()


@pytest.mark.parametrize(
    "error", [TypeError("load_default() got 'size'"), IndexError("band index 2"), OSError("encoder error")]
)
def test_only_a_failure_of_storage_gets_its_remedy(error):
    file = Location("memory://a", {"anon": True})
    with pytest.raises(AtlasError, match="The storage did not fail") as raised, file.explained("draw"):
        raise error
    assert str(error) in str(raised.value)
    with pytest.raises(AtlasError, match="Check the address and the connection"), file.explained("read"):
        raise ConnectionResetError
