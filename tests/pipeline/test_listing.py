"""What the workers look up for the client of a large build."""

from tests.support.executors import SerialExecutor
from windatlas.core.progress import Progress
from windatlas.pipeline import runner
from windatlas.pipeline.checkpoints import Checkpoint, Receipt, Work
from windatlas.storage.location import Location
from windatlas.storage.writer import Entry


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
