"""TOML that users type, checked against a model, with whatever is wrong said plainly."""

import difflib
import re
import tomllib
import typing
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from windatlas.core import textfiles
from windatlas.core.errors import InputError, warn
from windatlas.core.nesting import MAX_DEPTH, NestingError, parse_shallow
from windatlas.storage.location import Location

MAX_SETTINGS_BYTES = 5_000_000
_DATA_FILE_SIGNATURES = (b"\x89HDF", b"CDF", b"GRIB", b"PK\x03")
_DEEP_KEY = re.compile(
    rf"""(?:^|[{{,\[])(?:[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.){{{MAX_DEPTH + 1}}}""", re.M
)

Model = typing.TypeVar("Model", bound=BaseModel)


def read_toml(file: Location) -> dict[str, Any]:
    try:
        data = file.read(0, MAX_SETTINGS_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"There is no settings file {file}. `windatlas init FILE...` writes one.") from None
    if len(data) > MAX_SETTINGS_BYTES or data.startswith(_DATA_FILE_SIGNATURES):
        raise InputError(f"{file} is not a settings file (TOML, at most 5 MB). `windatlas init` writes one.")
    text, guessed = textfiles.decode(data)
    if guessed:
        warn(f"{file} is not UTF-8, and was read as Windows-1252. If letters look wrong, save it as UTF-8.")
    return parse_toml(text, str(file))


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    if _DEEP_KEY.search(text):  # tomllib's time and memory grow with the square of a dotted key's length
        raise NestingError.of(origin)
    try:
        return dict(parse_shallow(tomllib.loads, text, origin))
    except NestingError:
        raise
    except ValueError as error:  # also that of a number with thousands of digits
        raise InputError(f"{origin} is not valid TOML: {error}. {_syntax_hint(text, str(error))}") from None


def _syntax_hint(text: str, error: str) -> str:
    # The line is not quoted: it may hold a secret.
    number = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        return 'Replace the curly quotes on that line with straight ones (").'
    if "\u00a0" in line:
        return "Replace the non-breaking spaces on that line with plain ones."
    if "\\" in line:
        return "Write a Windows path with forward slashes, or between single quotes."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write decimals with a point, and lists in [brackets]."
    return 'Text needs "quotes", lists need [brackets], and each key may stand once.'


def validate(model: type[Model], document: Mapping[str, Any], origin: str) -> Model:
    """`document` as a `model`, or an error with a line for each problem. `origin` names the document there."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        # Unknown keys first: a misspelt key is often why another is missing.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        lines = dict.fromkeys(f"  {_explain(model, problem)}" for problem in problems[:10])
        raise InputError("\n".join([f"Cannot use {origin}:", *lines])) from None


def _explain(model: type[BaseModel], problem: Mapping[str, Any]) -> str:
    path = [part for part in problem["loc"] if isinstance(part, str) and "[" not in part]  # not a union's members
    key = ".".join(path)
    if problem["type"] == "extra_forbidden":
        return f"unknown key {key}. {_suggestion(model, path)}"
    if problem["type"] == "missing":
        if isinstance(problem["loc"][-1], int):
            return f"{key} has too few values."
        return "source.url is missing; add it." if key == "source" else f"{key} is missing; add it."
    if problem["type"] == "model_type":
        return f"{key} must be a table: write [{key}] on a line, with its keys below it."
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if problem["type"] == "tuple_type":
        reason = "it should be a list in [brackets]"
    value = problem["input"]
    if isinstance(value, int | float | str) and "storage_options" not in path:  # those may be secrets
        key += f" = {value!r}"[:80]
    return f"{key}: {reason[0].lower()}{reason[1:]}."


def known_keys(model: type[BaseModel], prefix: str = "") -> dict[str, FieldInfo]:
    """Every dotted key below `model`, with its pydantic field."""
    keys = {}
    for name, field in model.model_fields.items():
        key = prefix + (field.alias or name)
        keys[key] = field
        for inner in (field.annotation, *typing.get_args(field.annotation)):
            if isinstance(inner, type) and typing.get_origin(inner) is None and issubclass(inner, BaseModel):
                keys |= known_keys(inner, f"{key}.")
    return keys


def _suggestion(model: type[BaseModel], path: list[str]) -> str:
    """For the unknown key at `path`: a like key in its table, or the table where it belongs, or what is known."""
    its_table, its_name = ".".join(path[:-1]), path[-1].lower()
    siblings, other_tables = [], []
    for key in known_keys(model):
        table, _, name = key.rpartition(".")
        if table == its_table:
            siblings.append(name)
        elif name == its_name:
            other_tables.append(table)
    alike = difflib.get_close_matches(its_name, siblings, n=1, cutoff=0.85 if other_tables else 0.6)
    if alike:
        return f"Did you mean {alike[0]}?"
    if other_tables:
        table = other_tables[0]
        return f"It belongs under [{table}]." if table else "It belongs above the first [table]."
    return f"Known here: {', '.join(siblings)}."
