"""Power curves and rotors: reference turbines by name, tables, and the files of wind programs.

The reference turbines are those of NREL's turbine-models, found by the names that people call them.
"""

import difflib
import math
import os
import re
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import yaml

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.core.objects import is_path, object_label, wrong_type_error
from windatlas.core.textfiles import explain_wrong_file_type
from windatlas.core.units import conversion, split_units
from windatlas.science.energy import PowerCurve
from windatlas.settings.loading import is_curve_file
from windatlas.storage.location import Location
from windatlas.tables.parsing.cells import to_number
from windatlas.tables.parsing.files import TABLE_SUFFIXES, as_text, read_bytes, stem
from windatlas.tables.parsing.frames import frame_table
from windatlas.tables.parsing.table import TextTable, parse_table
from windatlas.tables.turbine_files import FORMATS, CurvePoints, fits_rotor, pow_points, wtg_points, yaml_points

_HIGHEST_SPECIFIC_POWER = 1.0  # kW for each m2 of rotor, which no reference turbine reaches

_MAX_BYTES = 20_000_000
_MAX_RATED_KW = 50_000
_USUAL_CUT_OUT = 20  # m/s
_SPEED = re.compile(r"speed|veloc|geschw|snelheid|vitesse|^(wind|ws|v|u|v_?hub|v_?wind)$", re.IGNORECASE)
_POWER = re.compile(r"power|output|leistung|vermogen|puissance|^(p|p_?el|value|[km]?w)$", re.IGNORECASE)
_NOT_POWER = re.compile(r"coef|\bcp\b|density|sound|reactive|aero|mech|uncert", re.IGNORECASE)
_DIAMETER = re.compile(r"rotor[\s_]?diameter(?:[\s_]?[\[(]?m[\])]?)?[\s\"',;:=]+(\d+(?:[.,]\d+)?)", re.IGNORECASE)


@dataclass(frozen=True)
class Turbine:
    """A power curve, with the rotor's diameter in m if that is stated."""

    curve: PowerCurve
    rotor_diameter: float | None = None


class Specification(NamedTuple):
    """The main figures of a reference turbine, with NaN for those that are not stated."""

    use: str  # "offshore", "onshore" or "distributed"
    rated_power_kw: float
    rotor_diameter_m: float
    hub_height_m: float  # of the tallest tower


def load_turbine(given: object) -> Turbine:
    """Load a turbine's power curve and, if it is stated, its rotor's diameter.

    Parameters
    ----------
    given
        The name of a reference turbine, the path or URL of a file, or a pandas DataFrame or Series with the headings
        that a file would have. The wind speed may be its index.

    Returns
    -------
    Turbine
        Its curve, in m/s and kW, is named after the reference turbine or the file, or by the `name` in a pandas
        object's `attrs`.
    """
    if isinstance(given, Turbine | PowerCurve):
        return given if isinstance(given, Turbine) else Turbine(given)
    is_reference = is_path(given) and not is_curve_file(os.fspath(given))
    if is_path(given):
        location = Location.of(find_reference_file(os.fspath(given)) if is_reference else given)
        name, origin = stem(location), os.fspath(given) if is_reference else str(location)
        speeds, power, diameter = _read_points(location, origin)
    elif isinstance(given, pd.DataFrame | pd.Series):
        name, origin = str(given.attrs.get("name", "turbine")), object_label(given)
        speeds, power, diameter = _frame_points(given, origin)
    else:
        accepted = "the name of a reference turbine, a path or URL, or a pandas DataFrame or Series"
        raise wrong_type_error(given, "a power curve", accepted)
    speeds, power = _in_order(speeds, power, origin)
    _check_shape(speeds, power, origin)
    cut_out = speeds[power > 0.01 * power.max()][-1]
    if cut_out < _USUAL_CUT_OUT - 0.01:
        warn(f"The power curve {name} ends at {cut_out:g} m/s, and stronger wind counts as no power.")
    # Some curves give what the turbine uses in a calm as negative; that is a loss, and this energy is gross.
    curve = PowerCurve(name, tuple(speeds.tolist()), tuple(np.maximum(power, 0).tolist()))
    if is_reference:
        return Turbine(curve, reference_diameter(name))
    # A diameter that cannot go with the power is a placeholder, or not in metres.
    return Turbine(curve, diameter if fits_rotor(curve.rated_power, diameter) else None)


def load_power_curve(name_or_path: str) -> PowerCurve:
    return load_turbine(name_or_path).curve


def _frame_points(given: pd.DataFrame | pd.Series, origin: str) -> CurvePoints:
    table = frame_table(given, origin)
    if not table.names[0] and not any(map(_is_speed, table.names)):  # an index without a name
        table = replace(table, names=["wind speed", *table.names[1:]])
    return CurvePoints(*_table_points(table, *_find_columns(table)), to_number(given.attrs.get("rotor_diameter")))


