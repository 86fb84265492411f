"""Which records a build reads, what it takes from each, and what a user should know about them."""

from dataclasses import dataclass, replace

import numpy as np

from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, REAL_CALENDAR, now
from windatlas.settings import Settings
from windatlas.sources.cf import products
from windatlas.sources.cf.fields import Channel
from windatlas.sources.padding import without_padding
from windatlas.sources.quantities import air
from windatlas.sources.quantities.gusts import gust_recipe
from windatlas.sources.quantities.levels import LevelHeights
from windatlas.sources.quantities.pressure import PRESSURE, pressure_recipe
from windatlas.sources.quantities.recipe import Recipe
from windatlas.sources.quantities.waves import wave_recipe
from windatlas.sources.quantities.wind import SPEED, describe_heights, distinct, wind_levels, wind_recipe
from windatlas.sources.record import Inventory, Record, assemble, take_inventory

DEFAULT_HEIGHT = 100.0


@dataclass(frozen=True)
class Choice:
    """`levels` are the heights at which the record has wind, if it is read for that."""

    record: Record
    recipe: Recipe
    levels: tuple[float, ...] = ()


class Chooser:
    """`choices` are by role: source, and where there is one reference, gusts and waves."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.notes: list[str] = []
        self.choices: dict[str, Choice] = {}
        roles = [role for role in ("source", "reference", "waves") if getattr(settings, role)]
        inventories = {role: take_inventory(role, getattr(settings, role)) for role in roles}
        winds = [role for role in roles if role != "waves" and getattr(settings, role).kind == "wind"]
        levels = {role: distinct(wind_levels(inventories[role])) for role in winds}
        only_level = next((own.typical for own in reversed(levels.values()) if len(own.typical) == 1), None)
        self.heights = tuple(settings.heights or only_level or (DEFAULT_HEIGHT,))

        if settings.source.kind == "pressure":
            self._choose_pressure(inventories["source"])
        for role in winds:
            self._choose_wind(inventories[role], levels[role])
        if settings.layers.gusts:
            self._choose_gusts(replace(inventories["source"], role="gusts"))
        if settings.waves:
            waves = wave_recipe(inventories["waves"])
            self._add(inventories["waves"], waves, waves.channels, products.WAVES)

    def _add(
        self,
        inventory: Inventory,
        recipe: Recipe,
        timed_by: list[Channel],
        quantities: frozenset[str],
        levels: tuple[float, ...] = (),
    ) -> Record:
        record = assemble(inventory, recipe.channels, timed_by)
        # Other padding is found while staging, which costs no read. Stamps in the future are worth a look first.
        if record.axis.calendar == REAL_CALENDAR and record.axis.start < now() < record.axis.end:
            record = without_padding(record, timed_by)
        self.notes += record.notes
        self._note_unused(inventory, quantities)
        self.choices[record.role] = Choice(record, recipe, levels)
        return record

    def _note_unused(self, inventory: Inventory, quantities: frozenset[str]) -> None:
        unused = (
            p.text for p in inventory.findings.problems if p.quantity in quantities and "pressure levels" not in p.text
        )
        self.notes += [f"Not used from the {inventory.role}: {text}." for text in dict.fromkeys(unused)]

    def _choose_wind(self, inventory: Inventory, levels: LevelHeights) -> None:
        role, is_source = inventory.role, inventory.role == "source"
        self._check_reach(inventory, levels.typical, calibrated=is_source and bool(self._settings.reference))
        recipe = wind_recipe(inventory, levels, self.heights, with_direction=is_source)
        record = self._add(inventory, recipe, list(recipe.winds), products.WIND, levels.typical)
        if record.mean_window:
            of_vectors = " of u and v, which understate even the mean speed" * all(
                c.quantity != SPEED for c in recipe.winds
            )
            self.notes.append(
                f"The {role} holds daily means{of_vectors}. They are no basis for a distribution, power density or "
                "extremes; use hourly or 6-hourly values for those."
            )
        elif record.axis.step == DAY and inventory.settings.time_mean is None:
            self.notes.append(
                f"The {role} has one value a day, and does not say whether these are means; they are taken as "
                f"instants. Daily means understate the wind and its extremes. Set {role}.time_mean to true or false."
            )
        if is_source and self._settings.layers.air_density:
            has_density, remarks = air.offers_density(inventory, record)
            self.notes += remarks
            if has_density:
                recipe = replace(recipe, with_density=True)
                fields = assemble(inventory, recipe.channels, recipe.winds).fields
                self.choices[role] = Choice(replace(record, fields=fields), recipe, levels.typical)

    def _check_reach(self, inventory: Inventory, levels: tuple[float, ...], calibrated: bool) -> None:
        role, top = inventory.role, levels[-1]
        if calibrated:
            return
        others = [height for height in self.heights if not np.isclose(height, top)]
        if len(levels) == 1 and others and inventory.settings.shear_exponent is None:
            raise InputError(
                f"The {role} has wind at {top:g} m only, which says nothing of {describe_heights(others)}. "
                f"Set heights = [{top:g}], or set {role}.shear_exponent (about 0.11 at sea)"
                + (", or add a [reference]." if role == "source" else ".")
            )
        if far := [height for height in self.heights if height > 2 * top]:
            self.notes.append(
                f"{describe_heights(far)} is extrapolated from the {role}'s top level of {top:g} m, over twice as high."
            )

    def _choose_pressure(self, inventory: Inventory) -> None:
        recipe = pressure_recipe(inventory, self._settings.pressure.stability == "temperature")
        record = self._add(inventory, recipe, [PRESSURE], frozenset({PRESSURE.quantity}))
        if (
            recipe.with_temperatures
            and min(air.share_of_steps(inventory, record, own) for own in recipe.channels[1:]) < 0.9
        ):
            raise InputError(
                f"The temperatures in {record.origin} are not on the pressure's grid and steps. Bring them there, "
                "or choose another pressure.stability."
            )
        if record.axis.step >= DAY:
            self.notes.append(
                "Daily pressure smooths the gradients: the mean wind comes out some 5 % low without a reference, "
                "and the extremes far too low, with or without one."
            )

    def _choose_gusts(self, inventory: Inventory) -> None:
        self._note_unused(inventory, products.GUSTS)
        if (recipe := gust_recipe(inventory)) is None:
            return
        try:
            record = self._add(inventory, recipe, recipe.channels, frozenset())
            self.notes += recipe.cautions(record.axis.step)
        except InputError as error:  # nobody asked for them, so they must not stop the build
            self.notes.append(f"The source's gusts are not used. {error}")
