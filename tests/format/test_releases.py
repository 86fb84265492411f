"""What a release has stored gives every later version the values that it gave that release."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import windatlas
from tests.format import make_extract, make_release
from tests.support import records
from tests.support.executors import QuickExecutor

RELEASES = ["33ad2d8"]


@pytest.fixture(scope="module", params=RELEASES)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def atlas(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    zipfile.ZipFile(Path(__file__).with_name(f"atlas-{release}.zip")).extractall(folder)
    return windatlas.open(folder / "sample")


@pytest.fixture(scope="module")
def recorded(release):
    return json.loads(Path(__file__).with_name(f"atlas-{release}.json").read_text("utf-8"))


def test_the_atlas_verifies_and_gives_every_layer_and_series(atlas, recorded):
    assert windatlas.verify(atlas) == {}
    assert make_release.stored_means(atlas) == pytest.approx(recorded["means"], rel=1e-6, nan_ok=True)


def test_a_site_has_the_released_wind_uncertainty_and_energy(atlas, recorded):
    figures = make_release.site_figures(atlas)
    for name, expected in recorded["site"].items():
        np.testing.assert_allclose(figures[name], expected, rtol=1e-6, err_msg=name)


def test_a_build_reuses_the_extract(release, s3, tmp_path):
    sample = zipfile.ZipFile(Path(__file__).with_name(f"extract-{release}.zip"))
    sample.extractall(tmp_path)
    s3.fs.mkdirs(make_release.BUCKET, exist_ok=True)
    s3.fs.pipe(make_release.EXTRACT_SETTINGS["source"]["url"], sample.read("kept.nc"))
    settings = make_release.EXTRACT_SETTINGS | {"output": tmp_path}

    def kept():
        return {file: file.stat().st_mtime_ns for file in tmp_path.glob("_extracts/*/*/*.zarr/**/*")}

    before = kept()
    assert not windatlas.plan(settings)["extracts"][0]["years_to_write"]
    atlas = windatlas.build(settings, QuickExecutor())
    assert before
    assert kept() == before
    np.testing.assert_allclose(
        atlas.series.wind_speed.sel(height=100), records.speed(make_extract.source()), atol=0.006
    )
