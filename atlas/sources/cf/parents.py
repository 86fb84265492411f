"""What an atlas passes on to another that is built from its series: its history, calibration and extrapolation."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from windatlas.core.errors import InputError
from windatlas.science.profile import bracket, heights_outside
from windatlas.sources.formats.contents import Contents

PARENTS_ATTRIBUTE = "parent_atlases"  # of an atlas or a cached year, as JSON
# Words of the history that stored atlases are recognised by, and that therefore must stay as they are.
NOT_CALIBRATED, FROM_PRESSURE = "not calibrated", "derived from sea-level pressure"
_MARKS = ("name", "history", "software_version", "build_id")  # the attributes of every atlas and of its exports
_HISTORY_LOST = "That atlas was itself built from an atlas, and does not say how that one was made."


@dataclass(frozen=True, kw_only=True)
class ParentAtlas:
    """An atlas whose series is read as a record. All that is said of it covers its own parents too."""

    name: str
    edition: str  # changes whenever it is built again
    history: str
    may_be_calibrated: bool
    is_from_pressure: bool
    heights: tuple[float, ...]
    extrapolated_heights: tuple[float, ...]
    mean_window: tuple[int, int] | None

    def rests_on_extrapolation(self, height: float) -> bool:
        """Tell whether its wind at a height is made from any of its extrapolated heights."""
        return bool(self.extrapolated_heights) and _rests_on(self.extrapolated_heights, self.heights, height)


Parents = dict[str, tuple[ParentAtlas, ...]]  # by role


def parents_attribute(parents: Parents) -> dict[str, str]:
    """Make the attribute that records the parents, or none if there are none."""
    document = {role: [asdict(parent) for parent in of_role] for role, of_role in parents.items() if of_role}
    return {PARENTS_ATTRIBUTE: json.dumps(document)} if document else {}


def stored_parents(attributes: Mapping[str, Any]) -> Parents:
    """Read the parents from the attributes of an atlas."""
    if PARENTS_ATTRIBUTE not in attributes:
        return {}
    return TypeAdapter(Parents).validate_json(attributes[PARENTS_ATTRIBUTE])


def inherits_calibration(parents: Parents) -> bool:
    """Tell whether an atlas rests on a calibration of a parent. A series does not hold the error of that."""
    return any(parent.may_be_calibrated for of_role in parents.values() for parent in of_role)


def describe_parents(parents: Parents) -> list[str]:
    """Give each parent's name and history, in sentences."""
    return [
        f'The {role} is the atlas "{parent.name}": {parent.history}'
        for role, of_role in parents.items()
        for parent in of_role
    ]


def inherited_extrapolation(
    parents: Iterable[ParentAtlas], levels: Sequence[float], heights: Sequence[float]
) -> tuple[float, ...]:
    """Select the `heights` that are made from any of a record's `levels` that a parent has extrapolated."""
    marked = [level for parent in parents for level in levels if parent.rests_on_extrapolation(level)]
    return tuple(height for height in heights if marked and _rests_on(marked, levels, height))


def _rests_on(marked: Sequence[float], levels: Sequence[float], height: float) -> bool:
    used = np.array(levels)[bracket(np.array(levels), height)]
    return bool(np.isclose(used[:, None], marked, atol=1e-3).any())


def find_parents(contents: Contents, origin: str) -> tuple[ParentAtlas, ...]:
    """Find the atlas that a file is the series of, be it exported or cached. Any other file has none."""
    attributes = contents.attributes
    try:
        if "extract_format" in attributes:
            return stored_parents(attributes).get("source", ())
        return (_as_parent(contents),) if all(contents.text(key) for key in _MARKS) else ()
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"{origin} has the attributes of an atlas, but they are damaged ({type(error).__name__}), so it is not "
            "known how its wind was made. Copy or build that atlas again."
        ) from error


def _as_parent(contents: Contents) -> ParentAtlas:
    attributes = contents.attributes
    # An exported series has no settings or inputs, so the history is what tells of the method.
    history = contents.text("history")
    own_method = re.search(r"Wind every .*?\.(?= |$)", history)
    is_calibrated = own_method is None or not own_method[0].endswith(NOT_CALIBRATED + ".")
    settings, inputs = (json.loads(contents.text(key) or "{}") for key in ("settings", "inputs"))
    has_parents = any(_is_series(inputs.get(role)) for role in ("source", "reference"))
    has_lost_history = has_parents and PARENTS_ATTRIBUTE not in attributes
    stored = contents.variables.get("height")
    heights = _numbers(settings.get("heights") or (stored.values() if stored else ()))
    if "extrapolated_heights" in attributes:
        extrapolated = _numbers(attributes["extrapolated_heights"])
    else:
        extrapolated = _beyond_recorded_levels(settings, inputs, heights)
    window = _numbers(contents.attribute("time_mean_window_seconds"))
    return ParentAtlas(
        name=contents.text("name"),
        edition=f"{contents.text('build_id')} {contents.text('date_created')}",
        history=history + (f" {_HISTORY_LOST}" if has_lost_history else ""),
        may_be_calibrated=is_calibrated or has_lost_history,
        is_from_pressure=FROM_PRESSURE in history.partition(" The reference is ")[0],
        heights=heights,
        extrapolated_heights=extrapolated,
        mean_window=(int(window[0]), int(window[1])) if window else None,
    )


def _numbers(value: Any) -> tuple[float, ...]:
    """Read a list of numbers, of which NetCDF stores one as a scalar, and none as an empty text."""
    return () if value is None or isinstance(value, str | bytes) else tuple(np.ravel(value).astype(float).tolist())


def _is_series(record: Mapping[str, Any] | None) -> bool:
    """Tell whether a recorded input was an atlas's series, of which the first releases noted only the files."""
    if not record or not set(record["variables"]) <= {"wind_speed", "wind_direction"}:
        return False
    return any(file["url"].rstrip("/").endswith("/series.zarr") for file in record["files"])


def _beyond_recorded_levels(
    settings: Mapping[str, Any], inputs: Mapping[str, Any], heights: tuple[float, ...]
) -> tuple[float, ...]:
    """Find the extrapolated heights of an atlas that is too old to list them."""
    source_levels, reference_levels = (inputs.get(role, {}).get("levels") for role in ("source", "reference"))
    of_source = heights_outside(source_levels, heights) if source_levels else ()
    kind = settings.get("reference", {}).get("kind", "wind")
    if not reference_levels or kind == "measurements":
        return of_source
    return heights_outside(reference_levels, of_source if kind == "map" else heights)
