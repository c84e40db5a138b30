"""A year of fishing one pool of biomass."""

from collections.abc import Mapping

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.production import MOST_TAKEN
from assess.errors import InputError, require
from assess.projection.changes import Change
from assess.projection.dynamics import Dynamics, Extent, Totals
from assess.projection.harvest import Harvest
from assess.projection.noise import Luck
from assess.projection.recruits.fitted import FittedCurve
from assess.projection.recruits.generator import Generator
from assess.stock.production_population import ProductionPopulation, biomass_totals

# A stock that is fished out stays above zero, so that its F still shows that it is overfished.
_REMNANT = 1e-200


class ProductionDynamics(Dynamics):
    """`numbers` starts at 1, and each year's "recruits" multiply it: first the opening biomass, then process errors."""

    def __init__(self, population: ProductionPopulation, changes: Mapping[str, Change]) -> None:
        if changes:
            raise InputError(f"biology: a production model has no '{next(iter(changes))}' to change, only its curve")
        self._curve = population.production

    def require_suited(self, generator: Generator) -> None:
        require(
            isinstance(generator, FittedCurve),
            "a production model has no recruits to generate; its process errors can be 'parametric', 'bootstrap' or "
            "'replay'",
        )

    def spawns_after_fishing(self, year: int) -> bool:
        return False

    def spawns_first(self, year: int) -> bool:
        return True

    def numbers(self, by_draw: Floats, draws: np.ndarray) -> Floats:
        return np.ones((1, len(draws)))

    def at_age(self, numbers: Floats, replicates: int) -> Floats:
        raise InputError("a production model has no numbers at age")

    def scale(self, numbers: Floats, factors: Floats) -> None:
        numbers *= factors

    def set_recruits(self, numbers: Floats, recruits: Floats, year: int, draws: np.ndarray, luck: Luck) -> None:
        numbers *= recruits

    def fish(
        self,
        numbers: Floats,
        year: int,
        draws: np.ndarray,
        luck: Luck,
        harvests: list[Harvest],
        amounts: Floats,
        cap: float,
        extent: Extent,
    ) -> Totals:
        (harvest,), (amount,), biomass = harvests, amounts, numbers[0].copy()
        available, by_rate = self._curve.take(draws).available(biomass), harvest.kind == "fishing_mortality"
        wanted = amount * biomass if by_rate else amount
        catch = np.minimum(wanted, np.minimum(MOST_TAKEN * available, np.inf if by_rate else cap * biomass))
        rate = catch / np.maximum(biomass, np.finfo(float).tiny)
        if extent == "advance":
            numbers[0] = np.maximum(available - catch, _REMNANT)
        return biomass_totals(biomass, np.where(catch == wanted, amount, rate) if by_rate else rate) | {
            **dict.fromkeys(("catch_biomass", "landings"), catch),
            "numbers": np.full(len(draws), np.nan),
            "quota": catch if by_rate else harvest.amount + np.zeros(len(draws)),
            # An F takes what it can; only a quota can be left short.
            "shortfall": np.zeros(len(draws)) if by_rate else wanted - catch,
        }
