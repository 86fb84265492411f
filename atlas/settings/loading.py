"""Read settings from a TOML file or a dict, and say plainly what is wrong with them."""

import difflib
import os
import re
import tomllib
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from windatlas.core import textfiles
from windatlas.core.errors import InputError, warn
from windatlas.core.textfiles import (
    MAX_DEPTH,
    FileKind,
    NestingError,
    check_depth,
    parse_shallow,
    wrong_file_type_message,
)
from windatlas.settings.locations import is_curve_file as is_curve_file
from windatlas.settings.locations import with_locations
from windatlas.settings.model import Settings
from windatlas.settings.objects import absolute_address, as_addresses
from windatlas.storage.location import Location, absolute
from windatlas.storage.patterns import absence

Problem = Mapping[str, Any]

# By the last part of a key.
_EXAMPLES = {
    "name": 'name = "north-sea"',
    "output": 'output = "atlases"',
    "heights": "heights = [100, 150]",
    "period": "period = [1991, 2020]",
    "bounds": "bounds = [6, 53.5, 8, 55] for west, south, east and north",
}
_USUAL_GUESSES = {
    "path": "url", "file": "url", "files": "url", "folder": "url", "years": "period", "bbox": "bounds",
    "area": "bounds", "extent": "bounds", "lat": "latitude", "lon": "longitude", "hub_height": "heights",
}  # fmt: skip
# By pydantic's type of error. The fields are those of its context.
_REASONS = {
    "float_parsing": "it must be a number, without units",
    "float_type": "it must be a number",
    "int_parsing": "it must be a whole number",
    "int_type": "it must be a whole number",
    "int_from_float": "it must be a whole number",
    "bool_parsing": "it must be true or false",
    "bool_type": "it must be true or false",
    "string_type": 'it must be text in "quotes"',
    "string_too_short": "it must not be empty",
    "tuple_type": "it must be a list in [brackets]",
    "list_type": "it must be a list in [brackets]",
    "too_short": "it must not be empty",
    "too_long": "it has too many values, as it takes {max_length} at most",
}

MAX_SETTINGS_BYTES = 5_000_000

_HOW_TO_START = "To write a settings file for your data, run `windatlas init` with the data's files."

_PACKED = (b"PK\x03", b"\x1f\x8b")

_TABLE_NAME = re.compile(r"\.(csv|tsv|dat|sta)$", re.IGNORECASE)

_DEEP_KEY = re.compile(
    rf"""(?:^|[{{,\[])(?:[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.){{{MAX_DEPTH + 1}}}""", re.M
)

Model = typing.TypeVar("Model", bound=BaseModel)

Config = str | os.PathLike[str] | Mapping[str, Any] | Settings


def load_settings(config: Config, output: str | None = None, workers: int | None = None) -> Settings:
    """Read and check settings, and make their paths absolute.

    Parameters
    ----------
    config
        A settings file, a dict of the same shape, or settings that are checked already.
    output, workers
        Replace those in `config`.
    """
    folder = None  # that relative paths count from, if not the working one
    if isinstance(config, Settings):
        settings = config
    elif isinstance(config, Mapping):
        settings = _from_dict(config, output)
    else:
        file = Location.of(config)
        settings = _checked(_read_toml(file), output, origin=str(file))
        folder = file.parent

    settings = with_locations(settings, lambda entry: absolute_address(entry.address, folder))
    changes: dict[str, Any] = {"output": absolute(output)} if output else {}
    if workers is not None:
        changes["cluster"] = settings.cluster.model_copy(update={"workers": workers})
    return settings.model_copy(update=changes)


def _from_dict(config: Mapping[str, Any], output: str | None) -> Settings:
    """Check a dict of settings, in which the `url` of an input may hold objects as well as addresses."""
    check_depth(dict(config), "The dict of settings")
    document, urls, keys = dict(config), {}, known_keys(Settings)
    for key, section in config.items():
        if f"{key}.product" in keys and isinstance(section, Mapping) and section.get("url") is not None:
            urls[key] = as_addresses(section["url"], key)
            document[key] = {**section, "url": urls[key]}
    settings = _checked(_as_toml_types(document), output, origin="the settings")
    # Validation has made plain text of the addresses that carry objects.
    return settings.model_copy(
        update={key: getattr(settings, key).model_copy(update={"url": given}) for key, given in urls.items()}
    )


def _checked(document: dict[str, Any], output: str | None, origin: str) -> Settings:
    if output:
        document["output"] = output
    return validate(Settings, document, origin)


