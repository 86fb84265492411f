"""zarr-python reads what is encoded here."""

import numpy as np
import pytest
import zarr
from numcodecs import Blosc
from zarr.buffer.cpu import Buffer

from windatlas.published.encoding import ArraySpec, Shard, group_files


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


@pytest.mark.parametrize("count", [8, 64, 72, 64 * 130, 2**15 + 64, 2**17, 2**18 + 64 * 129])
@pytest.mark.parametrize("spread", [1, 300, 2**15], ids=["flat", "like wind", "incompressible"])
def test_a_shards_chunk_has_the_bytes_that_blosc_itself_makes(count, spread):
    shape = (count, 1, 1, 1)
    chunk = np.random.default_rng(count).integers(-spread, spread, count, dtype=np.int16)
    shard = Shard(ArraySpec("a", tuple("thyx"), shape=shape, chunks=shape, dtype="int16", shards=shape))
    shard.add((0, 0, 0, 0), chunk)
    assert b"".join(shard.pieces()).startswith(Blosc("lz4", 5, Blosc.BITSHUFFLE).encode(chunk))
