"""What to tell a user of a kept extract."""

import shlex
from dataclasses import dataclass

from windatlas.pipeline.keep.survey import Survey
from windatlas.storage.location import Location

_PACKING = 0.7  # stored over unpacked bytes


@dataclass(frozen=True, kw_only=True)
class Summary:
    role: str
    url: str  # the folder of its years, which can be another atlas's source
    variables: list[str]
    start: str
    end: str
    rows: int
    columns: int
    bytes: int  # that are kept of this record now, in all its areas
    years_to_write: list[int]
    bytes_to_write: int
    is_assumed_unchanged: bool  # the archive cannot show a change
    remove_with: str


def summarise(found: Survey) -> Summary:
    request, axis = found.request, found.request.planner.axis
    levels: dict[str, list[str]] = {}
    for channel in request.planner.channels:
        levels.setdefault(channel.quantity, []).extend([] if channel.level.kind == "surface" else [str(channel.level)])
    samples = sum(change.store.axis.count * len(change.store.channels) for change in found.changes)
    return Summary(
        role=request.role,
        url=str(request.folder / found.area.name),
        variables=[f"{quantity} at {', '.join(names)}" if names else quantity for quantity, names in levels.items()],
        start=axis.stamp(0),
        end=axis.stamp(axis.count - 1),
        rows=len(found.area.y),
        columns=len(found.area.x),
        bytes=found.kept_bytes,
        years_to_write=[change.year for change in found.changes],
        bytes_to_write=int(4 * _PACKING * samples * found.placed.box.size),
        is_assumed_unchanged=request.versions.is_assumed,
        remove_with=removal(request.folder),
    )


def removal(folder: Location) -> str:
    commands = {"file": "rm -r", "s3": "aws s3 rm --recursive", "gs": "gcloud storage rm --recursive"}
    if folder.protocol not in commands:
        return f"delete {folder}"
    return f"{commands[folder.protocol]} {shlex.quote(f'{folder}/')}"
