"""Write the sample of the current format, once: `python -m tests.format.make`. It is never written again."""

import os
import zipfile
from pathlib import Path

import xarray as xr

import windatlas
from tests import conftest  # noqa: F401 (its environment keeps all to loopback)
from tests.support import records
from tests.support.s3server import Server
from windatlas.core.version import ATLAS_FORMAT


def source():
    """Synthetic, and in mid-Atlantic."""
    record = records.wind("2001-01-01", 4 * 4017, latitude=(45,), longitude=(-35, -34.5)).round(1)
    air = {"t2m": (285, "K"), "sp": (101_000, "Pa")}
    record = record.assign(
        {name: xr.full_like(record.u10, value).assign_attrs(units=units) for name, (value, units) in air.items()}
    )
    return record.assign(fg10=(1.5 * records.speed(record, 10)).astype("f4"))


def main():
    server = Server()
    os.environ["AWS_ENDPOINT_URL"] = server.endpoint
    server.fs.mkdir("synthetic")
    record = source()
    year = record.sel(time="2005")
    sea = {
        "swh": (0.02 * records.speed(year, 10) ** 2).assign_attrs(units="m"),
        "mwd": records.direction(year).assign_attrs(units="degree"),
    }
    sea["mwp"] = (3 + 2 * sea["swh"] ** 0.5).assign_attrs(units="s")
    for name, dataset in {
        "source": record,
        "reference": 1.1 * year[["u100", "v100"]],
        "waves": xr.Dataset(sea),
    }.items():
        server.fs.pipe(f"synthetic/{name}.nc", bytes(dataset.to_netcdf(engine="h5netcdf")))
    settings = {role: {"url": f"s3://synthetic/{role}.nc"} for role in ("source", "reference", "waves")}
    windatlas.build(
        {
            "name": "sample",
            "title": "Synthetic sample",
            "output": "s3://synthetic/out",
            "layers": {"turbines": "NREL-5MW"},
            **settings,
        }
    )
    with zipfile.ZipFile(Path(__file__).with_name(f"format-{ATLAS_FORMAT}.zip"), "x", zipfile.ZIP_DEFLATED) as archive:
        for key in server.fs.find("synthetic/out"):
            if not key.endswith("index.html"):
                archive.writestr(key.removeprefix("synthetic/out/"), server.fs.cat(key))
    server.close()


if __name__ == "__main__":
    main()
