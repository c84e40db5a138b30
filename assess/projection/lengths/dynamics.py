"""A year of fishing a population by age and length."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from assess.biology import lengths as formulae
from assess.biology.arrays import Floats
from assess.errors import require, require_choice
from assess.projection.changes import Change, ChangedSchedule
from assess.projection.dynamics import Dynamics, Extent, Totals
from assess.projection.harvest import Harvest
from assess.projection.lengths import kernel, phases
from assess.projection.lengths.groups import empty, grouped, ungrouped
from assess.projection.lengths.recruits import spread
from assess.projection.lengths.tables import RATIOS, Tables, selectivity_of, tables_of
from assess.projection.noise import Luck, Source
from assess.projection.packed import Packed, Part, pack
from assess.stock.length_population import LengthPopulation

# What a projection can change besides natural mortality. Each is one number for all ages, and has no noise.
_NUMBERS = ("selectivity_length", "selectivity_slope", "recruit_length", "protected_females", "weight_coefficient")
_KEPT_BYTES = 50e6


class LengthDynamics(Dynamics):
    def __init__(self, population: LengthPopulation, past: bool, changes: Mapping[str, Change], seed: int) -> None:
        self._population, self._life = population, population.life
        first_year = int(population.years[0]) if past else population.next_year
        self._schedules = {}
        natural = changes.get("natural_mortality", Change())
        self._fitted_noise = (
            bool(population.mortality_cv) and not past and natural.cv is None and natural.samples is None
        )
        if self._fitted_noise:
            natural = replace(natural, cv=population.mortality_cv, shared=True)
        changes = {**changes, "natural_mortality": natural}
        for name, change in changes.items():
            require_choice("schedule", name, ("natural_mortality", *_NUMBERS))
            require(change.same_as is None, f"{name}: only a weight at age can be the same as another")
            if name in _NUMBERS:
                require(not change.noisy and change.samples is None, f"{name}: cannot have noise or samples")
            ages = 1 if name in _NUMBERS else len(population.ages)
            self._schedules[name] = ChangedSchedule(name, change, ages, first_year, seed)
        self.lengths, self.keeps_tables = self._life.lengths, not changes.keys() & set(_NUMBERS)
        if "tables" not in population.worked_out:
            population.worked_out["tables"] = tables_of(self._life, population.parameters)
        self._tables: Tables = population.worked_out["tables"]
        self._kept: dict[int, tuple[Tables, Packed]] = {}

    def spawns_after_fishing(self, year: int) -> bool:
        return self._life.spawns_after_fishing

    def spawns_first(self, year: int) -> bool:
        return self._life.spawning_time == 0

    def _value(self, name: str, year: int) -> Floats:
        """By draw, or one for all."""
        own = np.atleast_1d(self._population.parameters.get(name, getattr(self._life, name)))
        return self._schedules[name].in_year(own[:, None], year).values[:, 0] if name in self._schedules else own

    def _position(self, year: int) -> int:
        """Among the years of the history."""
        return year - self._population.next_year + len(self._population.years)

    def in_year(self, year: int) -> tuple[Tables, Packed]:
        """The tables, and natural mortality."""
        if (found := self._kept.get(year)) is not None:
            return found
        population, tables = self._population, self._tables
        position, future = self._position(year), population.natural_mortality.shape[1] - 1
        level = population.natural_mortality[:, min(position, future), None]
        natural = self._schedules["natural_mortality"].in_year(level * population.mortality_pattern, year)
        if self._fitted_noise and position < future:
            natural = natural._replace(sd=0 * natural.sd)
        if not self.keeps_tables:
            length_50, slope, recruits, protected, coefficient = (self._value(name, year) for name in _NUMBERS)
            require(coefficient[0] > 0, f"weight_coefficient in {year}: must be above zero")
            require(slope.all(), f"selectivity_slope in {year}: must be above zero")
            low, high = self._life.smallest_length or 0, self._life.largest_length or 0
            require(low < np.median(recruits) < high, f"recruit_length in {year}: must be from {low:g} to {high:g} mm")
            tables = tables._replace(
                selectivity=selectivity_of(self._life, length_50, slope),
                protected=float(protected[0]),
                weight=tables.weight * (coefficient[0] / self._life.weight_coefficient),
            )
        found = tables, _packed(natural)
        if (tables.selectivity.nbytes + natural.values.nbytes) * len(self._kept) < _KEPT_BYTES:
            self._kept[year] = found
        return found

    def changed_population(self, year: int) -> LengthPopulation:
        """The population with a future year's biology, without noise, as that of its equilibria."""
        population = self._population
        natural = self._schedules["natural_mortality"].in_year(population.future_mortality, year).typical
        if self.keeps_tables:
            return population.with_fields(changed_mortality=natural)
        changed = {name: self._value(name, year) for name in _NUMBERS if name in self._schedules}
        by_draw = {name: changed.pop(name) for name in list(changed) if name in population.parameters}
        shared: dict[str, Any] = {name: float(values[0]) for name, values in changed.items()}
        life, parameters = replace(self._life, **shared), population.parameters | by_draw
        return replace(population, life=life, parameters=parameters, changed_mortality=natural)

    def numbers(self, by_draw: Floats, draws: np.ndarray) -> Floats:
        numbers, groups = empty(len(draws), *by_draw.shape[1:]), grouped(draws)
        for age in range(by_draw.shape[1]):
            numbers[:, age] = by_draw[groups, age].swapaxes(1, 2) if len(by_draw) > 1 else by_draw[0, age, :, None]
        return numbers

    def at_age(self, numbers: Floats, replicates: int) -> Floats:
        return ungrouped(numbers.sum(axis=2), replicates).T

    def scale(self, numbers: Floats, factors: Floats) -> None:
        numbers *= grouped(factors)[:, None, None]

    def recruit_lengths(self, year: int, draws: np.ndarray, luck: Luck) -> tuple[Floats, Floats]:
        """Their mean and SD, by replicate."""
        known, position = self._population.recruit_lengths, self._position(year)
        mean, sd, variation = (
            _each(self._value(f"recruit_length{part}", year), draws) for part in ("", "_sd", "_variation")
        )
        if position < known.shape[1]:
            return known[draws, position], sd
        return mean + variation * luck.normal(Source.RECRUIT_LENGTH, year), sd

    def set_recruits(self, numbers: Floats, recruits: Floats, year: int, draws: np.ndarray, luck: Luck) -> None:
        spread(self.lengths, recruits, *self.recruit_lengths(year, draws, luck), numbers)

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
        (harvest,), (tables, natural) = harvests, self.in_year(year)
        quota = harvest.kind != "fishing_mortality"
        sums = kernel.fish(
            numbers,
            tables,
            natural,
            draws,
            luck.replicates,
            amounts,
            cap=cap if quota else None,
            extent=get_args(Extent).index(extent),
        )
        totals = _totals(sums, tables)
        return totals | {
            "discards": np.zeros(len(draws)),
            "shortfall": sums[phases.SHORTFALL],
            "quota": np.zeros(len(draws)) + harvest.amount if quota else totals["landings"],
        }

    def per_recruit(self, fishing_mortality: Floats, draws: np.ndarray) -> Totals:
        """One recruit's whole life at the future's M, with no changes, in each of `draws` at its own F."""
        tables, future = self._tables, self._population.future_mortality
        natural = _packed(ChangedSchedule("natural_mortality", Change(), future.shape[1], 0, 0).in_year(future, 0))
        mean, *sds = (
            _each(self._population.parameters[f"recruit_length{part}"], draws) for part in ("", "_sd", "_variation")
        )
        # Everything is linear in the recruits, so their spread within and between years can be pooled.
        numbers, one = empty(len(draws), 1, len(self.lengths)), np.ones(len(draws))
        spread(self.lengths, one, mean, np.hypot(*sds), numbers)
        amounts = np.array([fishing_mortality], dtype=float)
        sums = kernel.fish(numbers, tables, natural, draws, draws, amounts, cap=None, extent=kernel.COHORT)
        return _totals(sums, tables) | {"recruits": one}


def _packed(natural: Part) -> Packed:
    return pack([natural], np.ones((1, 1)), np.zeros((1, 1)))


def _each(values: Floats, draws: np.ndarray) -> Floats:
    return values[draws] if len(values) > 1 else np.full(len(draws), float(values[0]))


def _totals(sums: Floats, tables: Tables) -> Totals:
    mated = np.ones(sums.shape[1])
    if RATIOS[tables.ratio] != "ignored":
        mated = formulae.mated_share(sums[phases.MALES], tables.breeding * sums[phases.FEMALES])
    # Quantities that are equal share an array, which is then summarised once.
    ssb, catch = mated * tables.breeding * sums[phases.SPAWNING], sums[phases.CATCH]
    return {
        "numbers": sums[phases.NUMBERS],
        "biomass": sums[phases.BIOMASS],
        "vulnerable": sums[phases.VULNERABLE],
        "ssb": ssb,
        "spawners": ssb,
        "mated_share": mated,
        "fishing_mortality": sums[phases.RATE],
        "catch_biomass": catch,
        "landings": catch,
        "catch_numbers": sums[phases.CAUGHT],
    }
