"""What a variable holds, and at which height: by its CF attributes first, then by the names of known products."""

import re

import numpy as np

from windatlas.core import units
from windatlas.sources.formats.contents import Variable

# Quantity -> the kind of its units; None where it has none.
QUANTITIES = {
    "eastward_wind": "speed",
    "northward_wind": "speed",
    "x_wind": "speed",
    "y_wind": "speed",
    "wind_speed": "speed",
    "wind_from_direction": "direction",
    "wind_to_direction": "direction",
    "air_temperature": "temperature",
    "specific_humidity": "humidity",
    "surface_air_pressure": "pressure",
    "log_surface_pressure": None,
    "air_pressure_at_mean_sea_level": "pressure",
    "geopotential": "geopotential",
    "surface_geopotential": "geopotential",
    "height": "length",
    "displacement_height": "length",
}
WIND = frozenset(quantity for quantity in QUANTITIES if "wind" in quantity)
GUSTS = frozenset({"wind_speed_of_gust", "instantaneous_gust"})
_WAVE_MEASURES = {
    "height": "length",
    "period": "duration",
    "zero_crossing_period": "duration",
    "peak_period": "duration",
    "from_direction": "direction",
    "to_direction": "direction",
}
_SEAS = {"wave": "sea_surface_wave", "wind_sea": "sea_surface_wind_wave", "swell": "sea_surface_swell_wave"}
_WAVE_UNITS = {f"{sea}_{measure}": kind for sea in _SEAS for measure, kind in _WAVE_MEASURES.items()}
WAVES = frozenset(_WAVE_UNITS)
QUANTITIES |= _WAVE_UNITS | dict.fromkeys(GUSTS, "speed") | {"sea_surface_temperature": "temperature"}

_CF_WAVE_MEASURES = {
    "significant_height": "height",
    "mean_period": "period",
    "mean_period_from_variance_spectral_density_inverse_frequency_moment": "period",
    "mean_period_from_variance_spectral_density_second_frequency_moment": "zero_crossing_period",
    "period_at_variance_spectral_density_maximum": "peak_period",
    "from_direction": "from_direction",
    "to_direction": "to_direction",
}

# Reversed, so that a measure with two names gets the first.
WAVE_STANDARD_NAMES = {
    f"{sea}_{measure}": f"{cf_sea}_{cf_measure}"
    for sea, cf_sea in _SEAS.items()
    for cf_measure, measure in reversed(_CF_WAVE_MEASURES.items())
}

_STANDARD_ALIASES = {
    "grid_eastward_wind": "x_wind",
    "grid_northward_wind": "y_wind",
    "surface_pressure": "surface_air_pressure",
    "air_pressure_at_sea_level": "air_pressure_at_mean_sea_level",
    "significant_height_of_wind_and_swell_waves": "wave_height",
} | {
    f"{cf_sea}_{cf_measure}": f"{sea}_{measure}"
    for sea, cf_sea in _SEAS.items()
    for cf_measure, measure in _CF_WAVE_MEASURES.items()
}

