"""How a build tells what it is doing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Progress:
    """Tells nothing. Those that do are in `render/progress.py`."""

    def note(self, message: str) -> None:
        pass

    @contextmanager
    def stage(self, title: str, total: int, done: int) -> Iterator[Callable[[], None]]:
        """Gives a function to call for each finished task. `done` were finished by an earlier run."""
        yield lambda: None
