"""An atlas that is built from another's series keeps that one's history, and claims no more than it did."""

import json
import shutil
import zipfile
from pathlib import Path

import pytest

import windatlas
from tests.support import records
from tests.support.executors import QuickExecutor
from windatlas.layers import all_layers
from windatlas.pipeline import plan
from windatlas.pipeline.identity import describe
from windatlas.settings import load_settings

pytestmark = pytest.mark.filterwarnings("ignore::windatlas.AtlasWarning")
WIND = records.wind(steps=1827, freq="D", latitude=(45,), longitude=(-35,))  # five whole years
LIMITS = {"mean_wind_speed_lower", "annual_energy_p90"}
CALIBRATED = "calibrated against a reference by Weibull transformation"


def series_of(atlas):
    return {"url": f"{atlas.url}/series.zarr"}


def planned(source, **settings):
    return plan.make_plan(load_settings({"name": "child", "output": "unused", "source": source, **settings}))


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """made(name, source, **settings) builds an atlas with the few layers that are asked about here."""
    output = tmp_path_factory.mktemp("atlases")
    names = {"mean_wind_speed", "coverage", "calibration_pairs", "land", *LIMITS}

    def run(name, source, **settings):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(plan, "all_layers", lambda more: [one for one in all_layers(more) if one.name in names])
            config = {"name": name, "output": output, "source": source, "layers": {"turbines": "NREL-5MW"}}
            return windatlas.build(config | settings, QuickExecutor())

    return run


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return {"url": records.save(WIND, tmp_path_factory.mktemp("model") / "a.nc")}


@pytest.fixture(scope="module")
def calibrated(made, model):
    return made("parent", model | {"time_mean": True}, reference=model | {"time_mean": True}, heights=[50, 100, 150])


def test_two_generations_keep_the_calibration_the_extrapolation_and_the_means(made, calibrated):
    child = made("child", series_of(calibrated), heights=[75, 100, 125])
    grandchild = made("grandchild", series_of(child), heights=[80, 100, 110])

    assert set(calibrated.layers) >= LIMITS
    for atlas, extrapolated in ((child, [125]), (grandchild, [110])):
        attributes = atlas.layers.attrs
        assert calibrated.layers.attrs["history"] in attributes["history"]
        assert "not calibrated" not in attributes["history"]
        assert attributes["extrapolated_heights"] == extrapolated
        assert attributes["time_mean_window_seconds"] == [0, 86400]
        assert LIMITS.isdisjoint(atlas.layers)
        assert "no confidence limits and no P90" in attributes["warnings"]


def test_a_reference_passes_on_its_history_too(made, model, calibrated):
    atlas = made("against", model | {"time_mean": True}, reference=series_of(calibrated), heights=[100, 125])
    assert 'The reference is the atlas "parent"' in atlas.layers.attrs["history"]
    assert atlas.layers.attrs["extrapolated_heights"] == [125]
    assert LIMITS.isdisjoint(atlas.layers)


def test_the_child_of_an_uncalibrated_atlas_has_its_limits(made, model):
    child = made("plain-child", series_of(made("plain", model)))
    assert 'and not calibrated. The source is the atlas "plain"' in child.layers.attrs["history"]
    assert set(child.layers) >= LIMITS


def test_an_export_a_dataset_and_a_kept_extract_pass_it_on(calibrated, tmp_path, client):
    windatlas.export(calibrated, tmp_path / "a.nc", latitude=45, longitude=-35, height=150)
    kept = windatlas.fetch(
        {"name": "a", "output": tmp_path, "source": series_of(calibrated), "extract": {"keep": True}}, client
    )
    for url in (tmp_path / "a.nc", calibrated.series, kept.url["source"]):
        child = planned({"url": url}, heights=[150])
        assert child.extrapolated_heights == (150,)
        assert describe(child).method.endswith("with the calibration of its source")


@pytest.mark.parametrize("sample", ["format-1.zip", "atlas-33ad2d8.zip"])
def test_a_parent_that_a_release_built_passes_it_on(sample, tmp_path):
    zipfile.ZipFile(Path(__file__).parents[1] / "format" / sample).extractall(tmp_path)
    (parent,) = planned({"url": next(tmp_path.rglob("series.zarr"))}).parents["source"]
    assert parent.may_be_calibrated
    assert CALIBRATED in parent.history


def as_a_release_stored_it(atlas, folder, change):
    store = Path(shutil.copytree(f"{atlas.url}/series.zarr", folder / "series.zarr"))
    root = json.loads((store / "zarr.json").read_text())
    change(root["attributes"])
    (store / "zarr.json").write_text(json.dumps(root))
    return {"url": store}


def test_extrapolated_heights_follow_from_the_inputs_where_a_release_did_not_list_them(calibrated, tmp_path):
    source = as_a_release_stored_it(calibrated, tmp_path, lambda attributes: attributes.pop("extrapolated_heights"))
    assert planned(source, heights=[100, 120, 150]).extrapolated_heights == (120, 150)


def test_a_parent_whose_own_history_a_release_lost_may_be_calibrated(made, calibrated, tmp_path):
    def lose(attributes):
        del attributes["parent_atlases"]
        attributes["history"] = "Wind every 1 day from 2001 to 2005, interpolated in place, and not calibrated."

    child = made("child", series_of(calibrated), heights=[75, 100, 125])
    (parent,) = planned(as_a_release_stored_it(child, tmp_path, lose)).parents["source"]
    assert parent.may_be_calibrated
    assert "does not say how that one was made" in parent.history
