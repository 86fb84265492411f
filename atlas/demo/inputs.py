"""Write the demo's synthetic inputs and its settings."""

from pathlib import Path

import numpy as np
import xarray as xr

from windatlas.core.errors import InputError
from windatlas.demo import weather
from windatlas.storage.location import Location

_YEARS = range(1979, 2013)
_FINE_YEAR = 2007
_FIRST_WAVE_YEAR = 1988
_HEIGHTS = [60.0, 100.0, 150.0]
_MARK = "# The windatlas demo."
_SETTINGS = f"""{_MARK} Its weather is synthetic.
name = "synthetic-north-sea"
output = "atlases"
title = "Synthetic North Sea (demo)"
description = "{weather.LABEL}"
heights = {[int(height) for height in _HEIGHTS]}

[source]
url = "inputs/synthetic-coarse-*.nc"

[reference]
url = "inputs/synthetic-fine-{_FINE_YEAR}.nc"

[waves]
url = "inputs/synthetic-waves.nc"

[layers]
turbines = ["IEA-15MW"]
"""


def write_inputs(folder: Path) -> Path:
    """Write the inputs and return the settings file. That comes last, so where it exists the inputs are whole."""
    settings = folder / "atlas.toml"
    if settings.exists():
        if not settings.read_bytes().startswith(_MARK.encode()):
            raise InputError(f"{settings} is not the demo's, and is never replaced. Give the demo another folder.")
        return settings
    inputs = folder / "inputs"

    coarse = weather.coarse_record(_YEARS, longitude=np.arange(-0.75, 9.8, 0.75), latitude=np.arange(50.25, 56.3, 0.75))
    coarse["fg10"] = weather.gusts(coarse)
    for start in _YEARS[::10]:
        decade = slice(str(start), str(start + 9))
        _save(coarse.sel(time=decade), inputs / f"synthetic-coarse-{start}.nc")

    wave_years = slice(str(_FIRST_WAVE_YEAR), None)
    _save(weather.wave_record(coarse).sel(time=wave_years), inputs / "synthetic-waves.nc")

    longitude, latitude = 0.075 + 0.15 * np.arange(60), 51.05 + 0.1 * np.arange(44)
    fine = weather.fine_record(coarse.sel(time=str(_FINE_YEAR)), longitude, latitude, _HEIGHTS)
    _save(fine, inputs / f"synthetic-fine-{_FINE_YEAR}.nc")

    Location.of(settings).replace(_SETTINGS.encode())
    return settings


def _save(dataset: xr.Dataset, file: Path) -> None:
    Location.of(file).replace(memoryview(dataset.to_netcdf(engine="h5netcdf")))
