"""The addresses that stand for an atlas."""

import pytest

import windatlas
from tests.support import records
from tests.support.executors import QuickExecutor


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
