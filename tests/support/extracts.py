"""A build as far as its extract, for the tests of readers."""

import tempfile
import warnings

import numpy as np
import xarray as xr

from tests.support.executors import SerialExecutor
from windatlas import AtlasWarning
from windatlas.core.progress import Progress
from windatlas.core.timeaxis import TIME_UNITS
from windatlas.pipeline.checkpoints import Runner, Work
from windatlas.pipeline.compute.context import make_job
from windatlas.pipeline.extract import read
from windatlas.pipeline.planning.plan import make_plan
from windatlas.settings import load_settings


def extracted(source, **settings):
    """The source's wind at its own nodes, named and laid out as an atlas's series, but not rounded.

    `source` is an address or the whole [source] table. Errors and warnings are those of planning and extracting.
    """
    source = source if isinstance(source, dict) else {"url": source}
    with tempfile.TemporaryDirectory() as folder:
        plan = make_plan(load_settings({"name": "test", "output": folder, "source": source, **settings}))
        work = Work(plan.folder, "test")
        runner, outcomes = Runner(SerialExecutor(), work, Progress()), {}
        for role, record in plan.inputs.items():
            tasks = [(task.piece.key, task) for task in read.fetches(record.staging, record.planner)]
            receipts = runner.run("", role, read.fetch, record.staging, tasks, len(tasks))
            outcomes[role] = read.outcome(role, record.staging.staged, receipts)
        job, notes = make_job(plan, work, outcomes)
        for note in plan.notes + notes:
            warnings.warn(note, AtlasWarning, stacklevel=2)
        wind = job.inputs["source"]
        box, axis = wind.staged.box, wind.span.axis
        rows, columns = (index.ravel() for index in np.meshgrid(box.rows, box.columns, indexing="ij"))
        nodes = [wind.staged.read(work.folder, slot, wind.steps, rows, columns) for slot in range(len(plan.heights))]

    fields = np.stack(nodes).transpose(2, 3, 0, 1).reshape(-1, axis.count, len(nodes), *box.shape)
    variables = {"wind_speed": fields[0]}
    if job.layout.scope.has_direction:
        variables["wind_direction"] = np.degrees(np.arctan2(-fields[1], -fields[2])) % 360
    if job.layout.scope.has_density:
        variables["air_density"] = fields[-1]
    grid = wind.mesh.as_grid()
    north, east = grid.dimensions
    coordinates = {
        "time": ("time", axis.seconds, {"units": TIME_UNITS, "calendar": axis.calendar}),
        "height": list(plan.heights),
        north: wind.mesh.y[box.rows],
        east: wind.mesh.x[box.columns],
    }
    dataset = xr.Dataset({name: (tuple(coordinates), values) for name, values in variables.items()}, coordinates)
    return xr.decode_cf(dataset)
