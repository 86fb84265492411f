"""Like for like with windkit and xclim: the same series in memory, the same results, one core."""

import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import windkit
import xarray as xr
from xclim.indices import stats

from benchmarks.cases import SMALL
from windatlas.core.timeaxis import TimeAxis
from windatlas.demo import weather
from windatlas.science import extremes
from windatlas.science.climate import Climate, Stencil

_PERIODS = np.array([10.0, 50.0, 100.0])


def _fastest(function: Callable[[], Any]) -> tuple[float, Any]:
    times = []
    for _ in range(3):
        started = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - started)
    return min(times), result


def run(folder: Path) -> None:
    warnings.simplefilter("ignore")
    record = weather.coarse_record(SMALL.years, 2 + 0.25 * np.arange(16), 52 + 0.25 * np.arange(16)).stack(
        point=["latitude", "longitude"]
    )
    u, v = (record[name].transpose("point", "time").to_numpy() for name in ("u100", "v100"))
    speed, direction, cells = np.hypot(u, v), np.degrees(np.arctan2(-u, -v)) % 360, len(u)
    nodes = np.stack([speed, u, v], axis=1).copy()
    axis = TimeAxis(int(record.time.values[0].astype("datetime64[s]").astype(int)), 21600, SMALL.steps)

    def climate(estimator: Any) -> Climate:
        statistics = Climate(axis.steps_per_month, np.ones((cells, 12)), 12, estimator)
        statistics.add(slice(None), nodes, 0, Stencil.on_nodes(cells), axis.month_edges, axis.hours)
        return statistics

    def our_rose() -> tuple[Any, Any]:
        statistics = climate("wasp")
        return statistics.rose, statistics.sector_weibull

    places = windkit.spatial.create_point(record.longitude.values, record.latitude.values, np.full(cells, 100), 4326)
    series = places.assign(
        wind_speed=(("point", "time"), speed), wind_direction=(("point", "time"), direction)
    ).assign_coords(time=record.time.values)

    def their_rose() -> Any:
        return windkit.weibull_fit(windkit.bwc_from_tswc(series, wsbin_width=1, n_wsbins=41, n_sectors=12))

    (ours, (rose, fit)), (theirs, fitted) = _fastest(our_rose), _fastest(their_rose)
    np.testing.assert_allclose(rose.sum(axis=2), fitted.wdfreq.transpose("point", ...), atol=2e-4)
    np.testing.assert_allclose(fit.scale, fitted.A.transpose("point", ...), rtol=0.02)  # windkit fits bins of 1 m/s
    print(f"{cells} places, 34 years 6-hourly, in memory on one core:")
    print(f"  rose and sector Weibull: {ours:.2f} s, windkit {theirs:.2f} s: {theirs / ours:.1f} times as fast")

    squared = xr.DataArray(
        speed.astype(float) ** 2, {"time": record.time.values}, ("point", "time"), attrs={"units": "m2 s-2"}
    )
    ours, found = _fastest(lambda: extremes.wind_return_values(climate("moments").annual_maxima, _PERIODS))
    theirs, expected = _fastest(
        lambda: stats.frequency_analysis(squared, "max", _PERIODS, "gumbel_r", freq="YS", method="MM")
    )
    np.testing.assert_allclose(found, np.sqrt(expected.transpose("point", ...)), rtol=0.04)  # moments, not L-moments
    print(f"  return values:           {ours:.2f} s, xclim {theirs:.2f} s: {theirs / ours:.1f} times as fast")
