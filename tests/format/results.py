"""One of each thing that a public function returns, from synthetic inputs so rich that optional keys appear."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import windatlas
from tests.support import records
from tests.support.executors import QuickExecutor

IN_UTC = windatlas.TableOptions(time_zone="UTC")
PLACE = {"latitude": 53, "longitude": 3.5}


def _source():
    """Twelve nodes off Holland, over enough years for decades and running correlations."""
    record = records.wind("1981-01-01", 2 * 11323, "12h", latitude=(52.5, 53, 53.5), longitude=(3, 3.5, 4, 4.5))
    for name, (value, units) in {"t2m": (285, "K"), "sp": (101_000, "Pa")}.items():
        record[name] = xr.full_like(record.u10, value).assign_attrs(units=units)
    return record.assign(fg10=(1.5 * records.speed(record, 10)).astype("f4").assign_attrs(units="m s-1"))


def _waves(record):
    height, direction = 0.3 + 0.02 * records.speed(record, 10) ** 2, records.direction(record)
    period = 3 + 2 * height**0.5
    fields = {
        "m": (height, "swh shww shts"),
        "s": (period, "mwp pp1d mpww mpts"),
        "degree": (direction, "mwd mdww mdts"),
    }
    return xr.Dataset(
        {name: values.assign_attrs(units=units) for units, (values, names) in fields.items() for name in names.split()}
    )


def _write_mast(record, file):
    """A year of 10-minute values at two heights, with waves."""
    node = record.sel(time="2005")[["u10", "v10", "u100", "v100"]].resample(time="10min").interpolate()
    random = np.random.default_rng(0)
    speed, direction = records.speed(node).to_series(), records.direction(node).to_series()
    speed *= random.lognormal(0, 0.05, len(speed))
    columns = {"Hs": 0.3 + 0.015 * speed**2, "Tp": 4 + 0.3 * speed, "mwd": direction}
    for height, factor in {60: 0.95, 100: 1}.items():
        deviation = 0.1 * speed * random.lognormal(0, 0.2, len(speed))
        columns |= {
            f"Spd{height}m": factor * speed,
            f"Spd{height}mStd": deviation,
            f"Spd{height}mMax": factor * speed + 2.5 * deviation,
            f"Dir{height}m": (direction + height / 20) % 360,
        }
    pd.DataFrame(columns).round(2).to_csv(file)


def _write_inputs(folder):
    record = _source()
    fine = records.speed(record.sel(time="2005"))
    fine *= np.random.default_rng(1).lognormal(0, 0.1, fine.shape)
    fine *= 1.2 - 0.3 * np.exp(2 * (fine.longitude - 4.5) - (fine.latitude - 52.5))  # slower towards the coast
    records.save(record, folder / "source.nc")
    records.save(xr.merge([records.speed_record(fine), records.speed_record(0.95 * fine, 60)]), folder / "reference.nc")
    records.save(_waves(record.sel(time=slice("2001", None))), folder / "waves.nc")
    _write_mast(record.sel(PLACE, drop=True), folder / "mast.csv")
    (folder / "sites.csv").write_text("name,latitude,longitude,files\nwest,53,3.5,mast.csv\neast,53,4,mast.csv\n")
    lease = {"type": "Polygon", "coordinates": [[[3.2, 52.8], [3.9, 52.8], [3.9, 53.3], [3.2, 52.8]]]}
    (folder / "lease.geojson").write_text(json.dumps({"type": "Feature", "properties": {}, "geometry": lease}))


def _settings(folder):
    return {
        "name": "sea",
        "output": folder / "out",
        "heights": [60, 100],
        "layers": {"turbines": ["NREL-5MW"]},
        **{role: {"url": folder / f"{role}.nc"} for role in ("source", "reference", "waves")},
    }


def make_results(folder):
    """By the name of the function. The server is closed already."""
    _write_inputs(folder)
    atlas = windatlas.build(_settings(folder), QuickExecutor())
    months = pd.period_range("1981-01", "2011-12", freq="M")
    index = pd.Series(np.random.default_rng(2).normal(size=len(months)), months, name="index")
    sites = {"sites": folder / "sites.csv", "table": IN_UTC}
    server = windatlas.serve(folder / "out", port=0)
    server.close()
    return {
        "open": atlas,
        "site": windatlas.site(atlas, **PLACE, turbine="NREL-5MW", losses=10, uncertainty=3),
        "area": windatlas.area(atlas, folder / "lease.geojson"),
        "variability": windatlas.variability(atlas, index=index, against=atlas, repair=(1981, 1983)),
        "survey": windatlas.survey(**sites),
        "validate": windatlas.validate(atlas, **sites, hub_height=120, turbine="NREL-5MW"),
        "serve": server,
    }


def _of_hourly_wind(folder):
    """Only hourly wind has 10-minute extremes, and a stored sample saves building it."""
    zipfile.ZipFile(Path(__file__).with_name("atlas-33ad2d8.zip")).extractall(folder / "hourly")
    atlas, point = folder / "hourly" / "sample", folder / "point.csv"
    point.write_text("name,latitude,longitude\npoint,45,-35\n")
    return {
        "site of hourly wind": windatlas.site(atlas, 45, -35).to_dict(),
        "area of hourly wind": windatlas.area(atlas, point).to_dict(),
    }


def make_documents(results, folder):
    """The dicts, and the tables and Datasets as their names, by the call that gives each."""
    kept = {"name": "kept", "output": folder / "kept", "extract": {"keep": True}}
    kept["source"] = {"url": records.save(records.wind(steps=8), folder / "short.nc")}
    site, area, variability, survey, validation = (
        results[name] for name in ("site", "area", "variability", "survey", "validate")
    )
    named = {
        "fetch": windatlas.fetch(kept, QuickExecutor()),
        "turbines": windatlas.turbines(),
        "open.layers": results["open"].layers.variables,
        "open.series": results["open"].series.variables,
        "site.to_dataframe": site.to_dataframe(),
        "area.table": area.table,
        "variability.annual": variability.annual,
        "variability.maps": variability.maps.variables,
        "survey.table": survey.table,
        "survey.cleaned": survey.cleaned("west"),
        "validate.table": validation.table,
        **{f"validate.{name}": getattr(validation, name)("west") for name in ("concurrent", "long_term", "at_hub")},
    }
    return {
        **{name: results[name].to_dict() for name in ("site", "area", "variability", "survey", "validate")},
        **_of_hourly_wind(folder),
        "plan": windatlas.plan(kept),
        "inspect of a grid": windatlas.inspect(folder / "source.nc"),
        "inspect of a table": windatlas.inspect(folder / "mast.csv", table=IN_UTC),
        **{call: dict.fromkeys(names) for call, names in named.items()},
    }


def key_paths(value, path="$"):
    """Every key with the path of its dict, such as ("$.sites[].cell", "latitude")."""
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield path, str(key)
            yield from key_paths(inner, f"{path}.{key}")
    elif isinstance(value, list | tuple):
        for inner in value:
            yield from key_paths(inner, f"{path}[]")
