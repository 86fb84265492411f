"""The fit of the refined calibration: KNMI's transformation, then sectors, cycles, a tail and a veer.

Each addition b is fitted to what the steps before it leave, and is kept only as far as it stands out from its noise,
which is its variance in a jackknife over blocks of 15 days. That is the positive-part rule of James and Stein (1961),
b max(0, 1 - noise / |b|^2). `refinement` has the equations that the result stands for.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.core.timeaxis import DAY, HOUR, TimeAxis
from windatlas.science import kernels, weibull
from windatlas.science.calibration import MIN_PAIRS, MIN_SECTOR_PAIRS, ReferenceWinds, transformation
from windatlas.science.compiling import compiled
from windatlas.science.refinement import (
    ANNUAL,
    DAILY,
    HALF_DAILY,
    RefinedTransform,
    Refinement,
    cycle_terms,
    groups_of,
    year_fraction,
)
from windatlas.science.uncertainty import CalibrationSpread, calibration_spread

SECTORS = 12
BLOCK_DAYS = 15
MIN_BLOCKS = 4  # fewer say nothing of the noise
MIN_MONTHS_OF_YEAR = 10  # for an annual cycle, which would else be extrapolated into the missing season
MAX_TAIL_EXPONENT = 1.15
_BENDS = (-0.3, 0.3)
_SECTOR_FACTORS = (0.5, 2.0)
# Chosen on the real pairs of docs/reference/accuracy.md, where all of the noise shrinks the sectors too far.
_SECTOR_NOISE_SHARE = 0.5
_KNEE_DEVIATIONS = 1.5  # above the mean, which leaves about 8 % of the speeds in the tail


@dataclass(frozen=True)
class RefinedFit(RefinedTransform):
    """A refined transform of each cell, with what the fit learnt of its own errors and of the reference."""

    spread: CalibrationSpread
    refinement: Refinement
    pairs: Array  # (cell,)
    reference_winds: ReferenceWinds

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Join the cells of several fits, in order."""
        return cls(
            scale=np.concatenate([part.scale for part in parts]),
            exponent=np.concatenate([part.exponent for part in parts]),
            spread=CalibrationSpread(*map(np.concatenate, zip(*(part.spread for part in parts), strict=True))),
            refinement=Refinement(*map(np.concatenate, zip(*(part.refinement for part in parts), strict=True))),
            pairs=np.concatenate([part.pairs for part in parts]),
            reference_winds=ReferenceWinds(
                *map(np.concatenate, zip(*(part.reference_winds for part in parts), strict=True))
            ),
        )


