"""Tasks that share a worker, steps that run side by side, and listings on the workers."""

import threading
from itertools import count

import pytest

from tests.support.executors import SerialExecutor
from windatlas.core.errors import AccessError, AtlasError, InputError
from windatlas.core.progress import Progress
from windatlas.pipeline import runner
from windatlas.pipeline.checkpoints import Checkpoint, Receipt, Work
from windatlas.pipeline.runner import Batch, Runner, bundle_size
from windatlas.storage.location import Location
from windatlas.storage.writer import Entry

MB = 2**20
THREE_AT_ONCE = threading.Barrier(3, timeout=20)


def write_one_file(work, key):
    writer = work.writer()
    writer.write(key, b"values")
    return Checkpoint(Receipt(files=writer.entries))


def meet_two_others(_, number):
    THREE_AT_ONCE.wait()
    if number == 1:
        raise ZeroDivisionError("planted")
    return Checkpoint(Receipt())


def do_nothing(_, __):
    return Checkpoint(Receipt())


def batch(function, tasks, shared=None, size=3):
    keyed = ((f"tasks/{task}", task) for task in tasks)
    return Batch(
        title="",
        group="tasks",
        function=function,
        receipt_type=Receipt,
        shared=shared,
        tasks=keyed,
        count=size,
        task_bytes=MB,
    )


def runner_at(url):
    return Runner(SerialExecutor(), Work(Location.of(url), "0" * 16), Progress())


@pytest.mark.parametrize(
    ("tasks", "task_bytes", "threads", "size"),
    [(34, MB, 2, 17), (100, MB, 2, 25), (34, 128 * MB, 2, 3), (34, 2000 * MB, 2, 1), (34, MB, 256, 1), (0, 0, 2, 1)],
)
def test_bundles_fit_in_384_mb_and_leave_no_worker_idle(tasks, task_bytes, threads, size):
    assert bundle_size(tasks, task_bytes, threads) == size


def test_small_tasks_on_a_bucket_run_at_once_and_each_has_its_own_fate(s3):
    runner = runner_at(s3.bucket())
    with pytest.raises(AtlasError, match="Task tasks/1 failed: ZeroDivisionError") as failure:
        runner.run(batch(meet_two_others, range(3)))
    assert "in meet_two_others" in failure.value.__notes__[0]
    assert set(runner.work.checkpoint_sizes("tasks")) == {"tasks/0", "tasks/2"}


def test_no_checkpoint_vouches_for_an_upload_that_failed(s3):
    runner = runner_at(s3.bucket())
    s3.fail({"pattern": r"PUT /\w+/refused", "outcome": 403})
    with pytest.raises(AccessError):
        runner.run(batch(write_one_file, ["a", "b", "refused"], runner.work))
    assert set(runner.work.checkpoint_sizes("tasks")) == {"tasks/a", "tasks/b"}


def test_a_step_that_fails_ends_the_one_beside_it(tmp_path):
    def refuse():
        raise InputError("planted")

    runner = runner_at(tmp_path)
    endless = batch(do_nothing, count())
    with pytest.raises(InputError, match="planted"):
        runner.side_by_side([lambda: runner.run(endless), refuse])


class NotingExecutor(SerialExecutor):
    def __init__(self):
        self.names = []

    def run(self, *arguments):
        for name, result in super().run(*arguments):
            self.names.append(name)
            yield name, result


def test_only_a_large_folder_is_listed_by_the_workers(s3, monkeypatch):
    bucket, executor = Location(s3.bucket()), NotingExecutor()
    sizes = {"a": 1, "a/b": 2, "a/c [1]*/0/0": 3, "a/c [1]*/1/0": 0, "d/e": 4}
    bucket.write_many({f"top/{key}": bytes(size) for key, size in sizes.items()} | {"top2/a": b"", "top//a": b""})
    assert runner.shared_sizes_in(executor, bucket / "top") == sizes | {"/a": 0}
    assert executor.names == []

    monkeypatch.setattr(runner, "_FEW_FILES", 3)
    assert runner.shared_sizes_in(executor, bucket / "top") == sizes
    assert len(executor.names) == 3  # a task for each level


def _write(work, key):
    writer = work.writer()
    writer.write(key, b"12")
    return Checkpoint(Receipt(files=writer.entries))


def test_many_checkpoints_are_read_by_the_workers_and_only_lost_work_is_done_again(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "_RECEIPTS_A_TASK", 2)
    work, tasks = Work(Location.of(tmp_path), "0" * 16), [(f"jobs/{key}", key) for key in "abcde"]
    batch = runner.Batch(
        title="", group="jobs", function=_write, receipt_type=Receipt, shared=work, tasks=tasks, count=5
    )
    runner.Runner(SerialExecutor(), work, Progress()).run(batch)
    (tmp_path / "c").unlink()

    executor = NotingExecutor()
    receipts = runner.Runner(executor, work, Progress()).run(batch)
    assert [name.partition("/")[0] for name in executor.names[:-1]] == ["receipts"] * 3
    assert executor.names[-1] == "jobs/c"
    assert receipts == {name: Receipt(files={key: Entry.of([b"12"])}) for name, key in tasks}
