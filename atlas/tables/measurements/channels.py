"""Channels, which are the columns that are understood, and one value for each height from its sensors.

Unless the user or the provider says otherwise, a channel is recognised by its name.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array, ratio
from windatlas.core.units import conversion, split_units
from windatlas.science.directions import components, direction_of

Quantity = Literal[
    "wind_speed", "wind_direction", "wind_speed_deviation", "gust", "eastward_wind", "northward_wind",
    "availability", "signal_to_noise", "carrier_to_noise", "valid_count", "rain",
    "wave_height", "wave_mean_period", "wave_peak_period", "wave_direction",
]  # fmt: skip
Component = Literal["total", "wind_sea", "swell"]
SPEED_AND_DIRECTION = ("wind_speed", "wind_direction")
SPEEDS = ("wind_speed", "wind_speed_deviation", "gust", "eastward_wind", "northward_wind")
SIGNALS = ("availability", "signal_to_noise", "carrier_to_noise", "valid_count")
UNKNOWN_HEIGHT = 0.0

_COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()  # noqa: SIM905
_HEIGHT = re.compile(r"(\d+(?:[.,]\d+)?)[ _]?(m(?:et(?:er|re)s?)?(?!ax|in|ean|/s|ps|ph)|ft|feet)")
# Numbers that are no heights: a logger's channel, and the averaging time.
_NO_HEIGHT = re.compile(
    r"(?<![a-z])ch(annel)?[ _]?\d+(?![\d.]|m)"
    r"|(?<![\d.])(1|2|3|5|10|15|30|60)[ _-]?min(ute)?s?(?![a-z])(?=.)|(?<!\d)10min$"
)
FLAG_WORDS = frozenset({"q", "qa", "qc", "qf", "qi", "qn", "qflag", "flag", "flags", "flg", "quality", "status"})
BAD_STATUS = re.compile(r"bad|invalid|not.valid|fail|erroneous|reject|disabled|incorrect|missing", re.IGNORECASE)
# The mB of Spd80mB is metres and a boom.
_PRESSURE_LEVEL = re.compile(r"(?i:\d[ _]?(hpa|mbar|millibar)|(hpa|isobaric)[ _]?\d)|([2-9]\d[05]|1000)[ _]?(mb|MB)")
_PERCENTILE = re.compile(r"[ _]p(05|10|25|50|75|9\d)$", re.IGNORECASE)
_OTHER_UNITS = re.compile(r"%|db|-|mm|[°º] ?[cf]|deg ?[cf]|hpa|mb(ar)?|rpm|[km]wh?|w/m.*|code|flag", re.IGNORECASE)
_GLUED_FLAG = re.compile(r"(?<=[a-z])(?=Q[ACF]?(?![a-z]))|(?<=^Q[AC])(?=[A-Z])")  # as in WindSpeedQC
_LONGEST_WORD = 30
# Words that say what is measured, how, or on which boom, and so tell of no other place.
_SENSOR_WORDS = re.compile(
    r"(wind|wnd|speed|spd|ws|wd|sp|dir(ection)?|vel(ocity)?|anem(o|ometer)?|vane|hor(iz|izontal)?|mean|avg|average|gust"
    r"|max|std?|sd|dev|uid|north|south|east|west)+|m?[nsew]{1,3}|m?[a-z]|ch|channel|at|ft|deg|degrees|agl|height|boom"
    r"|scalar|arith|cup|sonic|usa|top|side|left|right|port|starboard|primary|secondary|main|backup|redundant|sensor"
    r"|lidar|sodar|mast|thies|nrg|risoe?|windsensor|gill|young|vaisala|mph|kts?|kn|knots?|km|kmh|kph|mps"
)
_DEVIATION = re.compile(
    r"st(?:andar)?d\.?[ _]?(?:dev(?:iation)?)?|st\.?[ _]?dev|deviation|dispersion|sigma|sd(?![a-z])|^sd"
)
_GUST = re.compile(r"gust|max(?:imum)?|peak|^gst|^gspd|^fx$")
_MEAN = re.compile(r"average|avg|mean")
_WAVE_NAMES: dict[Quantity, str] = {
    "wave_height": r"hs|hm0|swh|wvht|vhm0|hsig|(sig(nificant)?)?waveheight|seasurfacewavesignificantheight",
    "wave_peak_period": r"tp|dpd|pp1d|vtpk|(wave)?peak(wave)?period",
    "wave_mean_period": r"tm|tm0?[12]|tz|apd|mwp|(mean)?wave(mean)?period",
    "wave_direction": r"mwd|dirm|mdir|thq|vmdr|(mean)?wave(mean|from)?dir(ection)?|seasurfacewavefromdirection",
}
# Units within a name. The longer spellings need no mark before them, as in WindSpeedMPH.
_UNITS_IN_NAME = {
    "km/h": r"kph|k(m|ilomet(er|re)s?)[ _/]?(p|per[ _]?)?h(ou)?r?(-1)?",
    "mph": r"mph|mi(les?)?[ _/]?(per[ _]?)?h(ou)?r?",
    "kt": r"knots?|knoten|kts|((?<![a-z])|(?<=speed)|(?<=spd)|(?<=gust)|(?<=ws))k[tn]",
    "cm/s": r"(?<![a-z])cm[ _/]?p?s",
    "ft/s": r"(?<![a-z\d])(ft[_/]?s|fps)",
    "m/s": r"(?<![a-z])m/s|(?<![a-z\d])(?<!\d[ _])ms|(?<=speed)ms|mps",
    "Beaufort": r"beaufort|bft",
}
_COMPONENT = r"(wind[ _]*)?(?:{})[ _]*(wind|wnd|grd|comp(onent)?([ _]of[ _]wind)?)?([ _]at)?"

_WAKE_HALF_WIDTH = 30  # degrees
# A cup has failed if it reads under this share of the fastest, and this many m/s less.
_FAILED_RATIO, _FAILED_GAP = 0.7, 1.0


@dataclass(frozen=True)
class MeasuredChannel:
    """What one column measures, and where."""

    name: str
    quantity: Quantity
    height: float | None = None  # m
    units: str | None = None  # the file's
    sensor: str = ""  # shared by an anemometer's mean, deviation and gust
    bearing: float | None = None  # of the boom, in degrees from north
    component: Component = "total"
    towards: bool = False  # a direction that the file gives as where to
    missing: tuple[float, ...] = ()  # sentinels beyond the usual
    bare_height: bool = False  # the name gives the height as a number without a unit
    by_name_only: bool = False  # neither the user nor the provider says what it is
    scale: float | None = None  # the user's factor, in place of any in the units

    @property
    def is_wave(self) -> bool:
        return self.quantity.startswith("wave_")


def has_wind_or_waves(channels: Iterable[MeasuredChannel]) -> bool:
    return any(channel.quantity in ("wind_speed", "wave_height") for channel in channels)


def _words(pattern: str) -> str:
    """Match only whole words. Unlike with a word boundary, digits and underscores end a word."""
    return rf"(?<![a-z])(?:{pattern})(?![a-z])"


_NOT_WIND = re.compile(
    r"vert|z.?wind|current|^aq|shear|veer|inflow|turbul|temp|flag|qual|status|sound|rotor|ship|vessel|gps|compass|wave"
    r"|swell|offset|count|sample|error|uncert|ratio\b|friction|radia|direct(?!ion)|broad|minim|min(?![a-z])|^min|"
    r"median|percentile|quantile|varian|anomal|bias|rmse|generator|shaft|blade|drift|radial|"
    + _words(
        "ti|z|cur|curr|water|dni|code|indicator|diff|skew|fan|yaw|sun|solar|soil|cloud|" + "|".join(sorted(FLAG_WORDS))
    )
)
_DIRECTION = re.compile(r"dir|vane|richt|" + _words("wd[a-z]{0,3}|dd|drct"))
_SPEED = re.compile(r"speed|spd|anem|veloc|geschw|snelheid|vitesse|^ws|^gst|gust|" + _words("ws|ff|fh|wsp|vel"))
_SIGNAL_NAMES: dict[Quantity, str] = {
    "availability": r"availab",
    "carrier_to_noise": _words("cnr") + r"(?!.*min)",
    "signal_to_noise": _words("snr"),
    "valid_count": r"packets in|valid count|^packets",
    "rain": r"^rain(ing)?$|with rain",
}


def recognise(label: str, subheads: Sequence[str] = ()) -> MeasuredChannel | None:
    """Recognise a column by its name and the units below it.

    A column that is not used, such as a minimum, a vertical speed or a current, gives None.
    """
    if _PRESSURE_LEVEL.search(label) or _PERCENTILE.search(label):
        return None
    name, units = split_units(label)
    name = _GLUED_FLAG.sub("_", name).lower()
    statistic = next((cell.lower() for cell in subheads if cell.lower() in ("std", "max", "min")), "")
    if not units:
        units = subheads[0] if subheads and subheads[0].lower() not in ("std", "max", "min", "avg") else None
    if wave := _wave(label, name, units):
        return wave
    if units is None:
        name, units = _split_at_units(name)
    height, before, after = _split_at_height(_NO_HEIGHT.sub(" ", name))
    words = f"{before} {after} {statistic}".strip(" _")
    quantity = _quantity(words, units)
    if not quantity or (quantity != "rain" and quantity not in SIGNALS and _OTHER_UNITS.fullmatch(units or "")):
        return None
    boom = re.split("[^a-z]+", _without_statistic(after).strip(" _"))[0]  # the N of Spd80mN
    return MeasuredChannel(
        name=label,
        quantity=quantity,
        height=height,
        units=units,
        sensor=_alphanumeric(_without_statistic(name)),
        bearing=22.5 * _COMPASS.index(boom) if boom in _COMPASS else None,
        towards=quantity == "wind_direction" and bool(re.search(_words("to|towards"), words)),
        bare_height=bool(height) and not _HEIGHT.search(name),
    )


def name_words(label: str) -> list[str]:
    """Split a name into its words and numbers, without its units: wind, speed, 80 and m for WindSpeed80m."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+", split_units(label)[0])]


