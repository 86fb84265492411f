"""A user may add to catalog.json."""

import json

import pytest

import windatlas
from tests.support import records

ODD_LINKS = [
    {"rel": "child", "href": "mine.json", "note": {"kept": True}},
    {"rel": "child", "href": "https://data.example/theirs/collection.json"},
    {"rel": "child", "href": "../collection.json"},
    {"rel": "child", "href": None},
    {"rel": "child", "href": 7},
    {"rel": "child"},
    {"rel": "self", "href": "catalog.json"},
    {},
]


def test_a_users_links_and_fields_outlive_builds_and_name_no_atlas(build, tmp_path):
    users = {"type": "Catalog", "stac_version": "1.0.0", "id": "mine", "contact": "me", "links": ODD_LINKS}
    file = tmp_path / "out/catalog.json"
    file.parent.mkdir()
    file.write_text(json.dumps(users))
    source = records.save(records.speed_record(records.speed(records.wind(steps=8))), tmp_path / "a.nc")
    build(source)
    atlas = build(source, overwrite=True, title="Again")

    ours = {"rel": "child", "href": "./test/collection.json", "type": "application/json", "title": "Again"}
    assert json.loads(file.read_text()) == users | {"links": [*ODD_LINKS, ours]}
    assert windatlas.verify(atlas) == {}
    assert windatlas.open(file.parent).url == atlas.url  # which it does only for a catalogue of one atlas


@pytest.mark.parametrize("links", [ODD_LINKS, [None, "text"], {"rel": "child"}, None])
def test_a_catalogue_with_only_odd_links_is_no_atlas(tmp_path, links):
    (tmp_path / "catalog.json").write_text(json.dumps({"type": "Catalog", "links": links}))
    with pytest.raises(windatlas.InputError, match="An atlas is the folder <output>/<name>"):
        windatlas.open(tmp_path)
