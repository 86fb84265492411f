"""What could stop a swap either does not, or is refused before any work, while the old atlas stands."""

import errno
import json
import os
import shutil
from pathlib import Path

import pytest

import windatlas
from tests.pipeline.conftest import files_in
from tests.pipeline.publish.conftest import assert_equal_outputs
from tests.support.disk import Killed
from tests.support.executors import QuickExecutor
from windatlas.storage.location import Location
from windatlas.storage.obstacles import require_replaceable

pytestmark = pytest.mark.usefixtures("no_straggling_tasks")


class NoWork(QuickExecutor):
    def run(self, *_):
        pytest.fail("A task was begun")


def contents(folder):
    return {key: file.read_bytes() for key, file in files_in(folder).items() if file.is_file()}


def link_elsewhere(path, elsewhere):
    path.mkdir(exist_ok=True)
    path.symlink_to(path.rename(elsewhere))


def dangle(path, elsewhere):
    shutil.rmtree(path, ignore_errors=True)
    path.symlink_to(elsewhere)


def put_a_file(path, _):
    shutil.rmtree(path, ignore_errors=True)
    path.write_text("mine")


def put_a_folder(path, _):
    path.unlink()
    path.mkdir()
    (path / "mine.txt").write_text("mine")


@pytest.mark.parametrize(
    ("change", "key", "message"),
    [
        (link_elsewhere, "bay/series.zarr", "changes nothing through a link"),
        (link_elsewhere, "bay/layers.zarr/height/c", "changes nothing through a link"),
        (link_elsewhere, "bay/cog", "changes nothing through a link"),
        (dangle, "bay/items", "changes nothing through a link"),
        (dangle, "bay/_work", "where there is no folder"),
        (dangle, "bay", "where there is no folder"),
        (dangle, "_lock", "where there is no folder"),
        (put_a_file, "bay/thumbnails", "where a folder belongs"),
        (put_a_file, "bay/_work", "where a folder belongs"),
        (put_a_file, "_lock", "where a folder belongs"),
        (put_a_folder, "bay/cog/coverage_10m.tif", "where a file belongs"),
        (put_a_folder, "catalog.json", "where a file belongs"),
    ],
)
def test_an_obstacle_is_named_and_nothing_is_changed(output, bay, tmp_path, change, key, message):
    change(output / key, tmp_path / "elsewhere")
    before = contents(tmp_path)
    with pytest.raises(windatlas.InputError, match=f"{key} is a .*{message}"):
        windatlas.build(bay | {"heights": [100]}, NoWork(), output=output, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("key", ["out", "out/bay", "out/bay/series.zarr/wind_speed"])
def test_a_folder_that_cannot_be_written_is_named(output, bay, tmp_path, monkeypatch, key):
    monkeypatch.setattr(os, "access", lambda path, _: Path(path) != tmp_path / key)  # chmod would not stop root
    with pytest.raises(windatlas.InputError, match=f"Cannot change .*{key}: access is denied"):
        windatlas.build(bay | {"heights": [100]}, NoWork(), output=output, overwrite=True)
    assert windatlas.verify(output / "bay") == {}


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"pattern": "DELETE|POST"}, "Cannot delete"),
        ({"pattern": "PUT .*/cog/", "has": "x-amz-copy-source"}, "does not let files be copied"),
    ],
)
def test_a_bucket_that_denies_deletes_or_copies_is_named(s3, old, bay, rule, message):
    bucket = Location.of(f"{s3.bucket()}/out")
    s3.upload(old, bucket.url)
    before = bucket.listing()
    s3.fail(rule | {"outcome": 403})
    with pytest.raises(windatlas.InputError, match=f"{message}.* The published atlas is unchanged"):
        windatlas.build(bay | {"heights": [100]}, NoWork(), output=bucket.url, overwrite=True)
    assert {key: info for key, info in bucket.listing().items() if "/claim/" not in key} == before


def test_a_plan_refuses_what_the_build_would(output, bay, tmp_path):
    link_elsewhere(output / "bay/series.zarr", tmp_path / "elsewhere")
    with pytest.raises(windatlas.InputError, match="changes nothing through a link"):
        windatlas.plan(bay | {"output": output}, overwrite=True)


def test_another_users_file_in_a_sticky_folder_is_named(output, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: output.stat().st_uid + 1)
    require_replaceable(Location.of(output), ["catalog.json"])
    output.chmod(0o1777)
    with pytest.raises(windatlas.InputError, match="another user's"):
        require_replaceable(Location.of(output), ["catalog.json"])


def test_a_file_of_the_atlas_may_become_a_folder(tmp_path):
    Location.of(tmp_path).write_many({"grows/c/0": b"", "shrinks/c/0/0": b""})
    require_replaceable(Location.of(tmp_path), ["grows/c/0", "grows/c/0/0", "shrinks/c/0/0", "shrinks/c/0"])
    with pytest.raises(windatlas.InputError, match="where a folder belongs"):
        require_replaceable(Location.of(tmp_path), ["grows/c/0/0"])


