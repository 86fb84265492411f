"""Build each real pair, uncalibrated and by each method, and score it on the steps that it was not calibrated on."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import windkit
import xarray as xr
from windkit.ltc import LinRegMCP, VarRatMCP

import windatlas
from benchmarks import monthly_maxima, real_pairs
from benchmarks.pair_builds import METHODS, as_measurements, as_record, built_wind
from benchmarks.real_pairs import Pair
from windatlas.tables.power_curves import load_power_curve

PEERS = {"windkit, regression": LinRegMCP, "windkit, variance ratio": VarRatMCP}
MIN_YEARS_OF_MAXIMA = 5
TURBINE = load_power_curve("NREL-5MW")


class Errors(NamedTuple):
    """In percent; the rose's is the share of the time that lies in a wrong sector."""

    mean: float
    energy: float
    percentile_99: float
    months: float
    hours: float
    rose: float
    annual_maxima: float


def run(folder: Path) -> None:
    if not real_pairs.DATA.is_dir():
        raise SystemExit(f"The accuracy benchmark needs the real data in {real_pairs.DATA}.")
    warnings.simplefilter("ignore", windatlas.AtlasWarning)
    for name, pairs in groupby(real_pairs.pairs(folder), key=lambda pair: pair.name):
        by_method: dict[str, list[Errors]] = defaultdict(list)
        for pair in pairs:
            for method, found in _trials(pair, folder):
                by_method[method] += found
        _print_table(name, by_method)
    _print_map(folder)
    monthly_maxima.run(folder)


def _trials(pair: Pair, folder: Path) -> Iterator[tuple[str, list[Errors]]]:
    uncalibrated = built_wind(pair, folder)
    truth = _at_steps_of(uncalibrated, pair.truth)
    for fold in pair.folds:
        unseen = truth.sel(time=~truth.time.isin(pair.truth.time[fold]))
        for method, predicted in _predictions(pair, fold, uncalibrated, folder):
            yield method, _errors_by_cell(predicted, unseen)


def _predictions(
    pair: Pair, fold: np.ndarray, uncalibrated: xr.Dataset, folder: Path
) -> Iterator[tuple[str, xr.Dataset]]:
    """No method is given a step of the truth outside the fold."""
    training = pair.truth.isel(time=fold)
    yield "none", uncalibrated
    reference = as_record(training, pair.height, folder)
    for method, calibration in METHODS.items():
        yield method, built_wind(pair, folder, reference=reference, calibration=calibration)
    if pair.is_measured:
        reference = as_measurements(training, pair.height, folder)
        yield "refined, as measurements", built_wind(pair, folder, reference=reference, calibration=METHODS["refined"])
    for method, peer in PEERS.items():
        yield method, _by_peer(peer, uncalibrated, _at_steps_of(uncalibrated, training))


def _at_steps_of(series: xr.Dataset, hourly: xr.Dataset) -> xr.Dataset:
    """Daily means of `hourly`, if that is what `series` holds."""
    if series.time[1] - series.time[0] < np.timedelta64(1, "D"):
        return hourly
    angle = np.radians(hourly.direction)
    parts = xr.Dataset(
        {"speed": hourly.speed, "east": hourly.speed * np.sin(angle), "north": hourly.speed * np.cos(angle)}
    )
    means = parts.coarsen(time=24, coord_func="min").mean()
    return xr.Dataset({"speed": means.speed, "direction": np.degrees(np.arctan2(means.east, means.north)) % 360})


def _cells(wind: xr.Dataset) -> Iterator[tuple[dict, pd.DataFrame]]:
    for latitude in wind.latitude.values:
        for longitude in wind.longitude.values:
            cell = {"latitude": latitude, "longitude": longitude}
            yield cell, wind.sel(cell, drop=True).to_pandas().astype(float).dropna()


def _by_peer(peer: type, source: xr.Dataset, training: xr.Dataset) -> xr.Dataset:
    """windkit's MCP with its defaults: 12 sectors, and the source's direction. Negative speeds become calms."""
    predicted = source.copy(deep=True)
    for (cell, whole), (_, target) in zip(_cells(source), _cells(training), strict=True):
        shared = whole.index.intersection(target.index)
        model = peer().fit(_for_windkit(whole.loc[shared]), _for_windkit(target.loc[shared]))
        speed = pd.Series(model.predict(_for_windkit(whole)).wind_speed.values.ravel(), whole.index)
        predicted.speed.loc[cell] = speed.clip(lower=0).reindex(source.indexes["time"]).values
    return predicted


def _for_windkit(wind: pd.DataFrame) -> xr.Dataset:
    return windkit.tswc_from_dataframe(wind, 0, 0, crs=4326, height_to_columns={100: ("speed", "direction")})


def _errors_by_cell(predicted: xr.Dataset, truth: xr.Dataset) -> list[Errors]:
    cells = zip(_cells(predicted), _cells(truth), strict=True)
    return [errors(*found.align(true, join="inner", axis=0)) for (_, found), (_, true) in cells]


def errors(found: pd.DataFrame, true: pd.DataFrame) -> Errors:
    """Of `speed` and `direction` at the same steps. A cycle is taken relative to its own series' mean."""
    speeds, time = pd.DataFrame({"found": found.speed, "true": true.speed}), true.index

    def percent(statistic: pd.Series) -> float:
        return 100 * (statistic["found"] / statistic["true"] - 1)

    def of_cycle(groups: pd.Index) -> float:
        cycle = speeds.groupby(groups).mean() / speeds.mean()
        return _rms(percent(cycle)) if len(cycle) > 1 else np.nan

    maxima = speeds.groupby(time.year).max()
    return Errors(
        mean=percent(speeds.mean()),
        energy=percent(speeds.apply(TURBINE).mean()),
        percentile_99=percent(speeds.quantile(0.99)),
        months=of_cycle(time.month),
        hours=of_cycle(time.hour),
        rose=50 * np.abs(_rose(found.direction) - _rose(true.direction)).sum(),
        annual_maxima=percent(maxima.mean()) if len(maxima) >= MIN_YEARS_OF_MAXIMA else np.nan,
    )


def _rose(direction: pd.Series) -> np.ndarray:
    return np.bincount(((direction + 15) % 360 // 30).astype(int), minlength=12) / len(direction)


def _rms(values: object) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def _print_table(name: str, by_method: dict[str, list[Errors]]) -> None:
    print(f"\n### {name}\n\n| Method | Mean | Energy | 99th percentile | Months | Hours | Rose | Annual maxima |")
    print("| --- " * 8 + "|")
    for method, trials in by_method.items():
        figures = [_rms(column) for column in zip(*trials, strict=True)]
        print(f"| {method} | " + " | ".join("" if np.isnan(value) else f"{value:.2f}" for value in figures) + " |")


def _print_map(folder: Path) -> None:
    pair = real_pairs.horns_rev_on_map()
    reference = {"kind": "map", "url": str(real_pairs.WORLD_MAP), "levels": [100], "period": [1997, 2008]}
    before, after = float(pair.truth.speed.mean()), float(built_wind(pair, folder, reference=reference).speed.mean())
    print(f"\nThe world map takes the mean at Horns Rev from {before:.3f} to {after:.3f} m/s.")
