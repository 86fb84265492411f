"""An executor without a cluster, for the tests that are not about clusters."""

import pickle

from windatlas.cluster.executor import Executor, as_task_failure


def _sent(value):
    return pickle.loads(pickle.dumps(value))


class SerialExecutor(Executor):
    """Runs each task in this process. Arguments and results are pickled, as on their way to and from a worker."""

    def run(self, function, shared, tasks, count):
        function, shared = _sent((function, shared))
        for name, task in tasks:
            try:
                result = function(shared, _sent(task))
            except Exception as error:
                raise as_task_failure(name, error) from None
            yield name, _sent(result)

    def require_access(self, places):
        assert all(place.exists() for place in places)


class QuickExecutor(SerialExecutor):
    """Makes only a few layers' COGs. All of them take over half of a small build."""

    LAYERS = ("mean_wind_speed", "coverage", "weibull_scale", "distance_to_coast", "land")

    def run(self, function, shared, tasks, count):
        tasks = ((name, self._few(task) if name.startswith("cogs/") else task) for name, task in tasks)
        return super().run(function, shared, tasks, count)

    def _few(self, bundle):
        return {key: [raster for raster in rasters if raster.layer in self.LAYERS] for key, rasters in bundle.items()}
