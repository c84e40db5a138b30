"""A year of fishing a population by age, with any number of fleets."""

from collections.abc import Mapping, Sequence
from functools import partial, reduce

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import require
from assess.projection.ages import kernel, pulse_kernel
from assess.projection.ages.biology import Biology
from assess.projection.ages.crowding import Crowding, DensityDependence
from assess.projection.ages.seasons import Season, pulses_of
from assess.projection.changes import Change
from assess.projection.dynamics import Dynamics, Extent, Totals
from assess.projection.harvest import KINDS, Harvest
from assess.projection.noise import Luck
from assess.projection.tiles import in_tiles
from assess.stock.age_population import AgePopulation


class AgeDynamics(Dynamics):
    def __init__(
        self,
        population: AgePopulation,
        past: bool,
        changes: Mapping[str, Change],
        seed: int,
        seasons: Sequence[Season] = (),
        dependence: DensityDependence | None = None,
    ) -> None:
        self._population, self.biology = population, Biology(population, past, changes, seed)
        self.fleets, counted = self.biology.fleets.names, self.biology.fleets.counted
        self.uncounted = tuple(name for name, counts in zip(self.fleets, counted, strict=True) if not counts)
        self._pulses = pulses_of(seasons, self.fleets) if seasons else None
        self._crowding = Crowding(population, dependence) if dependence else None

    def spawns_after_fishing(self, year: int) -> bool:
        if self._pulses:
            return bool(self._pulses.time.max() <= self.biology.spawning_time(year).min())
        return self.biology.spawns_after_fishing(year)

    def spawns_first(self, year: int) -> bool:
        if self._pulses:
            return bool(self._pulses.time.all() and not self.biology.spawning_time(year).any())
        return self.biology.spawns_first(year)

    def numbers(self, by_draw: Floats, draws: np.ndarray) -> Floats:
        return np.ascontiguousarray(by_draw.T).take(draws, axis=1)

    def at_age(self, numbers: Floats, replicates: int) -> Floats:
        return numbers

    def scale(self, numbers: Floats, factors: Floats) -> None:
        numbers *= factors

    def set_recruits(self, numbers: Floats, recruits: Floats, year: int, draws: np.ndarray, luck: Luck) -> None:
        numbers[0] = recruits

    def _check_landings(self, harvests: list[Harvest], year: int) -> None:
        """A fleet that discards all that it kills would chase a quota of landings to the cap on F."""
        groups = [self.fleets] if len(harvests) == 1 else [(name,) for name in self.fleets]
        for harvest, names in zip(harvests, groups, strict=True):
            if harvest.kind == "landings" and np.any(harvest.amount):
                lands = any(self.biology.lands(name, year) for name in names)
                require(lands, f"'{names[0]}' has a quota of landings in {year}, but discards all that it kills")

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
        self._check_landings(harvests, year)
        population, fleets, taken = self._population, self.biology.fleets, self._population.units.taken
        rows = np.empty((len(kernel.TOTALS) + len(kernel.BY_FLEET) * len(self.fleets), len(draws)))
        arguments = (
            *(numbers, self.biology.packed(year), self._crowding(numbers, draws) if self._crowding else np.empty(0)),
            *(draws, luck.replicates, np.array([KINDS.index(harvest.kind) for harvest in harvests]), amounts),
            *(population.units.quota_measure == "biomass", float(cap), population.plus_group, extent == "advance"),
            rows,
        )
        step = partial(pulse_kernel.year, pulses=self._pulses) if self._pulses else kernel.year
        in_tiles(lambda first, stop: step(first, stop, *arguments), len(draws), numbers.size)
        totals = dict(zip(kernel.TOTALS, rows, strict=False))
        parts = rows[len(kernel.TOTALS) :].reshape(len(fleets.names), len(kernel.BY_FLEET), -1)
        each = dict(zip(kernel.BY_FLEET, parts.transpose(1, 0, 2), strict=True))
        several = len(fleets.names) > 1
        totals |= {name: each[name].sum(axis=0) if several else each[name][0] for name in kernel.BY_FLEET[1:]}
        eggs, pooled = totals.pop("eggs"), totals.pop("first_rate")
        totals |= {
            "spawners": eggs if population.on_eggs else totals["ssb"],
            "catch_biomass": totals["landings"] + totals["discards"]
            if totals["discards"].any()
            else totals["landings"],
            "fishing_mortality": (
                pooled
                if len(harvests) == 1 and not self._pulses
                else np.einsum("f,fr->r", fleets.counted, each["fishing_mortality"])
            ),
        }
        if not self.biology.has_mean_weight:
            del totals["mean_biomass"]
        # Quantities that are equal share an array, which is then summarised once.
        totals["quota"] = totals[taken]
        if any(harvest.kind != "fishing_mortality" for harvest in harvests):
            caught = each["landings"] + each["discards"] if taken == "catch_biomass" else each["catch_numbers"]
            allowed = (
                own if h.kind == "fishing_mortality" else h.amount for h, own in zip(harvests, caught, strict=False)
            )
            totals["quota"] = reduce(np.add, allowed, np.zeros(len(draws)))
        for position, name in enumerate(fleets.names if several else ()):
            totals |= {f"{quantity}[{name}]": each[quantity][position] for quantity in kernel.BY_FLEET}
        return totals
