"""Power curves: reference turbines by name, tables, and WAsP's .wtg."""

import difflib
import re
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.core.units import conversion, split_units
from windatlas.science.density import STANDARD_AIR_DENSITY
from windatlas.science.energy import PowerCurve
from windatlas.settings.curve_names import is_curve_file
from windatlas.storage.location import Location
from windatlas.tables.parsing.cells import to_number
from windatlas.tables.parsing.files import as_text, read_bytes
from windatlas.tables.parsing.reader import SMALL_TABLE_BYTES, Table, parse_table

__all__ = ["is_curve_file", "load_power_curve", "reference_turbines"]

_MAX_RATED_KW = 50_000
_USUAL_CUT_OUT = 20
_SPEED = re.compile(r"speed|veloc|geschw|snelheid|vitesse|^(wind|ws|v|u|v_?hub|v_?wind)$", re.IGNORECASE)
_POWER = re.compile(r"power|output|leistung|vermogen|puissance|^(p|p_?el|value|[km]?w)$", re.IGNORECASE)
_NOT_POWER = re.compile(r"coef|\bcp\b|density|sound|reactive|aero|mech|uncert", re.IGNORECASE)


def load_power_curve(name_or_path: str) -> PowerCurve:
    """The curve is named after the reference turbine, or after the file without its suffixes."""
    named = not is_curve_file(name_or_path)
    location = Location.of(_reference_file(name_or_path) if named else name_or_path)
    origin = name_or_path if named else str(location)
    text = as_text(read_bytes(location, SMALL_TABLE_BYTES), origin)
    is_xml = text.lstrip().startswith("<")
    speeds, power = _wtg_points(text, origin) if is_xml else _table_points(parse_table(text, origin))
    return _checked(Path(location.name.removesuffix(".gz")).stem, speeds, power, origin)


def reference_turbines() -> list[str]:
    return sorted(_reference_files())


@cache
def _reference_files() -> dict[str, Path]:
    # Importing the package would load matplotlib. Its normalised curves have no rated power, so give no energy.
    folder = Path(str(distribution("turbine-models").locate_file("turbine_models/data")))
    return {file.stem: file for file in sorted(folder.glob("*/*.csv")) if "normalized" not in file.stem.lower()}


def _key(name: str) -> str:
    """Without case and punctuation, but 1.5 MW stays apart from 15 MW."""
    name = re.sub(r"(?<=\d)[.,](?=\d)", "p", name.lower())
    return re.sub(r"[^a-z0-9]|(?<=\d)p0(?=\s*mw)", "", name)


def _spellings(name: str) -> set[str]:
    plain = re.sub(r"_Reference(_v1)?", "", name)
    without_rotor = {spelling.rsplit("_", 1)[0] for spelling in (name, plain)}
    model = re.sub(r"_[\d.]+[kM]W.*", "", plain)
    return {_key(spelling) for spelling in (name, plain, *without_rotor, *[model] * bool(re.search(r"\d", model)))}


def _reference_file(name: str) -> Path:
    files, key = _reference_files(), _key(name)
    matches = [known for known in files if key == _key(known)] or [known for known in files if key in _spellings(known)]
    if len(matches) == 1:
        return files[matches[0]]

    def likeness(known: str) -> float:
        spellings = _spellings(known) | _spellings(re.sub(r"^20\d\d[^_]*_", "", known))
        return max(difflib.SequenceMatcher(None, key[:100], spelling).ratio() for spelling in spellings)

    nearest = matches or sorted(files, key=likeness, reverse=True)[:3]
    raise InputError(
        f"{name!r} names {'several reference turbines' if matches else 'no reference turbine'}. Did you mean "
        f"{' or '.join(nearest)}? A power curve's file must end in .csv, .txt, .xlsx or .wtg."
    )


