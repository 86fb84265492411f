"""The guide's Python, run on a synthetic record and a mast that has 0.9 times its wind."""

import numpy as np
import pytest

from tests.docs.blocks import blocks
from tests.support import records, reference


def test_the_guide_recovers_the_long_term_wind_at_the_mast(tmp_path, monkeypatch):
    record = records.wind(steps=16_072, latitude=(55.5,), longitude=(7.5, 7.75))
    records.save(record.rename(time="valid_time"), tmp_path / "era5.nc")
    at_150 = reference.at_height(record, 150)[0, :, 0, 1]
    mast = record.u10[:, 0, 1].copy(data=0.9 * at_150).to_series()["2005"]
    mast.rename("speed_80m").to_csv(tmp_path / "mast.csv")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks("stats.md", "python")), names)

    assert names["megawatts"].chunks
    assert names["fifty_year_wind"].min() > at_150.mean()
    assert float(names["layers"].mean_wind_speed[0, 1]) == pytest.approx(at_150.mean(), rel=1e-5)
    np.testing.assert_allclose(names["long_term"], 0.9 * at_150, atol=1e-4)
    assert names["scale"] == pytest.approx(reference.weibull(0.9 * 1.5**0.11 * at_150)[0], rel=1e-5)
    assert names["error_percent"] < 1e-3
