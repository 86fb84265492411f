"""The list of an atlas's files, with the size and CRC-32C of each. Only what is on it is ever deleted."""

import json

from windatlas.core.version import ATLAS_FORMAT
from windatlas.storage.location import Location
from windatlas.storage.writer import Entries, Entry

MANIFEST = "manifest.json"


def write_manifest(folder: Location, entries: Entries) -> None:
    document = {"atlas_format": ATLAS_FORMAT, "files": dict(sorted(entries.items()))}
    (folder / MANIFEST).replace(json.dumps(document).encode())


def read_manifest(folder: Location) -> Entries | None:
    document = (folder / MANIFEST).read_json()
    if not isinstance(document, dict) or "atlas_format" not in document:
        return None
    return {key: Entry(*entry) for key, entry in document["files"].items()}
