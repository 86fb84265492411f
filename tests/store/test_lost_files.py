"""A lost chunk is an error, and never a gap in the wind."""

import shutil

import pytest

import windatlas
from tests.support import records


@pytest.mark.parametrize("array", ["series.zarr/wind_speed", "layers.zarr/mean_wind_speed"])
def test_a_lost_chunk_is_named(build, tmp_path, array):
    atlas = build(records.save(records.wind(), tmp_path / "a.nc"))
    shutil.rmtree(f"{atlas.url}/{array}/c")
    with pytest.raises(windatlas.InputError, match=rf"{array}/c/[\d/]+ is missing, so the atlas is damaged"):
        windatlas.export(atlas.url, tmp_path / "a.csv", latitude=54, longitude=3)
    assert not (tmp_path / "a.csv").exists()
