"""An overwrite never loses the atlas, and never shows a mixture of two as published."""

import json
import shutil
import zipfile
from fnmatch import fnmatchcase
from pathlib import Path

import pytest

import windatlas
from tests.pipeline.publish.conftest import assert_equal_outputs
from tests.support.disk import Disk, Killed
from windatlas.storage.location import Location

pytestmark = pytest.mark.usefixtures("no_straggling_tasks")
REPOSITORY = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def higher(bay):
    return bay | {"heights": [100], "title": "Higher"}


@pytest.fixture(scope="module")
def new(higher, client, tmp_path_factory):
    output = tmp_path_factory.mktemp("new")
    windatlas.build(higher, client, output=output)
    return output


@pytest.fixture(scope="module")
def committed(old, higher, client, tmp_path_factory):
    """An overwrite that was killed as soon as its journal was written."""
    output = shutil.copytree(old, tmp_path_factory.mktemp("committed") / "out")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("windatlas.pipeline.swap.Swap.finish", _kill)
        with pytest.raises(Killed):
            windatlas.build(higher, client, output=output, overwrite=True)
    return output


def _kill(*_):
    raise Killed


@pytest.fixture
def swap_until(committed, higher, client, disk: Disk, tmp_path):
    def run(pattern, error=Killed, skip=0):
        output = shutil.copytree(committed, tmp_path / "out")
        disk.fail(pattern, error, skip)
        with pytest.raises((Killed, windatlas.InputError)):
            windatlas.build(higher, client, output=output, overwrite=True)
        disk.restore()
        disk.log.clear()
        return output

    return run


def assert_no_mixture(output):
    """While there is anything that a reader can start from, all the values are those of one atlas."""
    folder = output / "bay"
    if "bay/" in (output / "catalog.json").read_text():
        assert (folder / "collection.json").exists()
    if (folder / "collection.json").exists():
        assert windatlas.verify(folder, quick=True).keys() <= {"../catalog.json"}
    if [*folder.glob("*.zarr/zarr.json"), *folder.glob("items/*")]:
        is_new = bool([*folder.glob("cog/*_100m.tif")])
        assert is_new != bool([*folder.glob("cog/*_10m.tif")])
        assert any(file.is_file() for file in folder.glob("_work/*/new-*/*/c/**/*")) != is_new


@pytest.mark.parametrize(
    ("pattern", "error", "skip"),
    [
        ("write .*catalog.json", PermissionError, 0),
        ("delete .*collection.json", Killed, 0),
        ("write .*manifest.json", Killed, 0),
        ("delete .*bay/cog/", PermissionError, 3),
        ("write .*withdrawn", Killed, 0),
        ("move .*series.zarr/wind_speed/c", Killed, 1),
        ("write .*/moves/", Killed, 0),
        ("move .*series.zarr/zarr.json", PermissionError, 0),
        ("write .*collection.json", Killed, 0),
        ("write .*catalog.json", Killed, 1),
    ],
)
def test_an_interrupted_swap_is_finished_and_nothing_is_built_again(
    swap_until, higher, new, client, disk, pattern, error, skip
):
    output = swap_until(pattern, error, skip)
    assert_no_mixture(output)
    windatlas.build(higher, client, output=output, overwrite=True)
    assert not disk.written("(/new-|/tiles/)")
    assert_equal_outputs(output, new)


def test_work_that_outlives_its_swap_is_cleared_by_the_next_build(swap_until, higher, new, client):
    output = swap_until("delete .*/tiles/")
    windatlas.build(higher, client, output=output)
    assert_equal_outputs(output, new)


def test_a_build_that_cannot_be_planned_still_finishes_the_swap(swap_until, bay, new, client):
    output = swap_until("move .*cog/", skip=2)
    with pytest.raises(windatlas.InputError, match=r"gone\.nc"):
        windatlas.build(bay | {"source": {"url": f"{output}/gone.nc"}}, client, output=output)
    assert_equal_outputs(output, new)


@pytest.mark.parametrize(
    ("pattern", "lost"),
    [
        ("delete .*collection.json", "_work/*/new-cog/coverage_100m.tif"),
        ("move .*layers.zarr/", "_work/*/new-layers.zarr/height/c/0"),  # the old one has the same size
        ("move .*layers.zarr/", "_work/swap.json"),
    ],
)
def test_a_swap_that_lost_files_is_made_good_by_the_same_command(swap_until, higher, new, client, pattern, lost):
    output = swap_until(pattern)
    next((output / "bay").glob(lost)).unlink()
    windatlas.build(higher, client, output=output, overwrite=True)
    assert_equal_outputs(output, new)


