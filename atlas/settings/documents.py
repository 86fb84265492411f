"""TOML that users type, checked against a model, with whatever is wrong said plainly."""

import difflib
import re
import tomllib
import typing
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from windatlas.core import textfiles
from windatlas.core.errors import InputError, warn
from windatlas.storage.location import Location

MAX_SETTINGS_BYTES = 5_000_000


def read_toml(file: Location) -> dict[str, Any]:
    try:
        data = file.read(0, MAX_SETTINGS_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"There is no settings file {file}. `windatlas init FILE...` writes one.") from None
    if len(data) > MAX_SETTINGS_BYTES or data.startswith((b"\x89HDF", b"CDF", b"GRIB", b"PK\x03")):
        raise InputError(f"{file} is not a settings file (TOML, at most 5 MB). `windatlas init` writes one.")
    text, guessed = textfiles.decode(data)
    if guessed:
        warn(f"{file} is not UTF-8, and was read as Windows-1252. If letters look wrong, save it as UTF-8.")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{file} is not valid TOML: {error}. {_syntax_hint(text, str(error))}") from None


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


Model = typing.TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], document: Mapping[str, Any], origin: str) -> Model:
    try:
        return model.model_validate(document)
    except ValidationError as error:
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
        return f"{'source.url' if key == 'source' else key} is missing; add it."
    if problem["type"] == "model_type":
        return f"{key} must be a table: write [{key}] on a line, with its keys below it."
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if problem["type"] == "tuple_type":
        reason = "it should be a list in [brackets]"
    value = problem["input"]
    shown = isinstance(value, int | float | str) and "storage_options" not in path
    return f"{key}{f' = {value!r}'[:80] if shown else ''}: {reason[0].lower()}{reason[1:]}."


def known_keys(model: type[BaseModel], prefix: str = "") -> dict[str, Any]:
    """Every dotted key below `model`, with its pydantic field."""
    keys: dict[str, Any] = {}
    for name, field in model.model_fields.items():
        key = prefix + (field.alias or name)
        keys[key] = field
        for inner in (field.annotation, *typing.get_args(field.annotation)):
            if isinstance(inner, type) and typing.get_origin(inner) is None and issubclass(inner, BaseModel):
                keys |= known_keys(inner, f"{key}.")
    return keys


def _suggestion(model: type[BaseModel], path: list[str]) -> str:
    section, word = ".".join(path[:-1]), path[-1].lower()
    split = [key.rpartition(".") for key in known_keys(model)]
    siblings = [name for table, _, name in split if table == section]
    elsewhere = [table for table, _, name in split if name == word and table != section]
    near = difflib.get_close_matches(word, siblings, n=1, cutoff=0.85 if elsewhere else 0.6)
    if near:
        return f"Did you mean {near[0]}?"
    if elsewhere:
        return f"It belongs {f'under [{elsewhere[0]}]' if elsewhere[0] else 'above the first [table]'}."
    return f"Known here: {', '.join(siblings)}."
