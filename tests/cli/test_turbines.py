"""The list of reference turbines."""

import json

import pytest

import windatlas
from tests.support.running import run_here
from windatlas.tables.power_curves import find_reference_file, load_turbine


def test_the_list_has_the_published_figures_and_names_that_can_be_used():
    table = windatlas.turbines()
    assert table.loc["IEA_Reference_15MW_240"].tolist() == ["offshore", 15_000, 240, 150]
    assert table.loc["NREL_Reference_5MW_126"].tolist() == ["offshore", 5000, 126, 90]
    assert table.hub_height_m["VestasV82_1.65MW_82"] == 80  # the tallest of five towers
    assert [find_reference_file(name).stem for name in table.index] == table.index.tolist()


def test_the_command_prints_a_table_or_strict_json():
    lines = [line.split() for line in run_here("turbines").stdout.splitlines()]
    assert ["IEA_Reference_15MW_240", "offshore", "15,000", "240", "150"] in lines
    listed = {turbine["name"]: turbine for turbine in json.loads(run_here("turbines", "--json").stdout)["turbines"]}
    assert listed["IEA_Reference_15MW_240"]["rated_power_kw"] == 15_000
    assert listed["2023NREL_Bespoke_3MW_127.5"]["hub_height_m"] is None


def test_an_unknown_name_points_to_the_list():
    with pytest.raises(windatlas.InputError, match="`windatlas turbines`"):
        load_turbine("Haliade")
