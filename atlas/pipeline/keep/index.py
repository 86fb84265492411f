"""`extract.json`, which lists what is kept of one record. docs/reference/format.md describes it."""

import json
import re
import uuid
from dataclasses import asdict, dataclass, field, replace
from typing import Annotated

from pydantic import StringConstraints, TypeAdapter, ValidationError

from windatlas.core.errors import InputError
from windatlas.core.version import EXTRACT_FORMAT
from windatlas.core.wording import UPGRADE
from windatlas.sources.cf.fields import Channel
from windatlas.storage.location import Location

INDEX = "extract.json"


def is_year_store(name: str) -> bool:
    return bool(re.fullmatch(r"\d+-[0-9a-f]{8}\.zarr", name))


@dataclass(frozen=True)
class KeptChannel:
    channel: Channel
    on_grid: bool
    versions: str  # in Base64, a 32-bit number for each day: it changes when the archive's values may have
    north_unstated: bool = False


@dataclass(frozen=True)
class Year:
    store: Annotated[str, StringConstraints(pattern=r"^[\w-]+\.zarr$")]
    start: int  # seconds after 1970
    count: int
    channels: list[KeptChannel]


@dataclass(frozen=True, kw_only=True)
class Area:
    """The years that are kept on one set of nodes, at one time step."""

    name: Annotated[str, StringConstraints(pattern=r"^[\w-]+$")]
    crs: str
    x: list[float]
    y: list[float]
    step: int
    phase: int  # of the stamps within a step, in seconds
    calendar: str
    years: dict[int, Year] = field(default_factory=dict)
    leftovers: list[str] = field(default_factory=list)  # folders that are yet to be removed


@dataclass(frozen=True, kw_only=True)
class Index:
    extract_format: int = EXTRACT_FORMAT
    addresses: list[str]  # some of the record's, by which it is known again when its list of files has grown
    generation: str  # part of every version
    is_refreshed: bool = False
    areas: list[Area] = field(default_factory=list)

    def with_area(self, area: Area) -> "Index":
        return replace(self, areas=[*(other for other in self.areas if other.name != area.name), area])

    def refreshed(self) -> "Index":
        return replace(self, generation=new_generation(), is_refreshed=True)


def new_generation() -> str:
    return uuid.uuid4().hex[:16]


def read_index(folder: Location) -> Index | None:
    file = folder / INDEX
    remedy = f"Restore it, or remove {folder} to have the record read again."
    document = file.read_json()
    if document is None:
        return None
    number = document.get("extract_format") if isinstance(document, dict) else None
    if isinstance(number, int) and number > EXTRACT_FORMAT:
        raise InputError(
            f"{folder} is in extract format {number}, and this version of windatlas knows formats up to "
            f"{EXTRACT_FORMAT}. {UPGRADE}, or set extract.url to another folder."
        )
    try:
        return TypeAdapter(Index).validate_python(document)
    except ValidationError:
        raise InputError(f"{file} is damaged. {remedy}") from None


def write_index(folder: Location, index: Index) -> None:
    (folder / INDEX).replace(json.dumps(asdict(index)).encode())
