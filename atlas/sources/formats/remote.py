"""A remote file that is fetched only where it is read, and there only once."""

import io
from collections import OrderedDict
from typing import Any

from windatlas.storage.location import Location

BLOCK = 64 * 1024
_MAX_BLOCKS_AHEAD = 128
_MAX_BLOCKS_KEPT = 1024


class RemoteFile(io.RawIOBase):
    """fsspec's caches either read megabytes past every large chunk, or pay a request for every small one.

    This reads ahead only while small reads follow each other through the file.
    """

    def __init__(self, location: Location, size: int) -> None:
        self._location, self.size, self._position = location, size, 0
        self._blocks: OrderedDict[int, bytes] = OrderedDict()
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

    def readinto(self, buffer: Any) -> int:
        start, end = self._position, min(self._position + len(buffer), self.size)
        if end <= start:
            return 0
        needed = range(start // BLOCK, (end - 1) // BLOCK + 1)
        if missing := [block for block in needed if block not in self._blocks]:
            self._fetch(missing[0], missing[-1] + 1, small=end - start < BLOCK // 2)
        data = b"".join(self._blocks[block] for block in needed)
        memoryview(buffer)[: end - start] = memoryview(data)[start % BLOCK : start % BLOCK + end - start]
        for block in needed:
            self._blocks.move_to_end(block)
        while len(self._blocks) > _MAX_BLOCKS_KEPT:
            self._blocks.popitem(last=False)
        self._position = end
        return end - start

    def _fetch(self, first: int, stop: int, small: bool) -> None:
        follows_on = small and first == self._fetched_to
        self._ahead = min(2 * self._ahead + 1, _MAX_BLOCKS_AHEAD) if follows_on else 0
        limit = stop + self._ahead
        while stop < limit and stop not in self._blocks:
            stop += 1
        end = min(stop * BLOCK, self.size)
        data = self._location.read(first * BLOCK, end)
        if len(data) != end - first * BLOCK:
            raise OSError("the server sent another length than was asked for")
        for offset in range(0, len(data), BLOCK):
            self._blocks[first + offset // BLOCK] = data[offset : offset + BLOCK]
        self._fetched_to = stop
