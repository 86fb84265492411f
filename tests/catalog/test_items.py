import json

import numpy as np
import pytest
import rasterio

from tests.catalog.stores import counting_store, publish


@pytest.mark.parametrize("values_in_memory", [1000, 1])
def test_two_band_dimensions_give_a_band_for_each_pair(tmp_path, monkeypatch, values_in_memory):
    """With little memory the draft is a file."""
    monkeypatch.setattr("windatlas.catalog.cogs.VALUES_IN_MEMORY", values_in_memory)
    store = counting_store({"height": [10.0, 100.0], "month": [1, 2, 3], "percentile": [10.0, 90.0], "hour": [0, 12]})
    publish(store, tmp_path)

    expected = np.arange(144).reshape(2, 3, 2, 2, 2, 3)[1, :, 1].reshape(6, 2, 3)
    names = [f"month={month}, hour={hour}" for month in (1, 2, 3) for hour in (0, 12)]
    with rasterio.open(tmp_path / "cog/count_90_100m.tif") as cog:
        np.testing.assert_array_equal(cog.read(), expected[:, ::-1])
        assert list(cog.descriptions) == names
        assert tuple(cog.bounds) == (3, 54, 6, 56)
    bands = json.loads((tmp_path / "items/test-100m.json").read_text())["assets"]["count_90"]["bands"]
    assert [band["name"] for band in bands] == names
    assert [band["statistics"]["mean"] for band in bands] == list(expected.mean(axis=(1, 2)))


def test_cogs_are_made_without_an_aws_session(tmp_path, monkeypatch):
    monkeypatch.setattr("boto3.Session", lambda *_, **__: pytest.fail("It costs more than the COGs of a small atlas."))
    publish(counting_store({"height": [100.0]}), tmp_path)
