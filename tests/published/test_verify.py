import json
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import windatlas
from tests.support import records
from windatlas.cli import app


@pytest.fixture(scope="module")
def original(client, tmp_path_factory):
    """Its western tiles lie outside the source, so their shards are empty."""
    folder = tmp_path_factory.mktemp("verify")
    config = {"name": "sea", "output": folder / "out", "source": {"url": records.save(records.wind(), folder / "a.nc")}}
    windatlas.build(
        config | {"grid": {"bounds": [1.75, 54, 4.75, 55], "resolution": 0.25}, "cluster": {"tile": 4}}, client
    )
    return folder / "out"


@pytest.fixture
def atlas(original, tmp_path):
    return Path(shutil.copytree(original, tmp_path / "copy")) / "sea"


def test_an_empty_shard_is_whole_and_a_lost_one_is_not(atlas):
    result = CliRunner().invoke(app, ["verify", str(atlas)])
    assert (result.exit_code, "2 shards are empty" in result.stdout) == (0, True)
    assert windatlas.open(atlas).series.wind_speed[:, :, :, :4].isnull().all()
    (atlas / "series.zarr/wind_speed/c/0/0/0/0").unlink()
    result = CliRunner().invoke(app, ["verify", str(atlas), "--quick"])
    assert (result.exit_code, result.stdout) == (1, "series.zarr/wind_speed/c/0/0/0/0: missing\n")


@pytest.mark.parametrize(
    "key",
    [
        "series.zarr/wind_direction/c/0/0/0/1",
        "layers.zarr/mean_wind_speed/c/0/0/0",
        "layers.zarr/zarr.json",
        "cog/mean_wind_speed_100m.tif",
        "items/sea-100m.json",
    ],
)
def test_a_changed_cut_or_missing_file_is_named(atlas, key):
    data = bytearray((atlas / key).read_bytes())
    data[len(data) // 2] ^= 1
    (atlas / key).write_bytes(data)
    assert windatlas.verify(atlas) == {key: "damaged: its checksum differs"}
    (atlas / key).write_bytes(data[:-1])
    assert list(windatlas.verify(atlas, quick=True)) == [key]
    (atlas / key).unlink()
    assert windatlas.verify(atlas) == {key: "missing"}


def test_files_that_are_gone_from_the_manifest_too_are_missed(atlas):
    manifest = json.loads((atlas / "manifest.json").read_text())
    lost = ["series.zarr/wind_speed/c/0/0/0/2", "cog/coverage_100m.tif"]
    for key in lost:
        del manifest["files"][key]
    (atlas / "manifest.json").write_text(json.dumps(manifest))
    assert list(windatlas.verify(atlas)) == lost
    (atlas / "manifest.json").write_text("{")
    assert list(windatlas.verify(atlas)) == ["manifest.json"]


def test_odd_links_in_an_edited_collection_are_passed_over(atlas):
    collection = json.loads((atlas / "collection.json").read_text())
    collection["links"] += [None, {"rel": "item"}, {"href": "notes.txt"}, {"rel": "item", "href": 7}]
    (atlas / "collection.json").write_text(json.dumps(collection))
    assert list(windatlas.verify(atlas)) == ["collection.json"]


def test_plain_xarray_notices_a_damaged_shard_too(atlas):
    shard = atlas / "series.zarr/wind_speed/c/0/0/0/1"
    data = bytearray(shard.read_bytes())
    data[1000] ^= 1
    shard.write_bytes(data)
    with pytest.raises(ValueError, match="checksum"):
        windatlas.open(atlas).series.load()
