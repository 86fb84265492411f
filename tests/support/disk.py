"""Watch what a build does to a local disk, and cut it short at a chosen file, all within this process."""

import re

import pytest

from windatlas.storage.location import Location


class Killed(BaseException):
    """Ends a build as SIGKILL would, in that no handler of errors sees it."""


class Disk:
    def __init__(self):
        self.log = []  # "write <path>", "move <target>" and "delete <path>", for those that were carried out
        self.restore()

    def restore(self):
        self._pattern, self._skip, self._error, self._is_dead = None, 0, None, False

    def fail(self, pattern, error=Killed, skip=0):
        """Raise `error` at the match of `pattern` after `skip` others. After `Killed`, nothing more is changed."""
        self._pattern, self._skip, self._error = pattern, skip, error

    def written(self, pattern):
        return {line.removeprefix("write ") for line in self.log if re.search(f"^write .*{pattern}", line)}

    def before(self, action, path):
        line = f"{action} {path}"
        if re.search("/(claim|_lock)/", line):  # a dead process's lease is void, but this process lives on
            return
        if self._is_dead:
            raise Killed
        if self._pattern and re.search(self._pattern, line):
            self._skip -= 1
            if self._skip < 0:
                self._is_dead = self._error is Killed
                raise self._error
        self.log.append(line)


@pytest.fixture
def disk(monkeypatch):
    disk, delete = Disk(), Location.delete
    move = Location.move_to

    def watched(write):
        def watched_write(file, *arguments):
            with file.explained("write"):
                disk.before("write", file)
            return write(file, *arguments)

        return watched_write

    def watched_move(file, target):
        with target.explained("write"):
            disk.before("move", target)
        move(file, target)

    def delete_one_by_one(folder, keys):
        for key in list(keys):
            with folder.explained("delete from"):
                disk.before("delete", folder / key)
            delete(folder, [key])

    for name in ("write", "replace", "upload"):
        monkeypatch.setattr(Location, name, watched(getattr(Location, name)))
    monkeypatch.setattr(Location, "delete", delete_one_by_one)
    monkeypatch.setattr(Location, "move_to", watched_move)
    return disk
