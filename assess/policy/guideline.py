"""A yearly guideline F from a manager's own model of the stock, which may be wrong (Fu et al. 2000, Figure 3)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import require
from assess.projection.changes import Change
from assess.projection.course import Course, dynamics_of
from assess.projection.engine import Procedure, Simulation
from assess.projection.harvest import Harvest
from assess.projection.recruits.generator import Generator

_HALVINGS = 10


@dataclass(frozen=True, kw_only=True)
class Guideline(Procedure):
    """The highest F, up to `fishing_mortality`, that the manager expects to leave the next SSB at `limit` or more.

    Every `survey_interval` years the manager learns the stock, with any observation error, and in between carries the
    model forward.

    recruitment, biology: what the manager believes, where that is not the truth. A belief with the truth's `cv` has
        the truth's noise.
    """

    fishing_mortality: float
    limit: float
    survey_interval: int = 1
    recruitment: Generator | None = None
    biology: Mapping[str, Change] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require(0 < self.fishing_mortality < np.inf, "fishing_mortality is the highest allowed, and must be above zero")
        require(0 <= self.limit < np.inf, "limit cannot be negative")
        require(self.survey_interval >= 1, "survey_interval must be 1 or more")

    def __str__(self) -> str:
        return "Guideline"

    def start(self, course: Course) -> Callable[[Simulation], Harvest]:
        require(course.years[0] == course.population.next_year, "a guideline rule is for the future, not a replay")
        course.population.require_stated("ssb")
        course.dynamics.require_suited(self.recruitment or course.conditions.generator)
        beliefs = {
            name: own if own.cv is not None or own.same_as else replace(own, cv=0) for name, own in self.biology.items()
        }
        conditions = replace(course.conditions, biology={**course.conditions.biology, **beliefs})
        believed = replace(
            course.exactly(),
            dynamics=dynamics_of(course.population, False, conditions),
            generator=self.recruitment or course.generator,
        )
        # Searches and summaries may run a year past the course, and the manager looks one further.
        model = Simulation(believed, len(course.years) + 2)

        def decide(truth: Simulation) -> Harvest:
            year = truth.year.year
            model.reach(year, Harvest(fishing_mortality=0.0))
            if (year - course.first_managed) % self.survey_interval == 0:
                model.learn(truth)
                model.year.scale(course.observation_error(year))
            decision = Harvest(fishing_mortality=self._highest(model, course.dynamics.spawns_last(year, course.draws)))
            model.advance(decision)
            return decision

        return decide

    def _highest(self, model: Simulation, spawns_last: np.ndarray) -> Floats:
        def safe(rate: Floats) -> np.ndarray:
            harvest, ssb = Harvest(fishing_mortality=rate), np.zeros(len(rate))
            if spawns_last.any():
                ssb = model.year.fish(harvest, extent="stock")["ssb"]
            if not spawns_last.all():
                (trial := model.fork()).advance(harvest)
                ssb = np.where(spawns_last, ssb, trial.year.fish(harvest, extent="stock")["ssb"])
            return ssb >= self.limit

        return highest_safe(safe, self.fishing_mortality, len(model.course), _HALVINGS)


def highest_safe(safe: Callable[[Floats], np.ndarray], highest: float, replicates: int, halvings: int) -> Floats:
    """By replicate, an F up to `highest` that is within so many halvings of the highest safe one; or else zero."""
    top, rate = np.full(replicates, float(highest)), np.zeros(replicates)
    for halving in range(1, halvings + 1):
        rate += safe(rate + top / 2**halving) * top / 2**halving
    return np.where(safe(top), top, rate)
