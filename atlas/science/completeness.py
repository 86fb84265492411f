"""Which months and years count, and how much.

`valid` (..., year, month) counts the steps that have a value, and `expected` (year, month) those of a whole month.
"""

import numpy as np

from windatlas.core.arrays import Array, ratio

COMPLETE_SHARE = 0.9


def years_starting_in(month: int, by_month: Array) -> Array:
    """(..., year, month) regrouped so that each year starts in `month` (1 to 12); the last ends in zeros."""
    flat = by_month.reshape(*by_month.shape[:-2], -1)
    shifted = np.zeros_like(flat)
    shifted[..., : flat.shape[-1] - month + 1] = flat[..., month - 1 :]
    return shifted.reshape(by_month.shape)


def complete_years(valid: Array, expected: Array, first_month: int = 1) -> Array:
    """(..., year): whether the year that starts in `first_month` has COMPLETE_SHARE of its steps."""
    steps = years_starting_in(first_month, valid).sum(axis=-1)
    return np.asarray(steps >= COMPLETE_SHARE * expected.sum(axis=-1))


def months_worth(valid: Array, expected: Array) -> Array:
    """(..., month): how many whole Januaries, Februaries and so on the valid steps add up to."""
    present = valid > 0  # February's length is the mean over the years that have some of it
    return np.nan_to_num(ratio(valid.sum(axis=-2) * present.sum(axis=-2), (expected * present).sum(axis=-2)))


def month_weights(valid: Array, expected: Array) -> Array:
    """(..., month): the weight of a step, such that no season counts twice.

    Whole years give ones. A calendar month with less than a month's worth of steps is not made to stand for
    a whole one, or a single hour could move the mean.
    """
    worth = np.maximum(months_worth(valid, expected), 1)
    return np.asarray(worth.max(axis=-1, keepdims=True) / worth)
