"""A population whose lasting biology is that of one projected year, so that its equilibria are that year's."""

from collections.abc import Mapping
from dataclasses import replace

from assess.projection.ages.biology import Biology
from assess.projection.changes import Change, kind_of
from assess.projection.conditions import Conditions
from assess.projection.course import dynamics_of
from assess.projection.lengths.dynamics import LengthDynamics
from assess.projection.packed import OF_FLEET
from assess.stock.age_population import AgePopulation
from assess.stock.ensemble import Ensemble
from assess.stock.population import Population

_OF_FISHERY = (*OF_FLEET, "selectivity_length", "selectivity_slope", "protected_females")


def with_biology(population: Population, changes: Mapping[str, Change], year: int) -> Population:
    """Noise is left out, and samples are averaged. The history and the stock–recruit curve stay as they were.

    It is for equilibria alone: a projection would apply the changes to it a second time.
    """
    if last_change(changes, year, population.next_year) is None:
        return population
    if isinstance(population, Ensemble):
        members = {name: with_biology(each, changes, year) for name, each in population.members.items()}
        return replace(population, members=members)
    if isinstance(population, AgePopulation):
        lasting = replace(population, next_biology=None)
        return replace(lasting, future=Biology(lasting, False, changes, seed=0).schedules(year))
    dynamics = dynamics_of(population, False, Conditions(biology=changes))
    assert isinstance(dynamics, LengthDynamics)
    return dynamics.changed_population(year)


def of_fishery(changes: Mapping[str, Change]) -> dict[str, Change]:
    """Those that leave the animals themselves as they were."""
    return {name: change for name, change in changes.items() if kind_of(name) in _OF_FISHERY}


def last_change(changes: Mapping[str, Change], year: int, first_year: int) -> int | None:
    """The year since which the biology has been as it is in `year`, noise aside; None if it is still unchanged."""
    starts = [start for change in changes.values() if (start := change.since(year, first_year)) is not None]
    return max(starts, default=None)
