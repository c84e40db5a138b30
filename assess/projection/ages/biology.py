"""The biology and fleets of each projected year: the population's own, with any changes and noise."""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError, require, require_choice
from assess.projection.changes import Change, ChangedSchedule, kind_of
from assess.projection.packed import OF_FLEET, OF_STOCK, Packed, Part, pack
from assess.projection.tiles import TINY
from assess.stock.age_population import AgePopulation
from assess.stock.schedules import Fleets, Schedules

_KEPT_BYTES = 50e6


class Biology:
    """`changes` are by schedule; `NAME[FLEET]` is of one fleet, and `NAME` of every fleet not named so."""

    def __init__(self, population: AgePopulation, past: bool, changes: Mapping[str, Change], seed: int) -> None:
        self._population, self._past = population, past
        self.fleets = population.fleets if population.fleets and not past else Fleets.single(population.future)
        self._first_year = int(population.years[0]) if past else population.next_year
        self._names = [*OF_STOCK, *(f"{name}[{fleet}]" for fleet in self.fleets.names for name in OF_FLEET)]
        for name in changes:
            require_choice("schedule", name, [*OF_STOCK, *OF_FLEET, *self._names[len(OF_STOCK) :]])
        require(population.on_eggs or "fecundity" not in changes, "fecundity has no effect, as spawners are SSB")
        self._changes = {name: changes.get(name) or changes.get(kind_of(name)) or Change() for name in self._names}
        self._sources = {name: self._source(name) for name in self._names}
        self._changed_schedules = {
            name: ChangedSchedule(name, change, len(population.ages), self._first_year, seed)
            for name, change in self._changes.items()
        }
        self.has_mean_weight, self._changed = "mean_weight" in changes, bool(changes)
        self._kept: dict[int, Packed] = {}

    def packed(self, year: int) -> Packed:
        if not (self._past or self._changed):
            year = min(year, self._first_year + bool(self._population.next_biology))
        if (packed := self._kept.get(year)) is None:
            packed = self._pack(year)
            if packed.values.nbytes * len(self._kept) < _KEPT_BYTES:
                self._kept[year] = packed
        return packed

    def spawns_after_fishing(self, year: int) -> bool:
        return bool((self._values("fishing_before_spawning", year) == 1).all())

    def spawns_first(self, year: int) -> bool:
        return not any(self._values(f"{cause}_before_spawning", year).any() for cause in ("fishing", "natural"))

    def spawning_time(self, year: int) -> Floats:
        """The share of the year gone, by draw and age."""
        return self._values("natural_before_spawning", year)

    def lands(self, fleet: str, year: int) -> bool:
        selected, thrown = (self._values(f"{name}[{fleet}]", year)[0] for name in ("selectivity", "discard_share"))
        return bool((selected * (1 - thrown)).any())

    def _values(self, name: str, year: int) -> Floats:
        packed, schedule = self.packed(year), self._names.index(name)
        return packed.values[packed.first[schedule] :][: packed.rows[schedule]]

    def _source(self, name: str) -> str:
        """The schedule at the end of a chain of `same_as`."""
        seen = [name]
        while other := self._changes[seen[-1]].same_as:
            weights = [kind for kind in (*OF_STOCK, *OF_FLEET) if kind.endswith("weight")]
            require(kind_of(name) in weights, f"{name}: only a weight can be the same as another")
            require_choice(f"same_as of {name},", other, [w for w in weights if w in OF_STOCK or "[" in seen[-1]])
            other += seen[-1].removeprefix(kind_of(seen[-1])) * (other in OF_FLEET)
            require(other not in seen, f"{name}: same_as leads round in a circle")
            seen.append(other)
        return seen[-1]

    def schedules(self, year: int) -> Schedules:
        """A future year's, without noise, and with all fleets together in their shares of F."""
        values = {name: part.typical[:, None] for name, part in self._parts(year)[0].items()}
        fishing, killed, landed = [], [], []
        for position, fleet in enumerate(self.fleets.names):
            selectivity, landed_weight, discard_weight, thrown = (values[f"{name}[{fleet}]"] for name in OF_FLEET)
            fishing.append(self.fleets.shares[:, position, None, None] * selectivity)
            landed.append((1 - thrown) * landed_weight)
            killed.append(landed[-1] + thrown * discard_weight)
        # The floor shares an unfished age equally among the fleets.
        shares = [(own + TINY) / sum(each + TINY for each in fishing) for own in fishing]
        mature_weight = values["maturity"] * values["spawning_weight"]
        return Schedules(
            natural_mortality=values["natural_mortality"],
            selectivity=reduce(np.add, fishing),
            weight=values["weight"],
            catch_weight=reduce(np.add, map(np.multiply, shares, killed)),
            landed_weight=reduce(np.add, map(np.multiply, shares, landed)),
            maturity=values["maturity"],
            mature_weight=mature_weight,
            spawning=values["fecundity"] if self._population.on_eggs else mature_weight,
            fishing_before=values["fishing_before_spawning"],
            natural_before=values["natural_before_spawning"],
        )

    def _pack(self, year: int) -> Packed:
        parts, fleets = self._parts(year)
        if self._changed:
            self._check_weights({name: part.values for name, part in parts.items()}, year)
        return pack(list(parts.values()), fleets.shares, fleets.level)

    def _parts(self, year: int) -> tuple[dict[str, Part], Fleets]:
        schedules, fleets = self._population.future, self.fleets
        if year == self._population.next_year and self._population.next_biology:
            schedules = self._population.next_biology
        if self._past:
            position = min(year - self._first_year, len(self._population.years) - 1)
            schedules = self._population.past.take([position], axis=1)
            fleets = Fleets.single(schedules)
        own = _by_name(schedules, fleets)
        parts = {name: self._part(name, own[name], year) for name in dict.fromkeys(self._sources.values())}
        return {name: parts[self._sources[name]] for name in self._names}, fleets

    def _check_weights(self, values: Mapping[str, Floats], year: int) -> None:
        """An animal that weighs nothing would die without counting against any quota."""
        for fleet in self.fleets.names:
            fished, thrown = (values[f"{name}[{fleet}]"].mean(axis=0) for name in ("selectivity", "discard_share"))
            for name, share in ((f"landed_weight[{fleet}]", 1 - thrown), (f"discard_weight[{fleet}]", thrown)):
                empty = self._population.ages[(fished * share > 0) & ~values[name].any(axis=0)]
                if len(empty):
                    raise InputError(f"{name} in {year}: is zero at age {empty[0]}, which that fleet takes")

    def _part(self, name: str, values: Floats, year: int) -> Part:
        part = self._changed_schedules[name].in_year(values, year)
        if kind_of(name) != "selectivity" or not self._changes[name].moves(year):
            return part
        weights = self.fleets.level[(self._names.index(name) - len(OF_STOCK)) // len(OF_FLEET)]
        level = part.values @ weights if weights.any() else part.values.max(axis=1)
        require(level.all(), f"{name} in {year}: is zero at every age of reported F")
        return part._replace(values=part.values / level[:, None])


def _by_name(schedules: Schedules, fleets: Fleets) -> dict[str, Floats]:
    """Each schedule of the kernel by (draw, age), from those of one year."""
    mature = schedules.maturity > 0
    spawning_weight = schedules.mature_weight / np.where(mature, schedules.maturity, 1)
    named = {
        "natural_mortality": schedules.natural_mortality,
        "weight": schedules.weight,
        "mean_weight": schedules.weight,
        "spawning_weight": np.where(mature, spawning_weight, schedules.weight),
        "maturity": schedules.maturity,
        "fecundity": schedules.spawning,
        "fishing_before_spawning": schedules.fishing_before,
        "natural_before_spawning": schedules.natural_before,
    }
    return {name: values[:, 0] for name, values in named.items()} | {
        f"{name}[{fleet}]": getattr(fleets, name)[:, position]
        for position, fleet in enumerate(fleets.names)
        for name in OF_FLEET
    }
