"""Remote files that are fetched only where they are read, there only once, and in few round trips.

Extents are byte ranges, as rows of (start, end). Several requests wait at once, within a bounded memory.
"""

import io
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from windatlas.core.arrays import Array, ceil_div, spans
from windatlas.sources.formats.contents import Reader
from windatlas.storage.concurrency import Allowance
from windatlas.storage.location import Location

Item = TypeVar("Item")

Result = TypeVar("Result")

CONNECTIONS = 32

CHUNK_MEMORY = Allowance(128 * 2**20)  # of stores, packed and unpacked

_REQUESTS = ThreadPoolExecutor(CONNECTIONS, thread_name_prefix="windatlas-request")

BLOCK = 64 * 1024

SMALL_FILE_BYTES = 2 * 2**20  # these come sooner than the answer to a second request

REQUEST_BYTES = 2 * 2**20  # more than that comes sooner over two connections

CACHE_BYTES = 32 * 2**20

_BATCH_BYTES = 24 * 2**20

_MAX_BLOCKS_AHEAD = 128

_MAX_DRY_RUNS = 12


def c_strides(shape: Sequence[int], item_bytes: int) -> list[int]:
    """Give the bytes from one index to the next on each axis of an array in C order."""
    return [item_bytes * int(np.prod(shape[axis + 1 :])) for axis in range(len(shape))]


def extents_of(indices: Sequence[Array], strides: Sequence[int], item_bytes: int, gap: int) -> Array:
    """Find the extents that hold the values at `indices`, counted from the array's first value.

    An extent runs on across gaps of less than `gap` bytes.
    """
    first, length, outer = 0, item_bytes, list(zip(indices, strides, strict=True))
    while outer:
        along, stride = outer[-1]
        if np.diff(along).max(initial=0) * stride - length >= gap:
            break
        first += int(along[0]) * stride
        length += int(along[-1] - along[0]) * stride
        outer.pop()
    starts = np.array([first], np.int64)
    for along, stride in outer:
        starts = np.add.outer(starts, along.astype(np.int64) * stride).ravel()
    return np.column_stack([starts, starts + length])


def merge_extents(extents: Array, gap: int) -> Array:
    """Sort extents, and merge those that overlap or have no more than `gap` bytes between them."""
    if not len(extents):
        return extents
    starts, ends = extents[np.argsort(extents[:, 0], kind="stable")].T
    ends = np.maximum.accumulate(ends)
    parted = starts[1:] - ends[:-1] > gap
    return np.column_stack([starts[np.append(True, parted)], ends[np.append(parted, True)]])


