"""One small calibrated atlas, which every disturbed build must end up equal to."""

import json
import os
import re
from contextlib import contextmanager
from pathlib import Path

import pytest

import windatlas
from tests.support import records
from windatlas.layers import all_layers
from windatlas.pipeline import checkpoints, plan
from windatlas.storage.location import Location

_VARYING = {"created", "updated", "processing:datetime", "windatlas:build"}  # the id goes by the inputs' paths
_SIX_TILES = {"name": "sea", "grid": {"bounds": [3, 54, 4.5, 55], "resolution": 0.125}, "cluster": {"tile": 4}}
_OF_THIS_RUN = ("date_created", "build_id", "settings", "inputs")
_FEW_LAYERS = {
    "mean_wind_speed", "weibull_scale", "weibull_shape", "power_density", "coverage", "monthly_mean_wind_speed",
    "wind_rose", "annual_energy", "calibration_scale", "calibration_pairs", "land",
}  # fmt: skip


@pytest.fixture(scope="session")
def sea(tmp_path_factory):
    """Settings without an output: six tiles at two heights."""
    folder, record = tmp_path_factory.mktemp("inputs"), records.wind(steps=2000)
    return _SIX_TILES | {
        "heights": [80, 100],
        "source": {"url": records.save(record, folder / "a.nc")},
        "reference": {"url": records.save(record.sel(time="2001") * 1.1, folder / "b.nc")},
    }


@pytest.fixture(scope="session")
def short_sea(tmp_path_factory):
    """The same six tiles with one height and three weeks without direction, for far fewer requests."""
    speeds = records.speed_record(records.speed(records.wind(steps=3000, freq="10min")))
    source = {"url": records.save(speeds, tmp_path_factory.mktemp("short") / "a.nc")}
    return _SIX_TILES | {"heights": [100], "source": source}


def _steady(document):
    if isinstance(document, list):
        return [_steady(item) for item in document]
    if not isinstance(document, dict):
        return document
    is_store = document.get("href", "").endswith(".zarr")  # its size counts its attributes, which name the inputs
    varying = _VARYING | {"file:size"} if is_store else _VARYING
    return {key: _steady(value) for key, value in document.items() if key not in varying}


def published_files(folder):
    """All but the Zarr stores, as they are stored: COGs, styles and thumbnails as bytes, and STAC as documents."""
    files = {key: file for key, file in files_in(folder).items() if not re.search(r"\.zarr/|manifest", key)}
    return {
        key: _steady(json.loads(file.read_bytes())) if key.endswith(".json") else file.read_bytes()
        for key, file in files.items()
    }


def stored_values(folder, ignoring=("date_created",)):
    """Every file of the Zarr stores as bytes, and their roots as documents without the attributes in `ignoring`."""
    contents = {key: file.read_bytes() for key, file in files_in(folder).items() if ".zarr/" in key}
    for key in [key for key in contents if key.endswith(".zarr/zarr.json")]:
        contents[key] = root = json.loads(contents[key])
        root["attributes"] = {name: value for name, value in root["attributes"].items() if name not in ignoring}
    return contents


def files_in(folder):
    files = [Path(parent, name) for parent, _, names in os.walk(folder) for name in names]
    return {file.relative_to(folder).as_posix(): file for file in files}


def differing(first, second):
    """The keys at which two dicts differ. pytest would take long to show all the bytes."""
    return sorted(key for key in first.keys() | second.keys() if first.get(key) != second.get(key))


@contextmanager
def only_few_layers(*also):
    """Plan one or two layers of each kind, and those named, for the tests that are about files and tasks."""
    names = {*_FEW_LAYERS, *also}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "all_layers", lambda more: [layer for layer in all_layers(more) if layer.name in names])
        yield


@pytest.fixture(scope="module")
def few_layers():
    with only_few_layers():
        yield


@pytest.fixture(scope="module")
def assert_finished(sea, client, tmp_path_factory, request):
    """assert_finished(output) checks the atlas there against one that was built undisturbed."""
    undisturbed = windatlas.build(sea, client, output=tmp_path_factory.mktemp("undisturbed"))
    expected = published_files(undisturbed.url) | stored_values(undisturbed.url, _OF_THIS_RUN)
    assert {"collection.json", "items/sea-100m.json", "cog/mean_wind_speed_100m.tif"} <= expected.keys()

    def check(output):
        if not Location.of(output).is_local:
            output = request.getfixturevalue("_s3_server").download(output, tmp_path_factory.mktemp("downloaded"))
        url = f"{output}/sea"
        assert differing(published_files(url) | stored_values(url, _OF_THIS_RUN), expected) == []
        assert windatlas.verify(url) == {}
        assert not [key for key in files_in(output) if re.search("_work|_lock", key)]

    return check


@pytest.fixture
def no_straggling_tasks(monkeypatch):
    """Tasks in this process end with their build, so the next one need not wait for them."""
    monkeypatch.setattr(checkpoints, "_CHECK_SECONDS", 0.0)
