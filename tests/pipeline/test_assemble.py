"""How the layers and the COGs are cut into tasks, which must never show in the atlas."""

import pytest

import windatlas
from tests.pipeline.conftest import published_files
from tests.support import records
from tests.support.executors import QuickExecutor
from windatlas.pipeline import assemble, cogs
from windatlas.pipeline.cogs import even_shares


@pytest.mark.parametrize(
    ("costs", "lengths"),
    [([3] * 3, [3]), ([2] * 12, [3] * 4), ([1, 1, 100, 1, 1], [2, 1, 2]), ([50] * 3, [1] * 3)],
)
def test_jobs_are_shared_out_evenly_and_in_order(costs, lengths):
    shares = even_shares(costs, usual_cost=10)
    assert [len(share) for share in shares] == lengths
    assert [job for share in shares for job in share] == list(range(len(costs)))


def test_many_small_tasks_over_many_blocks_make_the_same_atlas_as_few(tmp_path, monkeypatch, disk):
    monkeypatch.setattr(QuickExecutor, "LAYERS", ("mean_wind_speed", "monthly_mean_wind_speed", "land"))
    settings = {
        "name": "sea",
        "heights": [80, 100],
        "grid": {"bounds": [3, 54, 4.125, 54.09375], "resolution": 1 / 32},  # 36 x 3 cells
        "cluster": {"tile": 12},
        "series": {"store": False},
        "source": {"url": records.save(records.wind(steps=1500), tmp_path / "a.nc")},
    }
    few = windatlas.build(settings, QuickExecutor(), output=tmp_path / "few")
    assert [len(disk.written(f"few/.*_work/.*/{group}/")) for group in ("layers", "cogs")] == [1, 1]

    monkeypatch.setattr("windatlas.published.layout.Layout.block_shape", (3, 32))
    monkeypatch.setattr(assemble, "TASK_BYTES", 20_000)
    monkeypatch.setattr(cogs, "_TASK_PIXELS", 500_000)
    monkeypatch.setattr(cogs, "VALUES_IN_MEMORY", 5 * 108)
    monkeypatch.setattr(cogs, "_VALUES_AT_ONCE", 3000)
    many = windatlas.build(settings, QuickExecutor(), output=tmp_path / "many")
    assert all(len(disk.written(f"many/.*_work/.*/{group}/")) > 3 for group in ("layers", "cogs"))
    assert many.layers.equals(few.layers)
    assert published_files(many.url) == published_files(few.url)
