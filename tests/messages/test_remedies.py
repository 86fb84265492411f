"""Whatever a message tells a user to type must exist."""

import ast
import inspect
import re
import tomllib
from pathlib import Path

import pytest
import typer

import windatlas
from windatlas.cli import app
from windatlas.core.options import option, spelled_as_flags
from windatlas.settings import Settings
from windatlas.settings.loading import known_keys

ROOT = Path(__file__).resolve().parents[2]
SETTINGS = set(known_keys(Settings))
TABLES = {key.partition(".")[0] for key in SETTINGS if "." in key}
RECORDS = ("source", "reference", "waves")
FILE_SUFFIXES = {"zarr", "nc", "csv", "json", "html", "toml", "wrg"}  # as in layers.zarr
OTHER_PROGRAMS_FLAGS = {"--recursive"}  # of `aws s3 rm` and its like
FLAG = r"(?<![\w-])--[a-z][a-z-]*[a-z]"


def sentences(node):
    """Every text with a space in it, docstrings apart, since messages are put together from pieces."""
    if isinstance(node, ast.JoinedStr):
        parts = [part.value if isinstance(part, ast.Constant) else placeholder(part) for part in node.values]
        if " " in (text := "".join(parts)):
            yield node.lineno, text
    elif isinstance(node, ast.Constant):
        if isinstance(node.value, str) and " " in node.value:
            yield node.lineno, node.value
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from sentences(child)


def placeholder(field):
    code = ast.unparse(field.value)
    return "ROLE" if code.endswith("role") else code if code.startswith("install_extra") else "<value>"


def flags_by_command(command, words=()):
    flags = {words: {flag for parameter in command.params for flag in parameter.opts + parameter.secondary_opts}}
    for name, inner in getattr(command, "commands", {}).items():
        flags |= flags_by_command(inner, (*words, name))
    return flags


FLAGS = flags_by_command(typer.main.get_command(app))
EXTRAS = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]


def unknown_names(text):
    every_flag = set.union({"--help"}, OTHER_PROGRAMS_FLAGS, *FLAGS.values())
    yield from (flag for flag in re.findall(FLAG, text) if flag not in every_flag)
    for line in re.findall(r"`windatlas ([a-z][^`]*)`", text):
        words = tuple(line.split())
        command = words[:2] if words[:2] in FLAGS else words[:1]
        if command not in FLAGS or set(re.findall(FLAG, line)) - FLAGS[command] - {"--help"}:
            yield f"windatlas {line}"
    for table, key in re.findall(rf"(?<![\w./-])({'|'.join(TABLES)}|ROLE)\.([a-z_]+)\b(?!\()", text):
        tables = RECORDS if table == "ROLE" else [table]
        if key not in FILE_SUFFIXES and not any(f"{name}.{key}" in SETTINGS for name in tables):
            yield f"{table}.{key}"
    yield from (extra for extra in re.findall(r"install_extra\('(\w+)'\)", text) if extra not in EXTRAS)
    yield from re.findall(r"windatlas\[\w*", text)  # that is how a package of a registry is installed


def test_every_flag_command_setting_and_extra_in_a_message_exists():
    texts = [
        (f"{file.relative_to(ROOT)}:{line}", text)
        for file in (ROOT / "atlas").rglob("*.py")
        for line, text in sentences(ast.parse(file.read_text(encoding="utf-8")))
    ]
    assert len(texts) > 1000
    assert [(place, name) for place, text in texts for name in unknown_names(text)] == []


@pytest.mark.parametrize(
    "text",
    [
        "Give --latitude.",
        "Run `windatlas check`.",
        "Run `windatlas build --lat 54`.",
        "Set grid.size.",
        "Set ROLE.shear.",
        "Then install_extra('netcdf').",
        "Install windatlas[grib].",
    ],
)
def test_a_remedy_that_does_not_exist_is_noticed(text):
    assert list(unknown_names(text))


def source_outside_the_command_line():
    for file in (ROOT / "atlas").rglob("*.py"):
        if "cli" not in file.relative_to(ROOT).parts:
            yield file.relative_to(ROOT), ast.parse(file.read_text(encoding="utf-8"))


def test_no_message_of_the_library_spells_a_flag_except_in_a_whole_command():
    flags = [
        (f"{file}:{line}", flag)
        for file, tree in source_outside_the_command_line()
        for line, text in sentences(tree)
        for flag in re.findall(FLAG, re.sub(r"`windatlas [^`]*`", "", text))
        if flag not in OTHER_PROGRAMS_FLAGS
    ]
    assert flags == []


def test_every_option_that_a_message_names_is_a_flag_and_a_keyword():
    named = {
        (call.func.id, call.args[0].value)
        for _, tree in source_outside_the_command_line()
        for call in ast.walk(tree)
        if isinstance(call, ast.Call) and getattr(call.func, "id", "") in ("option", "table_option")
        if isinstance(call.args[0], ast.Constant)
    }
    assert len(named) > 25
    functions = [getattr(windatlas, name) for name in windatlas.__all__ if name.islower()]
    keywords = {
        "option": {
            name for each in functions if inspect.isfunction(each) for name in inspect.signature(each).parameters
        },
        "table_option": set(inspect.signature(windatlas.TableOptions).parameters),
    }
    keywords["option"] |= {"image", "secret", "service_account"}  # of `deploy`, which has no Python function
    assert {(kind, name) for kind, name in named if name not in keywords[kind]} == set()
    with spelled_as_flags():
        assert {option(name) for _, name in named} - set.union(*FLAGS.values()) == set()
