"""Quality flags in NetCDF, as CF (section 3.5) and ARM describe them."""

import re
from typing import TYPE_CHECKING

import numpy as np

from windatlas.core.arrays import Array
from windatlas.tables.measurements.channels import BAD_STATUS

if TYPE_CHECKING:
    from xarray import DataArray, Dataset


def is_flag(variable: "DataArray") -> bool:
    return "flag_meanings" in variable.attrs or str(variable.attrs.get("standard_name")).endswith("_flag")


def without_flagged(variable: "DataArray", dataset: "Dataset", notes: list[str]) -> "DataArray":
    """The variable without the values that its flags call bad."""
    names = str(variable.attrs.get("ancillary_variables", "")).split()
    names += [f"qc_{variable.name}", f"{variable.name}_qc", f"{variable.name}_flag"]
    for name in dict.fromkeys(names):
        if name not in dataset or dataset[name].dtype.kind not in "fiu":
            continue
        flag = dataset[name]
        bad = flag.copy(data=_bad_cells(flag, dataset))
        if set(flag.dims) <= set(variable.dims) and (count := int((variable.notnull() & bad).sum())):
            notes.append(f"{count:,} values of {variable.name} are dropped, since {name} marks them as bad.")
            variable = variable.where(~bad)
    return variable


def _bad_cells(flag: "DataArray", dataset: "Dataset") -> Array:
    codes = np.nan_to_num(flag.values).astype(np.int64)
    bad = np.zeros(codes.shape, bool)
    meanings = str(flag.attrs.get("flag_assessments", flag.attrs.get("flag_meanings", "")))
    masks, values = _numbers(flag, "flag_masks"), _numbers(flag, "flag_values")
    for position, meaning in enumerate(re.findall(r"[\w.+@-]+", meanings)):
        if not BAD_STATUS.search(meaning) or re.match("not?_(?!valid)", meaning):
            continue
        masked = codes & masks[position] if position < len(masks) else codes
        if position < len(values):
            bad |= masked == values[position]
        elif position < len(masks):
            bad |= masked != 0
    # ARM assesses each bit, in the flag's attributes or else in the file's.
    assessed = any(str(key).startswith("bit_") for key in flag.attrs) or not str(flag.name).startswith("qc_")
    for key, assessment in (flag.attrs if assessed else dataset.attrs).items():
        bit = re.fullmatch(r"(?:qc_)?bit_([1-9]|[1-5]\d)_assessment", str(key))
        if bit and BAD_STATUS.match(str(assessment)):
            bad |= (codes & 2 ** (int(bit[1]) - 1)) != 0
    return np.asarray(bad & flag.notnull().values)


def _numbers(flag: "DataArray", attribute: str) -> list[int]:
    """Files give them as numbers or as text."""
    text = " ".join(map(str, np.atleast_1d(flag.attrs.get(attribute, []))))
    return [int(number) for number in re.findall(r"(-?\d{1,18})(?:\.\d*)?", text)]
