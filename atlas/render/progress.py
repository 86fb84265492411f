"""Progress as bars in a notebook or a terminal, and as plain lines elsewhere. Standard output is left alone."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import escape
from importlib import import_module
from typing import TYPE_CHECKING, Any

from windatlas.core.errors import without_credentials
from windatlas.core.notebook import framed, sentence
from windatlas.core.printable import printable, unfiltered
from windatlas.core.progress import Progress
from windatlas.core.wording import describe_seconds

if TYPE_CHECKING:
    from rich import progress


_SECONDS_BETWEEN_UPDATES = 0.25  # Jupyter drops the output of a kernel that sends too much
_SECONDS_BETWEEN_LINES = 10


def in_notebook() -> bool:
    """Tell whether this is a Jupyter kernel, which has imported IPython already.

    IPython in a terminal has no kernel.
    """
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@dataclass
class _Note:
    text: str

    @property
    def html(self) -> str:
        return sentence(self.text)


@dataclass
class _Stage:
    title: str
    total: int
    done_earlier: int
    done_here: int = 0
    started: float = field(default_factory=time.monotonic)
    seconds: float | None = None  # that it took, once it has ended

    @property
    def done(self) -> int:
        return self.done_earlier + self.done_here

    @property
    def status(self) -> str:
        count = f"{self.done}/{self.total}"
        if self.seconds is not None:
            return f"{count} in {describe_seconds(self.seconds)}" if self.done == self.total else f"{count}, stopped"
        if not self.done_here:
            return count
        seconds_a_task = (time.monotonic() - self.started) / self.done_here
        return f"{count}, about {describe_seconds(seconds_a_task * (self.total - self.done))} left"

    @property
    def text(self) -> str:
        return f"{self.title}: {self.status}"

    @property
    def html(self) -> str:
        return (
            f'<div><span style="display:inline-block;min-width:14em">{escape(self.title)}</span> '
            f'<progress value="{self.done}" max="{self.total}"></progress> {self.status}</div>'
        )


class NotebookBars(Progress):
    """One display in a notebook, which is updated in place and needs no widgets.

    It has a row for each note and stage. Stages that run side by side call it from their own threads.
    """

    def __init__(self) -> None:
        self._rows: list[_Note | _Stage] = []
        self._display: Any = None
        self._shown_at, self._showing = 0.0, threading.Lock()

    def note(self, message: str) -> None:
        self._rows.append(_Note(printable(without_credentials(message))))
        self._show()

    @contextmanager
    def stage(self, title: str, total: int, done: int) -> Iterator[Callable[[], None]]:
        stage = _Stage(title, total, done)
        self._rows.append(stage)
        self._show()

        def advance() -> None:
            stage.done_here += 1
            if time.monotonic() - self._shown_at >= _SECONDS_BETWEEN_UPDATES:
                self._show()

        try:
            yield advance
        finally:
            stage.seconds = time.monotonic() - stage.started
            self._show()

    def _show(self) -> None:
        with self._showing:
            formats = {
                "text/html": framed("".join(row.html for row in self._rows)),
                "text/plain": "\n".join(row.text for row in self._rows),
            }
            if self._display is None:
                self._display = import_module("IPython.display").display(formats, raw=True, display_id=True)
            else:
                self._display.update(formats, raw=True)
            self._shown_at = time.monotonic()


class Lines(Progress):
    """Progress for a log: a line when a stage starts and ends, and now and then in between."""

    def note(self, message: str) -> None:
        # It is printed in one piece, as other stages may print too.
        print(f"{printable(message)}\n", end="", file=sys.stderr, flush=True)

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
    """Progress for a terminal: a bar for each stage. Stages that run side by side share one display."""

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
    console = Console(file=unfiltered(sys.stderr))
    bars = progress.Progress(*columns, console=console, speed_estimate_period=600, redirect_stdout=False)
    bars.start()
    return bars


def chosen_progress(wanted: bool | None) -> Progress:
    """Choose how to show progress. With None it is shown only where somebody watches: in a notebook or a terminal."""
    if wanted is not None and not wanted:
        return Progress()
    if in_notebook():
        return NotebookBars()
    if _stderr_is_terminal():
        return Bars()
    return Lines() if wanted else Progress()


def _stderr_is_terminal() -> bool:
    """Tell whether standard error is a terminal. A program may have none, or a logger in its place."""
    return hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