class PairTimes:
    """Where each pair lies in time, from ascending stamps in seconds since 1970. Fits on the same stamps share it."""

    def __init__(self, seconds: Array, calendar: str) -> None:
        seconds = np.asarray(seconds, np.int64)
        if not len(seconds) or (np.diff(seconds) < 0).any():
            raise ValueError("The pairs' stamps must ascend.")
        self.terms = cycle_terms(seconds, calendar)
        self.block = _numbered((seconds - seconds[0]) // (BLOCK_DAYS * DAY))
        self.blocks = int(self.block[-1]) + 1
        self.block_terms = _means_by(self.block, self.terms[ANNUAL])
        of_year = year_fraction(seconds, calendar)
        # (block, month of the year): whether the block has pairs in it
        self.block_months = np.zeros((self.blocks, 12), bool)
        self.block_months[self.block, (12 * of_year).astype(int)] = True

        self.hours, hour = np.unique(seconds % DAY // HOUR, return_inverse=True)
        self.hour = hour.astype(np.int32)
        self.hour_terms = _means_by(self.hour, self.terms)
        every_second = TimeAxis(int(seconds[0]), 1, int(seconds[-1] - seconds[0]) + 1, calendar)
        self.month = _numbered(every_second.month_number(seconds - seconds[0]))


def _numbered(labels: Array) -> Array:
    return np.unique(labels, return_inverse=True)[1].astype(np.int32)


def _means_by(label: Array, terms: Array) -> Array:
    """Average the terms (term, pair) over each label, giving (label, term)."""
    return np.stack([np.bincount(label, term) / np.bincount(label) for term in terms], axis=1)


def fit_refined(
    speed: Array,
    direction: Array | None,
    reference_speed: Array,
    reference_direction: Array | None,
    times: PairTimes,
    sectors: int = SECTORS,
) -> RefinedFit:
    """Fit the refined calibration of each place. No place's result depends on the others.

    Parameters
    ----------
    speed, reference_speed
        The paired speeds (place, pair) of the source and the reference, in m/s with NaN for gaps.
    direction, reference_direction
        Their directions, from 0 to 360 degrees. Without the source's there is one sector, and without both no veer.
    times
        The times of the pairs.
    sectors
        The number of sectors.

    Returns
    -------
    RefinedFit
        The transform. Its scale is NaN at a place with under MIN_PAIRS pairs.
    """
    for values in (speed, direction, reference_speed, reference_direction):
        if values is not None and values.shape != (len(speed), len(times.block)):
            raise ValueError(f"Pairs {values.shape} do not match {len(speed)} places and {len(times.block)} stamps.")
    source, reference = _paired(_floats(speed), _floats(reference_speed))
    groups = sectors + 1 if direction is not None and sectors > 1 else 1
    group = np.zeros(source.shape, np.int32) if direction is None else groups_of(_floats(direction), groups)
    with np.errstate(divide="ignore", invalid="ignore"):
        veer = np.zeros((len(source), 0))
        if direction is not None and reference_direction is not None:
            veer = _veer(_floats(reference_direction) - _floats(direction), source, group, groups, times)
        return _fit_speeds(source, reference, group, groups, times, veer)


def _floats(values: Array) -> Array:
    return np.ascontiguousarray(values, np.float32)


def _fit_speeds(
    source: Array, reference: Array, group: Array, groups: int, times: PairTimes, veer: Array
) -> RefinedFit:
    places = len(source)
    target = kernels.sum_by_group(reference, times.month)
    pairs, wanted = target[..., 0].sum(axis=1), _weibull(target)
    overall, exponent = transformation(_weibull(kernels.sum_by_group(source, times.month)), wanted)
    scale = np.tile(np.where(pairs < MIN_PAIRS, np.nan, overall)[:, None], groups)
    cycles, bend = np.zeros((places, kernels.CYCLE_TERMS)), np.zeros(places)
    mean = wanted.moment(1)
    knee = mean + _KNEE_DEVIATIONS * np.sqrt(wanted.moment(2) - mean**2)

    def predict() -> Array:
        shape, exponents = Refinement(cycles, knee, bend, veer).shape, np.tile(exponent[:, None], groups)
        return kernels.refine(source, group, _floats(scale), _floats(exponents), shape, times.terms)

    if groups > 1:
        scale[:, :-1] *= _sector_factors(_sums(predict(), reference, times.block, group, groups)[:, :, :-1])
    by_hour = _sums(predict(), reference, times.block, times.hour[None], len(times.hours))
    cycles[:, ANNUAL], annual_share = _annual_cycle(by_hour.sum(axis=2), times)
    cycles[:, DAILY], cycles[:, HALF_DAILY] = _daily_cycles(by_hour, times)

    # The factors add variance, so the distribution is matched once more.
    factor, power = transformation(_weibull(kernels.sum_by_group(predict(), times.month)), wanted)
    scale, exponent, cycles = factor[:, None] * scale ** power[:, None], exponent * power, cycles * power[:, None]

    bend, bend_variance = _bend(_excesses(predict(), reference, times.block, knee))
    bend = np.minimum(bend, MAX_TAIL_EXPONENT / exponent - 1)
    fitted = kernels.sum_by_group(predict(), times.month)
    to_mean = target[..., 1].sum(axis=1) / fitted[..., 1].sum(axis=1)
    scale, knee = scale * to_mean[:, None], knee * to_mean

    is_fitted = np.isfinite(scale).all(axis=1)
    cycles, veer = (np.where(is_fitted[:, None], values, np.nan) for values in (cycles, veer))
    knee, bend = (np.where(is_fitted, values, np.nan) for values in (knee, bend))
    exponents = np.tile(np.where(is_fitted, exponent, np.nan)[:, None], groups)
    spread = _widened(calibration_spread(fitted, target), annual_share, bend_variance)
    return RefinedFit(
        scale, exponents, spread, Refinement(cycles, knee, bend, veer), pairs, ReferenceWinds.of(source, reference)
    )


def _weibull(sums: Array) -> weibull.Weibull:
    """Fit by moments, from the sums (place, month, 3) of 1, U and U^2."""
    count, total, squares = sums.sum(axis=1).T
    return weibull.from_moments(total / count, squares / count)


def _widened(spread: CalibrationSpread, annual_share: Array, bend_variance: Array) -> CalibrationSpread:
    """Widen the errors, which the months' residuals understate by the two degrees of freedom of an annual cycle."""
    months = spread.months - 2 * annual_share
    widening = np.sqrt((spread.months - 1) / (months - 1))
    of_exponent = np.sqrt(spread.of_exponent**2 + bend_variance)
    correlation = spread.correlation * np.nan_to_num(spread.of_exponent / of_exponent)
    return CalibrationSpread(
        spread.of_mean * widening, of_exponent * widening, correlation, spread.of_month * widening, np.rint(months)
    )


def _without_each_block(sums: Array) -> Array:
    return np.asarray(sums.sum(axis=1, keepdims=True) - sums)


def _noise(trials: Array, present: Array) -> Array:
    """Compute the jackknife variance of `trials` (place, block, ...) over the `present` blocks; NaN for too few."""
    blocks = present.sum(axis=1, keepdims=True)
    blocks = np.where(blocks >= MIN_BLOCKS, blocks, np.nan)
    mean = np.where(present, trials, 0).sum(axis=1, keepdims=True) / blocks
    return np.asarray(((blocks - 1) / blocks * np.where(present, trials - mean, 0) ** 2).sum(axis=1))


def _share_kept(size: Array, noise: Array) -> Array:
    """Compute max(0, 1 - noise / size) for an estimate whose square is `size`, or 0 where either is unknown."""
    return np.asarray(np.nan_to_num(1 - noise / size, neginf=0).clip(0, 1))


def _shrunk_by_sector(values: Array, noise: Array, pairs: Array, noise_share: float = 1.0) -> Array:
    """Shrink each sector by signal / (signal + a share of its noise), so a rare one most (Efron and Morris, 1975)."""
    is_known = (pairs >= MIN_SECTOR_PAIRS) & np.isfinite(values + noise)
    excess = np.where(is_known, pairs * (values**2 - noise), 0).sum(axis=1, keepdims=True)
    signal = np.maximum(ratio(excess, np.where(is_known, pairs, 0).sum(axis=1, keepdims=True)), 0)
    return np.where(is_known & (signal > 0), values * signal / (signal + noise_share * noise), 0)


def _sector_factors(sums: Array) -> Array:
    """Fit the factors (place, sector) to the sums (place, block, sector, 3) of 1, the prediction and the reference."""
    total, others = sums.sum(axis=1), _without_each_block(sums)
    noise = _noise(np.log(others[..., 2] / others[..., 1]), sums[..., 0] > 0)
    shrunk = _shrunk_by_sector(np.log(total[..., 2] / total[..., 1]), noise, total[..., 0], _SECTOR_NOISE_SHARE)
    return np.asarray(np.exp(shrunk).clip(*_SECTOR_FACTORS))


def _veer(turn: Array, speed: Array, group: Array, groups: int, times: PairTimes) -> Array:
    """Fit the veer (place, sector) in degrees: the circular mean of `turn`, weighted by speed as light winds wander."""
    angle = turn * np.float32(np.pi / 180)
    sums = _sums(speed * np.cos(angle), speed * np.sin(angle), times.block, group, groups)[:, :, : max(groups - 1, 1)]
    counts, vectors = sums[..., 0], sums[..., 1] + 1j * sums[..., 2]

    def angle_and_noise(vectors: Array, counts: Array) -> tuple[Array, Array]:
        total = vectors.sum(axis=1, keepdims=True)
        return np.angle(total[:, 0]), _noise(np.angle((total - vectors) * total.conj()), counts > 0)

    common, noise = angle_and_noise(vectors.sum(axis=2), counts.sum(axis=2))
    common *= _share_kept(common**2, noise)
    rest, noise = angle_and_noise(vectors * np.exp(-1j * common)[:, None, None], counts)
    return np.asarray(np.degrees(common[:, None] + _shrunk_by_sector(rest, noise, counts.sum(axis=1))))


def _harmonic(sums: Array, terms: Array) -> tuple[Array, Array]:
    """Fit the weights (place, 2) of a cosine and a sine in the factor that makes the sums match, and the share kept.

    `sums` is (place, block, slot, 3) and `terms` (block or 1, slot, 2). With a constant fitted too, this is the
    regression of reference / prediction on the terms, weighted by the prediction.
    """
    p, r, x, y = sums[..., 1], sums[..., 2], terms[..., 0], terms[..., 1]
    products = ((p, 1), (p, x), (p, y), (p, x * x), (p, x * y), (p, y * y), (r, 1), (r, x), (r, y))
    moments = np.stack([(values * term).sum(axis=2) for values, term in products], axis=-1)

    def solve(moments: Array) -> Array:
        _, x, y, xx, xy, yy, r, rx, ry = np.moveaxis(moments / moments[..., :1], -1, 0)
        xx, xy, yy, rx, ry = xx - x * x, xy - x * y, yy - y * y, rx / r - x, ry / r - y
        return np.asarray(np.stack([yy * rx - xy * ry, xx * ry - xy * rx], axis=-1) / (xx * yy - xy * xy)[..., None])

    weights = solve(moments.sum(axis=1))
    noise = _noise(solve(_without_each_block(moments)), moments[..., :1] > 0).sum(axis=1)
    share = _share_kept((weights**2).sum(axis=1), noise)
    return np.where(share[:, None] > 0, weights * share[:, None], 0), share


def _annual_cycle(by_block: Array, times: PairTimes) -> tuple[Array, Array]:
    weights, share = _harmonic(by_block[:, :, None], times.block_terms[:, None])
    months = ((by_block[..., :1] > 0) & times.block_months).any(axis=1).sum(axis=1)
    spans_year = months >= MIN_MONTHS_OF_YEAR
    return np.where(spans_year[:, None], weights, 0), np.where(spans_year, share, 0)


def _daily_cycles(by_hour: Array, times: PairTimes) -> list[Array]:
    """Fit the two daily harmonics. Each needs pairs less than half its period apart, all round the clock."""
    counts = by_hour[..., 0].sum(axis=1)
    is_sampled = counts >= counts.max(axis=1, keepdims=True) / 4
    hours_ahead = (times.hours - times.hours[:, None] - 1) % 24 + 1
    to_next = np.where(is_sampled[:, None], hours_ahead, 24).min(axis=2)
    widest_gap = np.where(is_sampled, to_next, 0).max(axis=1, keepdims=True)
    return [
        np.where(widest_gap < period / 2, _harmonic(by_hour, times.hour_terms[None, :, columns])[0], 0)
        for columns, period in ((DAILY, 24), (HALF_DAILY, 12))
    ]


def _bend(excesses: Array) -> tuple[Array, Array]:
    """Fit the bend that gives the prediction the reference's summed excess over the knee, and give its variance."""
    total, others = excesses.sum(axis=1), _without_each_block(excesses)
    bend = total[:, 1] / total[:, 0] - 1
    noise = _noise(others[..., 1] / others[..., 0], excesses.sum(axis=2) > 0)
    share = _share_kept(bend**2, noise)
    return np.where(share > 0, bend * share, 0).clip(*_BENDS), np.where(share > 0, share * noise, 0)


@compiled
def _paired(first: Array, second: Array) -> tuple[Array, Array]:
    """Give both series a gap wherever either has one."""
    return first + np.float32(0) * second, second + np.float32(0) * first


@compiled
def _sums(first: Array, second: Array, block: Array, slot: Array, slots: int) -> Array:
    """Give the sums (place, block, slot, 3) of 1 and of both series (place, pair). `slot` is (place or 1, pair)."""
    sums = np.zeros((len(first), block[-1] + 1, slots, 3))
    for place in range(len(first)):
        flat, a, b, slot_of = sums[place].reshape(-1), first[place], second[place], slot[place % len(slot)]
        for t in range(len(block)):
            if a[t] == a[t]:
                at = np.uint32(3 * (block[t] * slots + slot_of[t]))
                flat[at] += 1
                flat[at + np.uint32(1)] += a[t]
                flat[at + np.uint32(2)] += b[t]
    return sums


@compiled
def _excesses(first: Array, second: Array, block: Array, knee: Array) -> Array:
    """Give the sums (place, block, 2) of how far each series (place, pair) lies above the `knee` (place)."""
    sums = np.zeros((len(first), block[-1] + 1, 2))
    for place in range(len(first)):
        for number, values in enumerate((first[place], second[place])):
            level = knee[place]
            for t in range(len(block)):
                if values[t] > level:
                    sums[place, block[t], number] += values[t] - level
    return sums
