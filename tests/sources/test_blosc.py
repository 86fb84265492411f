"""Parts of Blosc chunks, held against zarr's own reading of the same store."""

import numpy as np
import pytest
import zarr
from numcodecs import Blosc, Delta, Zlib
from zarr.codecs import BloscCodec, BytesCodec, Crc32cCodec, TransposeCodec

from tests.support import era5_store
from windatlas.core.errors import AtlasError
from windatlas.sources.formats import blosc
from windatlas.sources.formats.blosc import PartReader, stored_type
from windatlas.sources.formats.zarr_store import open_zarr
from windatlas.storage.location import Location

GLOBE = (1, 721, 1440)
NORTH_SEA = [np.arange(1), np.arange(116, 157), np.r_[0:37, 1424:1440]]
BAND = [np.arange(1), np.arange(70, 75), np.arange(256)]
SMALL_BLOCKS = Blosc("zstd", 1, blocksize=4096)


@pytest.fixture
def small_scale(monkeypatch):
    """Chunks of kilobytes are treated as those of megabytes are."""
    for name, size in {"WORTH_A_REQUEST": 256, "_USUAL_BLOCK_BYTES": 256, "_SMALLEST_BLOCK_BYTES": 128}.items():
        monkeypatch.setattr(blosc, name, size)


class Stored:
    """An array in memory, with a reader that logs the length of each answer."""

    def __init__(self, values, chunks=None, **options):
        self.files, self.sent = {}, []
        self.array = zarr.create_array(
            self.files, name="a", shape=values.shape, dtype=values.dtype, chunks=chunks or values.shape, **options
        )
        self.array[:] = values
        self.files_as_bytes = {key: data.to_bytes() for key, data in self.files.items()}

    def fetch(self, key, span):
        data = self.files_as_bytes.get(key)
        if data is not None:
            data = data[span.start : span.stop] if span else data
            self.sent.append(len(data))
        return data

    def by_zarr(self, indices):
        return self.array.oindex[tuple(indices)]

    def reader(self, fetch=None):
        return PartReader(self.array, stored_type(self.array), fetch or self.fetch, self.by_zarr)


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(0, 5, shape).astype("f4")


def one_chunk(values=None, compressor=SMALL_BLOCKS):
    return Stored(noise((1, 128, 256)) if values is None else values, zarr_format=2, compressors=compressor)


def with_blocks_in_order(frame, order):
    """The same frame, as threads that finish in that order would write it."""
    starts = np.frombuffer(frame, "<u4", len(order), 16).tolist()
    edges = sorted([*starts, len(frame)])
    body, moved = b"", np.empty(len(order), "<u4")
    for block in order:
        moved[block] = edges[0] + len(body)
        body += frame[starts[block] : edges[edges.index(starts[block]) + 1]]
    return frame[:16] + moved.tobytes() + body


