"""An option that is given more than once."""

import pytest

from tests.support.running import run_here


@pytest.mark.parametrize(
    ("arguments", "flag"),
    [
        ("site nowhere --lat 53 --lon 4 --height 100 --height 150", "--height"),
        ("site nowhere --lat 53 --lat=54 --lon 4", "--lat"),
        ("plot nowhere -o a.png --output b.png", "--output"),
        ("deploy kubernetes nowhere.toml --workers 2 --workers 3", "--workers"),
    ],
)
def test_a_value_that_is_dropped_is_warned_of(arguments, flag):
    assert f"warning: {flag} is given 2 times, and only the last one counts" in run_here(*arguments.split()).stderr


@pytest.mark.parametrize(
    "arguments",
    [
        "site nowhere --lat 53 --lon 4 --json --json",
        "plot nowhere mean_wind_speed --select month=1 --select height=100 -o a.png",
    ],
)
def test_no_warning_where_nothing_is_dropped(arguments):
    stderr = run_here(*arguments.split()).stderr
    assert "nowhere" in stderr
    assert "warning" not in stderr


def test_the_last_value_counts(tmp_path):
    area = ["--area", 3, 52, 5, 54]
    run_here("init", *area, "--period", 1991, 2000, "--period", 2001, 2010, "-o", tmp_path / "a.toml")
    assert "period = [2001, 2010]" in (tmp_path / "a.toml").read_text()
