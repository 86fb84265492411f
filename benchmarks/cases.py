"""Synthetic inputs of a given size: a coarse record at ERA-Interim's spacing, and one fine year at 0.025 degrees."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import tomlkit
import xarray as xr

from windatlas.demo import weather

KNMI_HEIGHTS = (40, 60, 80, 100, 120, 140, 160, 180, 200)
_CELL, _NODE = 0.025, 0.75


@dataclass(frozen=True)
class Case:
    columns: int
    rows: int
    heights: tuple[int, ...]
    years: range = range(1979, 2013)
    hourly: bool = False
    from_pressure: bool = False

    def __str__(self) -> str:
        step = "hourly" if self.hourly else "6-hourly"
        return f"{self.columns} x {self.rows} cells, {len(self.heights)} heights, {len(self.years)} years {step}"

    @property
    def steps(self) -> int:
        days = np.datetime64(f"{self.years.stop}-01-01") - np.datetime64(f"{self.years.start}-01-01")
        return int(days.astype(int)) * (24 if self.hourly else 4)

    @property
    def samples(self) -> int:
        return self.columns * self.rows * len(self.heights) * self.steps

    def write(self, folder: Path) -> Path:
        """Write the inputs and their settings, and return the settings file."""
        folder.mkdir(parents=True, exist_ok=True)
        longitude, latitude = 2.0125 + _CELL * np.arange(self.columns), 51.0125 + _CELL * np.arange(self.rows)
        nodes = [np.arange(axis[0] // _NODE, axis[-1] // _NODE + 2) * _NODE for axis in (longitude, latitude)]
        coarse = weather.coarse_record(self.years, *nodes)
        if self.hourly:
            hours = coarse.time.values[0] + np.arange(self.steps).astype("timedelta64[h]")
            coarse = coarse.interp(time=hours).astype("f4")
        fine = weather.fine_record(coarse.sel(time="2007"), longitude, latitude, [float(h) for h in self.heights])
        coarse = _pressure(coarse) if self.from_pressure else coarse
        for start in self.years[::5]:
            coarse.sel(time=slice(str(start), str(start + 4))).to_netcdf(folder / f"coarse-{start}.nc")
        fine.to_netcdf(folder / "fine.nc")
        settings = {
            "name": "synthetic",
            "output": "out",
            "heights": list(self.heights),
            "source": {"url": "coarse-*.nc", "kind": "pressure" if self.from_pressure else "wind"},
            "reference": {"url": "fine.nc"},
        }
        (folder / "atlas.toml").write_text(tomlkit.dumps(settings))
        return folder / "atlas.toml"


def _pressure(coarse: xr.Dataset) -> xr.Dataset:
    """On NCEP's 2.5 degrees: a plane whose slope follows the wind at one node."""
    axes = {"latitude": np.arange(30, 75, 2.5), "longitude": np.arange(-20, 25, 2.5)}
    latitude, longitude = (xr.DataArray(values, {name: values}) for name, values in axes.items())
    wind = coarse.isel(latitude=0, longitude=0, drop=True)
    field = 101_000 - 18 * wind.u100 * (latitude - 52) + 11 * wind.v100 * (longitude - 3)
    return xr.Dataset({"slp": field.astype("f4").assign_attrs(units="Pa")})


SMALL = Case(48, 48, (60, 100, 140))
STANDARD = Case(64, 64, (40, 80, 100, 140, 200))
