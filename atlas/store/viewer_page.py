"""The viewer's page with its reference turbines, which the package `catalog` cannot read for itself."""

from functools import cache
from importlib.metadata import distribution

from windatlas.catalog import viewer
from windatlas.tables.power_curves import load_turbine

# A few that span today's sizes, on land and at sea.
_TURBINES = (
    "VestasV82_1.65MW_82",
    "IEA_Reference_3.4MW_130",
    "NREL_Reference_5MW_126",
    "2020ATB_NREL_Reference_5.5MW_175",
    "LEANWIND_Reference_8MW_164",
    "DTU_Reference_v1_10MW_178",
    "IEA_Reference_10MW_198",
    "IEA_Reference_15MW_240",
)


@cache
def viewer_page() -> bytes:
    turbines = [
        viewer.Turbine(turbine.curve.name, turbine.rotor_diameter, turbine.curve.speeds, turbine.curve.power)
        for turbine in map(load_turbine, _TURBINES)
    ]
    return viewer.page(turbines, _turbines_licence())


def _turbines_licence() -> str:
    """It asks that its notice go with every copy of the curves."""
    files = distribution("turbine-models").files or []
    return "\n".join(file.read_text("utf-8") for file in files if file.name.startswith("LICENSE"))
