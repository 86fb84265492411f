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
    """None leaves a matter to the file. `mapping`, `metadata` and `exclude` are paths or URLs."""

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
