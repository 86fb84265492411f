"""A lost chunk is an error, and an Atlas that was opened before an overwrite gives none of the new values."""

import pickle
import shutil

import pytest

import windatlas
from tests.support import records
from tests.support.executors import QuickExecutor
from windatlas.storage.location import Location

# A lost chunk is an error, and never a gap in the wind.


@pytest.mark.parametrize("array", ["series.zarr/wind_speed", "layers.zarr/mean_wind_speed"])
def test_a_lost_chunk_is_named(build, tmp_path, array):
    atlas = build(records.save(records.wind(), tmp_path / "a.nc"))
    shutil.rmtree(f"{atlas.url}/{array}/c")
    with pytest.raises(windatlas.InputError, match=rf"{array}/c/[\d/]+ is missing, so the atlas is damaged"):
        windatlas.export(atlas.url, tmp_path / "a.csv", latitude=54, longitude=3)
    assert not (tmp_path / "a.csv").exists()


# An Atlas that was opened before an overwrite gives none of the new values.


@pytest.fixture(scope="module")
def editions(tmp_path_factory):
    """Two atlases of one shape, at 100 m and at 10 m, in folders whose names fsspec would not take as written."""
    folder = tmp_path_factory.mktemp("editions")
    source = {"url": records.save(records.wind(steps=40), folder / "a.nc")}
    for height in (100, 10):
        output = folder / f"{height}::[1]"
        windatlas.build({"name": "sea", "output": output, "source": source, "heights": [height]}, QuickExecutor())
    return folder / "100::[1]/sea", folder / "10::[1]/sea"


@pytest.fixture
def folder(editions, tmp_path):
    return shutil.copytree(editions[0], tmp_path / "sea")


def test_no_way_of_reading_gives_new_values_under_old_labels(editions, folder):
    atlas, unread = windatlas.open(folder), windatlas.open(folder)
    mean, speed = atlas["mean_wind_speed"], atlas.series.wind_speed
    lazy = [mean, speed.isel(time=[0, 3]), speed.chunk().mean(), pickle.loads(pickle.dumps(speed))]
    assert all(array.compute().notnull().all() for array in lazy)
    copied = pickle.loads(pickle.dumps(atlas))
    shutil.copytree(editions[1], folder, dirs_exist_ok=True)
    late_reads = [lambda: unread.layers, lambda: unread.series, lambda: copied["coverage"].values]
    for read in [*(array.compute for array in lazy), *late_reads]:
        with pytest.raises(windatlas.AtlasError, match=r"was replaced.*Open it again"):
            read()
    assert windatlas.open(folder).layers.height.values.tolist() == [10]
    assert not windatlas.verify(atlas)


def test_a_swap_under_way_is_named(folder):
    mean = windatlas.open(folder)["mean_wind_speed"]
    (folder / "collection.json").unlink()
    Location.of(folder / "_work/swap.json").write_json({})
    (folder / "layers.zarr/mean_wind_speed/c/0/0/0").write_bytes(b"of another shape")
    for read in (mean.compute, lambda: windatlas.open(folder)):
        with pytest.raises(windatlas.AtlasError, match="putting a new atlas in its place"):
            read()


def test_an_overwrite_during_verify_is_not_called_damage(editions, folder, monkeypatch):
    def overwritten(*_):
        shutil.copyfile(editions[1] / "collection.json", folder / "collection.json")
        return "damaged"

    monkeypatch.setattr("windatlas.published.verify._READERS", 1)
    monkeypatch.setattr("windatlas.published.verify._fault", overwritten)
    with pytest.raises(windatlas.AtlasError, match="was replaced"):
        windatlas.verify(folder)
