import pytest

import windatlas
from tests.support import records


def test_an_atlas_is_not_rebuilt_from_its_own_series(build, tmp_path):
    atlas = build(records.save(records.wind(steps=60), tmp_path / "a.nc"), heights=[10, 100])
    with pytest.raises(windatlas.InputError, match=r"source\.url is part of .* another name"):
        build(f"{atlas.url}/series.zarr", overwrite=True, heights=[50])
    assert windatlas.open(atlas.url).layers["height"].values.tolist() == [10, 100]
