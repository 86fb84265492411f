"""What was released may be added to, but not dropped or changed. released_interface.toml is the record."""

import inspect
import json
import tomllib
import typing
from html import escape
from inspect import Parameter
from pathlib import Path

import pandas as pd
import pytest
import typer

import windatlas
from tests.support import records
from windatlas.cli import app
from windatlas.settings import Settings
from windatlas.settings.problems import known_keys

RELEASED = tomllib.loads(Path(__file__).with_name("released_interface.toml").read_text("utf-8"))


def assert_old_calls_work(function, released_arguments):
    released = inspect.signature(eval(f"lambda {released_arguments}: None", {"WindowLimits": windatlas.WindowLimits}))
    current = inspect.signature(function).parameters
    for position, old in enumerate(released.parameters.values()):
        assert old.name in current
        new = current[old.name]
        assert new.kind == old.kind or (old.kind, new.kind) == (Parameter.KEYWORD_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
        if old.kind in (Parameter.POSITIONAL_OR_KEYWORD, Parameter.VAR_POSITIONAL):
            assert list(current).index(old.name) == position
        if old.default is not Parameter.empty:
            assert new.default == old.default
    inspect.signature(function).bind(**dict.fromkeys(named_arguments(released)))  # no new argument is required


def named_arguments(signature):
    starred = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
    return [name for name, parameter in signature.parameters.items() if parameter.kind not in starred]


def describe_commands(command, line="windatlas"):
    """The arguments and flags of `command` and of each below it, by their command lines."""
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    options = [parameter for parameter in command.params if parameter.param_type_name == "option"]
    described = [describe(f"argument {number}", argument) for number, argument in enumerate(arguments, 1)]
    for option in options:
        described += [describe(flag, option) for flag in option.opts + option.secondary_opts]
    commands = {line: described}
    for name, subcommand in getattr(command, "commands", {}).items():
        commands |= describe_commands(subcommand, f"{line} {name}")
    return commands


def describe(name, parameter):
    """Such as "--sectors = 12", "--bounds of 4 values" and "argument 1 repeated required"."""
    words = [name]
    if parameter.nargs > 1:
        words.append(f"of {parameter.nargs} values")
    if parameter.multiple or parameter.nargs == -1:
        words.append("repeated")
    if getattr(parameter, "is_flag", False):
        words.append("switch")
    if parameter.required:
        words.append("required")
    elif parameter.default is not None:
        words.append(f"= {parameter.default}")
    return " ".join(words)


def describe_settings():
    described = []
    for key, field in known_keys(Settings).items():
        default = field.get_default(call_default_factory=True)
        if field.is_required():
            described.append(f"{key} required")
        elif default is None or hasattr(default, "model_dump"):  # a table's defaults are those of its keys
            described.append(key)
        else:
            described.append(f"{key} = {json.dumps(default)}")
    return described


def choices_of(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    return [choice for inner in typing.get_args(annotation) for choice in choices_of(inner)]


def make_results(client, folder):
    """One of each object that a public function returns."""
    record = records.wind("2001-01-01", steps=4 * 3653, latitude=(54, 55), longitude=(3, 4))
    source = {"url": records.save(record, folder / "wind.nc")}
    atlas = windatlas.build({"name": "sea", "output": folder / "out", "source": source}, client)
    node = record.sel(time="2005").isel(latitude=0, longitude=0, drop=True)
    mast = folder / "mast.csv"
    pd.DataFrame({"ws_100m": records.speed(node).to_series()}).round(2).to_csv(mast)
    in_utc = windatlas.TableOptions(time_zone="UTC")
    return {
        "open": atlas,
        "site": windatlas.site(atlas, 54, 3),
        "variability": windatlas.variability(atlas),
        "survey": windatlas.survey(mast, table=in_utc),
        "validate": windatlas.validate(atlas, mast, latitude=54, longitude=3, table=in_utc),
        "serve": windatlas.serve(folder / "out", port=0),
    }


def dropped(released, current):
    """What was required may have become optional, and an option that was taken once may be repeated."""
    optional = {line.split(" = ")[0] for line in current}
    optional |= {line.removesuffix(" repeated") for line in current if line.startswith("-")}
    return [line for line in released if line not in current and line.removesuffix(" required") not in optional]


def test_the_names_are_still_exported():
    assert {*RELEASED["functions"], *RELEASED["exceptions"], "__version__"} <= set(windatlas.__all__)
    for name, bases in RELEASED["exceptions"].items():
        assert set(bases) <= {base.__name__ for base in getattr(windatlas, name).__mro__}


@pytest.mark.parametrize("name", RELEASED["functions"])
def test_a_function_takes_its_released_arguments(name):
    assert_old_calls_work(getattr(windatlas, name), RELEASED["functions"][name])


def test_the_results_keep_their_attributes_and_methods(client, tmp_path):
    results = make_results(client, tmp_path)
    results["serve"].close()
    for function in ("site", "variability", "survey", "validate"):
        assert escape(repr(results[function]).splitlines()[0]) in results[function]._repr_html_()
    for function, released in RELEASED["results"].items():
        for name, type_name in released["attributes"].items():
            assert type(getattr(results[function], name)).__name__ == type_name, (function, name)
        for name, arguments in released["methods"].items():
            assert_old_calls_work(getattr(results[function], name), arguments)


def test_the_commands_keep_their_arguments_and_flags():
    current = describe_commands(typer.main.get_command(app))
    for command, released in RELEASED["commands"].items():
        assert dropped(released, current[command]) == [], command
        assert [line for line in current[command] if line.endswith("required") and line not in released] == [], command


def test_the_settings_keep_their_keys_defaults_and_choices():
    assert dropped(RELEASED["settings"]["keys"], describe_settings()) == []
    Settings(name="a", output="b", source={"url": "c"})  # nothing more is required
    for key, choices in RELEASED["settings"]["choices"].items():
        assert set(choices) <= set(choices_of(known_keys(Settings)[key].annotation)), key
