"""A length-based population's growth, sexes and selectivity, as the kernel takes them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from assess.biology import lengths as formulae
from assess.biology.arrays import Floats
from assess.projection.threads import in_parallel
from assess.stock.length_life import LengthLifeHistory

RATIOS = ("numbers", "biomass", "ignored")
AT_MATING, AT_SPAWNING, AT_FISHING = range(3)
# Less likely moves are left out.
_SMALLEST_MOVE = 1e-12
_DRAWS_AT_ONCE = 100


class Growth(NamedTuple):
    """The band of each transition matrix.

    chances: (move, draw or 1).
    spans: (matrix, length, 3); the first length that grows into this one, how many do, and the first of their moves.
    """

    chances: Floats
    spans: np.ndarray


class Tables(NamedTuple):
    """matrices: by phase, its matrix in `growth`, or −1.

    deaths: (phase, 2); its shares of natural and of fishing mortality.
    mating, spawning: how many phases come before each.
    by_age: as `LengthLifeHistory.by_age`.
    selectivity: (length, draw or 1).
    changed: (moment × length, draw or 1), or no rows if sex does not go by length.
    breeding: the share of mature females that spawn in a year.
    """

    growth: Growth
    matrices: np.ndarray
    deaths: Floats
    mating: int
    spawning: int
    by_age: Floats
    weight: Floats
    selectivity: Floats
    changed: Floats
    protected: float
    breeding: float
    ratio: int


def tables_of(life: LengthLifeHistory, parameters: Mapping[str, Floats]) -> Tables:
    phases, columns = life.phases(), {name: values[:, None] for name, values in parameters.items()}
    shares = sorted({phase.growth for phase in phases} - {0})
    moments = ((life.mating, life.mating), (life.spawning_time, life.mating), (life.fishing_moment,) * 2)
    changed = np.empty((1, 0))
    if life.sex_change == "length":
        changed = np.concatenate(np.broadcast_arrays(*(life.changed(columns, *moment) for moment in moments)), axis=1)
    return Tables(
        growth=_growth(life.lengths, parameters, shares),
        matrices=np.array([shares.index(phase.growth) if phase.growth else -1 for phase in phases]),
        deaths=np.array([phase[1:] for phase in phases]),
        mating=len(life.phases(life.mating)),
        spawning=len(life.phases(life.spawning_time)),
        by_age=life.by_age,
        weight=life.weight,
        selectivity=selectivity_of(life, parameters["selectivity_length"], parameters["selectivity_slope"]),
        changed=np.ascontiguousarray(changed.T),
        protected=float(life.protected_females),
        breeding=1 / life.spawning_interval,
        ratio=RATIOS.index(life.sex_ratio),
    )


def selectivity_of(life: LengthLifeHistory, length_50: Floats, slope: Floats) -> Floats:
    return formulae.ogive(life.lengths[:, None], length_50, slope)


def _growth(lengths: Floats, parameters: Mapping[str, Floats], shares: list[float]) -> Growth:
    """A few draws at a time, as whole matrices for all of them would take more memory than the projection."""
    curves = np.array(np.broadcast_arrays(*(parameters[n] for n in ("asymptotic_length", "growth_rate", "growth_sd"))))

    def likely(first: int) -> tuple[np.ndarray, Floats]:
        asymptote, rate, sd = curves[:, first : first + _DRAWS_AT_ONCE, None, None]
        # By (draw, matrix, to, from).
        whole = formulae.transition(*formulae.moves(lengths, asymptote, rate, sd, np.array(shares)[:, None])).swapaxes(
            -1, -2
        )
        kept = whole.max(axis=0) > _SMALLEST_MOVE
        return kept, np.where(whole[:, kept] > _SMALLEST_MOVE, whole[:, kept], 0)

    firsts = range(0, curves.shape[1], _DRAWS_AT_ONCE)
    parts = in_parallel(likely, firsts)
    kept = np.any([own for own, _ in parts], axis=0)
    bins, lowest = np.arange(len(lengths)), kept.argmax(axis=-1)
    count = np.where(kept.any(axis=-1), len(bins) - kept[..., ::-1].argmax(axis=-1) - lowest, 0)
    moves = count.cumsum().reshape(count.shape) - count
    move_of, chances = (moves - lowest)[..., None] + bins, np.zeros((count.sum(), curves.shape[1]))
    for first, (own, values) in zip(firsts, parts, strict=True):
        chances[move_of[own], first : first + _DRAWS_AT_ONCE] = values.T
    return Growth(chances, np.stack([lowest, count, moves], axis=-1))
