"""The product's own build with the tasks swapped for waits. It is a process of its own, so its memory is a client's."""

import heapq
import sys
import threading
import time
import warnings
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
import psutil
from distributed import Client

import windatlas
from benchmarks.measure import high_water_mark
from benchmarks.simulation import tasks as waiting
from windatlas.cluster.dask_executor import DaskExecutor
from windatlas.core.progress import Progress

WORKERS = 256


@dataclass
class Step:
    """Tasks that run side by side, with what the client does alone before them. All is in seconds."""

    alone: float
    names: dict[str, None] = field(default_factory=dict)
    durations: list[float] = field(default_factory=list)
    client: float = 0.0  # processor time while the tasks run
    scheduler: float = 0.0

    @property
    def parallel(self) -> float:
        """If every worker were busy all the time."""
        return sum(self.durations) / WORKERS

    @property
    def total(self) -> float:
        """Each task goes to the worker that is free first, but no faster than the client and the scheduler can go."""
        free_at = [0.0] * WORKERS
        for duration in self.durations:
            heapq.heapreplace(free_at, free_at[0] + duration)
        return self.alone + max(*free_at, self.client, self.scheduler)


class WaitingExecutor(DaskExecutor):
    """Batches that run at the same time are one step."""

    def __init__(self, client: Client, scheduler: psutil.Process) -> None:
        super().__init__(client, Progress())
        self._scheduler, self._running, self._lock = scheduler, 0, threading.Lock()
        self.steps, self.idle_since = list[Step](), time.perf_counter()

    def run(self, function: Any, shared: Any, tasks: Iterable[Any], count: int) -> Generator[Any, None, None]:
        with self._step() as step, closing(super().run(waiting.wait, (function, shared), tasks, count)) as outcomes:
            for name, outcome in outcomes:
                step.names[name.partition("/")[0]] = None
                step.durations.append(outcome.seconds)
                yield name, outcome.result

    @contextmanager
    def _step(self) -> Iterator[Step]:
        with self._lock:
            if not self._running:
                self.steps.append(Step(alone=time.perf_counter() - self.idle_since))
                self._started = self._processor_seconds()
            self._running += 1
        yield (step := self.steps[-1])
        with self._lock:
            self._running -= 1
            step.client, step.scheduler = self._processor_seconds() - self._started
            self.idle_since = time.perf_counter()

    def _processor_seconds(self) -> np.ndarray:
        return np.array([time.process_time(), sum(self._scheduler.cpu_times()[:2])])


def _report(steps: list[Step]) -> None:
    """A step's serial share is all of its time in which 256 workers could have done more."""
    print(f"  {'':20}{'tasks':>8}{'seconds':>9}{'client alone':>14}{'with tasks':>12}{'scheduler':>11}{'serial':>8}")
    rows = [(name, list(group)) for name, group in groupby(steps, lambda step: ", ".join(sorted(step.names)))]
    for name, group in [*rows, ("all (target 10 %)", steps)]:
        figures = [(len(s.durations), s.total, s.alone, s.client, s.scheduler, s.parallel) for s in group]
        tasks, total, alone, client, scheduler, parallel = np.sum(figures, axis=0)
        print(
            "  "
            f"{name:20}{tasks:8,.0f}{total:9.1f}{alone:14.1f}{client:12.1f}{scheduler:11.1f}{1 - parallel / total:8.1%}"
        )


def main(settings: str, address: str, scheduler_id: str, *flags: str) -> None:
    warnings.simplefilter("ignore")
    with Client(address, set_as_default=False) as client:
        executor = WaitingExecutor(client, psutil.Process(int(scheduler_id)))
        windatlas.build(settings, executor, overwrite="--overwrite" in flags)
        _report([*executor.steps, Step(time.perf_counter() - executor.idle_since, {"the end": None})])
    print(f"  client's memory: {high_water_mark(psutil.Process()) / 1e9:.2f} GB (target 2)")


if __name__ == "__main__":
    main(*sys.argv[1:])
