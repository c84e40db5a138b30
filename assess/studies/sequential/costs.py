"""What each fishery takes, and what that costs the others."""

from dataclasses import dataclass, replace
from typing import Self

from assess.biology.arrays import Floats, ratio
from assess.studies.sequential.cohort import Cohort
from assess.studies.sequential.stages import LifeCycle


@dataclass(frozen=True)
class Totals:
    """Over the life of one recruit: by (fishery, draw), but `spawning` by draw."""

    caught: Floats
    landed: Floats
    value: Floats
    spawning: Floats

    @classmethod
    def of(cls, cohort: Cohort, strength: Floats | float = 1.0) -> Self:
        by_age = (cohort.caught, cohort.landed, cohort.value, cohort.spawning)
        return cls(*((each * strength).sum(axis=-1) for each in by_age))


def losses(fished: Totals, closed: Totals, position: int) -> dict[str, Floats]:
    """By draw, against the same with the fishery at `position` closed.

    `*_lost` is a share of what the others, or the spawners, would have had, and `*_cost` the loss for each unit of
    the same that the fishery takes; for spawning, of weight. `total_*` is the relative change over all.
    """
    spawning = closed.spawning - fished.spawning
    found = {
        "spawning_lost": ratio(spawning, closed.spawning),
        "spawning_cost": ratio(spawning, fished.landed[position]),
    }
    for name, field in (("caught", "caught"), ("yield", "landed"), ("value", "value")):
        now, then = getattr(fished, field), getattr(closed, field)
        own, whole = now[position], then.sum(axis=0)
        lost = (then - now).sum(axis=0) + own
        found |= {
            f"{name}_lost": ratio(lost, whole),
            f"{name}_cost": ratio(lost, own),
            f"total_{name}": ratio(own - lost, whole),
        }
    return found


def costs(cohort: Cohort, name: str, cycle: LifeCycle | None = None) -> dict[str, dict[str, Floats]]:
    """The `losses` to one fishery, by horizon.

    "per_recruit" has no density dependence. With a life cycle, "generation" is of the offspring of the spawners at
    which the fished stock settles, and "long_run" lets the spawners settle again once the fishery is closed.
    """
    position, closed = cohort.names.index(name), cohort.scaled(name, 0)
    found = {"per_recruit": losses(Totals.of(cohort), Totals.of(closed), position)}
    if cycle:
        without, parents = replace(cycle, cohort=closed), cycle.equilibrium()
        fished = Totals.of(cohort, cycle.strength(parents))
        for horizon, spawners in (("generation", parents), ("long_run", without.equilibrium())):
            found[horizon] = losses(fished, Totals.of(closed, without.strength(spawners)), position)
    return found