def unexplained_words(label: str) -> frozenset[str]:
    """Find the words that may name a place or another quantity, such as inland in ws_100m_inland."""
    return frozenset(
        word + following if re.fullmatch(r"[a-d]|0?\d", following) else word  # site 1 is not site 2
        for word, following in pairwise([*name_words(label), ""])
        if not word.isdigit() and not _is_sensor_word(word)
    )


def _is_sensor_word(word: str) -> bool:
    return len(word) <= _LONGEST_WORD and bool(_SENSOR_WORDS.fullmatch(word))


def _split_at_units(name: str) -> tuple[str, str | None]:
    for units, pattern in _UNITS_IN_NAME.items():
        if match := re.search(rf"(?:{pattern})(?![a-z])", name):
            return f"{name[: match.start()]} {name[match.end() :]}", units
    return name, None


def _alphanumeric(name: str) -> str:
    return re.sub(r"[\W_]", "", name)


def _without_statistic(name: str) -> str:
    return _MEAN.sub("", _GUST.sub("", _DEVIATION.sub("", name)))


def _split_at_height(name: str) -> tuple[float | None, str, str]:
    """Return the height in m, and the name before and after it. A small bare number only counts sensors."""
    if match := _HEIGHT.search(name):
        metres_per_unit = 0.3048 if match[2] in ("ft", "feet") else 1
        height = round(float(match[1].replace(",", ".")) * metres_per_unit, 2)
    else:
        bare = [number for number in re.finditer(r"\d+(?:\.\d+)?", name) if 10 <= float(number[0]) <= 1000]
        if len(bare) != 1:
            return None, name, ""
        match = bare[0]
        height = float(match[0])
    return height or None, name[: match.start()], name[match.end() :]


