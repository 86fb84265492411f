"""Cut what must be read from an archive into stretches of about a year that share none of its chunks."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from windatlas.core.arrays import Array, as_slice
from windatlas.pipeline.keep.areas import Placed
from windatlas.pipeline.keep.request import Request
from windatlas.pipeline.pieces.layout import PieceLayout
from windatlas.pipeline.pieces.partition import clean_cuts, partition
from windatlas.sources.cf.fields import Channel
from windatlas.sources.reading import ReadPlanner

PIECES = "pieces"
_STRIP = 16  # rows, as in a chunk of a year's store


@dataclass(frozen=True)
class Stretch:
    """Its pieces have a slot for each of the planner's channels.

    They are named for what they hold, so an interrupted fetch resumes even if the archive has grown meanwhile.
    """

    steps: range  # of the request's axis
    planner: ReadPlanner
    pieces: PieceLayout


def stretches_of(request: Request, placed: Placed, stale: Mapping[Channel, Array], generation: str) -> list[Stretch]:
    """`stale` marks the steps to read. Channels that need the same ones are read together."""
    together = defaultdict(list)
    for channel, marks in stale.items():
        together[marks.tobytes()].append(channel)
    return [
        _stretch(request, placed, channels, steps, generation)
        for channels in together.values()
        if stale[channels[0]].any()
        for steps in _cut(
            ReadPlanner(request.fields, channels, placed.mesh, request.planner.axis), placed, stale[channels[0]]
        )
    ]


def _cut(planner: ReadPlanner, placed: Placed, stale: Array) -> Iterator[range]:
    """Each run of stale steps, cut at the first clean place in every year."""
    cuts = np.flatnonzero(clean_cuts(planner, placed.box)[0])
    new_years = np.unique(cuts[np.searchsorted(cuts, planner.axis.month_edges[::12].clip(0, planner.axis.count))])
    for start, stop in np.flatnonzero(np.diff(stale, prepend=False, append=False)).reshape(-1, 2).tolist():
        within = new_years[(new_years > start) & (new_years < stop)].tolist()
        yield from (range(*ends) for ends in pairwise([start, *within, stop]))


def _stretch(request: Request, placed: Placed, channels: list[Channel], steps: range, generation: str) -> Stretch:
    planner = ReadPlanner(request.fields, channels, placed.mesh, request.planner.axis.part(steps))
    edges = partition(planner, placed.box, values_kept=len(channels))
    digest = hashlib.sha256(repr([generation, planner.channels, planner.axis, edges]).encode())
    for channel in planner.channels:
        digest.update(request.versions.by_channel[channel][as_slice(steps)].tobytes())
    return Stretch(steps, planner, PieceLayout(f"{PIECES}/{digest.hexdigest()[:16]}", len(channels), 1, edges, _STRIP))
