"""The layers that areas are compared by, and how each is shown."""

from dataclasses import dataclass

from windatlas.render import wording

SPEED, ENERGY = "mean_wind_speed", "annual_energy"


@dataclass(frozen=True)
class Quantity:
    """`label` may hold {years}, the return period. `units` are the layer's, and a fraction is shown in percent."""

    label: str
    units: str
    digits: int
    is_fraction: bool = False

    @property
    def shown_units(self) -> str:
        return "%" if self.is_fraction else wording.unit(self.units)

    def name(self, return_period: float | None) -> str:
        return self.label.format(years=f"{return_period or 0:g}")

    def heading(self, return_period: float | None) -> str:
        return wording.with_unit(self.name(return_period), self.shown_units)

    def number(self, value: float) -> str:
        if self.is_fraction:
            value *= 100
        is_small_turbine = self.units == "GW h" and value < 1
        return f"{value:.3g}" if is_small_turbine else wording.number(value, self.digits)

    def text(self, value: float) -> str:
        return f"{self.number(value)} {self.shown_units}"


QUANTITIES = {
    SPEED: Quantity("Mean wind speed", "m s-1", 2),
    ENERGY: Quantity("Gross AEP", "GW h", 2),
    "capacity_factor": Quantity("Gross capacity factor", "1", 1, is_fraction=True),
    "power_density": Quantity("Power density", "W m-2", 0),
    "weibull_scale": Quantity("Weibull scale A", "m s-1", 2),
    "weibull_shape": Quantity("Weibull shape k", "1", 2),
    "shear_exponent": Quantity("Shear exponent", "1", 3),
    "air_density": Quantity("Air density", "kg m-3", 3),
    "interannual_variability": Quantity("Interannual variability", "1", 1, is_fraction=True),
    "return_value": Quantity("{years}-year wind at the atlas's time step", "m s-1", 1),
    "return_value_10min": Quantity("{years}-year 10-minute wind", "m s-1", 1),
    "mean_wave_height": Quantity("Mean wave height", "m", 2),
    "wave_return_value": Quantity("{years}-year wave height", "m", 1),
    "distance_to_coast": Quantity("Distance to the coast", "km", 0),
}
