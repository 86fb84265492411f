"""An atlas against measurements, on the steps that both have. Source: Wijnant et al. (2014), KNMI TR-343, app. 3."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.core.timeaxis import DAY, HOUR
from windatlas.science import circular, shear
from windatlas.science.agreement import correlation
from windatlas.science.groups import group_means
from windatlas.science.weibull import from_moments
from windatlas.store.series import WindSeries
from windatlas.studies.findings import Finding
from windatlas.studies.survey.between import LEAST_PAIRS, steady_directions
from windatlas.studies.survey.climate import describe, month_name
from windatlas.studies.survey.pairing import Sampling

_LONGEST_LAG = 14 * HOUR  # no time zone is further from UTC
_LEAST_GAIN = 0.02  # of the unexplained variance; a flat peak says nothing about the clock


@dataclass(frozen=True, eq=False)
class Pair:
    """Both records at one height, on the same steps over the atlas's whole period."""

    atlas: WindSeries
    measured: WindSeries

    @cached_property
    def concurrent(self) -> Array:
        return np.asarray(np.isfinite(self.atlas.speed + self.measured.speed))

    @property
    def count(self) -> int:
        return int(self.concurrent.sum())

    @cached_property
    def speeds(self) -> Array:
        """(atlas or measured, concurrent step)"""
        return np.stack([self.atlas.speed, self.measured.speed])[:, self.concurrent]

    @cached_property
    def month_numbers(self) -> Array:
        """Of the concurrent steps."""
        return self.atlas.axis.month_number(np.flatnonzero(self.concurrent))

    @cached_property
    def direction_error(self) -> Array:
        """Atlas less measured, at every step; NaN in light wind."""
        return circular.difference(*steady_directions(self.atlas, self.measured))


def statistics(pair: Pair) -> Finding:
    """Unweighted. Bias is atlas less measured, and the slope that of the atlas on the measurements."""
    atlas, measured = pair.speeds
    fits = from_moments(pair.speeds.mean(axis=1), (pair.speeds**2).mean(axis=1))
    slope = float(ratio(np.mean((measured - measured.mean()) * atlas), measured.var()))
    turn = pair.direction_error
    return {
        "height": pair.atlas.height,
        "count": pair.count,
        "atlas_mean": atlas.mean(),
        "measured_mean": measured.mean(),
        "bias": np.mean(atlas - measured),
        "bias_percent": 100 * float(ratio(atlas.mean(), measured.mean()) - 1),
        "rms_error": np.sqrt(np.mean((atlas - measured) ** 2)),
        "r": float(correlation(atlas, measured)),
        "slope": slope,
        "intercept": atlas.mean() - slope * measured.mean(),
        "atlas_weibull_scale": fits.scale[0],
        "atlas_weibull_shape": fits.shape[0],
        "measured_weibull_scale": fits.scale[1],
        "measured_weibull_shape": fits.shape[1],
        "direction_count": int(np.isfinite(turn).sum()),
        "direction_bias": shear.mean_angle(turn)[0],
        "direction_mean_absolute_error": group_means(np.abs(turn))[0],
    }


def profile(pairs: Sequence[Pair]) -> Finding | None:
    """On the steps that both records have at all of these heights."""
    heights = np.array([pair.atlas.height for pair in pairs])
    atlas, measured = group_means(np.array([[own.atlas.speed, own.measured.speed] for own in pairs]))[..., 0].T
    if len(pairs) < 2 or np.isnan(atlas).any():
        return None
    return {
        "heights": heights,
        "atlas": atlas,
        "measured": measured,
        "atlas_exponent": float(shear.fit_power_law(heights, atlas)),
        "measured_exponent": float(shear.fit_power_law(heights, measured)),
    }


def means(pair: Pair) -> Finding:
    """By year, by month and by hour (UTC), each of its concurrent steps only."""
    axis = pair.atlas.axis

    def by(name: str, keys: Array) -> Finding:
        labels, groups, counts = np.unique(keys, return_inverse=True, return_counts=True)
        atlas, measured = group_means(pair.speeds, groups, len(labels))
        return {name: labels, "count": counts, "atlas": atlas, "measured": measured}

    monthly = by("month", pair.month_numbers)
    return {
        "annual": by("year", axis.years[0] + pair.month_numbers // 12),
        "monthly": monthly | {"month": [month_name(axis, month) for month in monthly["month"]]},
        "hourly": by("hour", axis.hours[pair.concurrent]) if axis.step < DAY else None,
    }


def roses(pair: Pair) -> Finding | None:
    """Of the steps at which both records have a speed and a direction."""
    if pair.atlas.direction is None or pair.measured.direction is None:
        return None
    both = pair.concurrent & np.isfinite(pair.atlas.direction + pair.measured.direction)
    records = {"atlas": pair.atlas, "measured": pair.measured}
    found = {name: describe(replace(own, speed=np.where(both, own.speed, np.nan))) for name, own in records.items()}
    return (
        {name: own["wind_rose"] for name, own in found.items()}
        if all("wind_rose" in own for own in found.values())
        else None
    )


def time_lag(
    atlas: WindSeries, measured: WindSeries, clocks: tuple[Sampling, Sampling], steps: Sampling
) -> Finding | None:
    """The shift at which the speeds correlate best. It is positive where the measurements' stamps are later."""
    # Daily means hardly feel a time zone, but may be stamped a day late.
    least, longest = (DAY // 2, DAY) if steps.axis.step >= DAY else (HOUR, _LONGEST_LAG)
    # A shift by part of a step blends two values, and that smoothing alone raises r.
    unit = max(HOUR // 2, min(clock.axis.step for clock in clocks))
    lags = unit * np.arange(-(longest // unit), longest // unit + 1)
    steps = steps.over(measured.axis)

    def at(lag: int) -> float:
        of_atlas, of_site = (0, lag) if clocks[0].axis.step >= clocks[1].axis.step else (-lag, 0)
        one, other = clocks[0].windows(steps, of_atlas), clocks[1].windows(steps, of_site)
        return float(correlation(one.means(atlas.speed), other.means(measured.speed), LEAST_PAIRS))

    r = np.array([at(lag) for lag in lags.tolist()])
    unshifted = r[len(r) // 2]
    if np.isnan(unshifted):
        return None
    best = np.nanargmax(r)
    clear = abs(lags[best]) >= least and r[best] - unshifted > _LEAST_GAIN * (1 - unshifted**2) / 2
    return {
        "hours": lags[best] / HOUR,
        "r": r[best],
        "is_suspect": bool(clear),
        "tried_hours": lags / HOUR,
        "tried_r": r,
    }
