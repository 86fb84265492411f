"""A channel is a column that is understood. Unless something says otherwise, it is recognised by its name."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from windatlas.core.units import conversion, split_units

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


@dataclass(frozen=True)
class Channel:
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
    scale: float | None = None  # the user's factor, in place of any in the units

    @property
    def is_wave(self) -> bool:
        return self.quantity.startswith("wave_")


def has_wind_or_waves(channels: Iterable[Channel]) -> bool:
    return any(channel.quantity in ("wind_speed", "wave_height") for channel in channels)


def _words(pattern: str) -> str:
    """Match only whole words. Unlike with a word boundary, digits and underscores end a word."""
    return rf"(?<![a-z])(?:{pattern})(?![a-z])"


_COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()  # noqa: SIM905
_HEIGHT = re.compile(r"(\d+(?:[.,]\d+)?)[ _]?(m(?:et(?:er|re)s?)?(?!ax|in|ean|/s|ps|ph)|ft|feet)")
# Numbers that are no heights: a logger's channel, and the averaging time.
_NO_HEIGHT = re.compile(
    r"(?<![a-z])ch(annel)?[ _]?\d+(?![\d.]|m)"
    r"|(?<![\d.])(1|2|3|5|10|15|30|60)[ _-]?min(ute)?s?(?![a-z])(?=.)|(?<!\d)10min$"
)
_NOT_WIND = re.compile(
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
_SIGNAL_NAMES: dict[Quantity, str] = {
    "availability": r"availab",
    "carrier_to_noise": _words("cnr") + r"(?!.*min)",
    "signal_to_noise": _words("snr"),
    "valid_count": r"packets in|valid count|^packets",
    "rain": r"^rain(ing)?$|with rain",
}
_WAVE_NAMES: dict[Quantity, str] = {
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
    if not units:
        units = subheads[0] if subheads and subheads[0].lower() not in ("std", "max", "min", "avg") else None
    if wave := _wave(label, name, units):
        return wave
    units_in_name = _SPEED_UNITS.search(name)
    if units is None and units_in_name:
        units = units_in_name[0]
        name = name.replace(units, " ")
    height, before, after = _split_at_height(_NO_HEIGHT.sub(" ", name))
    words = f"{before} {after} {statistic}".strip(" _")
    quantity = _quantity(words, units)
    if not quantity:
        return None
    boom = re.split("[^a-z]+", _without_statistic(after).strip(" _"))[0]  # the N of Spd80mN
    return Channel(
        name=label,
        quantity=quantity,
        height=height,
        units=units,
        sensor=_alphanumeric(_without_statistic(name)),
        bearing=22.5 * _COMPASS.index(boom) if boom in _COMPASS else None,
        towards=quantity == "wind_direction" and bool(re.search(_words("to|towards"), words)),
    )


def _alphanumeric(name: str) -> str:
    return re.sub(r"[\W_]", "", name)


def _without_statistic(name: str) -> str:
    return _MEAN.sub("", _GUST.sub("", _DEVIATION.sub("", name)))


def _split_at_height(name: str) -> tuple[float | None, str, str]:
    """The height in metres, and the name before and after it. A small bare number counts sensors, not metres."""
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
    for quantity, pattern in _SIGNAL_NAMES.items():
        if re.search(pattern, name):
            return quantity
    if _NOT_WIND.search(name) or units in ("%", "dB", "-"):
        return None
    deviation, gust = _DEVIATION.search(name), _GUST.search(name)
    if _DIRECTION.search(name):
        return None if deviation or gust or name.startswith("gdir") else "wind_direction"
    if re.fullmatch(r"(u|eastward)[ _]*(wind)?([ _]at)?", name):
        return "eastward_wind"
    if re.fullmatch(r"(v|northward)[ _]*(wind)?([ _]at)?", name):
        return "northward_wind"
    says_only_wind = _alphanumeric(_without_statistic(name)) in ("", "wind", "hor", "windhor")
    if not (_SPEED.search(name) or (says_only_wind and conversion(units or "", "speed"))):
        return None
    if deviation:
        return "wind_speed_deviation"
    return "gust" if gust else "wind_speed"


def _wave(label: str, name: str, units: str | None) -> Channel | None:
    name = _alphanumeric(re.sub(r" (m|s|sec)$", "", name))
    component: Component = "total"
    if part := re.search(r"(wind)?sea$|swell$|^windsea|^swell", name):
        component = "swell" if part[0] == "swell" else "wind_sea"
        name = name.replace(part[0], "")
    for quantity, pattern in _WAVE_NAMES.items():
        if re.fullmatch(pattern, name):
            return Channel(label, quantity, units=units, component=component)
    return None
