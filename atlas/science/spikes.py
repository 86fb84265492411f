"""ERA5 has a few spurious winds: an hour or two at one place, of up to 300 m/s."""

import numpy as np

from windatlas.core.arrays import Array

IMPOSSIBLE_SPEED = 120.0  # m/s
SUSPECT_SPEED = 50.0


def find_spikes(speed: Array, before: Array, after: Array) -> Array:
    """Where a speed is impossible, or suspect and over twice both neighbouring steps. A gap is no evidence."""
    stands_alone = (speed > 2 * before) & (speed > 2 * after)
    return np.asarray((speed > IMPOSSIBLE_SPEED) | ((speed > SUSPECT_SPEED) & stands_alone))