def test_the_atlas_a_file_of_it_and_its_work_on_another_disk_may_be_links(
    output, bay, old, client, tmp_path, monkeypatch
):
    link_elsewhere(output / "bay", tmp_path / "atlas")
    link_elsewhere(output / "bay/_work", tmp_path / "scratch")
    cog = output / "bay/cog/coverage_10m.tif"
    cog.unlink()
    cog.symlink_to(mine := tmp_path / "mine.tif")
    Location.of(tmp_path).write_many({mine.name: b"mine", f"scratch/{'a' * 32}/mine.txt": b"mine"})
    rename = Path.replace

    def rename_within_a_disk(source, target):
        if ("_work" in source.parts) != ("_work" in Path(target).parts):
            raise OSError(errno.EXDEV, os.strerror(errno.EXDEV))
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", rename_within_a_disk)
    windatlas.build(bay, client, output=output, overwrite=True)
    assert mine.read_bytes() == b"mine"
    assert contents(tmp_path / "scratch") == {f"{'a' * 32}/mine.txt": b"mine"}
    (output / "bay/_work").unlink()
    (output / "bay").unlink()
    (tmp_path / "atlas").rename(output / "bay")
    assert_equal_outputs(output, old)


@pytest.fixture(scope="module")
def committed(old, bay, client, tmp_path_factory):
    """An overwrite that was killed as soon as its journal was written."""

    def kill(*_):
        raise Killed

    output = shutil.copytree(old, tmp_path_factory.mktemp("committed") / "out")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("windatlas.pipeline.swap.Swap.finish", kill)
        with pytest.raises(Killed):
            windatlas.build(bay, client, output=output, overwrite=True)
    return output


@pytest.fixture
def waiting(committed, tmp_path):
    return shutil.copytree(committed, tmp_path / "out")


def test_an_obstacle_that_came_during_the_build_stops_the_swap_and_the_work_is_kept(waiting, bay, old, client, disk):
    link_elsewhere(waiting / "bay/cog", waiting / "cog")
    with pytest.raises(windatlas.InputError, match="The published atlas is unchanged"):
        windatlas.build(bay, client, output=waiting, overwrite=True)
    assert windatlas.verify(waiting / "bay") == {}
    (waiting / "bay/cog").unlink()
    (waiting / "cog").rename(waiting / "bay/cog")
    windatlas.build(bay, client, output=waiting, overwrite=True)
    assert not disk.written("/new-")
    assert_equal_outputs(waiting, old)


def test_a_disk_without_room_for_the_manifest_stops_the_swap(waiting, bay, client, monkeypatch):
    usage = shutil.disk_usage(waiting)._replace(free=(waiting / "bay/manifest.json").stat().st_size - 1)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(windatlas.AtlasError, match=r"The disk of .*bay is too full"):
        windatlas.build(bay, client, output=waiting, overwrite=True)
    assert windatlas.verify(waiting / "bay") == {}


def test_an_atlas_whose_collection_cannot_be_deleted_stays_listed(waiting, bay, client, disk):
    disk.fail("delete .*collection.json", PermissionError)
    with pytest.raises(windatlas.InputError, match="denied"):
        windatlas.build(bay, client, output=waiting, overwrite=True)
    assert windatlas.verify(waiting / "bay") == {}


def test_the_swap_of_another_atlas_is_not_finished_through_a_shared_link(waiting, bay, client):
    (waiting / "cove").mkdir()
    (waiting / "cove/_work").symlink_to(waiting / "bay/_work")
    before = contents(waiting)
    with pytest.raises(windatlas.InputError, match="the atlas bay waits to be replaced"):
        windatlas.build(bay | {"name": "cove"}, client, output=waiting)
    assert contents(waiting) == before


@pytest.mark.parametrize("record", ["swap.json", "manifest.json", "outputs.json"])
def test_an_atlas_that_an_obstacle_left_withdrawn_is_published_by_a_rerun(waiting, bay, old, client, tmp_path, record):
    """The first release left a swap waiting, or gave it up, or had also failed to build afresh."""
    folder = waiting / "bay"
    (folder / "collection.json").unlink()
    if record != "swap.json":
        (folder / "_work/swap.json").unlink()
        manifest = json.loads((folder / "manifest.json").read_text())
        (folder / "manifest.json").write_text(json.dumps({key: manifest[key] for key in ("atlas_format", "files")}))
    if record == "outputs.json":
        (Location.of(folder) / "_work/0123456789abcdef/outputs.json").write_json(list(manifest["files"]))
        (folder / "manifest.json").unlink()
    link_elsewhere(folder / "series.zarr", tmp_path / "series")
    put_a_file(folder / "items", None)
    before = contents(tmp_path / "series")

    with pytest.warns(windatlas.AtlasWarning, match=r"series\.zarr was removed"):
        windatlas.build(bay, client, output=waiting, overwrite=True)
    assert_equal_outputs(waiting, old, theirs=["bay/items.moved-1"])
    assert contents(tmp_path / "series") == before
    assert (folder / "items.moved-1").read_text() == "mine"
