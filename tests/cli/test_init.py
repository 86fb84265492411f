"""The settings file that `windatlas init` writes."""

import re
import tomllib
import warnings

import numpy as np
import pandas as pd
import pytest
import rasterio

import windatlas
from tests.support import records
from tests.support.executors import QuickExecutor
from tests.support.running import run_here
from windatlas.tables.power_curves import check_rotor, load_turbine


def test_the_file_keeps_its_comments_and_any_name_survives(tmp_path):
    names = ['da"ta/Ærø {1}.nc', "other/it's.nc"]
    for name, start in zip(names, ("2001-01-01", "2002-01-01"), strict=True):
        records.save(records.wind(start), tmp_path / name)
    config = tmp_path / "atlas.toml"

    result = run_here("init", *(tmp_path / name for name in names), "--anon", "--north", "true", "-o", config)

    assert result.returncode == 0, result.stderr
    text = config.read_text("utf-8")
    assert "at 10, 100 m, so the wind at 120, 150 m is extrapolated.\nheights = [100, 120, 150]\n" in text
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


def mast(**speeds):
    """Of 2001, with these shares of the synthetic record's speed."""
    speed = records.speed(records.wind().isel(latitude=1, longitude=1, drop=True)).to_series()
    return pd.DataFrame({name: share * speed for name, share in speeds.items()}).rename_axis("Time (UTC)").round(2)


@pytest.mark.parametrize(
    ("speeds", "heights", "turbines", "note"),
    [
        ({"Spd80m": 0.9, "Spd160m": 1}, [100, 120, 150], ["NREL-5MW"], "Heights between those are interpolated"),
        ({"Spd40m": 0.9, "Spd60m": 1}, [100, 120], ["NREL-5MW"], "the wind at 100, 120 m is extrapolated"),
        ({"Spd80m": 1}, [80], ["VestasV82"], "80 m only"),
        ({"Spd50m": 1}, [50], ["EWT-DW52"], "50 m only"),
        ({"Spd10m": 1}, [10], None, "10 m only"),
    ],
)
def test_a_packed_table_gets_the_heights_and_the_turbine_that_suit_it(tmp_path, speeds, heights, turbines, note):
    table, config = tmp_path / "point.csv.gz", tmp_path / "atlas.toml"
    mast(**speeds).to_csv(table)

    result = run_here("init", table, "--lat", 54.5, "--lon", 3.5, "--stamp", "instant", "-o", config)

    assert result.returncode == 0, result.stderr
    settings = tomllib.loads(config.read_text("utf-8"))
    assert (settings["heights"], settings["layers"].get("turbines")) == (heights, turbines)
    assert note in config.read_text("utf-8")
    with warnings.catch_warnings(action="error", category=windatlas.AtlasWarning):
        assert all(check_rotor(load_turbine(name), heights[0]) is None for name in turbines or [])
    assert not [line for line in windatlas.plan(config)["warnings"] if "extrapolated" in line]


@pytest.mark.parametrize("kind", ["1.", "2.", "3."], ids=["model", "map", "measurements"])
def test_each_reference_builds_once_it_is_uncommented(tmp_path, kind):
    is_map = kind == "2."  # whose period is ten years
    source = records.wind("2008-01-01", steps=4 * 3653) if is_map else records.wind("2010-01-01")
    records.save(source, tmp_path / "source.nc")
    records.save(source.sel(time="2010") * np.float32(1.1), tmp_path / "fine/2010.nc")
    node = source.isel(latitude=1, longitude=1, drop=True)
    measured = 1.1 * records.speed(node.sel(time="2010")).to_series()
    measured.rename("Spd100m").rename_axis("Time (UTC)").to_csv(tmp_path / "mast.csv")
    (tmp_path / "sites.csv").write_text("name,latitude,longitude,files,stamp\nMast,54.5,3.5,mast.csv,instant\n")
    (tmp_path / "gwa").mkdir()
    mean = 1.1 * float(records.speed(node).mean())
    grid = {"width": 40, "height": 30, "crs": "EPSG:4326", "transform": rasterio.Affine(0.05, 0, 2.75, 0, -0.05, 55.25)}
    for height in (100, 150):
        with rasterio.open(
            tmp_path / f"gwa/NLD_wind-speed_{height}m.tif", "w", count=1, dtype="float32", **grid
        ) as file:
            file.write(np.full((1, 30, 40), mean * (height / 100) ** 0.1, "f4"))
    config = tmp_path / "atlas.toml"
    assert run_here("init", tmp_path / "source.nc", "-o", config).returncode == 0

    block = re.search(rf"# {kind} .*\n((?:# .+\n)+)", config.read_text())[1]
    config.write_text(config.read_text().replace(block, re.sub("(?m)^# ", "", block)))
    layers = windatlas.build(config, QuickExecutor()).layers

    built = layers.mean_wind_speed.sel(height=100).sel(latitude=54.5, longitude=3.5, method="nearest")
    assert float(built) == pytest.approx(mean, rel=0.02)
    assert layers.height.values.tolist() == [100, 120, 150]