def _quantity(name: str, units: str | None) -> Quantity | None:
    is_flag = not FLAG_WORDS.isdisjoint(re.split("[^a-z]+", name))
    for quantity, pattern in _SIGNAL_NAMES.items():
        if re.search(pattern, name):
            return None if is_flag and units not in ("%", "dB") else quantity
    if _NOT_WIND.search(name):
        return None
    deviation, gust = _DEVIATION.search(name), _GUST.search(name)
    if _DIRECTION.search(name):
        return None if deviation or gust or name.startswith("gdir") else "wind_direction"
    if re.fullmatch(_COMPONENT.format("u|eastward"), name):
        return "eastward_wind"
    if re.fullmatch(_COMPONENT.format("v|northward"), name):
        return "northward_wind"
    says_only_wind = _alphanumeric(_without_statistic(name)) in ("", "wind", "hor", "windhor")
    if not (_SPEED.search(name) or (says_only_wind and conversion(units or "", "speed"))):
        return None
    if deviation:
        return "wind_speed_deviation"
    return "gust" if gust else "wind_speed"


def _wave(label: str, name: str, units: str | None) -> MeasuredChannel | None:
    name = _alphanumeric(re.sub(r" (m|s|sec)$", "", name))
    component: Component = "total"
    if part := re.search(r"(wind)?sea$|swell$|^windsea|^swell", name):
        component = "swell" if part[0] == "swell" else "wind_sea"
        name = name.replace(part[0], "")
    for quantity, pattern in _WAVE_NAMES.items():
        if re.fullmatch(pattern, name):
            return MeasuredChannel(label, quantity, units=units, component=component)
    return None