def _as_toml_types(value: Any) -> Any:
    """Turn paths, tuples, ranges and NumPy's values into what a file would hold. Storage options stay as given."""
    if isinstance(value, Mapping):
        return {key: item if key == "storage_options" else _as_toml_types(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_as_toml_types(item) for item in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _read_toml(file: Location) -> dict[str, Any]:
    """Read a settings file, and say what it is if it is something else."""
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
    if message := wrong_file_type_message(file, data, "a settings file", unless=FileKind.SETTINGS):
        raise InputError(message)
    if len(data) > MAX_SETTINGS_BYTES or data.startswith(_PACKED) or _TABLE_NAME.search(file.name):
        raise InputError(f"{file} is not a settings file, which is TOML of at most 5 MB. {_HOW_TO_START}")
    text, guessed = textfiles.decode(data)
    if guessed:
        warn(f"{file} is not UTF-8, and was read as Windows-1252. If letters look wrong, save it as UTF-8.")
    return parse_toml(text, str(file))


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    """Parse TOML that a user typed, with a hint for a syntax error. `origin` names it in messages."""
    if _DEEP_KEY.search(text):  # tomllib's time and memory grow with the square of a dotted key's length
        raise NestingError.of(origin)
    try:
        return dict(parse_shallow(tomllib.loads, text, origin))
    except NestingError:
        raise
    except ValueError as error:  # also that of a number with thousands of digits
        raise InputError(f"{origin} is not valid TOML: {error}. {_syntax_hint(text, str(error))}") from None


def _syntax_hint(text: str, error: str) -> str:
    """Guess the usual mistake on the line that a syntax error names."""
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
    """Check a document against a model, or raise an error with a line for each problem. `origin` names it there."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        # Unknown keys first: a misspelt key is often why another is missing.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        lines = dict.fromkeys(f"  {_explain(model, problem)}" for problem in problems[:10])
        raise InputError("\n".join([f"Cannot use {origin}:", *lines])) from None


def _explain(model: type[BaseModel], problem: Problem) -> str:
    """Word one of pydantic's problems for someone who types a TOML file."""
    path = [part for part in problem["loc"] if isinstance(part, str) and "[" not in part]  # not a union's members
    key = ".".join(path)
    if problem["type"] == "extra_forbidden":
        return f"The key {key} is not known. {_suggestion(model, path)}"
    if problem["type"] == "missing":
        return _missing(key, problem)
    if problem["type"] == "model_type":
        return f"{key} must be a table: write [{key}] on a line, with its keys below it (in Python, a dict)."
    value = problem["input"]
    if isinstance(value, int | float | str) and "storage_options" not in path:  # those may be secrets
        key += f" = {value!r}"[:80]
    if problem["type"] in _REASONS:
        return f"{key}: {_REASONS[problem['type']].format(**problem.get('ctx', {}))}.{_example(path[-1])}"
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    return f"{key}: {reason[0].lower()}{reason[1:]}." if key else f"{reason}."


def _missing(key: str, problem: Problem) -> str:
    if isinstance(problem["loc"][-1], int):
        return f"{key} has too few values.{_example(key.rpartition('.')[2])}"
    if key == "source":
        return 'source.url is missing. Add the table [source], and below it the input files: url = "downloads/*.nc".'
    if key in _EXAMPLES:
        return f"{key} is missing. Add it above the first [table], as in {_EXAMPLES[key]}."
    return f"{key} is missing. Add it."


def _example(name: str) -> str:
    return f" Write it as in {_EXAMPLES[name]}." if name in _EXAMPLES else ""


def known_keys(model: type[BaseModel], prefix: str = "") -> dict[str, FieldInfo]:
    """List every dotted key below `model`, with its pydantic field."""
    keys = {}
    for name, field in model.model_fields.items():
        key = prefix + (field.alias or name)
        keys[key] = field
        for inner in (field.annotation, *typing.get_args(field.annotation)):
            if isinstance(inner, type) and typing.get_origin(inner) is None and issubclass(inner, BaseModel):
                keys |= known_keys(inner, f"{key}.")
    return keys


def _suggestion(model: type[BaseModel], path: list[str]) -> str:
    """Suggest for an unknown key the table where it belongs, or a similar key, or else list the known ones."""
    its_table, typed = ".".join(path[:-1]), path[-1].lower()
    keys = [key.rpartition(".") for key in known_keys(model)]
    siblings = [name for table, _, name in keys if table == its_table]
    meant = _USUAL_GUESSES.get(typed, typed)
    if meant in siblings:
        return f"Did you mean {meant}?"
    homes = [table for table, _, name in keys if name == meant]
    alike = difflib.get_close_matches(typed, siblings, n=1, cutoff=0.85 if homes else 0.6)
    if not homes:
        return f"Did you mean {alike[0]}?" if alike else f"The keys that are known here are {', '.join(siblings)}."
    home = f"under [{homes[0]}]" if homes[0] else "above the first [table]"
    subject = "It" if meant == typed else f"The key {meant} does that, and"
    return f"{subject} belongs {home}." + (f" Or did you mean {alike[0]}?" if alike else "")
