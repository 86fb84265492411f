"""How an atlas and its server show themselves."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

import windatlas
from tests.support.atlases import CASES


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