def _read_points(location: Location, origin: str) -> CurvePoints:
    data = read_bytes(location, _MAX_BYTES)
    with explain_wrong_file_type(origin, data, "a power curve"):
        return _parse_points(data, location.name.lower().removesuffix(".gz"), origin)


def _parse_points(data: bytes, name: str, origin: str) -> CurvePoints:
    """Parse a power curve in any format. A table is read as one, whatever the suffix of the file's `name`."""
    try:
        text = as_text(data, origin)
    except InputError as error:
        raise InputError(f"{error} {FORMATS}") from error
    if text.lstrip().startswith("<"):
        return wtg_points(text, origin)
    if "power_thrust_table" in text or name.endswith((".yaml", ".yml")):
        return yaml_points(text, origin)
    try:
        table = parse_table(text, origin)
        columns = _find_columns(table)
    except InputError as error:
        if name.endswith(".pow"):
            return pow_points(text, origin)
        if TABLE_SUFFIXES.search(name):
            raise
        raise InputError(f"{origin} is in a format that is not read. {FORMATS}") from error
    stated = _DIAMETER.search(text)  # in a note above or below the table
    return CurvePoints(
        *_table_points(table, *columns), to_number(stated[1], decimal=table.decimal) if stated else np.nan
    )


def _is_speed(label: str) -> bool:
    name, _ = split_units(label)
    return bool(_SPEED.search(name)) and "rotor" not in name.lower()


def _find_columns(table: TextTable) -> tuple[int, int]:
    """Find the columns of speed and power. Of several powers, that for the standard air density is taken."""
    labels = [split_units(name) for name in table.names]
    speeds = [column for column, label in enumerate(table.names) if _is_speed(label)]
    powers = [
        column
        for column, (name, units) in enumerate(labels)
        if (_POWER.search(name) or conversion(units or "", "power")) and not _NOT_POWER.search(name)
    ]
    if len(powers) > 1:
        powers = [column for column in powers if re.search(r"1[.,]225", table.names[column])] or powers
    if not speeds or len(powers) != 1:
        raise InputError(
            f"{table.origin} needs one column of wind speed and one of power, headed as in "
            f"'Wind speed [m/s],Power [kW]'. Its columns are {table.listing()}."
        )
    return speeds[0], powers[0]


def _converted(table: TextTable, column: int, kind: str, example: str) -> Array:
    """Read a column in m/s or kW. Its units stand in its heading or below it, and only a speed may go without."""
    name, units = split_units(table.names[column])
    if not units and table.subheads[column]:
        units = table.subheads[column][0]
    factors = conversion(units or ("m/s" if kind == "speed" else name.split()[-1]), kind)
    if not factors:
        raise InputError(f"The units of {table.names[column]!r} in {table.origin} are not known. Head it {example}.")
    return table.numbers(column) * factors[0]


def _table_points(table: TextTable, speed_column: int, power_column: int) -> tuple[Array, Array]:
    """Read a table's speeds in m/s and its powers in kW."""
    speed = _converted(table, speed_column, "speed", example="'Wind speed [m/s]'")
    power = _converted(table, power_column, "power", example="'Power [kW]', 'Power [W]' or 'Power [MW]'")
    table.refuse_malformed()
    known = np.flatnonzero(~np.isnan(speed))
    # Below the last point there may be notes, such as the rated power.
    if known.size and (np.isnan(speed) & ~np.isnan(power))[: known[-1]].any():
        raise InputError(f"{table.origin} has a power whose wind speed is not a number. Correct that row.")
    return speed[known], power[known]


def _in_order(speeds: Array, power: Array, origin: str) -> tuple[Array, Array]:
    """Sort the points by speed, and leave one power for each."""
    gaps = ~np.isfinite(speeds + power)
    if gaps.any():
        raise InputError(
            f"{origin} has no number for the power at {speeds[gaps][0]:g} m/s. Fill it in or drop the row."
        )
    speeds, power = np.unique(np.column_stack([speeds, power]), axis=0).T
    for index in np.flatnonzero(np.diff(speeds) == 0):
        if power[index] != 0 or speeds[index] == 0:
            raise InputError(f"{origin} gives two powers at {speeds[index]:g} m/s. Keep one curve in the file.")
        # A step from or to zero at cut-in or cut-out: the zero belongs just outside it.
        speeds[index] += 1e-6 if power[:index].any() else -1e-6
    order = np.argsort(speeds)
    return speeds[order], power[order]