def _table_points(table: Table) -> tuple[Array, Array]:
    labels = [split_units(name) for name in table.names]
    speeds = [column for column, (name, _) in enumerate(labels) if _SPEED.search(name) and "rotor" not in name.lower()]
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

    def converted(column: int, kind: str, default: str, remedy: str) -> Array:
        name, units = labels[column]
        units = units or next(iter(table.subheads[column]), default or name.split()[-1])
        if not (factors := conversion(units, kind)):
            raise InputError(f"The units of {table.names[column]!r} in {table.origin} are not known. {remedy}")
        return table.numbers(column) * factors[0]

    speed = converted(speeds[0], "speed", "m/s", "Head it 'Wind speed [m/s]'.")
    power = converted(powers[0], "power", "", "Head it 'Power [kW]', 'Power [W]' or 'Power [MW]'.")
    if table.malformed:
        raise InputError(f"{table.malformed} rows of {table.origin} do not line up with its header. Mend them.")
    known = np.flatnonzero(~np.isnan(speed))
    # Below the last point there may be notes, such as the rated power.
    if known.size and (np.isnan(speed) & ~np.isnan(power))[: known[-1]].any():
        raise InputError(f"{table.origin} has a power whose wind speed is no number. Mend that row.")
    return speed[known], power[known]


def _wtg_points(text: str, origin: str) -> tuple[Array, Array]:
    if "<!DOCTYPE" in text:
        raise InputError(f"{origin} has a DOCTYPE, which a WAsP .wtg file has not. Check that it is the right file.")
    try:
        tables = ElementTree.fromstring(text.lstrip()).findall(".//{*}PerformanceTable")
    except ElementTree.ParseError as error:
        raise InputError(f"{origin} is not valid XML ({error}). Save it again from WAsP.") from error
    densities = [to_number(table.get("AirDensity")) for table in tables]
    standard = [
        table for table, density in zip(tables, densities, strict=True) if abs(density - STANDARD_AIR_DENSITY) < 0.0011
    ]
    if not standard:
        held = ", ".join(f"{density:g}" for density in sorted(densities)) or "none"
        raise InputError(f"{origin} has no table for 1.225 kg/m3 (it has {held}). Give the curve for that density.")
    if len(standard) > 1:
        warn(f"{origin} has {len(standard)} tables for 1.225 kg/m3, as for noise modes; the first is used.")
    points = standard[0].findall(".//{*}DataPoint")
    speeds, watts = (np.array([to_number(point.get(key)) for point in points]) for key in ("WindSpeed", "PowerOutput"))
    strategy = standard[0].find("{*}StartStopStrategy")
    cut_out = np.nan if strategy is None else to_number(strategy.get("HighSpeedCutOut"))
    if (speeds > cut_out).any() and (running := speeds < cut_out).any():
        watts = np.append(watts[running], np.interp(cut_out, speeds, watts))
        speeds = np.append(speeds[running], cut_out)
    return speeds, watts / 1000


def _checked(name: str, speeds: Array, power: Array, origin: str) -> PowerCurve:
    if (gaps := ~np.isfinite(speeds + power)).any():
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
    speeds, power = speeds[order], power[order]
    if speeds.size < 3 or speeds[0] < 0 or speeds[-1] > 100 or power.max() <= 0 or power.min() < -0.1 * power.max():
        raise InputError(
            f"{origin} is no power curve. It needs three points or more, at 0 to 100 m/s, with power above zero."
        )
    if power.max() > _MAX_RATED_KW:
        raise InputError(f"{origin} peaks at {power.max() / 1000:,.0f} MW, which no turbine does. Check its units.")
    rising = power[: power.argmax() + 1]
    if (falls := np.flatnonzero(np.diff(rising) < -0.3 * power.max())).size or speeds[power.argmax()] < 5:
        raise InputError(
            f"The power in {origin} collapses above {speeds[falls[0] if falls.size else power.argmax()]:g} m/s. "
            "Check that row, and the decimal marks."
        )
    last = speeds[power > 0.01 * power.max()][-1]
    if last < _USUAL_CUT_OUT - 0.01:
        warn(f"The power curve {name} ends at {last:g} m/s, and stronger wind counts as no power.")
    # Some curves give the turbine's own use in a calm as negative; that is a loss, and this energy is gross.
    return PowerCurve(name, tuple(speeds.tolist()), tuple(np.maximum(power, 0).tolist()))
