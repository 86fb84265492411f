"""The turbine that a site report is about."""

import os
from dataclasses import replace

from windatlas.core.errors import InputError
from windatlas.studies.place import Place
from windatlas.studies.site.allowances import Allowances
from windatlas.studies.site.operation import gross_energy
from windatlas.studies.site.turbine_years import atlas_turbines, is_same_turbine, turbine_years
from windatlas.tables.power_curves import Turbine, reference_files


def chosen_turbine(place: Place, asked: str | os.PathLike[str] | None, allowances: Allowances) -> Turbine | None:
    """None where the atlas's own energy layers serve, or there is no energy to give."""
    if asked is not None:
        return _loaded(os.fspath(asked))
    if allowances.given and not atlas_turbines(place):
        raise InputError(
            f"There is no energy to apply {' and '.join(allowances.given)} to, as the atlas has no turbine. "
            "Name one, as in --turbine IEA-15MW."
        )
    return None if allowances.uncertainty is None else _first_of_atlas(place)


def _first_of_atlas(place: Place) -> Turbine:
    """An atlas stores no power curves, but a reference turbine's can be found by its name."""
    # Between two heights the layers are interpolated, and need not match even the right curve.
    place = replace(place, height=float(min(place.heights, key=lambda height: abs(height - place.height))))
    stored = turbine_years(place, None, None)[0]
    if stored.turbine in reference_files():
        turbine = _loaded(stored.turbine)
        if is_same_turbine(stored, gross_energy(place, turbine.curve)):
            return turbine
    raise InputError(
        f"--uncertainty needs the power curve of {stored.turbine}, which the atlas does not store. "
        "Give its file or name with --turbine."
    )


def _loaded(name_or_path: str) -> Turbine:
    from windatlas.tables.power_curves import load_turbine  # the table parsers are slow to import

    return load_turbine(name_or_path)
