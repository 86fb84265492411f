import warnings

import pytest

from windatlas.core.errors import AtlasWarning
from windatlas.tables.power_curves import Turbine, check_rotor, load_turbine, reference_diameter, reference_files

TABLE = "Wind speed [m/s];Power [kW]\n3;0\n7,5;1250\n12;3000\n25;3000\n"


@pytest.mark.parametrize(
    ("file", "diameter"),
    [
        ("data/turbines/Vestas_V112-3.0_MW.wtg", 112),
        ("data/turbines/V66-1750.csv", 66),
        ("data/turbines/NREL_Reference_5MW_126.csv", None),
        ("faults/tables/t13_curve.pow", 90),
        ("faults/tables/t13_curve.yaml", 90),
    ],
)
def test_the_diameter_that_a_file_states(shared, file, diameter):
    assert load_turbine(str(shared / file)).rotor_diameter == diameter


@pytest.mark.parametrize(
    ("note", "diameter"),
    [("Rotor diameter [m];112,5", 112.5), ("# rotor_diameter = 112 m", 112), ("Rotor diameter;0", None)],
)
def test_the_diameter_in_a_note_above_a_table(write, note, diameter):
    assert load_turbine(write(f"{note}\n{TABLE}", "mine.csv")).rotor_diameter == diameter


@pytest.mark.parametrize("hub_height", [10, 120])
def test_blades_that_reach_the_surface_are_warned_of(hub_height):
    for turbine in (load_turbine("IEA-15MW"), "IEA_Reference_15MW_240"):
        with pytest.warns(AtlasWarning, match=f"rotor of 240 m.* hub at {hub_height} m.* above 120 m") as caught:
            sentence = check_rotor(turbine, hub_height)
        assert [str(warning.message) for warning in caught] == [sentence]


def test_a_hub_that_is_high_enough_and_an_unknown_name_give_nothing():
    with warnings.catch_warnings(action="error"):
        assert check_rotor(load_turbine("IEA-15MW"), 121) is None
        assert check_rotor("mine", 10) is None


def test_without_a_diameter_the_power_sets_the_least(write):
    turbine = load_turbine(write(TABLE, "mine.csv"))
    # 3000 kW at 1 kW/m2 take a circle of 61.8 m.
    assert "at least 61 m for its 3,000 kW" in check_rotor(turbine, 30)
    assert check_rotor(turbine, 31) is None


def test_the_least_diameter_is_below_that_of_every_reference_turbine():
    for name in filter(reference_diameter, reference_files()):
        without_diameter = Turbine(load_turbine(name).curve)
        assert check_rotor(without_diameter, reference_diameter(name) / 2) is None
