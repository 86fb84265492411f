"""A whole layer with a sum and a dimension that no other has, and two dimensions of bands in its COG."""

import numpy as np

from windatlas.layers import declaration
from windatlas.layers.declaration import Dimension, Layer, Sum

THRESHOLDS = np.array([5.0, 15.0])


class WesterlySteps(Sum):
    def __init__(self, cell_count, scope):
        self.axis, self.counts = scope.wind.axis, np.zeros((cell_count, len(THRESHOLDS), 12))

    def add(self, cells, steps, speed, direction):
        in_month = self.axis.month_number(np.array(steps))[:, None] % 12 == np.arange(12)
        counted = (speed[:, None] > THRESHOLDS[:, None]) & (direction[:, None] > 180)
        self.counts[cells] += counted.astype(float) @ in_month


LAYERS = [
    Layer(
        name="westerly_steps",
        title="Steps with a westerly wind above a threshold",
        units="1",
        method="Counted in each calendar month.",
        compute=lambda steps, _: steps.counts,
        dimensions=(Dimension("threshold", lambda _: THRESHOLDS, {"long_name": "Threshold"}), declaration.MONTH),
        made_from=WesterlySteps,
    )
]
