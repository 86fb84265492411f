"""A power curve and its rotor, from the files of wind programs: .wtg, .pow, and FLORIS's and windIO's YAML."""

import re
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import yaml

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.science.atmosphere import STANDARD_AIR_DENSITY
from windatlas.tables.parsing.cells import standalone_number, to_number

FORMATS = (
    "Power curves are read from tables (CSV, text or xlsx, headed as in 'Wind speed [m/s],Power [kW]'), "
    "WAsP .wtg, .pow, and FLORIS or windIO turbine YAML."
)
_DENSITY_TOLERANCE = 0.0011  # kg/m3
_MAX_YAML_CHARACTERS = 200_000
_SPECIFIC_POWER = (0.02, 2)  # kW for each m2 of rotor; turbines have 0.2 to 0.6


class CurvePoints(NamedTuple):
    """Speeds in m/s and powers in kW, as a file lists them, and its rotor's diameter in m, or NaN."""

    speeds: Array
    power: Array
    rotor_diameter: float


def fits_rotor(rated_power: float, diameter: float) -> bool:
    """Tell whether a rotor with this diameter in m could have this rated power in kW."""
    least, most = np.multiply(_SPECIFIC_POWER, np.pi * diameter**2 / 4)
    return bool(diameter > 0 and least <= rated_power <= most)


def pow_points(text: str, origin: str) -> CurvePoints:
    """Read a .pow file. Two formats share the suffix: after a title, one has a number a line, and WAsP's several."""
    lines = [line.strip('" \t;,') for line in text.rstrip().split("\n")[1:]]
    rows = [[standalone_number(cell) for cell in re.split(r"[\s;]+|,\s+", line)] for line in lines if line]
    if len(rows) < 5 or np.isnan(rows[0]).any():
        raise InputError(f"{origin} is not in any known layout of a .pow file. {FORMATS}")
    is_list = len(rows[0]) == 1
    speeds, power = _listed_points(lines, origin) if is_list else _wasp_points(rows, origin)
    # Neither format names its units, so the rotor has to bear them out.
    diameter = rows[0][0 if is_list else 1]
    if np.isfinite(power).all() and not fits_rotor(power.max(), diameter):
        raise InputError(
            f"{origin} reads as {power.max():g} kW from a rotor of {diameter:g} m, which is physically impossible. "
            f"{FORMATS}"
        )
    return CurvePoints(speeds, power, diameter)


def _listed_points(lines: list[str], origin: str) -> tuple[Array, Array]:
    """Read the diameter, a spare line, the cut-out, the cut-in, and kW at 1 to 30 m/s. Remarks may follow."""
    cut_out, cut_in = standalone_number(lines[2]), standalone_number(lines[3])
    power = np.array([standalone_number(line) for line in lines[4:34]])
    known = np.flatnonzero(~np.isnan(power))
    if not known.size or not 0 <= cut_in < cut_out:
        raise InputError(f"{origin} needs the cut-out in line 4, the cut-in in line 5, and then the powers. {FORMATS}")
    power = power[: known[-1] + 1]
    return _cut_out_at(cut_out, np.arange(1.0, power.size + 1), power)


def _wasp_points(rows: list[list[float]], origin: str) -> tuple[Array, Array]:
    """Read WAsP's rows: hub height and diameter, the factors to m/s and W, then speed, power and any thrust."""
    if any(len(row) < 2 for row in rows):
        raise InputError(f"{origin} has a line with one number where WAsP's .pow has two. {FORMATS}")
    speeds, watts = (np.array([row[:2] for row in rows[2:]]) * rows[1][:2]).T
    return speeds, watts / 1000


def yaml_points(text: str, origin: str) -> CurvePoints:
    """Read a turbine in the YAML of FLORIS or of windIO."""
    if len(text) > _MAX_YAML_CHARACTERS:
        raise InputError(f"{origin} has over {_MAX_YAML_CHARACTERS:,} characters. Give the file of one turbine.")
    try:
        turbine = yaml.safe_load(text)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise InputError(f"{origin} is not valid YAML ({' '.join(str(error).split())}). {FORMATS}") from error
    if isinstance(turbine, dict) and "performance" in turbine and "power_thrust_table" not in turbine:
        return _windio_points(turbine, origin)
    return _floris_points(turbine, origin)


def _paired(speeds: Any, values: Any) -> tuple[Array, Array]:
    """Convert two lists of one length to arrays, with NaN for what is no number."""
    first, second = np.array([list(map(to_number, point)) for point in zip(speeds, values, strict=True)]).T
    return first, second


def _power_from_coefficient(coefficient: Array, speeds: Array, diameter: float, density: float) -> Array:
    """Compute P = Cp rho A v^3 / 2 in kW, from m/s, a diameter in m and a density in kg/m3."""
    return np.asarray(coefficient * density * (np.pi * diameter**2 / 4) * speeds**3 / 2 / 1000)


