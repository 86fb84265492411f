"""The instants that the source and the reference share."""

from dataclasses import dataclass, replace

import numpy as np

from windatlas.core.arrays import Array, ceil_div
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, TimeAxis
from windatlas.science.calibration import MIN_PAIRS
from windatlas.sources.record import Record


@dataclass(frozen=True)
class Pairing:
    """Pair i is the source's step `source_steps[i]`, and the weighted sum of the steps `indices[i]` of `axis`."""

    axis: TimeAxis  # the reference's steps that are needed
    source_steps: Array
    indices: Array
    weights: Array

    def keeping(self, kept: Array) -> "Pairing":
        return Pairing(self.axis, self.source_steps[kept], self.indices[kept], self.weights[kept])

    def resample(self, reference: Array) -> Array:
        """(..., pair) from (..., step)."""
        total = reference[..., self.indices[:, 0]] * self.weights[:, 0]
        for term in range(1, self.indices.shape[1]):
            total += reference[..., self.indices[:, term]] * self.weights[:, term]
        return np.ascontiguousarray(total)


def pair(source: Record, source_axis: TimeAxis, reference: Record, axis: TimeAxis) -> Pairing:
    """`source_axis` and `axis` are the records' axes within the periods that the settings give."""
    if source_axis.calendar != axis.calendar:
        raise InputError(
            f"The source has the calendar {source_axis.calendar} and the reference {axis.calendar}, so they share "
            "no weather to calibrate on. Use a reference that is driven by the source, or none."
        )
    if reference.mean_window and not source.mean_window:
        raise InputError(
            "The reference holds daily means, which cannot calibrate a source of instants. Use an hourly one."
        )

    offsets = source_axis.seconds - axis.start
    if source.mean_window:
        start = offsets + source.mean_window[0] - (reference.mean_window or (0, 0))[0]
        indices = -(-start // axis.step)[:, None] + np.arange(ceil_div(DAY, axis.step))
        weights, usable = np.full(indices.shape, 1 / indices.shape[1]), np.ones(len(offsets), bool)
    else:
        below, rest = np.divmod(offsets, axis.step)
        if (rest == 0).any():
            indices, weights, usable = below[:, None], np.ones((len(below), 1)), rest == 0
        else:
            # Interpolating smooths, so of a denser source only the steps next to the reference's are used.
            indices, weights = (
                np.stack([below, below + 1], axis=1),
                np.stack([axis.step - rest, rest], axis=1) / axis.step,
            )
            usable = np.minimum(rest, axis.step - rest) < source_axis.step
    usable &= (indices[:, 0] >= 0) & (indices[:, -1] < axis.count)
    pairing = Pairing(axis, np.arange(len(offsets)), indices, weights.astype(np.float32)).keeping(usable)
    require_enough(len(pairing.source_steps), source_axis, axis)

    first = int(pairing.indices[0, 0])
    stride = max(int(np.gcd.reduce(pairing.indices.ravel() - first)), 1)
    needed = axis.part(range(first, int(pairing.indices[-1, -1]) + 1, stride))
    return replace(pairing, axis=needed, indices=(pairing.indices - first) // stride)


def require_enough(pairs: int, source_axis: TimeAxis, axis: TimeAxis) -> None:
    if pairs < MIN_PAIRS:
        shared = f"have only {pairs} instants with values in common" if pairs else "do not overlap"
        raise InputError(
            f"The source ({source_axis}) and the reference ({axis}) {shared}; calibration needs {MIN_PAIRS}. "
            "Use a reference from within the source's period, best a whole year."
        )
