"""Ordinary names are known, and no wind, file or setting is passed over without a word."""

import shutil

import pytest
import xarray as xr

import windatlas
from tests.support import records
from tests.support.extracts import extracted
from windatlas import AtlasWarning, InputError
from windatlas.core import units


@pytest.fixture
def grids(shared):
    return shared / "faults/grids"


def assert_westerly(wind):
    assert wind.wind_speed.mean() == pytest.approx(8, abs=1e-3)
    assert wind.wind_direction.mean() == pytest.approx(270, abs=0.01)


@pytest.mark.parametrize(
    "name",
    [
        "g12_wgrib2_names.nc",
        "g12_nomads_names.nc",
        "g12_thredds_names.nc",
        "g13_no_suffix",
        "g17_nora3_direction_units.nc",
    ],
)
def test_ordinary_files_are_read(grids, name):
    assert_westerly(extracted(grids / name, heights=[10]))


def test_stress_equivalent_wind_is_read_with_a_caution(grids):
    with pytest.warns(AtlasWarning, match="stress-equivalent"):
        assert_westerly(extracted(grids / "g11_stress_equivalent.nc"))


def test_the_wind_toolkit_is_named(grids):
    with pytest.raises(InputError, match="WIND Toolkit"):
        windatlas.inspect(grids / "g16_wind_toolkit.h5")


def test_copies_and_notes_in_a_folder_are_passed_over(grids, tmp_path):
    for name in ("gfs.t00z.pgrb2.f000", "wind.nc.part", "wind.bak"):
        shutil.copy(grids / "sound.nc", tmp_path / name)
    (tmp_path / "README").write_text("Synthetic wind.")
    assert windatlas.inspect(tmp_path)["files"] == 1


@pytest.mark.parametrize(
    ("name", "attributes", "reason"),
    [
        ("wd10", {"units": "degrees from east"}, "degrees from east"),
        ("wd80", {"units": "degree"}, "no speed beside it at 80 m"),
        ("hub_wind", {"units": "m/s"}, "no name or standard_name"),
        ("u10n", {"units": "m/s", "long_name": "Neutral wind"}, "Neutral"),
    ],
)
def test_what_looks_like_wind_gets_a_reason(grids, tmp_path, name, attributes, reason):
    sound = xr.load_dataset(grids / "sound.nc")
    file = records.save(sound.assign({name: (sound.u10.dims, sound.u10.values, attributes)}), tmp_path / "a.nc")
    assert reason in next(entry for entry in windatlas.inspect(file)["variables"] if entry["name"] == name)["reason"]
    with pytest.warns(AtlasWarning, match=reason):
        extracted(file)


def test_inspect_keeps_the_end_of_a_refusal(grids, tmp_path):
    file = records.save(xr.load_dataset(grids / "sound.nc")[["u10"]], tmp_path / "a.nc")
    assert "only the eastward component; add the other" in windatlas.inspect(file)["problem"]


@pytest.mark.parametrize("setting", [{"select": {"member": 0}}, {"select": {"time": 0}}, {"group": "wind"}])
def test_a_setting_for_what_is_not_there_is_named(grids, setting):
    with pytest.warns(AtlasWarning, match=f"source.{next(iter(setting))}.* has no effect"):
        extracted({"url": grids / "sound.nc", **setting})


@pytest.mark.parametrize("setting", [{"time_mean": True}, {"level_heights": "standard"}, {"north": "grid"}])
def test_a_needless_setting_is_named(grids, setting):
    with pytest.warns(AtlasWarning, match=f"source.{next(iter(setting))} has no effect"):
        extracted({"url": grids / "sound.nc", **setting})


def test_spellings_of_units():
    assert units.conversion("meters second^-1", "speed").factor == 1
    assert units.conversion("kilometres per hour", "speed").factor == pytest.approx(1000 / 3600)
    assert units.conversion("deg, clockwise from true north", "direction").factor == 1
    assert units.conversion("degrees counterclockwise from north", "direction") is None


@pytest.mark.parametrize(("kind", "key"), [("map", "time_shift"), ("measurements", "time_shift")])
def test_a_setting_of_another_kind_of_reference_is_refused(grids, kind, key):
    with pytest.raises(InputError, match=f"takes no reference.{key}"):
        extracted(grids / "sound.nc", reference={"url": grids / "sound.nc", "kind": kind, key: 1})
