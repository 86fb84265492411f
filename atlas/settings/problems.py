"""What is wrong with a setting, as pydantic finds it, in the words of someone who types a TOML file."""

import difflib
import typing
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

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


def explain(model: type[BaseModel], problem: Problem) -> str:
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
    """For the unknown key at `path`: the table where it belongs, or a like key in its own, or what is known."""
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
