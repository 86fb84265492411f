"""The file that a report, a map or an export goes to."""

import os
from collections.abc import Collection
from pathlib import Path, PurePosixPath

from windatlas.core.errors import InputError
from windatlas.storage.location import Location


def output_file(path: str | os.PathLike[str], suffixes: Collection[str]) -> tuple[Location, str]:
    """The file, local or remote, and its suffix in lower case."""
    file = Location.of(path)
    suffix = PurePosixPath(file.name).suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"The format of {file} is not known from its name. End it in {' or '.join(suffixes)}.")
    if file.is_local and file.fs.isdir(file.path):
        raise InputError(f"{file} is a folder. Name a file.")
    return file, suffix


def is_same_file(first: Location, second: Location) -> bool:
    if all(file.is_local and Path(file.url).exists() for file in (first, second)):
        return Path(first.url).samefile(second.url)
    return first == second
