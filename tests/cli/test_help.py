"""`--help`, options that are given twice, and the list of reference turbines."""

import json
import shlex

import pytest
import typer

import windatlas
from tests.support.running import run_here
from windatlas.cli import app
from windatlas.tables.power_curves import find_reference_file, load_turbine

# `--help`: every command is listed whole, and its examples are ones that it accepts.

PROGRAM = typer.main.get_command(app)


def test_every_command_is_listed_with_its_whole_summary_in_a_narrow_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    shown = " ".join(run_here("--help").stdout.split())
    for name, command in PROGRAM.commands.items():
        assert f" {name} {command.help.splitlines()[0]}" in shown


@pytest.mark.parametrize("name", PROGRAM.commands)
def test_a_commands_help_ends_with_examples_that_it_accepts(name):
    examples = run_here(name, "--help").stdout.partition("  Example")[2].splitlines()[1:]
    assert examples
    for example in examples:
        program, *words = shlex.split(example)
        assert (program, words[0]) == ("windatlas", name)
        command = PROGRAM
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        given = command.make_context(name, words).params
        if given.get("turbine"):
            assert find_reference_file(given["turbine"]).exists()


# An option that is given more than once.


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


# The list of reference turbines.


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