def _check_shape(speeds: Array, power: Array, origin: str) -> None:
    """Refuse what wrong units, a wrong decimal mark or a slip of the hand make of a curve."""
    if speeds.size < 3 or speeds[0] < 0 or speeds[-1] > 100 or power.max() <= 0 or power.min() < -0.1 * power.max():
        raise InputError(
            f"{origin} is not a power curve, which needs three points or more, at 0 to 100 m/s, with power above zero."
        )
    if power.max() > _MAX_RATED_KW:
        raise InputError(f"{origin} peaks at {power.max() / 1000:,.0f} MW, which no turbine does. Check its units.")
    peak = power.argmax()
    falls = np.flatnonzero(np.diff(power[: peak + 1]) < -0.3 * power.max())
    if falls.size or speeds[peak] < 5:
        speed = speeds[falls[0] if falls.size else peak]
        raise InputError(f"The power in {origin} collapses above {speed:g} m/s. Check that row, and the decimal marks.")


@cache
def reference_files() -> dict[str, Path]:
    """Find the file of each reference turbine's power curve, by its full name."""
    # Importing the package would load matplotlib. Its normalised curves have no rated power, so give no energy.
    folder = Path(str(distribution("turbine-models").locate_file("turbine_models/data")))
    return {file.stem: file for file in sorted(folder.glob("*/*.csv")) if "normalized" not in file.stem.lower()}


@cache
def specification_of(full_name: str) -> Specification:
    curve = reference_files()[full_name]
    file = curve.parents[2] / "specs" / curve.parent.name / f"{full_name}.yaml"
    stated = yaml.safe_load(file.read_text(encoding="utf-8")) if file.exists() else {}

    def largest(key: str) -> float:
        values = stated[key] if isinstance(stated.get(key), list) else [stated.get(key)]
        return float(max((value for value in values if isinstance(value, int | float) and value), default=math.nan))

    return Specification(curve.parent.name.lower(), *map(largest, ("rated_power", "rotor_diameter", "hub_height")))


def reference_diameter(full_name: str) -> float | None:
    """Look up a rotor's diameter in m. A name that is no reference turbine's gives None."""
    if full_name not in reference_files():
        return None
    diameter = specification_of(full_name).rotor_diameter_m
    return None if math.isnan(diameter) else diameter


def reference_names(name: str) -> list[str]:
    """List the full names that `name` may stand for."""
    files, key = reference_files(), _key(name)
    return [known for known in files if key == _key(known)] or [known for known in files if key in _spellings(known)]


def find_reference_file(name: str) -> Path:
    """Find the power curve of the one turbine that `name` stands for, or suggest the nearest names."""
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
    """Drop case and punctuation from a name, but keep 1.5 MW apart from 15 MW."""
    name = re.sub(r"(?<=\d)[.,](?=\d)", "p", name.lower())
    return re.sub(r"[^a-z0-9]|(?<=\d)p0(?=\s*mw)", "", name)


def _spellings(full_name: str) -> set[str]:
    """List the keys that stand for a turbine. IEA_Reference_15MW_240 is also IEA 15MW 240 and IEA 15MW."""
    plain = re.sub(r"_Reference(_v1)?", "", full_name)
    without_rotor = [name.rsplit("_", 1)[0] for name in (full_name, plain)]
    spellings = [full_name, plain, *without_rotor]
    model = re.sub(r"_[\d.]+[kM]W.*", "", plain)
    if re.search(r"\d", model):  # VestasV82 is a model, but IEA is not
        spellings.append(model)
    return set(map(_key, spellings))


def check_rotor(turbine: Turbine | str, hub_height: float) -> str | None:
    """Warn with `rotor_caution`, and return its sentence for a report to repeat."""
    if sentence := rotor_caution(turbine, hub_height):
        warn(sentence)
    return sentence


def rotor_caution(turbine: Turbine | str, hub_height: float) -> str | None:
    """Write a caution if the blades would strike the surface from a hub at this height in m, or return None.

    A name stands for one of an atlas's turbines, whose rotor is known only if it is a reference turbine.
    """
    if isinstance(turbine, str):
        name, diameter = turbine, reference_diameter(turbine)
    else:
        name, diameter = turbine.curve.name, turbine.rotor_diameter
    if diameter is not None:
        rotor = f"has a rotor of {diameter:g} m"
    elif isinstance(turbine, Turbine):
        diameter = _least_diameter(turbine.curve.rated_power)
        rotor = f"needs a rotor of at least {diameter:g} m for its {turbine.curve.rated_power:,.0f} kW"
    else:
        return None
    if hub_height > diameter / 2:
        return None
    return (
        f"{name} {rotor}, whose blades would strike the surface from a hub at {hub_height:g} m, so no real turbine "
        f"gives this energy. Choose a height well above {diameter / 2:g} m, or a smaller turbine."
    )


def _least_diameter(rated_power: float) -> int:
    """Compute the smallest rotor, in whole metres, that could give a rated power in kW."""
    return math.floor(math.sqrt(4 * rated_power / _HIGHEST_SPECIFIC_POWER / math.pi))
