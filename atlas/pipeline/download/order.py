"""What a build wants of the CDS, and the requests that ask for it."""

import calendar
import math
from collections.abc import Set
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from itertools import groupby
from typing import Any, NamedTuple, Self

from windatlas.core import timeaxis
from windatlas.storage.location import Location

FIRST_DAY = date(1940, 1, 1)
LONGEST_MONTH = 31
_DELAY = timedelta(days=7)  # ERA5 is published about five days behind
_PRELIMINARY_FOR = timedelta(days=92)  # it replaces a month's preliminary data within three months of its end
_BYTES_A_VALUE = 2  # the CDS compresses float32 values that have 16 significant bits


class Variable(NamedTuple):
    in_requests: str
    in_files: str
    units: str


@dataclass(frozen=True)
class Selection:
    """Variables that are always asked for together, so that no other setting calls for a new download."""

    name: str
    spacing: float  # of the nodes, in degrees
    variables: tuple[Variable, ...]


_TEMPERATURE = Variable("2m_temperature", "t2m", "K")
WIND = Selection(
    "wind",
    0.25,
    (
        Variable("10m_u_component_of_wind", "u10", "m s**-1"),
        Variable("10m_v_component_of_wind", "v10", "m s**-1"),
        Variable("100m_u_component_of_wind", "u100", "m s**-1"),
        Variable("100m_v_component_of_wind", "v100", "m s**-1"),
        Variable("10m_wind_gust_since_previous_post_processing", "fg10", "m s**-1"),
        Variable("surface_pressure", "sp", "Pa"),
        _TEMPERATURE,
    ),
)
PRESSURE = Selection(
    "pressure",
    0.25,
    (Variable("mean_sea_level_pressure", "msl", "Pa"), Variable("sea_surface_temperature", "sst", "K"), _TEMPERATURE),
)
WAVES = Selection(
    "waves",
    0.5,
    (
        Variable("significant_height_of_combined_wind_waves_and_swell", "swh", "m"),
        Variable("mean_wave_direction", "mwd", "Degree true"),
        Variable("mean_wave_period", "mwp", "s"),
        Variable("peak_wave_period", "pp1d", "s"),
        Variable("significant_height_of_wind_waves", "shww", "m"),
        Variable("mean_direction_of_wind_waves", "mdww", "degrees"),
        Variable("mean_period_of_wind_waves", "mpww", "s"),
        Variable("significant_height_of_total_swell", "shts", "m"),
        Variable("mean_direction_of_total_swell", "mdts", "degrees"),
        Variable("mean_period_of_total_swell", "mpts", "s"),
    ),
)


class Area(NamedTuple):
    """The outermost nodes, in degrees and in the order of a request. Over the antimeridian, east is above 180."""

    north: float
    west: float
    south: float
    east: float

    @classmethod
    def around(cls, west: float, south: float, east: float, north: float, spacing: float) -> Self:
        """With a node to spare, and on ERA5's own nodes: the CDS interpolates to an area that is off them."""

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
        width = self.east - self.west
        reach = (other.west - self.west) % 360 + other.east - other.west
        return self.south <= other.south and other.north <= self.north and (reach <= width or width >= 360 - spacing)


@dataclass(frozen=True)
class Part:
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
    role: str
    folder: Location  # of all downloads of this selection
    selection: Selection
    area: Area
    days: list[date]

    def bytes_of(self, day_count: int) -> int:
        nodes = math.prod(self.area.shape(self.selection.spacing))
        return _BYTES_A_VALUE * nodes * len(self.selection.variables) * 24 * day_count

    def cut(self, wanted: Set[date], days_a_request: int) -> list[Part]:
        """The cuts fall on the same days whatever is wanted, so that a rerun comes to the requests of its jobs."""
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
                parts.append(Part(days[0], days[-1], is_preliminary(days[-1])))
        return parts

    def request(self, part: Part) -> dict[str, Any]:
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


def is_preliminary(day: date) -> bool:
    return _today() <= month_end(day) + _PRELIMINARY_FOR


def last_day() -> date:
    """The end of the last month that is published whole."""
    return (_today() - _DELAY).replace(day=1) - timedelta(days=1)


def _today() -> date:
    return datetime.fromtimestamp(timeaxis.now(), UTC).date()
