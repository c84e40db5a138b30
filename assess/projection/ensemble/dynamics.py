"""What the members' yearly steps have in common."""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from assess.errors import require
from assess.projection.dynamics import Dynamics
from assess.projection.recruits.fitted import FittedCurve
from assess.projection.recruits.generator import Generator
from assess.stock.ensemble import Ensemble


class EnsembleDynamics(Dynamics):
    """It has its members' fleets if they all have the same, and else one for them all."""

    def __init__(self, ensemble: Ensemble, members: Sequence[Dynamics]) -> None:
        self._ensemble, self.members = ensemble, members
        if "fishing_mortality" not in ensemble.scales and len({(each.fleets, each.uncounted) for each in members}) == 1:
            self.fleets, self.uncounted = members[0].fleets, members[0].uncounted

    def require_suited(self, generator: Generator) -> None:
        for name, each in zip(self._ensemble.members, self.members, strict=True):
            with self._ensemble.at(name):
                each.require_suited(generator)
        cause = self._ensemble.unshared.get("recruits") or self._ensemble.unshared.get("spawners")
        require(
            isinstance(generator, FittedCurve) or not cause,
            f"one generator of recruits cannot serve this ensemble, as {cause}. "
            "Use 'parametric', 'bootstrap' or 'replay', which take each member's own curve.",
        )

    def spawns_last(self, year: int, draws: np.ndarray) -> np.ndarray:
        return np.array([each.spawns_after_fishing(year) for each in self.members])[self._ensemble.member[draws]]

    def _of_members(self, *_: Any, **__: Any) -> NoReturn:
        raise NotImplementedError("each member takes its own step")

    numbers = at_age = scale = set_recruits = fish = spawns_first = spawns_after_fishing = _of_members
