"""Which settings are locations, declared in their types, as in ``output: Annotated[Address, ...]``.

Making paths absolute, leaving credentials out and refusing local files for a cluster all follow from that, so there
is no list of names to keep up.
"""

import re
import typing
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import BaseModel, Field

from windatlas.settings.objects import ObjectAddress

Section = TypeVar("Section", bound=BaseModel)

# Some of these are not read, but their owner is better told so than that no turbine has such a name.
_CURVE_FILE = re.compile(
    r"[/\\]|\.(csv|tsv|txt|dat|xls[xm]?|ods|o?wtg|xml|pow|ya?ml|json|trbx?|toml|pdf|zip|gz)$", re.IGNORECASE
)


def is_curve_file(text: str) -> bool:
    """Tell a power curve's file from a reference turbine's name, without loading the readers.

    A dot alone does not make a path: `IEA-3.4MW` is a name.
    """
    return bool(_CURVE_FILE.search(text.strip()))


@dataclass(frozen=True)
class IsLocation:
    """Marks text that is a path or a URL."""

    workers_need_it: bool = True
    condition: Callable[[str], bool] = bool  # tells a location from a name, where the text may be either


Address = Annotated[str, Field(min_length=1), IsLocation()]
# A small file that is read while planning. Its content travels with the tasks, so a cluster's workers need not see it.
SideFile = Annotated[str, Field(min_length=1), IsLocation(workers_need_it=False)]
TurbineOrFile = Annotated[str, Field(min_length=1), IsLocation(workers_need_it=False, condition=is_curve_file)]


def location_fields(model: type[BaseModel]) -> dict[str, IsLocation]:
    """Find the settings of one table that hold a location or a list of them, by name."""
    return {
        name: mark for name, field in model.model_fields.items() for mark in _marks(field.annotation, *field.metadata)
    }


def _marks(*annotations: Any) -> Iterator[IsLocation]:
    for annotation in annotations:
        if isinstance(annotation, IsLocation):
            yield annotation
        yield from _marks(*typing.get_args(annotation))


class LocationSetting(NamedTuple):
    """One location in the settings, under a `key` such as `source.url`."""

    key: str
    address: str
    workers_need_it: bool


def with_locations(section: Section, change: Callable[[LocationSetting], str], prefix: str = "") -> Section:
    """Copy settings, with what `change` gives in the place of every location."""
    marks = location_fields(type(section))

    def changed(name: str, value: Any) -> Any:
        if isinstance(value, BaseModel):
            return with_locations(value, change, f"{prefix}{name}.")
        if isinstance(value, list):
            return [changed(name, item) for item in value]
        if name in marks and value is not None and marks[name].condition(value):
            return change(LocationSetting(prefix + name, value, marks[name].workers_need_it))
        return value

    given = {name: value for name, value in section if name in section.model_fields_set}
    return section.model_copy(update={name: changed(name, value) for name, value in given.items()})


def locations_in(section: BaseModel) -> list[LocationSetting]:
    """List every location in the settings. Objects in memory, which may stand in the place of one, are left out."""
    locations: list[LocationSetting] = []

    def note(entry: LocationSetting) -> str:
        locations.append(entry)
        return entry.address

    with_locations(section, note)
    return [entry for entry in locations if not isinstance(entry.address, ObjectAddress)]
