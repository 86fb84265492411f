"""What a user can say about a table of measurements that the table does not say itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from windatlas.core.errors import InputError
from windatlas.core.units import conversion

Stamp = Literal["start", "middle", "end", "instant"]
MAX_HEIGHT = 5000  # m
MAX_VALUES = 150_000_000  # in one site's record


@dataclass(frozen=True)
class TableOptions:
    """What a table of measurements does not say itself. Whatever is None is left to the table.

    Parameters
    ----------
    time_zone : str, optional
        The zone of the logger's clock, such as ``"UTC"``, ``"UTC+1"`` or ``"Europe/Amsterdam"``. Times that carry their
        own offset or zone keep it.
    day_first : bool, optional
        Whether 01/02/2024 is the first of February.
    stamp : {"start", "middle", "end", "instant"}, optional
        The part of its averaging interval that a time stamp marks. The default is what the table states, or else the
        start.
    height : float, optional
        The height in m of a speed whose heading gives none.
    units : str, optional
        The units of speeds whose headings give none, such as ``"kt"`` or ``"km/h"``. The default is m/s.
    mapping : str, optional
        The path or URL of a TOML file that describes the columns.
    metadata : str, optional
        The path or URL of the site's metadata in the JSON of IEA Wind Task 43.
    exclude : str, optional
        The path or URL of a table of periods to leave out, with the columns Sensor, Start and Stop.
    storage_options : dict, optional
        The options of fsspec for files in a bucket. They are never stored or printed.

    Examples
    --------
    >>> windatlas.survey("mast.csv", table=windatlas.TableOptions(time_zone="UTC+1", stamp="end"))
    """

    time_zone: str | None = None
    day_first: bool | None = None
    stamp: Stamp | None = None
    height: float | None = None
    units: str | None = None
    mapping: str | None = None
    metadata: str | None = None
    exclude: str | None = None
    storage_options: Mapping[str, Any] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.stamp not in (None, *get_args(Stamp)):
            raise InputError(f"The stamp {self.stamp!r} is not known. Use one of {', '.join(get_args(Stamp))}.")
        if self.height is not None and not 0 < self.height <= MAX_HEIGHT:
            raise InputError(
                f"The height of {self.height:g} m cannot be used. Give metres above the surface, up to {MAX_HEIGHT}."
            )
        if self.units is not None and not conversion(self.units, "speed"):
            raise InputError(f"The units {self.units!r} are not known units of speed. Use m/s, kt, km/h or mph.")
