"""One small calibrated atlas, which every disturbed build must end up equal to."""

import json
import re
from pathlib import Path

import pytest

import windatlas
from tests.support import records
from windatlas.pipeline import checkpoints
from windatlas.storage.location import Location

_VARYING = {"created", "updated", "processing:datetime", "windatlas:build"}  # the id goes by the inputs' paths


@pytest.fixture(scope="session")
def sea(tmp_path_factory):
    """Settings without an output: six tiles at two heights."""
    folder, record = tmp_path_factory.mktemp("inputs"), records.wind(steps=2000)
    return {
        "name": "sea",
        "heights": [80, 100],
        "grid": {"bounds": [3, 54, 4.5, 55], "resolution": 0.125},
        "cluster": {"tile": 4},
        "source": {"url": records.save(record, folder / "a.nc")},
        "reference": {"url": records.save(record.sel(time="2001") * 1.1, folder / "b.nc")},
    }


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
    keys = [key for key in Location.of(folder).listing() if not re.search(r"\.zarr/|manifest", key)]
    contents = {key: Path(folder, key).read_bytes() for key in keys}
    return {key: _steady(json.loads(data)) if key.endswith(".json") else data for key, data in contents.items()}


@pytest.fixture(scope="module")
def assert_finished(sea, client, tmp_path_factory, request):
    """assert_finished(output) checks the atlas there against one that was built undisturbed."""
    undisturbed = windatlas.build(sea, client, output=tmp_path_factory.mktemp("undisturbed"))
    expected = published_files(undisturbed.url)
    assert {"collection.json", "items/sea-100m.json", "cog/mean_wind_speed_100m.tif"} <= expected.keys()

    def check(output, foreign=()):
        if not Location.of(output).is_local:
            output = request.getfixturevalue("_s3_server").download(output, tmp_path_factory.mktemp("downloaded"))
        url = f"{output}/sea"
        records.assert_same_atlas(windatlas.open(url), undisturbed)
        found = published_files(url)
        assert found.keys() - set(foreign) == expected.keys()
        assert [key for key in expected if found[key] != expected[key]] == []
        assert windatlas.verify(url) == {}
        assert not [key for key in Location.of(output).listing() if re.search("_work|_lock", key)]

    return check


@pytest.fixture
def no_straggling_tasks(monkeypatch):
    """Tasks in this process end with their build, so the next one need not wait for them."""
    monkeypatch.setattr(checkpoints, "_CHECK_SECONDS", 0.0)
