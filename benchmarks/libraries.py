"""`windatlas.stats` against windkit and xclim: the same arrays in memory, the same results, one core.

Both sides are called as their users call them, with all their checks. The two take turns, and each one's least
CPU time counts, so a ratio holds on a busy machine too.
"""

import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import windkit
import xarray as xr
from windkit.ltc import VarRatMCP
from xclim.indices import stats as xclim_stats

from benchmarks.cases import SMALL
from windatlas import stats
from windatlas.demo import weather

_PERIODS = [10, 50, 100]
_REPEATS = 3


def _race(title: str, ours: Callable[[], Any], library: str, theirs: Callable[[], Any]) -> tuple[Any, Any]:
    """Print the ratio of the two times, and return both results."""
    seconds, results = np.empty((_REPEATS, 2)), []
    for repeat in range(_REPEATS):
        results = []
        for side, function in enumerate((ours, theirs)):
            started = time.process_time()
            results.append(function())
            seconds[repeat, side] = time.process_time() - started
    our_time, their_time = seconds.min(axis=0)
    print(f"  {title:<27}{our_time:6.3f} s, {library} {their_time:6.3f} s: {their_time / our_time:.1f} times as fast")
    return results[0], results[1]


def _series(side: int) -> xr.Dataset:
    """Make synthetic wind at side x side places, in the form that windkit takes."""
    record = weather.coarse_record(SMALL.years, 2 + 0.25 * np.arange(side), 52 + 0.25 * np.arange(side))
    record = record.stack(point=["latitude", "longitude"])
    u, v = (np.ascontiguousarray(record[name].transpose("point", "time")) for name in ("u100", "v100"))
    places = windkit.spatial.create_point(record.longitude.values, record.latitude.values, np.full(len(u), 100), 4326)
    return places.assign(
        wind_speed=(("point", "time"), np.hypot(u, v), {"units": "m s-1"}),
        wind_direction=(("point", "time"), np.degrees(np.arctan2(-u, -v)) % 360, {"units": "degree"}),
    ).assign_coords(time=record.time.values)


def _assert_close(ours: xr.DataArray, theirs: xr.DataArray, **tolerance: float) -> None:
    np.testing.assert_allclose(ours.transpose("point", ...), theirs.transpose("point", ...), **tolerance)


def _rose(series: xr.Dataset) -> None:
    ours, theirs = _race(
        "rose and sector Weibull",
        lambda: stats.rose(series.wind_speed, series.wind_direction, method="wasp"),
        "windkit",
        lambda: windkit.weibull_fit(windkit.bwc_from_tswc(series, wsbin_width=1, n_wsbins=41, n_sectors=12)),
    )
    _assert_close(ours.sector_frequency, theirs.wdfreq, atol=2e-4)
    _assert_close(ours.sector_weibull_scale, theirs.A, rtol=0.02)  # windkit fits bins of 1 m/s


def _return_values(series: xr.Dataset) -> None:
    squared = (series.wind_speed.astype(float) ** 2).assign_attrs(units="m2 s-2")
    ours, theirs = _race(
        "return values",
        lambda: stats.return_values(series.wind_speed, _PERIODS),
        "xclim  ",
        lambda: xclim_stats.frequency_analysis(squared, "max", _PERIODS, "gumbel_r", freq="YS", method="MM"),
    )
    _assert_close(ours.return_value, np.sqrt(theirs), rtol=0.04)  # moments, not L-moments


def _weibull(series: xr.Dataset) -> None:
    ours, theirs = _race(
        "Weibull by likelihood",
        lambda: stats.weibull(series.wind_speed, "likelihood"),
        "xclim  ",
        lambda: xclim_stats.fit(series.wind_speed, "weibull_min", floc=0),
    )
    _assert_close(ours.weibull_shape, theirs.sel(dparams="c"), rtol=1e-3)


def _mcp(series: xr.Dataset) -> None:
    year = series.sel(time="2007")
    measured = year.assign(wind_speed=(0.5 + 0.7 * year.wind_speed**1.1).assign_attrs(units="m s-1"))

    def by_stats() -> Any:
        fit = stats.mcp(measured.wind_speed, year.wind_speed, reference_direction=year.wind_direction)
        return fit.predict(series.wind_speed, series.wind_direction)

    def by_windkit() -> Any:
        model = VarRatMCP(n_sectors=12)
        model.fit(year, measured)
        return model.predict(series).wind_speed

    ours, theirs = _race("MCP by sector", by_stats, "windkit", by_windkit)
    assert abs(float(ours.mean() / theirs.mean()) - 1) < 1e-3


def run(folder: Path) -> None:
    warnings.simplefilter("ignore")
    many = _series(16)
    # xclim's Weibull fit and windkit's MCP take one place at a time, so more places would only take longer.
    for series, cases in (
        (many.isel(point=[0]), (_rose, _return_values, _weibull, _mcp)),
        (many, (_rose, _return_values)),
    ):
        print(f"34 years 6-hourly, in memory on one core; places: {series.sizes['point']}")
        for case in cases:
            case(series)
