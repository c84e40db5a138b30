"""One year of a course: what a rule sees of it, and what a decision makes of it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import require
from assess.projection import kernel
from assess.projection.course import Course
from assess.projection.harvest import Decision, Harvest, in_fleet_order
from assess.projection.noise import Source
from assess.projection.recruits.generator import Recruits

Totals = dict[str, Floats]


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """What a rule sees at the start of a year, with observation error. Arrays are by replicate.

    stock: the vulnerable stock, in the unit of the quota.
    numbers, biomass: of all ages.
    ssb: at this year's spawning, if F stays as it was last year.
    catch_at: from an F to the quota that it would take from the estimated stock.
    last_catch: in the unit of the quota, and known exactly.
    """

    year: int
    stock: Floats
    numbers: Floats
    biomass: Floats
    ssb: Floats
    last_catch: Floats
    catch_at: Callable[[Floats | float], Floats] = field(repr=False)


class Year:
    """numbers: by (age, replicate), at the start of the year, and changed in place.

    parents: the spawning output behind this year's recruits; None if they are spawned in this year itself.
    """

    def __init__(
        self,
        course: Course,
        year: int,
        numbers: Floats,
        recruits: Recruits,
        parents: Floats | None,
        last: tuple[Floats, Floats],
    ) -> None:
        self.course, self.year, self.numbers = course, year, numbers
        self._biology, self._taken = course.biology.packed(year), course.population.units.taken
        self._own_recruits = recruits if parents is None else None
        self._last_catch, self._last_fishing_mortality = last
        numbers[0] = 0 if parents is None else recruits(parents)

    def estimate(self) -> Estimate:
        # Not kept here: it refers back to this year, whose arrays would then wait for the garbage collector.
        error = self.course.luck.multiplier(Source.OBSERVATION, self.year, self.course.conditions.observation_cv)
        usual = self.fish(Harvest(fishing_mortality=self._last_fishing_mortality))
        return Estimate(
            year=self.year,
            stock=usual["vulnerable"] * error,
            numbers=usual["numbers"] * error,
            biomass=usual["biomass"] * error,
            ssb=usual["ssb"] * error,
            last_catch=self._last_catch.copy(),
            catch_at=lambda rate: self.fish(Harvest(fishing_mortality=rate))[self._taken] * error,
        )

    def fish(
        self,
        decision: Decision,
        error: Floats | float = 1.0,
        advance: bool = False,
        watch: Callable[[Floats], None] | None = None,
    ) -> Totals:
        """The year's totals by replicate. Only with `advance` do the numbers move on to the next year.

        error: multiplies what is taken.
        watch: is shown the opening numbers, once the recruits are settled.
        """
        harvests = in_fleet_order(decision, self.course.biology.fleets.names)
        self._check_landings(harvests)
        amounts = np.empty((len(harvests), len(self.course)))
        for row, harvest in zip(amounts, harvests, strict=True):
            require(np.shape(harvest.amount) in ((), (1,), row.shape), "give one number, or one for each replicate")
            np.multiply(harvest.amount, error, out=row)
        # At recruit age 0, F, spawning and recruits can each depend on the last: iterate to agreement.
        for _ in range(100 if self._own_recruits else 0):
            assert self._own_recruits
            recruits = self._own_recruits(self._totals(harvests, amounts, False)["spawners"])
            settled = np.allclose(recruits, self.numbers[0], rtol=1e-12, atol=0)
            self.numbers[0] = recruits
            if settled:
                break
        if watch:
            watch(self.numbers)
        return self._totals(harvests, amounts, advance)

    def _check_landings(self, harvests: list[Harvest]) -> None:
        """A fleet that discards all that it kills would chase a quota of landings to the cap on F."""
        biology = self.course.biology
        groups = [biology.fleets.names] if len(harvests) == 1 else [(name,) for name in biology.fleets.names]
        for harvest, names in zip(harvests, groups, strict=True):
            if harvest.kind == "landings" and np.any(harvest.amount):
                lands = any(biology.lands(name, self.year) for name in names)
                require(lands, f"'{names[0]}' has a quota of landings in {self.year}, but discards all that it kills")

    def _totals(self, harvests: list[Harvest], amounts: Floats, advance: bool) -> Totals:
        course, recruits = self.course, self.numbers[0].copy()
        population, fleets = course.population, course.biology.fleets
        rows = kernel.fish(
            self.numbers,
            self._biology,
            course.draws,
            course.luck.replicates,
            np.array([kernel.KINDS.index(harvest.kind) for harvest in harvests]),
            amounts,
            in_weight=population.units.quota_measure == "biomass",
            cap=course.conditions.max_fishing_mortality,
            plus_group=population.plus_group,
            advance=advance,
        )
        totals = dict(zip(kernel.TOTALS, rows, strict=False))
        parts = rows[len(kernel.TOTALS) :].reshape(len(fleets.names), len(kernel.BY_FLEET), -1)
        each = dict(zip(kernel.BY_FLEET, parts.transpose(1, 0, 2), strict=True))
        several = len(fleets.names) > 1
        totals |= {name: each[name].sum(axis=0) if several else each[name][0] for name in kernel.BY_FLEET[1:]}
        eggs, pooled = totals.pop("eggs"), totals.pop("first_rate")
        totals |= {
            "spawners": eggs if population.on_eggs else totals["ssb"],
            "recruits": recruits,
            "catch_biomass": totals["landings"] + totals["discards"]
            if totals["discards"].any()
            else totals["landings"],
            "fishing_mortality": (
                pooled if len(harvests) == 1 else np.einsum("f,fr->r", fleets.counted, each["fishing_mortality"])
            ),
        }
        if not course.biology.has_mean_weight:
            del totals["mean_biomass"]
        # Quantities that are equal share an array, which is then summarised once.
        totals["quota"] = totals[self._taken]
        if any(harvest.kind != "fishing_mortality" for harvest in harvests):
            caught = each["landings"] + each["discards"] if self._taken == "catch_biomass" else each["catch_numbers"]
            allowed = (
                own if h.kind == "fishing_mortality" else h.amount for h, own in zip(harvests, caught, strict=False)
            )
            totals["quota"] = sum(allowed, np.zeros(len(course)))
        for position, name in enumerate(fleets.names if several else ()):
            totals |= {f"{quantity}[{name}]": each[quantity][position] for quantity in kernel.BY_FLEET}
        return totals
