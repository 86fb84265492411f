"""What counts as a weather window. The command line reads the defaults here, so it imports nothing heavy."""

import math
from dataclasses import asdict, dataclass

from windatlas.core.errors import InputError
from windatlas.core.options import option


@dataclass(frozen=True)
class WindowLimits:
    """What counts as a weather window.

    Parameters
    ----------
    wave_limit
        The significant wave height to stay under, in m.
    wind_limit
        The wind speed to stay under, in m/s.
    window_hours
        The hours for which both must hold.

    Examples
    --------
    >>> WindowLimits(wave_limit=2.0, window_hours=24)
    WindowLimits(wave_limit=2.0, wind_limit=12.0, window_hours=24)
    """

    wave_limit: float = 1.5
    wind_limit: float = 12.0
    window_hours: float = 12.0

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not 0 < value < math.inf:
                raise InputError(f"{option(name)} is {value:g}. Give a finite number above zero.")


USUAL_LIMITS = WindowLimits()