def blocks_of(extents: Array, block_bytes: int) -> Array:
    """List the numbers of the blocks that the extents touch, in ascending order."""
    runs = merge_extents(np.column_stack([extents[:, 0] // block_bytes, (extents[:, 1] - 1) // block_bytes + 1]), gap=0)
    return np.concatenate([np.empty(0, np.int64), *(np.arange(first, stop) for first, stop in runs)])


def is_concurrent(location: Location) -> bool:
    """Tell whether concurrent requests pay, as they do with buckets and web servers.

    A disk gains nothing, and an archive or an FTP server is read one request at a time.
    """
    address = location.address
    return not (location.is_local or address.caches or address.archive) and bool(location.fs.async_impl)


def map_requests(request: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Make requests over the connections that the whole process shares. `request` must not itself call this."""
    return list(_REQUESTS.map(request, items))


class RemoteFile(io.RawIOBase):
    """A remote file with a cache of blocks, which fetches together what it is told will be read.

    Untold, it reads ahead only while small reads follow each other through the file. fsspec's caches either read
    megabytes past every large chunk, or pay a request for every small one.
    """

    def __init__(self, location: Location, size: int) -> None:
        self._location, self.size, self._position = location, size, 0
        self._blocks: OrderedDict[int, bytes] = OrderedDict()
        self._blocks_lock, self._dry_run = threading.Lock(), threading.local()
        self.position_lock = threading.Lock()  # for threads that share the position
        self._read: set[int] = set()
        self._fetched_to, self._ahead = -1, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self.size}[whence]
        return self._position

    def rewind(self) -> None:
        """Go back to the start and forget which blocks were read, but keep the cache."""
        self._position, self._read = 0, set()

    def close(self) -> None:
        self._blocks.clear()
        super().close()

    def blocks_read(self) -> tuple[int, ...]:
        """List the blocks that have been read since the last `rewind`."""
        return tuple(sorted(self._read))

    @property
    def is_complete(self) -> bool:
        """Whether the whole file is in the cache."""
        return len(self._blocks) == self._block_count

    @property
    def _block_count(self) -> int:
        return ceil_div(self.size, BLOCK)

    def readinto(self, buffer: Any) -> int:
        start, end = self._position, min(self._position + len(buffer), self.size)
        if end <= start:
            return 0
        needed = range(start // BLOCK, (end - 1) // BLOCK + 1)
        blocks = self._cached(needed)
        if missing := [block for block in needed if block not in blocks]:
            if (lacking := getattr(self._dry_run, "lacking", None)) is not None:
                lacking.update(missing)
                raise OSError("not fetched yet")
            blocks |= self._download([*missing, *self._read_ahead(missing, small=end - start < BLOCK // 2)])
        data = b"".join(blocks[block] for block in needed)
        memoryview(buffer)[: end - start] = memoryview(data)[start % BLOCK : start % BLOCK + end - start]
        self._read.update(needed)
        self._position = end
        return end - start

    def fetch_start(self, others: Iterable[int]) -> None:
        """Fetch the first block together with `others`, or all of a small file."""
        self.fetch(range(self._block_count) if self.size <= SMALL_FILE_BYTES else {0, *others})

    def fetch(self, blocks: Iterable[int]) -> None:
        """Fetch blocks together, ahead of their being read."""
        wanted = [block for block in sorted(blocks) if block < self._block_count][: CACHE_BYTES // BLOCK]
        cached = self._cached(wanted)
        self._download([block for block in wanted if block not in cached])

    def prefetch_for(self, actions: Sequence[Callable[[], object]]) -> None:
        """Fetch what the `actions` read, for a library that says so only by reading, one piece after another.

        Each is tried on the cache, and fails where that ends. What they lacked is fetched together, and they are tried
        again. Their results and errors are ignored.
        """
        for _ in range(_MAX_DRY_RUNS):
            lacks = [(action, self._missing_for(action)) for action in actions]
            actions = [action for action, lacking in lacks if lacking]
            if not actions:
                return
            self.fetch({block for _, lacking in lacks for block in lacking})

    def _missing_for(self, action: Callable[[], object]) -> set[int]:
        """Run an action on the cache alone, and return the blocks that it asked for in vain."""
        lacking: set[int] = set()
        self._dry_run.lacking = lacking
        try:
            with suppress(Exception):
                action()
        finally:
            self._dry_run.lacking = None
        return lacking

    def _cached(self, numbers: Iterable[int]) -> dict[int, bytes]:
        """Give those of the blocks that are in the cache, and mark them as recently used."""
        with self._blocks_lock:
            cached = {number: self._blocks[number] for number in numbers if number in self._blocks}
            for number in cached:
                self._blocks.move_to_end(number)
        return cached

    def _read_ahead(self, missing: Sequence[int], small: bool) -> range:
        """Choose the blocks to fetch beyond the missing ones. Their number doubles while small reads follow on."""
        follows_on = small and missing[0] == self._fetched_to
        self._ahead = min(2 * self._ahead + 1, _MAX_BLOCKS_AHEAD) if follows_on else 0
        first = stop = missing[-1] + 1
        while stop < min(first + self._ahead, self._block_count) and stop not in self._blocks:
            stop += 1
        self._fetched_to = stop
        return range(first, stop)

    def _download(self, numbers: Sequence[int]) -> dict[int, bytes]:
        """Fetch blocks into the cache, with one request for each run of neighbours."""
        runs = merge_extents(np.add.outer(np.array(numbers, np.int64), [0, 1]), gap=0).tolist()
        parts = [
            range(first + span.start, first + span.stop)
            for first, stop in runs
            for span in spans(stop - first, REQUEST_BYTES // BLOCK)
        ]
        is_overlapped = len(parts) > 1 and is_concurrent(self._location)
        answers = map_requests(self._request, parts) if is_overlapped else map(self._request, parts)
        blocks = {number: data for answer in answers for number, data in answer.items()}
        with self._blocks_lock:
            self._blocks.update(blocks)
            while len(self._blocks) > CACHE_BYTES // BLOCK:
                self._blocks.popitem(last=False)
        return blocks

    def _request(self, blocks: range) -> dict[int, bytes]:
        start, end = blocks.start * BLOCK, min(blocks.stop * BLOCK, self.size)
        data = self._location.read(start, end)
        if len(data) != end - start:
            raise OSError("the server sent another length than was asked for")
        return {block: data[block * BLOCK - start : (block + 1) * BLOCK - start] for block in blocks}


def reader_of_extents(read: Reader, file: object, extents: Callable[[Sequence[Array]], Array]) -> Reader:
    """Wrap a reader so that the `extents` which it needs of a remote file are fetched together."""
    if not isinstance(file, RemoteFile):
        return read
    return reader_in_batches(
        read,
        file,
        fetch=lambda indices: file.fetch(blocks_of(extents(indices), BLOCK).tolist()),
        size=lambda indices: len(blocks_of(extents(indices), BLOCK)) * BLOCK,
    )


def reader_in_batches(
    read: Reader,
    file: RemoteFile,
    fetch: Callable[[Sequence[Array]], None],
    size: Callable[[Sequence[Array]], int],
    chunks: Sequence[int] | None = None,
) -> Reader:
    """Wrap a reader to `fetch` before it reads, in halves while the `size` in bytes would overflow the cache."""

    def read_batch(indices: Sequence[Array]) -> Array:
        if (whole := size(indices)) > _BATCH_BYTES:
            for axis, along in enumerate(indices):
                cuts = np.flatnonzero(np.diff(along // (chunks[axis] if chunks else 1))) + 1
                if cuts.size:
                    halves = [
                        [*indices[:axis], half, *indices[axis + 1 :]]
                        for half in np.split(along, [cuts[len(cuts) // 2]])
                    ]
                    if size(halves[0]) < whole:  # a GRIB message does not shrink with the area
                        return np.concatenate([read_batch(half) for half in halves], axis)
        fetch(indices)
        with file.position_lock:
            return read(indices)

    return lambda indices: read_batch(indices) if all(map(len, indices)) else read(indices)
