"""One synthetic record, saved as each product lays its files out. Each function returns the [source] table."""

import zipfile

import numpy as np
import pandas as pd
import xarray as xr

from tests.support import records
from tests.support.records import save


def base():
    """Over Greenwich, so that a global grid counted from 0 splits it."""
    return records.wind("2001-01-20", 120, latitude=(50, 52.5, 55), longitude=(-2.5, 0, 2.5, 5))


def _descending(record):
    return record.isel(latitude=slice(None, None, -1))


def _global(record):
    record = record.assign_coords(longitude=record.longitude % 360).sortby("longitude")
    return _descending(
        record.reindex(longitude=np.arange(0, 360, 2.5), latitude=np.arange(45, 61, 2.5), fill_value=np.float32(1))
    )


def _packed(record):
    spans = {name: (float(wind.min()), float(wind.max())) for name, wind in record.items()}
    return {
        name: {
            "dtype": "int16",
            "scale_factor": (high - low) / 65532,
            "add_offset": (high + low) / 2,
            "_FillValue": -32767,
        }
        for name, (low, high) in spans.items()
    }


def _old_cds(record, file, **options):
    encoding = _packed(record) | {
        "time": {"units": "hours since 1900-01-01", "calendar": "gregorian", "dtype": "int32"}
    }
    return save(_descending(record), file, **{"format": "NETCDF3_64BIT", "encoding": encoding} | options)


def _new_cds(record, file, expver="0001"):
    record = _descending(record).rename(time="valid_time")
    record = record.assign_coords(number=0, expver=("valid_time", [expver] * record.valid_time.size))
    return save(record, file, encoding={name: {"zlib": True} for name in record})


def old_cds(record, folder):
    _old_cds(record.isel(time=slice(50)), folder / "b.nc", unlimited_dims=["time"])
    _old_cds(record.isel(time=slice(50, None)), folder / "a.nc")
    return {"url": folder / "*.nc"}


def cdf5(record, folder):
    return {
        "url": save(record, folder / "a.nc", format="NETCDF3_64BIT_DATA", engine="netcdf4", unlimited_dims=["time"])
    }


