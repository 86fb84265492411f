import gzip

import pytest
from openpyxl import Workbook

from windatlas.core.errors import AtlasWarning, InputError
from windatlas.settings.curve_names import is_curve_file
from windatlas.tables.power_curves import load_power_curve
from windatlas.tables.reference_turbines import reference_files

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


def test_every_reference_turbine_loads():
    assert [load_power_curve(name).name for name in reference_files()] == list(reference_files())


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
        (CLEAN.replace("3,0", "about 3,0"), "speed is no number"),
        ("", "no rows"),
        ('<W><PerformanceTable AirDensity="1.1"/></W>', r"it has 1\.1\)"),
    ],
)
def test_refusals(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)
