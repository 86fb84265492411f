"""How tasks reach the workers."""

import operator
import os
import pickle
import time

import pytest

from windatlas import InputError
from windatlas.cluster.dask_executor import DaskExecutor, Sealed
from windatlas.core.progress import Progress


def test_what_a_task_does_to_its_input_does_not_travel_on():
    sealed = pickle.loads(pickle.dumps(Sealed({"given": 1})))
    sealed.content["cached"] = 2
    assert pickle.loads(pickle.dumps(sealed)).content == {"given": 1}


def test_a_few_tasks_are_shared_among_the_workers(dask_client):
    def process_id(*_):
        time.sleep(0.05)
        return os.getpid()

    tasks = [(f"few/{number}", None) for number in range(4)]
    results = dict(DaskExecutor(dask_client, Progress()).run(process_id, None, tasks, len(tasks)))
    assert len(set(results.values())) == 2


def test_workers_with_other_code_are_refused(dask_client, monkeypatch):
    executor = DaskExecutor(dask_client, Progress())
    executor.require_access([])
    monkeypatch.setattr("windatlas.cluster.dask_executor.worker_digest", lambda: "another")
    with pytest.raises(InputError, match="runs different code from this command"):
        executor.require_access([])


def test_large_tasks_are_sent_only_as_others_end(dask_client, monkeypatch):
    monkeypatch.setattr("windatlas.cluster.dask_executor._BATCH", 2)
    monkeypatch.setattr("windatlas.cluster.dask_executor._IN_FLIGHT_BYTES", 55_000)
    tasks = iter([(f"large/{number}", bytes(10_000 + number)) for number in range(12)])
    results = DaskExecutor(dask_client, Progress()).run(lambda _, task: len(task), None, tasks, 12)
    first = next(results)
    unsent = operator.length_hint(tasks)
    assert dict([first, *results]) == {f"large/{number}": 10_000 + number for number in range(12)}
    assert unsent == 4  # six fill the room, and two follow the first that ends
