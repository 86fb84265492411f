"""Files on a web server give what they give on disk, in few round trips."""

import threading
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from tests.support import era5_store
from windatlas.sources.formats import remote
from windatlas.sources.formats.files import SourceFile
from windatlas.sources.formats.opening import open_bytes, opened
from windatlas.storage.concurrency import Allowance, overlapped
from windatlas.storage.location import Location

NAMES = ["a", "b", "c", "d"]
SHAPE = (6, 160, 512)
INDICES = [np.array([0, 2, 3, 5]), np.arange(70, 90), np.r_[0:5, 507:512]]
FORMATS = {
    "contiguous": {},
    "chunked": {"encoding": {name: {"chunksizes": (1, 80, 256)} for name in NAMES}},
    "classic": {"format": "NETCDF3_64BIT", "unlimited_dims": ["time"]},
}


@pytest.mark.parametrize("batch_bytes", [2**24, 2**19], ids=["at once", "in batches"])
@pytest.mark.parametrize("options", FORMATS.values(), ids=FORMATS)
def test_scattered_parts_of_a_file_are_fetched_together(tmp_path, monkeypatch, options, batch_bytes):
    random, axes = np.random.default_rng(0), dict(zip(("time", "y", "x"), map(np.arange, SHAPE), strict=True))
    dataset = xr.Dataset({name: (list(axes), random.random(SHAPE, "f4")) for name in NAMES}, axes)
    dataset.to_netcdf(tmp_path / "a.nc", **options)
    data, trips, download = (tmp_path / "a.nc").read_bytes(), [], remote.RemoteFile._download

    def counted(file, blocks):
        if blocks:
            trips.append(len(blocks) * remote.BLOCK)
        return download(file, blocks)

    monkeypatch.setattr(remote.RemoteFile, "_download", counted)
    monkeypatch.setattr(remote, "_BATCH_BYTES", batch_bytes)
    with era5_store.Server({"/a.nc": data}, key=None) as server:
        server.knows_ranges = True
        file = SourceFile(Location(f"{server.url}/a.nc"), "file", size=len(data))
        with open_bytes(file) as stream:
            trips.clear()
            with opened(file, stream) as contents:
                np.testing.assert_array_equal(contents.variables["x"].stored(), axes["x"])
            assert not trips  # parsing, which one thread does at a time, waits for nothing

        with opened(replace(file, index=contents.index)) as contents:
            assert len(trips) == 1
            values = contents.variables["c"].read(INDICES)
    np.testing.assert_array_equal(values, dataset.c.values[np.ix_(*INDICES)])
    if batch_bytes > len(data):
        assert len(trips) <= 3  # the description, the index of the chunks, the values
    assert max(trips[1:]) <= batch_bytes
    assert sum(trips) < len(data) / 4


def test_work_overlaps_as_far_as_the_allowance_goes():
    allowance, pair, inside = Allowance(10), threading.Barrier(2, timeout=30), set()

    def work(number):
        with allowance.taken(4):
            inside.add(number)
            pair.wait()
            count = len(inside)
            pair.wait()
            inside.remove(number)
            pair.wait()
        return number, count

    assert list(overlapped(work, range(6), threads=6)) == [(number, 2) for number in range(6)]
