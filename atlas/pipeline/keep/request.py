"""What a build wants kept of one record, and the folder that it is kept in."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from windatlas.core.errors import without_credentials
from windatlas.geo.grid import Box
from windatlas.pipeline.keep.index import Index, new_generation, read_index
from windatlas.settings.model import SourceSettings
from windatlas.sources.cf.fields import Channel, Field
from windatlas.sources.quantities.recipe import Input
from windatlas.sources.reading import ReadPlanner
from windatlas.sources.versions import StepVersions, step_versions
from windatlas.storage.location import Location

HEADERS = "_headers"  # what was recognised in the archives' files, for all records
_ADDRESSES_NAMED = 50
# These choose what is taken from a record or what is made of it, and not how its values are read.
_NOT_OF_THE_RECORD = {"url", "kind", "levels", "period", "shear_exponent"}


@dataclass(frozen=True, kw_only=True)
class Request:
    role: str
    root: Location
    folder: Location
    index: Index  # as it was when the build was planned, or as it will begin
    fields: list[Field]
    planner: ReadPlanner  # of the archive: every channel to keep, over whole years
    on_grid: frozenset[Channel]
    north_unstated: frozenset[Channel]
    mean_window: tuple[int, int] | None
    needed: Box  # the nodes that this build reads
    ample: Box  # those that any grid over its area would read
    new_headers: Mapping[str, bytes]

    @cached_property
    def versions(self) -> StepVersions:
        return step_versions(self.planner)


def find_folder(root: Location, input: Input) -> tuple[Location, Index]:
    """Where a record is kept: with any that is read in the same way and shares an address with it."""
    spec = input.spec
    urls = [without_credentials(url) for url in spec.settings.url] or [str(spec.settings.product)]
    addresses = list(dict.fromkeys([*urls, *(field.file.address for field in input.record.fields)]))
    reading = spec.settings.model_dump_json(exclude=_NOT_OF_THE_RECORD, exclude_defaults=True)
    options = spec.settings.storage_options
    endpoint = options.get("endpoint_url") or options.get("client_kwargs", {}).get("endpoint_url")
    reading += without_credentials(str(endpoint or ""))  # two servers may have buckets of one name
    # A calibration may read the source's wind again, and must not download it again.
    role = "source" if isinstance(spec.settings, SourceSettings) and spec.quantity == "wind" else spec.role
    kind = f"-{role}-{_digest(spec.quantity + reading)[:4]}"
    name = f"{_slug(urls[0])}{kind}{_digest(' '.join(urls))[:6]}"
    present = [other for other in root.children() if kind in other]
    for other in sorted(present, key=lambda other: other != name):
        index = read_index(root / other)
        if index and not set(index.addresses).isdisjoint(addresses):
            return root / other, index
    spread = addresses[:: max(len(addresses) // _ADDRESSES_NAMED, 1)]
    return root / name, Index(addresses=spread, generation=new_generation())


def _slug(url: str) -> str:
    """After the last part of the address that is no pattern."""
    parts = [part for part in url.split("/") if part and not re.search(r"[*?\[]", part)]
    return re.sub(r"[^a-z0-9]+", "-", parts[-1].split(".")[0].lower())[:40].strip("-") or "record"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
