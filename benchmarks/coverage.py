"""How often the 95 % limits hold the truth, and how often no trend is called one, over simulated climates."""

from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from scipy.special import gamma, log_ndtr

from windatlas.core.timeaxis import TimeAxis, to_seconds
from windatlas.science import completeness, extremes, longterm
from windatlas.science.calibration import calibrate
from windatlas.science.climate import Climate, Stencil

AXIS = TimeAxis(to_seconds(1979), 21600, 49_676)
FIFTY_YEARS = extremes.Choice((50.0,))
_SCALE, _SHAPE, _SWING = 10.5, 2.2, 0.035
_MONTH = AXIS.month_number(np.arange(AXIS.count))
_SEASON = 1 + 0.18 * np.cos(2 * np.pi * (_MONTH % 12) / 12)
_REFERENCE_YEAR = np.flatnonzero(_MONTH // 12 == 28)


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


def _climate(source: np.ndarray, reference: np.ndarray | None) -> Climate:
    calibration = None
    if reference is not None:
        pairs = source[:, _REFERENCE_YEAR].copy(), reference[:, _REFERENCE_YEAR].copy()
        calibration = calibrate(*pairs, np.zeros(pairs[0].shape, np.int32), _MONTH[_REFERENCE_YEAR], 1, "moments")
    weights = completeness.month_weights(np.tile(AXIS.steps_per_month, (len(source), 1, 1)), AXIS.steps_per_month)
    climate = Climate(AXIS.steps_per_month, weights, 12, "moments", calibration)
    climate.add(slice(None), source[:, None].copy(), 0, Stencil.on_nodes(len(source)), AXIS.month_edges, AXIS.hours)
    return climate


def simulate(climates: int, persistence: float = 0.3, seed: int = 7) -> dict[str, float]:
    """Shares of the climates. The true 50-year value is the 98th percentile of all their true annual maxima."""
    random, true_mean = np.random.default_rng(seed), _SCALE * gamma(1 + 1 / _SHAPE) * _SEASON.mean()
    true_july = _SCALE * gamma(1 + 1 / _SHAPE) * 0.82
    limits: dict[str, list[np.ndarray]] = {}
    maxima = []
    for _ in range(climates // 50):
        truth = _true_wind(random, 50, persistence)
        maxima.append(np.maximum.reduceat(truth, AXIS.month_edges[:-1:12], axis=1))
        for case, climate in (
            ("plain", _climate(truth, None)),
            ("calibrated", _climate(_coarse_model(random, truth), truth)),
        ):
            limits.setdefault(f"mean, {case}", []).append(np.array(climate.mean_limits))
            limits.setdefault(f"July mean, {case}", []).append(np.array(climate.monthly_limits)[..., 6])
            limits.setdefault(f"50-year value, {case}", []).append(np.array(climate.return_limits(FIFTY_YEARS))[..., 0])
    truths = {"mean": true_mean, "July mean": true_july, "50-year value": np.quantile(maxima, 0.98)}
    shares = {}
    for name, parts in limits.items():
        (lower, upper), truth = np.concatenate(parts, axis=1), truths[name.split(",")[0]]
        shares[name] = float(np.mean((lower <= truth) & (truth <= upper)))
    trendless = _red(random, (10 * climates, len(AXIS.years)), persistence)
    return shares | {"false trends": float(np.mean(longterm.trend(10 + trendless)[1] < 0.05))}


def run(folder: Path) -> None:
    print("1000 simulated climates of 34 years (targets: means 92-98 %, 50-year value 88 %, false trends 8 %):")
    for persistence in (0.0, 0.3, 0.5):
        shares = simulate(1000, persistence)
        print(f"  persistence {persistence}: " + "; ".join(f"{name} {share:.1%}" for name, share in shares.items()))
