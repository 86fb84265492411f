"""Array helpers that belong to no one subject."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[Any]


def ratio(numerator: Any, denominator: Any) -> Array:
    """Divide, giving NaN and no warning where the denominator is zero."""
    return np.asarray(numerator / np.where(denominator == 0, np.nan, denominator))


def spans(count: int, size: int) -> Iterator[range]:
    """Cut range(count) into pieces of `size`; the last may be shorter."""
    return (range(start, min(start + size, count)) for start in range(0, count, size))


def as_slice(span: range, origin: int = 0) -> slice:
    """Give the slice at which `span` lies in an array whose first element has the number `origin`."""
    return slice(span.start - origin, span.stop - origin)


def overlap(first: range, second: range) -> range:
    """Give the numbers that two ranges share."""
    return range(max(first.start, second.start), min(first.stop, second.stop))


def ceil_div(numerator: int, denominator: int) -> int:
    """Divide whole numbers, rounding up."""
    return -(-numerator // denominator)
