import pytest
from scipy import constants

from windatlas.core.units import conversion, split_units


@pytest.mark.parametrize(
    ("units", "kind", "factor", "offset"),
    [
        ("m s**-1", "speed", 1, 0),
        ("metres per second", "speed", 1, 0),
        ("Knots", "speed", constants.knot, 0),
        ("km h⁻¹", "speed", constants.kmh, 0),
        ("mph", "speed", constants.mph, 0),
        ("ft/s", "speed", constants.foot, 0),
        ("rad", "direction", 1 / constants.degree, 0),
        ("mbar", "pressure", constants.bar / 1000, 0),
        ("ºC", "temperature", 1, constants.zero_Celsius),
        ("MW", "power", 1000, 0),
    ],
)
def test_conversions_are_scipys(units, kind, factor, offset):
    assert conversion(units, kind) == pytest.approx((factor, offset), rel=1e-12)


def test_units_of_another_kind_are_unknown():
    assert conversion("hPa", "speed") is None


@pytest.mark.parametrize(
    ("label", "name", "units"),
    [
        ("Speed [kt]", "Speed", "kt"),
        ("Speed (80 m) (furlongs)", "Speed (80 m)", "furlongs"),
        ("WS50m_m_s", "WS50m", "m/s"),
        ("Speed (avg)", "Speed (avg)", None),
        ("Speed_W", "Speed_W", None),
    ],
)
def test_units_are_split_from_a_label(label, name, units):
    assert split_units(label) == (name, units)
