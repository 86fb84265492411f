"""The shared catalogue, and that a build removes and replaces only what windatlas wrote."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import windatlas
from windatlas.pipeline.swap import Catalog
from windatlas.storage.location import Location


def test_two_names_at_once_both_reach_the_catalogue(s3):
    catalog = Catalog(Location(f"{s3.bucket()}/out"))
    s3.fail({"pattern": "PUT .*catalog.json", "outcome": "hang"})
    with ThreadPoolExecutor() as pool:
        first = pool.submit(catalog.link, "sea", "Sea")
        while not any(outcome == "hang" for *_, outcome in s3.requests()):
            assert not first.done()
            time.sleep(0.05)
        second = pool.submit(catalog.link, "bay", "Bay")
        time.sleep(1)  # in which a build without the lock would read the old catalogue
        s3.fail()
        first.result(), second.result()
    links = json.loads(s3.fs.cat(f"{catalog.output}/catalog.json"))["links"]
    children = {link["href"] for link in links if link["rel"] == "child"}
    assert children == {"./sea/collection.json", "./bay/collection.json"}


@pytest.mark.parametrize(
    "key", ["sea/layers.zarr/zarr.json", "sea/collection.json", "sea/cog/coverage_80m.tif", "catalog.json"]
)
def test_what_another_program_wrote_is_never_replaced(sea, client, tmp_path, key):
    file = tmp_path / key
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text("{}")
    with pytest.raises(windatlas.InputError, match="never replace"):
        windatlas.build(sea, client, output=tmp_path, overwrite=True)
    assert file.read_text() == "{}"


def test_a_tampered_manifest_cannot_lead_outside_the_atlas(sea, client, tmp_path):
    windatlas.build(sea, client, output=tmp_path / "out")
    outside, file = tmp_path / "outside.txt", tmp_path / "out/sea/manifest.json"
    outside.touch()
    manifest = json.loads(file.read_text())
    manifest["files"] |= {"../../outside.txt": [0, 0], str(outside): [0, 0]}
    file.write_text(json.dumps(manifest))
    windatlas.build(sea, client, output=tmp_path / "out", overwrite=True)
    assert outside.exists()


def test_overwrite_mends_an_atlas_that_has_lost_its_manifest(sea, client, tmp_path, assert_finished):
    windatlas.build(sea, client, output=tmp_path)
    (tmp_path / "sea/manifest.json").unlink()
    windatlas.build(sea, client, output=tmp_path, overwrite=True)
    assert_finished(tmp_path)


def test_an_atlas_that_has_lost_its_collection_is_not_replaced_unasked(bay, client, output):
    (output / "bay/collection.json").unlink()
    with pytest.raises(windatlas.InputError, match="has lost its collection"):
        windatlas.build(bay | {"heights": [100]}, client, output=output)
    assert (output / "bay/cog/mean_wind_speed_10m.tif").exists()


def test_a_users_folder_among_the_work_stays(bay, client, tmp_path):
    notes = tmp_path / "bay/_work/notes/a.txt"
    notes.parent.mkdir(parents=True)
    notes.touch()
    windatlas.build(bay, client, output=tmp_path)
    assert notes.exists()
