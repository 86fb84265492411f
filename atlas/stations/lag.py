"""Whether a site's clock agrees with a modelled record's."""

from dataclasses import dataclass

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import DAY, HOUR
from windatlas.science.longterm import correlation
from windatlas.stations.sampling import MIN_CORRELATED_STEPS, Sampling, common_steps

WEAK_CORRELATION = 0.7
_LONGEST_LAG = 14 * HOUR  # no time zone is further from UTC
_MIN_GAIN = 0.02  # of the unexplained variance; a flat peak says nothing about the clock


@dataclass(frozen=True)
class TimeLag:
    """The shift at which the speeds correlate best. It is positive where the measurements' stamps are later."""

    hours: float
    r: float
    is_suspect: bool
    tried_hours: Array
    tried_r: Array


def find_lag(modelled: Array, model: Sampling, measured: Array, station: Sampling) -> TimeLag | None:
    """From two series of speeds, each with its sampling."""
    steps = common_steps(model, station).over(station.axis)

    def correlation_at(lag: int) -> float:
        # The finer record is the one that moves.
        model_lag, measured_lag = (0, lag) if model.axis.step >= station.axis.step else (-lag, 0)
        model_speed = model.windows(steps, model_lag).means(modelled)
        measured_speed = station.windows(steps, measured_lag).means(measured)
        return float(correlation(model_speed, measured_speed, MIN_CORRELATED_STEPS))

    # Daily means hardly feel a time zone, but may be stamped a day late.
    shortest_suspect, longest = (DAY // 2, DAY) if steps.axis.step >= DAY else (HOUR, _LONGEST_LAG)
    # A shift by part of a step blends two values, and that smoothing alone raises r.
    spacing = max(HOUR // 2, min(model.axis.step, station.axis.step))
    each_way = longest // spacing
    lags = spacing * np.arange(-each_way, each_way + 1)
    r = np.array([correlation_at(lag) for lag in lags.tolist()])
    unshifted = r[each_way]
    if np.isnan(unshifted):
        return None
    best = np.nanargmax(r)
    is_clear_peak = r[best] - unshifted > _MIN_GAIN * (1 - unshifted**2) / 2
    return TimeLag(
        hours=lags[best] / HOUR,
        r=r[best],
        is_suspect=bool(abs(lags[best]) >= shortest_suspect and is_clear_peak),
        tried_hours=lags / HOUR,
        tried_r=r,
    )
