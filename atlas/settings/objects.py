"""Objects in memory, such as an xarray Dataset, in the place of an input's address."""

import os
import sys
from collections.abc import Iterable
from typing import Any, Self

from windatlas.core.errors import InputError
from windatlas.core.objects import flattened
from windatlas.storage.location import Location, absolute

_PACKAGES = {"Dataset": "xarray", "DataArray": "xarray", "DataFrame": "pandas", "Series": "pandas"}


class ObjectAddress(str):
    """The name by which an object goes in messages and in an atlas's provenance, such as ``<source Dataset>``.

    It stands among the addresses of a `url`, and carries the object to the readers. It is pickled as plain text, so
    the object does not travel to the workers with the settings.
    """

    content: Any  # a Dataset, a DataFrame or a Series
    opened: Any  # what the reader has made of the content, once it has looked at it

    def __new__(cls, name: str, content: Any) -> Self:
        address = super().__new__(cls, name)
        address.content, address.opened = content, None
        return address

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)

    @property
    def is_table(self) -> bool:
        """Whether the content is a DataFrame or a Series, and not a Dataset."""
        return not _is_a(self.content, "xarray", "Dataset")


def as_addresses(given: object, section: str | None = None) -> list[str]:
    """Turn one input, or a collection of them, into a list of addresses.

    Parameters
    ----------
    given
        Paths, URLs, Datasets, named DataArrays, DataFrames or Series.
    section
        The section of the settings whose `url` they are, such as ``"source"``. None for a function's arguments.
    """
    entries = flattened(given)
    return [
        _as_address(entry, section, number if len(entries) > 1 else None) for number, entry in enumerate(entries, 1)
    ]


def absolute_address(address: str, folder: Location | None = None) -> str:
    """Make a path absolute, counting from `folder` or else the working folder.

    An object gets a new address, so that nothing is remembered of values that it had in an earlier call.
    """
    return ObjectAddress(address, address.content) if isinstance(address, ObjectAddress) else absolute(address, folder)


def absolute_addresses(addresses: Iterable[str]) -> list[str]:
    """Make paths absolute, counting from the working folder."""
    return [absolute_address(address) for address in addresses]


def has_table(addresses: Iterable[str]) -> bool:
    """Tell whether any of the addresses stands for a DataFrame or a Series."""
    return any(isinstance(address, ObjectAddress) and address.is_table for address in addresses)


def _as_address(given: Any, section: str | None, number: int | None) -> str:
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    subject = f"{section}.url" if section else "The input"
    kind = next((name for name, package in _PACKAGES.items() if _is_a(given, package, name)), None)
    if kind is None:
        raise InputError(
            f"{subject} cannot be of the type {type(given).__name__}. Give a path or a URL, an xarray Dataset or named "
            "DataArray, a pandas DataFrame or Series of one place, or a list of them."
        )
    if kind == "DataArray":
        if given.name is None or given.name in given.coords:
            raise InputError(
                f"{subject} is a DataArray without a name of its own. Name it for what it holds, as in "
                '`.rename("wind_speed")`, or give a Dataset.'
            )
        given = given.to_dataset()
    return ObjectAddress(f"<{' '.join(str(word) for word in (section, kind, number) if word)}>", given)


def _is_a(value: object, package: str, class_name: str) -> bool:
    """Test the type without loading the package: whoever has such an object has loaded it already."""
    return isinstance(value, getattr(sys.modules.get(package), class_name, ()))
