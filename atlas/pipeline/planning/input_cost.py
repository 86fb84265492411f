"""What it costs to get a record's values to the tasks that extract it: from its archive, or from what is kept."""

from dataclasses import dataclass

from windatlas.pipeline.extract.extraction import Extraction
from windatlas.pipeline.keep.summary import Summary, summarise
from windatlas.pipeline.keep.survey import survey
from windatlas.pipeline.planning.read_cost import ReadCost, read_cost

_BOOKKEEPING_REQUESTS, _COORDINATE_FILES = 45, 8


@dataclass(frozen=True, kw_only=True)
class InputCost:
    extraction: Extraction  # as it will be run
    archive: ReadCost
    kept: Summary | None = None
    tasks: int = 0  # these and the rest are of keeping it
    writes: int = 0
    reads: int = 0
    work_bytes: int = 0
    bytes_read_back: int = 0


def input_cost(planned: Extraction) -> InputCost:
    if planned.request is None:
        return InputCost(extraction=planned, archive=read_cost((planned.planner, planned.pieces)))
    found = survey(planned.request)
    extraction = planned.from_kept(found.stores)
    read_back = read_cost((extraction.planner, extraction.pieces))
    stores = [change.store for change in found.changes]
    chunks = sum(len(store.blocks) * len(store.channels) for store in stores)
    tasks = sum(stretch.pieces.count for stretch in found.stretches) + sum(len(store.blocks) for store in stores)
    work_bytes = sum(stretch.pieces.total_bytes for stretch in found.stretches)
    return InputCost(
        extraction=extraction,
        archive=read_cost(*((stretch.planner, stretch.pieces) for stretch in found.stretches)),
        kept=summarise(found),
        tasks=tasks,
        writes=chunks + sum(len(store.channels) + _COORDINATE_FILES for store in stores),
        reads=read_back.requests + chunks + (_BOOKKEEPING_REQUESTS if stores else 0),
        work_bytes=work_bytes,
        bytes_read_back=work_bytes + read_back.bytes,
    )
