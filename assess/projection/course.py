"""Everything about a simulation that the rule cannot change: its start, its biology and its luck."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import require
from assess.projection.ages.dynamics import AgeDynamics
from assess.projection.conditions import Conditions
from assess.projection.dynamics import Dynamics
from assess.projection.ensemble.dynamics import EnsembleDynamics
from assess.projection.harvest import in_fleet_order
from assess.projection.lengths.dynamics import LengthDynamics
from assess.projection.noise import Luck, Source
from assess.projection.production import ProductionDynamics
from assess.projection.recruits.fitted import History
from assess.projection.recruits.generator import Future, Generator, Recruits
from assess.stock.age_population import AgePopulation
from assess.stock.ensemble import Ensemble
from assess.stock.length_population import LengthPopulation
from assess.stock.likeness import same_animals
from assess.stock.population import Population
from assess.stock.production_population import ProductionPopulation

MAX_YEARS = 1000


@dataclass(frozen=True, kw_only=True)
class Course:
    """Arrays are by draw, and `draws` has the draw behind each replicate.

    numbers: by age, and any lengths, at the start of the first year; the engine fills in the recruits.
    known_recruits: (draw, year), of as many of the first years as are known.
    parents: (draw, year), the spawning output of the `lag` years before the first.
    adjustment: what the retrospective adjustment makes of a unit of past spawning output.
    members: of an ensemble, each member's own course, which holds its start.
    """

    population: Population
    conditions: Conditions
    years: np.ndarray
    draws: np.ndarray
    luck: Luck
    dynamics: Dynamics
    generator: Generator
    numbers: Floats
    known_recruits: Floats
    parents: Floats
    adjustment: Floats
    last_catch: Floats
    last_fishing_mortality: Floats
    last_ssb: Floats | None = None
    members: tuple["Course", ...] = ()

    def __len__(self) -> int:
        return len(self.draws)

    @property
    def first_managed(self) -> int:
        """The first year in which the rule decides."""
        return int(self.years[0]) + len(self.conditions.interim)

    @property
    def managed_years(self) -> range:
        return range(self.first_managed, self.years[-1] + 1)

    @property
    def highest_fishing_mortality(self) -> float:
        """The cap on a quota's F, in the population's unit of F."""
        scales = self.population.scales if isinstance(self.population, Ensemble) else {}
        return self.conditions.max_fishing_mortality / float(np.min(scales.get("fishing_mortality", 1.0)))

    def take(self, replicates: np.ndarray) -> Self:
        return replace(self, draws=self.draws[replicates], luck=self.luck.take(replicates))

    def repeated(self, times: int) -> Self:
        """End to end, each time with the same luck."""
        return self.take(np.tile(np.arange(len(self)), times))

    def until(self, year: int) -> Self:
        return replace(self, years=np.arange(self.years[0], year + 1))

    def exactly(self) -> Self:
        """With the stock known, and every harvest taken as decided."""
        return replace(self, conditions=self.conditions.with_cvs(0.0, 0.0))

    def observation_error(self, year: int) -> Floats | float:
        """What multiplies the stock to give its estimate: by replicate, or by (age, replicate)."""
        miss = self.conditions.observation
        if not (miss.by_age and miss.sd):
            return miss.multiplier(self.luck, Source.OBSERVATION, year)
        streams = range(1, len(self.population.ages) + 1)
        return np.array([miss.multiplier(self.luck, Source.OBSERVATION, year, stream) for stream in streams])

    def implementation_error(self, year: int) -> Floats | float:
        """What multiplies the harvest that was decided. Those of the interim are taken exactly."""
        managed = year >= self.first_managed
        return self.conditions.implementation.multiplier(self.luck, Source.IMPLEMENTATION, year) if managed else 1.0

    def recruits(self, years: int) -> Iterator[Recruits]:
        """A function for each of so many years."""
        for each in self.known_recruits.T[:years]:
            yield lambda _, each=each: each[self.draws]  # type: ignore[misc]
        future, cycle = self.future(years), self.conditions.cycle
        for year, recruits in zip(future.years, self.generator.recruits(future), strict=False):
            yield cycle.applied(recruits, self.luck, year) if cycle else recruits

    def future(self, years: int) -> Future:
        """Those of so many years whose recruits are not known."""
        first = int(self.years[0])
        return Future(
            self.population, self.draws, self.luck, range(first + self.known_recruits.shape[1], first + years)
        )


def future_course(population: Population, years: int, conditions: Conditions) -> Course:
    """From the year after the data end. `years` includes those of the interim."""
    require(1 <= years <= MAX_YEARS, f"years must be from 1 to {MAX_YEARS}, not {years}")
    require(
        years > len(conditions.interim), f"the interim takes all {years} of the years, and leaves none to the rules"
    )
    if conditions.carry == "numbers":
        population = population.with_median_parameters()
    if isinstance(population, Ensemble):
        return _ensemble_course(population, conditions, lambda member, own: future_course(member, years, own))
    factor, ages = np.asarray(conditions.retrospective, dtype=float), len(population.ages)
    require(factor.shape in ((), (ages,)), f"retrospective needs one number, or one for each of {ages} ages")
    factor, nothing = np.broadcast_to(factor, ages), np.zeros(len(population))
    known = np.empty((len(population), 0)) if population.next_recruits is None else population.next_recruits[:, None]
    if len(population.years):
        spawning = population.last_spawning
        adjustment = spawning @ factor / np.maximum(spawning.sum(axis=1), np.finfo(float).tiny)
        parents = population.history["spawners"][:, len(population.years) - population.lag :] * adjustment[:, None]
        last_catch, last_fishing = population.reported_catch(-1), population.fishing_mortality[:, -1]
        last_ssb: Floats | None = population.history["ssb"][:, -1] * adjustment
    else:
        spawners = population.start.spawners if population.start else None
        parents = np.tile((nothing if spawners is None else spawners)[:, None], population.lag)
        last_ssb = None if population.on_eggs else spawners
        adjustment = nothing + 1
        last_catch, last_fishing = nothing, nothing
    return _course(
        population,
        conditions,
        population.next_year + np.arange(years),
        past=False,
        numbers=np.einsum("da...,a->da...", population.survivors, factor),
        known_recruits=known * factor[0],
        parents=parents,
        adjustment=adjustment,
        last_catch=last_catch,
        last_fishing_mortality=last_fishing,
        last_ssb=last_ssb,
    )


def past_course(population: Population, conditions: Conditions) -> Course:
    """The years of the data again, each draw from its own first year with its own anomalies."""
    require(len(population.years), "this population has no history to replay")
    plain = Conditions()
    of_future = (
        "recruitment",
        "cycle",
        "biology",
        "seasons",
        "density_dependence",
        "interim",
        "retrospective",
        "carry",
    )
    own = {name: getattr(plain, name) for name in of_future}
    if isinstance(population, Ensemble):
        starts = sorted({int(member.years[0]) for member in population.members.values()})
        require(
            len(starts) == 1, f"a replay needs one first year, but the members start in {starts[0]} to {starts[-1]}"
        )
        return _ensemble_course(population, replace(conditions, **own), past_course)
    return _course(
        population,
        replace(conditions, **own),
        population.years,
        past=True,
        numbers=population.first_state,
        known_recruits=population.numbers[:, : population.lag, 0],
        parents=np.zeros((len(population), population.lag)),
        adjustment=np.ones(len(population)),
        last_catch=population.reported_catch(0),
        last_fishing_mortality=population.fishing_mortality[:, 0],
    )


def dynamics_of(population: Population, past: bool, conditions: Conditions) -> Dynamics:
    for name, asked in (
        ("observation_error by_age", conditions.observation.by_age),
        ("seasons", conditions.seasons),
        ("density_dependence", conditions.density_dependence),
    ):
        require(not asked or isinstance(population, AgePopulation), f"{name}: needs one model by age, with no lengths")
    require(
        not conditions.cycle or not isinstance(population, ProductionPopulation),
        "cycle: is of recruits, and a production model has none",
    )
    if isinstance(population, Ensemble):
        _require_same_animals(population, "a change to biology", bool(conditions.biology))
        return EnsembleDynamics(population, [dynamics_of(m, past, conditions) for m in population.members.values()])
    if isinstance(population, LengthPopulation):
        return LengthDynamics(population, past, conditions.biology, conditions.seed)
    if isinstance(population, ProductionPopulation):
        return ProductionDynamics(population, conditions.biology)
    assert isinstance(population, AgePopulation)
    return AgeDynamics(
        population, past, conditions.biology, conditions.seed, conditions.seasons, conditions.density_dependence
    )


def _require_same_animals(ensemble: Ensemble, what: str, asked: bool) -> None:
    require(
        not asked or same_animals(list(ensemble.members.values())),
        f"{what} cannot serve this ensemble, as its members differ in kind, in ages or in their unit of numbers",
    )


def _ensemble_course(
    ensemble: Ensemble, conditions: Conditions, course_of: Callable[[Population, Conditions], Course]
) -> Course:
    _require_same_animals(ensemble, "a change to biology", bool(conditions.biology))
    _require_same_animals(ensemble, "a retrospective adjustment by age", bool(np.ndim(conditions.retrospective)))
    # The ensemble has the replicates and makes the decisions; its parameters are already those to carry.
    own, members = replace(conditions, replicates=1, simulations=None, interim=(), carry="draw"), []
    for name, member in ensemble.members.items():
        with ensemble.at(name):
            members.append(course_of(member, own))
    none = np.empty((len(ensemble), 0))
    course = _course(
        ensemble,
        conditions,
        members[0].years,
        past=members[0].years[0] < ensemble.next_year,
        **dict.fromkeys(("numbers", "known_recruits", "parents", "last_catch", "last_fishing_mortality"), none),
        adjustment=ensemble.gathered([each.adjustment for each in members]),
    )
    return replace(course, members=tuple(members))


def _course(population: Population, conditions: Conditions, years: np.ndarray, past: bool, **start: Any) -> Course:
    draws, dynamics = conditions.draws(population), dynamics_of(population, past, conditions)
    dynamics.require_suited(conditions.generator)
    for decision in conditions.interim:
        in_fleet_order(decision, dynamics.fleets)
    return Course(
        population=population,
        conditions=conditions,
        years=years,
        draws=draws,
        luck=Luck(conditions.seed, len(draws), np.arange(len(draws))),
        dynamics=dynamics,
        generator=History() if past else conditions.generator,
        **start,
    )
