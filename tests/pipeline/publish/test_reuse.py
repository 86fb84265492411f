"""An overwrite keeps the files that it would write just as they are, and no others."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
import zarr

import windatlas
from tests.pipeline.publish.conftest import assert_equal_outputs
from tests.pipeline.test_geostrophic import OPEN_SEA, pressure, westerly
from tests.support import records
from tests.support.disk import Killed
from windatlas.core.version import MAKES_NO_VALUES, digest_of_code
from windatlas.pipeline import identity
from windatlas.pipeline.extract import Extraction
from windatlas.pipeline.plan import make_plan
from windatlas.settings import load_settings

SHARDS = r"series\.zarr/wind_\w+/c/"
SHARD = "series.zarr/wind_speed/c/0/0/0/1"


@pytest.fixture
def overwrite(bay, output, client, disk, tmp_path):
    """overwrite(**changes) replaces the atlas, checks it against a fresh build, and leaves its writes in `disk`."""

    def run(**changes):
        windatlas.build(bay | changes, client, output=tmp_path / "fresh")
        disk.log.clear()
        windatlas.build(bay | changes, client, output=output, overwrite=True)
        assert_equal_outputs(output, tmp_path / "fresh")

    return run


@pytest.fixture
def change_edition(monkeypatch):
    planned = Extraction.edition.fget
    return lambda **new: monkeypatch.setattr(Extraction, "edition", property(lambda e: replace(planned(e), **new)))


def damage(file):
    data = file.read_bytes()
    file.write_bytes(bytes([data[0] ^ 1]) + data[1:])


def test_new_labels_take_no_reading_or_computing_and_mend_the_cogs(overwrite, output, disk):
    damage(output / "bay/cog/mean_wind_speed_10m.tif")
    overwrite(title="The bay", description="Shallow.", license="CC-BY-4.0", attribution="Synthetic")
    assert not disk.written(r"(/source/|/tiles/|\.zarr/\w+/)")
    assert "The bay" in (output / "catalog.json").read_text()


def test_new_layers_take_no_shard(overwrite, disk):
    overwrite(layers={"sectors": 8, "weibull_fit": "wasp", "turbines": ["NREL-5MW"]})
    assert not disk.written(SHARDS)


@pytest.mark.parametrize(("key", "shards"), [(SHARD, 1), ("layers.zarr/mean_wind_speed/c/0/0/0", 0)])
def test_what_is_damaged_is_written_anew(bay, output, old, client, disk, key, shards):
    damage(output / "bay" / key)
    windatlas.build(bay, client, output=output, overwrite=True)
    assert len(disk.written(SHARDS)) == shards
    assert_equal_outputs(output, old)


def test_a_kept_shard_that_is_damaged_before_the_build_resumes_is_written_anew(bay, output, client, disk, overwrite):
    disk.fail("write .*swap.json")
    with pytest.raises(Killed):
        windatlas.build(bay | {"layers": {"sectors": 8}}, client, output=output, overwrite=True)
    disk.restore()
    damage(output / "bay" / SHARD)
    overwrite(layers={"sectors": 8})
    assert len(disk.written(SHARDS)) == len(disk.written("/tiles/")) == 1


def test_nothing_is_kept_of_other_code(bay, output, client, disk, monkeypatch):
    monkeypatch.setattr(identity, "code_digest", lambda: "another")
    windatlas.build(bay, client, output=output, overwrite=True)
    assert len(disk.written(SHARDS)) == 4


def test_nothing_is_kept_of_inputs_that_cannot_be_shown_to_be_the_same(bay, client, disk, tmp_path, change_edition):
    change_edition(proof=None)
    windatlas.build(bay, client, output=tmp_path)
    disk.log.clear()
    windatlas.build(bay, client, output=tmp_path, overwrite=True)
    assert len(disk.written(SHARDS)) == 4


def test_another_edition_is_not_published_already_unless_none_is_on_record(bay, output, client, disk, change_edition):
    change_edition(digest="later")
    with pytest.raises(windatlas.InputError, match="overwrite=True"):
        windatlas.build(bay, client, output=output)
    manifest = json.loads((output / "bay/manifest.json").read_text())
    del manifest["made_from"]
    (output / "bay/manifest.json").write_text(json.dumps(manifest))
    windatlas.build(bay, client, output=output)
    assert not disk.log


def test_the_layer_settings_that_shape_the_series_count_for_it(bay, tmp_path):
    def series(settings):
        return identity.describe(make_plan(load_settings(settings | {"output": tmp_path}))).origin.series

    year = {"url": records.save(records.wind(), tmp_path / "year.nc")}
    calibrated = bay | {"source": year, "reference": year}
    assert series(calibrated) != series(calibrated | {"layers": {"weibull_fit": "wasp"}})
    source = {"url": records.save(pressure(westerly), tmp_path / "slp.nc"), "kind": "pressure"}
    coastal = bay | {"source": source, "grid": OPEN_SEA, "pressure": {"coastal_discontinuity": True}}
    assert series(coastal) != series(coastal | {"layers": {"sectors": 8}})
    assert series(bay) != series(bay | {"cluster": {"tile": 8}})


def test_a_daily_store_that_turns_out_to_hold_means_is_computed_anew(bay, client, tmp_path):
    store = records.save(records.wind(steps=40, freq="D", latitude=(54,), longitude=(3,)), tmp_path / "a.zarr")
    settings = bay | {"source": {"url": store}, "output": tmp_path}
    before = identity.describe(make_plan(load_settings(settings)))
    assert "time_mean_window_seconds" not in windatlas.build(settings, client).layers.attrs

    for _, array in zarr.open_group(store, use_consolidated=False).arrays():
        if array.ndim == 3:
            array.attrs["cell_methods"] = "time: mean"
    zarr.consolidate_metadata(store)
    after = identity.describe(make_plan(load_settings(settings)))
    assert after.origin.series != before.origin.series
    assert after.fingerprint != before.fingerprint
    assert windatlas.build(settings, client, overwrite=True).layers.attrs["time_mean_window_seconds"] == [0, 86400]


def test_a_changed_rotor_diameter_renews_the_layers_and_takes_no_shard(bay, client, disk, tmp_path):
    def comment(diameter):
        curve = {"power_wind_speeds": [3, 12, 25], "power_values": [0, 5e6, 5e6]}
        turbine = {"name": "Synthetic", "rotor_diameter": diameter, "performance": {"power_curve": curve}}
        (tmp_path / "turbine.yaml").write_text(json.dumps(turbine))
        settings = bay | {"output": tmp_path, "layers": {"turbines": [str(tmp_path / "turbine.yaml")]}}
        disk.log.clear()
        return windatlas.build(settings, client, overwrite=True).layers.annual_energy.attrs["comment"]

    assert "rotor of 120 m" in comment(120)
    assert "rotor of 130 m" in comment(130)
    assert not disk.written(SHARDS)


def test_a_release_that_only_rewords_reports_resumes_and_reuses(bay, output, client, disk, monkeypatch, tmp_path):
    package, catalog = (Path(__file__).parents[3] / name for name in ("atlas", "catalog"))
    release = shutil.copytree(package, tmp_path / "release", ignore=shutil.ignore_patterns("__pycache__"))
    for file in [*release.glob("studies/**/*.py"), *release.glob("render/*.py"), release / "core/version.py"]:
        file.write_text(file.read_text("utf-8") + '\nCAUTION = "Reworded."\n', "utf-8")
    digest = digest_of_code(release, catalog, MAKES_NO_VALUES)

    disk.fail("write .*collection.json")
    with pytest.raises(Killed):
        windatlas.build(bay, client, output=tmp_path / "interrupted")
    disk.restore()
    monkeypatch.setattr(identity, "code_digest", lambda: digest)
    monkeypatch.setattr(identity, "__version__", "99.0")
    disk.log.clear()
    for folder in (tmp_path / "interrupted", output):
        atlas = windatlas.build(bay, client, output=folder, overwrite=True)
        assert atlas.layers.attrs["software_version"] == atlas.series.attrs["software_version"] == "99.0"
    assert not disk.written(f"(/source/|/tiles/|{SHARDS})")
