"""What the public functions take as arguments, and how their messages name them."""

import functools
import inspect
import os
import re
from collections.abc import Callable, Collection
from dataclasses import fields
from typing import ParamSpec, TypeVar

from windatlas.core.errors import reworded
from windatlas.published.atlas import Atlas
from windatlas.tables.measurements.options import TableOptions

# --- What the public functions take for a file and for an atlas.

AnyPath = str | os.PathLike[str]


def opened(atlas: Atlas | AnyPath) -> Atlas:
    return atlas if isinstance(atlas, Atlas) else Atlas(atlas)


def paths(files: tuple[AnyPath, ...]) -> tuple[AnyPath, ...]:
    """Files are given one by one, but a list of them, as `glob` returns it, is taken too."""
    return tuple(path for entry in files for path in ([entry] if isinstance(entry, str | os.PathLike) else entry))


# --- Messages name a command's flags. In Python they name the function's keywords instead.

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_OTHER_NAMES = {"lat": "latitude", "lon": "longitude", "level": "levels", "mark": "marks", "scheduler": "client"}
_SWITCHES = {"overwrite": ("overwrite", True), "day-first": ("day_first", True), "month-first": ("day_first", False)}
_TABLE_OPTIONS = {option.name for option in fields(TableOptions)}
# A command in backticks is matched so that it stays whole.
_FLAG = re.compile(
    r"`[^`]*`|--select (?P<dimension>\w+)=VALUE"
    r"|(?P<lead>such as |as in )--(?P<shown>[a-z-]+) (?P<example>[\w-]+)|(?<![\w/-])--(?P<flag>[a-z][a-z-]*)(?![\w-])"
)


def naming_keywords(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A decorator for a public function, whose errors and warnings then name its own parameters."""
    in_keywords = functools.partial(with_keywords_named, parameters=inspect.signature(function).parameters)

    @functools.wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        with reworded(in_keywords):
            return function(*arguments, **keywords)

    return call


def with_keywords_named(text: str, parameters: Collection[str]) -> str:
    """A flag that none of `parameters` stands for is left as it is."""

    def replacement(found: re.Match[str]) -> str:
        if found["dimension"]:
            return f'select={{"{found["dimension"]}": VALUE}}'
        flag = found["flag"] or found["shown"]
        if not flag:
            return found[0]
        name, value = _SWITCHES.get(flag) or (_OTHER_NAMES.get(flag, flag.replace("-", "_")), None)
        written = f'"{found["example"]}"' if found["example"] else value
        if name in parameters:
            keyword = f"`{name}`" if written is None else f"{name}={written}"
        elif name in _TABLE_OPTIONS and "table" in parameters:
            keyword = f"table=TableOptions({name}={'...' if written is None else written})"
        else:
            return found[0]
        return (found["lead"] or "") + keyword

    return _FLAG.sub(replacement, text)
