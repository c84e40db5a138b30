"""The life cycle as a chain of stock–recruit curves, with fishing between them (after Paulik 1973).

Every abundance is a multiple of its own level in the unfished stock under average conditions.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.recruitment import log_relative_survival
from assess.errors import placed, require
from assess.studies.sequential.cohort import Cohort

Conditions: TypeAlias = Literal["good", "average", "bad"]

_LEVELS, _HALVINGS = np.geomspace(1e-9, 1e3, 241), 30


@dataclass(frozen=True, kw_only=True)
class Stage:
    """Its curve gives the animals that reach `age` from those that escape the stage before, or from the spawners.

    form: "power" is x ** exponent; "beverton_holt" and "ricker" have Goodyear's compensation ratio; and "own" is the
        population's stock–recruit curve.
    good, bad: what those conditions multiply the curve by.
    """

    name: str
    age: int
    form: Literal["linear", "power", "beverton_holt", "ricker", "own"] = "linear"
    compensation: float | None = None
    exponent: float | None = None
    good: float = 1.0
    bad: float = 1.0

    def __post_init__(self) -> None:
        for key, forms in (("compensation", ("beverton_holt", "ricker")), ("exponent", ("power",))):
            given, needed = getattr(self, key) is not None, self.form in forms
            require(given == needed, f"the form '{self.form}' {'needs' if needed else 'has no use for'} {key}")
        require(self.compensation is None or self.compensation > 1, "compensation must be above 1")
        require(self.exponent is None or 0 < self.exponent < 1, "exponent must be between 0 and 1")
        require(0 < self.bad <= 1 <= self.good, "good must be at least 1, and bad above 0 and at most 1")


@dataclass(frozen=True)
class LifeCycle:
    """A stage is fished from its age to the next stage's. What escapes the last is spawning output.

    Abundances have the draw as their last axis.
    """

    cohort: Cohort
    stages: Sequence[Stage]

    def __post_init__(self) -> None:
        population, before = self.cohort.population, None
        spawns = population.ages[population.future.spawning[:, 0].any(axis=0)].min()
        for stage in self.stages:
            with placed(f"stage '{stage.name}'"):
                if before is None:
                    first = population.recruit_age
                    require(stage.age == first, f"the first stage starts at the age of recruitment, {first}")
                    require(stage.form != "own" or population.has_curve, "the population has no curve of its own")
                else:
                    require(stage.age > before, f"its age must be above that of the stage before, {before}")
                    require(stage.form != "own", "only the first stage can have the population's own curve")
                    require(stage.age <= spawns, f"cannot start after spawning does, at age {spawns}")
            before = stage.age

    @cached_property
    def _stage_of_age(self) -> np.ndarray:
        return np.searchsorted([stage.age for stage in self.stages], self.cohort.population.ages, side="right") - 1

    @cached_property
    def escaping(self) -> Floats:
        """By (stage, draw), the share that its fishing leaves."""
        cohort, unfished = self.cohort, self.cohort
        for name in cohort.names:
            unfished = unfished.scaled(name, 0)
        fishing = cohort.fishing.sum(axis=0)
        early = [np.exp(-fishing[:, self._stage_of_age == i].sum(axis=1)) for i in range(len(self.stages) - 1)]
        whole = cohort.spawning.sum(axis=1) / unfished.spawning.sum(axis=1)
        return np.array([*early, whole / np.prod(early, axis=0)])

    def curve(self, position: int, before: Floats, conditions: Conditions = "average") -> Floats:
        """Those that enter a stage."""
        stage = self.stages[position]
        times = 1.0 if conditions == "average" else getattr(stage, conditions)
        if stage.form == "own":
            own = self.cohort.population.curve
            return times * own.expected((before * own.unfished_spawners).T).T / own.unfished_recruitment
        if stage.form == "ricker" or stage.form == "beverton_holt":
            return times * before * np.exp(log_relative_survival(stage.form, before, stage.compensation))
        return times * before ** (stage.exponent or 1)

    def entering(self, parents: Floats, conditions: Conditions = "average") -> Floats:
        """By (stage, draw), in one generation."""
        found = []
        for position, escaping in enumerate(self.escaping):
            found.append(self.curve(position, parents, conditions))
            parents = found[-1] * escaping
        return np.array(found)

    def _spawners(self, escaped: Floats, stage: int, conditions: Conditions) -> Floats:
        """From those that escape a stage; at −1, from the parents."""
        for position in range(stage + 1, len(self.stages)):
            escaped = self.curve(position, escaped, conditions) * self.escaping[position]
        return escaped

    def equilibrium(self, conditions: Conditions = "average") -> Floats:
        """The spawners that replace themselves if the conditions last; 0 if none do, and NaN if any number do."""
        level = self._least(lambda parents: self._spawners(parents, -1, conditions) < parents)
        return np.where(level > _LEVELS[0], level, level * 0)

    def targets(self, spawners: float, conditions: Conditions = "average") -> Floats:
        """By (stage, draw): the least escapement that gives so many spawners, if the later stages are fished as they
        are; NaN if none does."""

        def target(stage: int) -> Floats:
            return self._least(lambda escaped: self._spawners(escaped, stage, conditions) >= spawners)

        return np.array([target(stage) for stage in range(len(self.stages))])

    def _least(self, enough: Callable[[Floats], np.ndarray]) -> Floats:
        """By draw. A scan comes first, as a dome can cross a level twice."""
        met = enough(np.tile(_LEVELS[:, None], len(self.cohort.population)))
        first = met.argmax(axis=0)
        low, high = _LEVELS[np.maximum(first - 1, 0)], _LEVELS[first]
        for _ in range(_HALVINGS):
            reached = enough(middle := (low + high) / 2)
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return np.where(met.any(axis=0), high, np.nan)

    def strength(self, parents: Floats) -> Floats:
        """By (draw, age): the generation of those parents, over what the cohort of one unfished recruit has."""
        by_fishing_alone = np.cumprod(self.escaping, axis=0) / self.escaping
        return (self.entering(parents) / by_fishing_alone)[self._stage_of_age].T
