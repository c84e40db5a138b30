"""A population of animals by age and length."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from assess.biology.arrays import Floats
from assess.stock.length_life import LengthLifeHistory
from assess.stock.population import Population, medians


@dataclass(frozen=True, kw_only=True, repr=False)
class LengthPopulation(Population):
    """life: what all draws share. `parameters` has each draw's values of `life.varying`, or one for all.

    natural_mortality: (draw or 1, year), of as many years as are known, and last of the future. Times
        `mortality_pattern`, it is by age.
    recruit_lengths: (draw, year), of as many years as are known.
    first, last: (draw, age, length), at the start of the first year and of the year after the last.
    totals: by (draw, year).
    mortality_cv: of the future's yearly noise in natural mortality.
    changed_mortality: (draw or 1, age); what equilibria have in place of the future's natural mortality.
    """

    life: LengthLifeHistory
    parameters: dict[str, Floats]
    natural_mortality: Floats
    recruit_lengths: Floats
    first: Floats
    last: Floats
    totals: dict[str, Floats]
    mortality_cv: float = 0.0
    changed_mortality: Floats | None = None

    @cached_property
    def worked_out(self) -> dict[str, Any]:
        """Where projections keep what is slow to derive from the parameters."""
        return {}

    def with_fields(self, **fields: Any) -> Self:
        """Any but `life` and `parameters`, so that what is worked out still holds."""
        other = replace(self, **fields)
        other.worked_out.update(self.worked_out)
        return other

    @property
    def mortality_pattern(self) -> Floats:
        return self.life.mortality / self.life.mortality.mean()

    @property
    def first_state(self) -> Floats:
        return self.first

    @property
    def survivors(self) -> Floats:
        return self.last

    @property
    def last_spawning(self) -> Floats:
        """By the first year's mean female weight at each age, since only the ends of the history are kept by length."""
        life, (settled, changing, mature) = self.life, self.life.by_age
        changed = life.changed({name: values[:, None, None] for name, values in self.parameters.items()}, 0, 0)
        female_weight = (self.first * (settled[:, None] + changing[:, None] * changed)) @ life.weight
        return self.numbers[:, -1] * mature * female_weight / self.first.sum(axis=-1)

    @property
    def future_mortality(self) -> Floats:
        if self.changed_mortality is not None:
            return self.changed_mortality
        return self.natural_mortality[:, -1:] * self.mortality_pattern

    def _totals(self) -> dict[str, Floats]:
        return self.totals

    def _own_of(self, draws: np.ndarray) -> dict[str, Any]:
        def own(values: Floats) -> Floats:
            return values[draws] if len(values) > 1 else values

        return {
            "parameters": {name: own(values) for name, values in self.parameters.items()},
            "natural_mortality": own(self.natural_mortality),
            "changed_mortality": None if self.changed_mortality is None else own(self.changed_mortality),
            **{name: getattr(self, name)[draws] for name in ("recruit_lengths", "first", "last")},
            "totals": {name: values[draws] for name, values in self.totals.items()},
        }

    def _own_medians(self) -> dict[str, Any]:
        return {"parameters": medians(self.parameters), **medians({"natural_mortality": self.natural_mortality})}
