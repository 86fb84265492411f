"""How a build reports its progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Progress:
    """A reporter that shows nothing. Those that show something are in `render/progress.py`."""

    def note(self, message: str) -> None:
        """Tell the user something that is no warning."""
        pass

    @contextmanager
    def stage(self, title: str, total: int, done: int) -> Iterator[Callable[[], None]]:
        """Yield a function to call for each finished task. `done` of the `total` were finished by an earlier run."""
        yield lambda: None
