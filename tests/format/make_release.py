"""Write a release's atlas and extract, once, in a checkout of it: `python -m tests.format.make_release NAME`."""

import json
import os
import sys
import zipfile
from pathlib import Path

import numpy as np
import xarray as xr

import windatlas
from tests import conftest  # noqa: F401 (its environment keeps all to loopback)
from tests.format import make_extract
from tests.support import records
from tests.support.executors import SerialExecutor
from tests.support.s3server import Server

BUCKET = "released"
PLACE = {"latitude": 45, "longitude": -35}
EXTRACT_SETTINGS = {"name": "sample", "source": {"url": f"s3://{BUCKET}/kept.nc"}}


def inputs():
    """Synthetic, and in mid-Atlantic: eleven years of hourly wind, a year of a finer model, and daily waves."""
    coarse = records.wind("2001-01-01", 4 * 4017 + 1, latitude=(45,), longitude=(-35,))
    hourly = coarse.resample(time="h").interpolate().isel(time=slice(-1))
    # A direction that holds for a week takes little room.
    angle = np.radians(records.direction(coarse).thin(time=28).reindex(time=hourly.time, method="ffill"))
    parts = {"u": -np.sin(angle), "v": -np.cos(angle)}
    winds = {f"{name}{z}": part * records.speed(hourly, z) for name, part in parts.items() for z in (10, 100)}
    source = xr.Dataset({name: wind.astype("f4").assign_attrs(units="m s-1") for name, wind in winds.items()})
    air = {"t2m": (285, "K"), "sp": (101_000, "Pa")}
    for name, (value, units) in air.items():
        source[name] = xr.full_like(source.u10, value).assign_attrs(units=units)
    source["fg10"] = (1.5 * records.speed(source, 10)).astype("f4").assign_attrs(units="m s-1")

    fine = records.speed(source.sel(time="2005"))
    fine *= 1.1 * np.random.default_rng(1).lognormal(0, 0.1, fine.shape)
    daily = source.thin(time=24)
    height = (0.3 + 0.02 * records.speed(daily, 10) ** 2).round(1)
    waves = {
        "swh": height.assign_attrs(units="m"),
        "mwd": records.direction(daily).round(-1).assign_attrs(units="degree"),
        "mwp": (3 + 2 * height**0.5).round().assign_attrs(units="s"),
        "pp1d": (4 + 2.5 * height**0.5).round().assign_attrs(units="s"),
    }
    return {"source": source, "reference": records.speed_record(fine), "waves": xr.Dataset(waves)}


def stored_means(atlas):
    """The mean of every layer and series, as the atlas gives it."""
    variables = {**atlas.layers.data_vars, **atlas.series.data_vars}
    return {name: float(values.astype(float).mean()) for name, values in variables.items()}


def site_figures(atlas):
    site = windatlas.site(atlas, **PLACE, height=100, losses=10, uncertainty=3).to_dict()
    return {
        "mean_wind_speed": site["mean_wind_speed"],
        "limits": [site["limits"]["mean"][key] for key in ("lower", "upper")],
        "design_wind": site["design_wind"]["wind_speed"],
        "gross_p90": site["energy_exceedance"]["turbines"][0]["p90"],
        **{key: site["energy_assessment"][key] for key in ("gross", "total_percent", "p50", "p90")},
    }


def _put(server, url, dataset):
    server.fs.pipe(url, bytes(dataset.to_netcdf(engine="h5netcdf")))


def _pack(server, folder, file):
    with zipfile.ZipFile(Path(__file__).with_name(file), "x", zipfile.ZIP_DEFLATED) as archive:
        for key in server.fs.find(folder):
            if not key.endswith("index.html") and not key.startswith(f"{BUCKET}/out/_extracts/"):
                archive.writestr(key.removeprefix(f"{folder}/"), server.fs.cat(key))


def write_extract(server, release):
    """Beside its source, since only the very same bytes count as unchanged."""
    _put(server, EXTRACT_SETTINGS["source"]["url"], make_extract.source())
    windatlas.fetch(EXTRACT_SETTINGS | {"output": f"s3://{BUCKET}"}, SerialExecutor())
    _pack(server, BUCKET, f"extract-{release}.zip")


def write_atlas(server, release):
    layers = {"turbines": "NREL-5MW", "return_periods": [50], "percentiles": [50], "sectors": 4}
    settings = {"name": "sample", "output": f"s3://{BUCKET}/out", "layers": layers}
    for role, dataset in inputs().items():
        settings[role] = {"url": f"s3://{BUCKET}/{role}.nc"}
        _put(server, settings[role]["url"], dataset)
    atlas = windatlas.build(settings, SerialExecutor())
    _pack(server, f"{BUCKET}/out", f"atlas-{release}.zip")
    values = {"means": stored_means(atlas), "site": site_figures(atlas)}
    Path(__file__).with_name(f"atlas-{release}.json").write_text(json.dumps(values, indent=2) + "\n")


def main(release):
    server = Server()
    os.environ["AWS_ENDPOINT_URL"] = server.endpoint
    try:
        server.fs.mkdir(BUCKET)
        write_extract(server, release)
        write_atlas(server, release)
    finally:
        server.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
