"""A rough reconstruction from the catches alone, which centres the scale-free priors and starts the chains."""

from dataclasses import dataclass

import numpy as np

from assess.biology import mortality
from assess.biology.arrays import Floats
from assess.stock.stock import Stock


@dataclass(frozen=True)
class RoughState:
    """`numbers` is (year, age) and `fishing` (fleet, year); `typical` is by age."""

    numbers: Floats
    fishing: Floats
    typical: Floats

    @property
    def entrants(self) -> Floats:
        return np.concatenate([self.numbers[0, ::-1], self.numbers[1:, 0]])


def typical_fishing(stock: Stock) -> float:
    return float(stock.biology.natural_mortality.mean() / 2)


def rough_state(stock: Stock, selectivity: Floats) -> RoughState:
    """`selectivity` is by (fleet, year, age)."""
    counts = np.array([stock.per_animal(f, stock.units.catch_measure) * f.covers(stock.ages) for f in stock.fleets])
    catch = np.array([np.where(f.catch > 0, f.catch, f.catch[f.catch > 0].mean()) for f in stock.fleets])
    level, natural = typical_fishing(stock), stock.biology.natural_mortality.mean(axis=0)
    fishing = level * np.average(selectivity.mean(axis=1), axis=0, weights=catch.mean(axis=1))
    alive = mortality.survivorship(fishing + natural, stock.plus_group)
    taken = alive * mortality.fraction_caught(fishing, natural)
    steady = alive * catch.mean(axis=1).sum() / (taken @ counts.mean(axis=(0, 1)))
    if not stock.aged:
        # Twice the stock that would yield the mean catch, so that the largest catches can be taken too.
        shares = catch / catch.mean(axis=1).sum()
        return RoughState(np.tile(2 * steady, (len(stock.years), 1)), level / 2 * shares, steady)
    numbers = _cohort_analysis(stock, _catch_at_age(stock, catch, counts, alive * selectivity), selectivity.mean(0))
    rate = catch / (numbers * selectivity * counts * np.exp(-natural / 2)).sum(axis=-1)
    return RoughState(numbers, -np.log1p(-np.minimum(rate, 0.8)), np.exp(np.log(numbers).mean(axis=0)))


def _catch_at_age(stock: Stock, catch: Floats, counts: Floats, steady: Floats) -> Floats:
    """Of all fleets, with a steady stock's composition where there is no sample."""
    total = np.zeros(counts.shape[1:])
    for fleet, amount, per_animal, usual in zip(stock.fleets, catch, counts, steady, strict=True):
        own = 0 * usual if fleet.at_age is None else np.nan_to_num(fleet.at_age)
        own = np.where(own.any(axis=1, keepdims=True), own, own.sum(axis=0) if own.any() else usual)
        total += own * (amount / (own * per_animal).sum(axis=1))[:, None]
    return np.maximum(total, 1e-4 * total.mean())


def _cohort_analysis(stock: Stock, catch: Floats, selectivity: Floats) -> Floats:
    """Pope's, from a moderate F. Cohorts that have hardly been fished yet are given their age's usual number."""
    natural = stock.biology.natural_mortality
    numbers = catch / mortality.fraction_caught(2 * natural[:, -1:] * np.maximum(selectivity, 0.3), natural)
    young = selectivity[-1] < 0.7 * selectivity[-1].max()
    for _ in range(2):
        for year in range(len(catch) - 2, -1, -1):
            later = numbers[year + 1, 1:].copy()
            if stock.plus_group:
                later[-1] *= catch[year, -2] / catch[year, -2:].sum()
            numbers[year, :-1] = later * np.exp(natural[year, :-1]) + catch[year, :-1] * np.exp(natural[year, :-1] / 2)
        numbers[-1, young] = np.median(numbers[:, young], axis=0)
    return numbers
