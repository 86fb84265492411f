"""The atlas as one would script it with xarray and dask: `python -m benchmarks.ordinary FOLDER`.

It is written to be reasonable: the coarse record is loaded once, chunks hold whole series so that nothing is
rechunked, and the series is computed once and kept in memory. It writes the same series and the main layers, and leaves
out the COGs, the catalogue and the cross-validation.
"""

import sys
import tomllib
from pathlib import Path

import dask
import numpy as np
import xarray as xr
from scipy.special import gamma

CHUNKS = {"time": -1, "height": 1, "latitude": 16, "longitude": 16}
SHAPES = np.linspace(8, 0.8, 20_000)


def weibull(mean, deviation):
    spread = np.sqrt(gamma(1 + 2 / SHAPES) / gamma(1 + 1 / SHAPES) ** 2 - 1)
    shape = xr.apply_ufunc(lambda cv: np.interp(cv, spread, SHAPES), deviation / mean, dask="parallelized")
    return mean / gamma(1 + 1 / shape), shape


def at_heights(coarse, heights):
    low, high = (xr.Dataset({"u": coarse[f"u{z}"], "v": coarse[f"v{z}"]}) for z in (10, 100))
    low["speed"], high["speed"] = np.hypot(low.u, low.v), np.hypot(high.u, high.v)
    exponent = np.log10(high.speed / low.speed).clip(-0.2, 0.5)
    levels = [
        low + (high - low) * float(np.log10(z / 10)) if z <= 100 else high * (z / 100) ** exponent for z in heights
    ]
    return xr.concat(levels, xr.DataArray(np.array(heights, float), dims="height", name="height"))


def rose(speed, sector):
    """For blocks (..., time): counts by sector and bin of 1 m/s."""
    slots = (sector * 41 + np.minimum(speed, 40).astype(int)).reshape(-1, speed.shape[-1])
    return np.array([np.bincount(row, minlength=12 * 41) for row in slots]).reshape(*speed.shape[:-1], 12, 41)


def layers(speed, direction):
    result = xr.Dataset({"mean_wind_speed": speed.mean("time", dtype="f8")})
    result["weibull_scale"], result["weibull_shape"] = weibull(result.mean_wind_speed, speed.std("time", dtype="f8"))
    result["power_density"] = 0.5 * 1.225 * (speed**3).mean("time", dtype="f8")
    result["coverage"] = speed.notnull().mean("time")
    result["annual_mean_wind_speed"] = speed.groupby("time.year").mean()
    result["annual_max_wind_speed"] = speed.groupby("time.year").max()
    for name, key in (("monthly", "month"), ("seasonal", "season"), ("diurnal", "hour")):
        result[f"{name}_mean_wind_speed"] = speed.groupby(f"time.{key}").mean(dtype="f8")
    sector = ((direction + 15) // 30 % 12).astype(int)
    counts = xr.apply_ufunc(
        rose,
        speed,
        sector,
        input_core_dims=[["time"]] * 2,
        output_core_dims=[["sector", "speed_bin"]],
        dask="parallelized",
        output_dtypes=[int],
        dask_gufunc_kwargs={"output_sizes": {"sector": 12, "speed_bin": 41}},
    )
    result["wind_rose"] = counts / speed.time.size
    by_sector = [speed.where(sector == number) for number in range(12)]
    result["sector_mean_wind_speed"] = xr.concat([part.mean("time", dtype="f8") for part in by_sector], "sector")
    deviation = xr.concat([part.std("time", dtype="f8") for part in by_sector], "sector")
    result["sector_weibull_scale"], result["sector_weibull_shape"] = weibull(result.sector_mean_wind_speed, deviation)
    return result


def add_annual_statistics(result):
    result["sector_frequency"] = result.wind_rose.sum("speed_bin")
    running = result.annual_mean_wind_speed.rolling(year=11).mean().dropna("year")
    result["running_mean_min"], result["running_mean_max"] = running.min("year"), running.max("year")
    result["running_mean_percentile"] = running.quantile([0.1, 0.5, 0.9], "year").rename(quantile="percentile")
    squared = result.annual_max_wind_speed.astype(float) ** 2
    ranked = squared.copy(data=np.sort(squared, axis=squared.get_axis_num("year")))
    rank = xr.DataArray(np.linspace(0, 1, ranked.year.size), dims="year")
    scale = (2 * (ranked * rank).mean("year") - ranked.mean("year")) / np.log(2)
    period = xr.DataArray([10.0, 50.0, 100.0], dims="return_period")
    result["return_value"] = np.sqrt(ranked.mean("year") - scale * (np.euler_gamma + np.log(-np.log(1 - 1 / period))))


def main(folder: Path) -> None:
    dask.config.set(num_workers=2)
    heights = tomllib.loads((folder / "atlas.toml").read_text())["heights"]
    coarse = xr.concat([xr.load_dataset(file) for file in sorted(folder.glob("coarse-*.nc"))], "time")
    reference = xr.load_dataset(folder / "fine.nc").wind_speed
    source = at_heights(coarse, heights).chunk({"height": 1})
    rows = []
    for y in range(0, reference.latitude.size, CHUNKS["latitude"]):
        latitude = reference.latitude[y : y + CHUNKS["latitude"]]
        columns = [
            reference.longitude[x : x + CHUNKS["longitude"]]
            for x in range(0, reference.longitude.size, CHUNKS["longitude"])
        ]
        rows.append([source.interp(latitude=latitude, longitude=longitude).astype("f4") for longitude in columns])
    fine = xr.combine_nested(rows, ["latitude", "longitude"]).transpose(*CHUNKS)

    paired = fine.speed.sel(time=reference.time)
    (source_scale, source_shape), (reference_scale, reference_shape) = (
        weibull(wind.mean("time", dtype="f8"), wind.std("time", dtype="f8")) for wind in (paired, reference)
    )
    exponent = (source_shape / reference_shape).astype("f4")
    speed = (reference_scale.astype("f4") * (fine.speed / source_scale.astype("f4")) ** exponent).transpose(*CHUNKS)
    direction = np.degrees(np.arctan2(-fine.u, -fine.v)) % 360

    packing = {
        "dtype": "int16",
        "_FillValue": -32768,
        "compressors": {
            "name": "blosc",
            "configuration": {"cname": "lz4", "clevel": 5, "shuffle": "bitshuffle"},
        },
    }
    encoding = {"wind_speed": packing | {"scale_factor": 0.01}, "wind_direction": packing}
    series = xr.Dataset({"wind_speed": speed, "wind_direction": direction}).chunk(CHUNKS).persist()
    series.to_zarr(folder / "ordinary-series.zarr", mode="w", encoding=encoding)
    result = layers(series.wind_speed, series.wind_direction).compute()
    add_annual_statistics(result)
    result.to_zarr(folder / "ordinary-layers.zarr", mode="w")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
