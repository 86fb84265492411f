"""A build as far as its extract, for the tests of readers."""

import tempfile
import warnings

import numpy as np
import xarray as xr

from tests.support.executors import SerialExecutor
from windatlas import AtlasWarning
from windatlas.core.progress import Progress
from windatlas.core.timeaxis import TIME_UNITS
from windatlas.pipeline.checkpoints import Work
from windatlas.pipeline.context import select_layers
from windatlas.pipeline.extract import extract
from windatlas.pipeline.plan import make_plan
from windatlas.pipeline.runner import Runner
from windatlas.settings import load_settings


def extracted(source, **settings):
    """The source's wind at its own nodes, named and laid out as an atlas's series, but not rounded.

    `source` is an address or the whole [source] table. Errors and warnings are those of planning and extracting.
    """
    source = source if isinstance(source, dict) else {"url": source}
    with tempfile.TemporaryDirectory() as folder:
        plan = make_plan(load_settings({"name": "test", "output": folder, "source": source, **settings}))
        work = Work(plan.folder, "test")
        extracts, of_inputs = extract(Runner(SerialExecutor(), work, Progress()), plan.extractions.values())
        context, of_layers = select_layers(plan, work, extracts)
        for note in plan.notes + of_inputs + of_layers:
            warnings.warn(note, AtlasWarning, stacklevel=2)
        wind = extracts["source"]
        box, axis, heights = wind.pieces.box, wind.axis, plan.heights
        nodes = [wind.pieces.read_box(wind.folder, slot, wind.steps, box) for slot in range(len(heights))]

    fields = np.stack(nodes).transpose(3, 4, 0, 1, 2)  # (field, step, height, row, column)
    variables = {"wind_speed": fields[0]}
    if context.scope.has_direction:
        variables["wind_direction"] = np.degrees(np.arctan2(-fields[1], -fields[2])) % 360
    if context.scope.has_density:
        variables["air_density"] = fields[-1]
    grid = wind.mesh.as_grid()
    north, east = grid.dimensions
    coordinates = {
        "time": ("time", axis.seconds, {"units": TIME_UNITS, "calendar": axis.calendar}),
        "height": list(heights),
        north: wind.mesh.y[box.rows],
        east: wind.mesh.x[box.columns],
    }
    dataset = xr.Dataset({name: (tuple(coordinates), values) for name, values in variables.items()}, coordinates)
    return xr.decode_cf(dataset)