# Patterns for lower-case names, whose group, where there is one, is the height in metres.
_H = r"(\d{1,3})"
_NAMES = {
    # ERA5 from the CDS, GRIB and NCAR; MERRA-2; ARCO; NCEP; CMIP and CORDEX
    "eastward_wind": rf"u_?{_H}m?|(?:var_)?{_H}u|(?:{_H}m_)?u_component_of_wind|u|uwnd|ugrd|uas?|ua{_H}m",
    "northward_wind": rf"v_?{_H}m?|(?:var_)?{_H}v|(?:{_H}m_)?v_component_of_wind|v|vwnd|vgrd|vas?|va{_H}m",
    # CERRA; NEWA; DOWA; CMIP; WeatherBench; atlite
    "wind_speed": rf"si{_H}|{_H}si|ws_?{_H}m?|ws|wspeed|wspd|sfcwind|(?:{_H}m_)?wind_speed|wind_?speed_{_H}m|wnd{_H}m",
    "wind_from_direction": rf"wdir{_H}|{_H}wdir|wd_?{_H}m?|wd|wdir|wind_direction|wind_?direction_{_H}m",
    "air_temperature": r"t(2)m?|(?:var_)?(2)t|(2)m_temperature|t|temperature|tas",
    "specific_humidity": r"q|specific_humidity",
    "surface_air_pressure": r"sp|ps|psfc|surface_pressure",
    "log_surface_pressure": r"lnsp",
    "air_pressure_at_mean_sea_level": r"msl|slp|psl|prmsl|mean_sea_level_pressure",
    "geopotential": r"z|geopotential",
    "surface_geopotential": r"geopotential_at_surface",
    "displacement_height": r"disph",
    "sea_surface_temperature": r"sst|(?:var_)?sstk|tos|sea_surface_temperature",
    # ERA5's waves, whose directions are where they come from. Other names say nothing of that, and are not taken.
    "wave_height": r"swh|hs|significant_height_of_combined_wind_waves_and_swell",
    "wave_period": r"mwp|mean_wave_period",
    "wave_zero_crossing_period": r"mp2|mean_zero_crossing_wave_period",
    "wave_peak_period": r"pp1d|peak_wave_period",
    "wave_from_direction": r"mwd|mean_wave_direction",
    "wind_sea_height": r"shww|hs_sea|significant_height_of_wind_waves",
    "wind_sea_period": r"mpww|mean_period_of_wind_waves",
    "wind_sea_peak_period": r"tp_sea",
    "wind_sea_from_direction": r"mdww|mean_direction_of_wind_waves",
    "swell_height": r"shts|hs_swell|significant_height_of_total_swell",
    "swell_period": r"mpts|mean_period_of_total_swell",
    "swell_peak_period": r"tp_swell",
    "swell_from_direction": r"mdts|mean_direction_of_total_swell",
}
# NOAA's GRIB, as NetCDF from wgrib2, NOMADS (GrADS), NCL, NCAR's archive and THREDDS.
_NOAA_HEIGHT = rf"(?:_{_H}maboveground|{_H}m|_p0_l103_\w+|_l103|_\w+_htgl(?:_\d+)?)"
_THREDDS_HEIGHT = "_height_above_ground"
_NOAA_NAMES = {
    "eastward_wind": rf"u_?grd{_NOAA_HEIGHT}|u.component_of_wind(?:{_THREDDS_HEIGHT}|_isobaric)",
    "northward_wind": rf"v_?grd{_NOAA_HEIGHT}|v.component_of_wind(?:{_THREDDS_HEIGHT}|_isobaric)",
    "wind_speed": rf"wind{_NOAA_HEIGHT}|wind_speed{_THREDDS_HEIGHT}",
    "wind_from_direction": rf"wdir{_NOAA_HEIGHT}|wind_direction(?:_from_which_blowing)?{_THREDDS_HEIGHT}",
    "air_pressure_at_mean_sea_level": r"prmsl_meansealevel|prmslmsl|pressure_reduced_to_msl_msl",
}
_PATTERNS = [(quantity, re.compile(pattern)) for quantity, pattern in (*_NAMES.items(), *_NOAA_NAMES.items())]
_GUST = re.compile(r"fg10|(var_)?10fg|10m_wind_gust_since_previous_post_processing")
_INSTANT_GUST = re.compile(r"(var_)?i10fg|instantaneous_10m_wind_gust")
_CMIP_HEIGHTS = {"uas": 10.0, "vas": 10.0, "sfcwind": 10.0, "tas": 2.0}
_HEIGHT_IN_TEXT = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?)[ _-]?(?:m|meters?|metres?)(?![a-z0-9/]| s)", re.IGNORECASE)
_NO_PLAIN_VALUE = re.compile(
    r"neutral|gust|maximum|minimum|deviation|variance|anomaly|stress(?!.equivalent)|current|\d+[ _]?(hpa|mb)",
    re.IGNORECASE,
)
_STRESS_EQUIVALENT = re.compile(r"stress.equivalent", re.IGNORECASE)
_LIKE_WIND = re.compile(
    r"wind|wnd|^[uv](_?grd|_?\d|$)|^w(s|d|spd|dir)(_|\d|$)|^(ff|dd|spd|speed|dir|direction)(_|\d|$)"
)
_LIKE_SEA = re.compile(r"wave|swell|wind.?sea|current|sea.water|stokes|\bice\b")
# The quantity of a Problem with a variable that looks like wind, but is not taken for it.
LIKE_WIND = "like_wind"

# DOWA's direction may carry the CF name, but KNMI does not say which north it has.
_UNCONFIRMED_NORTH = "wdir"
# CF has no name for a direction from the grid's north, so an extract sets this to "grid", or to "unstated".
NORTH_ATTRIBUTE = "direction_north"


def quantity_of(variable: Variable) -> str | None:
    """Recognise a variable as one of `QUANTITIES`, or return None."""
    name, standard_name = variable.name.lower(), variable.text("standard_name")
    if _INSTANT_GUST.fullmatch(name):
        return "instantaneous_gust"
    if _GUST.fullmatch(name) or standard_name == "wind_speed_of_gust":
        return "wind_speed_of_gust"
    described = f"{variable.text('long_name')} {variable.text('cell_methods')}"
    if _NO_PLAIN_VALUE.search(described) and not standard_name.startswith("sea_surface_"):
        return None
    if standard_name.startswith("expected_"):  # MET Norway's wave model has such an "mwp" beside the real mean period
        return None
    standard_name = _STANDARD_ALIASES.get(standard_name, standard_name)
    if standard_name in QUANTITIES:
        return standard_name
    return next((quantity for quantity, pattern in _PATTERNS if pattern.fullmatch(name)), None)


