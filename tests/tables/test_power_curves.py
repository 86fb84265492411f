"""Power curves and rotors."""

import gzip
import warnings
from importlib.metadata import distribution

import pytest
from openpyxl import Workbook

from windatlas.core.errors import AtlasWarning, InputError
from windatlas.settings.loading import is_curve_file
from windatlas.tables.power_curves import (
    Turbine,
    check_rotor,
    load_power_curve,
    load_turbine,
    reference_diameter,
    reference_files,
)

CLEAN = "Wind speed [m/s],Power [kW]\n3,0\n7.5,1250.5\n12,3000\n25,3000\n"


@pytest.fixture
def load(write):
    return lambda content: load_power_curve(write(content, "mine.csv"))


@pytest.mark.parametrize(
    ("file", "speed", "power"),
    [
        ("IEA_Reference_15MW_240.csv", 4, 595.088475),
        ("NREL_Reference_5MW_126.csv", 7.1, 1239.25),
        ("V66-1750.csv", 3.5, 44.2),
        ("Vestas_V112-3.0_MW.wtg", 8, 1375),
    ],
)
def test_real_files(shared, file, speed, power):
    curve = load_power_curve(str(shared / "data/turbines" / file))
    assert (curve.name, curve(speed), curve(25.1)) == (file[:-4], pytest.approx(power), 0)


@pytest.mark.parametrize(
    ("name", "canonical"),
    [
        ("IEA-15MW", "IEA_Reference_15MW_240"),
        ("nrel 5 mw", "NREL_Reference_5MW_126"),
        ("DTU-10MW", "DTU_Reference_v1_10MW_178"),
        ("iea-3.4mw", "IEA_Reference_3.4MW_130"),
        ("Vestas V82", "VestasV82_1.65MW_82"),
    ],
)
def test_short_names(name, canonical):
    assert load_power_curve(name).name == canonical
    assert not is_curve_file(name)


@pytest.fixture(scope="module")
def reference_curves():
    with warnings.catch_warnings(action="ignore", category=AtlasWarning):  # some curves end early
        return {name: load_power_curve(name) for name in reference_files()}


def test_every_reference_turbine_loads(reference_curves):
    assert [curve.name for curve in reference_curves.values()] == list(reference_files())


@pytest.mark.parametrize("name", ["IAE-15MW", "IEA-1.5MW"])
def test_an_unknown_name_suggests_the_nearest(name):
    with pytest.raises(InputError, match="mean IEA_Reference_15MW_240"):
        load_power_curve(name)


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CLEAN.encode()),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        "Turbine 7;\n\nWIND SPEED (m/s);POWER (kW)\n25;3.000\n12;3.000\n;\n7,5;1.250,5\n3;0\n",
        'speed,power_kw\n3,0\n7.5,"1,250.5"\n12,"3,000"\n25,"3,000"\n',
        "ws\tpower\nm/s\tMW\n3\t0\n7.5\t1.2505\n12\t3\n25\t3\n",
        "Wind speed [m/s]   Power [W]\n 3 0\n 7.5 1250500\n 12 3e6\n 25 3e6\n",
    ],
)
def test_as_people_save_it(load, content):
    curve = load(content)
    assert (curve.speeds, curve.power) == ((3, 7.5, 12, 25), pytest.approx((0, 1250.5, 3000, 3000)))


def test_workbook(load, tmp_path):
    book = Workbook()
    for row in [["My turbine"], [], ["Speed", "Power (kW)"], [3, 0], [7.5, 1250.5], [12, 3000], [25, 3000]]:
        book.active.append(row)
    book.save(tmp_path / "mine.xlsx")
    assert load_power_curve(str(tmp_path / "mine.xlsx")) == load(CLEAN)


