"""What a column measures, judged by its name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from windatlas.core.units import conversion, split_units

Quantity = Literal[
    "wind_speed", "wind_direction", "wind_speed_deviation", "gust", "eastward_wind", "northward_wind",
    "availability", "signal_to_noise", "carrier_to_noise", "valid_count", "rain",
    "wave_height", "wave_mean_period", "wave_peak_period", "wave_direction",
]  # fmt: skip
Component = Literal["total", "wind_sea", "swell"]
SPEEDS = ("wind_speed", "wind_speed_deviation", "gust", "eastward_wind", "northward_wind")
SIGNALS = ("availability", "signal_to_noise", "carrier_to_noise", "valid_count")


@dataclass(frozen=True)
class Channel:
    """One column. An anemometer's mean, deviation and gust share a `sensor`; `bearing` is that of its boom."""

    name: str
    quantity: Quantity
    height: float | None = None
    units: str | None = None
    sensor: str = ""
    bearing: float | None = None
    component: Component = "total"
    towards: bool = False
    missing: tuple[float, ...] = ()


def _words(pattern: str) -> str:
    return rf"(?<![a-z])(?:{pattern})(?![a-z])"


_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()  # noqa: SIM905
_HEIGHT = re.compile(r"(\d+(?:[.,]\d+)?)[ _]?(m(?:et(?:er|re)s?)?(?!ax|in|ean|/s|ps|ph)|ft|feet)")
_NO_HEIGHT = re.compile(
    r"(?<![a-z])ch(annel)?[ _]?\d+(?![\d.]|m)"
    r"|(?<![\d.])(1|2|3|5|10|15|30|60)[ _-]?min(ute)?s?(?![a-z])(?=.)|(?<!\d)10min$"
)
_OTHER = re.compile(
    r"vert|z.?wind|current|^aq|shear|veer|inflow|turbul|temp|flag|qual|status|sound|rotor|ship|vessel|gps|compass|wave"
    r"|swell|offset|count|sample|error|uncert|ratio\b|friction|radia|direct(?!ion)|broad|minim|min(?![a-z])|^min|"
    + _words("ti|qc|z|cur|curr|water|dni")
)
_DEVIATION = re.compile(
    r"st(?:andar)?d\.?[ _]?(?:dev(?:iation)?)?|st\.?[ _]?dev|deviation|dispersion|sigma|sd(?![a-z])|^sd"
)
_GUST = re.compile(r"gust|max(?:imum)?|peak|^gst|^gspd|^fx$")
_MEAN = re.compile(r"average|avg|mean")
_DIRECTION = re.compile(r"dir|vane|richt|" + _words("wd[a-z]{0,3}|dd|drct"))
_SPEED = re.compile(r"speed|spd|anem|veloc|geschw|snelheid|vitesse|^ws|^gst|gust|" + _words("ws|ff|fh|wsp|vel"))
_SIGNALS: dict[Quantity, str] = {
    "availability": r"availab",
    "carrier_to_noise": _words("cnr") + r"(?!.*min)",
    "signal_to_noise": _words("snr"),
    "valid_count": r"packets in|valid count|^packets",
    "rain": r"^rain(ing)?$|with rain",
}
_WAVES: dict[Quantity, str] = {
    "wave_height": r"hs|hm0|swh|wvht|vhm0|hsig|(sig(nificant)?)?waveheight|seasurfacewavesignificantheight",
    "wave_peak_period": r"tp|dpd|pp1d|vtpk|(wave)?peak(wave)?period",
    "wave_mean_period": r"tm|tm0?[12]|tz|apd|mwp|(mean)?wave(mean)?period",
    "wave_direction": r"mwd|dirm|mdir|thq|vmdr|(mean)?wave(mean|from)?dir(ection)?|seasurfacewavefromdirection",
}
_SPEED_UNITS = re.compile(_words(r"kts?|kn|knots?|mph|km/?h|kph|m/s|cm/s"))


def recognise(label: str, subheads: Sequence[str] = ()) -> Channel | None:
    """None for a column that is not used, such as a minimum, a vertical speed or a current."""
    name, units = split_units(label)
    name = name.lower()
    statistic = next((cell.lower() for cell in subheads if cell.lower() in ("std", "max", "min")), "")
    units = units or next((cell for cell in subheads[:1] if cell.lower() not in ("std", "max", "min", "avg")), None)
    if wave := _wave(label, name, units):
        return wave
    if units is None and (inside := _SPEED_UNITS.search(name)):
        name, units = name.replace(inside[0], " "), inside[0]
    height, before, after = _height(_NO_HEIGHT.sub(" ", name))
    rest = f"{before} {after} {statistic}".strip(" _")
    if not (quantity := _quantity(rest, units)):
        return None
    boom = re.split("[^a-z]+", _without_statistic(after).strip(" _"))[0]
    bearing = 22.5 * _POINTS.index(boom) if boom in _POINTS else None
    sensor = re.sub(r"[\W_]", "", _without_statistic(name))
    towards = quantity == "wind_direction" and bool(re.search(_words("to|towards"), rest))
    return Channel(label, quantity, height, units, sensor, bearing, towards=towards)


def _without_statistic(name: str) -> str:
    return _MEAN.sub("", _GUST.sub("", _DEVIATION.sub("", name)))


def _height(name: str) -> tuple[float | None, str, str]:
    """The height in metres, and the name before and after it. A small bare number counts sensors, not metres."""
    if match := _HEIGHT.search(name):
        height = round(float(match[1].replace(",", ".")) * (0.3048 if match[2][0] == "f" else 1), 2)
    else:
        bare = [number for number in re.finditer(r"\d+(?:\.\d+)?", name) if 10 <= float(number[0]) <= 1000]
        if len(bare) != 1:
            return None, name, ""
        match, height = bare[0], float(bare[0][0])
    return height or None, name[: match.start()], name[match.end() :]


def _quantity(name: str, units: str | None) -> Quantity | None:
    for quantity, pattern in _SIGNALS.items():
        if re.search(pattern, name):
            return quantity
    if _OTHER.search(name) or units in ("%", "dB", "-"):
        return None
    deviation, gust = _DEVIATION.search(name), _GUST.search(name)
    if _DIRECTION.search(name):
        return None if deviation or gust or name.startswith("gdir") else "wind_direction"
    if re.fullmatch(r"(u|eastward)[ _]*(wind)?([ _]at)?", name):
        return "eastward_wind"
    if re.fullmatch(r"(v|northward)[ _]*(wind)?([ _]at)?", name):
        return "northward_wind"
    plain = re.fullmatch(r"(wind)?(hor)?", re.sub(r"[\W_]", "", _without_statistic(name)))
    if not (_SPEED.search(name) or (plain and conversion(units or "", "speed"))):
        return None
    return "wind_speed_deviation" if deviation else "gust" if gust else "wind_speed"


def _wave(label: str, name: str, units: str | None) -> Channel | None:
    name = re.sub(r"[\W_]", "", re.sub(r" (m|s|sec)$", "", name))
    part = re.search(r"(wind)?sea$|swell$|^windsea|^swell", name)
    component: Component = "total" if not part else "swell" if part[0] == "swell" else "wind_sea"
    for quantity, pattern in _WAVES.items():
        if re.fullmatch(pattern, name.replace(part[0], "") if part else name):
            return Channel(label, quantity, units=units, component=component)
    return None
