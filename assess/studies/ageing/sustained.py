"""The F at which a stock replaces itself, and next year's yield at that F (Quinn and Szarzi 1993, as described by
Coggins and Quinn 1998)."""

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.mortality import survivorship
from assess.stock.age_population import AgePopulation

HIGHEST_F = 5.0
_HALVINGS = 36


def sustained(history: AgePopulation) -> dict[str, Floats]:
    """By draw: `fishing_mortality`, and the `numbers` and `yield` of the year after the last.

    Survival from spawning to recruitment is the mean of its yearly values, whatever the size of the stock. F is that
    at which a recruit then leaves one recruit: 0 if it cannot even unfished, and at most `HIGHEST_F`.
    Yield is in the unit of quotas.
    """
    future, measure = history.future, history.units.quota_measure
    early_survival = (history.offspring / history.parents).mean(axis=1)

    def totals(numbers: Floats, rate: Floats) -> dict[str, Floats]:
        return {name: each[:, 0] for name, each in future.quantities(numbers, rate[:, None], measure).items()}

    rate = np.zeros(len(history))
    for step in HIGHEST_F / 2.0 ** np.arange(1, _HALVINGS + 1):
        trial = rate + step
        alive = survivorship(future.natural_mortality + trial[:, None, None] * future.selectivity, history.plus_group)
        rate = np.where(early_survival * totals(alive, trial)["spawners"] > 1, trial, rate)

    numbers, lag = history.survivors[:, None], history.recruit_age
    parents = history.history["spawners"][:, -lag] if lag else totals(numbers, rate)["spawners"]
    numbers[:, 0, 0] = early_survival * parents
    found = totals(numbers, rate)
    return {"yield": found[history.units.taken], "fishing_mortality": rate, "numbers": found["numbers"]}
