"""The one even time axis that the stamps of a record's files are put on."""

import math

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, HOUR, TimeAxis, describe_step, iso
from windatlas.sources.cf.times import NO_STAMP, monthly_means_error

MAX_STEPS = 20_000_000  # 380 years of 10-minute values
_STEADY_RUN = 24  # this many equal intervals in a row are a time step, and not gaps


def even_axis(seconds: Array, calendar: str, origin: str) -> tuple[TimeAxis, list[str]]:
    """The axis for ascending, distinct stamps, and what a user should know about it.

    Where the step changes within the record, the longest step is kept throughout: otherwise the denser
    years would count for more, and show higher maxima.
    """
    if len(seconds) == 1:
        return TimeAxis(start=int(seconds[0]), step=HOUR, count=1, calendar=calendar), []
    _refuse_if_sparse(seconds, origin)
    intervals = np.diff(seconds)
    run_starts, run_steps = _steady_runs(seconds)
    steps = np.unique(run_steps).tolist()
    if steps:
        step = math.lcm(*steps)
        anchor = int(run_starts[run_steps.argmax()])
        misfits = run_starts[(run_starts - anchor) % run_steps != 0]
    else:
        step = int(np.gcd.reduce(intervals))
        anchor = int(seconds[0])
        is_too_fine = step < intervals.min() / 2
        misfits = seconds[1:][is_too_fine & (intervals % intervals.min() != 0)]
    if misfits.size:
        raise InputError(
            f"The time stamps in {origin} do not follow one regular time step: {iso(anchor, calendar)} does not fit "
            f"with {iso(misfits[0], calendar)}. Do not mix products in one record."
        )

    kept = seconds[(seconds - anchor) % step == 0]
    count = int(kept[-1] - kept[0]) // step + 1
    if count > MAX_STEPS:
        raise InputError(
            f"{origin} spans {count:,} steps of {describe_step(step)}; the limit is {MAX_STEPS:,}. Look for a wrong "
            "time stamp, or give fewer files."
        )
    notes = []
    if len(steps) > 1:
        notes.append(
            f"The time step of {origin} changes ({', '.join(map(describe_step, steps))}). A step of "
            f"{describe_step(step)} is used throughout, so that every year counts alike."
        )
    elif left_out := len(seconds) - len(kept):
        notes.append(
            f"{left_out} time stamps of {origin} do not fall on its time step of {describe_step(step)}, and are left "
            "out."
        )
    return TimeAxis(start=int(kept[0]), step=step, count=count, calendar=calendar), notes


def _refuse_if_sparse(seconds: Array, origin: str) -> None:
    # Monthly means may come by hour of the day: up to 24 stamps on one day of each month.
    days = np.unique(seconds // DAY)
    if len(days) > 1 and np.median(np.diff(days)) >= 27 and (len(days) > 2 or len(seconds) <= 48):
        raise monthly_means_error(origin)
    shortest = int(np.diff(seconds).min())
    if shortest > DAY:
        raise InputError(
            f"{origin} has a value every {describe_step(shortest)}, too few for a wind distribution. "
            "Download hourly or 6-hourly values."
        )


def _steady_runs(seconds: Array) -> tuple[Array, Array]:
    """The first stamp and the step of each long run of equal intervals."""
    intervals = np.diff(seconds)
    starts = np.flatnonzero(np.diff(intervals, prepend=0))
    lengths = np.diff(starts, append=len(intervals))
    starts = starts[(lengths >= _STEADY_RUN) & (intervals[starts] <= DAY)]
    return seconds[starts], intervals[starts]


def steps_on(axis: TimeAxis, seconds: Array) -> Array:
    """The step of each stamp, or -1 for one that is not on the axis."""
    since_start = np.where(seconds == NO_STAMP, axis.start - axis.step, seconds) - axis.start
    step, remainder = np.divmod(since_start, axis.step)
    return np.where((remainder == 0) & (step >= 0) & (step < axis.count), step, -1)