def random_store(random):
    chunks = [int(random.integers(*limits)) for limits in ((1, 4), (1, 4), (40, 90), (60, 200))]
    shape = [chunks[0] + 1, chunks[1], chunks[2] + int(random.integers(30)), chunks[3]]
    dtype = np.dtype(random.choice(["<f4", ">f4", "<f8", "<i2", "u1"]))
    values = random.integers(0, 60, shape).astype(dtype)
    values[: chunks[0] * random.integers(2), :, chunks[2] :] = 7  # at times a chunk of nothing but the fill value
    codec, shuffle = str(random.choice(["lz4", "zstd", "zlib", "blosclz"])), int(random.integers(3))
    level, blocksize = int(random.choice([0, 1, 1, 1, 3])), int(random.choice([0, 1000, 4096, 4096]))
    if random.integers(2):
        options = {"zarr_format": 2, "compressors": Blosc(codec, level, shuffle, blocksize)}
    else:
        shuffle = ["noshuffle", "shuffle", "bitshuffle"][shuffle]
        options = {
            "serializer": BytesCodec(endian="big" if dtype.byteorder == ">" else "little"),
            "compressors": BloscCodec(cname=codec, clevel=level, shuffle=shuffle, blocksize=blocksize),
        }
    stored = Stored(values, chunks, fill_value=7, **options)
    for key, frame in stored.files_as_bytes.items():
        if key[-1].isdigit() and not frame[2] & 2:
            unpacked, block = np.frombuffer(frame, "<u4", 2, 4).tolist()
            stored.files_as_bytes[key] = with_blocks_in_order(frame, random.permutation(-(-unpacked // block)))
    return stored


def test_any_selection_of_any_store_is_what_zarr_reads(small_scale, monkeypatch):
    random, unpack, outcomes = np.random.default_rng(17), blosc.BloscFrame.unpack, []

    def watched(frame, block, stored):
        """Falling back on the whole chunk would hide a fault."""
        try:
            data = unpack(frame, block, stored)
        except ValueError as error:
            pytest.fail(str(error))
        outcomes.append("short" if len(data) < frame.block_bytes else "full")
        return data

    monkeypatch.setattr(blosc.BloscFrame, "unpack", watched)
    for _ in range(30):
        stored = random_store(random)
        for _ in range(3):
            # A run that may wrap around the end, as a box does across the seam.
            indices = [
                np.unique((random.integers(size) + np.arange(random.integers(1, 12))) % size)
                for size in stored.array.shape
            ]
            np.testing.assert_array_equal(stored.reader().read(indices), stored.by_zarr(indices), strict=True)
    assert set(outcomes) == {"short", "full"}


@pytest.mark.parametrize("rows", [NORTH_SEA[1], np.arange(700, 721)], ids=["north sea", "short last block"])
def test_a_sea_takes_under_a_fifth_of_the_globe_and_the_plan_says_how_much(rows):
    stored, indices = one_chunk(noise(GLOBE), Blosc("lz4", 5)), [NORTH_SEA[0], rows, NORTH_SEA[2]]
    np.testing.assert_array_equal(stored.reader().read(indices), stored.by_zarr(indices))
    size, requests = sum(stored.sent), len(stored.sent)
    assert size < len(stored.files["a/0.0.0"]) / 5
    traffic = stored.reader().traffic(indices)
    assert (traffic.bytes, traffic.requests) == (size, requests)


def test_no_header_is_asked_for_where_most_of_a_chunk_is_needed(small_scale):
    stored = one_chunk()
    stored.reader().read([np.arange(1), np.arange(90), np.arange(256)])
    assert not stored.sent


@pytest.mark.parametrize(
    "options",
    [
        {"zarr_format": 2, "compressors": Blosc(), "order": "F"},
        {"zarr_format": 2, "compressors": Blosc(), "filters": [Delta("f4")]},
        {"zarr_format": 2, "compressors": Zlib()},
        {"zarr_format": 2, "compressors": None},
        {"compressors": BloscCodec(), "filters": [TransposeCodec(order=(1, 0))]},
        {"compressors": BloscCodec(), "shards": (4, 4)},
        {"compressors": [BloscCodec(), Crc32cCodec()]},
    ],
)
def test_other_encodings_are_left_to_zarr(options):
    assert stored_type(zarr.create_array({}, shape=(4, 4), chunks=(2, 2), dtype="f4", **options)) is None


def replaced_after_the_header(old, new):
    def fetch(key, span):
        return (new if old.sent else old).fetch(key, span)

    return old.reader(fetch).read(BAND)


@pytest.mark.parametrize("values", [noise((1, 128, 256), seed=1), np.ones((1, 128, 256), "f4")])
def test_a_chunk_that_is_replaced_between_the_requests_is_read_anew(small_scale, values):
    new = one_chunk(values)
    np.testing.assert_array_equal(replaced_after_the_header(one_chunk(), new), new.by_zarr(BAND))


def test_blocks_of_one_length_that_change_places_are_not_taken_for_each_other(small_scale):
    values = np.arange(1, 33, dtype="u1").repeat(4096).view("i4").reshape(1, 128, 256)
    old, new = one_chunk(values), one_chunk(values)
    old.files_as_bytes["a/0.0.0"] = with_blocks_in_order(old.files_as_bytes["a/0.0.0"], range(32))
    new.files_as_bytes["a/0.0.0"] = with_blocks_in_order(new.files_as_bytes["a/0.0.0"], range(32)[::-1])
    np.testing.assert_array_equal(replaced_after_the_header(old, new), values[np.ix_(*BAND)])


@pytest.mark.parametrize("offset", [0, 5000, 2**31 - 1])
def test_damaged_offsets_give_no_values(small_scale, offset):
    stored = one_chunk()
    frame = bytearray(stored.files_as_bytes["a/0.0.0"])
    frame[16 + 4 * 17 : 16 + 4 * 18] = offset.to_bytes(4, "little")  # row 70 is in block 17
    stored.files_as_bytes["a/0.0.0"] = bytes(frame)
    with pytest.raises(RuntimeError, match="blosc decompression"):
        stored.reader().read(BAND)


def test_a_chunk_that_is_cut_short_gives_no_values(small_scale):
    stored = one_chunk()
    stored.files_as_bytes["a/0.0.0"] = stored.files_as_bytes["a/0.0.0"][:5000]
    with pytest.raises(ValueError, match="cut short"):
        stored.reader().read(BAND)


def test_a_server_that_refuses_ranges_is_asked_for_one_only_once(small_scale):
    stored, refused = one_chunk(), []

    def fetch(key, span):
        if span:
            refused.append(span)
            raise AtlasError("501")
        return stored.fetch(key, span)

    reader = stored.reader(fetch)
    for _ in range(2):
        np.testing.assert_array_equal(reader.read(BAND), stored.by_zarr(BAND))
    assert len(refused) == 1


def test_a_passing_fault_does_not_end_the_use_of_ranges(small_scale):
    stored, faults = one_chunk(), []

    def fetch(key, span):
        if faults:
            raise faults.pop()
        return stored.fetch(key, span)

    reader = stored.reader(fetch)
    reader.read(BAND)
    usual = sum(stored.sent)
    faults.append(AtlasError("503"))
    np.testing.assert_array_equal(reader.read(BAND), stored.by_zarr(BAND))
    stored.sent.clear()
    reader.read(BAND)
    assert sum(stored.sent) == usual


@pytest.mark.parametrize("knows_ranges", [True, False])
def test_over_http_a_server_without_ranges_sends_each_chunk_once(small_scale, knows_ranges):
    stored = one_chunk()
    zarr.consolidate_metadata(stored.files)
    files = {f"/store/{key}": data.to_bytes() for key, data in stored.files.items()}
    with era5_store.Server(files, key=None) as server:
        server.absent, server.knows_ranges = 404, knows_ranges
        values = open_zarr(Location(f"{server.url}/store"), None).variables["a"].read(BAND)
    np.testing.assert_array_equal(values, stored.reader().read(BAND))
    np.testing.assert_array_equal(values, stored.by_zarr(BAND))
    assert server.downloads.count("/store/a/0.0.0") == (len(stored.sent) if knows_ranges else 1)
