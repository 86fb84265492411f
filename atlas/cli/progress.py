"""Progress on standard error: bars on a terminal, and plain lines elsewhere."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from windatlas.core.progress import Progress

_LINE_SECONDS = 10


def describe_seconds(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


class Lines(Progress):
    def note(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)

    @contextmanager
    def stage(self, title: str, total: int, done: int) -> Iterator[Callable[[], None]]:
        self.note(f"{title}: {done}/{total}" + " done in an earlier run" * bool(done))
        started = printed = time.monotonic()
        count = done

        def advance() -> None:
            nonlocal count, printed
            count, now = count + 1, time.monotonic()
            if count == total:
                self.note(f"{title}: {count}/{total} in {describe_seconds(now - started)}")
            elif now - printed >= _LINE_SECONDS:
                printed, left = now, (now - started) / (count - done) * (total - count)
                self.note(f"{title}: {count}/{total}, about {describe_seconds(left)} left")

        yield advance


class Bars(Lines):
    @contextmanager
    def stage(self, title: str, total: int, done: int) -> Iterator[Callable[[], None]]:
        from rich import progress
        from rich.console import Console

        columns = (
            progress.TextColumn("{task.description:<24}"),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(elapsed_when_finished=True),
        )
        with progress.Progress(*columns, console=Console(stderr=True), speed_estimate_period=600) as bars:
            task = bars.add_task(title, total=total, completed=done)
            yield lambda: bars.advance(task)


def for_this_terminal() -> Progress:
    return Bars() if sys.stderr.isatty() else Lines()
