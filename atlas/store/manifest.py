"""The list of an atlas's files, with the size and CRC-32C of each. Only what is on it is ever deleted."""

import json
from dataclasses import asdict, dataclass

from windatlas.core.errors import AccessError, InputError
from windatlas.core.version import ATLAS_FORMAT
from windatlas.storage.location import Location
from windatlas.storage.writer import Entries, Entry

MANIFEST = "manifest.json"


@dataclass(frozen=True)
class Origin:
    """Digests of what an atlas was made from. None stands where nothing could show that an input is the same."""

    series: str | None  # of the code, inputs and settings that shape the series
    layers: str | None  # and of those that shape any value, in the layers or the series
    editions: dict[str, str]  # of each input, by role


def write_manifest(folder: Location, entries: Entries, origin: Origin | None = None) -> None:
    document = {"atlas_format": ATLAS_FORMAT, "files": {key: entries[key] for key in sorted(entries)}}
    if origin:
        document["made_from"] = asdict(origin)
    (folder / MANIFEST).replace(json.dumps(document).encode())


def read_manifest(folder: Location) -> Entries | None:
    document = (folder / MANIFEST).read_json()
    if not isinstance(document, dict) or "atlas_format" not in document:
        return None
    return {key: Entry(*entry) for key, entry in document["files"].items()}


def read_origin(folder: Location) -> Origin | None:
    """None where the manifest does not say, as that of version 0.1.0 does not, or cannot be read."""
    try:
        recorded = (folder / MANIFEST).read_json()["made_from"]
        return Origin(recorded["series"], recorded["layers"], dict(recorded["editions"]))
    except AccessError:
        raise
    except (InputError, KeyError, TypeError):
        return None
