"""The spectral correction against real 10-minute records. These are too short for annual maxima, so months stand in."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks import real_pairs
from benchmarks.pair_builds import METHODS, as_measurements, as_record, built_atlas
from benchmarks.real_pairs import Pair
from windatlas.core.timeaxis import HOUR
from windatlas.science import design_wind
from windatlas.science.grouping import COMPLETE_SHARE

MONTH_DAYS = design_wind.YEAR_DAYS / 12


class Errors(NamedTuple):
    """Of the mean monthly maximum, in percent of the measured 10-minute one."""

    hourly: float
    corrected: float  # by the factor for maxima over a month
    by_layer: float  # by the layer spectral_correction, which is for maxima over a year and so is smaller


class Trial:
    """One measured pair's source, to be scored as it is or calibrated."""

    def __init__(self, pair: Pair, folder: Path) -> None:
        self._pair, self._folder = pair, folder
        self._hourly_truth = pair.truth.speed.squeeze().to_pandas().dropna()
        hours = self._hourly_truth.resample("MS").count()
        self._months = hours.index[hours >= COMPLETE_SHARE * 24 * hours.index.days_in_month]
        self._speed, self._layer = self._built()
        spectra = design_wind.WindSpectra(1, HOUR)
        spectra.add(self._speed.to_numpy()[None], np.ones(len(self._speed)))
        self._source = spectra.fluctuations()

    def uncalibrated(self) -> Errors:
        return self._errors(self._speed, self._layer)

    def scaled(self) -> Errors:
        """To the measured mean, as a faultless map would scale it."""
        scale = self._hourly_truth.mean() / self._speed[self._hourly_truth.index].mean()
        return self._errors(scale * self._speed, self._layer)

    def calibrated(self, method: str, steps: np.ndarray | slice = slice(None), as_table: bool = False) -> Errors:
        save = as_measurements if as_table else as_record
        reference = save(self._pair.truth.isel(time=steps), self._pair.height, self._folder)
        return self._errors(*self._built(reference=reference, calibration=METHODS[method]))

    def _built(self, **settings: object) -> tuple[pd.Series, float]:
        atlas = built_atlas(self._pair, self._folder, **settings)
        return atlas.series.wind_speed.squeeze().to_pandas(), atlas["spectral_correction"].item()

    def _errors(self, speed: pd.Series, layer: float) -> Errors:
        found, true = (series.resample("MS").max()[self._months].mean() for series in (speed, self._pair.ten_minute))
        factor = design_wind.correction(self._source, speed.mean(), speed.std(), MONTH_DAYS).item()
        return Errors(*(100 * (by * found / true - 1) for by in (1, factor, layer)))


def run(folder: Path) -> None:
    print("\n| Pair | Calibration | Hourly | Corrected | By the layer | Corrected, calibrated on 12 months |")
    print("| --- " * 6 + "|")
    for name, pairs in groupby(real_pairs.measured_pairs(folder), key=lambda pair: pair.name):
        for row in zip(*(_rows(pair, folder) for pair in pairs), strict=True):
            calibrations, errors, by_fold = zip(*row, strict=True)
            columns = [*zip(*errors, strict=True), [fold.corrected for folds in by_fold for fold in folds]]
            print(f"| {name} | {calibrations[0]} | " + " | ".join(map(_range, columns)) + " |")


def _rows(pair: Pair, folder: Path) -> Iterator[tuple[str, Errors, list[Errors]]]:
    trial = Trial(pair, folder)
    yield "none", trial.uncalibrated(), []
    yield "scaled to the mean", trial.scaled(), []
    rows = [(method, method, False) for method in METHODS] + [("refined, as measurements", "refined", True)]
    for label, method, as_table in rows:
        whole, *by_fold = (trial.calibrated(method, steps, as_table) for steps in (slice(None), *pair.folds))
        yield label, whole, by_fold


def _range(values: list[float]) -> str:
    return " to ".join(f"{value:+.1f}" for value in sorted({min(values), max(values)})) if values else ""
