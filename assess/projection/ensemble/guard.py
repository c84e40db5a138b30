"""Refusing a rule that would use what an ensemble's members do not have in common."""

from typing import Any, cast

import numpy as np

from assess.projection.harvest import Decision, parts
from assess.projection.year import SEEN, Estimate
from assess.stock.ensemble import Ensemble
from assess.stock.population import Population

_USES = SEEN | {"catch_at": "fishing_mortality", "ssb_at": "ssb"}


class _Guarded:
    def __init__(self, estimate: Estimate, ensemble: Ensemble) -> None:
        self._estimate, self._ensemble = estimate, ensemble

    def __getattr__(self, name: str) -> Any:
        self._ensemble.require_stated(_USES.get(name, ""))
        return getattr(self._estimate, name)


def guarded(estimate: Estimate, population: Population) -> Estimate:
    """A NaN would not do: a rule that compares one with a level gives a quota all the same."""
    if isinstance(population, Ensemble) and (population.scales or population.unshared):
        return cast(Estimate, _Guarded(estimate, population))
    return estimate


def checked(decision: Decision, population: Population) -> Decision:
    """No fishing means the same to every member."""
    for harvest in parts(decision) if isinstance(population, Ensemble) else ():
        if np.any(getattr(harvest, "amount", 0)):
            population.require_stated(harvest.kind)
    return decision
