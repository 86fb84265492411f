"""What opening and extracting cost, counted at the S3 server."""

import json
import shutil
from collections import Counter
from itertools import product

import numpy as np
import pandas as pd
import zarr

from tests.support import records
from tests.support.extracts import extracted
from windatlas.pipeline import pieces as cutting
from windatlas.pipeline.plan import make_plan
from windatlas.settings import load_settings

BOX = {"bounds": [-1.1, 53.9, 1.1, 55.1]}


def reads(s3, bucket):
    return [
        (path, sent)
        for method, path, sent, *_ in s3.requests()
        if path.startswith(bucket[4:]) and method in ("GET", "HEAD")
    ]


def arco_shaped(folder):
    """The real store's metadata, with data for one day of 2007 only."""
    group = zarr.open_group(folder, mode="w", zarr_format=2)
    group.attrs.update(valid_time_start="1940-01-01", valid_time_stop="2025-12-31")
    axes = {"time": np.arange(1_323_648), "latitude": np.linspace(90, -90, 721), "longitude": np.arange(1440) / 4}
    for name, values in axes.items():
        units = "hours since 1900-01-01" if name == "time" else "degrees"
        group.create_array(
            name,
            data=values,
            chunks=values.shape,
            fill_value=None,
            attributes={"_ARRAY_DIMENSIONS": [name], "units": units},
        )
    first = (pd.Timestamp("2007-01-01") - pd.Timestamp("1900-01-01")) // pd.Timedelta(hours=1)
    winds = [f"{z}m_{c}_component_of_wind" for z in (10, 100) for c in "uv"]
    for name in winds:
        attributes = {"_ARRAY_DIMENSIONS": list(axes), "units": "m s**-1"}
        array = group.create_array(
            name,
            shape=(1_323_648, 721, 1440),
            chunks=(1, 721, 1440),
            dtype="f4",
            fill_value=np.nan,
            attributes=attributes,
        )
        array[first] = 5
        for hour in range(1, 24):
            shutil.copy(folder / name / f"{first}.0.0", folder / name / f"{first + hour}.0.0")
    zarr.consolidate_metadata(folder)
    document = json.loads((folder / ".zmetadata").read_text())
    for number, key in product(range(269), (".zarray", ".zattrs")):
        document["metadata"][f"other_{number}/{key}"] = document["metadata"][f"{winds[0]}/{key}"]
    (folder / ".zmetadata").write_text(json.dumps(document))
    return first


def test_an_arco_shaped_store_opens_from_its_metadata_and_no_chunk_is_read_twice(s3, tmp_path):
    first, bucket = arco_shaped(tmp_path / "era5"), s3.bucket()
    kept = [file for file in (tmp_path / "era5").rglob("*") if file.is_file()]
    s3.fs.put(list(map(str, kept)), [f"{bucket}/{file.relative_to(tmp_path)}" for file in kept])
    settings = {"name": "a", "output": tmp_path / "out", "source": {"url": f"{bucket}/era5"}, "grid": BOX}

    s3.requests()
    plan = make_plan(load_settings(settings | {"period": [1979, 2012]}))
    opening = reads(s3, bucket)
    assert len(opening) <= 20
    assert sum(sent for _, sent in opening) < 5e6
    assert plan.source.axis.count == 298_056
    assert plan.extractions["source"].pieces.count < 1500

    attributes = json.loads(s3.fs.cat(f"{bucket}/era5/.zmetadata"))
    attributes["metadata"][".zattrs"] = {"valid_time_start": "2007-01-01", "valid_time_stop": "2007-01-01"}
    s3.fs.pipe(
        {
            f"{bucket}/era5/.zmetadata": json.dumps(attributes).encode(),
            f"{bucket}/era5/.zattrs": json.dumps(attributes["metadata"][".zattrs"]).encode(),
        }
    )
    wind = extracted({"url": f"{bucket}/era5", "levels": [100]}, grid=BOX)
    chunks = Counter(path for path, _ in reads(s3, bucket) if "component" in path and path.endswith(".0.0"))
    # Its header, and then all of a chunk this small.
    assert chunks == {
        f"{bucket[4:]}/era5/100m_{c}_component_of_wind/{first + hour}.0.0": 2 for c in "uv" for hour in range(24)
    }
    in_box = wind.wind_speed.sel(longitude=slice(-1.1, 1.1), latitude=slice(53.9, 55.1))
    np.testing.assert_allclose(in_box, np.full((24, 1, 5, 9), 50**0.5), rtol=1e-6)


def test_tasks_follow_the_chunks_of_a_store_that_is_chunked_by_place(s3, tmp_path, monkeypatch):
    monkeypatch.setattr(cutting, "TASK_BYTES", 400_000)
    record, bucket = (
        records.wind(steps=1700, latitude=np.arange(50, 58, 0.5), longitude=np.arange(-4, 4, 0.5))[["u100", "v100"]],
        s3.bucket(),
    )
    records.save(record, tmp_path / "a.zarr", encoding={name: {"chunks": (500, 4, 4)} for name in record})
    s3.upload(tmp_path / "a.zarr", f"{bucket}/a.zarr")
    s3.requests()
    extracted(f"{bucket}/a.zarr", period=[2001, 2001], grid={"bounds": [-0.5, 53.5, 2.6, 54.5]})
    chunks = Counter(path.split(".zarr/")[1] for path, _ in reads(s3, bucket) if "0/c/" in path)
    assert chunks == {
        f"{name}/c/{t}/{y}/{x}": 1 for name in record for t in range(3) for y in (1, 2) for x in (1, 2, 3)
    }


def test_only_the_needed_part_of_a_large_netcdf_file_is_fetched(s3, tmp_path):
    record, bucket = (
        records.wind(steps=54, freq="h", latitude=np.arange(20, 60, 0.25), longitude=np.arange(-40, 40, 0.25)),
        s3.bucket(),
    )
    file = records.save(record, tmp_path / "a.nc", encoding={name: {"chunksizes": (27, 80, 110)} for name in record})
    s3.fs.put(file, f"{bucket}/a.nc")
    s3.requests()
    extracted({"url": f"{bucket}/a.nc", "levels": [100]}, grid=BOX)
    traffic, needed = reads(s3, bucket), 2 * 2 * 27 * 80 * 110 * 4
    assert needed <= sum(sent for _, sent in traffic) < 1.35 * needed < (tmp_path / "a.nc").stat().st_size / 8
    assert len(traffic) < 25


def thousand_files(folder):
    """A day each: copies of one file, with other stamps."""
    encoding = {"time": {"units": "hours since 2001-01-01", "dtype": "i4"}}
    records.save(records.wind(steps=4)[["u100", "v100"]], folder / "0.nc", format="NETCDF3_64BIT", encoding=encoding)
    data, hours = (folder / "0.nc").read_bytes(), np.arange(0, 24, 6, dtype=">i4")
    for day in range(1, 1000):
        (folder / f"{day}.nc").write_bytes(data.replace(hours.tobytes(), (hours + 24 * day).astype(">i4").tobytes()))


def test_a_thousand_files_make_few_tasks(tmp_path):
    thousand_files(tmp_path / "data")
    plan = make_plan(load_settings({"name": "a", "output": tmp_path / "out", "source": {"url": tmp_path / "data"}}))
    assert plan.source.axis.count == 4000
    assert plan.extractions["source"].pieces.count <= 12
