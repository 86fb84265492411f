"""What a layer's declaration holds."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from windatlas.core.arrays import Array
from windatlas.layers.scope import Scope

SPEED = "m s-1"


@dataclass(frozen=True, eq=False)
class Dimension:
    """An axis of a layer besides the grid's, with its coordinate's values and CF attributes."""

    name: str
    values: Callable[[Scope], Array]
    attributes: Mapping[str, str]
    cautions: Callable[[Scope], Sequence[str]] = lambda _: ()  # for the `comment` of every layer that has it


@dataclass(frozen=True)
class Need:
    """`lack` says why a layer is left out; None where that is no news, as the settings did not ask for it."""

    description: str
    is_met: Callable[[Scope], object]
    lack: Callable[[Scope], str] | None = None


class Sum(ABC):
    """Something to add up over time that `Climate` lacks. One is made for each tile and height."""

    @abstractmethod
    def __init__(self, cell_count: int, scope: Scope) -> None: ...

    @abstractmethod
    def add(self, cells: slice, steps: range, speed: Array, direction: Array) -> None:
        """Take the calibrated wind (cell, step) in m/s and degrees, with NaN for gaps. Each cell's comes in order."""


Subject = Literal["climate", "calibration", "spectrum", "heights", "coast", "gusts", "waves", "pressure"] | type[Sum]


@dataclass(frozen=True, kw_only=True, eq=False)
class Layer:
    """`compute(subject, scope)` gives (cell, *dimensions). The subject depends on `made_from`:

    climate      the `Climate` of one height
    calibration  what the calibration's `fit` gave for one height
    spectrum     that `Climate`, and the source's `Fluctuations` in the cells; None for steps of 10 minutes or less
    a `Sum`      that sum for one height
    heights      the layers of the four above, by name, as (height, cell, ...); the result has that first axis too
    coast        the cells' `Surroundings`
    gusts        the `Climate` of the gusts
    waves        the `SeaState` of one component; the results for all of them are stacked
    pressure     the `Means` of wind from pressure
    """

    name: str
    title: str
    units: str
    method: str
    compute: Callable[[Any, Scope], Array]
    dimensions: tuple[Dimension, ...] = ()
    needs: tuple[Need, ...] = ()
    parameters: tuple[str, ...] = ()
    made_from: Subject = "climate"
    standard_name: str | None = None
    palette: str = "viridis"
    cog: bool = True
    flags: str = ""  # for a layer of classes, the meanings of 0, 1 and so on
    is_fit: bool = False  # a NaN where there are values is a failed fit, and is counted

    @property
    def is_made_by_height(self) -> bool:
        return self.made_from in ("climate", "calibration", "spectrum") or isinstance(self.made_from, type)

    @property
    def has_height(self) -> bool:
        return self.is_made_by_height or self.made_from == "heights"

    def shape(self, scope: Scope) -> tuple[int, ...]:
        return tuple(len(dimension.values(scope)) for dimension in self.dimensions)

    def attributes(self, scope: Scope) -> dict[str, Any]:
        attributes: dict[str, Any] = {"long_name": self.title, "units": self.units, "method": self.method}
        if self.standard_name:
            attributes["standard_name"] = self.standard_name
        if self.flags:
            attributes["flag_values"] = [float(i) for i in range(len(self.flags.split()))]
            attributes["flag_meanings"] = self.flags
        if self.has_height and scope.extrapolated_heights:
            attributes["extrapolated_heights"] = list(map(float, scope.extrapolated_heights))
        if cautions := [caution for dimension in self.dimensions for caution in dimension.cautions(scope)]:
            attributes["comment"] = " ".join(cautions)
        attributes |= {name: scope.parameters[name] for name in self.parameters}
        return attributes | {"palette": self.palette, "cog": int(self.cog)}


def supported(layers: Iterable[Layer], scope: Scope) -> tuple[list[Layer], list[str]]:
    """The layers that can be made, and one warning, with a line for each reason, if others cannot."""
    kept, left_out = [], dict[str, list[str]]()
    for layer in layers:
        unmet = [need for need in layer.needs if not need.is_met(scope)]
        if not unmet:
            kept.append(layer)
        elif unmet[0].lack and all(need.lack for need in unmet):
            left_out.setdefault(unmet[0].lack(scope), []).append(layer.name)
    lines = [f"  {reason[0].upper()}{reason[1:]}: {', '.join(names)}." for reason, names in left_out.items()]
    lead = "Some layers need more data than the inputs hold, and are left out. The other layers are not affected."
    return kept, ["\n".join([lead, *lines])] if lines else []
