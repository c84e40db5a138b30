"""The stock's whole history as a list of steps on a tape, whose every row is some animals by length.

All cohorts go through an age together, so there is no loop over years. Year 0 is one recruit's unfished stock, at the
baseline natural mortality; the data's years are from 1.
"""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from assess.biology.arrays import Floats
from assess.stock.calendar import Phase
from assess.stock.length_life import LengthLifeHistory

GROW, DIE, CATCH, ADD = range(4)
Who: TypeAlias = Literal["all", "nobody", "males", "females", "mature males", "mature females"]


class Program:
    """The tape starts with the recruits: an unfished one, and then those of each year from that in which the first
    year's oldest age recruited. Those early cohorts meet the first year's F and M if `fished_before`, else year 0's.

    growth_shares: the share of a year's growth behind each matrix.
    moments: for each row of `changed`, its `time` and when sex was `decided`.
    """

    def __init__(self, life: LengthLifeHistory, years: int, fished_before: bool) -> None:
        self._life, ages = life, len(life.ages)
        self.growth_shares: list[float] = []
        self.moments: list[tuple[float, float]] = []
        self._fishing_shares: list[float] = []
        self._steps: list[tuple[float, ...]] = []
        self._rows: list[tuple[int, float]] = []
        self._pairs: list[tuple[int, int]] = []
        self._terms: list[tuple[float, ...]] = []
        self._probes: list[tuple[float | None, int, int, Who, float | None]] = []
        traits = np.c_[life.mortality / life.mortality.mean(), life.by_age.T]
        # Ages that are alike but for their numbers are added together, and seen as one class.
        self._classes, class_of = np.unique(traits, axis=0, return_inverse=True)
        self._members: dict[tuple[int, int], list[int]] = {}
        first, cohorts = 0, years + ages - 1
        for age, own in enumerate(class_of.ravel().tolist()):
            year = np.arange(cohorts - age) + age - ages + 2
            labels = [(met, traits[age, 0]) for met in (0, *np.where(year >= 1, year, int(fished_before)).tolist())]
            # The survivors of the age before are already there, and take on this age's year and mortality.
            self._rows[first:] = labels
            for row, met in [(first, 0), *((first + 1 + at, int(y)) for at, y in enumerate(year) if y >= 1)]:
                self._members.setdefault((met, own), []).append(row)
            if age < ages - 1:
                first, _ = self._live(first, len(labels) - 1, life.phases(), with_catch=False)

    def _new_rows(self, labels: Sequence[tuple[int, float]]) -> int:
        self._rows += labels
        return len(self._rows) - len(labels)

    def _live(self, first: int, count: int, phases: list[Phase], with_catch: bool) -> tuple[int, int]:
        """Where the survivors of so many rows will be, and their catch."""
        labels = self._rows[first : first + count]
        catch = self._new_rows(labels) if with_catch else -1
        for phase in phases:
            if phase.growth:
                matrix = _position(self.growth_shares, phase.growth)
                self._steps.append((GROW, first, first := self._new_rows(labels), count, matrix, 0))
            if phase.natural or phase.fishing:
                deaths = count, _position(self._fishing_shares, phase.fishing), phase.natural
                self._steps += [(CATCH, first, catch, *deaths)] * (with_catch and phase.fishing > 0)
                self._steps.append((DIE, first, first := self._new_rows(labels), *deaths))
        return first, catch

    def see(
        self,
        years: Sequence[int],
        times: Sequence[float | None],
        who: Who,
        curve: int = -1,
        decided: float | None = None,
    ) -> slice:
        """Adds a probe for each year, and gives their place among the results.

        times: of each; None for the year's catch.
        curve: the row of selectivity; the last takes all lengths alike.
        decided: when sex is judged, if not at the time itself.
        """
        self._probes += [(time, year, curve, who, decided) for year, time in zip(years, times, strict=True)]
        return slice(len(self._probes) - len(years), len(self._probes))

    @property
    def probes(self) -> int:
        return len(self._probes)

    def finish(self) -> list[Floats]:
        """The kernel's last five arguments."""
        row_of: dict[tuple[float | None, int, int], int] = {}
        for time in dict.fromkeys(probe[0] for probe in self._probes):
            years = sorted({probe[1] for probe in self._probes if probe[0] == time})
            cells = [(year, own) for year in years for own in range(len(self._classes))]
            first, phases = (
                self._new_rows([(year, self._classes[own, 0]) for year, own in cells]),
                self._life.phases(time),
            )
            pairs = [(row, first + at) for at, cell in enumerate(cells) for row in self._members[cell]]
            self._steps.append((ADD, len(self._pairs), 0, len(pairs), 0, 0))
            self._pairs += pairs
            while time is None and not phases[-1].fishing:
                phases.pop()
            first = self._live(first, len(cells), phases, with_catch=time is None)[time is None]
            row_of |= {(time, *cell): first + at for at, cell in enumerate(cells)}
        for position, (time, year, curve, who, decided) in enumerate(self._probes):
            at = self._life.fishing_moment if time is None else time
            moment = self._moment(at, at if decided is None else decided)
            for own, (_, settled, changing, mature) in enumerate(self._classes):
                counted = {
                    "all": (1, 0),
                    "nobody": (0, 0),
                    "males": (1 - settled, -changing),
                    "females": (settled, changing),
                }
                parts = np.multiply(counted[who.split()[-1]], mature if who.startswith("mature") else 1)
                if parts.any() or not own:
                    self._terms.append((position, row_of[time, year, own], curve, moment, *parts))
        return [
            np.array(part, float) for part in (self._steps, self._rows, self._pairs, self._terms, self._fishing_shares)
        ]

    def _moment(self, time: float, decided: float) -> int:
        """Most share one ogive: that of the length of the moment."""
        plain = self._life.sex_change_time is None and time == decided
        return _position(self.moments, (0.0, 0.0) if plain else (time, decided))


def _position(known: list, value: object) -> int:
    if value not in known:
        known.append(value)
    return known.index(value)
