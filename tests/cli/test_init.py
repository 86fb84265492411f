"""The settings file that `windatlas init` writes."""

import tomllib

from tests.support import records
from tests.support.running import run_here


def test_the_file_keeps_its_comments_and_any_name_survives(tmp_path):
    names = ['da"ta/Ærø {1}.nc', "other/it's.nc"]
    for name, start in zip(names, ("2001-01-01", "2002-01-01"), strict=True):
        records.save(records.wind(start), tmp_path / name)
    config = tmp_path / "atlas.toml"

    result = run_here("init", *(tmp_path / name for name in names), "--anon", "--north", "true", "-o", config)

    assert result.returncode == 0, result.stderr
    text = config.read_text("utf-8")
    assert "has 10, 100; heights between are interpolated, and others extrapolated.\nheights = [100]\n" in text
    assert "# period = [2001, 2002]\n" in text
    source = tomllib.loads(text.replace("# shear_exponent", "shear_exponent"))["source"]
    assert source == {"url": names, "storage_options": {"anon": True}, "north": "true", "shear_exponent": 0.11}


def test_all_the_files_of_a_folder_become_a_glob(tmp_path):
    files = [records.save(records.wind(f"{year}-01-01"), tmp_path / "ERA 5" / f"{year}.nc") for year in (2001, 2002)]
    config = tmp_path / "atlas.toml"

    assert run_here("init", *files, "--reference", files[0], "-o", config).returncode == 0

    settings = tomllib.loads(config.read_text("utf-8"))
    assert settings["name"] == "era-5"
    assert (settings["source"], settings["reference"]) == ({"url": "ERA 5/*.nc"}, {"url": "ERA 5/2001.nc"})
