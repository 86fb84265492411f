"""A layer that needs a new sum over time is one file: `toy/` holds one, found as if it were among the package's."""

from pathlib import Path

import numpy as np
import rasterio

from tests.support import records
from windatlas.layers import declared


def test_one_file_gives_a_layer_in_the_store_and_as_a_cog(build_with_cogs, tmp_path, monkeypatch):
    monkeypatch.setattr(declared, "__path__", [*declared.__path__, str(Path(__file__).with_name("toy"))])
    record = records.wind(steps=70_001, freq="h", latitude=(54, 55), longitude=(3, 4))  # several chunks and shards
    record.u100[100:200, 0] = np.nan
    atlas = build_with_cogs(records.save(record, tmp_path / "a.nc"), heights=[10, 100])

    for height in (10, 100):
        speed, is_westerly = records.speed(record, height), records.direction(record, height) > 180
        expected = [((speed > limit) & is_westerly).groupby("time.month").sum() for limit in (5, 15)]
        np.testing.assert_array_equal(atlas["westerly_steps"].sel(height=height, threshold=[5, 15]), expected)
    with rasterio.open(f"{atlas.url}/cog/westerly_steps_100m.tif") as cog:
        np.testing.assert_array_equal(cog.read()[:, ::-1], np.concatenate(expected))
