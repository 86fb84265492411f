import cf_units
import pytest

from windatlas.sources.cf.times import time_units

EPOCHS = """2020|2020-3|202003|20200304|2020-3-4 5|2020-03-04T05|20200304T0506|20200304T050607|20200304 0506
2020-03-04 5:6:7.5|2020-03-04 12 UTC|2020-03-04 12Z|2020-03-04Z|2020-03-04 12:00 -6|2020-03-04 12:00 -6:00
2020-03-04 12:00 +0530|2020-03-04 12:00 530|2020-03-04 12:00:00 0:00|2020-03-04 12:00:00 1|2020-03-04 12:00 GMT
1-1-1 00:00:0.0|2020-03-04 23:59:60|2020-03-04T12:00:00+01|2020-03-04T12:00:00.000 +01:00|2020-03-04 12 -130"""
UNITS = """hr after|HOURS SINCE|d from|min ref|s @|3 hours since|0.5 day since|weeks since|ms since|msec since|us since
ns since|millisecs since|fortnights since|(60 s) since|day/24 since|3*h since|ks since|Ms since|1e3 s since|6h since"""


def test_spellings_mean_what_they_do_to_udunits():
    spellings = [f"h since {epoch}" for epoch in EPOCHS.replace("\n", "|").split("|")]
    spellings += [f"{unit} 1970-01-01" for unit in UNITS.replace("\n", "|").split("|")]
    for text in spellings:
        expected = cf_units.Unit(text.replace("@", "since")), cf_units.Unit("s since 1970-01-01")
        converter = cf_units._udunits2.get_converter(*(unit.ut_unit for unit in expected))
        epoch, later = (cf_units._udunits2.convert_double(converter, value) for value in (0, 1e6))
        units = time_units(text)
        assert units.epoch_seconds("standard") == pytest.approx(epoch, abs=1e-3, rel=0), text
        assert 1e6 * units.unit_seconds() == pytest.approx(later - epoch, rel=1e-4), text


@pytest.mark.parametrize("text", ["hrs since 1970-01-01_01:00:00", "Hours since 1970-1-1 1:00 (UTC)"])
def test_common_spellings_beyond_udunits(text):
    assert (time_units(text).unit_seconds(), time_units(text).epoch_seconds("noleap")) == (3600, 3600)


@pytest.mark.parametrize("text", ["degrees from north", "K @ 273.15", "m s-1", "hours from start"])
def test_other_units_are_no_time(text):
    assert time_units(text) is None


def test_what_is_not_understood_is_not_dropped():
    with pytest.raises(ValueError, match="offset from UTC"):
        time_units("hours since 2020-01-01 12:00 CET").epoch_seconds("standard")
    with pytest.raises(ValueError, match="no unit of time"):
        time_units("m/s since 2020-01-01").unit_seconds()
