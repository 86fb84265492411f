"""Builds that are cut short within this process. After each, the atlas must equal that of an undisturbed build."""

import json
import shutil

import pytest

import windatlas
from tests.support import records
from tests.support.disk import Killed
from tests.support.executors import QuickExecutor
from windatlas.layers.declared import wind
from windatlas.pipeline import identity

pytestmark = pytest.mark.usefixtures("few_layers", "no_straggling_tasks")
SHARD = r"write .*series\.zarr/wind_speed/c/"
CHECKPOINT = r"_work/\w{16}/\w+/"


@pytest.fixture(scope="module")
def client(few_layers):
    return QuickExecutor()


@pytest.fixture
def interrupt(disk, client, tmp_path):
    def build_until(settings, pattern, skip=0):
        disk.fail(pattern, skip=skip)
        with pytest.raises(Killed):
            windatlas.build(settings, client, output=tmp_path / "out")
        disk.restore()
        return tmp_path / "out"

    return build_until


@pytest.mark.parametrize(
    ("pattern", "skip", "tiles_done"),
    [
        ("write .*_work/.*/source/", 0, 0),
        ("write .*_work/.*/reference/", 0, 0),
        (SHARD, 7, 3),
        ("write .*_work/.*/layers/", 1, 6),
        ("write .*_work/.*/cogs/", 1, 6),
        ("write .*collection.json", 0, 6),
        ("write .*catalog.json", 0, 6),
        ("delete .*_work/.*/tiles/", 2, 6),
    ],
)
def test_an_interrupted_build_resumes_without_redoing_finished_work(
    sea, client, disk, interrupt, assert_finished, monkeypatch, pattern, skip, tiles_done
):
    monkeypatch.setattr("windatlas.pipeline.assemble.TASK_BYTES", 200_000)  # so that each step has several tasks
    monkeypatch.setattr("windatlas.pipeline.cogs._TASK_PIXELS", 500_000)
    output = interrupt(sea, pattern, skip)
    assert (output / "sea/collection.json").exists() == ("catalog" in pattern or "delete" in pattern)
    assert len(disk.written("/tiles/")) == tiles_done
    checkpoints = disk.written(CHECKPOINT)

    disk.log.clear()
    windatlas.build(sea, client, output=output)
    assert not checkpoints & disk.written(CHECKPOINT)
    assert len(disk.written("series.zarr/wind_speed/c/")) == 2 * (6 - tiles_done)
    assert_finished(output)


@pytest.mark.parametrize("change", ["settings", "inputs"])
def test_work_from_other_settings_or_inputs_is_never_mixed_in(
    sea, client, interrupt, tmp_path, assert_finished, change
):
    source = records.save(records.wind(steps=2000, seed=9 if change == "inputs" else 0), tmp_path / "a.nc")
    same = sea | {"source": {"url": source}}
    output = interrupt(same | {"heights": [60, 80, 100]} if change == "settings" else same, "write .*/cog/", skip=3)
    if change == "inputs":
        records.save(records.wind(steps=2000), source)
    windatlas.build(same, client, output=output)
    assert_finished(output)
    manifest = json.loads((output / "sea/manifest.json").read_text())["files"]
    files = {file.relative_to(output / "sea").as_posix() for file in (output / "sea").rglob("*") if file.is_file()}
    assert files == {*manifest, "manifest.json"}


def test_checkpoints_with_the_layers_in_another_order_are_not_read(sea, client, interrupt, assert_finished):
    mean, scale, shape, *rest = wind.LAYERS
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(wind, "LAYERS", [mean, shape, scale, *rest])
        output = interrupt(sea, "write .*layers.zarr/")
    windatlas.build(sea, client, output=output)
    assert_finished(output)


def test_checkpoints_of_other_code_are_not_read(sea, client, interrupt, assert_finished):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(identity, "code_digest", lambda: "another")
        patch.setattr("windatlas.science.climate.STANDARD_AIR_DENSITY", 1.0)
        output = interrupt(sea, "write .*layers.zarr/")
    windatlas.build(sea, client, output=output)
    assert_finished(output)


@pytest.mark.parametrize("damage", ["lost shard", "lost COGs", "checkpoint of zeros", "checkpoint cut short"])
def test_what_was_damaged_between_runs_is_written_again(sea, client, interrupt, assert_finished, damage):
    output = interrupt(sea, "write .*manifest")
    checkpoint = next(output.glob("sea/_work/*/tiles/0-1"))
    match damage:
        case "lost shard":
            (output / "sea/series.zarr/wind_speed/c/0/1/0/1").unlink()
        case "lost COGs":
            shutil.rmtree(output / "sea/cog")
        case "checkpoint of zeros":
            checkpoint.write_bytes(bytes(checkpoint.stat().st_size))
        case "checkpoint cut short":
            checkpoint.write_bytes(checkpoint.read_bytes()[:1000])
    windatlas.build(sea, client, output=output)
    assert_finished(output)
