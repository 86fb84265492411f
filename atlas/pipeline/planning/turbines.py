"""The turbines whose energy an atlas gives, and the heights at which they could not stand."""

from collections.abc import Iterator, Sequence

from windatlas.catalog.names import slug
from windatlas.core.errors import InputError
from windatlas.sources.quantities.wind import describe_heights
from windatlas.tables.power_curves import Turbine, rotor_caution


def load_turbines(names: Sequence[str]) -> tuple[Turbine, ...]:
    if not names:
        return ()
    from windatlas.tables.power_curves import load_turbine  # loads pandas, which most builds do without

    by_curve = {turbine.curve: turbine for turbine in map(load_turbine, names)}
    if len({slug(curve.name) for curve in by_curve} - {""}) < len(by_curve):
        raise InputError(
            "layers.turbines has turbines whose names would give the same file name "
            f"({', '.join(curve.name for curve in by_curve)}). Give each power curve's file its own name in Latin "
            "letters."
        )
    return tuple(by_curve.values())


def rotor_cautions(turbines: Sequence[Turbine], heights: Sequence[float]) -> Iterator[str]:
    """One for each turbine that is too large for some heights. Its layers are still made at all of them."""
    for turbine in turbines:
        misfits = {height: sentence for height in sorted(heights) if (sentence := rotor_caution(turbine, height))}
        if misfits:
            *lower, highest = misfits
            yield misfits[highest] + (f" The same holds at {describe_heights(lower)}." if lower else "")
