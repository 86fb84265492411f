"""How often the 95 % limits hold the truth, and how often no trend is called one, over simulated climates."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from scipy.special import gamma, log_ndtr

from windatlas.core.timeaxis import TimeAxis, to_seconds
from windatlas.science import directions, energy, extremes, grouping, longterm, uncertainty
from windatlas.science.calibration import calibrate
from windatlas.science.climate import Climate, Transform
from windatlas.science.refined import PairTimes, fit_refined
from windatlas.science.refinement import cycle_terms
from windatlas.science.stencil import Stencil

AXIS = TimeAxis(to_seconds(1979), 21600, 49_676)
FIFTY_YEARS = extremes.ExtremeOptions((50.0,))
_SCALE, _SHAPE, _SWING = 10.5, 2.2, 0.035
_MONTH = AXIS.month_number(np.arange(AXIS.count))
_SEASON = 1 + 0.18 * np.cos(2 * np.pi * (_MONTH % 12) / 12)
_REFERENCE_YEAR = np.flatnonzero(_MONTH // 12 == 28)
_TERMS = cycle_terms(AXIS.seconds, AXIS.calendar)
_TURBINE = energy.PowerCurve("synthetic", (3.0, 7.0, 12.0, 25.0), (0.0, 250.0, 1000.0, 1000.0))
_P90_YEARS = 11


def _red(random: np.random.Generator, shape: tuple[int, ...], memory: float) -> np.ndarray:
    noise = random.standard_normal(shape, np.float32)
    noise[..., 0] /= np.sqrt(1 - memory**2)
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)


def _true_wind(random: np.random.Generator, climates: int, persistence: float) -> np.ndarray:
    """Weibull weather with a day's memory, seasons, and years that swing by 3.5 % and persist."""
    weather = (-log_ndtr(_red(random, (climates, AXIS.count), 0.8))) ** (1 / _SHAPE)
    years = 1 + _SWING * _red(random, (climates, len(AXIS.years)), persistence)
    return (_SCALE * weather * _SEASON * years[:, _MONTH // 12]).astype(np.float32)


def _coarse_model(random: np.random.Generator, truth: np.ndarray) -> np.ndarray:
    """Too slow and too steady, with an error that changes from month to month and from step to step."""
    errors = 0.025 * random.standard_normal((len(truth), _MONTH[-1] + 1))[:, _MONTH] + 0.06 * _red(
        random, truth.shape, 0.5
    )
    return (0.95 * truth**0.93 * np.exp(errors)).astype(np.float32)


def _plain_fit(source: np.ndarray, truth: np.ndarray) -> Transform:
    pairs = source[:, _REFERENCE_YEAR].copy(), truth[:, _REFERENCE_YEAR].copy()
    return calibrate(*pairs, np.zeros(pairs[0].shape, np.int32), _MONTH[_REFERENCE_YEAR], 1, "moments")


def _climate(
    source: np.ndarray,
    calibration: Transform | None = None,
    turbines: Sequence[energy.PowerCurve] = (),
    direction: np.ndarray | None = None,
) -> Climate:
    weights = grouping.month_weights(np.tile(AXIS.steps_per_month, (len(source), 1, 1)), AXIS.steps_per_month)
    climate = Climate(AXIS.steps_per_month, weights, 12, "moments", calibration, turbines=turbines)
    vector = () if direction is None else directions.components(source, direction)
    nodes = np.ascontiguousarray(np.stack([source, *vector], axis=1))
    climate.add(slice(None), nodes, 0, Stencil.on_nodes(len(source)), AXIS.month_edges, AXIS.hours, terms=_TERMS)
    return climate


class _Tally:
    """Limits by case. The true 50-year value is the 98th percentile of all the climates' true annual maxima."""

    def __init__(self) -> None:
        self._limits: dict[str, list[np.ndarray]] = {}
        self._maxima: list[np.ndarray] = []

    def add(self, truth: np.ndarray, climates: dict[str, Climate]) -> None:
        self._maxima.append(np.maximum.reduceat(truth, AXIS.month_edges[:-1:12], axis=1))
        for case, climate in climates.items():
            for name, limits in (
                ("mean", np.array(climate.mean_limits)),
                ("July mean", np.array(climate.monthly_limits)[..., 6]),
                ("50-year value", np.array(climate.return_limits(FIFTY_YEARS))[..., 0]),
            ):
                self._limits.setdefault(f"{name}, {case}", []).append(limits)

    def shares(self) -> dict[str, float]:
        mean = _SCALE * gamma(1 + 1 / _SHAPE)
        truths = {
            "mean": mean * _SEASON.mean(),
            "July mean": mean * 0.82,
            "50-year value": np.quantile(self._maxima, 0.98),
        }
        shares = {}
        for name, parts in self._limits.items():
            (lower, upper), truth = np.concatenate(parts, axis=1), truths[name.split(",")[0]]
            shares[name] = float(np.mean((lower <= truth) & (truth <= upper)))
        return shares


def simulate(climates: int, persistence: float = 0.3, seed: int = 7) -> dict[str, float]:
    """Shares of the climates, without a calibration and with the plain one."""
    random, tally = np.random.default_rng(seed), _Tally()
    for _ in range(climates // 50):
        truth = _true_wind(random, 50, persistence)
        source = _coarse_model(random, truth)
        tally.add(truth, {"plain": _climate(truth), "calibrated": _climate(source, _plain_fit(source, truth))})
    trendless = _red(random, (10 * climates, len(AXIS.years)), persistence)
    return tally.shares() | {"false trends": float(np.mean(longterm.trend(10 + trendless)[1] < 0.05))}


def simulate_refined(climates: int, persistence: float = 0.3, bias: float = 0.05, seed: int = 7) -> dict[str, float]:
    """Shares of the climates, where the model also errs by up to `bias` with season, hour and direction."""
    random, tally = np.random.default_rng(seed), _Tally()
    times = PairTimes(AXIS.seconds[_REFERENCE_YEAR], AXIS.calendar)
    exceeded = []
    for _ in range(climates // 50):
        truth = _true_wind(random, 50, persistence)
        direction = (40 * random.standard_normal(truth.shape, np.float32)).cumsum(axis=1) % 360
        source = _coarse_model(random, truth) * np.exp(bias * (_TERMS[0] + _TERMS[2] + np.sin(np.radians(direction))))
        fit = fit_refined(
            source[:, _REFERENCE_YEAR], direction[:, _REFERENCE_YEAR], truth[:, _REFERENCE_YEAR], None, times
        )
        climate = _climate(source, fit, [_TURBINE], direction)
        tally.add(truth, {"refined": climate})

        power = climate.mean_power[:, 0]
        error = power * energy.sensitivity(_TURBINE, climate.weibull) * fit.spread.of_mean
        p90 = uncertainty.energy_p90(climate.annual_power[:, 0], power, _P90_YEARS, error)
        # The true years of another climate stand for those to come.
        to_come = _TURBINE(np.roll(truth, 1, axis=0)[:, : AXIS.month_edges[12 * _P90_YEARS]]).mean(axis=1)
        exceeded.append(to_come > p90)
    return tally.shares() | {"P90 exceeded, refined": float(np.mean(exceeded))}


def run(folder: Path) -> None:
    print("1000 simulated climates of 34 years (targets: means 92-98 %, 50-year value 88 %, false trends 8 %):")
    for persistence in (0.0, 0.3, 0.5):
        for label, shares in (
            ("", simulate(1000, persistence)),
            (", with biases to find", simulate_refined(1000, persistence)),
            (", with none", simulate_refined(1000, persistence, bias=0)),
        ):
            print(
                f"  persistence {persistence}{label}: "
                + "; ".join(f"{name} {share:.1%}" for name, share in shares.items())
            )
