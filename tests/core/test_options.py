"""A message names an option, and the front end spells it."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from windatlas.core.options import option, spelled_as_flags, spelled_as_settings, table_option


@pytest.mark.parametrize(
    ("spell", "arguments", "in_python", "on_command_line"),
    [
        (option, ["latitude"], "`latitude`", "--lat"),
        (option, ["hub_height"], "`hub_height`", "--hub-height"),
        (option, ["overwrite", True], "overwrite=True", "--overwrite"),
        (option, ["layer", "mean_wind_speed"], 'layer="mean_wind_speed"', "--layer mean_wind_speed"),
        (option, ["select", {"month": 1}], 'select={"month": 1}', "--select month=1"),
        (table_option, ["time_zone"], "table=TableOptions(time_zone=...)", "--time-zone"),
        (table_option, ["day_first", False], "table=TableOptions(day_first=False)", "--month-first"),
    ],
)
def test_an_option_is_a_keyword_or_a_flag(spell, arguments, in_python, on_command_line):
    with spelled_as_flags(), ThreadPoolExecutor(1) as thread:
        assert thread.submit(spell, *arguments).result() == on_command_line
    assert spell(*arguments) == in_python


def test_the_options_of_a_builds_table_are_settings():
    with spelled_as_flags(), spelled_as_settings("source"):
        assert table_option("day_first", False) == "source.day_first = false"
        assert option("latitude") == "source.latitude"
