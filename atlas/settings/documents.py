"""TOML that users type, checked against a model, with whatever is wrong said plainly."""

import re
import tomllib
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from windatlas.core import textfiles
from windatlas.core.errors import InputError, warn
from windatlas.core.file_kinds import FileKind, mix_up
from windatlas.core.nesting import MAX_DEPTH, NestingError, parse_shallow
from windatlas.settings.problems import explain
from windatlas.storage.absence import absence
from windatlas.storage.location import Location

MAX_SETTINGS_BYTES = 5_000_000
_HOW_TO_START = "To write a settings file for your data, run `windatlas init` with the data's files."
_PACKED = (b"PK\x03", b"\x1f\x8b")
_TABLE_NAME = re.compile(r"\.(csv|tsv|dat|sta)$", re.IGNORECASE)
_DEEP_KEY = re.compile(
    rf"""(?:^|[{{,\[])(?:[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.){{{MAX_DEPTH + 1}}}""", re.M
)

Model = typing.TypeVar("Model", bound=BaseModel)


def read_toml(file: Location) -> dict[str, Any]:
    if file.is_local and Path(file.url).is_dir():
        within = [name for name in file.children() if name.endswith(".toml")]
        remedy = f"Did you mean {file / within[0]}?" if within else _HOW_TO_START
        raise InputError(f"{file} is a folder, not a settings file. {remedy}")
    try:
        data = file.read(0, MAX_SETTINGS_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"There is no settings file: {absence(file)} {_HOW_TO_START}") from None
    if not data:
        raise InputError(f"{file} is empty, so it is not a settings file. {_HOW_TO_START}")
    if message := mix_up(file, data, "a settings file", unless=FileKind.SETTINGS):
        raise InputError(message)
    if len(data) > MAX_SETTINGS_BYTES or data.startswith(_PACKED) or _TABLE_NAME.search(file.name):
        raise InputError(f"{file} is not a settings file, which is TOML of at most 5 MB. {_HOW_TO_START}")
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
    return 'Text needs "quotes", lists need [brackets], and each key or [table] may appear only once.'


def validate(model: type[Model], document: Mapping[str, Any], origin: str) -> Model:
    """`document` as a `model`, or an error with a line for each problem. `origin` names the document there."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        # Unknown keys first: a misspelt key is often why another is missing.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        lines = dict.fromkeys(f"  {explain(model, problem)}" for problem in problems[:10])
        raise InputError("\n".join([f"Cannot use {origin}:", *lines])) from None
