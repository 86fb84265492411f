"""`--help`: every command is listed whole, and its examples are ones that it accepts."""

import shlex

import pytest
import typer

from tests.support.running import run_here
from windatlas.cli import app
from windatlas.tables.power_curves import find_reference_file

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
