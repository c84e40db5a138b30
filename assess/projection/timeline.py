"""A population's state as the years of a course go by."""

from collections import deque
from collections.abc import Callable
from copy import copy
from itertools import tee
from typing import Self

from assess.biology.arrays import Floats
from assess.projection.course import Course
from assess.projection.dynamics import Totals
from assess.projection.harvest import Decision
from assess.projection.year import Year


class Timeline:
    """`year` is the one about to be fished. `years` is how many it will be asked for."""

    def __init__(self, course: Course, years: int) -> None:
        self._course, draws = course, course.draws
        self._recruits = course.recruits(years)
        self._numbers = course.dynamics.numbers(course.numbers, draws)
        self._spawners = deque(each[draws] for each in course.parents.T)
        last_ssb = None if course.last_ssb is None else course.last_ssb[draws]
        self._last = (course.last_catch[draws], course.last_fishing_mortality[draws], last_ssb)
        self._year: Year | None = None
        self._next = int(course.years[0])

    @property
    def year(self) -> Year:
        if self._year is None:
            parents = self._spawners.popleft() if self._course.population.lag else None
            self._year = Year(self._course, self._next, self._numbers, next(self._recruits), parents, self._last)
        return self._year

    @property
    def parents(self) -> list[Floats]:
        _ = self.year
        return list(self._spawners)

    def advance(self, decision: Decision, error: Floats | float, watch: Callable[[Floats], None] | None) -> Totals:
        totals, population = self.year.fish(decision, error, "advance", watch), self._course.population
        # Copies, so that the year's other totals can be freed.
        if population.lag:
            self._spawners.append(totals["spawners"].copy())
        self._last = (totals[population.units.taken].copy(), totals["fishing_mortality"].copy(), totals["ssb"].copy())
        self._year, self._next = None, self._next + 1
        return totals

    def learn(self, other: Self) -> None:
        _ = self.year
        self._year = other.year.copy(self._course)
        self._numbers, self._spawners, self._last = self._year.numbers, other._spawners.copy(), other._last

    def fork(self) -> Self:
        _ = self.year
        other = copy(self)
        self._recruits, other._recruits = tee(self._recruits)
        other.learn(self)
        return other