def why_not_wind(variable: Variable) -> str | None:
    """Say why an unrecognised variable that looks like wind is not used, or return None if it does not."""
    described = f"{variable.name} {variable.text('long_name')} {variable.text('standard_name')}".lower()
    stated = units_of(variable)
    has_other_units = units.is_unit(stated) or "m-2" in stated.replace("**", "") or "/m" in stated
    could_be = not has_other_units or units.conversion(stated, "speed") or units.conversion(stated, "direction")
    if not could_be or _LIKE_SEA.search(described):
        return None
    if not (_LIKE_WIND.search(variable.name.lower()) or "wind" in described):
        return None
    if match := _NO_PLAIN_VALUE.search(f"{variable.text('long_name')} {variable.text('cell_methods')}"):
        return f'is described with "{match[0]}", so it is not taken for the plain wind at a height'
    return (
        "has no name or standard_name that is known as wind; if it is wind, set "
        f'variables = [{{ name = "{variable.name}", is = ... }}]'
    )


def units_of(variable: Variable) -> str:
    """Find a variable's units. GrADS servers, such as NOMADS, put them at the end of its description."""
    in_description = re.search(r"\[([^\]]+)\]$", variable.text("long_name"))
    return variable.text("units") or variable.text("unit") or (in_description[1] if in_description else "")


def height_in_name(variable: Variable) -> float | None:
    """Read the height in m from a name such as u100, or return None."""
    name = variable.name.lower()
    for _, pattern in _PATTERNS:
        match = pattern.fullmatch(name)
        if match and match.lastindex:
            number = float(match[match.lastindex])
            # u850 is on a pressure level, and u250 may be.
            return number if number < 200 or name.endswith(("m", "maboveground")) else None
    return None


def height_in_description(variable: Variable) -> float | None:
    """Read the height in m from a variable's attributes, or take the one that CMIP defines for it."""
    height = variable.attribute("height")
    if isinstance(height, int | float | np.generic | np.ndarray):
        return float(height) if np.ndim(height) == 0 else None
    for text in (variable.text("height"), variable.text("level_desc"), variable.text("long_name"), variable.name):
        if match := _HEIGHT_IN_TEXT.search(text):
            return float(match[1])
    return _CMIP_HEIGHTS.get(variable.name.lower())


def stated_north(variable: Variable, quantity: str) -> str | None:
    """Say whether a wind on a projected grid refers to "true" or "grid" north, or None if that is not stated."""
    if quantity in ("x_wind", "y_wind") or variable.text(NORTH_ATTRIBUTE) == "grid":
        return "grid"
    if variable.text(NORTH_ATTRIBUTE) == "unstated":
        return None
    has_cf_name = variable.text("standard_name") == quantity
    if quantity.endswith("direction"):
        if "true" in variable.text("units").lower() or variable.name == "wind_direction":  # CERRA; NORA3
            return "true"
        return "true" if has_cf_name and variable.name != _UNCONFIRMED_NORTH else None
    # ecCodes calls every u "eastward_wind", so its flag counts for more than that name.
    if (flag := variable.attribute("GRIB_uvRelativeToGrid")) is not None:
        return "grid" if flag else "true"
    return "true" if has_cf_name else None


def caution(variable: Variable, quantity: str, is_shifted: bool) -> str | None:
    """Give a warning that a product is known to need and its files do not give. The attributes are NOAA PSL's."""
    if quantity not in WIND:
        return None
    if _STRESS_EQUIVALENT.search(variable.text("long_name")):
        return (
            "The winds are stress-equivalent: those that would give the sea's stress in neutral air of standard "
            "density. They differ from the real wind where the air is stable or unstable."
        )
    if "ensemble mean" in variable.text("statistic").lower():
        return (
            "The winds are means over an ensemble, which are too light where observations are few, and so show "
            "false trends. Use single members."
        )
    is_forecast = variable.text("dataset").startswith("NCEP") and variable.text("level_desc") == "10 m"
    if is_forecast and not is_shifted and not variable.text("statistic").startswith("Mean"):
        return (
            "NCEP's 10 m winds are forecasts, documented as valid 6 hours after their stamps. Set time_shift = 6 "
            "for calibration, validation and the diurnal cycle, or time_shift = 0 to keep the stamps."
        )
    return None
