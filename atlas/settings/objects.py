"""Objects in memory, such as an xarray Dataset, in the place of an input's address."""

import os
import sys
from collections.abc import Iterable, Iterator, Set, ValuesView
from typing import Any, Self

from windatlas.core.errors import InputError
from windatlas.storage.location import Location, absolute

_CONVERSIONS = {"Series": ".to_frame()", "DataTree": ".to_dataset()"}


class ObjectAddress(str):
    """The name by which an object goes in messages and in an atlas's provenance, such as ``<source Dataset>``.

    It stands among the addresses of a `url`, and carries the object to the readers. It is pickled as plain text, so
    the object does not travel to the workers with the settings.
    """

    content: Any  # a Dataset or a DataFrame
    opened: Any  # what the reader has made of the content, once it has looked at it

    def __new__(cls, name: str, content: Any) -> Self:
        address = super().__new__(cls, name)
        address.content, address.opened = content, None
        return address

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)

    @property
    def is_table(self) -> bool:
        """Whether the content is a DataFrame, and not a Dataset."""
        return _is_a(self.content, "pandas", "DataFrame")


def as_addresses(given: object, section: str | None = None) -> list[str]:
    """Turn one input, or a collection of them, into a list of addresses.

    Parameters
    ----------
    given
        Paths, URLs, Datasets, named DataArrays or DataFrames.
    section
        The section of the settings whose `url` they are, such as ``"source"``. None for a function's arguments.
    """
    entries = _flattened(given)
    return [
        _as_address(entry, section, number if len(entries) > 1 else None) for number, entry in enumerate(entries, 1)
    ]


def absolute_addresses(addresses: Iterable[str], folder: Location | None = None) -> list[str]:
    """Make paths absolute, counting from `folder` or else the working folder, and leave objects as they are."""
    return [address if isinstance(address, ObjectAddress) else absolute(address, folder) for address in addresses]


def _flattened(given: Any) -> list[Any]:
    """List the entries of a collection, of a generator such as `Path.glob` returns, or of an array of paths."""
    if hasattr(given, "tolist") and getattr(given, "ndim", 0) == 1 and given.dtype.kind in "OUT":
        given = given.tolist()
    if isinstance(given, list | tuple | Set | ValuesView | Iterator):
        return [entry for item in given for entry in _flattened(item)]
    return [given]


def _as_address(given: Any, section: str | None, number: int | None) -> str:
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    subject = f"{section}.url" if section else "The input"
    if _is_a(given, "xarray", "DataArray"):
        if given.name is None or given.name in given.coords:
            raise InputError(
                f"{subject} is a DataArray without a name of its own. Name it for what it holds, as in "
                '`.rename("wind_speed")`, or give a Dataset.'
            )
        given, kind = given.to_dataset(), "DataArray"
    elif _is_a(given, "xarray", "Dataset"):
        kind = "Dataset"
    elif _is_a(given, "pandas", "DataFrame"):
        kind = "DataFrame"
    else:
        conversion = _CONVERSIONS.get(type(given).__name__)
        raise InputError(
            f"{subject} cannot be of the type {type(given).__name__}. Give a path or a URL, an xarray Dataset or named "
            "DataArray, a pandas DataFrame of one place's winds, or a list of them."
            + (f" Convert it with `{conversion}`." if conversion else "")
        )
    return ObjectAddress(f"<{' '.join(str(word) for word in (section, kind, number) if word)}>", given)


def _is_a(value: object, package: str, class_name: str) -> bool:
    """Test the type without loading the package: whoever has such an object has loaded it already."""
    return isinstance(value, getattr(sys.modules.get(package), class_name, ()))
