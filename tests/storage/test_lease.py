"""A lease that could not be written, or not be removed, keeps nobody waiting for ever."""

import errno
import io
import json
import math
import os
from pathlib import Path

import pytest

from windatlas.core.errors import AccessError, AtlasError, InputError
from windatlas.storage import lease
from windatlas.storage.lease import Lease
from windatlas.storage.location import Location


@pytest.fixture(autouse=True)
def _short_leases(monkeypatch):
    monkeypatch.setattr(lease, "LEASE_SECONDS", 0.05)
    monkeypatch.setattr(lease, "_POLL_SECONDS", 0.005)


def fill_the_disk(monkeypatch, is_silent=False):
    """A new file gets its name, and none of its bytes. The tenth attempt is taken for an endless loop."""
    real_open, attempts = Path.open, []

    class Full(io.BytesIO):
        def write(self, _):
            if not is_silent:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def open_on_a_full_disk(path, mode="r", *arguments, **options):
        if mode != "xb":
            return real_open(path, mode, *arguments, **options)
        attempts.append(path)
        if len(attempts) == 10:
            pytest.fail("The lease is tried for ever")
        real_open(path, mode).close()
        return Full()

    monkeypatch.setattr(Path, "open", open_on_a_full_disk)


@pytest.mark.parametrize("patience", [0, math.inf])
def test_a_full_disk_is_named_and_no_lease_is_left(tmp_path, monkeypatch, patience):
    fill_the_disk(monkeypatch)
    with (
        pytest.raises(AtlasError, match="the disk is full") as raised,
        Lease(Location.of(tmp_path / "a"), "", patience),
    ):
        pass
    assert str(tmp_path) in str(raised.value)
    assert not list(tmp_path.iterdir())


def test_a_disk_that_drops_the_bytes_without_a_word_is_named_too(tmp_path, monkeypatch):
    fill_the_disk(monkeypatch, is_silent=True)
    with pytest.raises(AtlasError, match="stays empty"), Lease(Location.of(tmp_path), "", math.inf):
        pass


@pytest.mark.parametrize("left", [b"", b'{"token": "a", "ho', b"\0\xff" * 9, b"[]", b'{"renewed": "noon"}'])
def test_a_lease_that_another_left_unwritten_is_taken_over(tmp_path, left):
    (tmp_path / "7.json").write_bytes(left)
    with Lease(Location.of(tmp_path), "") as held:
        held.require_held()
        assert [file.name for file in tmp_path.iterdir()] == ["8.json"]


def test_the_lease_of_a_later_version_holds(tmp_path, monkeypatch):
    monkeypatch.setattr(Lease, "_renew", lambda _: None)
    with Lease(Location.of(tmp_path), "") as held:
        held.file.write_json(json.loads(held.file.read()) | {"added": 1})
        with pytest.raises(InputError, match="Another build"), Lease(Location.of(tmp_path), ""):
            pass


def test_a_lease_that_could_not_be_deleted_does_not_keep_its_own_process_out(s3):
    folder = Location.of(s3.bucket())
    s3.fail({"pattern": "DELETE|POST", "outcome": 403})
    with Lease(folder, ""):
        pass
    with pytest.raises(AccessError, match="Cannot delete"), Lease(folder, ""):
        pass
    s3.fail()
    with Lease(folder, "") as held:
        held.require_held()
    assert folder.children() == []
