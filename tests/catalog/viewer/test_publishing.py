"""The viewer's page, as a build leaves it."""

from contextlib import closing

import pytest

import windatlas
from tests.published.test_server import ask
from tests.support import records
from windatlas.catalog import viewer
from windatlas.core.version import ATLAS_FORMAT
from windatlas.published.server import viewer_page

# A page "abc", whose SHA-256 is the example in FIPS 180.
SEALED_BY_THE_FIRST_RELEASE = (
    b"abc<!-- windatlas viewer ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad -->\n"
)


@pytest.fixture
def source(tmp_path):
    return records.save(records.speed_record(records.speed(records.wind(steps=8))), tmp_path / "a.nc")


def test_a_lost_page_is_restored_an_old_one_renewed_and_an_edited_one_kept(build, source, tmp_path):
    build(source)
    file = tmp_path / "out/index.html"
    file.unlink()
    build(source)
    assert file.read_bytes() == viewer_page()

    file.write_bytes(SEALED_BY_THE_FIRST_RELEASE)
    build(source, name="second")
    assert file.read_bytes() == viewer_page()

    edited = viewer_page().replace(b"Wind atlas", b"Our atlas")
    file.write_bytes(edited)
    with pytest.warns(windatlas.AtlasWarning, match="index.html was changed or was not written by windatlas"):
        build(source, overwrite=True)
    assert file.read_bytes() == edited


def test_serve_shows_this_versions_page_in_place_of_an_earlier_one_but_not_of_a_users(tmp_path):
    (tmp_path / "catalog.json").write_text('{"type": "Catalog", "links": []}')
    with closing(windatlas.serve(tmp_path, 0)) as server:
        for stored, served in [(SEALED_BY_THE_FIRST_RELEASE, viewer_page()), (b"Our page", b"Our page")]:
            (tmp_path / "index.html").write_bytes(stored)
            assert ask(server.url, "/")[1] == served


def test_a_bucket_gives_the_page_as_html(build, source, s3):
    output = f"{s3.bucket()}/out"
    build(source, output=output)
    assert s3.fs.info(f"{output}/index.html", refresh=True)["ContentType"] == "text/html"


def test_the_viewer_knows_the_format_that_is_written():
    assert viewer.NEWEST_FORMAT == ATLAS_FORMAT
