"""Progress on standard error: bars on a terminal, and plain lines elsewhere."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from windatlas.cli.printing import describe_seconds
from windatlas.core.progress import Progress

_SECONDS_BETWEEN_LINES = 10


class Lines(Progress):
    """For a log: a line when a stage starts and ends, and now and then in between."""

    def note(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)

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
    """For a terminal: a bar for each stage."""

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
