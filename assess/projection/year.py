"""One year of a course: what a rule sees of it, and what a decision makes of it."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import require
from assess.projection.course import Course
from assess.projection.dynamics import Extent, Totals
from assess.projection.harvest import CLOSED, Decision, Harvest, in_fleet_order
from assess.projection.recruits.generator import Recruits

# The arrays of an `Estimate`, and the quantity of which each is a level.
SEEN = {
    "stock": "vulnerable",
    "numbers": "numbers",
    "biomass": "biomass",
    "ssb": "ssb",
    "latest_ssb": "ssb",
    "last_catch": "quota",
}


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """What a rule sees at the start of a year, with observation error. Arrays are by replicate.

    stock: the vulnerable stock, in the unit of the quota.
    numbers, biomass: of all ages.
    ssb: at this year's spawning, if F stays as it was last year.
    latest_ssb: at the latest spawning that has happened: this year's if that opens the year, and else last year's.
    catch_at: from an F to the quota that it would take from the estimated stock.
    ssb_at: from an F to the SSB that it would leave at this year's spawning.
    last_catch: in the unit of the quota, and known exactly.
    """

    year: int
    stock: Floats
    numbers: Floats
    biomass: Floats
    ssb: Floats
    latest_ssb: Floats
    last_catch: Floats
    catch_at: Callable[[Floats | float], Floats] = field(repr=False)
    ssb_at: Callable[[Floats | float], Floats] = field(repr=False)


class Year:
    """numbers: as `Dynamics` takes them, at the start of the year, and changed in place.

    parents: the spawning output behind this year's recruits; None if they are spawned in this year itself.
    last: last year's catch, F and SSB; the SSB is None if it is not known.
    """

    def __init__(
        self,
        course: Course,
        year: int,
        numbers: Floats,
        recruits: Recruits,
        parents: Floats | None,
        last: tuple[Floats, Floats, Floats | None],
    ) -> None:
        self.course, self.year, self.numbers = course, year, numbers
        self._own_recruits = recruits if parents is None else None
        self._last_catch, self._last_fishing_mortality, self.last_ssb = last
        self._set_recruits(np.zeros(len(course)) if parents is None else recruits(parents))

    def _set_recruits(self, recruits: Floats) -> None:
        self._recruits = np.array(recruits)
        self.course.dynamics.set_recruits(self.numbers, self._recruits, self.year, self.course.draws, self.course.luck)

    def copy(self, course: Course) -> "Year":
        """The same animals, on another course of the same replicates."""
        other = copy(self)
        other.course, other.numbers = course, self.numbers.copy()
        return other

    @property
    def at_age(self) -> Floats:
        """Numbers by (age, replicate)."""
        return self.course.dynamics.at_age(self.numbers, len(self.course))

    def with_recruits(self) -> Floats:
        """The same; any recruits that are spawned in this year itself are those of no fishing."""
        if self._own_recruits:
            self.fish(CLOSED, extent="stock")
        return self.at_age

    def scale(self, factors: Floats | float) -> None:
        """Multiplies each replicate's animals; or, in a stock by age, each age's."""
        whole = factors if np.ndim(factors) == 2 else np.broadcast_to(factors, len(self.course))
        self.course.dynamics.scale(self.numbers, np.asarray(whole))

    def estimate(self) -> Estimate:
        # Not kept here: it refers back to this year, whose arrays would then wait for the garbage collector.
        error = self.course.observation_error(self.year)
        if np.ndim(error) < 2:
            return self._estimate(error)
        # Recruits that are spawned in this year are what the estimated parents would have.
        (seen := self.copy(self.course)).scale(error)
        if self.last_ssb is not None:
            true, estimated = (year.fish(CLOSED, extent="stock")["ssb"] for year in (self, seen))
            seen.last_ssb = self.last_ssb * estimated / np.maximum(true, np.finfo(float).tiny)
        return seen._estimate(1.0)

    def _estimate(self, error: Floats | float) -> Estimate:
        usual = self.fish(Harvest(fishing_mortality=self._last_fishing_mortality), extent="stock")
        latest = (
            usual["ssb"] if self.last_ssb is None or self.course.dynamics.spawns_first(self.year) else self.last_ssb
        )
        return Estimate(
            year=self.year,
            stock=usual["vulnerable"] * error,
            numbers=usual["numbers"] * error,
            biomass=usual["biomass"] * error,
            ssb=usual["ssb"] * error,
            latest_ssb=latest * error,
            last_catch=self._last_catch.copy(),
            catch_at=lambda rate: self.quota_at(rate) * error,
            ssb_at=lambda rate: self._ssb_at(rate) * error,
        )

    def _ssb_at(self, rate: Floats | float) -> Floats:
        """What the quota for an F leaves, which seasons share by allocation."""
        by_allocation = len(self.course.conditions.seasons) > 1 and np.any(rate)
        harvest = Harvest(removals=self.quota_at(rate)) if by_allocation else Harvest(fishing_mortality=rate)
        return self.fish(harvest, extent="stock")["ssb"]

    def quota_at(self, rate: Floats | float) -> Floats:
        """The quota for all fleets together that gives an F."""
        quota = self.fish(Harvest(fishing_mortality=rate))["quota"]
        # Seasons share a quota by allocation, and so not as they share an F.
        for _ in range(30 if len(self.course.conditions.seasons) > 1 else 0):
            found = self.fish(Harvest(removals=quota))["fishing_mortality"]
            factor = np.divide(np.expm1(-np.asarray(rate)), np.expm1(-found), out=np.ones(len(found)), where=found > 0)
            quota = quota * factor
            if np.abs(factor - 1).max() < 1e-9:
                break
        return quota

    def fish(
        self,
        decision: Decision,
        error: Floats | float = 1.0,
        extent: Extent = "catch",
        watch: Callable[[Floats], None] | None = None,
    ) -> Totals:
        """The year's totals by replicate.

        error: multiplies what is taken.
        watch: is shown the opening numbers at age, once the recruits are settled.
        """
        course = self.course
        harvests = in_fleet_order(decision, course.dynamics.fleets)
        amounts = np.empty((len(harvests), len(course)))
        for row, harvest in zip(amounts, harvests, strict=True):
            require(np.shape(harvest.amount) in ((), (1,), row.shape), "give one number, or one for each replicate")
            np.multiply(harvest.amount, error, out=row)
        cap = course.conditions.max_fishing_mortality
        arguments = (self.numbers, self.year, course.draws, course.luck, harvests, amounts, cap)
        # At recruit age 0, F, spawning and recruits can each depend on the last: iterate to agreement.
        for _ in range(100 if self._own_recruits else 0):
            assert self._own_recruits
            before = self._recruits
            self._set_recruits(self._own_recruits(course.dynamics.fish(*arguments, "stock")["spawners"]))
            if np.allclose(self._recruits, before, rtol=1e-12, atol=0):
                break
        if watch:
            watch(self.at_age)
        return course.dynamics.fish(*arguments, extent) | {"recruits": self._recruits}