def test_a_damaged_journal_leaves_the_old_atlas_published(swap_until, bay, old, client):
    output = swap_until("delete .*collection.json")
    (output / "bay/_work/swap.json").write_text("")
    windatlas.build(bay, client, output=output)
    assert_equal_outputs(output, old)


def test_a_failed_overwrite_leaves_the_old_atlas_and_other_files(output, higher, old, new, client, disk):
    theirs = ["notes.txt", "bay/cog/mine.tif", "bay/items/mine.txt", "bay/layers.zarr/mine.txt"]
    for key in theirs:
        (output / key).write_text("mine")
    empty = higher | {"grid": {"bounds": [3, 53.9, 4, 54.1]}, "coast": {"skip_land": True, "polygons": _land(output)}}
    with pytest.raises(windatlas.InputError, match="every cell is empty"):
        windatlas.build(empty, client, output=output, overwrite=True)
    assert_equal_outputs(output, old, theirs)

    disk.fail("write .*mean_wind_speed_100m.tif", PermissionError)
    with pytest.raises(windatlas.InputError, match="denied"):
        windatlas.build(higher, client, output=output, overwrite=True)
    disk.restore()
    assert windatlas.verify(output / "bay") == {}
    assert windatlas.open(output / "bay").layers.height.values.tolist() == [10]

    disk.log.clear()
    windatlas.build(higher, client, output=output, overwrite=True)
    assert not disk.written("/tiles/")
    assert_equal_outputs(output, new, theirs)
    assert {(output / key).read_text() for key in theirs} == {"mine"}


def _land(output):
    file = output.parent / "land.geojson"
    file.write_text(json.dumps({"type": "Polygon", "coordinates": [[[0, 50], [9, 50], [9, 58], [0, 58], [0, 50]]]}))
    return str(file)


def test_a_users_file_in_the_place_of_a_new_one_stops_the_overwrite(output, higher, old, client):
    (output / "bay/cog/coverage_100m.tif").write_text("mine")
    with pytest.raises(windatlas.InputError, match="never replace"):
        windatlas.build(higher, client, output=output, overwrite=True)
    assert windatlas.verify(output / "bay") == {}


def test_the_bucket_policy_opens_no_staged_file(committed):
    policy = json.loads((REPOSITORY / "deploy/bucket-policy.json").read_text())
    patterns = [resource.split("/atlases/")[1] for resource in policy["Statement"][0]["Resource"]]
    keys = Location.of(committed).listing()
    public = {key for key in keys for pattern in patterns if fnmatchcase(key, pattern)}
    assert any("/new-cog/" in key for key in keys)
    assert public == {key for key in keys if "/_work/" not in key}


def test_a_swap_in_a_bucket_copies_on_the_server_and_resumes_after_a_403(s3, committed, higher, new, client, tmp_path):
    output = Location(f"{s3.bucket()}/out")
    output.write_many({key: (committed / key).read_bytes() for key in Location.of(committed).listing()})
    s3.fail({"pattern": "PUT .*/bay/cog/coverage_100m.tif", "outcome": 403})
    with pytest.raises(windatlas.InputError, match="denied"):
        windatlas.build(higher, client, output=output.url, overwrite=True)
    assert not (output / "bay/collection.json").exists()
    s3.fail()
    s3.requests()
    windatlas.build(higher, client, output=output.url, overwrite=True)
    requests = [(method, received) for method, path, _, received, _ in s3.requests() if "/wind_speed/c/" in path]
    assert ("PUT", 0) in requests
    assert not [method for method, received in requests if method == "GET" or received]
    assert_equal_outputs(s3.download(str(output), tmp_path), new)


def test_an_atlas_of_the_release_is_overwritten(bay, client, tmp_path):
    zipfile.ZipFile(REPOSITORY / "tests/format/format-1.zip").extractall(tmp_path)
    size = sum(file.stat().st_size for file in tmp_path.glob("sample/**/*") if file.is_file())
    size -= (tmp_path / "sample/manifest.json").stat().st_size
    settings = bay | {"name": "sample", "output": tmp_path}
    cost = windatlas.plan(settings, overwrite=True)
    assert cost["room_bytes"] == size + cost["bytes_written"] + cost["work_bytes_written"]

    atlas = windatlas.build(settings, client, overwrite=True)
    assert windatlas.verify(atlas) == {}
    assert atlas.layers.height.values.tolist() == [10]
    manifest = json.loads((tmp_path / "sample/manifest.json").read_text())
    assert Location.of(atlas.url).listing().keys() == {*manifest["files"], "manifest.json"}
