"""The real records in `../shared/data` that can stand for a source and the truth at one place."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
WORLD_MAP = DATA / "map" / "GWA_mean_ERA5_pixel.tif"
SEA_SHEAR, LAND_SHEAR = 0.11, 1 / 7  # take an uncalibrated source to the truth's height
_HORNS_REV = DATA / "grid" / "era5-hornsrev-1997-2008"
_HAUTE_BORNE_FILES = DATA / "site" / "la-haute-borne"
_HAUTE_BORNE = {"latitude": 48.457, "longitude": 5.585}
_MAST = {"latitude": 53.0, "longitude": -8.0}  # not published, and any place serves a table


@dataclass(frozen=True)
class Pair:
    """`truth` has `speed` and `direction` by time, latitude and longitude. Each fold marks its steps to train on."""

    name: str
    source: dict
    truth: xr.Dataset
    height: int
    folds: list[np.ndarray]
    settings: dict = field(default_factory=dict)
    ten_minute: pd.Series | None = None  # the measured speeds of which `truth` holds the hourly means

    @property
    def is_measured(self) -> bool:
        return self.ten_minute is not None


def pairs(folder: Path) -> Iterator[Pair]:
    """Pairs that share a name are scored together."""
    yield from measured_pairs(folder)
    yield from _haute_borne_reanalyses()
    yield from _horns_rev()
    yield _german_bight(folder)


def measured_pairs(folder: Path) -> Iterator[Pair]:
    yield from nacelle_pairs(folder)
    yield from mast_pairs(folder)


def horns_rev_on_map() -> Pair:
    """The source is its own truth here, so the scores only say how far the map moves it."""
    truth = _horns_rev_at_100_m()
    return Pair("Horns Rev on the map", {"url": str(_HORNS_REV)}, truth, 100, [], _grid_of(truth))


def _haute_borne_sources() -> dict[str, dict]:
    sources = {
        "ERA5": _table_source(_HAUTE_BORNE_FILES / "era5_100m.csv.gz", 100, _HAUTE_BORNE),
        "MERRA-2": _table_source(_HAUTE_BORNE_FILES / "merra2_50m.csv.gz", 50, _HAUTE_BORNE),
    }
    sources["MERRA-2"]["time_shift"] = -0.5  # its means are stamped at half past, and the truth's at their start
    return sources


def nacelle_pairs(scratch: Path) -> Iterator[Pair]:
    measured = _read(_HAUTE_BORNE_FILES / "nacelle_R80711_80m_10min.csv.gz")
    nacelle = _hourly(measured, 6, _HAUTE_BORNE)
    for name, source in _haute_borne_sources().items():
        short, folds = _cut(source, "2014", "2015", scratch), _years(nacelle, 2014, 2015)
        yield Pair(f"La Haute Borne, {name} to the nacelle", short, nacelle, 80, folds, ten_minute=measured.speed)


def _haute_borne_reanalyses() -> Iterator[Pair]:
    sources = _haute_borne_sources()
    for name, other in (("MERRA-2", "ERA5"), ("ERA5", "MERRA-2")):
        truth = _hourly(_read(Path(sources[other]["url"])).loc["2000":"2018"], 1, _HAUTE_BORNE)
        folds = _years(truth, 2003, 2009, 2015)
        yield Pair(f"La Haute Borne, {name} to {other}", sources[name], truth, sources[other]["height"], folds)


def mast_pairs(scratch: Path) -> Iterator[Pair]:
    """The records share 18 months. The first twelve predict the rest, and so do the last twelve."""
    folder = DATA / "site" / "mast-and-merra2"
    table = _read(folder / "demo_data.csv.gz")[["Spd80mN", "Dir78mS"]]
    for fault in pd.read_csv(folder / "demo_cleaning_file.csv").itertuples():
        sensors = [name for name in table if fault.Sensor == "All" or name.startswith(fault.Sensor)]
        table.loc[fault.Start : fault.Stop, sensors] = np.nan
    measured = table.set_axis(["speed", "direction"], axis=1).loc[:"2017-06"]
    truth = _hourly(measured, 6, _MAST)
    time = truth.indexes["time"]
    for file in sorted(folder.glob("MERRA-2_*")):
        source = _cut(_table_source(file, 50, _MAST), "2016", "2017", scratch)
        folds = [time < "2017", time >= "2016-07"]
        yield Pair("Four MERRA-2 nodes to the mast", source, truth, 80, folds, ten_minute=measured.speed)


def _horns_rev() -> Iterator[Pair]:
    truth = _horns_rev_at_100_m()
    source = {"url": str(_HORNS_REV), "levels": [10], "shear_exponent": SEA_SHEAR}
    yield Pair("Horns Rev, ERA5 at 10 m to 100 m", source, truth, 100, _years(truth, 1998, 2002, 2006), _grid_of(truth))

    truth = truth.sel(time=slice("2001", None))
    source = {"url": str(DATA / "grid" / "ncep-slp-2001-2010"), "kind": "pressure", "time_mean": True}
    folds = _years(truth, 2002, 2004, 2006)
    yield Pair("Horns Rev, daily NCEP pressure to ERA5", source, truth, 100, folds, _grid_of(truth))


def _german_bight(folder: Path) -> Pair:
    """There is one year, so alternate months predict the others."""
    fine = xr.load_dataset(DATA / "grid" / "era5-german-bight-2007" / "data1.nc").rename(valid_time="time")
    fine = fine.reset_coords(drop=True).drop_encoding()
    blocks = fine.rolling(latitude=3, longitude=3, center=True).mean().isel(latitude=[1, 4, 7], longitude=[1, 3])
    blocks.to_netcdf(folder / "blocks.nc")
    truth = _from_components(fine.isel(latitude=slice(1, 8), longitude=slice(1, 4)))
    is_odd = truth.indexes["time"].month % 2 == 1
    source = {"url": str(folder / "blocks.nc")}
    return Pair("German Bight, block means to ERA5", source, truth, 100, [is_odd, ~is_odd], _grid_of(truth))


def _horns_rev_at_100_m() -> xr.Dataset:
    record = xr.concat([xr.load_dataset(file) for file in sorted(_HORNS_REV.glob("*.nc"))], "time")
    return _from_components(record.sel(latitude=[55.5], longitude=[7.75]).reset_coords(drop=True).drop_encoding())


def _from_components(record: xr.Dataset) -> xr.Dataset:
    direction = np.degrees(np.arctan2(-record.u100, -record.v100)) % 360
    return xr.Dataset({"speed": np.hypot(record.u100, record.v100), "direction": direction}).drop_attrs()


def _grid_of(truth: xr.Dataset) -> dict:
    longitude, latitude = truth.longitude.values, truth.latitude.values
    bounds = [longitude.min() - 0.125, latitude.min() - 0.125, longitude.max() + 0.125, latitude.max() + 0.125]
    return {"grid": {"bounds": list(map(float, bounds)), "resolution": 0.25}}


def _years(truth: xr.Dataset, *years: int) -> list[np.ndarray]:
    return [truth.indexes["time"].year == year for year in years]


def _table_source(file: Path, height: int, place: dict) -> dict:
    clock = {"time_zone": "UTC", "stamp": "instant"}
    return {"url": str(file), "height": height, "units": "m/s", "shear_exponent": LAND_SHEAR, **clock, **place}


def _cut(source: dict, first: str, last: str, scratch: Path) -> dict:
    """With only these years of its table, which every build reads anew."""
    file = scratch / Path(source["url"]).stem
    _read(Path(source["url"])).loc[first:last].to_csv(file)
    return source | {"url": str(file)}


def _read(file: Path) -> pd.DataFrame:
    return pd.read_csv(file, index_col=0, parse_dates=True).rename_axis("time")


def _hourly(table: pd.DataFrame, values_per_hour: int, place: dict) -> xr.Dataset:
    """Means of complete hours, stamped at their start."""
    angle = np.radians(table.direction)
    parts = pd.DataFrame({"speed": table.speed, "sine": np.sin(angle), "cosine": np.cos(angle)})
    means = parts.resample("1h").sum(min_count=values_per_hour) / parts.resample("1h").count()
    wind = pd.DataFrame({"speed": means.speed, "direction": np.degrees(np.arctan2(means.sine, means.cosine)) % 360})
    return wind.to_xarray().expand_dims({name: [degrees] for name, degrees in place.items()}, axis=[1, 2])
