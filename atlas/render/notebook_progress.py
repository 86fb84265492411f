"""Progress as one display in a notebook, which is updated in place and needs no widgets."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import escape
from importlib import import_module
from typing import Any

from windatlas.core.errors import without_credentials
from windatlas.core.notebook import framed, sentence
from windatlas.core.progress import Progress
from windatlas.core.wording import describe_seconds

_SECONDS_BETWEEN_UPDATES = 0.25  # Jupyter drops the output of a kernel that sends too much


def in_notebook() -> bool:
    """Whether this is a Jupyter kernel, which has imported IPython before us. IPython in a terminal has no kernel."""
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
    """A row for each note and stage. Stages that run side by side call it from their own threads."""

    def __init__(self) -> None:
        self._rows: list[_Note | _Stage] = []
        self._display: Any = None
        self._shown_at, self._showing = 0.0, threading.Lock()

    def note(self, message: str) -> None:
        self._rows.append(_Note(without_credentials(message)))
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
