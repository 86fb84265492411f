"""The design wind: the spectral correction of maxima, and the turbine classes and turbulence of IEC 61400-1.

The spectral correction takes the maxima of a smooth record of wind speed to those of 10-minute means. With S(f) the
one-sided spectrum, f in 1/day, and m_j the integral of f^j S, a Gaussian process crosses its mean upwards
nu = sqrt(m2 / m0) times a day, and its largest value in T days is about mean + sqrt(m0) sqrt(2 ln(nu T)). A model
lacks the variance of short periods. So from 0.8 to 72 a day S is replaced by a f^(-5/3), and the factor is the ratio
of the two largest values.

The method is that of Larsén et al. (2012). The equations were not checked against that paper, nor the turbine classes
against the standard.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from windatlas.core.arrays import Array, ceil_div, ratio
from windatlas.core.timeaxis import DAY, HOUR
from windatlas.science.stencil import Stencil

LONGEST_STEP = HOUR  # a coarser record also misses peaks between its steps, of which this restores only a part
TEN_MINUTES = 600
YEAR_DAYS = 365.25
_SLOPE = -5 / 3
_FITTED = (0.6, 0.9)  # 1/day: where a model still has the true level, which gives a
_TAIL_START = 0.8  # 1/day
_SEGMENT_DAYS = 64
_LONGEST_BRIDGE = 6 * HOUR  # a straight line over a longer gap has lost the periods that a is fitted to
_LEAST_DAYS = 300

DESIGN_PERIOD = 50  # years
REFERENCE_SPEEDS = {"III": 37.5, "II": 42.5, "I": 50.0, "T": 57.0}  # Vref in m/s, rising
SITE_SPECIFIC = "S"

REFERENCE_INTENSITY = {"A+": 0.18, "A": 0.16, "B": 0.14, "C": 0.12}  # by category
DESIGN_STEP = 600  # s; the standard's means and deviations are over ten minutes


class Swing(NamedTuple):
    """How far and how often the speed swings about its mean."""

    deviation: Array  # sqrt(m0), in m/s
    crossings: Array  # nu, a day

    @classmethod
    def of_moments(cls, m0: Array, m2: Array) -> "Swing":
        """Make it from the spectrum's moments m0 in m2/s2 and m2 in m2/s2/day2."""
        return cls(np.sqrt(m0), np.sqrt(m2 / np.where(m0 == 0, np.inf, m0)))

    def peak(self, days: float) -> Array:
        """Compute the expected largest excess over the mean in T `days`, in m/s: sqrt(m0) sqrt(2 ln(nu T))."""
        return np.asarray(self.deviation * np.sqrt(2 * np.log(np.maximum(self.crossings * days, 1))))


class Fluctuations(NamedTuple):
    """How a record's speed fluctuates at some places, as it is recorded and with the spectrum's tail restored."""

    mean: Array  # m/s
    recorded: Swing
    restored: Swing  # with the whole tail
    restored_to_step: Swing  # with as much of the tail as the record's step can hold

    def at(self, stencil: Stencil) -> "Fluctuations":
        """Interpolate from nodes to cells."""

        def interpolated(values: Array) -> Array:
            return np.asarray((values[stencil.corners] * stencil.weights).sum(axis=1))

        return Fluctuations(interpolated(self.mean), *(Swing(*map(interpolated, swing)) for swing in self[1:]))


