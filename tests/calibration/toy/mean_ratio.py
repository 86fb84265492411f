"""A whole calibration method: scale each cell so that its mean is the reference's."""

from typing import NamedTuple

import numpy as np

from windatlas.calibration.calibrator import Calibrator
from windatlas.layers import Layer
from windatlas.science import kernels
from windatlas.sources.quantities.recipe import InputSpec

LAYERS = [
    Layer(
        name="mean_ratio",
        title="Ratio of the means",
        units="1",
        method="The reference's mean over the source's.",
        compute=lambda fit, _: fit.scale[:, 0],
        made_from="calibration",
    )
]


class Ratio(NamedTuple):
    scale: np.ndarray
    exponent: np.ndarray
    spread: None = None


class Method(Calibrator):
    lineage = "scaled to a reference's mean"
    layers = LAYERS

    def __init__(self, step_counts):
        self.step_counts = step_counts

    @classmethod
    def inputs(cls, settings):
        return [InputSpec(role="reference", settings=settings.reference, quantity="wind", period=None, calibrates=True)]

    @classmethod
    def plan(cls, settings, inputs):
        return cls({})

    def prepare(self, extracts):
        return Method({role: extract.axis.count for role, extract in extracts.items()}), ["Only the mean is corrected."]

    def fit(self, tile, height):
        means = {}
        for role, nodes in tile.nodes.items():
            values = nodes.at_steps(height, np.arange(self.step_counts[role]))
            speed, _ = kernels.interpolate(values, nodes.stencil.corners, nodes.stencil.weights, 1)
            means[role] = speed.mean(axis=1, keepdims=True, dtype=float)
        return Ratio(means["reference"] / means["source"], np.ones_like(means["source"]))
