"""Write the demo's synthetic inputs and its settings.

Hourly series of every cell would take gigabytes. So the region's atlas keeps only its layers, and a second atlas keeps
the series of the cells around the lease areas. In those cells the two agree.
"""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from windatlas.core.errors import InputError
from windatlas.demo import weather
from windatlas.storage.location import Location

YEARS = range(2005, 2025)
MAST_LONGITUDE, MAST_LATITUDE = 4.12, 52.65
_FINE_YEAR = 2020
_MAST_YEAR = 2023
_FIRST_WAVE_YEAR = 2010
_HEIGHTS = [100.0, 150.0]
_LEASES = {
    "Synthetic Bank": [(3.92, 52.56), (4.22, 52.54), (4.31, 52.72), (4.04, 52.77)],
    "Synthetic Deep": [(3.42, 52.74), (3.74, 52.70), (3.86, 52.88), (3.68, 53.02), (3.46, 52.96)],
    "Synthetic Shore": [(4.14, 52.34), (4.33, 52.32), (4.47, 52.52), (4.32, 52.52)],
}
_STORED_STEP = {"degree": 1.0, "m s-1": 0.05, "s": 0.05, "m": 0.02}  # by units

_MARK = "# The windatlas demo."
_SETTINGS = f"""{_MARK} Its weather is synthetic.
name = "{{name}}"
output = "atlases"
title = "{{title}}"
description = "{weather.LABEL}"
heights = {[int(height) for height in _HEIGHTS]}

[source]
url = "inputs/synthetic-coarse-*.nc"

[reference]
url = "inputs/synthetic-fine-{_FINE_YEAR}.nc"

[waves]
url = "inputs/synthetic-waves.nc"

[layers]
turbines = ["NREL-5MW"]
return_periods = [10, 50]

"""
_REGION_SETTINGS = (
    _SETTINGS.format(name="synthetic-north-sea", title="Synthetic North Sea (demo)")
    + "[series]\nstore = false  # the hourly series of all these cells would take 2 GB\n"
)
_ZONE_SETTINGS = (
    _SETTINGS.format(name="synthetic-zone", title="Synthetic wind farm zone, with hourly series (demo)")
    + "[grid]\nbounds = [3.3, 52.2, 5.1, 53.2]  # west, south, east, north\n"
)


@dataclass(frozen=True)
class DemoFiles:
    """The files that the demo's commands are given."""

    region_settings: Path
    zone_settings: Path
    leases: Path
    mast: Path


def write_inputs(folder: Path) -> DemoFiles:
    """Write the demo's files to a folder, unless they are there already.

    The region's settings are written last, so where they exist the rest is complete.
    """
    files = DemoFiles(*(folder / name for name in ("atlas.toml", "zone.toml", "leases.geojson", "mast.csv")))
    if files.region_settings.exists():
        _require_this_demo(files)
        return files
    # Unless an interrupted demo left them, these are the user's own.
    if not _is_the_demos(files.zone_settings):
        for file in (files.zone_settings, files.leases, files.mast):
            if file.exists():
                raise _not_the_demos(file)

    Location.of(files.zone_settings).replace(_ZONE_SETTINGS.encode())
    hourly = _write_records(folder / "inputs")
    Location.of(files.mast).replace(_mast_table(hourly.sel(time=str(_MAST_YEAR))).encode())
    Location.of(files.leases).replace(_lease_areas().encode())
    Location.of(files.region_settings).replace(_REGION_SETTINGS.encode())
    return files


def _is_the_demos(settings: Path) -> bool:
    return settings.is_file() and settings.read_bytes().startswith(_MARK.encode())


def _not_the_demos(file: Path) -> InputError:
    return InputError(f"{file} is not the demo's, and is never replaced. Give the demo another folder.")


def _require_this_demo(files: DemoFiles) -> None:
    if not _is_the_demos(files.region_settings):
        raise _not_the_demos(files.region_settings)
    if not (_is_the_demos(files.zone_settings) and files.leases.exists() and files.mast.exists()):
        raise InputError(
            f"{files.region_settings.parent} holds the demo of an earlier version, or one that has lost a file. Remove "
            "that folder and run the demo again, or give the demo another folder."
        )


def _write_records(inputs: Path) -> xr.Dataset:
    """Write the source, the reference and the waves, and return the source's hourly record."""
    coarse = weather.coarse_record(YEARS, longitude=np.arange(-0.75, 9.8, 0.75), latitude=np.arange(50.25, 56.3, 0.75))
    _save(weather.wave_record(coarse.sel(time=slice(str(_FIRST_WAVE_YEAR), None))), inputs / "synthetic-waves.nc")

    # The calibration gives the wind its detail, so every second node is enough for it.
    coarse = coarse.thin(longitude=2, latitude=2)
    hourly = weather.hourly_record(coarse)
    hourly["fg10"] = weather.gusts(hourly)
    for start in YEARS[::10]:
        _save(hourly.sel(time=slice(str(start), str(start + 9))), inputs / f"synthetic-coarse-{start}.nc")

    longitude, latitude = 0.075 + 0.15 * np.arange(60), 51.05 + 0.1 * np.arange(44)
    fine = weather.fine_record(hourly.sel(time=str(_FINE_YEAR)).thin(time=3), longitude, latitude, _HEIGHTS)
    _save(fine, inputs / f"synthetic-fine-{_FINE_YEAR}.nc")
    return hourly


def _save(dataset: xr.Dataset, file: Path) -> None:
    """Save a record packed into 16-bit integers, as reanalyses are."""
    packing = {"dtype": "int16", "_FillValue": -32768, "zlib": True, "complevel": 1, "shuffle": True}
    encoding = {
        name: packing | {"scale_factor": np.float32(_STORED_STEP[field.units]), "chunksizes": (1024, *field.shape[1:])}
        for name, field in dataset.data_vars.items()
    }
    Location.of(file).replace(memoryview(dataset.to_netcdf(engine="h5netcdf", encoding=encoding)))


def _mast_table(hourly: xr.Dataset) -> str:
    preamble = f"{weather.LABEL}\nSite name: Synthetic mast\nLatitude: {MAST_LATITUDE}\nLongitude: {MAST_LONGITUDE}\n\n"
    record = weather.mast_record(hourly, MAST_LONGITUDE, MAST_LATITUDE)
    return preamble + str(record.round(2).to_csv(lineterminator="\n"))


def _lease_areas() -> str:
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": [[*corners, corners[0]]]},
        }
        for name, corners in _LEASES.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"
