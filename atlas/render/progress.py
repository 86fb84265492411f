"""Progress as bars in a notebook or a terminal, and as plain lines elsewhere. Standard output is left alone."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from windatlas.core.progress import Progress
from windatlas.core.wording import describe_seconds
from windatlas.render.notebook_progress import NotebookBars, in_notebook

if TYPE_CHECKING:
    from rich import progress

_SECONDS_BETWEEN_LINES = 10


class Lines(Progress):
    """For a log: a line when a stage starts and ends, and now and then in between."""

    def note(self, message: str) -> None:
        print(f"{message}\n", end="", file=sys.stderr, flush=True)  # in one piece, as other stages may print too

    @contextmanager
    def stage(self, title: str, total: int, done: int) -> Iterator[Callable[[], None]]:
        self.note(f"{title}: {done}/{total} done in an earlier run" if done else f"{title}: 0/{total}")
        started = printed = time.monotonic()
        count = done

        def advance() -> None:
            nonlocal count, printed
            count += 1
            now = time.monotonic()
            if count == total:
                self.note(f"{title}: {count}/{total} in {describe_seconds(now - started)}")
            elif now - printed >= _SECONDS_BETWEEN_LINES:
                printed = now
                seconds_a_task = (now - started) / (count - done)
                left = seconds_a_task * (total - count)
                self.note(f"{title}: {count}/{total}, about {describe_seconds(left)} left")

        yield advance


class Bars(Lines):
    """For a terminal: a bar for each stage. Stages that run side by side share one display."""

    def __init__(self) -> None:
        self._bars: progress.Progress | None = None
        self._running, self._changing = 0, threading.Lock()

    @contextmanager
    def stage(self, title: str, total: int, done: int) -> Iterator[Callable[[], None]]:
        with self._changing:
            bars = self._bars = self._bars or _started_bars()
            task = bars.add_task(title, total=total, completed=done)
            self._running += 1
        try:
            yield lambda: bars.advance(task)
        finally:
            with self._changing:
                self._running -= 1
                if not self._running:
                    bars.stop()
                    self._bars = None


def _started_bars() -> "progress.Progress":
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description:<24}"),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
    )
    bars = progress.Progress(*columns, console=Console(stderr=True), speed_estimate_period=600, redirect_stdout=False)
    bars.start()
    return bars


def chosen_progress(wanted: bool | None) -> Progress:
    """With None, progress is shown only where somebody is watching: in a notebook or a terminal."""
    if wanted is not None and not wanted:
        return Progress()
    if in_notebook():
        return NotebookBars()
    if _stderr_is_terminal():
        return Bars()
    return Lines() if wanted else Progress()


def _stderr_is_terminal() -> bool:
    """A program may have no standard error, or a logger in its place."""
    return hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
