"""The reference turbines of NREL's turbine-models, found by the names that people call them."""

import difflib
import re
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

import yaml

from windatlas.core.errors import InputError


@cache
def reference_files() -> dict[str, Path]:
    """Each turbine's power curve, by its full name."""
    # Importing the package would load matplotlib. Its normalised curves have no rated power, so give no energy.
    folder = Path(str(distribution("turbine-models").locate_file("turbine_models/data")))
    return {file.stem: file for file in sorted(folder.glob("*/*.csv")) if "normalized" not in file.stem.lower()}


def reference_diameter(full_name: str) -> float | None:
    """The rotor's, in m; None for a name that is no reference turbine's."""
    file = reference_files().get(full_name)
    if file is None:
        return None
    specification = file.parents[2] / "specs" / file.parent.name / f"{full_name}.yaml"
    if not specification.exists():
        return None
    diameter = yaml.safe_load(specification.read_text(encoding="utf-8")).get("rotor_diameter")
    return float(diameter) if diameter else None


def find_reference_file(name: str) -> Path:
    files, key = reference_files(), _key(name)
    matches = [known for known in files if key == _key(known)] or [known for known in files if key in _spellings(known)]
    if len(matches) == 1:
        return files[matches[0]]

    def likeness(known: str) -> float:
        without_study = re.sub(r"^20\d\d[^_]*_", "", known)
        spellings = _spellings(known) | _spellings(without_study)
        return max(difflib.SequenceMatcher(None, key[:100], spelling).ratio() for spelling in spellings)

    nearest = matches or sorted(files, key=likeness, reverse=True)[:3]
    raise InputError(
        f"{name!r} names {'several reference turbines' if matches else 'no reference turbine'}. Did you mean "
        f"{' or '.join(nearest)}? A power curve's file must end in .csv, .txt, .xlsx, .wtg, .pow or .yaml."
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