def old_beside_new_and_zipped(record, folder):
    """With equal overlaps."""
    _old_cds(record.isel(time=slice(45)), folder / "old.nc")
    _new_cds(record.isel(time=slice(40, 85)), folder / "new.nc")
    with zipfile.ZipFile(folder / "download.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(_new_cds(record.isel(time=slice(80, None)), folder.parent / "part.nc"), "data_stream-oper.nc")
        archive.writestr("readme.txt", "text")
    (folder / "notes.txt").write_text("not data")
    return {"url": folder}


def expver_dimension(record, folder):
    step = xr.DataArray(np.arange(record.time.size), dims="time")
    preliminary = record.where(step >= 80, record * 0.5).where(step >= 60)
    both = xr.concat([record.where(step < 80), preliminary], pd.Index([1, 5], name="expver")).transpose(
        "time", "expver", ...
    )
    return {"url": _old_cds(both, folder / "a.nc")}


def expver_by_file(record, folder):
    _new_cds(
        xr.concat([record.isel(time=slice(60, 80)) * 0.5, record.isel(time=slice(80, None))], "time"),
        folder / "a.nc",
        "0005",
    )
    _new_cds(record.isel(time=slice(80)), folder / "b.nc")
    return {"url": folder}


def any_order(record, folder):
    shuffled = record.isel(time=np.r_[np.random.default_rng(0).permutation(120), 7, 7], longitude=slice(None, None, -1))
    return {"url": save(shuffled.transpose("longitude", "time", "latitude"), folder / "a.nc")}


def ncar(record, folder):
    for name, code in {"u100": "100U", "v100": "100V", "u10": "10U", "v10": "10V"}.items():
        for month, part in _global(record)[[name]].rename({name: f"VAR_{code}"}).groupby("time.month"):
            encoding = {f"VAR_{code}": {"zlib": True, "chunksizes": (9, 4, 50), "_FillValue": 9.999e20}}
            save(part, folder / f"2001{month:02d}" / f"e5.oper.an.sfc.{code.lower()}.nc", encoding=encoding)
    return {"url": folder / "*" / "e5.oper.an.sfc.*.nc"}


def _arco_names(record):
    return record.rename({f"{c}{z}": f"{z}m_{c}_component_of_wind" for c in "uv" for z in (10, 100)})


def arco(record, folder):
    padded = _arco_names(_global(record)).reindex(time=pd.date_range("2001-01-17", "2001-02-21", freq="6h"))
    padded["u_component_of_wind"] = padded["10m_u_component_of_wind"].expand_dims(level=[900, 1000], axis=1)
    padded.attrs = {"valid_time_start": "2001-01-20", "valid_time_stop": "2001-02-18"}
    encoding = {name: {"chunks": (1, *wind.shape[1:])} for name, wind in padded.items()}
    return {"url": save(padded, folder / "era5.zarr-v3.zarr", zarr_format=2, encoding=encoding)}


def padded_to_2050(record, folder):
    time = pd.date_range("2000-12-01", "2050-12-31", freq="6h")
    return {
        "url": save(
            record.reindex(time=time), folder / "a.zarr", encoding={name: {"chunks": (500, 3, 4)} for name in record}
        )
    }


def padded_with_nan(record, folder):
    return {"url": save(record.reindex(time=pd.date_range("2000-12-01", "2002-12-31", freq="6h")), folder / "a.nc")}


def sharded_zarr(record, folder):
    encoding = {name: {"chunks": (10, 2, 2), "shards": (40, 4, 4)} for name in record}
    return {"url": save(record, folder / "a.zarr", encoding=encoding, consolidated=False)}


def icechunk(record, folder):
    import icechunk

    session = icechunk.Repository.create(icechunk.local_filesystem_storage(str(folder))).writable_session("main")
    _global(record).rename(time="valid_time").to_zarr(
        session.store,
        group="single/temporal",
        consolidated=False,
        encoding={name: {"chunks": (50, 4, 12)} for name in record},
    )
    session.commit("ERA5")
    return {"url": folder, "group": "single/temporal"}


def write_grib(file, record, parameters, edition=2):
    import eccodes

    record = _descending(record)
    north, south, west, east = (float(record[axis][at]) for axis in ("latitude", "longitude") for at in (0, -1))
    columns, rows = record.longitude.size, record.latitude.size
    keys = {"Ni": columns, "Nj": rows, "bitsPerValue": 24}
    keys |= {"latitudeOfFirstGridPointInDegrees": north, "latitudeOfLastGridPointInDegrees": south}
    keys |= {
        "longitudeOfFirstGridPointInDegrees": west + 360 * (edition - 1),
        "longitudeOfLastGridPointInDegrees": east,
    }
    keys |= {"iDirectionIncrementInDegrees": (east - west) / (columns - 1)}
    keys |= {"jDirectionIncrementInDegrees": (north - south) / (rows - 1)}
    handles = {name: eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_grib{edition}") for name in parameters}
    for name, handle in handles.items():
        for key, value in ({"paramId": parameters[name]} | keys).items():
            eccodes.codes_set(handle, key, value)
    for step, time in enumerate(record.indexes["time"]):
        for name, handle in handles.items():
            eccodes.codes_set(handle, "dataDate", int(f"{time:%Y%m%d}"))
            eccodes.codes_set(handle, "dataTime", 100 * time.hour)
            eccodes.codes_set_values(handle, record[name].values[step].ravel().astype(float))
            eccodes.codes_write(handle, file)
    for handle in handles.values():
        eccodes.codes_release(handle)


def grib(record, folder, edition=2):
    with (folder / "download.grib").open("wb") as file:
        write_grib(file, record, {"u10": 165, "v10": 166, "u100": 228246, "v100": 228247}, edition)
    return {"url": folder}


def grib1(record, folder):
    return grib(record, folder, edition=1)


def _by_height(record, **quantities):
    stacked = {
        name: xr.concat([compute(record, z) for z in (10, 100)], pd.Index([10.0, 100.0], name="height"))
        .transpose("time", ...)
        .drop_attrs(deep=False)
        .assign_attrs(attributes)
        for name, (compute, attributes) in quantities.items()
    }
    result = xr.Dataset(stacked)
    result.height.attrs = {"units": "m", "standard_name": "height"}
    return result


def speed_and_direction_in_knots(record, folder):
    polar = _by_height(
        record,
        ff=(lambda *a: records.speed(*a) / 0.514444, {"standard_name": "wind_speed", "units": "knots"}),
        dd=(lambda *a: (records.direction(*a) + 180) % 360, {"standard_name": "wind_to_direction", "units": "degrees"}),
    )
    return {"url": save(polar, folder / "a.nc")}


def components_then_speed_and_direction(record, folder):
    save(record.isel(time=slice(60)), folder / "first.nc")
    speed_and_direction_in_knots(record.isel(time=slice(60, None)), folder)
    return {"url": folder}


def merra2(record, folder):
    renamed = record.rename(latitude="lat", longitude="lon", **{name: f"{name.upper()}M" for name in record})
    for component in "UV":  # on pressure levels, which are no heights
        renamed[f"{component}250"] = renamed.U10M.assign_attrs(long_name="wind_at_250_hPa")
        renamed[f"{component}850"] = renamed.U10M
    for day, part in renamed.resample(time="5D"):
        units = f"minutes since {pd.Timestamp(day):%Y-%m-%d} 00:00:00"
        save(part, folder / f"MERRA2_300.{pd.Timestamp(day):%Y%m%d}.nc4", encoding={"time": {"units": units}})
    return {"url": folder / "*.nc4"}


def ncep(record, folder):
    for name, wind in _global(record).rename(latitude="lat", longitude="lon").items():
        wind = wind.assign_attrs(units="m/s", level_desc=f"{name[1:]} m", statistic="Individual Obs").rename(
            f"{name[0]}wnd"
        )
        # The old files count hours from year 1 of the Julian calendar, two days before NumPy's year 1.
        hours = (wind.time.values.astype("datetime64[h]") - np.datetime64("0001-01-01T00")).astype(float) + 48
        save(
            wind.assign_coords(time=("time", hours, {"units": "hours since 1-1-1 00:00:0.0"})),
            folder / f"{name}.gauss.nc",
        )
    return {"url": folder}


def cmip(record, folder):
    for name, wind in record.rename(latitude="lat", longitude="lon").items():
        wind = wind.assign_attrs(standard_name={"u": "eastward_wind", "v": "northward_wind"}[name[0]])
        wind = wind.rename(f"{name[0]}a{'s' if name.endswith('10') else '_hub'}").assign_coords(
            height=((), float(name[1:]), {"units": "m"})
        )
        save(wind, folder / f"{name}.nc", encoding={"time": {"units": "days since 1850-01-01", "dtype": "f8"}})
    return {"url": folder}


def named_in_the_settings(record, folder):
    """Names that say nothing, in km/h, beside a u100 that is not what it seems."""
    renamed = (record * 3.6).rename(u100="A", v100="B", u10="C", v10="D").drop_attrs(deep=True).assign(u100=record.v10)
    variables = [
        {"name": name, "is": f"{way}ward_wind", "height": height, "units": "km/h"}
        for name, way, height in (("A", "east", 100), ("B", "north", 100), ("C", "east", 10), ("D", "north", 10))
    ]
    return {"url": save(renamed, folder / "a.nc"), "variables": variables}


def one_node_a_file(record, folder):
    for row, column in np.ndindex(3, 4):
        save(record.isel(latitude=row, longitude=column), folder / f"{row}{column}.nc", engine="scipy")
    return {"url": folder}


def latitude_and_longitude_in_2d(record, folder):
    longitude, latitude = np.meshgrid(record.longitude, record.latitude)
    numbered = record.rename(latitude="j", longitude="i").drop_vars(["i", "j"])
    return {
        "url": save(numbered.assign_coords(lat=(("j", "i"), latitude), lon=(("j", "i"), longitude)), folder / "a.nc")
    }


def an_ensemble_member(record, folder):
    members = xr.concat([record * 2, record], pd.Index([0, 1], name="number"))
    return {"url": save(members, folder / "a.nc"), "select": {"number": 1}}


def forecasts_by_start_and_lead(record, folder):
    folded = (
        record.rename(time="valid_time").coarsen(valid_time=2).construct(valid_time=("time", "step"), keep_attrs=True)
    )
    return {"url": save(folded.assign_coords(time=record.time.values[::2] - np.timedelta64(6, "h")), folder / "a.nc")}


def levels_without_units(record, folder):
    stacked = _by_height(
        record,
        u=(lambda winds, z: winds[f"u{z}"], {"units": "m/s"}),
        v=(lambda winds, z: winds[f"v{z}"], {"units": "m/s"}),
    )
    stacked = stacked.rename(height="level").assign_coords(level=[1, 2])
    return {"url": save(stacked, folder / "a.nc"), "variables": [{"name": name, "heights": [10, 100]} for name in "uv"]}


def beside_a_speed_without_units(record, folder):
    return {"url": save(record.assign(ws10=records.speed(record, 10).drop_attrs(deep=False)), folder / "a.nc")}


def hourly_in_later_years(record, folder):
    save(record.isel(time=slice(60)), folder / "a.nc")
    later = record.isel(time=slice(60, None))
    save(
        later.reindex(time=pd.date_range(*later.time.values[[0, -1]], freq="h"), fill_value=np.float32(3)),
        folder / "b.nc",
    )
    return {"url": folder}


ALL = [
    old_cds,
    cdf5,
    old_beside_new_and_zipped,
    expver_dimension,
    expver_by_file,
    any_order,
    ncar,
    arco,
    padded_to_2050,
    padded_with_nan,
    sharded_zarr,
    icechunk,
    grib,
    grib1,
    speed_and_direction_in_knots,
    components_then_speed_and_direction,
    merra2,
    ncep,
    cmip,
    named_in_the_settings,
    one_node_a_file,
    latitude_and_longitude_in_2d,
    an_ensemble_member,
    hourly_in_later_years,
    forecasts_by_start_and_lead,
    levels_without_units,
    beside_a_speed_without_units,
]
