"""What was released may be added to, but not dropped or changed. released_interface*.toml are the records."""

import inspect
import json
import tomllib
import typing
from html import escape
from inspect import Parameter
from pathlib import Path

import pytest
import typer

import windatlas
from tests.format.results import key_paths, make_documents, make_results
from windatlas.cli import app
from windatlas.settings import Settings
from windatlas.settings.loading import known_keys

RECORDS = {"6dc3cba": "released_interface.toml", "33ad2d8": "released_interface_33ad2d8.toml"}
RELEASES = {name: tomllib.loads(Path(__file__).with_name(file).read_text("utf-8")) for name, file in RECORDS.items()}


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


def dropped(released, current):
    """What was required may have become optional, and an option that was taken once may be repeated."""
    optional = {line.split(" = ")[0] for line in current}
    optional |= {line.removesuffix(" repeated") for line in current if line.startswith("-")}
    return [line for line in released if line not in current and line.removesuffix(" required") not in optional]


def each_of(section):
    return [(release, name) for release, record in RELEASES.items() for name in record.get(section, ())]


@pytest.fixture(params=RELEASES)
def released(request):
    return RELEASES[request.param]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("released")


@pytest.fixture(scope="module")
def results(folder):
    return make_results(folder)


def test_the_names_are_still_exported(released):
    assert {*released["functions"], *released["exceptions"], "__version__"} <= set(windatlas.__all__)
    for name, bases in released["exceptions"].items():
        assert set(bases) <= {base.__name__ for base in getattr(windatlas, name).__mro__}


@pytest.mark.parametrize(("release", "name"), each_of("functions"))
def test_a_function_takes_its_released_arguments(release, name):
    assert_old_calls_work(getattr(windatlas, name), RELEASES[release]["functions"][name])


def test_the_results_keep_their_attributes_and_methods(results):
    for function in ("site", "area", "variability", "survey", "validate"):
        assert escape(repr(results[function]).splitlines()[0]) in results[function]._repr_html_()
    for release, function in each_of("results"):
        members = RELEASES[release]["results"][function]
        for name, type_name in members["attributes"].items():
            assert type(getattr(results[function], name)).__name__ == type_name, (release, function, name)
        for name, arguments in members["methods"].items():
            assert_old_calls_work(getattr(results[function], name), arguments)


def test_the_dicts_and_tables_keep_their_keys(results, folder):
    current = {name: set(key_paths(document)) for name, document in make_documents(results, folder).items()}
    missing = [
        f"{release} {name}: {parent} {key}"
        for release, name in each_of("keys")
        for parent, keys in RELEASES[release]["keys"][name].items()
        for key in keys
        if (parent, key) not in current[name]
    ]
    assert missing == []


def test_the_commands_keep_their_arguments_and_flags(released):
    current = describe_commands(typer.main.get_command(app))
    for command, lines in released["commands"].items():
        assert dropped(lines, current[command]) == [], command
        assert [line for line in current[command] if line.endswith("required") and line not in lines] == [], command


def test_the_settings_keep_their_keys_defaults_and_choices(released):
    assert dropped(released["settings"]["keys"], describe_settings()) == []
    Settings(name="a", output="b", source={"url": "c"})  # nothing more is required
    for key, choices in released["settings"]["choices"].items():
        assert set(choices) <= set(choices_of(known_keys(Settings)[key].annotation)), key
