"""Objects in memory that are given in place of files: how they are told from paths, and how messages name them."""

import io
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeGuard

from windatlas.core.errors import InputError

FilePath = str | os.PathLike[str]


def is_path(given: object) -> TypeGuard[FilePath]:
    """Tell whether an input is a path or a URL, and not an object in memory."""
    return isinstance(given, str | os.PathLike) and content_of(given) is given


def content_of(given: object) -> Any:
    """Return the object itself. Among settings it stands as its label, a `str` that carries it as `content`."""
    return getattr(given, "content", given) if isinstance(given, str) else given


def flattened(given: object) -> tuple[Any, ...]:
    """List the single inputs in an argument, which may be one input or lists and generators of them.

    Tables, arrays of numbers, dicts and geometries stay whole, although Python can iterate over them.
    """
    if isinstance(given, Iterable) and _is_list_of_inputs(given):
        return tuple(single for item in given for single in flattened(item))
    return (given,)


def paths_among(given: object) -> list[FilePath]:
    """List those inputs in an argument that are paths or URLs."""
    return [single for single in flattened(given) if is_path(single)]


def _is_list_of_inputs(given: Any) -> bool:
    if isinstance(given, str | bytes | bytearray | os.PathLike | Mapping | io.IOBase):
        return False
    if hasattr(given, "__geo_interface__") or hasattr(given, "crs") or hasattr(given, "__dataframe__"):
        return False
    if not hasattr(given, "shape"):
        return isinstance(given, Iterator) or hasattr(given, "__len__")
    if len(given.shape) != 1 or getattr(given.dtype, "kind", "") not in ("O", "U", "T"):
        return False
    if not hasattr(given, "index"):  # an array of paths or of geometries
        return True
    # A Series of text is a column of file names, unless it runs over time.
    return given.index.dtype.kind != "M" and all(map(is_path, given))


def object_label(given: object) -> str:
    """Name an object where a result would name a file, in the manner of Python's ``<stdin>``."""
    return str(given) if isinstance(given, str) else f"<{type(given).__name__}>"


def wrong_type_error(given: object, wanted: str, accepted: str) -> InputError:
    """Make the error for an object that cannot be read as `wanted`, such as "measurements"."""
    package = type(given).__module__.partition(".")[0]
    name = type(given).__name__ if package == "builtins" else f"{package}.{type(given).__name__}"
    return InputError(f"An object of type {name} cannot be read as {wanted}. Give {accepted}.")
