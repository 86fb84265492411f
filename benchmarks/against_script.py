"""The whole command beside the ordinary script, once both are seen to give the same numbers."""

import sys
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks import measure
from benchmarks.cases import SMALL


def run(folder: Path) -> None:
    settings = SMALL.write(folder)
    before = [measure.build(settings) for _ in range(3)]
    script = measure.measure(sys.executable, "-m", "benchmarks.ordinary", folder)
    # On both sides of the script, since a shared machine's speed drifts.
    product = measure.median([*before, *(measure.build(settings) for _ in range(3))])
    _require_same(folder)
    print(f"{SMALL}:")
    print(f"  windatlas build        {product.seconds:6.1f} s, largest process {product.peak_bytes / 1e9:.2f} GB")
    print(f"  xarray + dask script   {script.seconds:6.1f} s, {script.peak_bytes / 1e9:.2f} GB")
    print(f"  {script.seconds / product.seconds:.1f} times as fast (target 20)")


def _require_same(folder: Path) -> None:
    ours, theirs = (
        xr.open_zarr(folder / "out/synthetic/layers.zarr"),
        xr.open_zarr(folder / "ordinary-layers.zarr"),
    )
    for name, layer in theirs.reindex(season=ours.season.values.tolist()).data_vars.items():
        same = np.isclose(ours[name], layer.transpose(*ours[name].dims), rtol=1e-4, atol=1e-4)
        # A storm on the very edge of a sector may fall either way, and shows in that sector's figures.
        assert same.mean() >= (0.95 if name.startswith("sector") else 1), f"{name}: {same.mean():.2%} equal"
    place = {"latitude": 17, "longitude": 31}
    ours, theirs = (
        xr.open_zarr(folder / store).isel(place) for store in ("out/synthetic/series.zarr", "ordinary-series.zarr")
    )
    np.testing.assert_allclose(ours.wind_speed, theirs.wind_speed, atol=0.011)
    assert float(abs((ours.wind_direction - theirs.wind_direction + 180) % 360 - 180).max()) <= 1
