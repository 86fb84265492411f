"""The reference turbines."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def turbines() -> "pd.DataFrame":
    """The reference turbines by name, with `use`, `rated_power_kw`, `rotor_diameter_m` and `hub_height_m`.

    The power is the nameplate's, which a measured power curve may exceed. The hub height is that of the tallest tower.
    """
    import pandas as pd

    from windatlas.tables.power_curves import reference_files, specification_of

    table = pd.DataFrame(map(specification_of, reference_files()), index=pd.Index(reference_files(), name="name"))
    return table.sort_values(["rated_power_kw", "name"])
