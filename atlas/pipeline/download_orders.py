"""What a build orders from the Climate Data Store (CDS), and what has been downloaded already."""

import calendar
import math
import re
from collections.abc import Set
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple, Self
from zipfile import is_zipfile

import numpy as np
import zarr
from zarr.storage import MemoryStore

from windatlas.core import timeaxis
from windatlas.core.arrays import Array
from windatlas.storage.location import Location

FIRST_DAY = date(1940, 1, 1)
LONGEST_MONTH = 31
_DELAY = timedelta(days=7)  # ERA5 is published about five days behind
_PRELIMINARY_FOR = timedelta(days=92)  # it replaces a month's preliminary data within three months of its end
_BYTES_A_VALUE = 2  # the CDS compresses float32 values that have 16 significant bits


_DEGREES, _DAY = r"(-?\d+(?:\.\d+)?)", r"(\d{4}-\d\d-\d\d)"
_KEY = re.compile(rf"{_DEGREES}_{_DEGREES}_{_DEGREES}_{_DEGREES}/{_DAY}_{_DAY}(_preliminary)?\.(?:nc|zip)")
_JOB_ID = re.compile(r"[\w-]+", re.ASCII)


_FOLDER = "memory://era5-cds-outlines/"


class CdsVariable(NamedTuple):
    """A variable's names in requests and in files, and its units there."""

    in_requests: str
    in_files: str
    units: str


@dataclass(frozen=True)
class VariableSet:
    """Variables that are always asked for together, so that no other setting calls for a new download."""

    name: str
    spacing: float  # of the nodes, in degrees
    variables: tuple[CdsVariable, ...]


_TEMPERATURE = CdsVariable("2m_temperature", "t2m", "K")
WIND = VariableSet(
    "wind",
    0.25,
    (
        CdsVariable("10m_u_component_of_wind", "u10", "m s**-1"),
        CdsVariable("10m_v_component_of_wind", "v10", "m s**-1"),
        CdsVariable("100m_u_component_of_wind", "u100", "m s**-1"),
        CdsVariable("100m_v_component_of_wind", "v100", "m s**-1"),
        CdsVariable("10m_wind_gust_since_previous_post_processing", "fg10", "m s**-1"),
        CdsVariable("surface_pressure", "sp", "Pa"),
        _TEMPERATURE,
    ),
)
PRESSURE = VariableSet(
    "pressure",
    0.25,
    (
        CdsVariable("mean_sea_level_pressure", "msl", "Pa"),
        CdsVariable("sea_surface_temperature", "sst", "K"),
        _TEMPERATURE,
    ),
)
WAVES = VariableSet(
    "waves",
    0.5,
    (
        CdsVariable("significant_height_of_combined_wind_waves_and_swell", "swh", "m"),
        CdsVariable("mean_wave_direction", "mwd", "Degree true"),
        CdsVariable("mean_wave_period", "mwp", "s"),
        CdsVariable("peak_wave_period", "pp1d", "s"),
        CdsVariable("significant_height_of_wind_waves", "shww", "m"),
        CdsVariable("mean_direction_of_wind_waves", "mdww", "degrees"),
        CdsVariable("mean_period_of_wind_waves", "mpww", "s"),
        CdsVariable("significant_height_of_total_swell", "shts", "m"),
        CdsVariable("mean_direction_of_total_swell", "mdts", "degrees"),
        CdsVariable("mean_period_of_total_swell", "mpts", "s"),
    ),
)


