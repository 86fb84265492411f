"""The addresses that stand for an atlas, and how it shows itself."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

import windatlas
from tests.support import records
from tests.support.atlases import CASES
from tests.support.executors import QuickExecutor

# The addresses that stand for an atlas.


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    """With two atlases, in a folder whose name a browser would spell otherwise."""
    folder = tmp_path_factory.mktemp("addresses") / "lot #1"
    source = {"url": records.save(records.wind(steps=40), folder.parent / "wind.nc")}
    windatlas.build({"name": "first", "output": folder, "source": source}, QuickExecutor())
    assert windatlas.open(folder).name == windatlas.open(folder / "index.html").name == "first"
    windatlas.build({"name": "second", "output": folder, "source": source}, QuickExecutor())
    return folder


@pytest.fixture
def viewer(output):
    server = windatlas.serve(output, port=0)
    yield server.url
    server.close()


def test_the_viewers_address_opens_the_atlas_that_it_shows(output, viewer):
    page = output / "index.html"
    for address in (viewer, f"{viewer}index.html", str(page), page.as_uri()):
        atlas = windatlas.open(f"{address}#layer=mean_wind_speed&atlas=second&lat=54.5")
        assert atlas.name == "second"
    assert windatlas.open(f"{viewer}#atlas=first")["mean_wind_speed"].notnull().all()
    assert windatlas.open(output / "second").name == "second"


@pytest.mark.parametrize("page", ["", "index.html", "catalog.json", "#lat=54", "#atlas=third", "#atlas=../first"])
def test_where_the_atlas_is_in_doubt_the_error_gives_addresses_that_open(viewer, page):
    with pytest.raises(windatlas.InputError) as refusal:
        windatlas.open(viewer + page)
    offered = str(refusal.value).partition("Give one of ")[2].removesuffix(".").split(", ")
    assert [windatlas.open(address).name for address in offered] == ["first", "second"]


# How an atlas and its server show themselves.


def shown_text(result):
    return "\n".join(ElementTree.fromstring(result._repr_html_()).itertext())


def test_an_atlas_shows_itself_without_a_request(atlases, s3):
    url = f"{s3.bucket()}/plain"
    s3.upload(atlases("plain").url, url)
    atlas = windatlas.open(url)
    s3.requests()
    for text in (repr(atlas), shown_text(atlas)):
        for fact in (url, '<script>alert("x")</script> $a$ second line', "10, 100 m", "wind_speed, wind_direction"):
            assert fact in text
    assert "Mean wind speed (m s-1)" in shown_text(atlas)
    assert s3.requests() == []


@pytest.mark.parametrize("name", CASES)
def test_every_kind_of_atlas_counts_its_layers(atlases, name):
    atlas = atlases(name)
    assert f"Layers    {len(atlas.layers.data_vars)}\n" in repr(atlas)
    assert ("not stored" in shown_text(atlas)) == (name == "projected")


def test_a_server_links_to_the_viewer_until_it_is_closed(atlases):
    server = windatlas.serve(Path(atlases("plain").url).parent, port=0)
    try:
        assert ElementTree.fromstring(server._repr_html_()).find("a").get("href") == server.url
        assert server.url in repr(server)
        with_password = windatlas.open(server.url.replace("//", "//me:secret@") + "plain")
        assert "secret" not in repr(with_password) + with_password._repr_html_()
    finally:
        server.close()
    assert "closed" in repr(server)
    assert "href" not in server._repr_html_()
