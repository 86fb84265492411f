"""The product's own build with the tasks swapped for waits. It is a process of its own, so its memory is a client's."""

import heapq
import sys
import time
import warnings
from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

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

    name: str
    alone: float
    client: float = 0.0  # processor time while the tasks run
    scheduler: float = 0.0
    durations: list[float] = field(default_factory=list)

    @property
    def on_workers(self) -> float:
        """Each task goes to the worker that is free first."""
        free_at = [0.0] * WORKERS
        for duration in self.durations:
            heapq.heapreplace(free_at, free_at[0] + duration)
        return max(free_at)

    @property
    def serial(self) -> float:
        """The client alone, and as long as the workers would wait for it or for the scheduler."""
        return self.alone + max(max(self.client, self.scheduler) - self.on_workers, 0)


class WaitingExecutor(DaskExecutor):
    def __init__(self, client: Client, scheduler: psutil.Process) -> None:
        super().__init__(client, Progress())
        self._scheduler, self.steps, self.idle_since = scheduler, list[Step](), time.perf_counter()

    def run(
        self, function: Any, shared: Any, tasks: Iterable[tuple[str, Any]], count: int
    ) -> Generator[Any, None, None]:
        step = Step("", alone=time.perf_counter() - self.idle_since)
        client, scheduler = time.process_time(), sum(self._scheduler.cpu_times()[:2])
        with closing(super().run(waiting.wait, (function, shared), tasks, count)) as outcomes:
            for name, outcome in outcomes:
                step.name = name.partition("/")[0]
                step.durations.append(outcome.seconds)
                yield name, outcome.result
        step.client, step.scheduler = time.process_time() - client, sum(self._scheduler.cpu_times()[:2]) - scheduler
        self.steps.append(step)
        self.idle_since = time.perf_counter()


def _report(steps: list[Step]) -> None:
    print(
        f"  {'Step':20}{'tasks':>8}{'workers':>9}{'client alone':>14}{'with tasks':>12}{'scheduler':>11}{'serial':>8}"
    )
    for step in steps:
        print(
            f"  {step.name:20}{len(step.durations):8,}{step.on_workers:7.1f} s{step.alone:12.1f} s{step.client:10.1f} s"
            f"{step.scheduler:9.1f} s{step.serial / (step.serial + step.on_workers):8.0%}"
        )
    serial = sum(step.serial for step in steps)
    total = serial + sum(step.on_workers for step in steps)
    print(f"  {serial:.0f} s of {total:.0f} s are serial: {serial / total:.1%} (target 10 %)")


def main(settings: str, address: str, scheduler_id: str, *flags: str) -> None:
    warnings.simplefilter("ignore")
    with Client(address, set_as_default=False) as client:
        executor = WaitingExecutor(client, psutil.Process(int(scheduler_id)))
        windatlas.build(settings, executor, overwrite="--overwrite" in flags)
        _report([*executor.steps, Step("publishing", alone=time.perf_counter() - executor.idle_since)])
    print(f"  client's memory: {high_water_mark(psutil.Process()) / 1e9:.2f} GB (target 2)")


if __name__ == "__main__":
    main(*sys.argv[1:])