class RequestBounds(NamedTuple):
    """The outermost nodes, in degrees and in the order of a request. Over the antimeridian, east is above 180."""

    north: float
    west: float
    south: float
    east: float

    @classmethod
    def around(cls, west: float, south: float, east: float, north: float, spacing: float) -> Self:
        """Enclose an area with a node to spare, on ERA5's own nodes, since the CDS interpolates to any others."""

        def node_below(degrees: float) -> float:
            return (math.floor(degrees / spacing + 1e-6) - 1) * spacing

        def node_above(degrees: float) -> float:
            return (math.ceil(degrees / spacing - 1e-6) + 1) * spacing

        west, east = node_below(west), node_above(east)
        width = east - west
        if width >= 360 - spacing:
            west, width = -180.0, 360 - spacing
        west = (west + 180) % 360 - 180
        if west + width > 360:
            west -= 360
        return cls(min(node_above(north), 90.0), west, max(node_below(south), -90.0), west + width)

    def shape(self, spacing: float) -> tuple[int, int]:
        return round((self.north - self.south) / spacing) + 1, round((self.east - self.west) / spacing) + 1

    def holds(self, other: Self, spacing: float) -> bool:
        """Say whether all the nodes of `other` lie within these bounds."""
        width = self.east - self.west
        reach = (other.west - self.west) % 360 + other.east - other.west
        return self.south <= other.south and other.north <= self.north and (reach <= width or width >= 360 - spacing)


def is_preliminary(day: date) -> bool:
    """Say whether ERA5 may still replace this day's values."""
    return _today() <= month_end(day) + _PRELIMINARY_FOR


@dataclass(frozen=True)
class DayRange:
    """The days of one request: whole months of one year, or days of one month."""

    first: date
    last: date
    is_preliminary: bool = False  # it was asked for when ERA5 might still replace it

    @property
    def days(self) -> list[date]:
        return days_between(self.first, self.last)

    @property
    def name(self) -> str:
        return f"{self.first}_{self.last}{'_preliminary' if self.is_preliminary else ''}"

    def __str__(self) -> str:
        return f"{self.first} to {self.last}"


@dataclass(frozen=True, kw_only=True)
class Order:
    """What a build wants of the CDS for one record."""

    role: str
    folder: Location  # of all downloads of this selection
    selection: VariableSet
    area: RequestBounds
    days: list[date]

    def bytes_of(self, day_count: int) -> int:
        nodes = math.prod(self.area.shape(self.selection.spacing))
        return _BYTES_A_VALUE * nodes * len(self.selection.variables) * 24 * day_count

    def cut(self, wanted: Set[date], days_a_request: int) -> list[DayRange]:
        """Cut the `wanted` days into requests, always on the same days, so that a rerun finds its earlier jobs."""
        months_a_request = days_a_request // LONGEST_MONTH
        broken_months = {month_end(day) for day in self.days if day not in wanted}

        def block(day: date) -> tuple[int, ...]:
            if months_a_request and month_end(day) not in broken_months and not is_preliminary(day):
                return day.year, (day.month - 1) // months_a_request
            return day.year, day.month, (day.day - 1) // days_a_request

        parts = []
        for (is_wanted, _), run in groupby(self.days, key=lambda day: (day in wanted, block(day))):
            days = list(run)
            if is_wanted:
                parts.append(DayRange(days[0], days[-1], is_preliminary(days[-1])))
        return parts

    def request(self, part: DayRange) -> dict[str, Any]:
        """Make the CDS request for some days."""
        return {
            "product_type": ["reanalysis"],
            "variable": [variable.in_requests for variable in self.selection.variables],
            "year": [str(part.first.year)],
            "month": sorted({f"{day.month:02}" for day in part.days}),
            "day": sorted({f"{day.day:02}" for day in part.days}),
            "time": [f"{hour:02}:00" for hour in range(24)],
            "area": list(self.area),
            "data_format": "netcdf",
            "download_format": "unarchived",
        }


def days_between(first: date, last: date) -> list[date]:
    return [first + timedelta(days=count) for count in range((last - first).days + 1)]


def month_end(day: date) -> date:
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def last_day() -> date:
    """Return the end of the last month that is published whole."""
    return (_today() - _DELAY).replace(day=1) - timedelta(days=1)


def _today() -> date:
    return datetime.fromtimestamp(timeaxis.now(), UTC).date()


@dataclass(frozen=True)
class _File:
    key: str
    area: RequestBounds
    part: DayRange

    @property
    def is_outdated(self) -> bool:
        return self.part.is_preliminary and not is_preliminary(self.part.last)


