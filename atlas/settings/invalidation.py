"""What a change invalidates, declared beside each setting and each fact that a build finds in its inputs.

A declaration is part of a field's type, as in ``title: Annotated[str, Invalidates.LABELS]``. Every cache key and
digest is made from these declarations, so there is no list of names to keep up. A field without one is an error.
"""

import dataclasses
import typing
from collections.abc import Callable, Iterable
from enum import IntEnum
from types import UnionType
from typing import Any

from pydantic import BaseModel


class Invalidates(IntEnum):
    """The earliest result of a build that a change makes stale. All results with lower numbers are stale too."""

    NOTHING = 0  # it says where or how a build runs, and is not stored
    LABELS = 1  # the attributes and the catalogue, and with them the build id
    LAYERS = 2  # layers.zarr, with the warnings that are stored in it
    SERIES = 3  # series.zarr
    EXTRACT = 4  # the cached values of a record
    HEADERS = 5  # the cache of what was recognised in a record's files


@dataclasses.dataclass(frozen=True)
class AlsoSeriesIf:
    """Marks a setting of the layers that also shapes the series, if `condition` holds for the whole settings."""

    condition: Callable[[Any], object]


def settings_below(level: Invalidates, section: BaseModel) -> dict[str, Any]:
    """Name the settings whose change leaves `level` valid, as the `exclude` argument of pydantic's `model_dump`.

    A table within `section` is named as a whole if none of its settings reaches `level`.
    """

    def below(table: BaseModel) -> dict[str, Any]:
        names: dict[str, Any] = {}
        for name, field in type(table).model_fields.items():
            if isinstance(value := getattr(table, name), BaseModel):
                inner = below(value)
                names[name] = all(inner.get(key) is True for key in type(value).model_fields) or inner
            elif is_table(field.annotation):
                continue  # it is absent, and would count if it were given
            elif _level_in(section, field.metadata, f"{type(table).__name__}.{name}") < level:
                names[name] = True
        return names

    return below(section)


def is_table(annotation: Any) -> bool:
    """Say whether a setting of this type is a table of further settings, which make their own declarations."""
    choices = typing.get_args(annotation) if isinstance(annotation, UnionType) else [annotation]
    return any(isinstance(kind, type(BaseModel)) for kind in choices)


def facts_reaching(level: Invalidates, holder: Any) -> dict[str, Any]:
    """Return the fields of a dataclass whose change invalidates `level`, by name.

    Facts that invalidate the extract are left out. They go into the version of each step (`sources.versions`), so
    that a change to one file leaves the other files' steps valid.
    """
    levels = declared_facts(type(holder))
    return {name: getattr(holder, name) for name, own in levels.items() if level <= own < Invalidates.EXTRACT}


def declared_facts(kind: type) -> dict[str, Invalidates]:
    """Return what each field of a dataclass invalidates, by name. A field that holds settings is left out."""
    hints = typing.get_type_hints(kind, include_extras=True)
    return {
        field.name: declared(getattr(hints[field.name], "__metadata__", ()), f"{kind.__name__}.{field.name}")
        for field in dataclasses.fields(kind)
        if not is_table(hints[field.name])
    }


def declared(metadata: Iterable[object], name: str) -> Invalidates:
    """Find the declaration among the annotations of the field `name`."""
    for item in metadata:
        if isinstance(item, Invalidates):
            return item
    raise TypeError(f"{name} does not declare what it invalidates. Annotate its type with a member of Invalidates.")


def _level_in(settings: BaseModel, metadata: list[object], name: str) -> Invalidates:
    shapes_series = any(item.condition(settings) for item in metadata if isinstance(item, AlsoSeriesIf))
    return Invalidates.SERIES if shapes_series else declared(metadata, name)
