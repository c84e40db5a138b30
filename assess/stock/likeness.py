"""Whether a quantity means the same in several populations."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import combinations_with_replacement

import numpy as np

from assess.stock.age_population import AgePopulation
from assess.stock.population import Population
from assess.stock.units import INDIVIDUALS


def same_kind(populations: Sequence[Population]) -> bool:
    return _alike(map(type, populations))


def same_fishing_mortality(populations: Sequence[Population]) -> bool:
    """Whether one definition of F holds for all. Several may hold for one, as when selectivity is flat."""
    return len(populations) == 1 or bool(set.intersection(*map(_definitions_of_f, populations)))


def same_animals(populations: Sequence[Population]) -> bool:
    """Whether a list by age, or a weight for each animal, would mean the same to all."""
    return same_kind(populations) and _alike((*each.ages, each.units.numbers) for each in populations)


def unshared(populations: Sequence[Population]) -> dict[str, str]:
    """The totals that mean different things, each with a phrase that says why. F and SSB are not judged here."""
    found: dict[str, str] = {}
    if len(populations) == 1:
        return found
    counted = {each.units.numbers for each in populations}
    if len(counted) > 1 or not counted <= INDIVIDUALS.keys():
        cause = "its members do not count animals in one known unit"
        found |= dict.fromkeys(("numbers", "recruits"), cause)
        if populations[0].units.quota_measure != "numbers":
            found["catch_numbers"] = cause
    if not same_kind(populations) or not _alike(each.unit("spawners") for each in populations):
        found["spawners"] = "its members measure spawning output differently"
    if not _alike(each.has_ages and (each.recruit_age,) for each in populations):
        found |= dict.fromkeys(("numbers", "recruits", "biomass", "mean_biomass"), "its members cover different ages")
    by_age = [each for each in populations if isinstance(each, AgePopulation)]
    if len(by_age) < len(populations) and any(map(_discards, by_age)):
        found |= dict.fromkeys(("landings", "discards"), "only some of its members tell landings from discards")
    return found


def _alike(values: Iterable[Hashable]) -> bool:
    return len(set(values)) == 1


def _discards(population: AgePopulation) -> bool:
    return not np.allclose(population.future.catch_weight, population.future.landed_weight, rtol=1e-9, atol=0)


def _definitions_of_f(population: Population) -> set[Hashable]:
    """By age, those under which past selectivity is 1: its peak, or its mean over a run of ages."""
    if not isinstance(population, AgePopulation):
        return {type(population)}
    few = population.take(population.spread(min(len(population), 50)))
    fished = few.fishing_mortality > 0
    selectivity = np.broadcast_to(few.past.selectivity, few.numbers.shape)[fished if fished.any() else ~fished]
    levels: dict[Hashable, np.ndarray] = {"peak": selectivity.max(axis=1)}
    for first, last in combinations_with_replacement(range(len(few.ages)), 2):
        levels[few.ages[first], few.ages[last]] = selectivity[:, first : last + 1].mean(axis=1)
    return {definition for definition, level in levels.items() if np.allclose(level, 1, rtol=1e-6, atol=0)}