class DownloadCache:
    """The downloads and the jobs in an order's folder, as they were when this object was made.

    A file's name says what it holds, so there is no index: `<north>_<west>_<south>_<east>/<first day>_<last
    day>[_preliminary].nc` or `.zip`, with `_jobs/` beside them.
    """

    def __init__(self, order: Order) -> None:
        self.order = order
        self._area_name = "_".join(f"{degrees:g}" for degrees in order.area)
        listing = order.folder.listing()
        self.bytes = sum(int(info["size"]) for info in listing.values())
        self._files = [file for key in listing if (file := _parsed(key))]

    def files(self) -> list[Location]:
        """List the files that the order is read from."""
        return [self.order.folder / key for key in sorted({file.key for file in self._file_of_each_day().values()})]

    def missing_days(self) -> set[date]:
        return set(self.order.days) - self._file_of_each_day().keys()

    def _file_of_each_day(self) -> dict[date, _File]:
        """Choose each day's file of the smallest area that will do, so that a larger download changes no inputs."""
        area, spacing = self.order.area, self.order.selection.spacing
        usable = [file for file in self._files if file.area.holds(area, spacing) and not file.is_outdated]
        usable.sort(key=lambda file: (math.prod(file.area.shape(spacing)), file.key), reverse=True)
        by_day = {day: file for file in usable for day in file.part.days}
        return {day: by_day[day] for day in self.order.days if day in by_day}

    def put(self, part: DayRange, answer: Path) -> None:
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

    def job(self, part: DayRange) -> str | None:
        """Return the id of the job that an earlier run left in the queue, if there is one."""
        try:
            job = (self.order.folder / self._job_key(part)).read().decode(errors="replace")
        except FileNotFoundError:
            return None
        return job if _JOB_ID.fullmatch(job) else None

    def remember_job(self, part: DayRange, job: str) -> None:
        (self.order.folder / self._job_key(part)).replace(job.encode())

    def forget_job(self, part: DayRange) -> None:
        self.order.folder.delete([self._job_key(part)])

    def _job_key(self, part: DayRange) -> str:
        return f"{self._area_name}/_jobs/{part.name}"


def _parsed(key: str) -> _File | None:
    match = _KEY.fullmatch(key)
    if match is None:
        return None
    *corners, first, last, preliminary = match.groups()
    part = DayRange(date.fromisoformat(first), date.fromisoformat(last), is_preliminary=bool(preliminary))
    return _File(key, RequestBounds(*map(float, corners)), part)


def is_outline(location: Location) -> bool:
    return location.url.startswith(_FOLDER)


def outline(order: Order) -> Location:
    """Make a store in memory with the nodes, steps and variables of an order, and no values.

    A plan that is made from it shows a build's faults and its cost before hours are spent in the queue.
    """
    area, spacing, first, last = order.area, order.selection.spacing, order.days[0], order.days[-1]
    rows, columns = area.shape(spacing)
    steps = 24 * len(order.days)
    coordinates: dict[str, tuple[Array, str]] = {
        "valid_time": (np.arange(steps), f"hours since {first}"),
        "latitude": (area.north - spacing * np.arange(rows), "degrees_north"),
        "longitude": (area.west + spacing * np.arange(columns), "degrees_east"),
    }
    files: dict[str, Any] = {}
    group = zarr.create_group(MemoryStore(files))
    for name, (values, units) in coordinates.items():
        group.create_array(name, data=values, dimension_names=[name], attributes={"units": units}, fill_value=-999)
    for variable in order.selection.variables:
        group.create_array(
            variable.in_files,
            shape=(steps, rows, columns),
            chunks=(24 * LONGEST_MONTH, min(rows, 32), min(columns, 32)),
            dtype="float32",
            fill_value=np.nan,
            dimension_names=list(coordinates),
            attributes={"units": variable.units},
        )
    name = "_".join(map(str, [order.selection.name, *area, first, last]))
    store = Location(f"{_FOLDER}{name}.zarr")
    store.write_many({key: buffer.to_bytes() for key, buffer in files.items()})
    return store
