"""Run tasks on a dask cluster."""

import asyncio
import socket
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import cycle, islice
from typing import Any

from distributed import Client, Future, KilledWorker, Worker, as_completed, get_worker
from distributed.protocol import pickle

from windatlas.cluster.executor import Executor, Result, Shared, Task, as_task_failure
from windatlas.core.errors import AtlasError, InputError
from windatlas.core.progress import Progress
from windatlas.core.version import __version__, worker_digest
from windatlas.core.wording import plural
from windatlas.storage import pacing
from windatlas.storage.concurrency import thread_map
from windatlas.storage.location import Location

_IN_FLIGHT, _IN_FLIGHT_BYTES = 4000, 100 * 2**20  # of the tasks known to the scheduler at a time
_BATCH = 100  # tasks in one message
_WORKER_WAIT_SECONDS = 1200
_NOTICES = "windatlas-notices"  # the topic of dask's events by which workers say that they wait


class Sealed:
    """A wrapper that stops dask from searching, hashing or logging a task's input, which may hold credentials.

    It travels as it was when sealed. A worker hands it to others while a task fills its cached properties, and
    dask waits for ever on a dependency that changed while it was being pickled.
    """

    def __init__(self, content: Any) -> None:
        self._pickled = pickle.dumps(content)

    def __getstate__(self) -> dict[str, bytes]:
        return {"_pickled": self._pickled}

    @cached_property
    def content(self) -> Any:
        return pickle.loads(self._pickled)

    @property
    def size(self) -> int:
        return len(self._pickled)


class DaskExecutor(Executor):
    """An executor on a dask client, which hands tasks to the scheduler as others end.

    `expected_workers` is the size of a cluster that may still be growing.
    """

    def __init__(self, client: Client, progress: Progress, expected_workers: int = 1) -> None:
        self._client, self._progress, self._expected_workers = client, progress, expected_workers
        self._notices = pacing.Notices(pacing.show)

    def run(
        self,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Iterable[tuple[str, Task]],
        count: int,
    ) -> Generator[tuple[str, Result], None, None]:
        self._show_notices()
        threads = self._client.nthreads()
        for_all = Sealed((function, shared, max(len(threads), self._expected_workers)))
        # A task, and not scattered data, so that it survives the loss of the workers that hold it.
        common = self._client.submit(_identity, for_all, key=f"prepare-{uuid.uuid4().hex}")
        waiting, flight = iter(tasks), _InFlight(least=2 * sum(threads.values()))
        # dask spreads only groups of over two tasks a thread. Fewer would queue on the worker that has `common`.
        workers = cycle(threads) if 0 < count <= flight.least else None
        finished = as_completed(loop=self._client.loop, with_results=True, raise_errors=False)

        def top_up() -> None:
            while flight.has_room and (
                sealed := [(name, Sealed((name, task))) for name, task in islice(waiting, _BATCH)]
            ):
                futures = self._submit(common, sealed, workers)
                for future, (name, task) in zip(futures, sealed, strict=True):
                    flight.add(future, name, task.size)
                finished.update(futures)

        try:
            top_up()
            for future, result in finished:
                _raise_if_failed(future, result)
                future.release()
                name = flight.remove(future)
                top_up()
                yield name, result
        finally:
            for future in (*flight.tasks, common):
                future.release()

    def thread_count(self) -> int:
        return max(sum(self._client.nthreads().values()), 1)

    def _show_notices(self) -> None:
        self._client.subscribe_topic(_NOTICES, self._show_notice)

    def _show_notice(self, event: tuple[float, str]) -> None:
        self._notices.tell(event[1])

    def _submit(
        self, common: "Future[Any]", tasks: list[tuple[str, Sealed]], workers: Iterator[str] | None
    ) -> "list[Future[Any]]":
        """Submit the tasks in one message, unless each goes to the next of `workers`."""
        keys = [f"{name.partition('/')[0]}-{uuid.uuid4().hex}" for name, _ in tasks]  # the dashboard groups by prefix
        if workers is None:
            return list(self._client.map(_perform, [common for _ in tasks], [task for _, task in tasks], key=keys))
        return [
            self._client.submit(_perform, common, task, key=key, workers=[worker], allow_other_workers=True)
            for key, (_, task), worker in zip(keys, tasks, workers, strict=False)
        ]

    def require_access(self, places: Sequence[Location]) -> None:
        self._wait_for_a_worker()
        self._show_notices()
        remedy = f"Install windatlas {__version__} on the scheduler and on every worker."
        workers = max(len(self._client.nthreads()), self._expected_workers)
        try:
            answers: dict[str, Any] = self._client.run(_look_at, Sealed(places), workers, on_error="return")
        except ImportError as error:
            raise InputError(f"The cluster cannot load windatlas ({error}). {remedy}") from error
        for worker, answer in answers.items():
            if isinstance(answer, OSError):  # lost since it was listed
                continue
            if isinstance(answer, Exception):
                raise InputError(f"The worker at {worker} cannot load windatlas ({answer}). {remedy}")
            version, digest, fault = answer
            if version != __version__:
                raise InputError(f"The worker at {worker} has windatlas {version}. {remedy}")
            if digest != worker_digest():
                raise InputError(
                    f"The worker at {worker} runs different code from this command, although both are windatlas "
                    f"{version}. Install both from the same commit, and restart the workers."
                )
            if fault:
                raise InputError(f"On the worker at {worker}: {fault}")
        self._progress.note(f"{plural(len(answers), 'worker')}. Dashboard: {self._client.dashboard_link}")

    def _wait_for_a_worker(self) -> None:
        if self._client.nthreads():
            return
        self._progress.note("Waiting for the cluster's first worker.")
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
        except TimeoutError:
            raise AtlasError(
                f"No worker joined the cluster in {_WORKER_WAIT_SECONDS // 60} minutes. Check its logs."
            ) from None