class WindSpectra:
    """The spectra of some nodes' speeds, `step` seconds apart, summed over segments of the record.

    The cosine transform needs no taper, as it joins a segment to its mirror image without a jump. Each node is taken
    by itself, so that its result does not depend on the others.
    """

    def __init__(self, node_count: int, step: int) -> None:
        self._step = step
        self._length = fft.next_fast_len(_SEGMENT_DAYS * DAY // step, real=True)
        self._band_weights = _band_weights(self._length, step)
        self._bands = np.zeros((node_count, len(self._band_weights)))
        self._steps = np.zeros(node_count)  # those behind `_bands`
        self._powers = np.zeros((node_count, 3))  # the sums of w, w U and w U^2

    def add(self, speeds: Array, weights: Array) -> None:
        """Take consecutive steps (node, step) in m/s, with NaN for gaps.

        `weights` are those of the steps in the mean: (step,) where the nodes share them, or else (node, step).
        """
        shared = self._in_segments(weights, 0) if weights.ndim == 1 else None
        for node, (speed, weight) in enumerate(zip(speeds, np.broadcast_to(weights, speeds.shape), strict=True)):
            is_known = ~np.isnan(speed)
            if is_known.all():
                self._add_node(node, speed, self._in_segments(weight, 0) if shared is None else shared, len(speed))
            elif is_known.any():
                bridged, steps = _bridged(speed, is_known, _LONGEST_BRIDGE // self._step)
                self._add_node(node, bridged, self._in_segments(weight * is_known, 0), steps)

    def _add_node(self, node: int, speed: Array, weights: Array, steps: int) -> None:
        segments = self._in_segments(speed, speed[-1])  # a level line adds nothing to the short periods
        self._steps[node] += steps
        self._powers[node] += _weighted_sums(segments, weights)
        amplitudes = fft.dct(segments, norm="ortho", overwrite_x=True)
        self._bands[node] += np.einsum("bf,f->b", self._band_weights, np.einsum("sf,sf->f", amplitudes, amplitudes))

    def _in_segments(self, values: Array, padding: float) -> Array:
        """Cut values into segments (segment, step) of float32, and pad the last."""
        padded = np.empty(ceil_div(len(values), self._length) * self._length, np.float32)
        padded[: len(values)], padded[len(values) :] = values, padding
        return padded.reshape(-1, self._length)

    def fluctuations(self) -> Fluctuations:
        """Compute each node's fluctuations from what was added. They are NaN under 300 days of values."""
        steps = np.where(self._steps * self._step >= _LEAST_DAYS * DAY, self._steps, np.nan)
        level, m0_of_tail, m2_of_tail, m2 = self._bands.T / steps
        mean, mean_square = ratio(self._powers[:, 1:], self._powers[:, :1]).T
        m0 = np.maximum(mean_square - mean**2, 0)

        def restored_up_to(frequency: float) -> Swing:
            return Swing.of_moments(
                np.maximum(m0 - m0_of_tail, 0) + level * _tail_moment(0, frequency),
                m2 - m2_of_tail + level * _tail_moment(2, frequency),
            )

        restored = (restored_up_to(DAY / step / 2) for step in (TEN_MINUTES, self._step))
        return Fluctuations(mean, Swing.of_moments(m0, m2), *restored)


def _weighted_sums(segments: Array, weights: Array) -> Array:
    """Sum w, w U and w U^2. Only a single segment is summed in float32."""
    weighted = segments * weights
    by_segment = [np.einsum("st->s", weights), np.einsum("st->s", weighted), np.einsum("st,st->s", weighted, segments)]
    return np.asarray(np.sum(by_segment, axis=1, dtype=float))


def _bridged(speed: Array, is_known: Array, longest: int) -> tuple[Array, int]:
    """Draw straight lines over the gaps, and count the steps that are known or in a gap of up to `longest`."""
    known, missing = np.flatnonzero(is_known), np.flatnonzero(~is_known)
    bridged = speed.copy()
    bridged[missing] = np.interp(missing, known, speed[known])
    gaps = np.diff(known) - 1
    return bridged, len(known) + int(gaps[gaps <= longest].sum())


def _band_weights(length: int, step: int) -> Array:
    """Give the weights (band, frequency) that take the variances to a, to the tail's m0 and m2, and to all of m2."""
    width = DAY / (2 * length * step)
    frequency = width * np.arange(length)

    def share_above(edge: float) -> Array:
        return np.asarray(((frequency - edge) / width + 0.5).clip(0, 1))

    (low, high), in_tail = _FITTED, share_above(_TAIL_START)
    level = (share_above(low) - share_above(high)) * frequency**-_SLOPE / (high - low)
    return np.array([level, in_tail, in_tail * frequency**2, frequency**2])


def _tail_moment(order: int, end: float) -> float:
    """Integrate f^order f^(-5/3) over the tail, up to the frequency `end`."""
    power = order + _SLOPE + 1
    return float((end**power - _TAIL_START**power) / power)


def correction(source: Fluctuations, mean: Array, deviation: Array, days: float = YEAR_DAYS) -> Array:
    """Compute the factor from a series' maxima to those of 10-minute means.

    A calibration that widens the distribution has put back part of what the source lacks, so the factor only makes up
    the rest of the way to the source's restored maximum, scaled to this mean. What happens within a step is in no
    record and no calibration, so that part of the factor always stays, also where the tail replaces a daily cycle that
    has more variance than itself.

    Parameters
    ----------
    source
        The fluctuations of the record that the series was made from.
    mean, deviation
        The series' own mean and standard deviation, in m/s.
    days
        The time over which a maximum is taken.

    Returns
    -------
    Array
        The factor, which is at least 1.
    """
    of_mean, of_deviation = ratio(mean, source.mean), ratio(deviation, source.recorded.deviation)

    def maximum(swing: Swing, scale: Array = of_deviation) -> Array:
        return np.asarray(mean + scale * swing.peak(days))

    whole = ratio(maximum(source.restored), maximum(source.recorded))
    rest = ratio(maximum(source.restored, of_mean), maximum(source.recorded))
    within_step = ratio(maximum(source.restored), maximum(source.restored_to_step))
    factor = np.maximum(np.minimum(whole, rest), within_step)
    return np.where(deviation == 0, 1, np.maximum(factor, 1))


def lowest_class(design_wind: float) -> str:
    """Name the lowest class of IEC 61400-1 whose Vref covers a finite 50-year 10-minute wind at the hub, in m/s."""
    covering = (name for name, reference in REFERENCE_SPEEDS.items() if design_wind <= reference)
    return next(covering, SITE_SPECIFIC)


def normal_turbulence(speed: Array, category: str) -> Array:
    """Compute the turbulence intensity that turbines of a `category` are designed for, as a fraction.

    It is I_ref (0.75 U + 5.6) / U at the hub's `speed` U in m/s, by the normal turbulence model of IEC 61400-1 (2019).
    That was checked against published code, and not against the standard.
    """
    return np.asarray(REFERENCE_INTENSITY[category] * (0.75 * speed + 5.6) / speed)
