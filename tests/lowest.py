"""What `make lowest` runs: builds and reports that use every dependency, and none of the dev group."""

import inspect
import json
import os
import subprocess
import sys
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from distributed import Client

import windatlas
from tests.support import records
from windatlas.demo import weather


def run(line):
    print(f"windatlas {line}", flush=True)
    subprocess.run([sys.executable, "-m", "windatlas", *line.split()], check=True, stdout=subprocess.DEVNULL)


def build(client, name, source, **settings):
    print(f"Building from {name}", flush=True)
    return windatlas.build({"name": name, "output": "atlases", "source": source, **settings}, client)


def build_by_command():
    """A calibrated atlas with gusts, waves, a turbine and a coastline from a file."""
    coarse = weather.coarse_record(range(1995, 2013), np.arange(3.75, 5.3, 0.75), np.arange(52.5, 53.3, 0.75))
    coarse["fg10"] = weather.gusts(coarse)
    fine = weather.fine_record(coarse.sel(time="2007"), np.arange(4.2, 5, 0.2), np.arange(52.7, 53.2, 0.1), [100.0])
    for name, record in {"coarse": coarse, "fine": fine, "waves": weather.wave_record(coarse)}.items():
        record.to_netcdf(f"{name}.nc", engine="h5netcdf")
    land = {"type": "Polygon", "coordinates": [[[4.7, 52], [6, 52], [6, 54], [4.7, 54], [4.7, 52]]]}
    Path("land.geojson").write_text(json.dumps(land))

    run("init coarse.nc --reference fine.nc")
    settings = Path("atlas.toml").read_text()
    Path("atlas.toml").write_text(settings + '[waves]\nurl = "waves.nc"\n[coast]\npolygons = "land.geojson"\n')
    run("build atlas.toml --workers 1")

    node = coarse.sel(time=slice("2008", "2009")).isel(latitude=1, longitude=1, drop=True)
    mast = {"ws_100m": records.speed(node).to_series(), "wd_100m": records.direction(node).to_series()}
    pd.DataFrame(mast).round(2).to_csv("mast.csv")
    return windatlas.open("atlases/coarse")


def make_reports(atlas):
    print("Making the reports", flush=True)
    place = {"latitude": 53, "longitude": 4.4}
    in_utc = windatlas.TableOptions(time_zone="UTC")
    assert windatlas.verify(atlas) == {}
    windatlas.site(atlas, **place, turbine="IEA-15MW").save("site.html")
    windatlas.variability(atlas).save("variability.html")
    windatlas.survey("mast.csv", table=in_utc).save("survey.html")
    windatlas.validate(atlas, "mast.csv", **place, table=in_utc).save("validation.html")
    windatlas.plot(atlas, "mean_wind_speed", "map.png")
    for file in ("place.csv", "place.nc", "place.tab", "place.yaml"):
        windatlas.export(atlas, file, **place)
    for file in ("area.nc", "area.wrg"):
        windatlas.export(atlas, file)
    windatlas.area(atlas, "land.geojson").save("areas.gpkg")
    windatlas.area(atlas, "areas.gpkg", turbine="NREL-5MW").save("areas.html")
    for file in ("map.tif", "contours.geojson"):
        windatlas.export(atlas, file, layer="mean_wind_speed", clip="areas.gpkg")

    server = windatlas.serve("atlases", port=0)
    xr.testing.assert_equal(windatlas.open(f"{server.url}{atlas.name}").layers, atlas.layers)
    server.close()


def write_grib(record, file):
    import eccodes

    grid = {
        "Ni": record.longitude.size,
        "Nj": record.latitude.size,
        "latitudeOfFirstGridPointInDegrees": float(record.latitude[0]),
        "latitudeOfLastGridPointInDegrees": float(record.latitude[-1]),
        "longitudeOfFirstGridPointInDegrees": float(record.longitude[0]),
        "longitudeOfLastGridPointInDegrees": float(record.longitude[-1]),
        "iDirectionIncrementInDegrees": 0.5,
        "jDirectionIncrementInDegrees": 0.5,
    }
    with Path(file).open("wb") as stream:
        for time in record.indexes["time"]:
            for name, parameter in {"u100": 228246, "v100": 228247}.items():
                keys = {"paramId": parameter, "dataDate": int(f"{time:%Y%m%d}"), "dataTime": 100 * time.hour, **grid}
                message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
                for key, value in keys.items():
                    eccodes.codes_set(message, key, value)
                eccodes.codes_set_values(message, record[name].sel(time=time).values.ravel().astype(float))
                eccodes.codes_write(message, stream)
                eccodes.codes_release(message)


def write_icechunk(record, folder):
    import icechunk
    from zarr.codecs.numcodecs import PCodec

    session = icechunk.Repository.create(icechunk.local_filesystem_storage(folder)).writable_session("main")
    record.to_zarr(session.store, consolidated=False, encoding={name: {"serializer": PCodec()} for name in record})
    session.commit("Synthetic wind")
    assert "requester_pays" in inspect.signature(icechunk.s3_storage).parameters  # passed for every s3:// repository


def build_from_each_format(client):
    record = records.wind(steps=120, latitude=(55, 54.5, 54))
    write_grib(record, "wind.grib")
    write_icechunk(record, str(Path("wind.icechunk").absolute()))
    record.to_zarr("wind.zarr", zarr_format=2)
    days = xr.date_range("2001-01-01", periods=120, freq="6h", calendar="360_day", use_cftime=True)
    record.assign_coords(time=days).to_netcdf("wind.nc", engine="scipy")

    expected = records.speed(record).mean("time").sortby("latitude")
    for suffix in ("grib", "icechunk", "zarr", "nc"):
        atlas = build(client, suffix, {"url": f"wind.{suffix}"})
        np.testing.assert_allclose(atlas["mean_wind_speed"].sel(height=100).sortby("latitude"), expected, rtol=1e-3)
        assert atlas.series.time.size == 120

    grid = {"crs": "EPSG:32631", "bounds": [510e3, 5990e3, 590e3, 6050e3], "resolution": 20e3}
    windatlas.plot(build(client, "projected", {"url": "wind.zarr"}, grid=grid), "mean_wind_speed", "projected.pdf")


def main():
    warnings.simplefilter("ignore", windatlas.AtlasWarning)
    # To do more with these takes a service, a browser or a workbook.
    for module in ("gcsfs", "s3fs", "distributed.dashboard.scheduler", "python_calamine", "yaml"):
        import_module(module)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        with Client(processes=False, threads_per_worker=1, dashboard_address="127.0.0.1:0") as client:
            build_from_each_format(client)
        make_reports(build_by_command())
    print("The lowest versions work.")


if __name__ == "__main__":
    main()