def _identity(value: Sealed) -> Sealed:
    return value


class _InFlight:
    """The tasks that the scheduler holds: enough for every thread, and beyond that within its memory."""

    def __init__(self, least: int) -> None:
        self.least, self._bytes = least, 0
        self.tasks: dict[Future[Any], tuple[str, int]] = {}  # the name and size of each

    @property
    def has_room(self) -> bool:
        return len(self.tasks) < self.least or (len(self.tasks) < _IN_FLIGHT and self._bytes < _IN_FLIGHT_BYTES)

    def add(self, future: "Future[Any]", name: str, size: int) -> None:
        self.tasks[future] = name, size
        self._bytes += size

    def remove(self, future: "Future[Any]") -> str:
        name, size = self.tasks.pop(future)
        self._bytes -= size
        return name


def _raise_if_failed(future: "Future[Any]", result: Any) -> None:
    if isinstance(result, AtlasError):
        raise result
    if future.status == "error":
        error = result[1]
    elif isinstance(result, BaseException):  # cancelled, as when the scheduler is lost
        error = result
    else:
        return
    if isinstance(error, KilledWorker):
        cause = "Workers died again and again on one task. Give each at least 2 GB of memory, and"
    else:
        cause = f"The cluster failed ({type(error).__name__}: {error}). Check it, and"
    raise AtlasError(f"{cause} run the same command again; finished work is kept.")


def _perform(common: Sealed, named_task: Sealed) -> Any:
    """Run one task on a worker. A failure is returned and not raised, so that only the client reports it."""
    function, shared, workers = common.content
    _keep_pace(get_worker(), workers)
    name, task = named_task.content
    try:
        return function(shared, task)
    except Exception as error:
        return as_task_failure(name, error)


def _keep_pace(worker: Worker, workers: int) -> None:
    pacing.join_workers(workers, partial(worker.log_event, _NOTICES))


async def _look_at(places: Sealed, workers: int, dask_worker: Worker) -> tuple[str, str, str | None]:
    """Return a worker's version, the digest of its code, and why it cannot see one of `places`, if so."""
    _keep_pace(dask_worker, workers)
    fault = None
    try:
        # In a thread, or a worker that waits for a busy server would be taken for dead.
        seen = await asyncio.to_thread(thread_map, Location.exists, places.content)
        if not all(seen):
            hidden = places.content[seen.index(False)]
            fault = (
                f"{hidden} cannot be seen from {socket.gethostname()}. Inputs and output must be in object storage "
                "or on a shared disk, and the workers need the same endpoint and credentials as this command."
            )
    except AtlasError as error:
        fault = str(error)
    return __version__, worker_digest(), fault
