"""From stored numbers to values. Sources: CF 1.11, sections 2.5.1 and 8.1; NetCDF User's Guide, appendix A."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from windatlas.core.arrays import Array

_MISSING_MARKS = ("_FillValue", "missing_value", "fill_value")
_LIMITS = ("valid_range", "valid_min", "valid_max")
DECODING_ATTRIBUTES = ("scale_factor", "add_offset", "_Unsigned", *_MISSING_MARKS, *_LIMITS)

# What NetCDF leaves where nothing was written. Bytes have none: by the guide, all 256 of their values are valid.
_DEFAULT_FILLS = {
    "i2": -(2**15) + 1,
    "u2": 2**16 - 1,
    "i4": -(2**31) + 1,
    "u4": 2**32 - 1,
    "i8": -(2**63) + 2,
    "u8": 2**64 - 2,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
_NOT_A_TIME = np.iinfo(np.int64).min  # NumPy's NaT, which xarray writes with no attribute to mark it
_FULL_CIRCLE = 360  # the largest limit that a wind is likely to be given in its own units
_BEYOND_ANY_WIND = 1000


@dataclass(frozen=True)
class Decoder:
    """`attribute` gives those of a variable whose numbers are stored as `dtype`."""

    attribute: Callable[[str], Any]
    dtype: np.dtype[Any]

    def values(self, stored: Array, dtype: type) -> Array:
        """Unpacked, and NaN where a mark stands."""
        numbers = stored.view(self._meant_type)
        values = self._unpacked(numbers, dtype)
        for mark in self._marks():
            values[numbers == mark] = np.nan
        return values

    def valid_values(self, stored: Array, dtype: type) -> Array:
        """NaN also outside the valid range."""
        values = self.values(stored, dtype)
        low, high = self._limits()
        declared = np.concatenate([limit for limit in (low, high) if limit.size] or [low])
        if not declared.size or self._outlived_packing(declared):
            return values
        if self._limits_stored_numbers(declared):
            judged, low, high, slack = stored.view(self._meant_type), self._as_stored(low), self._as_stored(high), 0.0
        else:  # packing may have rounded a value at the limit to just beyond it
            judged, slack = values, abs(self._scale) / 2 if self.dtype.kind in "iu" else 0.0
        if low.size:
            values[judged < low[0] - slack] = np.nan
        if high.size:
            values[judged > high[0] + slack] = np.nan
        return values

    @property
    def _meant_type(self) -> np.dtype[Any]:
        """Classic NetCDF has no unsigned integers, and OPeNDAP no signed bytes."""
        kind = {"true": "u", "false": "i"}.get(str(self.attribute("_Unsigned")).strip().lower())
        if kind is None or self.dtype.kind not in "iu":
            return self.dtype
        return np.dtype(f"{self.dtype.byteorder}{kind}{self.dtype.itemsize}")

    @property
    def _scale(self) -> float:
        scale = self.attribute("scale_factor")
        return 1.0 if scale is None else float(scale)

    @property
    def _offset(self) -> float:
        return float(self.attribute("add_offset") or 0)

    @property
    def _is_packed(self) -> bool:
        return (self._scale, self._offset) != (1, 0)

    def _unpacked(self, numbers: Array, dtype: type) -> Array:
        if not self._is_packed:
            return numbers.astype(dtype)
        values = numbers.astype(np.promote_types(numbers.dtype, dtype))
        values *= self._scale
        values += self._offset
        return values.astype(dtype, copy=False)

    def _numbers(self, key: str) -> Array:
        declared = np.ravel(self.attribute(key))
        return declared[~np.isnan(declared)] if declared.dtype.kind in "iuf" else np.empty(0)

    def _as_stored(self, declared: Array) -> Array:
        """An attribute's numbers, fit to be compared with the variable's."""
        if self.dtype.kind == "f":  # 1e20 in a float64 attribute is not the 1e20 of float32 values
            with np.errstate(over="ignore"):
                return declared.astype(self.dtype)
        if self._meant_type != self.dtype and declared.dtype.kind in "iu":
            fits_either_sign = (declared >= -(256**self.dtype.itemsize) // 2) & (declared < 256**self.dtype.itemsize)
            if fits_either_sign.all():
                return declared.astype(self._meant_type)
        return declared

    def _marks(self) -> list[Any]:
        declared = [self._numbers(key) for key in _MISSING_MARKS]
        code = f"{self.dtype.kind}{self.dtype.itemsize}"
        if code in _DEFAULT_FILLS and self.attribute("_FillValue") is None:
            declared.append(np.array([_DEFAULT_FILLS[code]], self.dtype))
        if code == "i8":
            declared.append(np.array([_NOT_A_TIME]))
        return [mark for marks in declared for mark in self._as_stored(marks)]

    def _limits(self) -> tuple[Array, Array]:
        """The lowest and the highest valid number; empty where there is none."""
        both, low, high = map(self._numbers, _LIMITS)
        if both.size == 2:
            low, high = both[:1], both[1:]
        if low.size and high.size and self._as_stored(low)[0] >= self._as_stored(high)[0]:  # no range at all
            return np.empty(0), np.empty(0)
        return low, high

    def _outlived_packing(self, limits: Array) -> bool:
        """xarray keeps the limits of packed integers when it saves their values as floats."""
        is_unpacked = self.dtype.kind == "f" and not self._is_packed
        return is_unpacked and limits.dtype.kind in "iu" and _largest(limits) > _BEYOND_ANY_WIND

    def _limits_stored_numbers(self, limits: Array) -> bool:
        """CF wants limits in the type and units of the stored numbers, but many files give them unpacked.

        Where the type differs, or is lost as in Zarr's JSON, the size of the limits tells which is meant.
        """
        if not self._is_packed or (limits.dtype.kind, limits.dtype.itemsize) == (self.dtype.kind, self.dtype.itemsize):
            return True
        if self.dtype.kind == "f":
            return True
        if limits.dtype.kind in "iu":
            return self.dtype.itemsize == 1 or _largest(self._as_stored(limits)) > _FULL_CIRCLE
        ends = np.iinfo(self._meant_type)
        reach = _largest(np.array([ends.min, ends.max], float) * self._scale + self._offset)
        return _largest(limits) > max(2 * reach, _BEYOND_ANY_WIND)


def _largest(numbers: Array) -> float:
    return float(np.abs(numbers.astype(float)).max())
