"""The instants that the source and the reference share."""

from dataclasses import dataclass, replace

import numpy as np

from windatlas.core.arrays import Array, ceil_div
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, TimeAxis
from windatlas.science.calibration import MIN_PAIRS
from windatlas.sources.quantities.recipe import Input


@dataclass(frozen=True)
class Pairing:
    """Pair i is the source's step `source_steps[i]`, and the weighted sum of the steps `reference_steps[i]`."""

    source_axis: TimeAxis
    reference_axis: TimeAxis
    source_steps: Array  # (pair,)
    reference_steps: Array  # (pair, term)
    weights: Array  # (pair, term)

    @property
    def months(self) -> Array:
        """(pair,), counted from January of the source's first year."""
        return self.source_axis.month_number(self.source_steps)

    def keeping(self, kept: Array) -> "Pairing":
        """Refuses if too few pairs are left to calibrate on."""
        if (count := int(kept.sum())) < MIN_PAIRS:
            shared = f"have only {count} instants with values in common" if count else "do not overlap"
            raise InputError(
                f"The source ({self.source_axis}) and the reference ({self.reference_axis}) {shared}, and calibration "
                f"needs {MIN_PAIRS}. Use a reference from within the source's period, ideally a whole year."
            )
        return replace(
            self,
            source_steps=self.source_steps[kept],
            reference_steps=self.reference_steps[kept],
            weights=self.weights[kept],
        )

    def with_values(self, source_axis: TimeAxis, source_present: Array, reference_present: Array) -> "Pairing":
        """The pairs at which both have values, counted on the part of the source's axis that is in use."""
        steps = self.source_steps - (source_axis.start - self.source_axis.start) // source_axis.step
        in_source = np.isin(steps, np.flatnonzero(source_present))
        in_reference = reference_present[self.reference_steps].all(axis=1)
        return replace(self, source_axis=source_axis, source_steps=steps).keeping(in_source & in_reference)

    def resample(self, reference: Array) -> Array:
        """(..., pair) from the reference's (..., step)."""
        total = reference[..., self.reference_steps[:, 0]] * self.weights[:, 0]
        for term in range(1, self.weights.shape[1]):
            total += reference[..., self.reference_steps[:, term]] * self.weights[:, term]
        return np.ascontiguousarray(total)


def pair(source: Input, reference: Input) -> Pairing:
    """The pairing's `reference_axis` holds only the steps that it needs."""
    if source.axis.calendar != reference.axis.calendar:
        raise InputError(
            f"The source has the calendar {source.axis.calendar} and the reference {reference.axis.calendar}, so they "
            "share no weather to calibrate on. Use a reference that is driven by the source, or none."
        )
    if reference.record.mean_window and not source.record.mean_window:
        raise InputError(
            "The reference holds daily means, which cannot calibrate a source of instantaneous values. Use an hourly "
            "reference."
        )
    steps, weights, usable = _terms(source, reference)
    usable &= (steps[:, 0] >= 0) & (steps[:, -1] < reference.axis.count)
    every_step = Pairing(source.axis, reference.axis, np.arange(len(steps)), steps, weights.astype(np.float32))
    pairing = every_step.keeping(usable)

    first, last = int(pairing.reference_steps[0, 0]), int(pairing.reference_steps[-1, -1])
    stride = max(int(np.gcd.reduce(pairing.reference_steps.ravel() - first)), 1)
    return replace(
        pairing,
        reference_axis=reference.axis.part(range(first, last + 1, stride)),
        reference_steps=(pairing.reference_steps - first) // stride,
    )


def _terms(source: Input, reference: Input) -> tuple[Array, Array, Array]:
    """For each of the source's steps: the reference's steps that stand for it, their weights, and whether they do."""
    offsets, step = source.axis.seconds - reference.axis.start, reference.axis.step
    if source.record.mean_window:
        day_starts = offsets + source.record.mean_window[0] - (reference.record.mean_window or (0, 0))[0]
        steps = np.ceil(day_starts / step).astype(int)[:, None] + np.arange(ceil_div(DAY, step))
        return steps, np.full(steps.shape, 1 / steps.shape[1]), np.ones(len(steps), bool)
    before, rest = np.divmod(offsets, step)
    if (rest == 0).any():
        return before[:, None], np.ones((len(before), 1)), rest == 0
    # Interpolating smooths, so of a denser source only the steps next to the reference's are used.
    is_near = np.minimum(rest, step - rest) < source.axis.step
    return np.stack([before, before + 1], axis=1), np.stack([step - rest, rest], axis=1) / step, is_near
