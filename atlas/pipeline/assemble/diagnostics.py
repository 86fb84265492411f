"""What a user should know of the finished layers: empty cells, gaps and failed fits."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.layers.declaration import Subject
from windatlas.pipeline.compute.context import Context
from windatlas.pipeline.compute.sections import Section
from windatlas.pipeline.compute.tile import TileReceipt
from windatlas.science.grouping import COMPLETE_SHARE

# The layer that shows where a subject had values to fit; for all others it is the mean wind speed.
_EVIDENCE: dict[Subject, str] = {"gusts": "max_gust", "waves": "max_wave_height"}


class Gaps(NamedTuple):
    cells: int
    least_share: float  # of the steps that a cell without gaps has


@dataclass
class Counts:
    """Of the cells in one block, at one height or at the surface."""

    empty: int = 0
    land: int = 0
    failed_fits: dict[str, int] = field(default_factory=dict)  # by layer
    gaps: dict[str, Gaps] = field(default_factory=dict)  # by the layer that shows them


def count_faults(context: Context, section: Section, maps: Mapping[str, Array]) -> Counts:
    counts = Counts()
    if section.height is None:
        counts.land = int(np.nansum(maps["land"]))
    else:
        has_wind = np.isfinite(maps["mean_wind_speed"])
        counts.empty = int((~has_wind).sum())
        for name, full in _full_counts(context).items():
            thin = maps[name][has_wind & (maps[name] < COMPLETE_SHARE * full)]
            if thin.size:
                counts.gaps[name] = Gaps(thin.size, float(thin.min() / full))
    for layer in section.layers:
        if layer.is_fit:
            has_values = np.isfinite(maps[_EVIDENCE.get(layer.made_from, "mean_wind_speed")])
            *components, rows, columns = has_values.shape
            failed = np.isnan(maps[layer.name]).reshape(*components, -1, rows, columns).any(axis=-3)
            counts.failed_fits[layer.name] = int((failed & has_values).sum())
    return counts


def _full_counts(context: Context) -> dict[str, float]:
    """What the layers that count steps hold in a cell that has all of the record's."""
    wind = context.scope.wind
    return {
        "coverage": wind.valid.sum() / wind.axis.count,
        **(context.calibrator.full_counts() if context.calibrator else {}),
    }


def judge(context: Context, tiles: Sequence[TileReceipt], blocks: Sequence[Counts]) -> list[str]:
    """The warnings. An atlas with no value at all is refused."""
    heights = len(context.scope.heights)
    total = context.layout.grid.whole.size * heights
    empty, land = sum(block.empty for block in blocks), sum(block.land for block in blocks)
    if empty == total:
        raise InputError(
            "Nothing was published, because every cell is empty. A cell is empty if it lies outside the inputs, has "
            "no values, has fewer than 300 time steps to calibrate on, or is land that coast.skip_land leaves out. "
            "Check the inputs with `windatlas inspect`."
        )

    failed_fits = Counter[str]()
    for block in blocks:
        failed_fits.update(block.failed_fits)
    notes = [
        f"{name} is NaN in {count:,} cases, counted by cell and by height or wave component, because there were too "
        "few values or the fit failed."
        for name, count in failed_fits.items()
        if count
    ]
    for name in _full_counts(context):
        if gaps := [block.gaps[name] for block in blocks if name in block.gaps]:
            notes.append(
                f"{sum(part.cells for part in gaps):,} of {total:,} cells and heights have gaps of their own, "
                f"leaving as little as {min(part.least_share for part in gaps):.0%} of the steps. If the gaps fall "
                f"in one season, their statistics are biased: see the layer {name}."
            )
    if context.scope.pressure and land:
        notes.append(
            "Wind that is derived from pressure takes no account of terrain. On and near high ground, where sea-level "
            "pressure is itself an extrapolation, it can be far off."
        )
    if bad := sum(tile.bad_pressure for tile in tiles):
        notes.append(
            f"{bad:,} geostrophic winds over 100 m/s, by cell and step, show bad pressure data, and count as missing."
        )
    if lifted := [winds for tile in tiles for winds in tile.lifted_winds]:
        largest, of_reference = max(lifted)
        notes.append(
            f"In {len(lifted):,} of {total:,} cells and heights the calibration lifts the largest winds far beyond "
            f"anything in the reference: to {largest:.1f} m/s where that has at most "
            f"{of_reference:.1f}. Do not rely on the maxima and return values there. Use a reference with more "
            "storms in it, such as whole years, or fewer calibration.sectors."
        )
    if context.land.is_skipped:
        empty -= land * heights
    if empty:
        causes = "outside the records or without values"
        if context.calibrator and context.calibrator.why_empty:
            causes += f", or {context.calibrator.why_empty}"
        notes.append(f"{empty:,} of {total:,} cells and heights are empty: they are {causes}.")
    return notes
