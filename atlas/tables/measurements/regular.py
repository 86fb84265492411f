"""Rows in any order, with repeats and gaps, put on an even time axis."""

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, describe_step, iso
from windatlas.tables.measurements.normal_form import Losses

MAX_VALUES = 150_000_000
_JITTER = 0.1  # of a step
_MAX_STRAY_SHARE = 0.05


def _commonest(values: Array) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def find_step(seconds: Array, origin: str) -> int:
    gaps = np.diff(np.unique(seconds))
    if not gaps.size:
        raise InputError(f"{origin} has only one time, so its step is unknown. Give a longer record.")
    step = _commonest(np.round(gaps / 60).clip(1) * 60 if np.median(gaps) >= 55 else gaps)
    if step > DAY:
        raise InputError(f"{origin} has a value every {describe_step(step)}. Give daily or more frequent values.")
    return step


def on_even_axis(seconds: Array, values: pd.DataFrame, step: int, losses: Losses, origin: str) -> pd.DataFrame:
    """Rows of one time are merged. Where they disagree neither is believed, so their order does not matter."""
    phase = _commonest((np.round(seconds / 60) * 60 if step >= 60 else seconds) % step)
    exact = (seconds - phase) / step
    slots = np.round(exact).astype("int64")
    stray = np.abs(exact - slots) > _JITTER
    if stray.sum() > max(2, _MAX_STRAY_SHARE * len(stray)):
        raise InputError(
            f"{origin} mostly has a value every {describe_step(step)}, but {stray.sum():,} rows fall in between, the "
            f"first at {iso(seconds[stray].min())[:-1]}. Read the periods apart, or average them to one step."
        )
    losses.add_rows("between steps", int(stray.sum()))
    values = values.set_axis(slots)
    values = values[~stray] if stray.any() else values
    first, last = values.index.min(), values.index.max()
    if (last - first + 1) * max(values.shape[1], 10) > MAX_VALUES:
        raise InputError(
            f"{origin} runs from {iso(first * step + phase)[:10]} to {iso(last * step + phase)[:10]} in steps of "
            f"{describe_step(step)}, which passes the limit of {MAX_VALUES:,} values. Look for a wrong date, or "
            "give a shorter period."
        )
    if (repeated := values.index.duplicated(keep=False)).any():
        groups = values[repeated].groupby(level=0)
        lowest = groups.min()
        disputed = groups.max() - lowest > 1e-6
        conflicts = disputed.any(axis=1)
        if conflicts.sum() > max(12, _MAX_STRAY_SHARE * values.index.nunique()):
            raise InputError(
                f"{origin} gives different values for the same time {conflicts.sum():,} times, first for "
                f"{iso(conflicts.idxmax() * step + phase)[:-1]}. Give one site at a time, with the time of day."
            )
        losses.add_rows("duplicate", int((groups.count().max(axis=1) - 1).clip(lower=0)[~conflicts].sum()))
        losses.add_rows("conflicting duplicate", int(groups.size()[conflicts].sum()))
        values = pd.concat([values[~repeated], lowest.mask(disputed)])
    every = np.arange(first, last + 1)
    return values.reindex(every).set_axis(pd.DatetimeIndex((every * step + phase).astype("datetime64[s]"), name="time"))
