"""Rows in any order, with repeats and gaps, put on an even time axis."""

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, describe_step, iso
from windatlas.tables.measurements.normal_form import Losses
from windatlas.tables.measurements.options import MAX_VALUES

_JITTER = 0.1  # of a step
_MAX_FAULTY_SHARE = 0.05


def _commonest(values: Array) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def find_step(seconds: Array, origin: str) -> int:
    """The commonest gap between stamps, in seconds. From a minute up it is whole minutes, since clocks jitter."""
    gaps = np.diff(np.unique(seconds[~np.isnan(seconds)]))
    if not gaps.size:
        raise InputError(f"{origin} has only one time stamp, so its time step is unknown. Give a longer record.")
    step = _commonest(np.round(gaps / 60).clip(1) * 60 if np.median(gaps) >= 55 else gaps)
    if step > DAY:
        raise InputError(f"{origin} has a value every {describe_step(step)}. Give daily or more frequent values.")
    return step


def on_even_axis(seconds: Array, rows: pd.DataFrame, step: int, losses: Losses, origin: str) -> pd.DataFrame:
    """One row for every step from the first time to the last, NaN in the gaps. Rows without a time are left out."""
    timed = ~np.isnan(seconds)
    phase = _commonest((np.round(seconds[timed] / 60) * 60 if step >= 60 else seconds[timed]) % step)
    in_steps = (seconds - phase) / step
    nearest = np.round(in_steps) * step + phase
    stray = np.abs(in_steps - np.round(in_steps)) > _JITTER
    if stray.sum() > max(2, _MAX_FAULTY_SHARE * timed.sum()):
        raise InputError(
            f"{origin} mostly has a value every {describe_step(step)}, but {stray.sum():,} rows fall in between, the "
            f"first at {iso(seconds[stray].min())[:-1]}. Read each period on its own, or average them to the same time "
            "step."
        )
    losses.add_rows("between steps", stray.sum())
    kept = timed & ~stray
    if not kept.all():  # spares a copy of a long record
        rows = rows[kept]
    rows = rows.set_axis(nearest[kept].astype("int64"))
    first, last = rows.index.min(), rows.index.max()
    if ((last - first) // step + 1) * max(rows.shape[1], 10) > MAX_VALUES:
        raise InputError(
            f"{origin} runs from {iso(first)[:10]} to {iso(last)[:10]} in steps of {describe_step(step)}, which "
            f"exceeds the limit of {MAX_VALUES:,} values. Look for a wrong date, or give a shorter period."
        )
    axis = np.arange(first, last + step, step)
    rows = _merge_repeats(rows, losses, origin).reindex(axis)
    return rows.set_axis(pd.DatetimeIndex(axis.astype("datetime64[s]"), name="time"))


def _merge_repeats(rows: pd.DataFrame, losses: Losses, origin: str) -> pd.DataFrame:
    """Rows of one time become one. Where they disagree neither is believed, so their order does not matter."""
    repeated = rows.index.duplicated(keep=False)
    if not repeated.any():
        return rows
    by_time = rows[repeated].groupby(level=0)
    lowest = by_time.min()
    disputed = by_time.max() - lowest > 1e-6
    conflicts = disputed.any(axis=1)
    times = rows.index.nunique()
    if conflicts.sum() == times or conflicts.sum() > max(12, _MAX_FAULTY_SHARE * times):
        raise InputError(
            f"{origin} gives different values for the same time {conflicts.sum():,} times, first for "
            f"{iso(conflicts.idxmax())[:-1]}. Give one site at a time. If a column holds the time of day or the "
            'height, say so in a --mapping file: add it to `time`, or give it is = "height".'
        )
    # Rows that fill different columns complement each other, and are no duplicates.
    copies = (by_time.count().max(axis=1) - 1).clip(lower=0)
    losses.add_rows("duplicate", copies[~conflicts].sum())
    losses.add_rows("conflicting duplicate", by_time.size()[conflicts].sum())
    return pd.concat([rows[~repeated], lowest.mask(disputed)])