def test_a_step_at_cut_out_and_a_curve_that_ends_early(load):
    curve = load(CLEAN + "25,0\n30,0\n")
    assert (curve(25), curve(25.01)) == (3000, 0)
    with pytest.warns(AtlasWarning, match="ends at 12 m/s"):
        load(CLEAN.replace("25,3000\n", ""))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace(" [kW]", ""), "units of 'Power'"),
        (CLEAN.replace("kW", "MW"), "Check its units"),
        (CLEAN.replace("1250.5", "n/a"), "at 7.5 m/s"),
        (CLEAN.replace("1250.5", "1250,5"), "do not line up"),
        (CLEAN + "12,2000\n", "two powers at 12"),
        (CLEAN.replace("3,0", "about 3,0"), "speed is not a number"),
        ("", "is empty"),
        ('<W><PerformanceTable AirDensity="1.1"/></W>', r"it has 1\.1\)"),
    ],
)
def test_refusals(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


@pytest.mark.parametrize("file", ["t13_curve.pow", "t13_curve.yaml"])
def test_pow_and_floris(shared, file):
    curve = load_power_curve(str(shared / "faults/tables" / file))
    assert is_curve_file(file)
    assert [curve(speed) for speed in (3, 8, 25, 25.5)] == pytest.approx([0, 1000, 2000, 0])


def test_wasp_pow_has_factors_that_the_rotor_must_bear_out(write):
    text = "Synthetic\n80 90\n1 {}\n3 0 0.8\n8 1000 0.8\n13 2000 0.4\n25 2000 0.1\n"
    assert load_power_curve(write(text.format(1000), "a.pow"))(8) == 1000
    with pytest.raises(InputError, match="2 kW from a rotor of 90 m"):
        load_power_curve(write(text.format(1), "a.pow"))


def test_floris_3_gives_power_coefficients(write):
    text = (
        "rotor_diameter: 100\ngenerator_efficiency: 0.9\nref_density_cp_ct: {}\n"
        "power_thrust_table: {{wind_speed: [3, 10, 25], power: [0, 0.4, 0.03], thrust: [1, 1, 1]}}"
    )
    # 0.9 * 0.4 * 1.225 kg/m3 * 7854 m2 * (10 m/s)^3 / 2
    assert load_power_curve(write(text.format(1.225), "a.yaml"))(10) == pytest.approx(1731.8, abs=0.1)
    with pytest.raises(InputError, match=r"is for 1\.1 kg/m3"):
        load_power_curve(write(text.format(1.1), "a.yaml"))


def test_windio_gives_watts(write):
    text = "rotor_diameter: 112\nperformance: {{power_curve: {{power_wind_speeds: [3, 12, 25], power_values: {}}}}}"
    turbine = load_turbine(write(text.format("[0, 3e6, 3000000]"), "a.yaml"))
    assert (turbine.curve.power, turbine.rotor_diameter) == ((0, 3000, 3000), 112)
    with pytest.raises(InputError, match="3 kW from a rotor of 112 m"):
        load_turbine(write(text.format("[0, 3000, 3000]"), "a.yaml"))


def test_windio_keeps_to_its_rated_power_and_cut_in(write):
    text = """
    rotor_diameter: 100
    performance:
      {generator_efficiency: 1, rated_power: 3e6, cutin_wind_speed: 4,
       Cp_curve: {Cp_wind_speeds: [3, 4, 10, 13, 25], Cp_values: [0.4, 0.4, 0.4, 0.4, 0.05]}}
    """
    curve = load_power_curve(write(text, "a.yaml"))
    # 0.4 * 1.225 kg/m3 * 7854 m2 * v^3 / 2
    assert curve([3.5, 4, 10, 13, 25]) == pytest.approx([0, 123.2, 1924.2, 3000, 3000], abs=0.1)


def test_windios_own_examples(write):
    folder = distribution("windio").locate_file("windIO/examples/plant/plant_energy_turbine")
    text = (folder / "IEA37_15MW_turbine.yaml").read_text()
    with pytest.raises(InputError, match="Add `generator_efficiency`"):
        load_turbine(write(text, "a.yaml"))
    # Its coefficients give 16.05 MW at full load, so 15 MW takes this efficiency, which must then suit part load too.
    text = text.replace("performance:", "performance:\n  generator_efficiency: 0.934")
    from_coefficients, reference = load_turbine(write(text, "a.yaml")), load_power_curve("IEA-15MW")
    assert from_coefficients.rotor_diameter == 240
    assert from_coefficients.curve([6, 9, 15]) == pytest.approx(reference([6, 9, 15]), rel=0.01)
    with pytest.raises(InputError, match="has no power curve"):  # only its rated power and speeds
        load_turbine(f"{folder}/IEA37_10MW_turbine.yaml")


@pytest.mark.parametrize(
    ("content", "name"),
    [("<Turbine/>", "a.trbx"), (b"\0\1\2\0\0\0\7", "a.trb"), ('{"a": 1}', "a.json"), ("a: [", "a.yml"), ("a", "a.pow")],
)
def test_other_formats_are_refused_with_those_that_are_read(write, content, name):
    assert is_curve_file(name)
    with pytest.raises(InputError, match=r"\.wtg, \.pow, and FLORIS"):
        load_power_curve(write(content, name))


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


def test_the_least_diameter_is_below_that_of_every_reference_turbine(reference_curves):
    for name, curve in reference_curves.items():
        if diameter := reference_diameter(name):
            assert check_rotor(Turbine(curve), diameter / 2) is None
