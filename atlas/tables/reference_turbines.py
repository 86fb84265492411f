"""The reference turbines of NREL's turbine-models, found by the names that people call them."""

import difflib
import math
import re
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import NamedTuple

import yaml

from windatlas.core.errors import InputError


@cache
def reference_files() -> dict[str, Path]:
    """Each turbine's power curve, by its full name."""
    # Importing the package would load matplotlib. Its normalised curves have no rated power, so give no energy.
    folder = Path(str(distribution("turbine-models").locate_file("turbine_models/data")))
    return {file.stem: file for file in sorted(folder.glob("*/*.csv")) if "normalized" not in file.stem.lower()}


class Specification(NamedTuple):
    """NaN for what is not stated."""

    use: str  # "offshore", "onshore" or "distributed"
    rated_power_kw: float
    rotor_diameter_m: float
    hub_height_m: float  # of the tallest tower


def specification_of(full_name: str) -> Specification:
    curve = reference_files()[full_name]
    file = curve.parents[2] / "specs" / curve.parent.name / f"{full_name}.yaml"
    stated = yaml.safe_load(file.read_text(encoding="utf-8")) if file.exists() else {}

    def largest(key: str) -> float:
        values = stated[key] if isinstance(stated.get(key), list) else [stated.get(key)]
        return float(max((value for value in values if isinstance(value, int | float) and value), default=math.nan))

    return Specification(curve.parent.name.lower(), *map(largest, ("rated_power", "rotor_diameter", "hub_height")))


def reference_diameter(full_name: str) -> float | None:
    """The rotor's, in m; None for a name that is no reference turbine's."""
    if full_name not in reference_files():
        return None
    diameter = specification_of(full_name).rotor_diameter_m
    return None if math.isnan(diameter) else diameter


def reference_names(name: str) -> list[str]:
    """The full names that `name` may stand for."""
    files, key = reference_files(), _key(name)
    return [known for known in files if key == _key(known)] or [known for known in files if key in _spellings(known)]


def find_reference_file(name: str) -> Path:
    files, key, matches = reference_files(), _key(name), reference_names(name)
    if len(matches) == 1:
        return files[matches[0]]

    def likeness(known: str) -> float:
        without_study = re.sub(r"^20\d\d[^_]*_", "", known)
        spellings = _spellings(known) | _spellings(without_study)
        return max(difflib.SequenceMatcher(None, key[:100], spelling).ratio() for spelling in spellings)

    nearest = matches or sorted(files, key=likeness, reverse=True)[:3]
    raise InputError(
        f"{name!r} names {'several reference turbines' if matches else 'no reference turbine'}. Did you mean "
        f"{' or '.join(nearest)}? `windatlas turbines` lists them all. A power curve's file must end in "
        ".csv, .txt, .xlsx, .wtg, .pow or .yaml."
    )


def _key(name: str) -> str:
    """Without case and punctuation, but 1.5 MW stays apart from 15 MW."""
    name = re.sub(r"(?<=\d)[.,](?=\d)", "p", name.lower())
    return re.sub(r"[^a-z0-9]|(?<=\d)p0(?=\s*mw)", "", name)


def _spellings(full_name: str) -> set[str]:
    """The keys that stand for a turbine: IEA_Reference_15MW_240 is also IEA 15MW 240 and IEA 15MW."""
    plain = re.sub(r"_Reference(_v1)?", "", full_name)
    without_rotor = [name.rsplit("_", 1)[0] for name in (full_name, plain)]
    spellings = [full_name, plain, *without_rotor]
    model = re.sub(r"_[\d.]+[kM]W.*", "", plain)
    if re.search(r"\d", model):  # VestasV82 is a model, but IEA is not
        spellings.append(model)
    return set(map(_key, spellings))
