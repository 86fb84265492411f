"""Every version opens, reads and adds to the kept extracts of every earlier format."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import windatlas
from tests.format import make_extract
from tests.support import records
from tests.support.extracts import extracted
from windatlas.core.version import EXTRACT_FORMAT


@pytest.fixture(params=range(1, EXTRACT_FORMAT + 1))
def years(request, tmp_path):
    zipfile.ZipFile(Path(__file__).with_name(f"extract-{request.param}.zip")).extractall(tmp_path)
    return next(tmp_path.glob("source-*/*/"))


def test_it_opens_in_xarray_and_as_a_source(years):
    source = make_extract.source()
    with xr.open_mfdataset(f"{years}/*.zarr", engine="zarr", data_vars="minimal") as plain:
        np.testing.assert_array_equal(plain.northward_wind_10m, source.v10)
    np.testing.assert_allclose(extracted(years).wind_speed[:, 0], records.speed(source), rtol=1e-6)


def test_a_fetch_finds_it_unless_its_format_is_newer(years, tmp_path, client):
    make_extract.put_source()
    settings = make_extract.SETTINGS | {"extract": {"url": tmp_path}}
    assert windatlas.fetch(settings, client).url["source"] == str(years)
    index = years.parent / "extract.json"
    index.write_text(json.dumps(json.loads(index.read_text()) | {"extract_format": EXTRACT_FORMAT + 1}))
    with pytest.raises(windatlas.InputError, match="Upgrade windatlas"):
        windatlas.fetch(settings, client)
