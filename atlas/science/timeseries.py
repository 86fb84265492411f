"""Operations along an evenly spaced time axis: resampling, pairing, spikes, spells and weather windows.

Times are in seconds. A spell is an unbroken run of steps that meet a condition, such as a calm or a storm. A weather
window is a spell in which work at sea is possible for long enough.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.core.timeaxis import TimeAxis
from windatlas.science.directions import components, direction_of
from windatlas.science.energy import HOURS_A_YEAR

LEAST_COVER = 0.8  # five of an hour's six 10-minute values

IMPOSSIBLE_SPEED = 120.0  # m/s
SUSPECT_SPEED = 50.0  # m/s


@dataclass(frozen=True, eq=False)
class Windows:
    """Spans of time to average a record over, which bring it to other time steps."""

    first: float  # the middle of the time for which the record's first value holds
    step: float  # of the record
    centres: Array  # of the windows
    width: float  # of a window

    def means(self, values: Array) -> Array:
        """Average `values` (step,) over each window, weighted by overlap.

        A window is NaN where valid values cover less than LEAST_COVER of it.
        """
        valid = np.isfinite(values)
        covered = self._sums(valid)
        enough = covered >= LEAST_COVER * self.width / self.step - 1e-9
        means = ratio(self._sums(np.where(valid, values, 0)), covered)
        # Differences of running sums carry rounding noise, which would move a value off a bin's edge.
        return np.where(enough, means.round(9), np.nan)

    def mean_directions(self, direction: Array) -> Array:
        """Average directions (step,) over each window as unit vectors, giving [0, 360) degrees."""
        eastward, northward = components(np.ones(1), direction)
        return direction_of(self.means(eastward), self.means(northward))

    def _sums(self, values: Array) -> Array:
        """Sum within each window, a value counting by the share of its step that lies inside."""
        edges_in_steps = (self.centres - self.first + np.array([[-0.5], [0.5]]) * self.width) / self.step + 0.5
        running_sum = np.concatenate([[0], np.cumsum(values, dtype=float)])
        at_start, at_end = np.interp(edges_in_steps, np.arange(len(running_sum)), running_sum)
        return np.asarray(at_end - at_start)


def concurrent_steps(source: TimeAxis, reference: TimeAxis) -> tuple[Array, Array, Array]:
    """Find the steps of a reference that stand for each instant of a source.

    Where the two share stamps, only those are paired. Where they share none, as with MERRA-2's half hours, the
    reference is interpolated linearly in time.

    Returns
    -------
    steps, weights
        The reference's steps and their weights, both (source step, term). Steps may lie off the reference's axis.
    usable
        Whether each of the source's steps has a counterpart.
    """
    before, rest = np.divmod(source.seconds - reference.start, reference.step)
    if (rest == 0).any():
        return before[:, None], np.ones((len(before), 1)), rest == 0
    # Interpolating smooths, so of a denser source only the steps next to the reference's are used.
    is_near = np.minimum(rest, reference.step - rest) < source.step
    weights = np.stack([reference.step - rest, rest], axis=1) / reference.step
    return np.stack([before, before + 1], axis=1), weights, is_near


def find_spikes(speed: Array, before: Array, after: Array) -> Array:
    """Mark the speeds in m/s that are impossible, or suspect and over twice those `before` and `after` them.

    ERA5 has a few such spurious winds, of up to 300 m/s for an hour or two at one place. A gap is no evidence.
    """
    stands_alone = (speed > 2 * before) & (speed > 2 * after)
    return np.asarray((speed > IMPOSSIBLE_SPEED) | ((speed > SUSPECT_SPEED) & stands_alone))


class Spells(NamedTuple):
    """How often and for how long a condition is met."""

    share: float  # of the valid time
    per_year: float
    mean_hours: float
    longest_hours: float
    longest_start: int | None  # a step


def runs(flags: Array) -> tuple[Array, Array]:
    """Find the first step and the length of each run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]


def spells(met: Array, valid: Array, step_hours: float, weights: Array | float = 1.0) -> Spells:
    """Summarise the spells in which a condition is met. A run of n steps lasts n * step_hours, and a gap ends it.

    Parameters
    ----------
    met, valid
        Whether each step (step,) meets the condition, and whether it has a value.
    step_hours
        The length of a step, in hours.
    weights
        The steps' weights, which keep a season from counting twice in the share and in the yearly number.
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


def in_window(workable: Array, step_hours: float, least_hours: float) -> Array:
    """Mark the steps in an unbroken run of n `workable` steps, with n * step_hours at least `least_hours`."""
    _, lengths = runs(workable)
    inside = np.zeros_like(workable)
    inside[workable] = np.repeat(lengths * step_hours >= least_hours - 1e-9, lengths)
    return inside
