"""A build removes and replaces only what windatlas wrote."""

import json

import pytest

import windatlas


def test_an_overwrite_that_fails_midway_is_unpublished_and_spares_other_files(
    sea, client, disk, tmp_path, assert_finished
):
    windatlas.build(sea | {"heights": [50]}, client, output=tmp_path)
    theirs = [tmp_path / key for key in ("notes.txt", "sea/notes.txt", "sea/cog/mine.tif", "sea/layers.zarr/mine.txt")]
    for file in theirs:
        file.write_text("mine")
    disk.fail("write .*series.zarr/wind_speed/c/", PermissionError, skip=4)
    with pytest.raises(windatlas.InputError, match="denied"):
        windatlas.build(sea, client, output=tmp_path, overwrite=True)
    disk.restore()
    with pytest.raises(windatlas.InputError, match="No atlas is published"):
        windatlas.open(tmp_path / "sea")
    assert "sea" not in (tmp_path / "catalog.json").read_text()

    windatlas.build(sea, client, output=tmp_path, overwrite=True)
    assert_finished(tmp_path, foreign=["notes.txt", "cog/mine.tif"])
    assert {file.read_text() for file in theirs} == {"mine"}


@pytest.mark.parametrize(
    "key", ["sea/layers.zarr/zarr.json", "sea/collection.json", "sea/cog/coverage_80m.tif", "catalog.json"]
)
def test_what_another_program_wrote_is_never_replaced(sea, client, tmp_path, key):
    file = tmp_path / key
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text("{}")
    with pytest.raises(windatlas.InputError, match="never replaced"):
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
