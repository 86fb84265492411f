"""Every `windatlas` command that the README and the docs show, run on synthetic files of the names that they use."""

import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import windatlas
from tests.docs.blocks import TUTORIAL, blocks, commands
from tests.support import records
from tests.support.executors import QuickExecutor
from tests.support.running import run_here

ROOT = Path(__file__).parents[2]
# The tutorial has a test of its own, on the demo.
PAGES = [ROOT / "README.md", *sorted(set(ROOT.glob("docs/**/*.md")) - {TUTORIAL})]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("documented")
    record = records.wind("1955-01-01", 4 * 7670, latitude=(52.5, 54.5), longitude=(3, 7))
    source = records.save(record, folder / "downloads" / "era5.nc")
    windatlas.build(
        {"name": "north-sea", "output": folder / "atlases", "heights": [100, 150], "source": {"url": source}},
        QuickExecutor(),
    )
    for name in ("pressure", "era5"):
        shutil.copytree(folder / "atlases/north-sea", folder / "atlases" / name)

    node = record.sel(time="1970").isel(latitude=0, longitude=0, drop=True).resample(time="h").interpolate()
    mast = pd.DataFrame(
        {"Spd100m": records.speed(node).to_series(), "Dir100m": records.direction(node).to_series()}
    ).round(2)
    (folder / "campaign").mkdir()
    for file in ("mast.csv", "campaign/1970.csv"):
        mast.rename_axis("Timestamp").to_csv(folder / file)
    (folder / "leases.geojson").write_text('{"type": "Polygon", "coordinates": [[[4, 53], [6, 53], [6, 54], [4, 53]]]}')
    (folder / "icing.csv").write_text("Sensor,Start,Stop\nAll,1970-02-01 00:00,1970-02-03 00:00\n")
    index = np.random.default_rng(0).normal(size=(21, 12))
    (folder / "cru_nao.dat").write_text(
        "".join(f"{1955 + i} {' '.join(f'{v:.2f}' for v in row)}\n" for i, row in enumerate(index))
    )
    return folder


def test_the_documented_commands_run(folder, dask_client, undrawn, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setenv("DASK_SCHEDULER_ADDRESS", dask_client.scheduler.address)
    monkeypatch.setattr("windatlas.published.server.Server.serve_forever", lambda *_, **__: None)
    cloud = records.write_settings("cloud.toml", name="a", output="s3://bucket/out", source={"url": "s3://bucket/*.nc"})
    lines = [line for page in PAGES for line in commands(page, "windatlas ")]
    assert len(lines) > 12
    for line in lines:
        stand_ins = {
            "ATLAS": "atlases/north-sea",
            "tcp://scheduler:8786": dask_client.scheduler.address,
            "windatlas-demo/atlases": "atlases",
        }
        stand_ins |= {"atlas.toml": cloud} if " deploy " in line else {}
        arguments = [stand_ins.get(word, word) for word in shlex.split(line.split(" > ")[0], comments=True)[1:]]
        result = run_here(*arguments)
        assert result.returncode == 0, (line, result.stderr)

    for page in ("README.md", "docs/reference/python.md"):
        for block in blocks(ROOT / page, "python"):
            exec(block, {})
