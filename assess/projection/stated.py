"""Populations of stated parameters, with one draw and no history."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.mortality import survivorship
from assess.errors import placed, require, require_choice
from assess.projection.lengths.populations import at_equilibrium
from assess.stock.age_population import AgePopulation
from assess.stock.length_life import LengthLifeHistory
from assess.stock.life_history import LifeHistory
from assess.stock.population import Population, Start
from assess.stock.recruitment import CurveParameters
from assess.stock.schedules import Fleets, Schedules
from assess.stock.units import INDIVIDUALS, RELATIVE, TONNES, Units


@dataclass(frozen=True, kw_only=True)
class StatedFleet:
    """selectivity, weight: by age; the weight, of its catch, is in the life history's unit, and by default the stock's.

    share: its peak F, relative to the other fleets'.
    """

    name: str
    selectivity: Sequence[float] | Floats
    weight: Sequence[float] | Floats | None = None
    share: float = 1.0


def unfished(life: LifeHistory | LengthLifeHistory, *, year: int = 1, **curve: Any) -> Population:
    """A population of stated parameters, which starts `year` at its unfished equilibrium. It has one draw.

    The other arguments give recruits, in millions, from SSB S in t, or from millions of eggs if `life` has a fecundity.
    form: "beverton_holt", a S / (b + S); "ricker", a S exp(−b S); "deriso", a S (1 − shape b S)^(1 / shape); or
        "constant", a.
    sd, autocorrelation: of log recruits about the curve; the SD is marginal.
    bias_correction: the curve is mean recruitment; if False, the median.
    """
    if isinstance(life, LengthLifeHistory):
        return at_equilibrium(life, CurveParameters(**curve), year)
    return by_age(life, CurveParameters(**curve), year=year)


def by_age(
    life: LifeHistory,
    curve: CurveParameters | None,
    *,
    year: int = 1,
    numbers_unit: str = "millions",
    numbers: Sequence[float] | None = None,
    fleets: Sequence[StatedFleet] = (),
) -> AgePopulation:
    """numbers: by age at the start; by default unfished, from one recruit if there is no curve.

    fleets: in place of the life history's selectivity. Reported F is the sum of their peaks.
    """
    require_choice("numbers_unit", numbers_unit, INDIVIDUALS)
    require(life.weight is not None or life.weight_unit is None, "weight_unit has no effect without weight")
    measure: Any = "numbers" if life.weight is None else "biomass"
    units = Units("t" if life.weight_unit else RELATIVE, numbers_unit, measure, measure)
    tonnes = TONNES[life.weight_unit] * INDIVIDUALS[numbers_unit] if life.weight_unit else 1.0
    parts = _fleets(life, fleets, tonnes) if fleets else None
    future = _schedules(life, tonnes, parts)
    alive = survivorship(future.natural_mortality, life.plus_group)

    def spawners(by_age: Floats) -> Floats:
        return future.quantities(by_age, np.zeros((1, 1)), measure)["spawners"][0]

    recruitment = curve.recruitment(float(spawners(alive)[0]), life.fecundity is not None) if curve else None
    first = alive * (recruitment.unfished_recruitment if recruitment else 1.0)
    if numbers is not None:
        first = np.array(numbers, dtype=float, ndmin=3)
        require(first.shape == alive.shape, f"numbers has {first.size} values, but there are {len(life.ages)} ages")
        require(np.all((first >= 0) & (first < np.inf)), "numbers cannot be negative")
        require(first[..., 0] > 0 and spawners(first) > 0, "numbers must have some recruits, and some spawners")
    return AgePopulation(
        years=np.arange(0),
        ages=life.ages,
        plus_group=life.plus_group,
        numbers=np.empty((1, 0, len(life.ages))),
        fishing_mortality=np.empty((1, 0)),
        past=future,
        future=future,
        fleets=parts,
        recruitment=recruitment,
        units=units,
        start=Start(year, first[0], spawners(first)),
        next_recruits=first[0, :, 0],
    )


def _weights(life: LifeHistory, tonnes: float) -> Floats:
    return np.ones(len(life.ages)) if life.weight is None else np.multiply(life.weight, tonnes)


def _schedules(life: LifeHistory, tonnes: float, fleets: Fleets | None) -> Schedules:
    own = life.over_years(_weights(life, tonnes)[None])
    selectivity, caught = np.asarray(life.selectivity), own.weight
    if fleets:
        fishing = fleets.shares[0, :, None] * fleets.selectivity[0]
        selectivity = fishing.sum(axis=0)
        caught = np.average(fleets.landed_weight[0], axis=0, weights=fishing + 1e-300)
    mature = own.maturity * own.weight
    by_age = {
        "natural_mortality": own.natural_mortality,
        "selectivity": selectivity,
        "weight": own.weight,
        **dict.fromkeys(("catch_weight", "landed_weight"), caught),
        "maturity": own.maturity,
        "mature_weight": mature,
        "spawning": mature if own.fecundity is None else own.fecundity,
        "fishing_before": own.fishing_before,
        "natural_before": own.natural_before,
    }
    return Schedules(**{name: np.array(values, dtype=float).reshape(1, 1, -1) for name, values in by_age.items()})


def _fleets(life: LifeHistory, fleets: Sequence[StatedFleet], tonnes: float) -> Fleets:
    names, lives = tuple(fleet.name for fleet in fleets), []
    require(len(set(names)) == len(names), "two fleets have the same name")
    for fleet in fleets:
        require(fleet.weight is None or life.weight is not None, f"fleet '{fleet.name}' has weights, but not the stock")
        require(0 <= fleet.share < np.inf, f"fleet '{fleet.name}': share cannot be negative")
        with placed(f"fleet '{fleet.name}'"):
            weight = life.weight if fleet.weight is None else fleet.weight
            lives.append(replace(life, selectivity=fleet.selectivity, weight=weight))
    shares, weights = np.array([[fleet.share for fleet in fleets]]), np.array([[_weights(e, tonnes) for e in lives]])
    require(shares.any(), "some fleet must have a share above zero")
    return Fleets(
        names=names,
        selectivity=np.array([[each.selectivity for each in lives]]),
        discard_share=np.zeros(weights.shape),
        landed_weight=weights,
        discard_weight=weights,
        shares=shares / shares.sum(),
        counted=np.ones(len(names)),
        level=np.zeros(weights.shape[1:]),
    )
