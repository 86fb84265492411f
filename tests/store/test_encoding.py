"""zarr-python reads what is encoded here."""

import numpy as np
import pytest
import zarr
from zarr.buffer.cpu import Buffer

from windatlas.store.encoding import ArraySpec, Shard, group_files


def read_back(array, chunk_files):
    files = group_files([array], {}) | chunk_files
    store = zarr.storage.MemoryStore({key: Buffer.from_bytes(data) for key, data in files.items()})
    return zarr.open_group(store, mode="r")[array.name][...]


@pytest.mark.parametrize(("dtype", "values"), [("float32", [1.5, np.nan, -2]), ("int32", [1, 2, 3])])
def test_a_chunk_may_overhang_the_edge(dtype, values):
    array, values = ArraySpec("a", ("x",), shape=(3,), chunks=(2,), dtype=dtype), np.array(values)
    chunks = {"a/c/0": array.encode(values[:2]), "a/c/1": array.encode(values[2:])}
    np.testing.assert_array_equal(read_back(array, chunks), values)


def test_a_shards_absent_chunks_are_missing_values():
    array = ArraySpec("a", tuple("thyx"), shape=(8, 1, 2, 4), chunks=(8, 1, 2, 2), dtype="int16", shards=(8, 1, 2, 4))
    time_last, shard = np.arange(32, dtype="i2").reshape(1, 2, 2, 8), Shard(array)
    shard.add((0, 0, 0, 1), time_last)
    values = read_back(array, {"a/c/0/0/0/0": b"".join(shard.pieces())})
    np.testing.assert_array_equal(values[..., 2:], np.moveaxis(time_last, -1, 0))
    assert (values[..., :2] == -32768).all()
