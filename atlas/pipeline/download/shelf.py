"""What has been downloaded, and the jobs that are under way. A file's name says what it holds, so there is no index.

<selection>/<north>_<west>_<south>_<east>/<first day>_<last day>[_preliminary].nc or .zip, and _jobs/ beside them
"""

import math
import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from zipfile import is_zipfile

from windatlas.pipeline.download.order import Area, Order, Part, is_preliminary
from windatlas.storage.location import Location

_DEGREES, _DAY = r"(-?\d+(?:\.\d+)?)", r"(\d{4}-\d\d-\d\d)"
_KEY = re.compile(rf"{_DEGREES}_{_DEGREES}_{_DEGREES}_{_DEGREES}/{_DAY}_{_DAY}(_preliminary)?\.(?:nc|zip)")
_JOB_ID = re.compile(r"[\w-]+", re.ASCII)


@dataclass(frozen=True)
class _File:
    key: str
    area: Area
    part: Part

    @property
    def is_outdated(self) -> bool:
        return self.part.is_preliminary and not is_preliminary(self.part.last)


class Shelf:
    """The folder of an order, as it was when this was made."""

    def __init__(self, order: Order) -> None:
        self.order = order
        self._area_name = "_".join(f"{degrees:g}" for degrees in order.area)
        listing = order.folder.listing()
        self.bytes = sum(int(info["size"]) for info in listing.values())
        self._files = [file for key in listing if (file := _parsed(key))]

    def files(self) -> list[Location]:
        """Those that the order is read from."""
        return [self.order.folder / key for key in sorted({file.key for file in self._file_of_each_day().values()})]

    def missing_days(self) -> set[date]:
        return set(self.order.days) - self._file_of_each_day().keys()

    def _file_of_each_day(self) -> dict[date, _File]:
        """Of the smallest area that will do, so that a later, larger download changes no atlas's inputs."""
        area, spacing = self.order.area, self.order.selection.spacing
        usable = [file for file in self._files if file.area.holds(area, spacing) and not file.is_outdated]
        usable.sort(key=lambda file: (math.prod(file.area.shape(spacing)), file.key), reverse=True)
        by_day = {day: file for file in usable for day in file.part.days}
        return {day: by_day[day] for day in self.order.days if day in by_day}

    def put(self, part: Part, answer: Path) -> None:
        """Store the answer whole or not at all, in place of older files of its area and days."""
        folder = self.order.folder
        key = f"{self._area_name}/{part.name}.{'zip' if is_zipfile(answer) else 'nc'}"
        if folder.is_local:
            draft = folder / self._area_name / ".partial"
            draft.upload(answer)
            draft.move_to(folder / key)
        else:
            (folder / key).upload(answer)
        of_area = [file for file in self._files if file.area == self.order.area and file.key != key]
        superseded = [file for file in of_area if file.part.first <= part.last and part.first <= file.part.last]
        folder.delete(file.key for file in superseded)
        self._files = [file for file in self._files if file not in superseded]

    def job(self, part: Part) -> str | None:
        """The id of the job that an earlier run left in the queue."""
        try:
            job = (self.order.folder / self._job_key(part)).read().decode(errors="replace")
        except FileNotFoundError:
            return None
        return job if _JOB_ID.fullmatch(job) else None

    def remember_job(self, part: Part, job: str) -> None:
        (self.order.folder / self._job_key(part)).replace(job.encode())

    def forget_job(self, part: Part) -> None:
        self.order.folder.delete([self._job_key(part)])

    def _job_key(self, part: Part) -> str:
        return f"{self._area_name}/_jobs/{part.name}"


def _parsed(key: str) -> _File | None:
    match = _KEY.fullmatch(key)
    if match is None:
        return None
    *corners, first, last, preliminary = match.groups()
    part = Part(date.fromisoformat(first), date.fromisoformat(last), is_preliminary=bool(preliminary))
    return _File(key, Area(*map(float, corners)), part)
