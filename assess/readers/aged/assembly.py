"""A `Stock` from its fleets, its indices and its tables of biology; and what each index with no ages stands for."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np

from assess.biology.arrays import ratio
from assess.errors import require, require_choice
from assess.readers.aged.biology import biology
from assess.readers.aged.frame import Frame
from assess.readers.aged.grid import Grid
from assess.stock.life_history import LifeHistory
from assess.stock.observations import BiomassKind, Fleet, Index
from assess.stock.stock import Biology, Stock


def assemble(
    frame: Frame,
    fleets: Sequence[Fleet],
    indices: Sequence[Index],
    common: Mapping[str, Grid],
    *,
    life_history: LifeHistory | None,
    ignore: Collection[str],
    kinds: Mapping[str, BiomassKind],
    default: BiomassKind,
    files: Sequence[Path],
) -> Stock:
    """kinds: by name, of the indices of biomass that have no ages; those not named are of the `default` kind."""
    numbers = np.nan_to_num([fleet.at_age for fleet in fleets if fleet.at_age is not None])
    weights, caught = np.array([fleet.weight for fleet in fleets]), numbers.sum(axis=0)
    in_catch = ratio((numbers * weights).sum(axis=0), caught, weights.mean(axis=0)) if len(fleets) > 1 else weights[0]
    life = biology(frame, common, in_catch, caught > 0, life_history)
    indices = frame.renamed(indices, [fleet.name for fleet in fleets])
    unaged = [own.name for own in indices if own.ages is None and own.measure == "biomass"]
    _check_kinds(frame, kinds, unaged)
    spawning_is_timed = life_history is not None or bool(common.keys() & {"fishing_before", "natural_before"})

    def of_its_kind(index: Index) -> Index:
        if index.name not in unaged or index.name in ignore:
            return index
        index = replace(index, biomass_kind=kinds.get(index.name, default))
        if index.name not in kinds and default != "total":
            frame.note(
                f"with no ages, so taken as an index of {default} biomass: {{}}. For fishable or total biomass, set "
                "biomass_indices.",
                index.name,
            )
        if index.biomass_kind == "spawning":
            return _of_spawners(frame, index, life, spawning_is_timed)
        return _of_fishable(frame, index, fleets) if index.biomass_kind == "fishable" else index

    return frame.stock(fleets, [*map(of_its_kind, indices)], life, ignore, files=tuple(dict.fromkeys(files)))


def _check_kinds(frame: Frame, kinds: Mapping[str, BiomassKind], unaged: list[str]) -> None:
    require(isinstance(kinds, Mapping), "biomass_indices must give a kind for each name, as in {'CPUE': 'fishable'}")
    require(
        unaged or not kinds,
        f"{frame.source}: biomass_indices has no effect, as every index has ages or counts numbers",
    )
    for name, kind in kinds.items():
        require_choice("index of biomass with no ages", name, unaged)
        require_choice("kind of biomass", kind, get_args(BiomassKind))


def _of_spawners(frame: Frame, index: Index, life: Biology, timed: bool) -> Index:
    index = replace(index, selectivity=[1.0] * len(frame.ages), weight=life.maturity * life.spawning_weight)
    if not timed:
        frame.note("with no spawning time given, these keep their own time of year: {}.", index.name)
        return index
    frame.note(
        "an index of spawning biomass is taken at spawning, after the shares of F and M that come before it, so its "
        "own time of year is not used: {}.",
        index.name,
    )
    shares = (life.fishing_before + life.natural_before) / 2
    return replace(index, at_spawning=True, timing=float(np.average(shares, weights=life.maturity)))


def _of_fishable(frame: Frame, index: Index, fleets: Sequence[Fleet]) -> Index:
    fleet = max(fleets, key=lambda fleet: np.nansum(fleet.catch[index.positive]))
    if len(fleets) > 1:
        frame.note(f"{index.name} has the selectivity and weights of '{fleet.name}', the fleet with the most catch.")
    if index.timing == 0:
        # Files write zeros where their program has no use for a time.
        frame.note("fishable biomass is averaged over the year, as no later time is given for: {}.", index.name)
    return replace(index, selectivity=fleet.name, weight=fleet.weight, timing=index.timing or None)
