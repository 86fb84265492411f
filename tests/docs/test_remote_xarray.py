"""The guide's Python, run against synthetic atlases on a web server and in a bucket, both on loopback."""

import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from pyproj import Geod

import windatlas
from tests.support import records
from tests.support.atlases import CASES

GUIDE = Path(__file__).parents[2] / "docs/guides/remote-xarray.md"


@pytest.fixture
def stand_ins(atlases, s3):
    """For each address in the guide, one that exists."""
    output = Path(atlases("projected").url).parent
    in_bucket = f"{s3.bucket()}/plain"
    s3.upload(atlases("plain").url, in_bucket)
    server = windatlas.serve(output, port=0)
    yield {
        "https://example.org/atlases/north-sea-utm": f"{server.url}projected",
        "https://example.org/atlases/north-sea": f"{server.url}plain",
        "https://s3.example.org": s3.endpoint,
        "s3://bucket/atlases/north-sea": in_bucket,
    }
    server.close()
    pyplot.close("all")


def test_the_guide_gives_the_values_of_the_place(stand_ins, atlases, tmp_path, monkeypatch):
    code = "\n".join(re.findall("```python\n(.*?)```", GUIDE.read_text("utf-8"), re.DOTALL))
    for address, stand_in in stand_ins.items():
        code = code.replace(address, stand_in)
    assert set(re.findall(r"https?://([^:/]+)", code)) == {"127.0.0.1"}
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(code, names)

    record = CASES["plain"][0]()
    given = records.speed(record).sel(latitude=54, longitude=3.5).to_series()
    for frame in (names["wind"], names["table"]):
        assert frame.index.equals(given.index)
        np.testing.assert_allclose(frame.wind_speed, given, atol=0.0051)
    np.testing.assert_array_equal(names["speed_map"], atlases("plain")["mean_wind_speed"].sel(height=100))
    _, _, metres = Geod(ellps="WGS84").inv(3.6, 54.1, float(names["cell"].longitude), float(names["cell"].latitude))
    assert metres < 10_000 / np.sqrt(2)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["lease.png", "mean-wind-speed.png"]