def by_height(channels: Sequence[MeasuredChannel], quantity: str) -> dict[float, list[MeasuredChannel]]:
    """Group the channels of one quantity by their height, from the lowest up."""
    chosen = [channel for channel in channels if channel.quantity == quantity]
    heights = sorted({channel.height for channel in chosen if channel.height is not None})
    return {height: [channel for channel in chosen if channel.height == height] for height in heights}


def mean_direction(directions: Array) -> Array:
    """Average the vanes (step, vane) that have a value as unit vectors, in degrees. Opposites give NaN."""
    if directions.shape[1] == 1:
        return directions[:, 0]
    u, v = (np.nansum(part, axis=1) for part in components(np.ones(1), directions))
    return np.where(np.hypot(u, v) > 1e-6, direction_of(u, v), np.nan)


def usable_anemometers(speeds: Array, anemometers: Sequence[MeasuredChannel], direction: Array) -> Array:
    """Choose which of the anemometers at one height count at each step.

    Wakes, ice and worn bearings only slow a cup. So the fastest always counts. Another counts unless the wind comes
    from within 30 degrees of the far side of the mast, or it reads under 70 % of the fastest and over 1 m/s less.

    Parameters
    ----------
    speeds
        The speeds (step, anemometer), in m/s.
    anemometers
        Their channels, with the bearings of their booms where those are known.
    direction
        Where the wind comes from at each step, in degrees.

    Returns
    -------
    Array
        True (step, anemometer) where a speed counts.
    """
    fastest = np.fmax.reduce(speeds, axis=1, keepdims=True)
    bearings = np.array([anemometer.bearing for anemometer in anemometers], dtype=float)  # None becomes NaN
    waked = np.abs((direction[:, None] - bearings) % 360 - 180) <= _WAKE_HALF_WIDTH
    failed = (speeds < _FAILED_RATIO * fastest) & (speeds < fastest - _FAILED_GAP)
    return np.asarray((speeds == fastest) | (~np.isnan(speeds) & ~waked & ~failed))


def mean_of(values: Array, usable: Array) -> Array:
    """Average, at each step, the usable columns that have a value."""
    usable = usable & ~np.isnan(values)
    return ratio(np.where(usable, values, 0).sum(axis=1), usable.sum(axis=1))


def paired_columns(
    sensors: pd.DataFrame, anemometers: Sequence[MeasuredChannel], candidates: Sequence[MeasuredChannel]
) -> Array:
    """Make a column of each anemometer's deviation or gust. If names do not pair them, the first serves all."""
    # A gust comes before a maximum, which is only the highest sample.
    candidates = sorted(candidates, key=lambda candidate: "gust" not in candidate.name.lower())
    first_of_sensor = {candidate.sensor: candidate.name for candidate in reversed(candidates)}
    names = [first_of_sensor.get(anemometer.sensor) for anemometer in anemometers]
    if all(name is None for name in names):
        names = [candidates[0].name for _ in anemometers]
    return np.column_stack([np.full(len(sensors), np.nan) if name is None else sensors[name] for name in names])
