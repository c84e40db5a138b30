"""Survival and catch under fishing and natural mortality that act together. Rates are per year."""

import numpy as np

from assess.biology.arrays import Tensor


def fraction_caught(fishing: Tensor, natural: Tensor, xp: Tensor = np) -> Tensor:
    """Baranov's catch equation, as a share of the numbers at the start of the year."""
    total = fishing + natural
    return -fishing / total * xp.expm1(-total)


def survival_to_spawning(
    fishing: Tensor, natural: Tensor, fishing_before: Tensor, natural_before: Tensor, xp: Tensor = np
) -> Tensor:
    """The share alive at spawning, given the share of each mortality that comes before it."""
    return xp.exp(-fishing * fishing_before - natural * natural_before)


def survivorship(total: Tensor, plus_group: bool, xp: Tensor = np) -> Tensor:
    """Equilibrium numbers at age per recruit, from total mortality with age on the last axis."""
    alive = xp.exp(total - xp.cumsum(total, axis=-1))
    if not plus_group:
        return alive
    oldest = alive[..., -1:] / -xp.expm1(-total[..., -1:])
    return xp.concatenate([alive[..., :-1], oldest], axis=-1)
