"""Uploads in the background, and listings of one request."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from windatlas.core.errors import AccessError
from windatlas.storage.location import Location
from windatlas.storage.writer import Uploads, Writer


def test_a_writer_goes_on_while_its_files_are_under_way_and_lists_them_only_after(s3):
    folder, may_send = Location.of(s3.bucket()), threading.Event()
    writer = Writer(folder, check=may_send.wait)
    with ThreadPoolExecutor(1) as pool:
        try:
            writer.write("a", b"1234", b"56789")
            writer.write_many({"b": b""})
            entries = pool.submit(lambda: writer.entries)
            assert folder.listing() == {}
            assert not entries.done()
        finally:
            may_send.set()
        assert entries.result() == {"a": (9, 0xE3069283), "b": (0, 0)}  # CRC-32C's check value, RFC 3720
    assert (folder / "a").read() == b"123456789"


def test_a_failed_upload_is_raised_in_the_place_of_the_entries(s3):
    writer = Writer(Location.of(s3.bucket()), check=lambda: None)
    s3.fail({"pattern": "PUT .*/refused", "outcome": 403})
    writer.write("sent", b"1")
    writer.write("refused", b"2")
    for _ in range(2):
        with pytest.raises(AccessError, match="refused"):
            _ = writer.entries


def test_uploads_hold_no_more_than_their_bound_but_a_larger_one_goes_alone():
    uploads, may_end = Uploads(most_bytes=10), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        try:
            uploads.start(may_end.wait, 6)
            uploads.start(may_end.wait, 4)
            too_large = pool.submit(uploads.start, lambda: None, 11)
            with pytest.raises(TimeoutError):
                too_large.result(timeout=0.05)
        finally:
            may_end.set()
        assert too_large.result().result() is None


def test_asking_for_what_is_absent_takes_one_request_each(s3):
    folder = Location.of(s3.bucket()) / "absent"
    s3.requests()
    assert (folder.listing(), folder.children(), folder.is_file()) == ({}, [], False)
    assert len(s3.requests()) == 3


def test_a_listing_of_several_pages_is_whole(s3, tmp_path):
    keys = {f"{number // 600}/{number}" for number in range(1100)}
    Location.of(tmp_path).write_many(dict.fromkeys(keys, b"x"))
    bucket = s3.bucket()
    s3.upload(tmp_path, f"{bucket}/a")
    (Location.of(bucket) / "ab").write(b"")
    assert set(Location.of(f"{bucket}/a").listing()) == keys
    assert Location.of(f"{bucket}/a").children() == ["0", "1"]
    assert Location.of(bucket).children() == ["a", "ab"]
