"""See requests through the CDS's queue, a few at a time."""

import tempfile
import time
from collections import Counter, deque
from pathlib import Path

from windatlas.core.errors import AtlasError
from windatlas.core.progress import Progress
from windatlas.core.wording import plural
from windatlas.pipeline.download.order import Part
from windatlas.pipeline.download.service import GO_ON, JobLostError, QueueFullError, Service
from windatlas.pipeline.download.shelf import Shelf

_MOST_QUEUED = 3  # the CDS rejects what a user queues beyond a few
_MOST_LOSSES = 3  # of one request's jobs
_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 60.0  # seconds; it doubles while nothing arrives
_MOST_REJECTIONS = 60  # in a row, with no job of ours in the queue: nearly an hour
_SECONDS_BETWEEN_NOTES = 600
_JOBS_PAGE = "https://cds.climate.copernicus.eu/requests"


class Queue:
    def __init__(self, service: Service, shelf: Shelf, progress: Progress) -> None:
        self._service, self._shelf, self._progress = service, shelf, progress
        self._waiting = deque[Part]()
        self._jobs: dict[Part, str] = {}
        self._room = _MOST_QUEUED
        self._losses = Counter[Part]()
        self._rejections = 0

    def run(self, parts: list[Part]) -> None:
        self._jobs = {part: job for part in parts if (job := self._shelf.job(part))}
        self._waiting.extend(part for part in parts if part not in self._jobs)
        self._progress.note(
            f"The {self._shelf.order.role} takes {plural(len(parts), 'request')} to the CDS, whose queue may take "
            "hours. You can stop, and the same command goes on from there."
        )
        if self._jobs:
            self._progress.note(f"Picking up {plural(len(self._jobs), 'job')} of an earlier run.")

        pause, waited = _FIRST_PAUSE, 0.0
        with self._progress.stage(f"Downloading the {self._shelf.order.role}", len(parts), 0) as advance:
            while self._waiting or self._jobs:
                self._submit()
                arrived = [part for part in list(self._jobs) if self._collect(part)]
                for _ in arrived:
                    advance()
                if arrived:
                    pause, waited = _FIRST_PAUSE, 0.0
                    continue
                if waited >= _SECONDS_BETWEEN_NOTES:
                    self._progress.note(f"Still waiting for the CDS. {_JOBS_PAGE} shows your jobs.")
                    waited = 0.0
                time.sleep(pause)
                pause, waited = min(2 * pause, _LONGEST_PAUSE), waited + pause

    def _submit(self) -> None:
        while self._waiting and len(self._jobs) < self._room:
            part = self._waiting.popleft()
            try:
                self._jobs[part] = self._service.submit(self._shelf.order.request(part))
            except QueueFullError:
                self._back_off(part)
                return
            self._shelf.remember_job(part, self._jobs[part])

    def _collect(self, part: Part) -> bool:
        """Whether the part is on the shelf now."""
        try:
            with tempfile.TemporaryDirectory() as folder:
                answer = Path(folder) / "answer"
                if not self._service.collect(self._jobs[part], answer):
                    return False
                self._shelf.put(part, answer)
        except QueueFullError:
            self._forget(part)
            self._back_off(part)
            return False
        except JobLostError as error:
            self._forget(part)
            self._ask_again(part, error)
            return False
        self._forget(part)
        self._room, self._rejections = min(self._room + 1, _MOST_QUEUED), 0
        return True

    def _forget(self, part: Part) -> None:
        del self._jobs[part]
        self._shelf.forget_job(part)

    def _back_off(self, part: Part) -> None:
        self._waiting.appendleft(part)
        self._room = max(len(self._jobs), 1)
        if self._jobs:
            return
        self._rejections += 1
        if self._rejections == 1:
            self._progress.note("Your queue at the CDS is full. Waiting for room, for up to an hour.")
        if self._rejections >= _MOST_REJECTIONS:
            raise AtlasError(
                "Your queue at the Climate Data Store (CDS) stays full. Let your other jobs finish, or delete them at "
                f"{_JOBS_PAGE}. {GO_ON}"
            )

    def _ask_again(self, part: Part, error: JobLostError) -> None:
        self._losses[part] += 1
        if self._losses[part] >= _MOST_LOSSES:
            raise AtlasError(f"The CDS gave no answer for {part} in {_MOST_LOSSES} jobs ({error}). {GO_ON}")
        self._progress.note(f"The job for {part} gave no answer ({error}), so it is asked for again.")
        self._waiting.appendleft(part)
