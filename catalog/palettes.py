"""Colour scales that readers with colour blindness can order, as nine stops each. The names are matplotlib's."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import numpy.typing as npt

_STOPS = {
    "viridis": "440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725",
    "magma": "000004 1d1147 51127c 832681 b73779 e75263 fc8961 fec488 fcfdbf",
    "cividis": "00224e 1a386f 434e6c 61656f 7d7c78 9b9476 bcae6c dec958 fee838",
    "RdBu_r": "053061 2a71b2 6bacd1 c2ddec f7f6f6 fbccb4 e48066 ba2832 67001f",
    "twilight": "e2d9e2 95b5c7 6276ba 592a8f 2f1436 741e4f b25652 cca389 e2d9e2",
}
PALETTES = {name: [f"#{stop}" for stop in stops.split()] for name, stops in _STOPS.items()}


def colour_limits(attributes: Mapping[str, Any], low: float, high: float) -> tuple[float, float]:
    """Give the values at the two ends of a layer's palette, for a map that runs from `low` to `high`."""
    if "flag_values" in attributes:
        low, high = float(np.min(attributes["flag_values"])), float(np.max(attributes["flag_values"]))
    elif attributes["palette"] == "twilight":  # directions go round
        low, high = 0.0, 360.0
    elif attributes["palette"] == "RdBu_r":  # white is zero
        low, high = min(low, -high), max(-low, high)
    # Differences in the last digits of a float32 are no pattern.
    return (low, high) if high - low > 1e-5 * abs(high) else (low - 0.5, high + 0.5)


def colours(fractions: npt.NDArray[Any], palette: str) -> npt.NDArray[Any]:
    """Give red, green and blue as (..., 3) in uint8, at `fractions` from 0 to 1 of the way along a palette."""
    stops = np.array([list(bytes.fromhex(stop[1:])) for stop in PALETTES[palette]])
    channels = [np.interp(fractions, np.linspace(0, 1, len(stops)), channel) for channel in stops.T]
    return np.stack(channels, axis=-1).round().astype(np.uint8)