def _windio_points(turbine: Any, origin: str) -> CurvePoints:
    """Read a turbine of windIO's plant schema, with powers in W or else power coefficients."""
    performance, diameter = turbine["performance"], to_number(turbine.get("rotor_diameter"))
    try:
        kind = "power" if "power_curve" in performance else "Cp"
        curve = performance[f"{kind}_curve"]
        speeds, values = _paired(curve[f"{kind}_wind_speeds"], curve[f"{kind}_values"])
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{origin} has no power curve. Give its `performance` a `power_curve`, with lists `power_wind_speeds` and "
            "`power_values` (in W) of one length."
        ) from error
    power = values / 1000
    if kind == "Cp":
        efficiency = to_number(performance.get("generator_efficiency"))
        if not 0 < efficiency <= 1:  # windIO's own 15 MW turbine would give 16 MW
            raise InputError(
                f"{origin} gives power coefficients, which may be the rotor's alone. Add `generator_efficiency` to its "
                "`performance`, as a fraction: 1 if they are those of the electrical power."
            )
        power = _power_from_coefficient(efficiency * values, speeds, diameter, STANDARD_AIR_DENSITY)
        power = _capped_at(to_number(performance.get("rated_power")) / 1000, power)
    if np.isfinite(values).all() and not fits_rotor(power.max(), diameter):
        raise InputError(
            f"{origin} reads as {power.max():g} kW from a rotor of {diameter:g} m, which is physically impossible. "
            "Give `rotor_diameter` in m, and any `power_values` in W."
        )
    speeds, power = _cut_in_at(to_number(performance.get("cutin_wind_speed")), speeds, power)
    return CurvePoints(*_cut_out_at(to_number(performance.get("cutout_wind_speed")), speeds, power), diameter)


def _capped_at(rated_power: float, power: Array) -> Array:
    """Limit the power, as a turbine does by pitching. A rated power of NaN sets no limit."""
    return np.where(power > rated_power, rated_power, power)


def _floris_points(turbine: Any, origin: str) -> CurvePoints:
    """Read a FLORIS turbine. From version 4 on, `power` is in kW; before, it was the rotor's coefficient Cp."""
    try:
        table = turbine["power_thrust_table"]
        speeds, power = _paired(table["wind_speed"], table["power"])
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{origin} is neither a FLORIS turbine with lists `wind_speed` and `power` of one length in its "
            f"`power_thrust_table`, nor a windIO plant turbine with a `performance`. {FORMATS}"
        ) from error
    density = to_number(table.get("ref_air_density", turbine.get("ref_density_cp_ct", STANDARD_AIR_DENSITY)))
    if not abs(density - STANDARD_AIR_DENSITY) < _DENSITY_TOLERANCE:
        raise InputError(f"{origin} is for {density:g} kg/m3. Give the curve for 1.225 kg/m3.")
    diameter = to_number(turbine.get("rotor_diameter"))
    if "thrust" in table and power.max() < 1:
        efficiency = to_number(turbine.get("generator_efficiency"))
        if np.isnan(diameter * efficiency):
            raise InputError(f"{origin} gives power coefficients. Add `rotor_diameter` and `generator_efficiency`.")
        power = _power_from_coefficient(efficiency * power, speeds, diameter, density)
    return CurvePoints(speeds, power, diameter)


def _xml(text: str, origin: str) -> ElementTree.Element:
    if "<!DOCTYPE" in text:
        raise InputError(f"{origin} has a DOCTYPE, which a WAsP .wtg file does not have. {FORMATS}")
    try:
        return ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{origin} is not valid XML ({error}). Save it again from WAsP.") from error


def _standard_density_table(turbine: ElementTree.Element, origin: str) -> ElementTree.Element:
    tables = turbine.findall(".//{*}PerformanceTable")
    if not tables:
        raise InputError(f"{origin} is XML, but not a WAsP .wtg file with a table for 1.225 kg/m3. {FORMATS}")
    densities = [to_number(table.get("AirDensity")) for table in tables]
    standard = [
        table
        for table, density in zip(tables, densities, strict=True)
        if abs(density - STANDARD_AIR_DENSITY) < _DENSITY_TOLERANCE
    ]
    if not standard:
        held = ", ".join(f"{density:g}" for density in sorted(densities))
        raise InputError(f"{origin} has no table for 1.225 kg/m3 (it has {held}). Give the curve for that density.")
    if len(standard) > 1:
        warn(f"{origin} has {len(standard)} tables for 1.225 kg/m3, as for noise modes; the first is used.")
    return standard[0]


def wtg_points(text: str, origin: str) -> CurvePoints:
    """Read a WAsP .wtg file. Its points may go on past the cut-out, which it gives apart."""
    turbine = _xml(text, origin)
    table = _standard_density_table(turbine, origin)
    points = table.findall(".//{*}DataPoint")
    speeds = np.array([to_number(point.get("WindSpeed")) for point in points])
    watts = np.array([to_number(point.get("PowerOutput")) for point in points])
    strategy = table.find("{*}StartStopStrategy")
    cut_out = np.nan if strategy is None else to_number(strategy.get("HighSpeedCutOut"))
    return CurvePoints(*_cut_out_at(cut_out, speeds, watts / 1000), to_number(turbine.get("RotorDiameter")))


def _cut_out_at(cut_out: float, speeds: Array, power: Array) -> tuple[Array, Array]:
    """End a curve at the cut-out speed, if it goes on beyond it."""
    running = speeds < cut_out
    if not running.any() or not (speeds > cut_out).any():
        return speeds, power
    return np.append(speeds[running], cut_out), np.append(power[running], np.interp(cut_out, speeds, power))


def _cut_in_at(cut_in: float, speeds: Array, power: Array) -> tuple[Array, Array]:
    """Start a curve at the cut-in speed, if it has power below it."""
    running = speeds > cut_in
    if not running.any() or not (power[speeds < cut_in] > 0).any():
        return speeds, power
    return np.append(cut_in, speeds[running]), np.append(np.interp(cut_in, speeds, power), power[running])
