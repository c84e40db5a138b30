"""What a user states of the future, whatever the population."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from assess.errors import require, require_choice, require_seed
from assess.projection.ages.crowding import DensityDependence
from assess.projection.ages.seasons import Season
from assess.projection.changes import ByAge, Change
from assess.projection.harvest import Decision
from assess.projection.misses import Miss
from assess.projection.recruits.cycles import Cycle
from assess.projection.recruits.fitted import Anomalies, FittedCurve
from assess.projection.recruits.generator import Generator
from assess.stock.population import Population

MAX_REPLICATES = 10_000_000


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """How the future is drawn, and how well it is managed; docs/projection.md has more.

    recruitment: a generator, or the anomalies of a `FittedCurve`.
    cycle: multiplies the recruits that are generated.
    biology: changes and noise, by schedule.
    seasons, density_dependence: of a stock by age; the order in which its fleets fish, and M that follows its size.
    interim: the harvests of the first years, which come before any rule.
    retrospective: multiplies the opening numbers; one number, or one for each age.
    carry: "draw" keeps each draw's parameters; "numbers" gives every draw the median ones.
    observation_cv: error in the estimate that a rule sees; lognormal with mean 1.
    implementation_cv: error in the harvest taken against that decided; lognormal with mean 1.
    observation_error, implementation_error: errors of any other kind, in place of those.
    max_fishing_mortality: per year, for each quota. One that needs more is left short.
    replicates, simulations: how many futures in all, or for each draw; by default one a draw.
    """

    recruitment: Generator | Anomalies = "parametric"
    biology: Mapping[str, Change] = field(default_factory=dict)
    cycle: Cycle | None = None
    seasons: Sequence[Season] = ()
    density_dependence: DensityDependence | None = None
    interim: Sequence[Decision] = ()
    retrospective: ByAge = 1.0
    carry: Literal["draw", "numbers"] = "draw"
    observation_cv: float = 0.0
    implementation_cv: float = 0.0
    observation_error: Miss | None = None
    implementation_error: Miss | None = None
    max_fishing_mortality: float = 5.0
    replicates: int | None = None
    simulations: int | None = None
    seed: int = 1

    def __post_init__(self) -> None:
        _ = self.generator
        require_choice("carry", self.carry, ("draw", "numbers"))
        for kind in ("observation", "implementation"):
            cv, error = getattr(self, f"{kind}_cv"), getattr(self, f"{kind}_error")
            require(0 <= cv <= 5, f"{kind}_cv must be from 0 to 5; write 0.2 for 20%")
            require(error is None or isinstance(error, Miss), f"{kind}_error must be a Miss; a number is {kind}_cv")
            require(error is None or not cv, f"give {kind}_cv or {kind}_error, not both")
        require(not self.implementation.by_age, "a harvest misses its target as a whole, not by_age")
        require(0 < self.max_fishing_mortality < np.inf, "max_fishing_mortality must be above zero")
        require(self.replicates is None or self.simulations is None, "give replicates or simulations, not both")
        for name in ("replicates", "simulations"):
            require(getattr(self, name) is None or getattr(self, name) >= 1, f"{name} must be 1 or more")
        factor = np.asarray(self.retrospective, dtype=float)
        require(np.all((factor >= 0) & (factor < np.inf)), "retrospective is a multiplier, and cannot be negative")
        require_seed(self.seed)

    @property
    def generator(self) -> Generator:
        return self.recruitment if isinstance(self.recruitment, Generator) else FittedCurve(self.recruitment)

    @property
    def observation(self) -> Miss:
        return self.observation_error or Miss.of_cv(self.observation_cv)

    @property
    def implementation(self) -> Miss:
        return self.implementation_error or Miss.of_cv(self.implementation_cv)

    def departures(self) -> list[str]:
        """Phrases for what changes the dynamics themselves."""
        cycle, crowding = self.cycle, self.density_dependence
        found = [f"fishing in seasons ({'; '.join(each.describe() for each in self.seasons)})"] * bool(self.seasons)
        if crowding:
            found.append(f"natural mortality that depends on the stock, with a strength of {crowding.strength:g}")
        if cycle:
            found.append(f"a {cycle.period:g}-year cycle in recruitment, of amplitude {cycle.amplitude:g}")
        return found

    def with_cvs(self, observation: float, implementation: float) -> Self:
        """In place of any errors of its own."""
        cvs = {"observation_cv": observation, "implementation_cv": implementation}
        return replace(self, **cvs, observation_error=None, implementation_error=None)  # type: ignore[arg-type]

    def draws(self, population: Population) -> np.ndarray:
        """The draw behind each replicate."""
        count = self.replicates or len(population) * (self.simulations or 1)
        require(count <= MAX_REPLICATES, f"that is {count:,} replicates, and the most is {MAX_REPLICATES:,}")
        if self.simulations:
            return np.arange(count) // self.simulations
        return np.arange(count) % len(population) if count >= len(population) else population.spread(count)
