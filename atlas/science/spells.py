"""Spells: unbroken runs of steps that meet a condition, such as a calm or a storm."""

from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.science.energy import HOURS_A_YEAR


class Spells(NamedTuple):
    share: float  # of the valid time
    per_year: float
    mean_hours: float
    longest_hours: float
    longest_start: int | None  # a step


def runs(flags: Array) -> tuple[Array, Array]:
    """The first step and the length of each run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]


def spells(met: Array, valid: Array, step_hours: float, weights: Array | float = 1.0) -> Spells:
    """A run of n steps lasts n * step_hours, and a gap ends it.

    `weights` of the steps keep a season from counting twice in the share and in the yearly number.
    """
    met = met & valid
    weight = np.where(valid, weights, 0.0)
    starts, lengths = runs(met)
    share = float(ratio(weight[met].sum(), weight.sum()))
    per_year = float(ratio(weight[starts].sum() * HOURS_A_YEAR, weight.sum() * step_hours))
    if not starts.size:
        return Spells(share, per_year, mean_hours=np.nan, longest_hours=np.nan, longest_start=None)
    hours = lengths * step_hours
    longest = hours.argmax()
    return Spells(share, per_year, float(hours.mean()), float(hours[longest]), longest_start=int(starts[longest]))
