"""Real workers for the tests that look only at an atlas's Zarr stores."""

from tests.support.executors import QuickExecutor
from windatlas.cluster.dask_executor import DaskExecutor


def make_few_cogs(monkeypatch):
    """Have builds on dask make only the COGs that `QuickExecutor` makes."""
    run, few = DaskExecutor.run, QuickExecutor()._few

    def run_with_few(self, function, shared, tasks, count):
        tasks = ((name, few(task) if name.startswith("cogs/") else task) for name, task in tasks)
        return run(self, function, shared, tasks, count)

    monkeypatch.setattr(DaskExecutor, "run", run_with_few)
